//! `ccm` and `iccm`, after Pettersson and Arvidsson: predict how long a session would take, and annihilate it where
//! it enters if it is not worth starting.
//!
//! The paper's predictor is defined elsewhere, in a text that we have not seen. Ours is a moving average of the round
//! trips to each destination, which decays towards the empty network's while no samples come.

use std::borrow::Cow;
use std::collections::BTreeMap;

use callstorm_protocols::quantity::{Fraction, NonNegative, Period};
use callstorm_protocols::{AgentId, Time};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::control::{Agent, Arrival, Controller, Insight, Leg, Observation, Verdict};
use crate::plan::Loss;

/// The table of the paper's set 1, for a class that has none.
const DEFAULT_LOSS: Loss = Loss { succeeded: NonNegative(1.0), rejected: NonNegative(10.0), late: NonNegative(100.0) };
/// The weight of one session's error in a measured sigma.
const ERROR_SMOOTHING: f64 = 0.02;
/// Beyond this many, the oldest predictions are of sessions that were lost.
const MOST_PREDICTIONS: usize = 100_000;

/// The table `control.ccm`.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct CcmSettings {
    /// The weight of a new round trip in the prediction.
    pub smoothing: Fraction,
    /// The time constant with which the prediction falls back to the empty network's.
    pub ageing: Period,
}

impl Default for CcmSettings {
    fn default() -> Self {
        Self { smoothing: Fraction(0.1), ageing: Period::from_millis(1000) }
    }
}

/// The table `control.iccm`.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct IccmSettings {
    /// The deviation of the prediction as a share of the deadline, or "measured".
    pub sigma: Sigma,
    /// The weight of a new round trip in the prediction.
    pub smoothing: Fraction,
    /// The time constant with which the prediction falls back to the empty network's.
    pub ageing: Period,
}

impl Default for IccmSettings {
    fn default() -> Self {
        let CcmSettings { smoothing, ageing } = CcmSettings::default();
        Self { sigma: Sigma::Fixed(0.85), smoothing, ageing }
    }
}

/// σ / T_max.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Sigma {
    /// Given.
    Fixed(f64),
    /// The root mean square of the agent's own recent errors.
    Measured,
}

impl Serialize for Sigma {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Fixed(sigma) => serializer.serialize_f64(*sigma),
            Self::Measured => serializer.serialize_str("measured"),
        }
    }
}

impl<'de> Deserialize<'de> for Sigma {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = serde_json::Value::deserialize(deserializer)?;
        let fixed = value.as_f64().filter(|sigma| (0.0..=1e3).contains(sigma)).map(Self::Fixed);
        fixed
            .or((value == "measured").then_some(Self::Measured))
            .ok_or_else(|| de::Error::custom("expected a number from 0 to 1000, or \"measured\""))
    }
}

impl schemars::JsonSchema for Sigma {
    fn schema_name() -> Cow<'static, str> {
        "Sigma".into()
    }

    fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
        schemars::json_schema!({ "anyOf": [{ "type": "number", "minimum": 0 }, { "const": "measured" }] })
    }
}

/// Equation 7: the probability of being late, from T_est / T_max and σ / T_max.
fn chance_of_lateness(estimate: f64, sigma: f64) -> f64 {
    if sigma > 0.0 { (0.5 + (estimate - 1.0) / (2.0 * sigma)).clamp(0.0, 1.0) } else { f64::from(estimate > 1.0) }
}

/// Equations 14 and 15: annihilating has the lower Bayes loss.
fn annihilation_pays(late: f64, loss: Loss) -> bool {
    loss.rejected.0 < loss.succeeded.0 * (1.0 - late) + loss.late.0 * late
}

/// Either mechanism at one agent.
#[derive(Debug)]
pub struct Annihilation {
    predictor: CcmSettings,
    /// `None` for `ccm`, which compares T_est with T_max and no more.
    sigma: Option<Sigma>,
    /// For each destination, the seconds above the empty network's round trip, and when they were last sampled.
    excess: FxHashMap<AgentId, (f64, Time)>,
    /// For each open session, T_est and T_max in seconds.
    predictions: BTreeMap<u64, (f64, f64)>,
    mean_square_error: f64,
}

impl Annihilation {
    /// `ccm`.
    pub fn by_deadline(predictor: CcmSettings) -> Self {
        Self {
            predictor,
            sigma: None,
            excess: FxHashMap::default(),
            predictions: BTreeMap::new(),
            mean_square_error: 0.0,
        }
    }

    /// `iccm`.
    pub fn by_loss(IccmSettings { sigma, smoothing, ageing }: IccmSettings) -> Self {
        Self { sigma: Some(sigma), ..Self::by_deadline(CcmSettings { smoothing, ageing }) }
    }

    fn excess(&self, destination: AgentId, now: Time) -> f64 {
        let decayed = |&(excess, sampled): &(f64, Time)| {
            excess * libm::exp(-(now - sampled).as_secs_f64() / self.predictor.ageing.0.as_secs_f64())
        };
        self.excess.get(&destination).map_or(0.0, decayed)
    }

    /// Equation 1.
    fn estimate(&self, legs: &[Leg], now: Time) -> f64 {
        legs.iter().map(|leg| leg.empty.as_secs_f64() + self.excess(leg.destination, now)).sum()
    }

    fn sigma(&self) -> Option<f64> {
        self.sigma.map(|sigma| if let Sigma::Fixed(sigma) = sigma { sigma } else { self.mean_square_error.sqrt() })
    }
}

impl Controller for Annihilation {
    fn admit(&mut self, arrival: &Arrival<'_>, agent: &mut Agent<'_>) -> Verdict {
        let Some(deadline) = arrival.class.deadline.filter(|_| arrival.upstream.is_none()) else {
            return Verdict::Admit;
        };
        let (estimate, deadline) = (self.estimate(arrival.legs, agent.now()), deadline.as_secs_f64().max(1e-9));
        let annihilates = match self.sigma() {
            None => estimate > deadline,
            Some(sigma) => annihilation_pays(
                chance_of_lateness(estimate / deadline, sigma),
                arrival.class.loss.unwrap_or(DEFAULT_LOSS),
            ),
        };
        if !annihilates && self.sigma == Some(Sigma::Measured) {
            if self.predictions.len() == MOST_PREDICTIONS {
                self.predictions.pop_first();
            }
            self.predictions.insert(arrival.session, (estimate, deadline));
        }
        Verdict::admit_if(!annihilates)
    }

    fn observe(&mut self, observation: &Observation<'_>, agent: &mut Agent<'_>) {
        match *observation {
            Observation::FirstResponse { .. } => {}
            Observation::RoundTrip { leg, delay } => {
                let (old, sample) =
                    (self.excess(leg.destination, agent.now()), delay.as_secs_f64() - leg.empty.as_secs_f64());
                self.excess.insert(leg.destination, (old + self.predictor.smoothing.0 * (sample - old), agent.now()));
            }
            Observation::Ended { session, delay, .. } => {
                if let (Some((estimate, deadline)), Some(delay)) = (self.predictions.remove(&session), delay) {
                    // An error beyond the deadline itself says no more than that the prediction was useless. Uncapped, a few
                    // would raise sigma until every session is annihilated and none is left to lower it.
                    let error = ((delay.as_secs_f64() - estimate) / deadline).clamp(-1.0, 1.0);
                    self.mean_square_error += ERROR_SMOOTHING * (error * error - self.mean_square_error);
                }
            }
        }
    }

    fn insight(&self, _: Time) -> Insight {
        Insight { figures: Vec::from_iter(self.sigma().map(|sigma| ("sigma", sigma))), ..Insight::default() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bayes_rule_fires_where_the_loss_table_says() {
        // It fires at p = (b - b12) / (b22 - b12), which is 1/11 for set 1 and 1/6 for set 2.
        let set_2 = Loss { succeeded: NonNegative(1.0), rejected: NonNegative(5.0), late: NonNegative(25.0) };
        for (loss, p) in [(DEFAULT_LOSS, 1.0 / 11.0), (set_2, 1.0 / 6.0)] {
            let threshold = 1.0 + (p - 0.5) * 2.0 * 0.85;
            let fires = |estimate| annihilation_pays(chance_of_lateness(estimate, 0.85), loss);
            assert!(!fires(threshold - 1e-6) && fires(threshold + 1e-6));
        }
    }
}
