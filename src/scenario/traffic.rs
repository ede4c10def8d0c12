//! The keys under `traffic`.

use callstorm_agents::Flow;
use callstorm_protocols::Duration;
use callstorm_protocols::quantity::{Fraction, NonNegative};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::import::trace::TraceSettings;

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct TrafficSettings {
    /// The kind of session.
    pub flow: Option<Flow>,
    /// Poisson arrivals at this many times the network's capacity.
    pub load: Option<NonNegative>,
    /// Poisson arrivals at this many a second, over the whole network.
    pub rate: Option<NonNegative>,
    /// Poisson arrivals whose rate changes at given times.
    pub steps: Option<Vec<Step>>,
    /// Arrivals from a call log.
    pub trace: Option<TraceSettings>,
    /// The mean length of a call; lengths are exponential.
    pub holding: Duration,
    /// A session that takes longer is late. By default 10 s for calls, and none for requests.
    pub deadline: Option<Duration>,
    /// In a tandem, the share of calls that go the other way.
    pub reverse: Fraction,
}

impl Default for TrafficSettings {
    fn default() -> Self {
        Self {
            flow: None,
            load: None,
            rate: None,
            steps: None,
            trace: None,
            holding: Duration::from_secs(30),
            deadline: None,
            reverse: Fraction(0.0),
        }
    }
}

/// From a time on, a rate or a load.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Step {
    /// When the step starts.
    pub at: Duration,
    /// Sessions a second.
    pub rate: Option<NonNegative>,
    /// Times the network's capacity.
    pub load: Option<NonNegative>,
}
