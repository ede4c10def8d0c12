//! What an overloaded server knows of the sources of its calls, and which of them are due an allotment.
//!
//! With few sources each is allotted in every period. With many, they take turns, so that the messages stay in proportion
//! to the calls that the server can carry.

use std::collections::BTreeMap;

use callstorm_protocols::quantity::ratio;
use callstorm_protocols::{AgentId, Duration, Rate, Time};

use super::HORIZON;
use crate::controllers::excess::{Excess, INFERRED};
use crate::monitor::Meters;

/// The most allotments for each call of the server's capacity. Each is answered with a report.
const ALLOTMENTS_PER_CALL: f64 = 1.5;
const LONGEST_INTERVAL: f64 = 10.0;
/// A source that has sent no call and reported no demand for this many intervals is let go, as its allotment lapses.
pub(super) const INTERVALS_VALID: u64 = 6;
/// One that has answered none of this many allotments is taken to ignore them, as is one that sends too much.
const UNANSWERED: u32 = 5;
/// Where sources take turns, one is given at least this part of the mean demand, since its own reading is mostly chance.
const LEAST_DEMAND: f64 = 0.1;

#[derive(Debug, Default)]
struct KnownSource {
    /// What it last said that it would send with no limit.
    reported: Option<Rate>,
    /// When it last sent a call or reported a demand.
    heard: Time,
    /// When it is next due, and the share of its calls that it was last meant to send.
    allotted: Option<(Time, f64)>,
    unanswered: u32,
    grace: u32,
    /// The calls a second that it may send.
    due: Rate,
    excess: Excess,
}

impl KnownSource {
    fn ignores(&self) -> bool {
        self.unanswered >= UNANSWERED + self.grace || self.excess.is_beyond(&INFERRED)
    }

    fn count(&mut self, now: Time) {
        self.excess.count(1.0, self.allotted.map(|_| self.due), &INFERRED, now);
        self.heard = now;
    }
}

#[derive(Debug, Default)]
pub(super) struct Sources {
    /// The calls that each would have sent, as far as those that arrived show.
    arrivals: Meters,
    known: BTreeMap<AgentId, KnownSource>,
}

impl Sources {
    /// Counts a call. Returns the share of its calls to admit, which is 1 unless the source ignores its allotments.
    pub fn count(&mut self, source: AgentId, weight: f64, take_turns: bool, now: Time) -> f64 {
        let known = self.known.get_mut(&source).map(|known| {
            known.count(now);
            (known.allotted.map_or(1.0, |(_, acceptance)| acceptance), known.ignores())
        });
        let (acceptance, ignores) = known.unwrap_or((1.0, false));
        let weight = if take_turns && !ignores { weight / acceptance.max(0.02) } else { weight };
        self.arrivals.add_weighted(source, weight, now, HORIZON);
        if ignores { acceptance } else { 1.0 }
    }

    pub fn hear(&mut self, source: AgentId, demand: Rate, now: Time) {
        let Some(known) = self.known.get_mut(&source) else { return };
        (known.reported, known.unanswered) = (Some(demand), 0);
        if demand > 0.01 {
            known.heard = now;
        }
    }

    /// The overload is over.
    pub fn forget(&mut self) {
        self.known.clear();
    }

    /// The time between two allotments to one source.
    pub fn interval(&self, capacity: Rate, period: Duration) -> Duration {
        let seconds = ratio(self.known.len() as f64, ALLOTMENTS_PER_CALL * capacity.max(1.0));
        period.max(Duration::from_secs_f64(seconds.min(LONGEST_INTERVAL)))
    }

    /// Takes in new sources, and lets go of those that were last heard more than `memory` ago.
    pub fn update(&mut self, memory: Duration, now: Time) {
        self.known.retain(|_, source| now - source.heard < memory);
        for (source, _) in self.arrivals.rates(now).filter(|(_, rate)| *rate > 0.1) {
            self.known.entry(source).or_insert(KnownSource { heard: now, ..KnownSource::default() });
        }
    }

    /// Each source's demand.
    pub fn demands(&self, take_turns: bool, now: Time) -> Vec<(AgentId, Rate)> {
        let demand = |(agent, source): (&AgentId, &KnownSource)| {
            let seen = self.arrivals.rate(*agent, now);
            let reported = source.reported.filter(|_| !source.ignores());
            (*agent, reported.map_or(seen, |reported| if take_turns { reported } else { reported.max(seen) }))
        };
        let mut demands: Vec<_> = self.known.iter().map(demand).collect();
        let mean = ratio(demands.iter().map(|(_, demand)| demand).sum(), demands.len() as f64);
        demands.iter_mut().filter(|_| take_turns).for_each(|(_, demand)| *demand += LEAST_DEMAND * (mean - *demand));
        demands
    }

    /// Whether a source's turn has come. If so, it is noted that it may send the share `acceptance` of its calls.
    /// A new source's first `interval` is cut to the part `phase`, so that the turns are spread out.
    pub fn take_turn(&mut self, source: AgentId, acceptance: f64, interval: Duration, phase: f64, now: Time) -> bool {
        let Some(known) = self.known.get_mut(&source).filter(|known| known.allotted.is_none_or(|(due, _)| due <= now))
        else {
            return false;
        };
        let wait = if known.allotted.is_none() { interval.mul_f64(phase) } else { interval };
        (known.allotted, known.unanswered) = (Some((now + wait, acceptance)), known.unanswered.saturating_add(1));
        true
    }

    /// Notes the most that a source may be allotted, and how many allotments to it may be on their way before one is answered.
    pub fn expect(&mut self, source: AgentId, due: Rate, allotments_in_flight: u32) {
        if let Some(known) = self.known.get_mut(&source) {
            (known.due, known.grace) = (due, allotments_in_flight);
        }
    }
}
