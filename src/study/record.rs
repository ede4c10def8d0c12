//! What a study keeps of one run.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::breakdown::{self, Figure};
use super::trial::Evidence;
use crate::error::Result;
use crate::results::Summary;

/// A metric's column, and how to read it from a run.
type Metric = (&'static str, fn(&Summary) -> Option<f64>);

/// The metrics, in the order of their columns. New ones go at the end.
pub(crate) const METRICS: &[Metric] = &[
    ("offered", |run| Some(run.sessions.offered as f64)),
    ("succeeded", |run| Some(run.sessions.succeeded as f64)),
    ("late", |run| Some(run.sessions.late as f64)),
    ("rejected", |run| Some(run.sessions.rejected as f64)),
    ("failed", |run| Some(run.sessions.failed as f64)),
    ("in_flight", |run| Some(run.sessions.in_flight as f64)),
    ("rejected_share", |run| Some(run.sessions.rejected as f64 / run.sessions.offered as f64)),
    ("goodput", |run| Some(run.goodput)),
    ("goodput_normalized", |run| run.goodput_normalized),
    ("delay_mean_s", |run| run.delay_s.mean),
    ("delay_p50_s", |run| run.delay_s.p50),
    ("delay_p95_s", |run| run.delay_s.p95),
    ("delay_p99_s", |run| run.delay_s.p99),
    ("delay_max_s", |run| run.delay_s.max),
    ("retransmissions", |run| Some(run.retransmissions as f64)),
    ("control_messages", |run| Some(run.control_messages as f64)),
    ("fairness", |run| run.fairness),
    ("network_loss", |run| run.network_loss),
    ("gain_delay_mean", |run| run.gain?.delay_mean),
    ("gain_delay_p95", |run| run.gain?.delay_p95),
    ("gain_composite", |run| run.gain?.composite),
    ("agreement_rate", |run| Some(run.negotiation.as_ref()?.agreement_rate)),
    ("rounds_mean", |run| run.negotiation.as_ref()?.rounds_mean),
    ("welfare", |run| Some(run.welfare?.achieved)),
    ("welfare_efficiency", |run| run.welfare?.efficiency),
    ("events", |run| Some(run.events as f64)),
    ("deal_rate", |run| run.negotiation.as_ref()?.deal_rate),
    ("pareto_distance", |run| run.negotiation.as_ref()?.pareto_distance),
    ("nash_distance", |run| run.negotiation.as_ref()?.nash_distance),
];

/// The version of this program. A release that changes any run's result has a new one.
pub(crate) const VERSION: &str = env!("CARGO_PKG_VERSION");
/// The version that wrote none into its records.
const FIRST_VERSION: &str = "0.1.0";

/// One line of a journal.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Record {
    pub run: u64,
    pub fingerprint: String,
    /// Those that were measured.
    pub metrics: BTreeMap<String, f64>,
    /// The mean of each figure that the parts have recorded.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub measures: BTreeMap<String, f64>,
    /// The figures by class and by agent.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub breakdown: Vec<Figure>,
    /// All that it showed, if it is one of a [batch](super::batches).
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub evidence: Option<Box<Evidence>>,
    /// Why the run failed, if it did.
    pub error: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    version: Option<String>,
}

impl Record {
    pub fn new(run: u64, outcome: Result<Summary>) -> Self {
        let version = Some(VERSION.to_owned());
        match outcome {
            Ok(summary) => {
                let measured = METRICS.iter().filter_map(|(name, read)| {
                    Some(((*name).to_owned(), read(&summary).filter(|value| value.is_finite())?))
                });
                let metrics = measured.collect();
                let means = summary.measures.iter().filter_map(|(name, measure)| Some((name.clone(), measure.mean?)));
                let measures = means.filter(|(_, mean)| mean.is_finite()).collect();
                let breakdown = breakdown::figures(&summary);
                Self { run, metrics, measures, breakdown, fingerprint: summary.fingerprint, version, ..Self::default() }
            }
            Err(error) => Self { run, error: Some(error.to_string()), version, ..Self::default() },
        }
    }

    /// The record of one run of a batch.
    pub fn of_trial(run: u64, outcome: Result<Evidence>) -> Self {
        match outcome {
            Ok(evidence) => {
                Self { run, evidence: Some(Box::new(evidence)), version: Some(VERSION.to_owned()), ..Self::default() }
            }
            Err(error) => Self::new(run, Err(error)),
        }
    }

    /// The version of Callstorm that made the run.
    pub fn version(&self) -> &str {
        self.version.as_deref().unwrap_or(FIRST_VERSION)
    }

    pub fn get(&self, metric: &str) -> Option<f64> {
        self.metrics.get(metric).copied()
    }
}
