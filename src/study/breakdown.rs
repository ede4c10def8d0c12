//! A study's figures by class and by agent. Which there are may differ from point to point, so each has a row and not
//! a column.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::output::{CsvFile, Output};
use super::plan::Study;
use super::record::Record;
use super::statistics::Sample;
use crate::error::Result;
use crate::files::cell;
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
    let agents = summary.agents.iter().flat_map(|agent| {
        [
            (&agent.name, "utility", agent.utility),
            (&agent.name, "payments", agent.payments),
            (&agent.name, "score", agent.score),
        ]
    });
    let measured = |(name, metric, value): (&String, &str, Option<f64>)| {
        Some(Figure(name.clone(), metric.to_owned(), value.filter(|value| value.is_finite())?))
    };
    classes.chain(agents).filter_map(measured).collect()
}

/// A sample for each name and metric.
pub(super) type BySubject = BTreeMap<(String, String), Sample>;

fn by_subject<'a>(figures: impl Iterator<Item = (&'a Figure, f64)>) -> BySubject {
    let mut samples = BySubject::new();
    figures.for_each(|(Figure(name, metric, _), value)| {
        samples.entry((name.clone(), metric.clone())).or_default().add(value)
    });
    samples
}

fn put_samples(file: &mut CsvFile, labels: &[String], samples: &BySubject) -> Result<()> {
    samples.iter().try_for_each(|((name, metric), sample)| {
        let cells =
            [name.clone(), metric.clone(), sample.count.to_string(), cell(sample.mean()), cell(sample.interval())];
        file.put_row(labels.iter().cloned().chain(cells))
    })
}

/// `breakdown-runs.csv`, `breakdown.csv` and `breakdown-differences.csv`.
pub(super) struct Breakdown<'a> {
    runs: CsvFile<'a>,
    means: CsvFile<'a>,
    differences: CsvFile<'a>,
}

impl<'a> Breakdown<'a> {
    pub fn create(output: &'a Output, study: &Study) -> Result<Self> {
        let keys = || study.axes.iter().map(|axis| axis.key.as_str());
        let start =
            |file: &str, columns: &[&'static str]| output.begin_table(file, keys().chain(columns.iter().copied()));
        Ok(Self {
            runs: start("breakdown-runs.csv", &["rep", "name", "metric", "value"])?,
            means: start("breakdown.csv", &["name", "metric", "reps", "mean", "ci95"])?,
            differences: start("breakdown-differences.csv", &["versus", "name", "metric", "reps", "mean", "ci95"])?,
        })
    }

    /// Writes the point that has these labels, from its replications in order.
    pub fn add(&mut self, labels: &[String], records: &[Record]) -> Result<BySubject> {
        for (rep, record) in records.iter().enumerate() {
            for Figure(name, metric, value) in &record.breakdown {
                let cells = [rep.to_string(), name.clone(), metric.clone(), cell(Some(*value))];
                self.runs.put_row(labels.iter().cloned().chain(cells))?;
            }
        }
        let samples = by_subject(records.iter().flat_map(|record| &record.breakdown).map(|figure| (figure, figure.2)));
        put_samples(&mut self.means, labels, &samples).map(|()| samples)
    }

    /// Writes that point less the one called `versus`, replication by replication.
    pub fn compare(
        &mut self,
        labels: &[String],
        records: &[Record],
        versus: &str,
        others: &[Record],
    ) -> Result<BySubject> {
        let differences = records.iter().zip(others).flat_map(|(own, other)| {
            let theirs: BTreeMap<_, _> =
                other.breakdown.iter().map(|Figure(name, metric, value)| ((name, metric), *value)).collect();
            own.breakdown
                .iter()
                .filter_map(move |figure| Some((figure, figure.2 - theirs.get(&(&figure.0, &figure.1))?)))
        });
        let samples = by_subject(differences);
        put_samples(&mut self.differences, &[labels, &[versus.to_owned()]].concat(), &samples).map(|()| samples)
    }

    /// The differences are kept only if any key `is_compared`.
    pub fn finish(self, is_compared: bool) -> Result<()> {
        self.runs.finish()?;
        self.means.finish()?;
        if is_compared { self.differences.finish() } else { Ok(()) }
    }
}
