//! Graphs and custom networks.

use crate::support::*;

#[test]
#[ignore = "needs the public data sets"]
fn the_files_of_the_topology_zoo_load_with_the_right_counts_and_run() {
    let files = [
        ("Abilene.graphml", 11, 14, 1),
        ("Abilene.gml", 11, 14, 1),
        ("Geant2012.graphml", 40, 61, 1),
        ("Ntt.graphml", 47, 63, 16),
        ("Interoute.gml", 110, 146, 1),
        ("Kdl.graphml", 754, 895, 1),
    ];
    let folder = Folder::new();
    for (name, nodes, links, components) in files {
        let file = public_data(&format!("topologies/{name}"));
        folder.write(
            "zoo.toml",
            format!(
                "duration = 4\ncontrol = 'hoc'\ntraffic.load = 0.5\nnetwork = {{ kind = 'graph', file = '{file}' }}"
            ),
        );
        let checked = folder.callstorm("check zoo.toml --json");
        let network = &checked.json()["network"];
        assert!(
            network["nodes"] == nodes && network["links"] == links && network["components"] == components,
            "{name}: {network}"
        );
        assert_eq!(checked.stderr.contains("calls stay within one"), components > 1);
        let sessions = &folder.callstorm("run zoo.toml --json").json()["sessions"];
        assert!(
            sessions["succeeded"].as_u64() > Some(200) && sessions["failed"] == 0 && sessions["rejected"] == 0,
            "{name}: {sessions}"
        );
    }
}

#[test]
fn calls_take_the_shortest_path_and_stay_within_their_component() {
    let folder = Folder::new();
    folder.write("net/map.txt", "a b 2ms\nb c 3ms\na c 9ms\nx y 1ms\n");
    folder.write("net/map.toml", "duration = 20\ncontrol = 'none'\ntraffic.rate = 50\nnetwork = { kind = 'graph', file = 'map.txt', s_cscf.capacity = 'unlimited' }");
    let summary = folder.callstorm("run net/map.toml --json").json();
    let flows = summary["flows"].as_array().unwrap();
    assert_eq!(flows.len(), 6 + 2);
    assert_eq!(
        flows[1]["route"],
        serde_json::json!(["p-cscf-1", "s-cscf-1", "s-cscf-2", "i-cscf-3", "s-cscf-3", "p-cscf-3"])
    );
    // There and back over 2 ms, 3 ms and five links of 1 ms within domains.
    assert_eq!(flows[1]["delay_mean_s"], 0.02);
}

#[test]
fn at_half_its_capacity_the_busiest_server_of_a_graph_is_half_busy() {
    let summary = run("flash-crowd", "control.kind=none traffic.focus.rate=0 traffic.load=0.5 traffic.holding=1s");
    let busiest = summary.agents.iter().map(|agent| agent.occupancy).fold(0.0, f64::max);
    // 8,000 calls pass it, so one standard deviation is 0.006.
    assert!((busiest - 0.5).abs() < 0.02, "{busiest}");
    let crowd =
        run("flash-crowd", "control.kind=none traffic.focus.load=0.8 traffic.holding=1s warmup=25s duration=40s");
    assert!((agent(&crowd, "s-cscf-5").occupancy - 0.8).abs() < 0.04);
}

#[test]
fn every_controller_that_sheds_upstream_works_with_several_upstreams_and_both_directions() {
    for kind in ["eocc", "oc", "rlc", "hoc", "whoc", "rfc7339", "rfc7415"] {
        let both_ways = run(
            "tandem",
            &format!("control.kind={kind} network.p_cscf.count=3 traffic.reverse=0.4 traffic.holding=1s duration=60s"),
        );
        assert!(
            goodput(&both_ways) > 0.8 && both_ways.flows.iter().all(|flow| success_ratio(flow.sessions) > 0.2),
            "{kind}: {}",
            goodput(&both_ways)
        );
    }
}

#[test]
fn on_a_graph_every_controller_carries_more_than_none() {
    let carried = |kind: &str| {
        run(
            "flash-crowd",
            &format!(
                "control.kind={kind} traffic.focus.load=2 traffic.focus.from=0 traffic.focus.until=60s warmup=40s"
            ),
        )
        .goodput
    };
    let none = carried("none");
    for kind in ["local-503", "hocc", "eocc", "oc", "rlc", "whoc", "rfc7339", "rfc7415"] {
        assert!(carried(kind) > 1.2 * none, "{kind}");
    }
}

#[test]
fn a_custom_network_that_does_not_hang_together_is_refused() {
    assert!(refusal("custom", "network.link[0].between[1]=cor").contains("did you mean core"));
    assert!(refusal("custom", "network.route[0].path=['north','home','far']").contains("no link joins north and home"));
    assert!(refusal("custom", "traffic.demand[0].to=core").contains("core is none"));
    assert!(refusal("custom", "network.server[1].name=north").contains("a name of its own"));
    assert!(refusal("tandem", "network.file=map.gml").contains("only where network.kind is graph"));
}
