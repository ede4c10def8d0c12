//! Events to inject into a run.

use serde_json::{Value, json};

/// Something that can be done to a run. These are the actions of a scenario's `[[event]]`, and an agent is named as
/// there. Names and numbers are checked by [`Run::inject`](crate::Run::inject).
#[derive(Debug, Clone, PartialEq)]
pub struct Event(pub(crate) Value);

/// JSON has no infinity and no NaN. As text they are refused, and not taken for a missing key.
fn number(value: f64) -> Value {
    if value.is_finite() { value.into() } else { value.to_string().into() }
}

impl Event {
    /// An agent loses its queue and its state, and hears nothing more.
    pub fn crash(agent: &str) -> Self {
        Self(json!({ "action": "crash", "agent": agent }))
    }

    /// It starts afresh.
    pub fn recover(agent: &str) -> Self {
        Self(json!({ "action": "recover", "agent": agent }))
    }

    /// Its work takes `factor` times as long as usual, so a factor of 1 restores it.
    pub fn slow(agent: &str, factor: f64) -> Self {
        Self(json!({ "action": "slow", "agent": agent, "factor": number(factor) }))
    }

    /// The link between two agents loses everything.
    pub fn cut(one: &str, other: &str) -> Self {
        Self(json!({ "action": "cut", "link": [one, other] }))
    }

    /// It works again.
    pub fn repair(one: &str, other: &str) -> Self {
        Self(json!({ "action": "repair", "link": [one, other] }))
    }

    /// Poisson arrivals come at this many times the network's capacity.
    pub fn load(load: f64) -> Self {
        Self(json!({ "action": "load", "load": number(load) }))
    }

    /// Poisson arrivals come at this many a second.
    pub fn rate(rate: f64) -> Self {
        Self(json!({ "action": "load", "rate": number(rate) }))
    }
}
