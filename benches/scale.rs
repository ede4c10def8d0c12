//! Time and memory as a society grows and a run lengthens: `cargo bench --bench scale`.
//!
//! It needs GNU time. The rows on Kdl need `CALLSTORM_DATA`; see `docs/development.md`.

mod support;

use std::process::Command;

use support::{CALLSTORM, median, time};

const ROUNDS: usize = 3;

fn grid(side: u32, more: &str) -> String {
    format!("benches/grid.toml network.p_cscf.count={side} network.s_cscf.count={side} traffic.load=0.8 {more}")
}

fn main() {
    let mut cases = vec![
        ("The first run: tandem, rlc, with training", "tandem".to_owned()),
        ("Tandem, rlc, untrained, 300 s", "tandem control.rlc.training_steps=0".to_owned()),
        ("The same, ten times as long", "tandem control.rlc.training_steps=0 duration=3000s".to_owned()),
        ("8×8 grid", "benches/grid.toml".to_owned()),
        ("The same, ten times as long", "benches/grid.toml duration=15625s".to_owned()),
        ("50×50 grid", grid(50, "duration=1000s")),
        ("5,000×5,000 grid", grid(5000, "duration=10s")),
        ("50×50 grid with feedback", grid(50, "duration=200s control.kind=level")),
        ("5,000×5,000 grid with feedback", grid(5000, "duration=2s control.kind=level")),
    ];
    if let Ok(data) = std::env::var("CALLSTORM_DATA") {
        let kdl = format!(
            "tandem network.kind=graph network.file={data}/topologies/Kdl.graphml traffic.load=1.5 duration=60s control.kind=hoc"
        );
        cases.push(("Kdl, 754 domains, hoc, 60 s", kdl));
    }
    println!("| Run | Seconds | Million events/s | ns per event | Peak memory (MB) |\n|---|---|---|---|---|");
    for (name, case) in cases {
        let (scenario, changes) = case.split_once(' ').unwrap_or((&case, ""));
        let mut command = Command::new("/usr/bin/time");
        command
            .args(["-f", "%M", CALLSTORM, "run", scenario, "--json"])
            .args(changes.split_whitespace().flat_map(|change| ["--set", change]));
        let mut runs = vec![time(&mut command)];
        if runs[0].seconds < 10.0 {
            runs.extend((1..ROUNDS).map(|_| time(&mut command)));
        }
        let summary: serde_json::Value = serde_json::from_slice(&runs[0].output.stdout).expect("a summary");
        let kilobytes = |run: &support::Timed| {
            String::from_utf8_lossy(&run.output.stderr)
                .lines()
                .last()
                .and_then(|line| line.parse().ok())
                .expect("a size")
        };
        let (seconds, memory) =
            (median(runs.iter().map(|run| run.seconds).collect()), median(runs.iter().map(kilobytes).collect()));
        let each = seconds / summary["events"].as_f64().expect("a count of events") * 1e9;
        println!("| {name} | {seconds:.2} | {:.1} | {each:.0} | {:.1} |", 1e3 / each, memory / 1024.0);
    }
}
