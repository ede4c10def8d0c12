//! `callstorm sweep`.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use crate::support::*;

pub const STUDY: &str =
    "sweep tandem --set duration=6s --vary control.kind=oc,hoc --vary traffic.load=1:2:0.5 --reps 4";

/// Every file under a folder, with its content.
pub fn files(folder: &Path) -> BTreeMap<String, String> {
    let mut found = BTreeMap::new();
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_name().unwrap().to_string_lossy().into_owned();
        if path.is_dir() {
            found.extend(files(&path).into_iter().map(|(inner, content)| (format!("{name}/{inner}"), content)));
        } else {
            found.insert(name, std::fs::read_to_string(path).unwrap_or_default());
        }
    }
    found
}

fn recorded(folder: &Path) -> usize {
    let journals = std::fs::read_dir(folder.join("journal")).into_iter().flatten().flatten();
    journals.map(|entry| std::fs::read_to_string(entry.path()).unwrap_or_default().matches('\n').count()).sum()
}

/// Starts a study, and kills it once `runs` are recorded.
pub fn kill_after(folder: &Folder, arguments: &str, runs: usize) {
    let mut child = folder
        .command(&format!("{arguments} --out killed"))
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    while recorded(&folder.path("killed")) < runs && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(2));
    }
    child.kill().unwrap();
    child.wait().unwrap();
}

#[test]
fn one_job_two_jobs_and_a_study_killed_twice_end_with_the_same_files() {
    let folder = Folder::new();
    let first = folder.succeed(&format!("{STUDY} --jobs 1 --out one"));
    assert!(first.stderr.starts_with("24 runs"));
    assert_eq!(first.stdout, folder.succeed(&format!("{STUDY} --jobs 2 --out two")).stdout);
    kill_after(&folder, STUDY, 3);
    // As a full disk or a power cut leaves it: half a line.
    folder.write("killed/journal/local-0.jsonl", folder.read("killed/journal/local-0.jsonl") + "{\"run\":23,\"finger");
    kill_after(&folder, STUDY, 9);
    assert!(!folder.path("killed/runs.csv").exists());
    assert!(folder.succeed(&format!("{STUDY} --out killed")).stderr.contains("are done"));
    assert_eq!(files(&folder.path("one")), files(&folder.path("two")));
    assert_eq!(files(&folder.path("one")), files(&folder.path("killed")));
}

#[cfg(unix)]
#[test]
fn a_write_that_fails_is_an_error_and_the_same_command_goes_on() {
    let folder = Folder::new();
    folder.succeed(&format!("{STUDY} --out whole"));
    // No file may grow past 2 KiB, and passing that is an error instead of a signal.
    let limited = format!("trap '' XFSZ; ulimit -f 4; exec \"$0\" {STUDY} --out full");
    let output = std::process::Command::new("sh")
        .args(["-c", &limited, env!("CARGO_BIN_EXE_callstorm")])
        .current_dir(folder.path(""))
        .output()
        .unwrap();
    assert!(
        output.status.code() == Some(1)
            && String::from_utf8_lossy(&output.stderr).contains("the finished runs are kept")
    );
    assert!(folder.succeed(&format!("{STUDY} --out full")).stderr.contains("are done"));
    assert_eq!(files(&folder.path("whole")), files(&folder.path("full")));
}

#[test]
fn replications_are_paired_and_any_row_runs_again_alone() {
    let folder = Folder::new();
    folder.succeed("sweep tandem --set duration=4s --set control.rlc.training_steps=20 --vary control.kind=none,rlc --vary traffic.load=1.5,2 --reps 3 --out out");
    let runs = folder.csv("out/runs.csv");
    assert!(
        runs.iter()
            .enumerate()
            .all(|(place, row)| row["seed"] == runs[place % 3]["seed"] && row["offered"] == runs[place % 6]["offered"])
    );
    assert!(runs[0]["seed"] != runs[1]["seed"] && runs[1]["fingerprint"] != runs[2]["fingerprint"]);
    let again = format!(
        "run tandem --set duration=4s --set control.rlc.training_steps=20 --set traffic.load=2 --seed {} --json",
        runs[11]["seed"]
    );
    assert_eq!(folder.callstorm(&again).json()["fingerprint"], runs[11]["fingerprint"]);

    let number = |row: &std::collections::HashMap<String, String>, column: &str| row[column].parse::<f64>().unwrap();
    let gaps: Vec<f64> =
        (0..3).map(|rep| number(&runs[9 + rep], "goodput") - number(&runs[3 + rep], "goodput")).collect();
    let error = (gaps.iter().map(|gap| (gap - mean(&gaps)).powi(2)).sum::<f64>() / 2.0 / 3.0).sqrt();
    let difference = &folder.csv("out/differences.csv")[1];
    assert_eq!([&difference["control.kind"], &difference["versus"], &difference["traffic.load"]], ["rlc", "none", "2"]);
    assert!(
        (number(difference, "goodput") - mean(&gaps)).abs() < 1e-9
            && (number(difference, "goodput_ci95") / error - 4.303).abs() < 1e-3
    );
    assert!(folder.read("out/figures/delay_mean_s.svg").contains("offered load (times capacity)"));
}

#[test]
fn learners_train_once_for_each_replication_unless_a_varied_key_changes_their_training() {
    let trainings = |vary: &str| {
        let log = Folder::new()
            .succeed(&format!(
                "sweep tandem --set duration=1s --set control.rlc.training_steps=10 --vary {vary} --reps 2 --out out -v"
            ))
            .stderr;
        log.matches("training the learners").count()
    };
    assert_eq!([trainings("traffic.load=1:3:1"), trainings("network.link_delay=1ms:3ms:1ms")], [2, 6]);
}

#[test]
fn the_intervals_cover_the_mean_of_m_m_1_about_95_times_in_100() {
    let folder = Folder::new();
    folder.write("mm1.toml", "duration = 120\nwarmup = 5\ntraffic = { flow = 'request', rate = 50 }\nnetwork = { kind = 'grid', link_delay = 0, s_cscf.capacity = 100 }");
    let covers = |seed: &u32| {
        let (out, seed) = (folder.path(&seed.to_string()), seed.to_string());
        folder.succeed(&format!("sweep mm1.toml --reps 5 --seed {seed} --out {}", out.display()));
        let row = &folder.csv(&format!("{seed}/summary.csv"))[0];
        (row["delay_mean_s"].parse::<f64>().unwrap() - 0.02).abs() <= row["delay_mean_s_ci95"].parse().unwrap()
    };
    let covered = (1..=400).filter(covers).count();
    println!("{covered} of 400 intervals cover the mean");
    // 380 are expected, with a standard deviation of 4.4. Normal intervals in place of Student's would cover 351.
    assert!((367..=393).contains(&covered));
}

#[test]
fn a_study_saved_in_the_scenario_is_the_same_as_one_typed() {
    let folder = Folder::new();
    let plain = "duration = 2\n";
    folder.write("plain.toml", plain).write(
        "saved.toml",
        format!("{plain}[study]\nreps = 2\nvary = {{ control.kind = ['none', 'oc'], 'traffic.load' = '1:2:1' }}"),
    );
    folder.succeed("sweep saved.toml --out saved");
    folder.succeed("sweep plain.toml --vary control.kind=none,oc --vary traffic.load=1:2:1 --reps 2 --out typed");
    assert_eq!(folder.read("saved/runs.csv"), folder.read("typed/runs.csv"));
}

#[test]
fn a_folder_that_holds_something_else_is_refused_and_left_alone() {
    let folder = Folder::new();
    folder
        .write("calls.csv", "time\n2025-01-01 10:00:00\n")
        .write("log.toml", "control = 'none'\ntraffic.trace.file = 'calls.csv'");
    folder.succeed("sweep log.toml --reps 2 --out out");
    let before = files(&folder.path("out"));
    let refused = |arguments: &str, cause: &str| {
        let output = folder.callstorm(&format!("{arguments} --out out"));
        assert!(output.status == Some(2) && output.stderr.contains(cause), "{arguments}: {}", output.stderr);
    };
    refused("sweep log.toml --reps 3", "number of replications");
    refused("sweep log.toml --reps 2 --seed 9", "another scenario");
    refused("run log.toml", "holds a study");
    folder.write("calls.csv", "time\n2025-01-01 11:00:00\n");
    refused("sweep log.toml --reps 2", "input files");
    assert_eq!(before, files(&folder.path("out")));
}

#[test]
fn a_run_that_fails_is_marked_and_the_rest_finish() {
    let folder = Folder::new();
    let output = folder
        .callstorm("sweep tandem --set control.kind=none --vary duration=1s,3s --vary warmup=0s,2s --reps 2 --out out");
    assert!(output.status == Some(1) && output.stderr.contains("2 of 8 runs failed"), "{}", output.stderr);
    let runs = folder.csv("out/runs.csv");
    assert_eq!(
        runs.iter().map(|row| &row["status"]).collect::<Vec<_>>(),
        ["ok", "ok", "failed", "failed", "ok", "ok", "ok", "ok"]
    );
    assert!(runs[2]["error"].contains("warm-up") && runs[2]["goodput"].is_empty());
}

#[test]
fn a_bad_key_or_value_is_refused_before_anything_runs() {
    let folder = Folder::new();
    let cases = [
        ("traffic.load=1:4:0", "zero"),
        ("traffic.load=4:1:1", "wrong way"),
        ("traffic.load=", "empty"),
        ("traffic.laod=1,2", "did you mean traffic.load?"),
        ("control.kind=oc,rcl", "did you mean rlc?"),
        ("traffic.load=0:1:1e-12", "at most"),
        ("traffic.load=1,2 --vary traffic.rate=5", "would undo"),
    ];
    for (vary, cause) in cases {
        let output = folder.callstorm(&format!("sweep --vary {vary} --out out"));
        assert!(
            output.status == Some(2) && output.stderr.contains(cause) && !folder.path("out").exists(),
            "{vary}: {}",
            output.stderr
        );
    }
}

#[test]
fn the_breakdown_holds_each_class_and_each_agents_utility_as_single_runs_give_them() {
    let folder = Folder::new();
    folder
        .succeed("sweep market --set duration=10s --vary agent.p-cscf-1.strategy=conceder,boulware --reps 2 --out out");
    let column = |file: &str, name: &str, metric: &str, column: &str| -> Vec<f64> {
        let rows = folder.csv(file).into_iter().filter(|row| row["agent.p-cscf-1.strategy"] == "boulware");
        rows.filter(|row| row["name"] == name && row["metric"] == metric)
            .map(|row| row[column].parse().unwrap())
            .collect()
    };
    let alone = run("market", "duration=10s agent.p-cscf-1.strategy=boulware");
    let utilities = column("out/breakdown-runs.csv", "p-cscf-1", "utility", "value");
    assert_eq!((utilities.len(), Some(utilities[0])), (2, agent(&alone, "p-cscf-1").utility));
    assert!((column("out/breakdown.csv", "p-cscf-1", "utility", "mean")[0] - mean(&utilities)).abs() < 1e-9);
    let premium = column("out/breakdown-runs.csv", "premium", "succeeded", "value");
    assert_eq!(premium[0], alone.classes[1].sessions.succeeded as f64);
}

#[test]
fn a_sweep_of_negotiators_over_a_number_gives_paired_differences_and_plots_utility() {
    let folder = Folder::new();
    folder.succeed(
        "sweep market --set duration=10s --set agent.p-cscf-1.strategy=time-dependent \
         --vary strategy.time-dependent.beta=0.2,3 --reps 3 --out out",
    );
    assert_eq!(folder.csv("out/differences.csv").len(), 1);
    let rows = folder.csv("out/breakdown-differences.csv");
    let softer = rows.iter().find(|row| row["name"] == "p-cscf-1" && row["metric"] == "utility").unwrap();
    assert!(softer["mean"].parse::<f64>().unwrap() < 0.0);
    assert!(["figures/utility_1.svg", "figures/welfare.svg"].iter().all(|name| folder.path("out").join(name).exists()));
}
