//! Q-learning of the two thresholds (Khazaei, Algorithm 1).
//!
//! Time is cut into steps. At the end of each the agent scores the step, takes as its reward how far that score lay
//! above the NLMS prediction, updates Q, and picks the thresholds for the next step.

mod q_table;
mod rlc;
mod spaces;

use std::sync::Arc;

use callstorm_protocols::nlms::Nlms;
use callstorm_protocols::quantity::{Fraction, NonNegative, Period, ratio};
use callstorm_protocols::{Duration, Rate, Time};
pub use q_table::QTable;
pub use rlc::Rlc;
use serde::{Deserialize, Serialize};
pub use spaces::{ACTIONS, STATES, actions, state_names};

use super::Thresholds;
use crate::control::{Agent, Insight, Learned};
use crate::monitor::Totals;

/// The paper gives neither the order nor the step of its predictor. Whatever the prediction wobbles is noise in the
/// reward, so the filter is long and its step small.
const PREDICTOR: (usize, f64) = (16, 0.03);
/// The predictor's first errors say nothing about the actions, and are not learned from.
const STEPS_TO_SETTLE: u32 = 8;
/// The queue needs time to reach new thresholds. This first part of a step shows the action before, and is not scored.
const UNSCORED: f64 = 0.4;
/// By default a step is the time in which the server can serve this many calls.
const CALLS_PER_STEP: f64 = 300.0;

/// What a step is scored by.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Reward {
    /// Goodput over capacity, less `delay_weight` times the mean wait in the agent's queue.
    #[default]
    GoodputAndDelay,
    /// Goodput over capacity alone, as in the paper.
    Goodput,
}

/// The table `control.rlc`.
#[derive(Debug, Clone, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct RlcSettings {
    /// What a step is scored by.
    pub reward: Reward,
    /// The share of capacity that one second of waiting is worth.
    pub delay_weight: NonNegative,
    /// The first learning rate of each state and action; it decays with their visits.
    pub learning_rate: Fraction,
    /// The discount, gamma.
    pub discount: Fraction,
    /// The chance of a random action in training.
    pub exploration: Fraction,
    /// The length of a step. By default, the time in which the server can serve 300 calls.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub step: Option<Period>,
    /// The steps of training before the run.
    pub training_steps: u32,
    /// The seed of training. By default the run's own, so that replications train apart.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub training_seed: Option<u64>,
    /// Go on learning during the run.
    pub online: bool,
    /// The chance of a random action when learning during the run.
    pub online_exploration: Fraction,
    /// Load the Q-tables from this file instead of training.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub q_tables: Option<std::path::PathBuf>,
}

impl Default for RlcSettings {
    fn default() -> Self {
        Self {
            reward: Reward::default(),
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
    /// The length of a step at a server of this capacity.
    pub fn step_at(&self, capacity: Rate) -> Duration {
        self.step.map_or_else(|| Duration::from_secs_f64((CALLS_PER_STEP / capacity).clamp(1e-3, 1e6)), |step| step.0)
    }

    /// The score of a stretch of time at a server of this capacity.
    pub fn score(&self, stretch: &Totals, capacity: Rate) -> f64 {
        let goodput = stretch.per_second(stretch.set_up as f64) / capacity;
        // Little's law, with the rate at which the processor works when it is busy.
        let wait = stretch.per_second(stretch.queue_seconds) * ratio(stretch.busy.as_secs_f64(), stretch.work);
        match self.reward {
            Reward::Goodput => goodput,
            Reward::GoodputAndDelay => goodput - self.delay_weight.0 * wait,
        }
    }
}

/// One agent's learner.
#[derive(Debug)]
pub struct Learner {
    settings: RlcSettings,
    /// The chance of a random action; `None` if the table is only followed.
    exploration: Option<f64>,
    table: Arc<QTable>,
    predictor: Option<Nlms>,
    steps: u32,
    state: usize,
    action: usize,
    entered: [u32; 3],
    scored_from: Totals,
    settles: Time,
    step_ends: Time,
    last_reward: f64,
}

impl Learner {
    /// A learner that starts from `table`. Unless it is `training` or set to learn on line, it acts greedily.
    pub fn new(settings: RlcSettings, table: Arc<QTable>, training: bool) -> Self {
        let exploration = if training {
            Some(settings.exploration.0)
        } else {
            settings.online.then_some(settings.online_exploration.0)
        };
        let state = spaces::state([1, 0, 0]);
        Self {
            settings,
            exploration,
            action: table.greedy(state),
            table,
            predictor: None,
            steps: 0,
            state,
            entered: [0; 3],
            scored_from: Totals::default(),
            settles: Time::NEVER,
            step_ends: Time::NEVER,
            last_reward: 0.0,
        }
    }

    /// The action in force.
    pub fn thresholds(&self) -> Thresholds {
        actions()[self.action]
    }

    pub(super) fn step_ends(&self) -> Time {
        self.step_ends
    }

    /// Counts a call in the region that it enters. Steps pause while no calls come.
    pub(super) fn count(&mut self, agent: &Agent<'_>) {
        self.entered[self.thresholds().region(agent.monitor().load())] += 1;
        if self.step_ends == Time::NEVER {
            self.begin_step(agent);
        } else if self.settles <= agent.now() {
            (self.scored_from, self.settles) = (agent.monitor().totals(), Time::NEVER);
        }
    }

    fn begin_step(&mut self, agent: &Agent<'_>) {
        self.scored_from = agent.monitor().totals();
        let step = self.settings.step_at(agent.monitor().capacity());
        (self.settles, self.step_ends) = (agent.now() + step.mul_f64(UNSCORED), agent.now() + step);
    }

    pub(super) fn end_step(&mut self, agent: &mut Agent<'_>) {
        let entered = std::mem::take(&mut self.entered);
        if entered == [0; 3] {
            self.step_ends = Time::NEVER;
            return;
        }
        let step = agent.monitor().totals().since(&self.scored_from);
        let score = self.settings.score(&step, agent.monitor().capacity());
        self.last_reward =
            self.predictor.get_or_insert_with(|| Nlms::new(PREDICTOR.0, PREDICTOR.1, score)).observe(score);
        self.steps += 1;
        let next_state = spaces::state(entered);
        if self.exploration.is_some() && self.steps > STEPS_TO_SETTLE {
            Arc::make_mut(&mut self.table).update(
                self.state,
                self.action,
                self.last_reward,
                next_state,
                &self.settings,
            );
        }
        let explores = self.exploration.is_some_and(|chance| agent.random().chance(chance));
        let action = if explores { agent.random().below(ACTIONS) } else { self.table.greedy(next_state) };
        if action != self.action {
            let (Thresholds { warning, constraint }, reward) = (actions()[action], self.last_reward);
            let (state, why) = (&state_names()[next_state], if explores { "to explore" } else { "as the best known" });
            agent.note(|| {
                format!("reward {reward:+.2}; in state {state}, take Tw = {warning}, Tc = {constraint} {why}")
            });
        }
        (self.state, self.action) = (next_state, action);
        self.begin_step(agent);
    }

    pub(super) fn show(&self, insight: &mut Insight) {
        insight.learned = Some(Learned::new(self.table.clone()));
        insight.figures.extend([
            ("state", self.state as f64),
            ("action", self.action as f64),
            ("reward", self.last_reward),
        ]);
    }
}
