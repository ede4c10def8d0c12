//! Timing whole processes.
#![allow(dead_code, reason = "no benchmark uses all of it")]

use std::process::Command;
use std::time::Instant;

pub const CALLSTORM: &str = env!("CARGO_BIN_EXE_callstorm");

/// One process, from its start to its end.
pub struct Timed {
    pub seconds: f64,
    pub output: std::process::Output,
}

impl Timed {
    /// The events of a run that printed its summary.
    pub fn events(&self) -> f64 {
        let summary: serde_json::Value = serde_json::from_slice(&self.output.stdout).expect("a summary");
        summary["events"].as_f64().expect("a count of events")
    }
}

pub fn time(command: &mut Command) -> Timed {
    let start = Instant::now();
    let output = command.output().unwrap_or_else(|cause| panic!("cannot run {command:?}: {cause}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    Timed { seconds: start.elapsed().as_secs_f64(), output }
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Runs the commands in turn, so that all meet the same state of the machine. Returns the median run of each.
pub fn in_turn<const N: usize>(mut commands: [Command; N], rounds: usize) -> [Timed; N] {
    let mut runs = [(); N].map(|()| Vec::new());
    for _ in 0..rounds {
        commands.iter_mut().zip(&mut runs).for_each(|(command, runs)| runs.push(time(command)));
    }
    runs.map(|mut runs| {
        runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        runs.swap_remove(rounds / 2)
    })
}

/// The arguments that run a `case`: a scenario, and then changes such as `duration=10s`, parted by spaces.
pub fn arguments(case: &str) -> Vec<&str> {
    let mut words = case.split_whitespace();
    let start = ["run", words.next().expect("a scenario"), "--json"];
    start.into_iter().chain(words.flat_map(|change| ["--set", change])).collect()
}

pub fn callstorm(case: &str, threads: u16) -> Command {
    let mut command = Command::new(CALLSTORM);
    command.args(arguments(case)).args(["--threads", &threads.to_string()]);
    command
}
