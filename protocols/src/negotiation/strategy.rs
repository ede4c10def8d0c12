//! How an agent plays, within the rules of whatever protocol is spoken.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Demand;
use crate::quantity::Positive;
use crate::{AgentId, Duration, Time};

/// An agent's choices in a negotiation. Every method has a cooperative default, so a strategy states only where it
/// differs. An answer outside its range is a violation, which ends the run and names the agent and the rule.
pub trait Strategy {
    /// What it tells `partner` that it needs, given the truth. Rates and worths must be finite and not negative.
    fn declare(&mut self, _partner: AgentId, need: Demand) -> Demand {
        need
    }

    /// The share, from 0 to 1, of a request from `partner` that it agrees to. At 0 it refuses to take part.
    /// Protocols that deal in quotas take anything above 0 for a yes.
    fn willingness(&mut self, _partner: AgentId, _now: Time) -> f64 {
        1.0
    }

    /// The share, from 0 to 1, of its best outcome that it holds out for when a share `progress` of the rounds has
    /// passed. It may not rise as they pass.
    fn aspiration(&mut self, progress: f64) -> f64 {
        1.0 - progress
    }

    /// The share, from 0 to 1, of the shedding promised to `partner` that it really does.
    fn compliance(&mut self, _partner: AgentId, _now: Time) -> f64 {
        1.0
    }

    /// `partner` has let it down: an upstream sent more than it should have, or a downstream rejected calls that were
    /// within their deal.
    fn let_down(&mut self, _partner: AgentId, _now: Time) {}

    /// Whether it rejects what the upstream `partner` sends beyond its due, instead of letting everyone suffer.
    fn polices(&mut self, _partner: AgentId, _now: Time) -> bool {
        false
    }
}

/// Tells the truth and keeps its word. It concedes by the time-dependent tactic of Faratin, Sierra and Jennings with
/// this β: Boulware below 1, linear at 1, and conceder above.
#[derive(Debug, Clone, Copy)]
pub struct Cooperative(pub f64);

impl Strategy for Cooperative {
    fn aspiration(&mut self, progress: f64) -> f64 {
        1.0 - libm::pow(progress, 1.0 / self.0)
    }
}

/// Agrees to nothing.
#[derive(Debug)]
pub struct Selfish;

impl Strategy for Selfish {
    fn willingness(&mut self, _: AgentId, _: Time) -> f64 {
        0.0
    }
}

/// The table `strategy.overstating`.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Overstating {
    /// It declares this many times its calls, and this many times their worth.
    pub factor: Positive,
}

impl Default for Overstating {
    fn default() -> Self {
        Self { factor: Positive(2.0) }
    }
}

impl Strategy for Overstating {
    fn declare(&mut self, _: AgentId, need: Demand) -> Demand {
        need.scaled(self.factor.0, self.factor.0)
    }
}

/// Agrees, and does not comply.
#[derive(Debug)]
pub struct Defecting;

impl Strategy for Defecting {
    fn compliance(&mut self, _: AgentId, _: Time) -> f64 {
        0.0
    }
}

/// The table `strategy.reciprocating`.
#[derive(Debug, Clone, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Reciprocating {
    /// How long it neither helps nor obeys a partner that let it down, and polices one that is upstream.
    pub grudge: Duration,
    #[serde(skip)]
    forgiven_at: BTreeMap<AgentId, Time>,
}

impl Default for Reciprocating {
    fn default() -> Self {
        Self { grudge: Duration::from_secs(2), forgiven_at: BTreeMap::new() }
    }
}

impl Strategy for Reciprocating {
    fn willingness(&mut self, partner: AgentId, now: Time) -> f64 {
        f64::from(!self.polices(partner, now))
    }

    fn compliance(&mut self, partner: AgentId, now: Time) -> f64 {
        self.willingness(partner, now)
    }

    fn let_down(&mut self, partner: AgentId, now: Time) {
        self.forgiven_at.insert(partner, now + self.grudge);
    }

    fn polices(&mut self, partner: AgentId, now: Time) -> bool {
        self.forgiven_at.get(&partner).is_some_and(|forgiven| now < *forgiven)
    }
}
