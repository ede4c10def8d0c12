//! Callstorm beside ns-3 and SimPy on one grid: `cargo bench --bench peers`.
//!
//! It needs g++, ns-3's headers and library (Debian's `libns3-dev`), and a `python3` that has SimPy.

mod support;

use std::process::Command;

use support::{CALLSTORM, median, time};

const REQUESTS: &str = "1000000";
const ROUNDS: usize = 9;
/// SimPy takes half a minute, and is not close enough to need many rounds.
const SIMPY_ROUNDS: usize = 1;

/// The requests done and their mean delay, from a peer's `requests=N mean_delay=S` or from our JSON.
fn work_done(output: &[u8]) -> (f64, f64) {
    let text = String::from_utf8_lossy(output);
    let figures = match serde_json::from_str::<serde_json::Value>(&text) {
        Ok(summary) => summary["sessions"]["succeeded"].as_f64().zip(summary["delay_s"]["mean"].as_f64()),
        Err(_) => {
            let mut values = text.split_whitespace().filter_map(|pair| pair.split_once('=')?.1.parse().ok());
            values.next().zip(values.next())
        }
    };
    figures.expect("a count and a delay")
}

fn main() {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let compiled = folder.path().join("grid_ns3");
    time(Command::new("g++").args(["-O2", "-std=c++17", "benches/grid_ns3.cc", "-lns3-core", "-o"]).arg(&compiled));
    let command = |program: &std::ffi::OsStr, arguments: &[&str]| {
        let mut command = Command::new(program);
        command.args(arguments);
        command
    };
    let mut peers = [
        ("ns-3", command(compiled.as_ref(), &[REQUESTS]), ROUNDS, Vec::new()),
        ("Callstorm", command(CALLSTORM.as_ref(), &["run", "benches/grid.toml", "--json"]), ROUNDS, Vec::new()),
        ("SimPy", command("python3".as_ref(), &["benches/grid_simpy.py", REQUESTS]), SIMPY_ROUNDS, Vec::new()),
    ];
    // In turn, so that all meet the same state of the machine.
    for round in 0..ROUNDS {
        for (_, command, _, runs) in peers.iter_mut().filter(|(_, _, rounds, _)| round < *rounds) {
            runs.push(time(command));
        }
    }
    let seconds = peers.each_ref().map(|(.., runs)| median(runs.iter().map(|run| run.seconds).collect()));
    println!("| | Seconds | Time / ns-3 | Requests | Mean delay (s) |\n|---|---|---|---|---|");
    for ((name, .., runs), own) in peers.iter().zip(seconds) {
        let (requests, delay) = work_done(&runs[0].output.stdout);
        println!("| {name} | {own:.3} | {:.2} | {requests} | {delay:.4} |", own / seconds[0]);
        // Two M/M/1 queues at 80% and the link.
        assert!((requests / 1e6 - 1.0).abs() < 0.01 && (delay / 0.105 - 1.0).abs() < 0.03, "{name} did other work");
    }
}
