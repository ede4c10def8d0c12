//! The settings of `rlc`, and the score that they define.

use callstorm_protocols::quantity::{Fraction, NonNegative, Period, ratio};
use callstorm_protocols::{Duration, Rate};
use serde::{Deserialize, Serialize};

use crate::monitor::Totals;

/// By default a step is the time in which the server can serve this many calls.
const CALLS_PER_STEP: f64 = 300.0;
/// Over long links the queue begins to swing only after many round trips, and a shorter step would miss that. So a step
/// is stretched to this many, by this factor at most.
const ROUND_TRIPS_PER_STEP: f64 = 50.0;
const MOST_STRETCH: f64 = 5.0;

/// How an agent learns.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Algorithm {
    /// Our own: a Kalman filter over the actions' scores.
    #[default]
    Kalman,
    /// Khazaei's Algorithm 1: Q-learning over 13 states, from which one pair of thresholds is then extracted.
    Published,
}

/// What a step is scored by.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Reward {
    /// Goodput over capacity, less `delay_weight` times the mean wait in the agent's queue.
    GoodputAndDelay,
    /// Goodput over capacity alone, as in the paper.
    Goodput,
}

/// The table `control.rlc`.
#[derive(Debug, Clone, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct RlcSettings {
    /// How it learns.
    pub algorithm: Algorithm,
    /// What a step is scored by. By default the paper's goodput under "published", and otherwise goodput and delay.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reward: Option<Reward>,
    /// The share of capacity that one second of waiting is worth.
    pub delay_weight: NonNegative,
    /// Under "published", the first learning rate of each state and action; it decays with their visits.
    pub learning_rate: Fraction,
    /// Under "published", the discount, gamma.
    pub discount: Fraction,
    /// The chance of exploring in a step of training.
    pub exploration: Fraction,
    /// The length of a step. By default, the time in which the server can serve 300 calls, and more over long links.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub step: Option<Period>,
    /// The steps of training before the run.
    pub training_steps: u32,
    /// The seed of training. By default the run's own, so that replications train apart.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub training_seed: Option<u64>,
    /// Go on learning during the run.
    pub online: bool,
    /// The chance of exploring when learning during the run.
    pub online_exploration: Fraction,
    /// Load the Q-tables from this file instead of training.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub q_tables: Option<std::path::PathBuf>,
}

impl Default for RlcSettings {
    fn default() -> Self {
        Self {
            algorithm: Algorithm::default(),
            reward: None,
            delay_weight: NonNegative(4.0),
            learning_rate: Fraction(0.9),
            discount: Fraction(0.4),
            exploration: Fraction(0.7),
            step: None,
            training_steps: 300,
            training_seed: None,
            online: false,
            online_exploration: Fraction(0.1),
            q_tables: None,
        }
    }
}

impl RlcSettings {
    /// The length of a step at a server of this capacity, with this round trip to its senders.
    pub fn step_at(&self, capacity: Rate, round_trip: Duration) -> Duration {
        let least = (CALLS_PER_STEP / capacity).clamp(1e-3, 1e6);
        let seconds = (ROUND_TRIPS_PER_STEP * round_trip.as_secs_f64()).clamp(least, MOST_STRETCH * least);
        self.step.map_or(Duration::from_secs_f64(seconds), |step| step.0)
    }

    /// The score of a stretch of time at a server of this capacity.
    pub fn score(&self, stretch: &Totals, capacity: Rate) -> f64 {
        let goodput = stretch.per_second(stretch.set_up as f64) / capacity;
        // Little's law, with the rate at which the processor works when it is busy.
        let wait = stretch.per_second(stretch.queue_seconds) * ratio(stretch.busy.as_secs_f64(), stretch.work);
        let usual = if self.algorithm == Algorithm::Published { Reward::Goodput } else { Reward::GoodputAndDelay };
        match self.reward.unwrap_or(usual) {
            Reward::Goodput => goodput,
            Reward::GoodputAndDelay => goodput - self.delay_weight.0 * wait,
        }
    }
}
