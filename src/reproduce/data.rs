//! The studies behind a paper, and ways to ask them.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::error::{Error, Result};
use crate::lab::Lab;
use crate::render::{Chart, Series, Style};
use crate::results::timeline::Timeline;
use crate::scenario::{Scenario, keys};
use crate::study::folder::StudyFolder;
use crate::study::plan::Study;
use crate::study::record::Record;
use crate::study::statistics::Sample;

/// A built-in scenario, the changes to it, and what is varied.
pub(super) struct Design {
    pub name: String,
    scenario: &'static str,
    changes: Vec<String>,
    vary: Vec<String>,
    reps: u64,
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
    pub(super) fn study(&self, lab: &Lab, further: &[String]) -> Result<Study> {
        let mut scenario = Scenario::built_in(self.scenario)?;
        scenario.forget("gain");
        let mut axes = self.vary.clone();
        for change in self.changes.iter().chain(further) {
            let (key, value) =
                change.split_once('=').ok_or_else(|| Error::input(format_args!("--set {change}: write KEY=VALUE")))?;
            scenario.set(key, value)?;
            if self.varies_a_table_around(key) {
                axes.retain(|axis| axis.split_once('=').is_none_or(|(earlier, _)| !keys::is_within(earlier, key)));
                axes.push(change.clone());
            }
        }
        Study::new(lab, scenario, &axes, Some(self.reps), &mut |_| ())
    }

    /// Such an axis would undo a change of the key, unless a later axis of one value made it again.
    fn varies_a_table_around(&self, key: &str) -> bool {
        let mut varied = self.vary.iter().filter_map(|axis| axis.split_once('='));
        varied.any(|(table, _)| key != table && keys::is_within(key, table))
    }
}

/// The studies of a paper at one value of each parameter that it omits, by the names of their designs.
pub(crate) struct Batch {
    /// It ends the names of its folders, and is empty at the chosen values.
    pub suffix: String,
    pub studies: Vec<(String, Study)>,
    /// Those whose runs are followed over time.
    pub recorded: Vec<(String, Study)>,
}

/// The timeline of one run.
#[derive(Clone)]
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

/// A study, and what each of its runs gave.
struct Runs<T> {
    study: Study,
    results: Vec<T>,
}

impl<T: Clone> Runs<T> {
    fn replications(&self, point: u64) -> &[T] {
        let reps = self.study.reps as usize;
        &self.results[point as usize * reps..][..reps]
    }

    /// The replications at the point whose first axes have these values.
    fn at(&self, labels: &[impl AsRef<str>]) -> Option<&[T]> {
        let mut point = 0;
        for (which, (axis, label)) in self.study.axes.iter().zip(labels).enumerate() {
            let place = (0..axis.len()).find(|place| axis.label(*place) == label.as_ref())?;
            point += place * self.study.stride(which);
        }
        Some(self.replications(point))
    }

    /// The first `reps` replications of each point, taken from `varied` if that has the point.
    fn overlaid(&self, varied: Option<&Self>, reps: u64) -> Self {
        let mut study = self.study.clone();
        study.reps = study.reps.min(reps);
        let mut results = Vec::new();
        for point in 0..study.points() {
            let twins = varied.and_then(|varied| varied.at(&study.labels(point)));
            results.extend_from_slice(&twins.unwrap_or(self.replications(point))[..study.reps as usize]);
        }
        Self { study, results }
    }
}

/// What a [`Batch`] gave, by the names of its designs.
#[derive(Default)]
pub(crate) struct Data {
    pub(super) suffix: String,
    studies: BTreeMap<String, Runs<Record>>,
    recordings: BTreeMap<String, Runs<Recording>>,
}

impl Data {
    pub fn new(suffix: String) -> Self {
        Self { suffix, ..Self::default() }
    }

    pub fn add(&mut self, name: String, folder: &mut StudyFolder) -> Result<()> {
        let results = (0..folder.study.runs()).map(|run| folder.journal.get(run)).collect::<Result<_>>()?;
        self.studies.insert(name, Runs { study: folder.study.clone(), results });
        Ok(())
    }

    /// `results` are in the order of their runs.
    pub fn add_recorded(&mut self, name: String, study: Study, results: Vec<Recording>) {
        self.recordings.insert(name, Runs { study, results });
    }

    /// The same with `reps` replications at most, and the runs of `varied` in place of its own.
    pub(super) fn overlaid(&self, varied: &Self, reps: u64) -> Self {
        let mut data = Self::new(varied.suffix.clone());
        for (name, runs) in &self.studies {
            data.studies.insert(name.clone(), runs.overlaid(varied.studies.get(name), reps));
        }
        for (name, runs) in &self.recordings {
            data.recordings.insert(name.clone(), runs.overlaid(varied.recordings.get(name), reps));
        }
        data
    }

    pub(super) fn study(&self, name: &str) -> View<'_> {
        View(&self.studies[name])
    }

    /// The replications of one point of a recorded design.
    pub(super) fn recorded(&self, name: &str, point: usize) -> &[Recording] {
        self.recordings[name].replications(point as u64)
    }
}

/// One study.
#[derive(Clone, Copy)]
pub(super) struct View<'a>(&'a Runs<Record>);

impl View<'_> {
    /// The values of an axis.
    pub fn values(&self, axis: usize) -> Vec<String> {
        let axis = &self.0.study.axes[axis];
        (0..axis.len()).map(|place| axis.label(place)).collect()
    }

    /// A metric in one replication, at the point with these values of the axes.
    pub fn at(&self, metric: &str, labels: &[&str], rep: u64) -> f64 {
        self.0.at(labels).and_then(|records| records[rep as usize].get(metric)).unwrap_or(f64::NAN)
    }

    /// A figure over the replications.
    pub fn sample(&self, figure: impl Fn(u64) -> f64) -> Sample {
        (0..self.0.study.reps).map(figure).filter(|value| value.is_finite()).collect()
    }

    /// A figure at each of these loads, which are named for a claim's conditions.
    pub fn by_load<L: AsRef<str>>(&self, loads: &[L], figure: impl Fn(&str, u64) -> f64) -> Vec<(String, Sample)> {
        let at = |load: &str| (format!("load {load}"), self.sample(|rep| figure(load, rep)));
        loads.iter().map(|load| at(load.as_ref())).collect()
    }

    /// A chart over the load. `figure` is given a series' value, a load and a replication.
    pub fn chart(
        &self,
        title: &str,
        unit: &str,
        series: &[(&str, &str)],
        figure: impl Fn(&str, &str, u64) -> f64,
    ) -> Chart {
        let load_axis = self.0.study.axes.iter().position(|axis| axis.key == "traffic.load");
        let loads = load_axis.map(|axis| self.values(axis)).unwrap_or_default();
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
