//! Time and memory as a society grows and a run lengthens: `cargo bench --bench scale`.
//!
//! It needs GNU time. The runs on Kdl need `CALLSTORM_DATA`; see `docs/development.md`. `CALLSTORM_PEER` may name the binary of
//! another release, to be timed beside this one.

mod support;

use std::process::Command;

use support::{CALLSTORM, arguments, callstorm, in_turn};

const ROUNDS: usize = 3;
const OC: &str = "tandem control.kind=oc";

fn grid(side: u32, more: &str) -> String {
    format!("benches/grid.toml network.p_cscf.count={side} network.s_cscf.count={side} traffic.load=0.8 {more}")
}

fn main() {
    let both_ways = |side, duration| grid(side, &format!("network.p_cscf.session_limit=500 duration={duration}"));
    let cases = [
        ("The first run: tandem, `rlc`, with training", "tandem".to_owned(), ROUNDS),
        ("Tandem, `oc`, 300 s", OC.to_owned(), ROUNDS),
        ("The same, ten times as long", format!("{OC} duration=3000s"), 1),
        ("Tandem, `oc`, 100 s, 16 senders", format!("{OC} duration=100s network.p_cscf.count=16"), ROUNDS),
        ("The same with 160 senders", format!("{OC} duration=100s network.p_cscf.count=160"), ROUNDS),
        ("Grid of 100 agents, both ways", both_ways(50, "200s"), ROUNDS),
        ("Grid of 10,000 agents, both ways", both_ways(5000, "2s"), ROUNDS),
        (
            "Grid of a million agents of 5 messages a second, both ways",
            both_ways(500_000, "1s network.p_cscf.capacity=5 network.s_cscf.capacity=5"),
            1,
        ),
    ];
    println!("| Run | Seconds | ns per event | Peak memory (MB) |\n|---|---|---|---|");
    for (name, case, rounds) in cases {
        let mut command = Command::new("/usr/bin/time");
        command.args(["-f", "%M", CALLSTORM]).args(arguments(&case)).args(["--threads", "1"]);
        let [run] = in_turn([command], rounds);
        let errors = String::from_utf8_lossy(&run.output.stderr);
        let kilobytes: f64 = errors.lines().last().and_then(|line| line.parse().ok()).expect("a size");
        println!(
            "| {name} | {:.2} | {:.0} | {:.0} |",
            run.seconds,
            run.seconds / run.events() * 1e9,
            kilobytes / 1024.0
        );
    }
    if let Ok(data) = std::env::var("CALLSTORM_DATA") {
        let kdl = format!(
            "tandem network.kind=graph network.file={data}/topologies/Kdl.graphml traffic.load=1.5 duration=20s control.kind=hoc"
        );
        let [one, two] = in_turn([callstorm(&kdl, 1), callstorm(&kdl, 2)], ROUNDS);
        assert!(one.output.stdout == two.output.stdout, "the threads changed the result");
        let (one, two) = (one.seconds, two.seconds);
        println!("\nKdl, `hoc`, 20 s: {one:.2} s on one thread and {two:.2} s on two, {:.2} times as fast", one / two);
    }
    if let Some(binary) = std::env::var_os("CALLSTORM_PEER") {
        for case in [OC, "head-loss"] {
            let mut peer = Command::new(&binary);
            peer.args(arguments(case)).args(["--threads", "1"]);
            let [theirs, ours] = in_turn([peer, callstorm(case, 1)], 3 * ROUNDS).map(|run| run.seconds);
            println!(
                "\n{case}: {ours:.2} s against the other release's {theirs:.2} s, or {:.2} of its time",
                ours / theirs
            );
        }
    }
}
