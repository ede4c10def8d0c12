//! Strategies that look at no offer: they differ in what they declare, how fast they concede and whether they keep their word.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::negotiation::{Demand, Strategy};
use crate::quantity::{NonNegative, Positive};
use crate::{AgentId, Duration, Rate, Time};

/// Tells the truth and keeps its word. It concedes by the time-dependent tactic of Faratin, Sierra and Jennings with
/// this β: Boulware below 1, linear at 1, and conceder above.
#[derive(Debug, Clone, Copy)]
pub struct Cooperative(pub f64);

impl Strategy for Cooperative {
    fn aspiration(&mut self, progress: f64) -> f64 {
        1.0 - libm::pow(progress, 1.0 / self.0)
    }
}

/// The table `strategy.time-dependent`.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct TimeDependentSettings {
    /// When a share t of the rounds has passed, it holds out for 1 - t^(1/beta) of its best.
    pub beta: Positive,
}

impl Default for TimeDependentSettings {
    fn default() -> Self {
        Self { beta: Positive(0.5) }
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

/// The table `strategy.shading`.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Shading {
    /// It declares its calls truly, and this many times their worth.
    pub factor: Positive,
}

impl Default for Shading {
    fn default() -> Self {
        Self { factor: Positive(0.7) }
    }
}

impl Strategy for Shading {
    fn declare(&mut self, _: AgentId, need: Demand) -> Demand {
        need.scaled(1.0, self.factor.0)
    }
}

/// The table `strategy.misreporting`.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Misreporting {
    /// As a server, it declares this many times the room that it has.
    pub factor: NonNegative,
}

impl Default for Misreporting {
    fn default() -> Self {
        Self { factor: NonNegative(2.0) }
    }
}

impl Strategy for Misreporting {
    fn declare_room(&mut self, room: Rate, _: Time) -> Rate {
        room * self.factor.0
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
