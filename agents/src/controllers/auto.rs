//! `auto`, our own controller, which has no thresholds and needs no training.
//!
//! An overloaded server measures its room with the estimator and shares it among the P-CSCFs where its calls enter. A
//! source with many calls gets a rate, and paces them with a leaky bucket. Paced calls arrive almost evenly, so a short
//! queue is enough to keep the server busy. A source with few calls gets a share to shed, since pacing it would gain nothing.
//!
//! The queue that it aims for is long near capacity, where a short one would run dry, and never so long that a call's
//! round trip passes T1 and copies follow. Past that length the server rejects for itself.
//!
//! A server that runs `auto` tells its senders so. Towards any other, a P-CSCF falls back on a window of its own.

use std::collections::BTreeSet;

use callstorm_protocols::allotment::{Limit, shares};
use callstorm_protocols::quantity::{Fraction, ratio};
use callstorm_protocols::sip::SET_UP_MESSAGES;
use callstorm_protocols::{AgentId, Duration, Rate, Time};
use serde::{Deserialize, Serialize};

use super::end_to_end::EndToEnd;
use crate::control::{Agent, Arrival, ControlMessage, Controller, Insight, Observation, Verdict};
use crate::monitor::Monitor;

/// The time between allotments.
const PERIOD: Duration = Duration::from_millis(50);
/// The messages of two set-ups: with paced calls that is enough to keep a slow server busy.
const PACED_QUEUE: f64 = 2.0 * SET_UP_MESSAGES;
/// The queue in messages that keeps it busy when calls come at random: from many sources, or unshed near capacity.
const RANDOM_QUEUE: f64 = 60.0;
const NEAR_CAPACITY_QUEUE: f64 = 120.0;
/// Demand is near capacity up to the first of these multiples of it, and clearly above from the second.
const PRESSURES: (f64, f64) = (1.05, 1.15);
/// The weight of one survey in the mean of that multiple.
const SMOOTHING: f64 = 0.03;
/// Sources are paced if each has this much of the capacity on average.
const LEAST_PACED: Rate = 5.0;
/// A 200 and its ACK each cross the queue, and may meet other queues. One wait may take this share of what the links leave of T1.
const SHARE_OF_SLACK: f64 = 0.35;

/// The table `control.auto`.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct AutoSettings {
    /// The wait in an overloaded queue to aim for. With far sources it aims for more, since it must bridge their delay.
    pub target_wait: Duration,
    /// 0 gives every source the same share of its demand; 1 gives max-min fair rates.
    pub fairness: Fraction,
}

impl Default for AutoSettings {
    fn default() -> Self {
        Self { target_wait: Duration::from_millis(10), fairness: Fraction(0.0) }
    }
}

/// From a server to a P-CSCF that has begun to send it calls.
#[derive(Debug, Clone, Copy)]
struct TakesPart;

impl std::fmt::Display for TakesPart {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str("I allot rates when I am overloaded")
    }
}

/// `auto` at one agent.
#[derive(Debug)]
pub struct Auto {
    settings: AutoSettings,
    ends: EndToEnd,
    /// As a server: the P-CSCFs that it has told that it takes part.
    told: BTreeSet<AgentId>,
    /// The mean link time in seconds of a call's round trip, and the mean of the demand over the capacity.
    path: Option<f64>,
    pressure: f64,
}

impl Auto {
    /// An agent that has measured nothing yet.
    pub fn new(settings: AutoSettings) -> Self {
        let mut ends = EndToEnd::new(settings.target_wait, PERIOD, true);
        ends.estimator.aim(settings.target_wait, NEAR_CAPACITY_QUEUE / 2.0);
        Self { settings, ends, told: BTreeSet::new(), path: None, pressure: 1.0 }
    }

    /// Works out from a call's route how long a wait it can afford. The caller is taken to be as far from its P-CSCF as
    /// the callee is from its own.
    fn note_route(&mut self, arrival: &Arrival<'_>, agent: &Agent<'_>) {
        let [.., last_server, callee] = arrival.ahead else { return };
        let onwards = agent.round_trip(*callee);
        let links =
            (agent.round_trip(arrival.entry) + onwards + (onwards - agent.round_trip(*last_server))).as_secs_f64();
        let path = *self.path.insert(self.path.map_or(links, |path| path + SMOOTHING * (links - path)));
        // Where the links alone take longer than T1, the first copy cannot be helped, and the second comes after 3 T1.
        let t1 = agent.t1().as_secs_f64();
        let slack = if path < 0.9 * t1 { t1 - path } else { (3.0 * t1 - path).max(t1) };
        self.ends.estimator.afford(Duration::from_secs_f64(SHARE_OF_SLACK * slack));
    }

    /// Sets the queue to aim for, and returns whether the sources are to be paced.
    fn aim(&mut self, farthest: Duration, monitor: &Monitor) -> bool {
        let (pressure, sources) = self.ends.pressure;
        self.pressure += SMOOTHING * (pressure.min(2.0) - self.pressure);
        let paces = monitor.capacity() >= LEAST_PACED * sources as f64;
        let clear = if paces { (PACED_QUEUE * (sources as f64).sqrt()).min(RANDOM_QUEUE) } else { RANDOM_QUEUE };
        let nearness = ((PRESSURES.1 - self.pressure) / (PRESSURES.1 - PRESSURES.0)).clamp(0.0, 1.0);
        let messages = clear + nearness * (NEAR_CAPACITY_QUEUE - clear);
        self.ends.estimator.aim(self.settings.target_wait.max(farthest.mul_f64(0.5)), messages);
        // Near capacity a bucket would shed the bunches of calls that a long queue is there to take, if one can be afforded.
        paces && (nearness < 0.5 || self.ends.estimator.highest_target(monitor) < 2.0 * PACED_QUEUE)
    }
}

impl Controller for Auto {
    fn admit(&mut self, arrival: &Arrival<'_>, agent: &mut Agent<'_>) -> Verdict {
        if arrival.upstream == Some(arrival.entry) && self.told.insert(arrival.entry) {
            agent.send(arrival.entry, TakesPart);
        }
        if agent.monitor().capacity().is_finite() {
            self.note_route(arrival, agent);
        }
        let admits = self.ends.admit(arrival, agent);
        agent.wake_at(self.ends.next_survey());
        Verdict::admit_if(admits)
    }

    fn wake(&mut self, agent: &mut Agent<'_>) {
        if let Some(case) = self.ends.survey(agent) {
            let (sources, demands): (Vec<AgentId>, Vec<_>) = case.demands.iter().copied().unzip();
            let farthest = sources.iter().map(|source| agent.round_trip(*source)).max().unwrap_or_default();
            let paces = self.aim(farthest, agent.monitor());
            for (&(source, demand), share) in
                case.demands.iter().zip(shares(case.room, &demands, self.settings.fairness.0))
            {
                let limit =
                    if paces { Limit::Rate(share) } else { Limit::Loss(ratio((demand - share).max(0.0), demand)) };
                self.ends.allot(source, &case, limit, agent);
            }
        }
        agent.wake_at(self.ends.next_survey());
    }

    fn receive(&mut self, from: AgentId, message: &dyn ControlMessage, agent: &mut Agent<'_>) {
        if message.get::<TakesPart>().is_some() {
            self.ends.trust(from, agent.now());
        }
        self.ends.receive(from, message, agent);
    }

    fn observe(&mut self, observation: &Observation<'_>, agent: &mut Agent<'_>) {
        self.ends.observe(observation, agent.now());
    }

    fn insight(&self, now: Time) -> Insight {
        self.ends.insight(now)
    }
}
