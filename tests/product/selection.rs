//! S-CSCF selection in a grid.

use crate::support::*;

const SCHEMES: [&str; 4] = ["random", "round-robin", "shortest-expected-delay", "least-response-time"];

fn delays(source: &str, changes: &str) -> [f64; 4] {
    SCHEMES.map(|scheme| delay(&run(source, &format!("{changes} selection.kind={scheme}"))))
}

#[test]
fn among_equal_servers_local_knowledge_wins_and_stale_feedback_loses() {
    for side in [4, 12] {
        let [random, turns, local, feedback] =
            delays("selection", &format!("network.p_cscf.count={side} network.s_cscf.count={side}"));
        assert!(local < turns && turns < random && random < feedback, "{side}: {:?}", [random, turns, local, feedback]);
    }
}

#[test]
fn with_long_requests_round_robin_edges_ahead() {
    let [random, turns, local, feedback] =
        delays("selection", "network.p_cscf.count=12 network.s_cscf.count=12 traffic.messages=20 duration=2000s");
    assert!(turns < local && local < random && random < feedback, "{:?}", [random, turns, local, feedback]);
}

#[test]
fn among_unequal_servers_feedback_beats_choosing_blindly() {
    let (summary, blind) = (run("unequal-servers", ""), run("unequal-servers", "selection.kind=random"));
    let gain = summary.gain.unwrap();
    assert!(gain.delay_mean.unwrap() > 7.0);
    assert_eq!(gain.delay_mean, Some(delay(&blind) / delay(&summary)));
    assert_eq!(gain.delay_p95, Some(blind.delay_s.p95.unwrap() / summary.delay_s.p95.unwrap()));
    assert_eq!(gain.composite, Some(gain.delay_mean.unwrap() + 2.0 * (1.0 - rejected_share(&summary))));
}

#[test]
fn the_update_protocol_costs_what_its_mode_implies() {
    // Eight reporters and a hundred intervals a second, for ten seconds.
    for (mode, reports, requests) in [("push", 8000, 0), ("broadcast-pull", 8000, 8000), ("single-pull", 1000, 1000)] {
        let summary = run(
            "selection",
            &format!(
                "duration=11s warmup=1s selection.kind=least-response-time selection.least-response-time.mode={mode}"
            ),
        );
        let from_interrogator = agent(&summary, "i-cscf-1").control_messages;
        assert_eq!(summary.control_messages - from_interrogator, reports, "{mode}");
        assert!(from_interrogator > requests && from_interrogator <= requests + 4000, "{mode}");
    }
    assert_eq!(run("selection", "duration=41s").control_messages, 0);
}

const ON_DEMAND: &str = "selection.kind=least-response-time selection.least-response-time.mode=on-demand-pull";

#[test]
fn a_pull_on_demand_costs_one_broadcast_for_a_request_and_one_in_an_interval_at_most() {
    // What the eight reporters send besides their demands, which are one for each request.
    let pulls_and_requests = |load: f64| {
        let summary = run("selection", &format!("duration=100s warmup=0 traffic.load={load} {ON_DEMAND}"));
        let sent = summary.control_messages - agent(&summary, "i-cscf-1").control_messages;
        let requests = summary.sessions.offered as f64;
        ((sent as f64 - requests) / 8.0, requests)
    };
    assert_eq!(pulls_and_requests(0.0), (0.0, 0.0));
    // At two requests a second, few come within an interval of another and share its pull.
    let (pulls, requests) = pulls_and_requests(0.005);
    assert!(requests > 100.0 && pulls <= requests && pulls > 0.95 * requests, "{pulls} for {requests}");
    let (pulls, requests) = pulls_and_requests(0.9);
    assert!(requests > 30_000.0 && (9_000.0..=10_000.0).contains(&pulls), "{pulls} for {requests}");
}

#[test]
fn a_pull_on_demand_finds_the_quick_servers_in_heavy_traffic_and_after_quiet_times() {
    assert!(run("unequal-servers", ON_DEMAND).gain.unwrap().delay_mean.unwrap() > 7.0);

    // A request comes every five seconds, which is longer than an I-CSCF waits for a silent server.
    let sparse =
        run("unequal-servers", &format!("traffic.rate=0.2 agent.s-cscf-3.capacity=1000 warmup=60s {ON_DEMAND}"));
    assert_eq!(agent(&sparse, "s-cscf-3").arrived, sparse.sessions.offered);

    let calls = run("grid-calls", &format!("control.kind=oc duration=10s {ON_DEMAND}"));
    assert!(agent(&calls, "i-cscf-1").control_messages > 0);
}

#[test]
fn sip_calls_cross_a_grid_under_rlc_with_any_scheme() {
    for scheme in SCHEMES {
        let summary = run("grid-calls", &format!("selection.kind={scheme} control.rlc.training_steps=100"));
        assert!(goodput(&summary) > 0.9 && summary.negotiation.is_some(), "{scheme}: {}", goodput(&summary));
    }
}

#[test]
fn a_combination_that_makes_no_sense_is_refused_with_the_reason() {
    assert!(refusal("selection", "control.kind=rlc").contains("traffic.flow is request"));
    assert!(refusal("selection", "control.kind=ccm").contains("set traffic.deadline"));
    assert!(refusal("tandem", "selection.kind=round-robin").contains("only a grid"));
    assert!(refusal("mesh", "traffic.flow=call").contains("carries the flow service"));
}

#[test]
fn drawn_rates_differ_by_the_seed_and_stay_within_their_range() {
    let rates = |seed: u32| {
        let summary =
            run("selection", &format!("seed={seed} duration=100s traffic.spread=0.5 traffic.draw_rates=true"));
        let arrived = Vec::from_iter((1..=4).map(|number| agent(&summary, &format!("p-cscf-{number}")).arrived as f64));
        let most = arrived.iter().copied().fold(0.0, f64::max);
        Vec::from_iter(arrived.into_iter().map(|count| count / most))
    };
    let (first, second) = (rates(1), rates(2));
    assert!(
        first.iter().zip(&second).any(|(a, b)| (a - b).abs() > 0.15)
            && first.iter().chain(&second).all(|rate| *rate > 0.3)
    );
}
