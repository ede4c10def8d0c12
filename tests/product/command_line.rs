//! `run`, `list`, `new` and `check` as a user meets them.

use callstorm::control::{Agent, Arrival, Controller, Verdict};
use callstorm::{Lab, NoSettings};

use crate::support::*;

#[test]
fn every_listed_scenario_can_be_printed_and_is_valid() {
    let folder = Folder::new();
    let list = folder.succeed("list").stdout;
    let names: Vec<&str> = list.lines().skip(1).map_while(|line| line.split_whitespace().next()).collect();
    assert_eq!(
        names.len(),
        std::fs::read_dir("scenarios")
            .unwrap()
            .filter(|entry| entry.as_ref().unwrap().path().extension() == Some("toml".as_ref()))
            .count()
    );
    for name in names {
        folder.write("mine.toml", folder.succeed(&format!("new {name}")).stdout);
        assert!(
            folder.callstorm("check mine.toml --json").json()["network"]["capacity"].as_f64().unwrap() > 0.0,
            "{name}"
        );
    }
}

#[test]
fn check_describes_the_tandem() {
    let network = &Folder::new().callstorm("check tandem --json").json()["network"];
    assert_eq!(*network, serde_json::json!({ "nodes": 5, "links": 4, "components": 1, "capacity": 300.0 }));
}

#[test]
fn the_folder_of_a_run_agrees_with_what_was_printed() {
    let folder = Folder::new();
    let printed = folder.succeed("run --set duration=6.5s --set warmup=0 --set control.kind=oc --json --out out");
    assert_eq!(printed.stdout, folder.read("out/summary.json"));
    let offered = folder.timeline("offered", 0.0..9.0);
    assert_eq!(
        offered[..6].iter().sum::<f64>() + offered[6] / 2.0,
        printed.json()["sessions"]["offered"].as_f64().unwrap()
    );
    let report = folder.read("out/report.html");
    assert!(["Goodput", "Delay", "Queues", "Thresholds"].iter().all(|title| report.contains(&format!(">{title}<"))));
    assert!(!report.contains("<script") && !report.contains("src=") && !report.contains("href=\"http"));
}

#[test]
fn what_was_not_measured_is_null() {
    let summary = Folder::new().callstorm("run --set traffic.rate=0 --set control.kind=none --json").json();
    assert!(summary["delay_s"]["mean"].is_null() && summary["fairness"].is_null() && summary["network_loss"].is_null());
}

#[test]
fn a_trace_is_found_beside_its_scenario_and_runs_until_its_last_call_is_set_up() {
    let folder = Folder::new();
    folder.write("study/slots.csv", "when,calls\n2025-03-01 09:00,40\n2025-03-01 09:01,2000\n");
    folder.write("study/day.toml", "control = 'oc'\ntraffic.trace = { file = 'slots.csv', speedup = 60 }");
    let sessions = &folder.callstorm("run study/day.toml --json").json()["sessions"];
    assert!(sessions["offered"] == 2040 && sessions["in_flight"] == 0, "{sessions}");
}

#[test]
fn the_log_carries_virtual_time_and_the_agents_name() {
    let log = Folder::new().succeed("run --set duration=1s --set control.kind=oc -vv").stderr;
    assert!(log.lines().any(|line| line.contains("so negotiate time=0.") && line.ends_with("agent=s-cscf-1")), "{log}");
}

#[test]
fn a_panic_in_a_users_controller_fails_the_run_and_names_the_agent() {
    struct Broken;
    impl Controller for Broken {
        fn admit(&mut self, _: &Arrival, _: &mut Agent) -> Verdict {
            panic!("oops")
        }
    }
    let error = Lab::new()
        .controller("broken", "", |_: &NoSettings| Broken)
        .run(&scenario("control = 'broken'", ""))
        .unwrap_err();
    assert!(!error.is_bad_input() && error.to_string().starts_with("p-cscf-1 panicked at 0.0"), "{error}");
}

#[test]
fn a_graph_or_a_trace_runs_in_place_of_a_scenario() {
    let folder = Folder::new();
    let (graph, trace) = ("--set network.kind=graph --set network.file", "--set traffic.trace.file");
    let files = [
        (
            "net.graphml",
            "<graphml><graph><node id='a'/><node id='b'/><edge source='a' target='b'/></graph></graphml>",
            graph,
        ),
        ("net.txt", "graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 ] ]", graph),
        ("links.csv", "source,target\n1,2\n2,3\n", graph),
        ("calls.csv", "src,dst,start\n1,2,2025-01-02 10:00:00\n2,3,2025-01-02 10:00:01\n", trace),
        ("counts.txt", "time calls\n0 50\n1 70\n", trace),
    ];
    folder.write("plain.toml", "seed = 1");
    for (name, content, keys) in files {
        let run = |arguments: &str| {
            folder
                .write(name, content)
                .callstorm(&format!("run {arguments} --set control.kind=oc --set duration=2s --json"))
                .json()
        };
        assert_eq!(run(name), run(&format!("plain.toml {keys}={name}")), "{name}");
    }
    let doubtful = folder.write("pairs.csv", "1,2\n2,3\n3,4\n").callstorm("check pairs.csv");
    assert!(doubtful.status == Some(2) && doubtful.stderr.contains("a trace or a graph"), "{}", doubtful.stderr);
}
