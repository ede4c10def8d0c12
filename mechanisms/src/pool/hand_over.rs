//! The two ends of a hand-over: the server that gives calls away, and the helper that serves them.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use callstorm_interface::control::{Agent, Arrival};
use callstorm_interface::{AgentId, Duration, Rate, Time};

use super::matching::{Rates, Service};

/// A grant can be saved up for this many periods, and always for this many calls.
const SAVED: f64 = 2.0;
/// A helper is given up when it has confirmed none of this many calls for [`PATIENCE`] periods.
const UNCONFIRMED: u32 = 5;
const PATIENCE: u64 = 8;
/// It is then left alone for this many periods, and for twice as long after each further failure in a row.
const SHUNNED: u64 = 50;
const MOST_DOUBLINGS: u32 = 8;
/// The route of one call in this many is looked at, and this many routes make a sample.
const SAMPLING: (u64, u32) = (4, 32);
/// A server that is on this share of the routes already is of no use as a helper.
const MOSTLY: f64 = 0.8;

/// Helper to giver: I have served some of your calls.
#[derive(Debug, Clone, Copy)]
pub(super) struct Receipt;

impl fmt::Display for Receipt {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("receipt")
    }
}

/// Whether a call could go to `other` and still be answered before its sender repeats it.
pub(super) fn is_in_reach(other: AgentId, agent: &Agent<'_>) -> bool {
    nearness(other, agent) > 0.0
}

/// 1 for an agent at no distance, falling to 0 at a round trip of half of T1.
pub(super) fn nearness(other: AgentId, agent: &Agent<'_>) -> f64 {
    (1.0 - 2.0 * crate::ratio(agent.round_trip(other).as_secs_f64(), agent.t1().as_secs_f64())).max(0.0)
}

/// Finds the servers that most of an agent's calls pass anyway. No server may stand on a route twice.
#[derive(Debug, Default)]
pub(super) struct Routes {
    calls: u64,
    sampled: u32,
    passed: BTreeMap<AgentId, u32>,
    pub shared_with: BTreeSet<AgentId>,
}

impl Routes {
    pub fn see(&mut self, arrival: &Arrival<'_>) {
        self.calls += 1;
        if !self.calls.is_multiple_of(SAMPLING.0) {
            return;
        }
        arrival.passes().for_each(|agent| *self.passed.entry(agent).or_default() += 1);
        self.sampled += 1;
        if self.sampled == SAMPLING.1 {
            let least = MOSTLY * f64::from(std::mem::take(&mut self.sampled));
            let often = std::mem::take(&mut self.passed).into_iter().filter(|(_, count)| f64::from(*count) >= least);
            self.shared_with = often.map(|(agent, _)| agent).collect();
        }
    }
}

/// The calls that may still go to one helper.
#[derive(Debug, Clone, Copy)]
struct Allowance {
    helper: AgentId,
    rate: Rate,
    calls: f64,
    counted: Time,
}

/// The servers to which an agent may hand calls.
#[derive(Debug)]
pub(super) struct Helpers {
    period: Duration,
    /// The nearest first.
    allowances: Vec<Allowance>,
    lapses: Time,
    /// The calls a second that were granted at servers which it cannot use.
    unusable: Rate,
    /// By helper: the calls since its last receipt, and when the first of them went.
    unconfirmed: BTreeMap<AgentId, (u32, Time)>,
    shunned_until: BTreeMap<AgentId, Time>,
    /// How often each has been given up since its last receipt.
    failures: BTreeMap<AgentId, u32>,
}

impl Helpers {
    pub fn new(period: Duration) -> Self {
        let (unconfirmed, shunned_until, failures) = Default::default();
        Self { period, allowances: Vec::new(), lapses: Time::ZERO, unusable: 0.0, unconfirmed, shunned_until, failures }
    }

    /// Puts a grant in the place of the last one.
    pub fn receive_grant(&mut self, granted: &Rates, lapses: Time, routes: &Routes, agent: &Agent<'_>) {
        let mut rates = BTreeMap::<AgentId, Rate>::new();
        (self.lapses, self.unusable) = (lapses, 0.0);
        for &(helper, rate) in granted.iter().filter(|(helper, _)| *helper != agent.id()) {
            let is_barred = self.shunned_until.contains_key(&helper) || routes.shared_with.contains(&helper);
            match is_in_reach(helper, agent) && !is_barred {
                true => *rates.entry(helper).or_default() += rate,
                false => self.unusable += rate,
            }
        }
        let renew = |(helper, rate)| {
            let last = self.allowances.iter().find(|last| last.helper == helper);
            let fresh = Allowance { helper, rate, calls: 0.0, counted: agent.now() };
            last.map_or(fresh, |last| Allowance { rate, ..*last })
        };
        self.allowances = rates.into_iter().map(renew).collect();
        self.allowances.sort_by_key(|allowance| agent.round_trip(allowance.helper));
    }

    /// The calls a second that it may hand over.
    pub fn usable(&self) -> Rate {
        self.allowances.iter().map(|allowance| allowance.rate).sum()
    }

    /// The calls a second that it was granted in vain.
    pub fn unusable(&self) -> Rate {
        self.unusable
    }

    /// The nearest helper that has room for this call.
    pub fn choose(&mut self, arrival: &Arrival<'_>, now: Time) -> Option<AgentId> {
        for allowance in &mut self.allowances {
            let most = SAVED * (allowance.rate * self.period.as_secs_f64()).max(1.0);
            allowance.calls = (allowance.calls + allowance.rate * (now - allowance.counted).as_secs_f64()).min(most);
            allowance.counted = now;
            if allowance.calls >= 1.0 && arrival.passes().all(|agent| agent != allowance.helper) {
                allowance.calls -= 1.0;
                self.unconfirmed.entry(allowance.helper).or_insert((0, now)).0 += 1;
                return Some(allowance.helper);
            }
        }
        None
    }

    pub fn receive_receipt(&mut self, helper: AgentId) {
        self.unconfirmed.remove(&helper);
        self.failures.remove(&helper);
    }

    pub fn shunned(&self) -> impl Iterator<Item = AgentId> {
        self.shunned_until.keys().copied()
    }

    /// Forgets what has lapsed. Returns the helpers that it gives up now.
    pub fn review(&mut self, agent: &Agent<'_>) -> Vec<AgentId> {
        let now = agent.now();
        if self.lapses <= now {
            (self.allowances, self.unusable) = (Vec::new(), 0.0);
        }
        self.shunned_until.retain(|_, until| now < *until);
        let patience = |helper: AgentId| self.period * PATIENCE + agent.t1() + agent.round_trip(helper);
        let overdue = self.unconfirmed.iter().filter(|(helper, (_, since))| now - *since > patience(**helper));
        let failed: Vec<AgentId> = overdue.filter(|(_, (calls, _))| *calls >= UNCONFIRMED).map(|it| *it.0).collect();
        for helper in &failed {
            self.unconfirmed.remove(helper);
            let failures = self.failures.entry(*helper).and_modify(|count| *count += 1).or_default();
            self.shunned_until.insert(*helper, now + self.period * (SHUNNED << (*failures).min(MOST_DOUBLINGS)));
            self.allowances.retain(|allowance| allowance.helper != *helper);
        }
        failed
    }
}

/// The calls that an agent serves for others.
#[derive(Debug, Default)]
pub(super) struct Guests {
    /// By session, the giver and the deadline of each that is being set up.
    open: BTreeMap<u64, (AgentId, Option<Duration>)>,
    /// By giver, the calls set up since the last report.
    served: BTreeMap<AgentId, f64>,
    /// The givers that are owed a receipt.
    owed_receipts: BTreeSet<AgentId>,
}

impl Guests {
    pub fn admit(&mut self, arrival: &Arrival<'_>, giver: AgentId) {
        self.open.insert(arrival.session, (giver, arrival.class.deadline));
    }

    /// A session's set-up has ended. Only one that was completed in time is paid for.
    pub fn end(&mut self, session: u64, delay: Option<Duration>) {
        let is_in_time =
            |deadline: Option<Duration>| delay.is_some_and(|delay| deadline.is_none_or(|most| delay <= most));
        if let Some((giver, _)) = self.open.remove(&session).filter(|(_, deadline)| is_in_time(*deadline)) {
            *self.served.entry(giver).or_default() += 1.0;
            self.owed_receipts.insert(giver);
        }
    }

    pub fn send_receipts(&mut self, agent: &mut Agent<'_>) {
        std::mem::take(&mut self.owed_receipts).into_iter().for_each(|giver| agent.send(giver, Receipt));
    }

    /// What `helper`, which is the agent itself, has served since this was last asked.
    pub fn take_services(&mut self, helper: AgentId) -> Vec<Service> {
        std::mem::take(&mut self.served).into_iter().map(|(giver, calls)| Service { giver, helper, calls }).collect()
    }
}
