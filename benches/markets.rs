//! The time of the markets for a whole network, beside that of `auto`: `cargo bench --bench markets`.
//!
//! It needs `CALLSTORM_DATA`; see `docs/development.md`.

mod support;

use support::{callstorm, in_turn};

const ROUNDS: usize = 5;

fn main() {
    let data = std::env::var("CALLSTORM_DATA").expect("CALLSTORM_DATA names the folder of the data sets");
    let geant = format!(
        "tandem network.kind=graph network.file={data}/topologies/Geant2012.graphml traffic.load=2 traffic.holding=1s duration=30s"
    );
    println!("| Worths | Protocol | Seconds | `auto`'s seconds | Ratio |\n|---|---|---|---|---|");
    for (protocol, rounds) in [("prices", ROUNDS), ("path-auction", 1)] {
        for (worths, change) in [("Equal", ""), ("Drawn", "traffic.class=[{name='all',worth={uniform=[1,5]}}]")] {
            let market = callstorm(&format!("{geant} {change} control.kind=oc negotiation.protocol={protocol}"), 1);
            let auto = callstorm(&format!("{geant} {change} control.kind=auto"), 1);
            let [market, auto] = in_turn([market, auto], rounds).map(|run| run.seconds);
            println!("| {worths} | `{protocol}` | {market:.2} | {auto:.2} | {:.2} |", market / auto);
        }
    }
}
