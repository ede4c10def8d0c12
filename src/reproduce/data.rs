//! The studies behind a paper, and ways to ask them.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::error::{Error, Result};
use crate::lab::Lab;
use crate::render::{Chart, Series, Style};
use crate::results::timeline::Timeline;
use crate::scenario::Scenario;
use crate::study::folder::StudyFolder;
use crate::study::plan::Study;
use crate::study::record::Record;
use crate::study::statistics::Sample;

/// A built-in scenario, the changes to it, and what is varied.
pub(crate) struct Design {
    pub name: String,
    pub(super) scenario: &'static str,
    pub(super) changes: Vec<String>,
    pub(super) vary: Vec<String>,
    pub(super) reps: u64,
}

impl Design {
    /// `changes` are `KEY=VALUE` parted by spaces.
    pub(super) fn new(name: &str, scenario: &'static str, changes: &str, vary: &[&str], reps: u64) -> Self {
        let (changes, vary) = (
            changes.split_whitespace().map(str::to_owned).collect(),
            vary.iter().map(|axis| (*axis).to_owned()).collect(),
        );
        Self { name: name.to_owned(), scenario, changes, vary, reps }
    }

    /// `further` changes come after its own.
    pub fn study(&self, lab: &Lab, further: &[String]) -> Result<Study> {
        let mut scenario = Scenario::built_in(self.scenario)?;
        scenario.forget("gain");
        for change in self.changes.iter().chain(further) {
            let (key, value) =
                change.split_once('=').ok_or_else(|| Error::input(format_args!("--set {change}: write KEY=VALUE")))?;
            scenario.set(key, value)?;
        }
        Study::new(lab, scenario, &self.vary, Some(self.reps), &mut |_| ())
    }
}

/// The timeline of one run.
pub(crate) struct Recording(Timeline);

impl Recording {
    pub fn of(lab: &Lab, study: &Study, run: u64) -> Result<Self> {
        Ok(Self(lab.start(&study.scenario_of(run)?)?.finish()?.timeline))
    }

    /// Time and one column.
    pub(super) fn column(&self, name: &str) -> impl Iterator<Item = (f64, f64)> {
        self.0.rows().iter().map(|row| row[0]).zip(self.0.column(name).unwrap_or_default())
    }

    /// The mean of a column over the rows that start within `span` seconds.
    pub(super) fn mean(&self, name: &str, span: Range<f64>) -> f64 {
        self.column(name)
            .filter(|(time, _)| span.contains(time))
            .map(|(_, value)| value)
            .filter(|value| value.is_finite())
            .collect::<Sample>()
            .mean()
            .unwrap_or(f64::NAN)
    }
}

/// A paper's studies and recordings, by the names of their designs.
#[derive(Default)]
pub(crate) struct Data {
    studies: BTreeMap<String, (Study, Vec<Record>)>,
    /// In the order of their runs.
    pub recordings: BTreeMap<String, (Study, Vec<Recording>)>,
}

impl Data {
    pub fn add(&mut self, name: String, folder: &mut StudyFolder) -> Result<()> {
        let records = (0..folder.study.runs()).map(|run| folder.journal.get(run)).collect::<Result<_>>()?;
        self.studies.insert(name, (folder.study.clone(), records));
        Ok(())
    }

    pub(super) fn study(&self, name: &str) -> View<'_> {
        let (study, records) = &self.studies[name];
        View { study, records }
    }

    /// The replications of one point of a recorded design.
    pub(super) fn recorded(&self, name: &str, point: usize) -> &[Recording] {
        let (study, recordings) = &self.recordings[name];
        &recordings[point * study.reps as usize..][..study.reps as usize]
    }
}

/// One study.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    study: &'a Study,
    records: &'a [Record],
}

impl View<'_> {
    /// The values of an axis.
    pub fn values(&self, axis: usize) -> Vec<String> {
        (0..self.study.axes[axis].len()).map(|place| self.study.axes[axis].label(place)).collect()
    }

    /// A metric in one replication, at the point with these values of the axes.
    pub fn at(&self, metric: &str, labels: &[&str], rep: u64) -> f64 {
        let place = |axis: usize| {
            Some(self.values(axis).iter().position(|value| value == labels[axis])? as u64 * self.study.stride(axis))
        };
        let point: Option<u64> = (0..labels.len()).map(place).sum();
        point.and_then(|point| self.records[(point * self.study.reps + rep) as usize].get(metric)).unwrap_or(f64::NAN)
    }

    /// A figure over the replications.
    pub fn sample(&self, figure: impl Fn(u64) -> f64) -> Sample {
        (0..self.study.reps).map(figure).filter(|value| value.is_finite()).collect()
    }

    /// A figure at each of these loads, which are named for a claim's conditions.
    pub fn by_load<L: AsRef<str>>(&self, loads: &[L], figure: impl Fn(&str, u64) -> f64) -> Vec<(String, Sample)> {
        let at = |load: &str| (format!("load {load}"), self.sample(|rep| figure(load, rep)));
        loads.iter().map(|load| at(load.as_ref())).collect()
    }

    /// A chart over the last axis, which is the load. `figure` is given a series' value, a load and a replication.
    pub fn chart(
        &self,
        title: &str,
        unit: &str,
        series: &[(&str, &str)],
        figure: impl Fn(&str, &str, u64) -> f64,
    ) -> Chart {
        let loads = self.values(self.study.axes.len() - 1);
        let line = |(name, value): &(&str, &str)| {
            let point =
                |load: &String| self.sample(|rep| figure(value, load, rep)).point(load.parse().unwrap_or(f64::NAN));
            Series::new(name, Style::Markers, loads.iter().map(point))
        };
        series.iter().map(line).fold(Chart::new(title, "offered load (times capacity)", unit), Chart::with)
    }
}

pub(super) fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().collect::<Sample>().mean().unwrap_or(f64::NAN)
}

/// `KEY=` and the values of named settings.
pub(super) fn axis(key: &str, named: &[(&str, &str)]) -> String {
    format!("{key}={}", named.iter().map(|(_, value)| *value).collect::<Vec<_>>().join(","))
}
