//! A study's figures by class and by agent. Which there are may differ from point to point, so each has a row and not
//! a column.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::plan::Study;
use super::record::Record;
use super::statistics::Sample;
use crate::error::Result;
use crate::files::{PendingFile, cell};
use crate::results::Summary;

/// One figure of one run: the name of a class or an agent, the metric and its value.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Figure(String, String, f64);

/// Those that were measured in a run.
pub(super) fn figures(summary: &Summary) -> Vec<Figure> {
    let classes = summary.classes.iter().flat_map(|class| {
        let sessions = class.sessions;
        [
            ("offered", Some(sessions.offered as f64)),
            ("succeeded", Some(sessions.succeeded as f64)),
            ("late", Some(sessions.late as f64)),
            ("rejected", Some(sessions.rejected as f64)),
            ("failed", Some(sessions.failed as f64)),
            ("delay_mean_s", class.delay_mean_s),
            ("network_loss", class.network_loss),
        ]
        .map(|(metric, value)| (&class.name, metric, value))
    });
    let agents = summary.agents.iter().map(|agent| (&agent.name, "utility", agent.utility));
    let measured = |(name, metric, value): (&String, &str, Option<f64>)| {
        Some(Figure(name.clone(), metric.to_owned(), value.filter(|value| value.is_finite())?))
    };
    classes.chain(agents).filter_map(measured).collect()
}

/// `breakdown-runs.csv` and `breakdown.csv`.
pub(super) struct Breakdown {
    runs: PendingFile,
    means: PendingFile,
}

impl Breakdown {
    pub fn create(folder: &Path, study: &Study) -> Result<Self> {
        let start = |file: &str, columns: &[&str]| -> Result<PendingFile> {
            let mut pending = PendingFile::create(&folder.join(file))?;
            pending.put_row(study.axes.iter().map(|axis| axis.key.as_str()).chain(columns.iter().copied()))?;
            Ok(pending)
        };
        Ok(Self {
            runs: start("breakdown-runs.csv", &["rep", "name", "metric", "value"])?,
            means: start("breakdown.csv", &["name", "metric", "reps", "mean", "ci95"])?,
        })
    }

    /// Writes the point that has these labels, from its replications in order.
    pub fn add(&mut self, labels: &[String], records: &[Record]) -> Result<()> {
        let mut values: BTreeMap<(&String, &String), Vec<f64>> = BTreeMap::new();
        for (rep, record) in records.iter().enumerate() {
            for Figure(name, metric, value) in &record.breakdown {
                let cells = [rep.to_string(), name.clone(), metric.clone(), cell(Some(*value))];
                self.runs.put_row(labels.iter().cloned().chain(cells))?;
                values.entry((name, metric)).or_default().push(*value);
            }
        }
        for ((name, metric), values) in values {
            let sample: Sample = values.into_iter().collect();
            let cells =
                [name.clone(), metric.clone(), sample.count.to_string(), cell(sample.mean()), cell(sample.interval())];
            self.means.put_row(labels.iter().cloned().chain(cells))?;
        }
        Ok(())
    }

    pub fn finish(self) -> Result<()> {
        self.runs.finish()?;
        self.means.finish()
    }
}
