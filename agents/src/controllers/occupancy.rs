//! `hocc` and `eocc`, after Hilt and Widjaja as Khazaei describes them: each server adapts the probability of
//! accepting a call so as to hold its processor at a target occupancy.

use std::collections::BTreeMap;
use std::fmt;

use callstorm_protocols::quantity::{Fraction, Period, Positive};
use callstorm_protocols::{AgentId, Time};
use serde::{Deserialize, Serialize};

use crate::control::{Agent, Arrival, ControlMessage, Controller, Insight, Verdict};
use crate::monitor::Totals;

/// A probability from another server lapses after this many intervals.
const INTERVALS_VALID: u64 = 3;

/// The tables `control.hocc` and `control.eocc`.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct OccupancySettings {
    /// The occupancy to hold.
    pub target: Fraction,
    /// How often the probability is adapted.
    pub interval: Period,
    /// The most that it may be multiplied by at once.
    pub max_increase: Positive,
    /// Its floor.
    pub min_acceptance: Fraction,
}

impl Default for OccupancySettings {
    fn default() -> Self {
        let interval = Period::from_millis(1000);
        Self { target: Fraction(0.9), interval, max_increase: Positive(5.0), min_acceptance: Fraction(0.02) }
    }
}

impl OccupancySettings {
    fn adapt(&self, acceptance: f64, occupancy: f64) -> f64 {
        let factor = if occupancy > 0.0 { self.target.0 / occupancy } else { f64::INFINITY };
        (acceptance * factor.min(self.max_increase.0)).clamp(self.min_acceptance.0, 1.0)
    }
}

/// Who sheds for an overloaded server.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    /// The S-CSCF before it. A P-CSCF is told nothing, so the first S-CSCF sheds for itself too.
    HopByHop,
    /// The P-CSCF where the call enters.
    EndToEnd,
}

/// "Send me this share of the calls."
struct Acceptance(f64);

impl fmt::Display for Acceptance {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "accept {:.0}%", self.0 * 100.0)
    }
}

/// Occupancy control at one agent.
#[derive(Debug)]
pub struct Occupancy {
    settings: OccupancySettings,
    reach: Reach,
    acceptance: f64,
    last_reading: Totals,
    /// Who sheds for this server, and until when to keep telling them.
    shedders: BTreeMap<AgentId, Time>,
    /// The probabilities of other servers, and when each lapses.
    told: BTreeMap<AgentId, (f64, Time)>,
}

impl Occupancy {
    /// An agent that accepts everything so far.
    pub fn new(settings: OccupancySettings, reach: Reach) -> Self {
        let (shedders, told) = (BTreeMap::new(), BTreeMap::new());
        Self { settings, reach, acceptance: 1.0, last_reading: Totals::default(), shedders, told }
    }

    fn lapse(&self, now: Time) -> Time {
        now + self.settings.interval.0 * INTERVALS_VALID
    }
}

impl Controller for Occupancy {
    fn admit(&mut self, arrival: &Arrival<'_>, agent: &mut Agent<'_>) -> Verdict {
        let now = agent.now();
        let (shedder, sheds_for) = match self.reach {
            Reach::HopByHop => (arrival.upstream.filter(|up| !agent.is_edge(*up)), arrival.downstream.as_slice()),
            Reach::EndToEnd if arrival.upstream.is_some() => (Some(arrival.entry), &[][..]),
            Reach::EndToEnd => (None, arrival.ahead),
        };
        if agent.monitor().capacity().is_finite() {
            self.shedders.extend(shedder.map(|shedder| (shedder, self.lapse(now))));
            if !agent.will_wake() {
                self.last_reading = agent.monitor().totals();
                agent.wake_in(self.settings.interval.0);
            }
        }
        let own = if shedder.is_none() { self.acceptance } else { 1.0 };
        let told = sheds_for.iter().filter_map(|server| self.told.get(server)).filter(|(_, until)| now < *until);
        let acceptance = told.fold(own, |least, (probability, _)| least.min(*probability));
        Verdict::admit_if(!agent.random().chance(1.0 - acceptance))
    }

    fn wake(&mut self, agent: &mut Agent<'_>) {
        let (now, reading) = (agent.now(), agent.monitor().totals());
        let interval = reading.since(&std::mem::replace(&mut self.last_reading, reading));
        let before = self.acceptance;
        self.acceptance = self.settings.adapt(before, interval.occupancy());
        self.shedders.retain(|_, until| now < *until);
        if before.min(self.acceptance) < 1.0 {
            let (busy, accepted) = (interval.occupancy() * 100.0, self.acceptance * 100.0);
            agent.note(|| format!("the processor was {busy:.0}% busy, so accept {accepted:.0}% of new calls"));
            for shedder in self.shedders.keys() {
                agent.send(*shedder, Acceptance(self.acceptance));
            }
        }
        if interval.arrived > 0 || self.acceptance < 1.0 {
            agent.wake_in(self.settings.interval.0);
        }
    }

    fn receive(&mut self, from: AgentId, message: &dyn ControlMessage, agent: &mut Agent<'_>) {
        if let Some(Acceptance(probability)) = message.get() {
            self.told.insert(from, (*probability, self.lapse(agent.now())));
        }
    }

    fn insight(&self, now: Time) -> Insight {
        let told = self.told.values().filter(|(probability, until)| *probability < 1.0 && now < *until).count();
        let figures = vec![("acceptance", self.acceptance)];
        Insight { throttles: told + usize::from(self.acceptance < 1.0), figures, ..Insight::default() }
    }
}

#[cfg(test)]
mod tests {
    use callstorm_protocols::Duration;

    use super::*;
    use crate::control::TestBench;

    #[test]
    fn a_busy_server_tells_the_edge_to_send_less_and_an_idle_one_lets_it_go() {
        let mut bench = TestBench::new(Occupancy::new(OccupancySettings::default(), Reach::EndToEnd), 300.0);
        let edge = bench.neighbour("edge", Duration::from_millis(2), true);
        let mut told_after_a_second = |queue| {
            bench.set_queue(queue, 0);
            assert_eq!(bench.offer(Some(edge), None), Verdict::Admit);
            bench.advance(Duration::from_secs(1));
            let [(to, message)] = &bench.take_sent()[..] else { panic!("one message is due") };
            assert_eq!(*to, edge);
            message.get::<Acceptance>().unwrap().0
        };
        // At an occupancy of 1 and a target of 0.9, each interval multiplies the probability by 0.9.
        assert_eq!([told_after_a_second(5), told_after_a_second(5), told_after_a_second(0)], [0.9, 0.9 * 0.9, 1.0]);
    }

    #[test]
    fn the_rule_agrees_with_the_example_of_rfc_6357() {
        // Section 9.2: at 90% utilisation with 50% loss and a target of 80%, the loss becomes 55%.
        let settings = OccupancySettings { target: Fraction(0.8), ..Default::default() };
        assert_eq!(((1.0 - settings.adapt(0.5, 0.9)) * 100.0) as u32, 55);
    }
}
