//! Slurm's own commands: submitting an array, and waiting for it.

use std::ffi::OsStr;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use crate::error::{Error, Result};

/// Give up after this many failures in a row to ask the queue, and to submit.
const MOST_UNANSWERED: u32 = 30;
const MOST_SUBMISSIONS: u32 = 6;
const LONGEST_PAUSE: Duration = Duration::from_secs(15);
/// Words of the complaints that no second try will mend.
const LASTING_COMPLAINTS: [&str; 6] =
    ["invalid", "unrecognized", "denied", "not available", "can not be", "requires an"];
/// Parts of the reasons for waiting that mean that the job asks for more than it may ever have.
const HOPELESS: [&str; 9] = [
    "PartitionTimeLimit",
    "PartitionNodeLimit",
    "PartitionConfig",
    "BadConstraints",
    "NeverSatisfied",
    "PerJob",
    "PerNode",
    "InvalidAccount",
    "InvalidQOS",
];
/// The reasons of a job that is merely in line. They are told only after a while.
const ORDINARY: [&str; 4] = ["None", "Priority", "Resources", "JobArrayTaskLimit"];
const PATIENCE: Duration = Duration::from_secs(60);

/// Indices as `--array` takes them, such as `0-3,7`.
fn ranges(tasks: &[u64]) -> String {
    let range =
        |run: &[u64]| if run.len() == 1 { run[0].to_string() } else { format!("{}-{}", run[0], run[run.len() - 1]) };
    tasks.chunk_by(|a, b| a + 1 == *b).map(range).collect::<Vec<_>>().join(",")
}

pub(super) fn quoted(path: &Path) -> Result<String> {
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

/// The `%N` of the user's own `--array`, which limits the tasks that run at once. The indices are always ours.
fn throttle(options: &[String]) -> Option<String> {
    let value = |(place, option): (usize, &String)| match option.as_str() {
        "--array" | "-a" => options.get(place + 1).cloned(),
        _ => option.strip_prefix("--array=").or(option.strip_prefix("-a")).map(str::to_owned),
    };
    let array = options.iter().enumerate().rev().find_map(value).or_else(|| std::env::var("SBATCH_ARRAY_INX").ok())?;
    Some(array[array.find('%')?..].to_owned())
}

/// Submits `script` for these tasks, and returns the job as `sbatch --parsable` prints it.
pub(super) fn submit(
    script: &Path,
    tasks: &[u64],
    logs: &Path,
    options: &[String],
    tell: &dyn Fn(String),
) -> Result<String> {
    // Of two like options the later counts, so the user's replace the first of ours and not the last.
    let output = format!("--output={}/%A_%a.log", logs.display().to_string().replace('%', "%%"));
    let array = format!("--array={}{}", ranges(tasks), throttle(options).unwrap_or_default());
    let ours = ["--parsable".to_owned(), array, script.display().to_string()];
    let arguments: Vec<String> =
        ["--job-name=callstorm".to_owned(), output].into_iter().chain(options.iter().cloned()).chain(ours).collect();
    let mut tries = 0;
    let printed = loop {
        let complaint = match slurm("sbatch", &arguments)? {
            Ok(printed) => break printed,
            Err(complaint) => complaint,
        };
        let words = complaint.to_lowercase();
        let hint = if words.contains("job array") || words.contains("submit") && words.contains("limit") {
            format!(". The array has {} tasks, which may be more than this cluster allows; lower --tasks", tasks.len())
        } else {
            String::new()
        };
        tries += 1;
        if tries == MOST_SUBMISSIONS || LASTING_COMPLAINTS.iter().any(|word| words.contains(word)) {
            return Err(Error::failure(format_args!("--slurm: sbatch says: {complaint}{hint}")));
        }
        let pause = Duration::from_secs(1 << (tries - 1));
        tell(format!("sbatch says: {complaint}; trying again in {} s", pause.as_secs()));
        std::thread::sleep(pause);
    };
    let job = printed.lines().last().filter(|line| line.starts_with(|first: char| first.is_ascii_digit()));
    job.map(str::to_owned).ok_or_else(|| Error::failure("--slurm: sbatch printed no job id"))
}

/// Waits until the job has left the queue, and calls `look` now and then. A job that can never start is cancelled.
pub(super) fn wait(job: &str, tell: &dyn Fn(String), look: &mut dyn FnMut() -> Result<()>) -> Result<()> {
    let (id, cluster) =
        job.split_once(';').map_or((job, None), |(id, cluster)| (id, Some(format!("--clusters={cluster}"))));
    let ask = |program, words: &[&str]| slurm(program, words.iter().copied().chain(cluster.as_deref()));
    let (mut pause, mut unanswered, mut told, began) = (Duration::from_millis(200), 0, Vec::new(), Instant::now());
    loop {
        let listed = match ask("squeue", &["--noheader", "--format=%i|%T|%r", &format!("--jobs={id}")])? {
            Err(complaint) if complaint.contains("Invalid job id") => Some(String::new()),
            Err(complaint) if unanswered == MOST_UNANSWERED => {
                return Err(Error::failure(format_args!("--slurm: squeue says: {complaint}")));
            }
            answer => answer.ok(),
        };
        unanswered = if listed.is_some() { 0 } else { unanswered + 1 };
        look()?;
        let tasks: Vec<&str> =
            listed.iter().flat_map(|listed| listed.lines()).filter(|line| line.trim().starts_with(id)).collect();
        if listed.is_some() && tasks.is_empty() {
            return Ok(());
        }
        let reasons: Option<Vec<&str>> =
            tasks.iter().map(|task| Some(task.split_once("|PENDING|")?.1.trim())).collect();
        if let Some(&reason) = reasons.as_ref().and_then(|reasons| reasons.first()) {
            if HOPELESS.iter().any(|part| reason.contains(part)) {
                let fate = if ask("scancel", &[id])?.is_ok() { "was cancelled" } else { "could not be cancelled" };
                return Err(Error::failure(format_args!(
                    "--slurm: job {id} can never start, and {fate}. Slurm's reason is {reason}; change the options after --"
                )));
            }
            if !told.iter().any(|known| known == reason) && (!ORDINARY.contains(&reason) || began.elapsed() > PATIENCE)
            {
                tell(format!("job {id} is waiting, and Slurm's reason is {reason}"));
                told.push(reason.to_owned());
            }
        }
        std::thread::sleep(pause);
        pause = pause.mul_f64(1.2).min(LONGEST_PAUSE);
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

    #[test]
    fn a_throttle_is_found_however_the_option_is_written() {
        for options in ["--array=0-99%10", "-p a --array 1%10", "-a 0%10", "-a%10", "-a0%3 --array=%10 --account=b"] {
            assert_eq!(throttle(&Vec::from_iter(options.split(' ').map(str::to_owned))).as_deref(), Some("%10"));
        }
    }
}
