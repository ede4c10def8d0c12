//! `auto`, our own controller, which has no thresholds and needs no training.
//!
//! An overloaded server measures its room with the estimator and shares it among the P-CSCFs where its calls enter, as
//! rates. Each paces its calls with a leaky bucket. Paced calls arrive almost evenly, so a short queue is enough to keep
//! the server busy, and nothing that will be rejected ever reaches it.

use callstorm_protocols::allotment::{Limit, shares};
use callstorm_protocols::quantity::Fraction;
use callstorm_protocols::sip::SET_UP_MESSAGES;
use callstorm_protocols::{AgentId, Duration, Time};
use serde::{Deserialize, Serialize};

use super::end_to_end::EndToEnd;
use crate::control::{Agent, Arrival, ControlMessage, Controller, Insight, Verdict};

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

/// `auto` at one agent.
#[derive(Debug)]
pub struct Auto {
    settings: AutoSettings,
    ends: EndToEnd,
}

impl Auto {
    /// An agent that has measured nothing yet.
    pub fn new(settings: AutoSettings) -> Self {
        let mut ends = EndToEnd::new(settings.target_wait, PERIOD);
        ends.aim(settings.target_wait, LEAST_QUEUE);
        Self { settings, ends }
    }
}

impl Controller for Auto {
    fn admit(&mut self, arrival: &Arrival<'_>, agent: &mut Agent<'_>) -> Verdict {
        let admits = self.ends.admit(arrival, agent);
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
        self.ends.receive(from, message, agent);
    }

    fn insight(&self, now: Time) -> Insight {
        self.ends.insight(now)
    }
}
