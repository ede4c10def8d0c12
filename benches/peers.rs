//! Callstorm beside ns-3 and SimPy on one grid: `cargo bench --bench peers`.
//!
//! It needs g++, ns-3's headers and library (Debian's `libns3-dev`), and a `python3` that has SimPy.

mod support;

use std::process::Command;

use support::{callstorm, in_turn, time};

const REQUESTS: &str = "1000000";
const ROUNDS: usize = 5;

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
    println!(
        "| Work | ns-3 (s) | Callstorm (s) | Time / ns-3 | Requests done | Mean delay (s) |\n|---|---|---|---|---|---|"
    );
    for (name, side, limit) in
        [("Both ways, 8×8", 8, 500), ("Both ways, 5,000×5,000", 5000, 500), ("One way, 8×8", 8, 0)]
    {
        let (rate, notices) =
            (80 * side, if limit > 0 { format!("network.p_cscf.session_limit={limit}") } else { String::new() });
        let grid = format!(
            "benches/grid.toml network.p_cscf.count={side} network.s_cscf.count={side} traffic.rate={rate} duration={} {notices}",
            1e6 / f64::from(rate)
        );
        let mut peer = Command::new(&compiled);
        peer.args([REQUESTS, &side.to_string(), &limit.to_string()]);
        let [theirs, ours] = in_turn([peer, callstorm(&grid, 1)], ROUNDS);
        let [(their_requests, their_delay), (requests, delay)] =
            [&theirs, &ours].map(|run| work_done(&run.output.stdout));
        println!(
            "| {name} | {:.2} | {:.2} | {:.2} | {their_requests} and {requests} | {their_delay:.4} and {delay:.4} |",
            theirs.seconds,
            ours.seconds,
            ours.seconds / theirs.seconds
        );
        assert!(
            (requests / their_requests - 1.0).abs() < 0.01 && (delay / their_delay - 1.0).abs() < 0.03,
            "they did other work"
        );
    }
    // SimPy takes half a minute, and is not close enough to need many rounds.
    let simpy = time(Command::new("python3").args(["benches/grid_simpy.py", REQUESTS]));
    println!(
        "\nSimPy, one way, 8×8: {:.1} s, with a mean delay of {:.4} s",
        simpy.seconds,
        work_done(&simpy.output.stdout).1
    );
}
