//! `sweep --slurm`, against a real Slurm. `.ci/with-slurm` starts one.

use crate::support::*;
use crate::sweep::{STUDY, files, kill_after};

#[test]
#[ignore = "needs Slurm"]
fn an_array_gives_the_files_of_a_local_study_even_if_its_submitter_is_killed() {
    let folder = Folder::new();
    folder.succeed(&format!("{STUDY} --out here"));
    let output =
        folder.succeed(&format!("{STUDY} --out it's%j --slurm --tasks 4 -- --partition=main --cpus-per-task=2"));
    assert!(output.stderr.contains("with 4 task(s)"), "{}", output.stderr);
    assert_eq!(files(&folder.path("here")), files(&folder.path("it's%j")));

    kill_after(&folder, &format!("{STUDY} --slurm --tasks 4"), 2);
    let resumed = folder.succeed(&format!("{STUDY} --slurm --tasks 4 --out killed")).stderr;
    assert!(resumed.contains("waiting for job") && !resumed.contains("submitted job"), "{resumed}");
    assert_eq!(files(&folder.path("here")), files(&folder.path("killed")));
}

#[test]
#[ignore = "needs Slurm"]
fn what_is_missing_after_a_task_dies_is_submitted_again() {
    let folder = Folder::new();
    folder.succeed(&format!("{STUDY} --out here"));
    let mut command = folder.command(&format!("{STUDY} --out there --slurm --tasks 6 -- --job-name=doomed"));
    let child = command.stdout(std::process::Stdio::piped()).stderr(std::process::Stdio::piped()).spawn().unwrap();
    let job = loop {
        match std::fs::read_to_string(folder.path("there/slurm/job")) {
            Ok(job) => break job,
            Err(_) => std::thread::sleep(std::time::Duration::from_millis(2)),
        }
    };
    assert!(std::process::Command::new("scancel").arg(format!("{job}_5")).status().unwrap().success());
    let output = child.wait_with_output().unwrap();
    let log = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success() && log.contains("with 6 task(s)") && log.contains("with 1 task(s)"), "{log}");
    assert_eq!(folder.read("here/runs.csv"), folder.read("there/runs.csv"));
}

#[test]
#[ignore = "needs Slurm"]
fn the_users_options_reach_sbatch_and_its_complaint_comes_back() {
    let output = Folder::new().callstorm(&format!("{STUDY} --out out --slurm -- --partition=absent"));
    assert!(
        output.status == Some(1) && output.stderr.contains("sbatch says") && output.stderr.contains("absent"),
        "{}",
        output.stderr
    );
}
