//! A study as a Slurm job array. Each task is this same program, which reads the study from the shared folder and adds
//! its runs to the journal there.

mod commands;
mod task;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

pub(crate) use task::{Share, run_task};

use self::commands::quoted;
use super::folder::StudyFolder;
use super::record::Record;
use crate::error::{Error, Result};
use crate::files;
use crate::lab::Lab;

/// Give up after this many arrays in a row that began no run.
const MOST_FRUITLESS: u32 = 3;
/// A run has failed when it has been cut off this often in a task of its own.
const MOST_TRIES_ALONE: u32 = 2;

/// Marks runs as failed, so that the tables can be written.
fn give_up(folder: &mut StudyFolder, runs: Vec<u64>, cause: &str) -> Result<()> {
    if runs.is_empty() {
        return Ok(());
    }
    let cause = format!("{cause}; see the logs in {}", task::logs_of(&folder.path).display());
    let mut writer = folder.journal.writer("given-up")?;
    runs.into_iter().try_for_each(|run| writer.append(&Record::new(run, Err(Error::failure(&cause)))))?;
    writer.close()?;
    folder.journal.refresh()
}

/// How the shell of a task starts this program.
fn program(lab: &Lab, logs: &Path) -> Result<String> {
    let words = match &lab.workers {
        Some(workers) => workers.program(logs).map(|words| words.into_iter().map(PathBuf::from).collect()),
        None => std::env::current_exe().map(|program| vec![program]).map_err(|cause| cause.to_string()),
    };
    let words: Vec<PathBuf> =
        words.map_err(|cause| Error::failure(format_args!("--slurm: cannot start this program in a task: {cause}")))?;
    Ok(words.iter().map(|word| quoted(word)).collect::<Result<Vec<_>>>()?.join(" "))
}

/// Submits what is missing and waits, until every run is in the journal. `options` go to `sbatch`.
pub(crate) fn complete(
    lab: &Lab,
    folder: &mut StudyFolder,
    most_tasks: u64,
    options: &[String],
    tell: &dyn Fn(String),
    progress: &dyn Fn(u64),
) -> Result<()> {
    let study_path = std::path::absolute(&folder.path).map_err(|cause| Error::writing(&folder.path, cause))?;
    let logs = task::logs_of(&study_path);
    fs::create_dir_all(&logs).map_err(|cause| Error::writing(&logs, cause))?;
    let (note, script) = (logs.join("job"), logs.join("task.sh"));
    let wait = |job: &str, folder: &mut StudyFolder| {
        commands::wait(job, tell, &mut || {
            lab.check_interrupt().and_then(|()| folder.journal.refresh()).map(|()| progress(folder.journal.len()))
        })
    };
    if let Ok(job) = fs::read_to_string(&note) {
        tell(format!("waiting for job {job}, which an earlier command submitted"));
        wait(job.trim(), folder)?;
    }
    folder.forget_failures()?;

    let tasks = folder.study.runs().min(most_tasks);
    let line = format!(
        "{} sweep-task {} \"$SLURM_ARRAY_TASK_ID\" {tasks} --jobs \"${{SLURM_CPUS_ON_NODE:-1}}\"",
        program(lab, &logs)?,
        quoted(&study_path)?
    );
    let (mut fruitless, mut tries) = (0, BTreeMap::<u64, u32>::new());
    while folder.journal.len() < folder.study.runs() {
        let cut_off = task::cut_off(folder);
        let is_new = |run: u64| !folder.journal.has(run) && !cut_off.contains(&run);
        let mut array: Vec<u64> =
            (0..tasks).filter(|task| task::runs_of(&folder.study, *task, tasks).any(is_new)).collect();
        let alone = array.is_empty();
        if alone {
            array = (0..tasks.min(cut_off.len() as u64)).collect();
            cut_off.iter().take(array.len()).for_each(|run| *tries.entry(*run).or_default() += 1);
            tell(format!("{} run(s) were cut off, and each gets a task of its own", cut_off.len()));
        }
        if array.is_empty() {
            break;
        }
        task::set_aside(folder, &cut_off)?;
        files::write(&script, format!("#!/bin/sh\nexec {line}{}\n", if alone { " --alone" } else { "" }))?;
        let job = commands::submit(&script, &array, &logs, options, tell)?;
        files::write(&note, &job)?;
        tell(format!("submitted job {job} with {} task(s)", array.len()));
        let before = folder.journal.len() + cut_off.len() as u64;
        wait(&job, folder)?;

        let left = task::cut_off(folder);
        fruitless = if alone || folder.journal.len() + left.len() as u64 > before { 0 } else { fruitless + 1 };
        let killed = left.into_iter().filter(|run| tries.get(run) >= Some(&MOST_TRIES_ALONE)).collect();
        give_up(folder, killed, "it was killed every time, perhaps by a limit on time or memory")?;
        if fruitless == MOST_FRUITLESS {
            let missing = (0..folder.study.runs()).filter(|run| !folder.journal.has(*run)).collect();
            give_up(folder, missing, &format!("{MOST_FRUITLESS} arrays in a row began no run"))?;
        }
    }
    if folder.journal.failures().next().is_some() {
        return fs::remove_file(&note)
            .or_else(|cause| if note.exists() { Err(Error::writing(&note, cause)) } else { Ok(()) });
    }
    fs::remove_dir_all(&logs).map_err(|cause| Error::writing(&logs, cause))
}
