//! When holons merge, and when a member moves to another.
//!
//! A head proposes to the neighbouring holon with which it exchanges most, of those that it would fit into, and is accepted if
//! it is nearly the other's best too. So the heaviest links are merged first, as in the planned formation. At level 1 a
//! single server also moves to a holon with which it exchanges clearly more than with its own. If that one is full, it
//! splits off its weakest member. Either step raises the load within holons, so they come to rest while the traffic does.

use callstorm_interface::control::Agent;
use callstorm_interface::{AgentId, Rate};

use super::message::{FormationMessage, Member};
use super::{HORIZON, MOST_LEVELS, SelfOrganised};

/// A proposal is accepted if its load is at least this share of the best on offer.
const NEARLY_BEST: f64 = 0.85;
/// A load is clearly more than another if it is this many times that, and this many standard deviations more still.
const MARGIN: (f64, f64) = (1.25, 3.0);
/// The chance that a head proposes in a beat. One that has proposed accepts nothing, so they must not all do so at once.
const EAGERNESS: f64 = 0.5;

fn is_clearly_more(load: Rate, than: Rate) -> bool {
    load > MARGIN.0 * than + MARGIN.1 * ((load + than) / (2.0 * HORIZON.as_secs_f64())).sqrt()
}

fn heaviest(loads: impl Iterator<Item = (AgentId, (Rate, u32))>) -> Option<(AgentId, Rate)> {
    loads.map(|(head, (load, _))| (head, load)).max_by(|a, b| a.1.total_cmp(&b.1))
}

impl SelfOrganised {
    /// The top level takes any number, so that a star too has one top.
    fn fits(&self, level: usize, parts: u32) -> bool {
        parts <= self.size || level + 1 == MOST_LEVELS
    }

    /// Of the holons that the one it heads would fit into, the one with which it exchanges most.
    pub(super) fn best_merger(&self, level: usize, me: AgentId) -> Option<(AgentId, Rate)> {
        let own = self.seats[level].size();
        let others = self.whole(level).loads(level).into_iter();
        heaviest(others.filter(|(head, (_, size))| *head != me && self.fits(level, own + size)))
    }

    pub(super) fn propose(&mut self, level: usize, may_move: bool, agent: &mut Agent<'_>) {
        let (me, seat) = (agent.id(), &self.seats[level]);
        if seat.is_waiting(agent.now()) || !agent.random().chance(EAGERNESS) {
            return;
        }
        let own = (me, seat.own.clone());
        let (head, parts, given_up) =
            if let Some((head, _)) = (seat.head == me).then(|| self.best_merger(level, me)).flatten() {
                let members = seat.members.iter().map(|(member, (part, _))| (*member, part.clone()));
                (head, members.chain([own]).collect(), None)
            } else {
                let mut loads = seat.own.loads(level);
                let inside = loads.remove(&seat.head).map_or(0.0, |(load, _)| load);
                let better = heaviest(loads.into_iter())
                    .filter(|(head, load)| may_move && *head != me && is_clearly_more(*load, inside));
                let Some((head, _)) = better else { return };
                (head, vec![own], Some(inside))
            };
        self.seats[level].proposal =
            Some((head, given_up.is_some(), agent.now() + agent.round_trip(head) + self.heartbeat));
        agent.send(head, FormationMessage::Merge(level, parts, given_up));
    }

    /// As a head, takes the parts in if it should.
    pub(super) fn consider(
        &mut self,
        level: usize,
        parts: &[(AgentId, Member)],
        given_up: Option<Rate>,
        agent: &mut Agent<'_>,
    ) -> bool {
        let (me, now) = (agent.id(), agent.now());
        let Some(seat) = self.seats.get(level).filter(|seat| seat.head == me && !seat.is_waiting(now)) else {
            return false;
        };
        let (whole, theirs) = (self.whole(level), Member::union(parts.iter().map(|(_, part)| part)));
        let load = theirs.load_with(&whole.servers).max(whole.load_with(&theirs.servers));
        let size = seat.size() + parts.iter().filter(|(_, part)| !part.servers.is_empty()).count() as u32;
        if self.fits(level, size) {
            if given_up.is_none() && self.best_merger(level, me).is_some_and(|(_, best)| load < NEARLY_BEST * best) {
                return false;
            }
        } else {
            // What is lost with a member is its load within the holon, the newcomer's included.
            let cost = |part: &Member| part.load_with(&whole.servers) + theirs.load_with(&part.servers);
            let costs = seat
                .members
                .iter()
                .filter(|(_, (part, _))| !part.servers.is_empty())
                .map(|(member, (part, _))| (*member, cost(part)));
            let weakest = costs.min_by(|a, b| a.1.total_cmp(&b.1)).zip(given_up);
            let Some(((member, _), _)) = weakest.filter(|((_, cost), given_up)| is_clearly_more(load, cost + given_up))
            else {
                return false;
            };
            self.seats[level].members.remove(&member);
            agent.send(member, FormationMessage::Transfer(level, member));
        }
        // Followers come by themselves, when their server tells them of its new head.
        let servers = parts.iter().filter(|(member, part)| *member != me && !part.servers.is_empty());
        self.seats[level].members.extend(servers.map(|(member, part)| (*member, (part.clone(), now))));
        self.note_change(level, agent);
        true
    }

    /// The answer to its proposal has come.
    pub(super) fn conclude(&mut self, level: usize, from: AgentId, agreed: bool, agent: &mut Agent<'_>) {
        let proposal = self.seats.get_mut(level).and_then(|seat| seat.proposal.take_if(|(head, ..)| *head == from));
        let Some((head, moves_alone, _)) = proposal.filter(|_| agreed) else { return };
        let members = std::mem::take(&mut self.seats[level].members);
        for (member, _) in members.into_iter().filter(|(_, (part, _))| !part.servers.is_empty()) {
            agent.send(member, FormationMessage::Transfer(level, if moves_alone { member } else { head }));
        }
        self.follow(level, head, agent);
    }
}
