//! The keys under `event` and `faults`.

use callstorm_protocols::Duration;
use callstorm_protocols::quantity::{NonNegative, Period, Positive};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Verb {
    /// An agent loses its queue and its state, and hears nothing more.
    Crash,
    /// It starts afresh.
    Recover,
    /// Its work takes `factor` times as long.
    Slow,
    /// It works at its usual speed again.
    Restore,
    /// A link loses everything.
    Cut,
    /// It works again.
    Repair,
    /// Poisson arrivals take a new rate or load.
    Load,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct EventSettings {
    /// When. By default at the start.
    #[serde(default)]
    pub at: Duration,
    /// What.
    pub action: Verb,
    /// For crash, recover, slow and restore: an agent, or a domain for its S-CSCF.
    pub agent: Option<String>,
    /// For cut and repair: the two ends.
    pub link: Option<[String; 2]>,
    /// For slow. By default 2.
    pub factor: Option<Positive>,
    /// For load: sessions a second.
    pub rate: Option<NonNegative>,
    /// For load: times the network's capacity.
    pub load: Option<NonNegative>,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct FaultSettings {
    /// The mean time between two faults, anywhere in the network.
    pub every: Period,
    /// The mean length of one.
    pub lasting: Period,
    /// No fault begins earlier.
    pub from: Duration,
    /// Every fault is over by then. By default the end of the run.
    pub until: Option<Duration>,
}

impl Default for FaultSettings {
    fn default() -> Self {
        Self {
            every: Period::from_millis(10_000),
            lasting: Period::from_millis(3000),
            from: Duration::ZERO,
            until: None,
        }
    }
}
