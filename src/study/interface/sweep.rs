//! [`Lab::sweep`].

use std::collections::{BTreeMap, BTreeSet};
use std::num::NonZeroUsize;
use std::path::Path;

use super::options::check_count;
use super::{Estimate, StudyOptions, StudyReport};
use crate::error::{Error, Result};
use crate::lab::Lab;
use crate::render::count;
use crate::scenario::Scenario;
use crate::study::folder::{StudyFolder, complete_here};
use crate::study::output::Output;
use crate::study::plan::{MOST_RUNS, Study};
use crate::study::record::VERSION;
use crate::study::tables::{self, Findings, Samples};
use crate::study::{pool, report, slurm};

const DEFAULT_TASKS: u64 = 200;
const MOST_TASKS: u64 = 1_000_000;

/// Runs a scenario at every combination of some keys' values, each on several seeds.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Sweep {
    /// Its table `study` may hold keys to vary.
    pub scenario: Scenario,
    /// More keys to vary. Each comes with its values, as a list such as `oc,auto` or a range such as `1:3:0.5`.
    pub vary: Vec<(String, String)>,
    /// The seeds at each point. By default the scenario's `study.reps`, or 5.
    pub reps: Option<u64>,
    /// Has a cluster do the runs. The study then needs a folder that the nodes can see.
    pub slurm: Option<Slurm>,
}

impl Sweep {
    /// The sweep that the scenario describes.
    pub fn new(scenario: Scenario) -> Self {
        Self { scenario, vary: Vec::new(), reps: None, slurm: None }
    }
}

/// A Slurm job array. Its tasks start this program again, which must then pass its arguments to [`Lab::main`].
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Slurm {
    /// The most tasks in the array. By default 200.
    pub tasks: Option<u64>,
    /// Options for `sbatch`, such as `--partition=short`.
    pub options: Vec<String>,
}

impl Slurm {
    pub(in crate::study) fn most_tasks(&self) -> u64 {
        self.tasks.unwrap_or(DEFAULT_TASKS)
    }

    pub(super) fn check(&self, options: &StudyOptions) -> Result<()> {
        check_count("--tasks", self.tasks, MOST_TASKS)?;
        options
            .out
            .as_ref()
            .map(drop)
            .ok_or_else(|| Error::input("slurm needs out, a folder that the cluster's nodes can see"))
    }
}

/// One combination of values in a sweep.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SweepPoint {
    /// The value of each key that is varied.
    pub values: BTreeMap<String, String>,
    /// What was measured, by its column in `summary.csv`.
    pub metrics: BTreeMap<String, Estimate>,
}

type SweepReport = StudyReport<Vec<SweepPoint>>;

fn conclude(study: &Study, findings: &Findings, failure: Option<Error>, output: Output) -> SweepReport {
    let point = |(point, samples): (u64, &Samples)| {
        let measured = samples.all().filter(|(_, sample)| sample.count > 0);
        SweepPoint {
            values: study.axes.iter().map(|axis| axis.key.clone()).zip(study.labels(point)).collect(),
            metrics: measured.map(|(name, sample)| (name.to_owned(), Estimate::of(sample))).collect(),
        }
    };
    let figures = (0..).zip(&findings.points).map(point).collect();
    StudyReport { figures, text: report::plain(study, findings), failure, output }
}

fn announce(study: &Study, done: u64, options: &StudyOptions) {
    let resumed = if done > 0 { format!(", of which {} are done", count(done)) } else { String::new() };
    let [runs, points, reps] = [study.runs(), study.points(), study.reps].map(count);
    options.listener().note(&format!("{runs} runs: {points} point(s) with {reps} replication(s){resumed}"));
}

/// A sweep that is being carried out.
struct Sweeper<'a> {
    lab: &'a Lab,
    options: &'a StudyOptions<'a>,
    jobs: NonZeroUsize,
}

impl Sweeper<'_> {
    fn in_memory(&self, study: &Study) -> Result<SweepReport> {
        announce(study, 0, self.options);
        let lab = self.lab;
        let runs = Vec::from_iter(0..study.runs());
        let records =
            pool::map(lab, &runs, self.jobs, |run| study.perform(lab, *run), &self.options.counter(study.runs()))?;
        let output = Output::new(None);
        let findings = tables::write(&output, study, |run| Ok(records[run as usize].clone()))?;
        report::write(&output, study, &findings, &BTreeSet::from([VERSION.to_owned()]))?;
        let errors: Vec<&String> = records.iter().filter_map(|record| record.error.as_ref()).collect();
        let failure = errors.first().map(|first| study.failure(errors.len(), Path::new("runs.csv"), first));
        Ok(conclude(study, &findings, failure, output))
    }

    fn in_folder(&self, study: Study, path: &Path, cluster: Option<&Slurm>) -> Result<SweepReport> {
        let listener = self.options.listener();
        let mut folder = StudyFolder::claim(path, study)?;
        let done = folder.journal.done();
        let left = folder.study.runs().saturating_sub(done);
        announce(&folder.study, done, self.options);
        folder.mixed_versions().iter().for_each(|warning| listener.warn(warning));
        match cluster {
            Some(cluster) => {
                let recorded = |runs: u64| listener.advance(runs.saturating_sub(done), left);
                let (tasks, options) = (cluster.most_tasks(), &cluster.options);
                slurm::complete(self.lab, &mut folder, tasks, options, &|line| listener.note(&line), &recorded)?;
            }
            None => complete_here(self.lab, &mut folder, self.jobs, &self.options.counter(left))?,
        }
        let findings = folder.finish()?;
        let failure = folder.check_failures().err();
        Ok(conclude(&folder.study, &findings, failure, Output::new(Some(path))))
    }
}

impl Lab {
    /// Does what `callstorm sweep` does. The figures are its points, with the last key varying fastest. A sweep of more than
    /// 5,000 points has them only in its files.
    pub fn sweep(&self, sweep: &Sweep, options: &StudyOptions) -> Result<StudyReport<Vec<SweepPoint>>, Error> {
        let sweeper = Sweeper { lab: self, options, jobs: options.checked_jobs()? };
        check_count("--reps", sweep.reps, MOST_RUNS)?;
        sweep.slurm.iter().try_for_each(|cluster| cluster.check(options))?;
        let warn = &mut |warning: &str| options.listener().warn(warning);
        let study = Study::varying(self, sweep.scenario.clone(), &sweep.vary, sweep.reps, warn)?;
        match &options.out {
            Some(path) => sweeper.in_folder(study, path, sweep.slurm.as_ref()),
            None => sweeper.in_memory(&study),
        }
    }
}
