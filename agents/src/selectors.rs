//! The four schemes of Tirana and Medhi.

use callstorm_protocols::Duration;
use callstorm_protocols::delay_update::UpdateSettings;
use callstorm_protocols::quantity::{Fraction, NonNegative};
use callstorm_protocols::random::Weights;
use serde::{Deserialize, Serialize};

use crate::selection::{Candidates, Selector};

/// The table `selection.random`.
#[derive(Debug, Clone, Default, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct RandomSettings {
    /// One weight for each S-CSCF. By default they are equal.
    pub weights: Vec<NonNegative>,
}

/// Equation 3: by lot.
#[derive(Debug)]
pub struct RandomSelection(Option<Weights>);

impl RandomSelection {
    /// Uniform, unless the settings give weights.
    pub fn new(settings: &RandomSettings) -> Self {
        Self((!settings.weights.is_empty()).then(|| Weights::new(settings.weights.iter().map(|weight| weight.0))))
    }
}

impl Selector for RandomSelection {
    fn select(&mut self, servers: &mut Candidates<'_>) -> usize {
        let count = servers.count();
        match &self.0 {
            None => servers.random().below(count),
            Some(weights) => weights.draw(servers.random()),
        }
    }
}

/// Each in turn. The first is drawn by lot, so that the P-CSCFs do not all begin with one server.
#[derive(Debug, Default)]
pub struct RoundRobin(Option<usize>);

impl Selector for RoundRobin {
    fn select(&mut self, servers: &mut Candidates<'_>) -> usize {
        let count = servers.count();
        *self.0.insert(self.0.map_or_else(|| servers.random().below(count), |last| (last + 1) % count))
    }
}

/// The table `selection.shortest-expected-delay`.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct SedSettings {
    /// The weight of a new sample in the time per message.
    pub smoothing: Fraction,
}

impl Default for SedSettings {
    fn default() -> Self {
        Self { smoothing: Fraction(0.05) }
    }
}

/// Equation 5, from local knowledge alone: the P-CSCF's own unanswered messages at each server, times the smoothed
/// time per message, plus the link.
#[derive(Debug)]
pub struct ShortestExpectedDelay {
    smoothing: f64,
    /// For each server, the unanswered messages and the seconds per message.
    servers: Vec<(u32, Option<f32>)>,
}

impl ShortestExpectedDelay {
    /// A P-CSCF that has sent nothing yet.
    pub fn new(settings: SedSettings) -> Self {
        Self { smoothing: settings.smoothing.0, servers: Vec::new() }
    }
}

impl Selector for ShortestExpectedDelay {
    fn select(&mut self, servers: &mut Candidates<'_>) -> usize {
        self.servers.resize(servers.count(), (0, None));
        // Until a server has answered, a message there is taken to need a second, which spreads the first requests.
        let wait = |&(unanswered, each): &(u32, Option<f32>)| f64::from(unanswered) * f64::from(each.unwrap_or(1.0));
        let expected =
            self.servers.iter().zip(servers.link_delays()).map(|(server, link)| wait(server) + link.as_secs_f64());
        let choice = servers.random().least(expected).unwrap_or(0);
        self.servers[choice].0 += servers.messages();
        choice
    }

    fn wants_answers(&self) -> bool {
        true
    }

    fn answered(&mut self, server: usize, messages: u32, stay: Option<Duration>) {
        let Some((unanswered, each)) = self.servers.get_mut(server) else { return };
        if let Some(stay) = stay {
            // By Little's law the P-CSCF's own messages there at one time each account for this much of the stay.
            let sample = (stay.as_secs_f64() / f64::from((*unanswered).max(1))) as f32;
            *each = Some(each.map_or(sample, |old| old + self.smoothing as f32 * (sample - old)));
        }
        *unanswered = unanswered.saturating_sub(messages);
    }
}

/// Equation 4: wherever the I-CSCF says, from delays that are stale by the time they reach it.
#[derive(Debug)]
pub struct LeastResponseTime(pub UpdateSettings);

impl Selector for LeastResponseTime {
    fn select(&mut self, servers: &mut Candidates<'_>) -> usize {
        let count = servers.count();
        servers.assigned().unwrap_or_else(|| servers.random().below(count))
    }

    fn updates(&self) -> Option<UpdateSettings> {
        Some(self.0)
    }
}
