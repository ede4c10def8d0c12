//! A study as a Slurm job array. Each task is this same program, which reads the study from the shared folder and adds
//! its runs to the journal there.

use std::ffi::OsStr;
use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use super::folder::StudyFolder;
use super::plan::Study;
use crate::error::{Error, Result};
use crate::files;

/// Give up after this many arrays in a row that added no run.
const MOST_FRUITLESS: u32 = 3;
/// And after this many failures in a row to ask the queue.
const MOST_UNANSWERED: u32 = 30;
const LONGEST_PAUSE: Duration = Duration::from_secs(15);

/// The runs of one task. They go replication by replication, so that a task trains its learners few times.
pub(crate) fn runs_of(study: &Study, task: u64, tasks: u64) -> impl Iterator<Item = u64> + Send + use<> {
    let (points, reps, runs) = (study.points(), study.reps, study.runs());
    (task * runs / tasks..((task + 1) * runs / tasks).min(runs))
        .map(move |place| place % points * reps + place / points)
}

/// Indices as `--array` takes them, such as `0-3,7`.
fn ranges(tasks: &[u64]) -> String {
    let range =
        |run: &[u64]| if run.len() == 1 { run[0].to_string() } else { format!("{}-{}", run[0], run[run.len() - 1]) };
    tasks.chunk_by(|a, b| a + 1 == *b).map(range).collect::<Vec<_>>().join(",")
}

fn quoted(path: &Path) -> Result<String> {
    let text =
        path.to_str().ok_or_else(|| Error::input(format_args!("{}: Slurm needs a path in UTF-8", path.display())))?;
    Ok(format!("'{}'", text.replace('\'', r"'\''")))
}

/// Runs one of Slurm's commands, and returns its standard output or else its complaint.
fn slurm(program: &str, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Result<Result<String, String>> {
    let mut command = Command::new(program);
    // A user's default filters for squeue would hide our job, and it would look finished.
    for (name, _) in std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("SQUEUE_")) {
        command.env_remove(name);
    }
    let output = command
        .args(arguments)
        .output()
        .map_err(|cause| Error::failure(format_args!("--slurm: cannot run {program}: {cause}")))?;
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim().to_owned();
    Ok(if output.status.success() { Ok(text(&output.stdout)) } else { Err(text(&output.stderr)) })
}

/// Waits until the job, given as `sbatch --parsable` prints it, has left the queue.
fn wait(job: &str, folder: &mut StudyFolder, progress: &dyn Fn(u64)) -> Result<()> {
    let (id, cluster) =
        job.split_once(';').map_or((job, None), |(id, cluster)| (id, Some(format!("--clusters={cluster}"))));
    let question: Vec<String> =
        ["--noheader", "--format=%i", &format!("--jobs={id}")].map(str::to_owned).into_iter().chain(cluster).collect();
    let (mut pause, mut unanswered) = (Duration::from_millis(200), 0);
    loop {
        let queued = match slurm("squeue", &question)? {
            Ok(listed) => {
                unanswered = 0;
                listed.lines().any(|line| line.trim().starts_with(id))
            }
            Err(complaint) if complaint.contains("Invalid job id") => false,
            Err(complaint) if unanswered == MOST_UNANSWERED => {
                return Err(Error::failure(format_args!("--slurm: squeue says: {complaint}")));
            }
            Err(_) => {
                unanswered += 1;
                true
            }
        };
        folder.journal.refresh()?;
        progress(folder.journal.len());
        if !queued {
            return Ok(());
        }
        std::thread::sleep(pause);
        pause = pause.mul_f64(1.2).min(LONGEST_PAUSE);
    }
}

/// Submits what is missing and waits, until every run is in the journal. `options` go to `sbatch`.
pub(crate) fn complete(
    folder: &mut StudyFolder,
    most_tasks: u64,
    options: &[String],
    tell: &dyn Fn(String),
    progress: &dyn Fn(u64),
) -> Result<()> {
    let study_path = std::path::absolute(&folder.path).map_err(|cause| Error::writing(&folder.path, cause))?;
    let logs = study_path.join("slurm");
    fs::create_dir_all(&logs).map_err(|cause| Error::writing(&logs, cause))?;
    let (note, script) = (logs.join("job"), logs.join("task.sh"));
    if let Ok(job) = fs::read_to_string(&note) {
        tell(format!("waiting for job {job}, which an earlier command submitted"));
        wait(job.trim(), folder, progress)?;
    }
    folder.forget_failures()?;

    let tasks = folder.study.runs().min(most_tasks);
    let program = std::env::current_exe()
        .map_err(|cause| Error::failure(format_args!("--slurm: cannot find this program: {cause}")))?;
    let line = format!(
        "{} sweep-task {} \"$SLURM_ARRAY_TASK_ID\" {tasks} --jobs \"${{SLURM_CPUS_ON_NODE:-1}}\"",
        quoted(&program)?,
        quoted(&study_path)?
    );
    files::write(&script, format!("#!/bin/sh\nexec {line}\n"))?;
    let mut fruitless = 0;
    loop {
        let is_missing = |task: &u64| runs_of(&folder.study, *task, tasks).any(|run| !folder.journal.has(run));
        let missing: Vec<u64> = (0..tasks).filter(is_missing).collect();
        if missing.is_empty() {
            return if folder.journal.failures().next().is_some() {
                Ok(())
            } else {
                fs::remove_dir_all(&logs).map_err(|cause| Error::writing(&logs, cause))
            };
        } else if fruitless == MOST_FRUITLESS {
            return Err(Error::failure(format_args!(
                "--slurm: {MOST_FRUITLESS} arrays in a row finished no run; see the logs in {}",
                logs.display()
            )));
        }
        // Of two like options the later counts, so the user's replace the first of ours and not the last.
        let output = format!("--output={}/%A_%a.log", logs.display().to_string().replace('%', "%%"));
        let ours = ["--parsable".to_owned(), format!("--array={}", ranges(&missing)), script.display().to_string()];
        let arguments =
            ["--job-name=callstorm".to_owned(), output].into_iter().chain(options.iter().cloned()).chain(ours);
        let printed = slurm("sbatch", arguments)?
            .map_err(|complaint| Error::failure(format_args!("--slurm: sbatch says: {complaint}")))?;
        let job = printed.lines().last().filter(|line| line.starts_with(|first: char| first.is_ascii_digit()));
        let job = job.ok_or_else(|| Error::failure("--slurm: sbatch printed no job id"))?;
        files::write(&note, job)?;
        tell(format!("submitted job {job} with {} task(s)", missing.len()));
        let before = folder.journal.len();
        wait(job, folder, progress)?;
        fruitless = if folder.journal.len() > before { 0 } else { fruitless + 1 };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn indices_and_paths_are_written_as_slurm_and_the_shell_read_them() {
        assert_eq!(ranges(&[0, 1, 2, 3, 7, 9, 10]), "0-3,7,9-10");
        assert_eq!(quoted(Path::new("/it's a $dir")).unwrap(), r"'/it'\''s a $dir'");
    }
}
