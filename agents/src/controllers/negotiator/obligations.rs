//! What a negotiator has agreed to, turned into verdicts on calls; and whether its partners keep their side.

use std::collections::BTreeMap;

use callstorm_protocols::negotiation::{Demand, Effect, Table};
use callstorm_protocols::quantity::ratio;
use callstorm_protocols::{AgentId, Duration, Rate, Time};

use super::accounts::Accounts;
use super::demand::DemandMeter;
use crate::control::{Agent, Arrival, Verdict};
use crate::monitor::Meters;

/// How far back the rates of shedding and policing look.
const HORIZON: Duration = Duration::from_millis(200);
/// An upstream has broken its word when it is this many calls over, beyond a tenth of its due.
const MOST_CALLS_OVER: f64 = 25.0;
/// A downstream has broken its word when this share of the recent calls within the deal have failed.
const MOST_FAILURES: f64 = 0.2;
/// About this many calls are recent. An honest server whose queue touches Tc rejects a dozen in a row.
const RECENT_CALLS: f64 = 100.0;

/// A downstream is judged only once the agent has kept its own side for this long. Until then the downstream's meters and
/// queue still hold what was sent before, and its rejections are fair.
const SETTLING: Duration = Duration::from_secs(1);

/// A rate, and when it lapses.
type Commitment = (Rate, Time);

/// What an upstream is expected to send, and how far over that it has gone.
#[derive(Debug, Default)]
struct Due {
    commitment: Commitment,
    over: f64,
    counted: Time,
    /// What goes beyond it is rejected, whatever the strategy.
    enforced: bool,
}

#[derive(Debug, Default)]
pub(super) struct Obligations {
    /// To shed at random, for one downstream or for itself.
    sheds: BTreeMap<Option<AgentId>, Commitment>,
    limits: BTreeMap<AgentId, Commitment>,
    /// The least worth of a call that it sends to each downstream.
    floors: BTreeMap<AgentId, (f64, Time)>,
    hand_overs: BTreeMap<AgentId, Commitment>,
    pub accounts: Accounts,
    dues: BTreeMap<AgentId, Due>,
    /// For each downstream, the calls of each worth, and the share of them that has lately failed.
    demands: BTreeMap<AgentId, (DemandMeter, f64)>,
    /// Since when it has been bound by each downstream, and has complied.
    kept_since: BTreeMap<AgentId, Time>,
    shed: Meters,
    policed: Meters,
}

fn current(commitment: Option<&Commitment>, now: Time) -> Option<Rate> {
    commitment.filter(|(_, until)| now < *until).map(|(rate, _)| *rate)
}

impl Obligations {
    pub fn take_on(&mut self, effect: &Effect, agent: &mut Agent<'_>) {
        let now = agent.now();
        self.accounts.take_on(effect, agent);
        match *effect {
            Effect::Shed(target, rate, until) => drop(self.sheds.insert(target, (rate, until))),
            Effect::Limit(downstream, rate, until) => drop(self.limits.insert(downstream, (rate, until))),
            Effect::ShedBelow(downstream, worth, until) => {
                self.floors.insert(downstream, (worth, until));
            }
            Effect::HandOver(peer, rate, until) => drop(self.hand_overs.insert(peer, (rate, until))),
            Effect::Expect(upstream, rate, until) | Effect::Enforce(upstream, rate, until) => {
                let due = self.dues.entry(upstream).or_default();
                due.forgive(now);
                (due.commitment, due.enforced) = ((rate, until), matches!(effect, Effect::Enforce(..)));
            }
            _ => {}
        }
    }

    pub fn count(&mut self, arrival: &Arrival<'_>, now: Time) {
        if let Some(downstream) = arrival.downstream {
            self.demands.entry(downstream).or_default().0.count(arrival.class.worth, now);
        }
    }

    /// The calls bound for `downstream`, before any shedding.
    pub fn demand(&self, downstream: AgentId, now: Time) -> Demand {
        self.demands.get(&downstream).map(|(meter, _)| meter.demand(now)).unwrap_or_default()
    }

    /// The calls a second that it rejects for its downstreams.
    pub fn shed_for_others(&self, now: Time) -> Rate {
        self.shed.rates(now).map(|(_, rate)| rate).sum()
    }

    /// The calls a second that it rejects for being beyond the due of one upstream, or of any.
    pub fn policed(&self, upstream: Option<AgentId>, now: Time) -> Rate {
        let all = || self.policed.rates(now).map(|(_, rate)| rate).sum();
        upstream.map_or_else(all, |upstream| self.policed.noticeable_rate(upstream, now))
    }

    /// The share of the calls like this one that it has promised `downstream` to shed.
    fn promised(&self, downstream: AgentId, arrival: &Arrival<'_>, agent: &Agent<'_>) -> f64 {
        let now = agent.now();
        if current(self.floors.get(&downstream), now).is_some_and(|least| arrival.class.worth < least * (1.0 - 1e-9)) {
            return 1.0;
        }
        let shed = current(self.sheds.get(&Some(downstream)), now)
            .map_or(0.0, |rate| ratio(rate, agent.monitor().offered_to(downstream)));
        let limit = current(self.limits.get(&downstream), now).zip(self.demands.get(&downstream));
        let over = limit.map_or(0.0, |(quota, (meter, _))| 1.0 - meter.acceptance(arrival.class.worth, quota, now));
        shed.max(over).min(1.0)
    }

    pub fn verdict(&mut self, arrival: &Arrival<'_>, table: &mut Table, agent: &mut Agent<'_>) -> Verdict {
        let (now, monitor) = (agent.now(), agent.monitor());
        if let Some((upstream, due)) =
            arrival.upstream.and_then(|upstream| Some((upstream, self.dues.get_mut(&upstream)?)))
        {
            due.forgive(now);
            if due.is_exceeded(now) {
                self.policed.add(upstream, now, HORIZON);
                return Verdict::Reject;
            }
            due.over += 1.0;
            let excess =
                current(Some(&due.commitment), now).map_or(0.0, |due| 1.0 - ratio(due, monitor.sent_by(upstream)));
            if excess > 0.0 && !due.enforced && table.strategy().polices(upstream, now) && agent.random().chance(excess)
            {
                self.policed.add(upstream, now, HORIZON);
                return Verdict::Reject;
            }
        }
        if let Some(downstream) = arrival.downstream {
            let promised = self.promised(downstream, arrival, agent);
            if promised > 0.0 && agent.random().chance(promised * table.compliance(downstream)) {
                self.shed.add(downstream, now, HORIZON);
                self.accounts.shed(downstream, agent);
                return Verdict::Reject;
            }
        }
        let mut left = monitor.arriving();
        for (peer, rate) in
            self.hand_overs.iter().filter_map(|(peer, commitment)| Some((*peer, current(Some(commitment), now)?)))
        {
            if agent.random().chance(rate / left.max(rate)) {
                return Verdict::HandOver(peer);
            }
            left -= rate;
        }
        let own = current(self.sheds.get(&None), now).map_or(0.0, |rate| ratio(rate, monitor.arriving()));
        Verdict::admit_if(!agent.random().chance(own))
    }

    /// Tells the strategy of each upstream that has sent more than its due.
    pub fn judge_upstreams(&mut self, table: &mut Table, agent: &mut Agent<'_>) {
        for (upstream, due) in &mut self.dues {
            due.forgive(agent.now());
            if due.over > MOST_CALLS_OVER && !due.enforced {
                due.over = 0.0;
                table.strategy().let_down(*upstream, agent.now());
            }
        }
    }

    /// Tells the strategy if a downstream fails the calls that were sent within a deal.
    pub fn judge_downstream(&mut self, ahead: &[AgentId], succeeded: bool, table: &mut Table, now: Time) {
        let Some((downstream, (_, failures))) =
            self.demands.iter_mut().find(|(downstream, _)| ahead.contains(downstream))
        else {
            return;
        };
        let bound =
            current(self.limits.get(downstream), now).or(current(self.sheds.get(&Some(*downstream)), now)).is_some();
        let keeps = bound && table.strategy().compliance(*downstream, now) > 0.0;
        if !keeps {
            self.kept_since.remove(downstream);
        } else if now - *self.kept_since.entry(*downstream).or_insert(now) >= SETTLING {
            *failures += (f64::from(!succeeded) - *failures) / RECENT_CALLS;
            if *failures > MOST_FAILURES {
                *failures = 0.0;
                table.strategy().let_down(*downstream, now);
            }
        }
    }

    /// The upstreams that have a deal with it. One with a small quota sends too seldom for the monitor to show it.
    pub fn senders(&self, now: Time) -> usize {
        self.dues.values().filter(|due| now < due.commitment.1).count()
    }

    /// The sum of its quotas, if it has any.
    pub fn quota(&self, now: Time) -> Option<Rate> {
        self.limits.values().filter_map(|limit| current(Some(limit), now)).reduce(|sum, quota| sum + quota)
    }

    pub fn in_force(&self, now: Time) -> usize {
        let moving = self.sheds.values().chain(self.hand_overs.values()).filter(|(rate, _)| *rate > 0.0);
        moving.chain(self.limits.values()).filter(|(_, until)| now < *until).count()
    }
}

impl Due {
    /// Whether one more call would go beyond what is enforced.
    fn is_exceeded(&self, now: Time) -> bool {
        current(Some(&self.commitment), now)
            .is_some_and(|rate| self.enforced && (rate == 0.0 || self.over >= MOST_CALLS_OVER))
    }

    /// Takes off the count what the upstream was allowed to send since it was last counted.
    fn forgive(&mut self, now: Time) {
        let allowed = 1.1 * self.commitment.0 * (now - std::mem::replace(&mut self.counted, now)).as_secs_f64();
        self.over = if now <= self.commitment.1 { (self.over - allowed).max(-MOST_CALLS_OVER) } else { 0.0 };
    }
}
