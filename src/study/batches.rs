//! Runs for a study that decides what to run next from what it has seen.
//!
//! Such a study asks for the same batches in the same order every time. Each batch is kept as a study of its own in a
//! numbered folder, so it is resumed and sent to a cluster as a sweep is.

use std::cell::Cell;
use std::fs;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::folder::{StudyFolder, complete_here};
use super::plan::{Study, catch_panic};
use super::record::VERSION;
use super::trial::{Evidence, Trial};
use super::{Progress, Slurm, pool, slurm};
use crate::error::{Error, Result};
use crate::files;
use crate::lab::Lab;
use crate::results::Summary;

/// A cluster's queue would take longer than a smaller batch does here.
const FEWEST_FOR_A_CLUSTER: usize = 64;

pub(super) struct Batches<'a> {
    lab: &'a Lab,
    jobs: NonZeroUsize,
    listener: &'a dyn Progress,
    folder: Option<PathBuf>,
    cluster: Option<&'a Slurm>,
    batches: Cell<usize>,
    done: Cell<u64>,
    /// The runs that are known to be needed, done or not.
    expected: Cell<u64>,
}

impl<'a> Batches<'a> {
    pub fn new(
        lab: &'a Lab,
        jobs: NonZeroUsize,
        listener: &'a dyn Progress,
        out: Option<&Path>,
        cluster: Option<&'a Slurm>,
    ) -> Self {
        let folder = out.map(|out| out.join("unfinished"));
        let (batches, done, expected) = Default::default();
        Self { lab, jobs, listener, folder, cluster, batches, done, expected }
    }

    /// Does the study's first runs, which are never taken from the folder. If their fingerprints are not those of the last
    /// time, a part has changed, and what the folder holds is thrown away.
    pub fn begin(&self, trials: &[Trial]) -> Result<Vec<Summary>> {
        let runs = self.in_memory(trials, |run| run.summary)?.into_iter().collect::<Result<Vec<_>>>()?;
        if let Some(folder) = &self.folder {
            let (path, fingerprints) =
                (folder.join("fingerprints"), runs.iter().map(|run| &run.fingerprint).join("\n"));
            if fs::read_to_string(&path).is_ok_and(|before| before == fingerprints) {
                self.note("going on from the runs that were done before");
            } else {
                self.forget()?;
                fs::create_dir_all(folder).map_err(|cause| Error::writing(folder, cause))?;
                files::write(&path, fingerprints)?;
            }
        }
        Ok(runs)
    }

    fn in_memory<T: Send>(&self, trials: &[Trial], keep: impl Fn(Evidence) -> T + Sync) -> Result<Vec<Result<T>>> {
        let (lab, advance) = (self.lab, || self.reach(self.done.get() + 1));
        pool::map(lab, trials, self.jobs, |trial| catch_panic(|| lab.try_anywhere(trial)).map(&keep), &advance)
    }

    /// Says that about this many more runs will be asked for.
    pub fn expect(&self, runs: usize) {
        self.expected.set(self.done.get() + runs as u64);
        self.reach(self.done.get());
    }

    pub fn note(&self, line: &str) {
        self.listener.note(line);
    }

    fn reach(&self, done: u64) {
        self.done.set(done);
        self.listener.advance(done, self.expected.get().max(done));
    }

    /// What `keep` makes of each trial's evidence, or why its run failed.
    pub fn run<T: Send>(&self, trials: Vec<Trial>, keep: impl Fn(Evidence) -> T + Sync) -> Result<Vec<Result<T>>> {
        let (lab, first, count) = (self.lab, self.done.get(), trials.len() as u64);
        let advance = || self.reach(self.done.get() + 1);
        let Some(folder) = self.folder.as_ref().filter(|_| count > 0) else { return self.in_memory(&trials, keep) };
        let cluster = self.cluster.filter(|_| trials.len() >= FEWEST_FOR_A_CLUSTER);
        let mut folder = self.claim(folder, Study::listing(trials))?;
        self.reach(first + folder.journal.done());
        match cluster {
            Some(cluster) => {
                let (tell, recorded) = (|line: String| self.note(&line), |runs: u64| self.reach(first + runs));
                slurm::complete(lab, &mut folder, cluster.most_tasks(), &cluster.options, &tell, &recorded)?;
            }
            None => complete_here(lab, &mut folder, self.jobs, &advance)?,
        }
        folder.journal.refresh()?;
        let read = |run: u64| {
            let record = folder.journal.get(run)?;
            Ok(record.evidence.map(|it| keep(*it)).ok_or_else(|| Error::failure(record.error.unwrap_or_default())))
        };
        (0..count).map(read).collect()
    }

    /// The next batch's folder. What another study or another version has left there is thrown away.
    fn claim(&self, outer: &Path, study: Study) -> Result<StudyFolder> {
        let path = outer.join(self.batches.replace(self.batches.get() + 1).to_string());
        let is_outdated = |held: StudyFolder| held.journal.versions.iter().any(|version| version != VERSION);
        if StudyFolder::holds_another(&path, &study) || StudyFolder::join(&path).is_ok_and(is_outdated) {
            remove(&path)?;
        }
        StudyFolder::claim(&path, study)
    }

    /// Once the results are written, the runs are not kept. A user's protocol may have changed by the next time.
    pub fn finish(self) -> Result<()> {
        self.expect(0);
        self.forget()
    }

    fn forget(&self) -> Result<()> {
        self.folder.iter().filter(|folder| folder.exists()).try_for_each(|folder| remove(folder))
    }
}

fn remove(folder: &Path) -> Result<()> {
    fs::remove_dir_all(folder).map_err(|cause| Error::writing(folder, cause))
}
