//! Adds the agents' records up. Every sum is of integers, so the order of arrival does not matter.

use std::collections::BTreeMap;

use callstorm_protocols::{AgentId, Duration, Time};
use hdrhistogram::Histogram;

use super::measures::Reading;
use super::{
    AccountLog, CallTally, DealItem, Ending, FlowLog, HolonLog, MeasureLog, NegotiationLog, Readings, Record, Report,
    Session,
};
use crate::plan::Plan;

/// Pairs of endpoints are tallied in networks with at most this many endpoints.
const MOST_ENDPOINTS_PAIRED: usize = 50;

/// Sessions by outcome.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Tally {
    /// Begun.
    pub offered: u64,
    /// Completed in time.
    pub succeeded: u64,
    /// Completed after the deadline.
    pub late: u64,
    /// Refused by a server.
    pub rejected: u64,
    /// Timed out or lost.
    pub failed: u64,
    /// The delays of those that succeeded, in nanoseconds.
    pub delay_sum: u128,
}

impl Tally {
    #[inline]
    fn count(&mut self, ended: Option<(Ending, Duration)>) {
        match ended {
            None => self.offered += 1,
            Some((Ending::Succeeded, delay)) => {
                self.succeeded += 1;
                self.delay_sum += u128::from(delay.as_nanos());
            }
            Some((Ending::Late, _)) => self.late += 1,
            Some((Ending::Rejected, _)) => self.rejected += 1,
            Some((Ending::Failed, _)) => self.failed += 1,
        }
    }

    /// Those with an outcome.
    pub fn ended(&self) -> u64 {
        self.succeeded + self.late + self.rejected + self.failed
    }

    /// The mean delay in seconds of those that succeeded.
    pub fn mean_delay(&self) -> Option<f64> {
        (self.succeeded > 0).then(|| self.delay_sum as f64 / self.succeeded as f64 / 1e9)
    }
}

impl std::iter::Sum for Tally {
    fn sum<I: Iterator<Item = Self>>(tallies: I) -> Self {
        tallies.fold(Self::default(), |sum, next| Self {
            offered: sum.offered + next.offered,
            succeeded: sum.succeeded + next.succeeded,
            late: sum.late + next.late,
            rejected: sum.rejected + next.rejected,
            failed: sum.failed + next.failed,
            delay_sum: sum.delay_sum + next.delay_sum,
        })
    }
}

/// What began or ended in a stretch of time, whatever the warm-up.
#[derive(Debug, Clone, Default)]
pub struct Interval {
    /// The sessions.
    pub sessions: Tally,
    /// The REGISTERs that ended.
    pub registrations: Tally,
    /// What parts have recorded under each name that they have used so far.
    pub measures: BTreeMap<String, Readings>,
}

/// The delays of the sessions that succeeded, to three significant digits.
#[derive(Debug, Clone)]
pub struct Delays {
    histogram: Histogram<u64>,
    longest: Duration,
}

impl Delays {
    /// The delay in seconds that a share `quantile` of the sessions do not exceed.
    pub fn quantile(&self, quantile: f64) -> Option<f64> {
        let nanos = self.histogram.value_at_quantile(quantile).min(self.longest.as_nanos());
        (!self.histogram.is_empty()).then(|| nanos as f64 / 1e9)
    }
}

/// The sessions begun after the warm-up, and those carried after it.
#[derive(Debug, Clone)]
pub struct Ledger {
    warmup: Time,
    open: i64,
    classes: usize,
    /// By the endpoint where they entered, and within that by class.
    tallies: Vec<Tally>,
    /// By source and within that by destination; empty in a large network.
    pub pairs: Vec<Tally>,
    /// Their delays.
    pub delays: Delays,
    /// The negotiations.
    pub negotiations: NegotiationLog,
    /// The agents' money.
    pub accounts: AccountLog,
    /// The REGISTERs that have ended.
    pub registrations: Tally,
    /// As `tallies`, the sessions that succeeded, warm-up included.
    set_up: Vec<CallTally>,
    /// Those of them that ended after the warm-up.
    carried: Vec<CallTally>,
    /// Likewise, the sessions that began after it.
    offered: Vec<CallTally>,
    /// The first breach of a protocol.
    pub(crate) violation: Option<(Time, AgentId, String)>,
    /// The holarchy.
    pub holon_log: HolonLog,
    /// The calls of each flow, and the prices.
    pub flows: FlowLog,
    /// The figures of parts.
    pub measures: MeasureLog,
    interval: Interval,
}

impl Ledger {
    pub(crate) fn new(plan: &Plan) -> Self {
        let (endpoints, classes) = (plan.network.endpoints.len(), plan.traffic.classes.len());
        let paired = endpoints <= MOST_ENDPOINTS_PAIRED
            && plan.traffic.flow == crate::plan::Flow::Call
            && plan.network.grid().is_none();
        let histogram = Histogram::new(3).expect("three significant digits are within the crate's range");
        Self {
            warmup: plan.warmup,
            open: 0,
            classes,
            tallies: vec![Tally::default(); endpoints * classes],
            pairs: vec![Tally::default(); if paired { endpoints * endpoints } else { 0 }],
            delays: Delays { histogram, longest: Duration::ZERO },
            negotiations: NegotiationLog::default(),
            accounts: AccountLog::new(plan.warmup),
            registrations: Tally::default(),
            holon_log: HolonLog::default(),
            set_up: vec![CallTally::default(); endpoints * classes],
            carried: vec![CallTally::default(); endpoints * classes],
            offered: vec![CallTally::default(); endpoints * classes],
            violation: None,
            flows: FlowLog::new(plan.flow_counts, plan.warmup),
            measures: MeasureLog::default(),
            interval: Interval::default(),
        }
    }

    pub(crate) fn open(&self) -> u64 {
        self.open.max(0) as u64
    }

    /// What happened since this was last called.
    pub(crate) fn take_interval(&mut self) -> Interval {
        Interval { measures: self.measures.take_interval(), ..std::mem::take(&mut self.interval) }
    }

    /// Every session.
    pub fn total(&self) -> Tally {
        self.tallies.iter().copied().sum()
    }

    /// The sessions that entered at one endpoint, by class.
    pub fn source(&self, endpoint: usize) -> &[Tally] {
        &self.tallies[endpoint * self.classes..][..self.classes]
    }

    /// The sessions of one class.
    pub fn class(&self, class: usize) -> Tally {
        self.tallies.iter().skip(class).step_by(self.classes).copied().sum()
    }

    pub(crate) fn enter(&mut self, records: impl Iterator<Item = Record>) {
        for record in records {
            match record {
                Record::Offered(session) => self.count(session, None),
                Record::Ended(session, outcome, delay) => self.count(session, Some((outcome, delay))),
                Record::Registered(began, delay) => {
                    let ended =
                        Some(delay.map_or((Ending::Failed, Duration::ZERO), |delay| (Ending::Succeeded, delay)));
                    self.interval.registrations.count(ended);
                    if began >= self.warmup {
                        self.registrations.count(ended);
                    }
                }
                Record::Reported(at, agent, report) => self.enter_report(at, agent, *report),
            }
        }
    }

    fn enter_report(&mut self, at: Time, agent: AgentId, report: Report) {
        match report {
            Report::Violation(rule) => {
                self.violation = self.violation.take().into_iter().chain([(at, agent, rule)]).min();
            }
            Report::Measured(name, value) => {
                if let Err(rule) = self.measures.enter(Reading { at, agent, name, value }, at >= self.warmup) {
                    self.enter_report(at, agent, Report::Violation(rule));
                }
            }
            Report::Paid(payee, amount) => self.accounts.enter(at, agent, payee, DealItem::Payment, amount),
            Report::Credited(party, amount) => self.accounts.enter(at, party, agent, DealItem::Utility, amount),
            Report::Running(partner, item, sum) => self.accounts.replace(agent, partner, item, sum),
            Report::Crashed => self.accounts.end_deals(at, agent),
            Report::Priced(server, price) => self.flows.price(at, agent, server, price),
            Report::Holon(event) => self.holon_log.enter(at, event),
            other => self.negotiations.enter(at, agent, other, self.warmup),
        }
    }

    /// The sessions that entered at one endpoint and have succeeded since the warm-up, by class, whenever they began.
    ///
    /// Rates are taken from these. Counting by when a session began would lose those that are open at the end, and so
    /// take its delay over the length of the run from every controller.
    pub fn carried(&self, endpoint: usize) -> &[CallTally] {
        &self.carried[endpoint * self.classes..][..self.classes]
    }

    /// The sessions that have begun at one endpoint since the warm-up, by class.
    pub fn offered(&self, endpoint: usize) -> &[CallTally] {
        &self.offered[endpoint * self.classes..][..self.classes]
    }

    /// As [`Self::carried`], since time zero.
    pub fn set_up_since_start(&self, endpoint: usize) -> &[CallTally] {
        &self.set_up[endpoint * self.classes..][..self.classes]
    }

    #[inline]
    fn count(&mut self, session: Session, ended: Option<(Ending, Duration)>) {
        self.open += if ended.is_some() { -1 } else { 1 };
        self.interval.sessions.count(ended);
        let source = session.source as usize;
        let place = source * self.classes + usize::from(session.class);
        match ended {
            None => self.flows.offer(session),
            Some((Ending::Succeeded, delay)) => {
                self.flows.carry(session, session.began + delay);
                self.set_up[place].add(session.worth);
                if session.began + delay >= self.warmup {
                    self.carried[place].add(session.worth);
                }
            }
            Some(_) => {}
        }
        if session.began < self.warmup {
            return;
        }
        self.tallies[place].count(ended);
        if ended.is_none() {
            self.offered[place].add(session.worth);
        }
        if !self.pairs.is_empty() {
            self.pairs[source * (self.tallies.len() / self.classes) + session.destination as usize].count(ended);
        }
        if let Some((Ending::Succeeded, delay)) = ended {
            if self.delays.histogram.record(delay.as_nanos()).is_err() {
                self.delays.histogram.saturating_record(delay.as_nanos());
            }
            self.delays.longest = self.delays.longest.max(delay);
        }
    }
}
