//! `runs.csv`, `summary.csv` and `differences.csv`, written a point at a time.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::breakdown::{Breakdown, BySubject};
use super::output::Output;
use super::plan::Study;
use super::record::{METRICS, Record};
use super::statistics::Sample;
use crate::error::Result;
use crate::files::cell;
use crate::results::measures;

/// A larger study is too large to plot or print, and only its CSV files are complete.
const MOST_POINTS_KEPT: u64 = 5000;
/// With more values than this, each is compared with the first and not with every other.
const MOST_COMPARED: u64 = 12;

/// The utilities of this many agents at most are plotted and printed.
const MOST_AGENTS_KEPT: usize = 6;

/// The columns that say which run or which point a row is of.
const OF_RUN: [&str; 5] = ["rep", "seed", "fingerprint", "status", "error"];
const OF_POINTS: [&str; 2] = ["versus", "reps"];

/// One of the [`METRICS`], or a measure that a part has recorded.
#[derive(Debug)]
struct Metric {
    column: String,
    measure: Option<String>,
}

impl Metric {
    /// The built-in ones, and then these measures.
    fn all(study: &Study, measures: BTreeSet<String>) -> Arc<[Self]> {
        let mut all: Vec<_> =
            METRICS.iter().map(|(name, _)| Self { column: (*name).to_owned(), measure: None }).collect();
        let mut taken: Vec<_> = all.iter().flat_map(Self::with_interval).collect();
        taken.extend(study.axes.iter().map(|axis| axis.key.clone()));
        taken.extend(OF_RUN.into_iter().chain(OF_POINTS).chain(["version"]).map(str::to_owned));
        for name in measures {
            let metric = Self { column: measures::column(&name, &taken), measure: Some(name) };
            taken.extend(metric.with_interval());
            all.push(metric);
        }
        all.into()
    }

    fn with_interval(&self) -> [String; 2] {
        [self.column.clone(), format!("{}_ci95", self.column)]
    }

    fn read(&self, record: &Record) -> Option<f64> {
        match &self.measure {
            Some(name) => record.measures.get(name).copied(),
            None => record.get(&self.column),
        }
    }
}

/// A sample for each metric, and for the utilities of the first few agents.
#[derive(Debug, Clone)]
pub(crate) struct Samples {
    metrics: Arc<[Metric]>,
    samples: Vec<Sample>,
    pub utilities: Vec<(String, Sample)>,
}

impl Samples {
    fn of(metrics: &Arc<[Metric]>, sample: impl Fn(&Metric) -> Sample, subjects: BySubject) -> Self {
        let utilities = subjects
            .into_iter()
            .filter(|((_, metric), _)| metric == "utility")
            .map(|((name, _), sample)| (name, sample));
        let samples = metrics.iter().map(sample).collect();
        Self { metrics: metrics.clone(), samples, utilities: utilities.take(MOST_AGENTS_KEPT).collect() }
    }

    /// Each metric's column and its sample. The parts' measures come after the [`METRICS`].
    pub fn all(&self) -> impl Iterator<Item = (&str, Sample)> {
        self.metrics.iter().map(|metric| metric.column.as_str()).zip(self.samples.iter().copied())
    }

    pub fn get(&self, column: &str) -> Sample {
        self.all().find(|(name, _)| *name == column).map(|(_, sample)| sample).unwrap_or_default()
    }

    pub fn utility(&self, agent: &str) -> Sample {
        self.utilities.iter().find(|(name, _)| name == agent).map(|(_, sample)| *sample).unwrap_or_default()
    }

    fn cells(&self) -> impl Iterator<Item = String> {
        self.samples.iter().flat_map(|sample| [cell(sample.mean()), cell(sample.interval())])
    }
}

/// One point less another, replication by replication.
pub(crate) struct Difference {
    pub point: u64,
    pub versus: String,
    pub samples: Samples,
}

/// What a study found, as far as it is small enough to keep.
#[derive(Default)]
pub(crate) struct Findings {
    pub points: Vec<Samples>,
    pub differences: Vec<Difference>,
}

/// The axis whose values are compared in pairs: the controller, or else the first that has names for values, or else
/// the first that has more than one value.
pub(super) fn compared_axis(study: &Study) -> Option<usize> {
    let controller = study.axes.iter().position(|axis| ["control.kind", "control"].contains(&axis.key.as_str()));
    controller
        .or_else(|| study.axes.iter().position(|axis| axis.is_nominal()))
        .or_else(|| study.axes.iter().position(|axis| axis.len() > 1))
}

/// `record` gives a run's record by its number.
pub(super) fn write(output: &Output, study: &Study, mut record: impl FnMut(u64) -> Result<Record>) -> Result<Findings> {
    let header = |middle: &[&str], metrics: Vec<String>| -> Vec<String> {
        study
            .axes
            .iter()
            .map(|axis| axis.key.clone())
            .chain(middle.iter().map(|name| (*name).to_owned()))
            .chain(metrics)
            .collect()
    };
    let mut measures = BTreeSet::new();
    for run in 0..study.runs() {
        measures.extend(record(run)?.measures.into_keys());
    }
    let metrics = Metric::all(study, measures);
    let (built_in, own) = metrics.split_at(METRICS.len());
    let name = |metric: &Metric| metric.column.clone();
    let with_intervals = || metrics.iter().flat_map(Metric::with_interval).collect();
    let names = built_in.iter().map(name).chain(["version".to_owned()]).chain(own.iter().map(name));
    let of_runs = header(&OF_RUN, names.collect());
    let mut runs = output.begin_table("runs.csv", of_runs)?;
    let mut summary = output.begin_table("summary.csv", header(&["reps"], with_intervals()))?;
    let mut differences = output.begin_table("differences.csv", header(&OF_POINTS, with_intervals()))?;
    let mut breakdown = Breakdown::create(output, study)?;

    let (mut findings, keeps, compared) =
        (Findings::default(), study.points() <= MOST_POINTS_KEPT, compared_axis(study));
    let mut records_at =
        |point: u64| (0..study.reps).map(|rep| record(point * study.reps + rep)).collect::<Result<Vec<Record>>>();
    for point in 0..study.points() {
        let (labels, records) = (study.labels(point), records_at(point)?);
        let row = |middle: Vec<String>| labels.iter().cloned().chain(middle);
        for record in &records {
            let (status, error) = (
                if record.error.is_some() { "failed" } else { "ok" }.to_owned(),
                record.error.clone().unwrap_or_default(),
            );
            let middle = vec![
                (record.run % study.reps).to_string(),
                study.seed(record.run).to_string(),
                record.fingerprint.clone(),
                status,
                error,
            ];
            let read = |metric: &Metric| cell(metric.read(record));
            let cells = built_in.iter().map(read).chain([record.version().to_owned()]).chain(own.iter().map(read));
            runs.put_row(row(middle).chain(cells))?;
        }
        let samples = Samples::of(
            &metrics,
            |metric| records.iter().filter_map(|record| metric.read(record)).collect(),
            breakdown.add(&labels, &records)?,
        );
        summary.put_row(row(vec![samples.get("offered").count.to_string()]).chain(samples.cells()))?;
        findings.points.extend(keeps.then_some(samples));

        let Some(axis) = compared else { continue };
        let place = study.place(point, axis);
        for earlier in 0..if study.axes[axis].len() <= MOST_COMPARED { place } else { place.min(1) } {
            let (others, versus) =
                (records_at(point - (place - earlier) * study.stride(axis))?, study.axes[axis].label(earlier));
            let samples = Samples::of(
                &metrics,
                |metric| {
                    records
                        .iter()
                        .zip(&others)
                        .filter_map(|(own, other)| Some(metric.read(own)? - metric.read(other)?))
                        .collect()
                },
                breakdown.compare(&labels, &records, &versus, &others)?,
            );
            differences
                .put_row(row(vec![versus.clone(), samples.get("offered").count.to_string()]).chain(samples.cells()))?;
            findings.differences.extend((keeps && earlier == 0).then_some(Difference { point, versus, samples }));
        }
    }
    runs.finish()?;
    summary.finish()?;
    breakdown.finish(compared.is_some())?;
    compared.map_or(Ok(()), |_| differences.finish())?;
    Ok(findings)
}
