//! The table `control.pool`.

use callstorm_interface::settings::{Count, NonNegative, Period, Positive};
use serde::{Deserialize, Serialize};

const SELF_ORGANISED: &str = "self-organised";
const RANDOM: &str = "random";

/// The table `control.pool`.
#[derive(Debug, Clone, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct PoolSettings {
    /// The most members of a holon. At 1 every server stays alone.
    pub size: Count,
    /// The levels of holons. At 1 no holon is a member of another.
    pub levels: Count,
    /// How holons form: self-organised (by self-interest), random, or any other rule of formation by its name.
    pub formation: String,
    /// How a holon's gain is shared among its members.
    pub payment: Payment,
    /// How a holon chooses its head.
    pub vote: Vote,
    /// What a server gains when another serves one of its calls.
    pub worth: Positive,
    /// What it costs a server to serve another's call.
    pub cost: NonNegative,
    /// How far back an agent looks when it weighs one holon against another.
    pub memory: Period,
    /// The time between a member's reports of its need or its room.
    pub period: Period,
    /// The time between a head's heartbeats.
    pub heartbeat: Period,
}

impl Default for PoolSettings {
    fn default() -> Self {
        Self {
            size: Count(4),
            levels: Count(3),
            formation: SELF_ORGANISED.to_owned(),
            payment: Payment::Market,
            vote: Vote::Plurality,
            // Handing a call over is a seventh of the work of serving it, so the gain is less than a whole call.
            worth: Positive(0.8),
            cost: NonNegative(0.1),
            memory: Period::from_millis(60_000),
            period: Period::from_millis(100),
            heartbeat: Period::from_millis(200),
        }
    }
}

impl PoolSettings {
    /// The limit of `size`.
    pub const LARGEST_SIZE: u32 = 64;
    /// The limit of `levels`.
    pub const MOST_LEVELS: u32 = 8;

    /// Whether a server can have company.
    pub fn has_holons(&self) -> bool {
        self.size.0 > 1
    }

    /// Whether its holons form by one of its own two rules.
    pub fn has_own_formation(&self) -> bool {
        self.formation == SELF_ORGANISED || self.forms_at_random()
    }

    /// The gain from one call that a server serves for another.
    pub(super) fn gain(&self) -> f64 {
        self.worth.0 - self.cost.0
    }

    pub(super) fn forms_at_random(&self) -> bool {
        self.formation == RANDOM
    }
}

/// How a holon's gain is shared among its members.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Payment {
    /// A call is paid at its worth while room is scarce, and at its cost while room is plentiful.
    Market,
    /// Every member gets the same.
    Equal,
    /// Every member gets what it adds to the gain, on average over all the orders in which the members could have joined.
    Shapley,
}

/// How ballots are counted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Vote {
    /// A candidate gets a point for every first place.
    Plurality,
    /// A candidate gets a point for every other that a ballot puts below it.
    Borda,
}
