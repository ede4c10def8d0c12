//! `sweep --slurm` and `audit --slurm`, against a real Slurm. `.ci/with-slurm` starts one.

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
fn an_audit_on_a_cluster_finds_what_it_finds_here() {
    let folder = Folder::new();
    let audit =
        "audit --set duration=1s --set warmup=0 --set network.s_cscf.capacity=30 --reps 2 --budget 20 --societies 2";
    folder.succeed(&format!("{audit} --out here"));
    assert!(folder.succeed(&format!("{audit} --out there --slurm --tasks 2")).stderr.contains("submitted job"));
    assert_eq!(files(&folder.path("here")), files(&folder.path("there")));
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

#[test]
#[ignore = "needs Slurm"]
fn a_run_that_is_always_killed_holds_up_no_other_and_the_tables_are_written() {
    let folder = Folder::new();
    // Slurm passes on the shell's limit of processor time, which the first run exceeds and the others do not.
    let study = "sweep --set control.kind=oc --vary duration=1d,1s,2s,3s --reps 1 --out out --slurm --tasks 1";
    let output = std::process::Command::new("sh")
        .args(["-c", &format!("ulimit -t 2; exec \"$0\" {study}"), env!("CARGO_BIN_EXE_callstorm")])
        .current_dir(folder.path(""))
        .output()
        .unwrap();
    let log = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.code() == Some(1) && log.contains("1 of 4 runs failed") && log.contains("killed"), "{log}");
    let statuses: Vec<_> = folder.csv("out/runs.csv").into_iter().map(|row| row["status"].clone()).collect();
    assert_eq!(statuses, ["failed", "ok", "ok", "ok"]);
    assert!(folder.csv("out/summary.csv").len() == 4 && folder.read("out/report.html").contains("<svg"));
}

#[test]
#[ignore = "needs Slurm"]
fn a_job_that_can_never_start_and_an_array_that_is_too_large_are_explained() {
    let folder = Folder::new();
    let never = folder.callstorm(&format!("{STUDY} --out never --slurm -- --partition=brief --time=10"));
    assert!(never.status == Some(1) && never.stderr.contains("can never start, and was cancelled"), "{}", never.stderr);
    let large = folder.callstorm("sweep --set control.kind=oc --reps 2000 --out large --slurm --tasks 2000");
    assert!(large.status == Some(1) && large.stderr.contains("lower --tasks"), "{}", large.stderr);
}

#[test]
#[ignore = "needs Slurm"]
#[cfg(unix)]
fn a_passing_error_of_sbatch_is_tried_again_and_the_users_throttle_is_kept() {
    use std::os::unix::fs::PermissionsExt;
    let (folder, path) = (Folder::new(), std::env::var("PATH").unwrap());
    let failing_once = "[ -e tried ] || { touch tried; echo 'Socket timed out' >&2; exit 1; }";
    folder.write(
        "bin/sbatch",
        format!("#!/bin/sh\n{failing_once}\necho \"$@\" >asked\nPATH='{path}' exec sbatch \"$@\"\n"),
    );
    std::fs::set_permissions(folder.path("bin/sbatch"), std::fs::Permissions::from_mode(0o755)).unwrap();
    let mut command = folder.command(&format!("{STUDY} --out out --slurm --tasks 3 -- --array=0-99%1"));
    let output = command.env("PATH", format!("{}:{path}", folder.path("bin").display())).output().unwrap();
    assert!(output.status.success() && String::from_utf8(output.stderr).unwrap().contains("trying again"));
    assert!(folder.read("asked").contains("--array=0-2%1"));
}
