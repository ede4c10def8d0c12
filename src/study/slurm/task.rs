//! One task of an array, and how the submitter learns which runs were cut off.
//!
//! A task notes each run in a file of its own before it begins it. A run that was begun and never reached the journal was
//! cut off. Later tasks leave it out, so that it cannot hold up the others, and it is then tried in a task of its own.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::Write;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use crate::error::{Error, Result};
use crate::files;
use crate::lab::Lab;
use crate::study::folder::StudyFolder;
use crate::study::plan::Study;

/// The runs that are left out of the ordinary tasks. Those that are to be tried alone come first.
const CUT_OFF: &str = "cut-off";

/// What a task is to do.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Share {
    /// Its part of the study, which is split into this many.
    OneOf(u64),
    /// One run that was cut off.
    Alone,
}

pub(super) fn logs_of(study: &Path) -> PathBuf {
    study.join("slurm")
}

/// The runs of one task. They go replication by replication, so that a task trains its learners few times.
pub(super) fn runs_of(study: &Study, task: u64, tasks: u64) -> impl Iterator<Item = u64> + Send + use<> {
    let (points, reps, runs) = (study.points(), study.reps, study.runs());
    (task * runs / tasks..((task + 1) * runs / tasks).min(runs))
        .map(move |place| place % points * reps + place / points)
}

/// The numbers in a file, one to a line. A last line that was cut short is passed over.
fn numbers(path: &Path) -> Vec<u64> {
    let text = fs::read_to_string(path).unwrap_or_default();
    text.split_inclusive('\n').filter_map(|line| line.strip_suffix('\n')?.parse().ok()).collect()
}

/// The runs that some task began and that are not in the journal.
pub(super) fn cut_off(folder: &StudyFolder) -> BTreeSet<u64> {
    let paths = fs::read_dir(logs_of(&folder.path)).into_iter().flatten().flatten().map(|entry| entry.path());
    let begun = paths.filter(|path| path.extension() == Some("begun".as_ref())).flat_map(|path| numbers(&path));
    begun.filter(|run| *run < folder.study.runs() && !folder.journal.has(*run)).collect()
}

/// Tells the tasks of the next array which runs were cut off.
pub(super) fn set_aside(folder: &StudyFolder, runs: &BTreeSet<u64>) -> Result<()> {
    files::write(&logs_of(&folder.path).join(CUT_OFF), runs.iter().map(|run| format!("{run}\n")).collect::<String>())
}

pub(crate) fn run_task(lab: &Lab, folder: &StudyFolder, task: u64, share: Share, jobs: NonZeroUsize) -> Result<()> {
    let (logs, name) = (logs_of(&folder.path), format!("task-{task}"));
    let set_aside = numbers(&logs.join(CUT_OFF));
    let Share::OneOf(tasks) = share else {
        return folder.work(lab, set_aside.into_iter().skip(task as usize).take(1), jobs, &name, &|_| Ok(()), &|| ());
    };
    let path = logs.join(format!("{name}.begun"));
    let notes = fs::create_dir_all(&logs).and_then(|()| File::options().create(true).append(true).open(&path));
    let notes = Mutex::new(notes.map_err(|cause| Error::writing(&path, cause))?);
    let note = |run: u64| {
        let mut notes = notes.lock().unwrap_or_else(PoisonError::into_inner);
        notes.write_all(format!("{run}\n").as_bytes()).map_err(|cause| Error::writing(&path, cause))
    };
    let set_aside = BTreeSet::from_iter(set_aside);
    let runs = runs_of(&folder.study, task, tasks).filter(|run| !set_aside.contains(run));
    folder.work(lab, runs, jobs, &name, &note, &|| ())
}
