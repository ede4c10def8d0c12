//! `auto`, our own controller, which has no thresholds and needs no training.
//!
//! An overloaded server measures its room with the estimator and shares it among the P-CSCFs where its calls enter, as
//! rates. Each paces its calls with a leaky bucket. Paced calls arrive almost evenly, so a short queue is enough to keep
//! the server busy, and nothing that will be rejected ever reaches it.
//!
//! A server that runs `auto` tells its senders so. Towards any other, a P-CSCF falls back on a window of its own.

mod window;

use std::collections::{BTreeMap, BTreeSet};

use callstorm_protocols::allotment::{Allot, Limit, shares};
use callstorm_protocols::quantity::Fraction;
use callstorm_protocols::sip::SET_UP_MESSAGES;
use callstorm_protocols::{AgentId, Duration, Time};
use serde::{Deserialize, Serialize};

use self::window::Window;
use super::end_to_end::EndToEnd;
use crate::control::{Agent, Arrival, ControlMessage, Controller, Insight, Observation, Verdict};

/// The time between allotments.
const PERIOD: Duration = Duration::from_millis(50);

/// The messages of two set-ups: with paced calls that is enough to keep a slow server busy.
const LEAST_QUEUE: f64 = 2.0 * SET_UP_MESSAGES;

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
    /// As a P-CSCF, one for each next server.
    windows: BTreeMap<AgentId, Window>,
    /// As a server, the P-CSCFs that it has told.
    told: BTreeSet<AgentId>,
}

impl Auto {
    /// An agent that has measured nothing yet.
    pub fn new(settings: AutoSettings) -> Self {
        let mut ends = EndToEnd::new(settings.target_wait, PERIOD);
        ends.aim(settings.target_wait, LEAST_QUEUE);
        Self { settings, ends, windows: BTreeMap::new(), told: BTreeSet::new() }
    }

    fn window(&mut self, server: AgentId, now: Time) -> &mut Window {
        self.windows.entry(server).or_insert_with(|| Window::new(now))
    }
}

impl Controller for Auto {
    fn admit(&mut self, arrival: &Arrival<'_>, agent: &mut Agent<'_>) -> Verdict {
        let (standing, now) = (self.ends.standing(arrival), agent.now());
        if arrival.upstream == Some(arrival.entry) && self.told.insert(arrival.entry) {
            agent.send(arrival.entry, TakesPart);
        }
        let next = arrival.downstream.filter(|_| arrival.upstream.is_none());
        let admits = next.is_none_or(|server| self.window(server, now).allows(standing, now, agent.random()))
            && self.ends.admit(arrival, standing, agent);
        if let Some(server) = next.filter(|_| admits && !arrival.is_registration) {
            self.window(server, now).sent(arrival.session, now);
        }
        agent.wake_at(self.ends.next_survey());
        Verdict::admit_if(admits)
    }

    fn wake(&mut self, agent: &mut Agent<'_>) {
        if let Some(case) = self.ends.survey(agent) {
            let (sources, demands): (Vec<AgentId>, Vec<_>) = case.demands.into_iter().unzip();
            let farthest = sources.iter().map(|source| agent.round_trip(*source)).max().unwrap_or_default();
            self.ends.aim(self.settings.target_wait.max(farthest.mul_f64(0.5)), LEAST_QUEUE);
            for (source, share) in sources.into_iter().zip(shares(case.room, &demands, self.settings.fairness.0)) {
                self.ends.allot(source, case.server, Limit::Rate(share), agent);
            }
        }
        agent.wake_at(self.ends.next_survey());
    }

    fn receive(&mut self, from: AgentId, message: &dyn ControlMessage, agent: &mut Agent<'_>) {
        if message.get::<TakesPart>().is_some() || message.get::<Allot>().is_some() {
            self.window(from, agent.now()).takes_part = true;
        }
        self.ends.receive(from, message, agent);
    }

    fn observe(&mut self, observation: &Observation<'_>, agent: &mut Agent<'_>) {
        if let Observation::FirstResponse { session, server, refused } = *observation {
            self.window(server, agent.now()).answered(session, refused, agent.now());
        }
    }

    fn insight(&self, now: Time) -> Insight {
        let mut insight = self.ends.insight(now);
        insight.throttles += self.windows.values().filter(|window| window.is_limiting(now)).count();
        insight
    }
}
