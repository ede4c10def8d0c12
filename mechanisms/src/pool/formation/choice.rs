//! What an agent expects of a holon, and what a holon expects of a newcomer. Both judge by the profiles of the past.

use callstorm_interface::control::Agent;
use callstorm_interface::{AgentId, Rate};

use super::Member;
use super::profile::SLOTS;
use crate::pool::game::{self, Position};
use crate::pool::hand_over::nearness;
use crate::pool::settings::{Payment, PoolSettings};

/// A change must promise this many times what there is, or agents would chase every fluctuation.
const INERTIA: f64 = 1.15;
/// It must also promise this share of the agent's mean need and room.
const NOTABLE: f64 = 0.01;

/// The members of a holon, each with the agent that speaks for it.
pub(super) type Roster = [(AgentId, Member)];

/// The game in each slot of the members' profiles. The room of a member that another has given up counts for nothing.
fn games(roster: &Roster) -> impl Iterator<Item = Vec<Position>> {
    let is_distrusted = |server: &AgentId| roster.iter().any(|(_, other)| other.distrusted.contains(server));
    let most_room = |member: &Member| if member.servers.iter().all(is_distrusted) { 0.0 } else { Rate::INFINITY };
    let members: Vec<(&Member, Rate)> = roster.iter().map(|(_, member)| (member, most_room(member))).collect();
    (0..SLOTS).map(move |slot| members.iter().map(|(it, most)| Position::of(it.surpluses[slot].min(*most))).collect())
}

/// The calls a second that the members would have served for each other.
fn value(roster: &Roster) -> Rate {
    games(roster).map(|game| game::value(&game)).sum::<Rate>() / SLOTS as f64
}

/// Each member's part of that.
fn shares(roster: &Roster, payment: Payment) -> Vec<Rate> {
    let mut means = vec![0.0; roster.len()];
    for game in games(roster) {
        means.iter_mut().zip(game::shares(&game, payment)).for_each(|(mean, share)| *mean += share / SLOTS as f64);
    }
    means
}

fn without(roster: &Roster, place: usize) -> Vec<(AgentId, Member)> {
    [&roster[..place], &roster[place + 1..]].concat()
}

/// The least gain for which a member would stir.
fn notable(member: &Member) -> Rate {
    NOTABLE * member.surpluses.iter().map(|surplus| surplus.abs()).sum::<Rate>() / SLOTS as f64
}

fn is_clearly_more(more: Rate, less: Rate, member: &Member) -> bool {
    more > INERTIA * less + notable(member)
}

/// What an agent expects of one holon, in calls a second.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Outlook {
    /// Its share of the gain, less what the distance to the others takes from it.
    pub share: Rate,
    /// What the holon would lose without it.
    pub contribution: Rate,
}

impl Outlook {
    /// The outlook of the agent in a holon that it is a member of.
    pub fn within(roster: &Roster, payment: Payment, agent: &Agent<'_>) -> Self {
        let place = roster.iter().position(|(member, _)| *member == agent.id());
        let Some(place) = place.filter(|_| roster.len() > 1) else { return Self::default() };
        let others = without(roster, place);
        let nearness = others.iter().map(|(other, _)| nearness(*other, agent)).sum::<f64>() / others.len() as f64;
        Self {
            share: nearness * shares(roster, payment)[place],
            contribution: if nearness > 0.0 { (value(roster) - value(&others)).max(0.0) } else { 0.0 },
        }
    }

    /// Whether `member` would move for this. Where its own share is no less, it goes where it is of more use. Under market
    /// prices the plentiful side gets nothing anywhere, and would otherwise never join.
    pub fn beats(&self, other: &Self, member: &Member) -> bool {
        let is_of_more_use = is_clearly_more(self.contribution, other.contribution, member);
        is_clearly_more(self.share, other.share, member) || (self.share >= other.share && is_of_more_use)
    }

    /// Whether it neither gets nor gives anything.
    pub fn is_void(&self) -> bool {
        self.share + self.contribution <= 1e-9
    }
}

/// The holon that would take in a newcomer, whose present holon would lose `given_up`. The members agree if their shares
/// together do not fall. A full holon puts out the member that it needs least, but only for a gain above that loss.
pub(super) fn admitting(
    roster: &Roster,
    newcomer: (AgentId, &Member),
    given_up: Rate,
    settings: &PoolSettings,
) -> Option<Vec<(AgentId, Member)>> {
    let joined = [roster, &[(newcomer.0, newcomer.1.clone())]].concat();
    let is_full = roster.len() >= settings.size.0 as usize;
    if settings.forms_at_random() {
        return (!is_full).then_some(joined);
    }
    let (after, put_out) = if is_full {
        let choices = (0..roster.len()).map(|place| (value(&without(&joined, place)), place));
        let (best, place) = choices.max_by(|one, other| one.0.total_cmp(&other.0))?;
        let added = best - value(&without(roster, place));
        let lost = value(roster) - value(&without(roster, place));
        is_clearly_more(added, lost + given_up, newcomer.1).then(|| (without(&joined, place), Some(place)))?
    } else {
        (joined, None)
    };
    let before = shares(roster, settings.payment).into_iter().enumerate();
    let before: Rate = before.filter(|(place, _)| Some(*place) != put_out).map(|(_, share)| share).sum();
    let later: Rate = shares(&after, settings.payment).iter().take(after.len() - 1).sum();
    (later >= before * (1.0 - 1e-9)).then_some(after)
}

/// A member without which every other would do clearly better.
pub(super) fn unwanted(roster: &Roster, payment: Payment) -> Option<AgentId> {
    let now = shares(roster, payment);
    let is_unwanted = |place: &usize| {
        let others = without(roster, *place);
        let before = now[..*place].iter().chain(&now[place + 1..]);
        let mut outcomes = others.iter().zip(shares(&others, payment)).zip(before);
        outcomes.all(|(((_, member), later), before)| is_clearly_more(later, *before, member))
    };
    // Only one that gets more than it adds can be a burden to all.
    let whole = value(roster);
    let burdens = (0..roster.len()).filter(|place| now[*place] > whole - value(&without(roster, *place)));
    burdens.filter(|_| roster.len() > 2).find(is_unwanted).map(|place| roster[place].0)
}
