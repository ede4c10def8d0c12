//! The examples work, and a part of one's own gets the whole command line.

use std::process::ExitCode;

use crate::support::*;

#[allow(dead_code)]
#[path = "../../examples/clock_auction.rs"]
mod clock_auction;
#[allow(dead_code)]
#[path = "../../examples/controller.rs"]
mod controller;
#[allow(dead_code)]
#[path = "../../examples/negotiating_controller.rs"]
mod negotiating_controller;
#[allow(dead_code)]
#[path = "../../examples/protocol.rs"]
mod protocol;
#[allow(dead_code)]
#[path = "../../examples/strategy.rs"]
mod strategy;

#[test]
fn the_example_controller_holds_the_tandem_and_reads_its_own_table() {
    let summary = run_in(&controller::lab(), "tandem", "control.kind=pause duration=20s traffic.holding=1s");
    assert!(goodput(&summary) > 0.9 && summary.control_messages > 0 && agent(&summary, "s-cscf-1").rejected == 0);
    let error = controller::lab().check(&scenario("tandem", "control.pause.qeueu=3")).unwrap_err();
    assert!(error.to_string().contains("did you mean control.pause.queue?"), "{error}");
}

#[test]
fn the_example_that_negotiates_does_so_by_every_protocol_and_checks_its_settings() {
    let lab = negotiating_controller::lab();
    for protocol in PROTOCOLS {
        let summary = run_in(&lab, "market", &format!("control.kind=wary negotiation.protocol={protocol}"));
        // The calls are shed at the edge, as agreed. A server that is left to reject them itself carries 0.84.
        let shed_at_the_edge = agent(&summary, "p-cscf-1").rejected + agent(&summary, "p-cscf-2").rejected;
        assert!(goodput(&summary) > 0.93 && shed_at_the_edge * 10 > summary.sessions.rejected * 9, "{protocol}");
        assert_eq!(agent(&summary, "p-cscf-1").strategy.as_deref(), Some("cooperative"));
    }
    let error = lab.check(&scenario("market", "control.kind=wary control.wary.wait=2s")).unwrap_err();
    assert!(error.key() == Some("control.wary.wait") && error.to_string().contains("under 500ms"), "{error}");
    assert_eq!(lab.check(&scenario("mesh", "control.kind=wary")).unwrap_err().key(), Some("control.kind"));
}

#[test]
fn the_example_protocol_makes_deals_that_hold() {
    let summary = run_in(&protocol::lab(), "market", "negotiation.protocol=equal-split");
    assert!(
        goodput(&summary) > 0.95 && summary.negotiation.unwrap().agreement_rate == 1.0 && summary.fairness > Some(0.99)
    );
}

#[test]
fn in_the_example_clock_auction_a_sender_that_leaves_early_lowers_the_price_and_its_messages_are_logged() {
    let price = |changes: &str| {
        let summary = run_in(&clock_auction::lab(), "market", &format!("negotiation.protocol=clock {changes}"));
        summary.measures["clock_price"].mean.unwrap()
    };
    // The marginal call is worth 1, and the clock moves in steps of 0.3.
    assert!((price("") - 0.9).abs() < 1e-6 && price("agent.p-cscf-1.strategy=thrifty") < 0.5);

    let folder = Folder::new();
    let arguments = "mine run market --set negotiation.protocol=clock --set duration=9s --out".split(' ');
    clock_auction::lab().main_with(arguments.map(Into::into).chain([folder.path("out").into_os_string()]));
    assert!(folder.read("out/conversations.jsonl").contains(r#"{"kind":"value","value":{"price":0.3}}"#));
    assert_eq!(folder.timeline("clock_price", 8.0..9.0), [0.9]);
}

#[test]
fn the_example_strategy_enters_a_tournament_through_the_command_line() {
    let folder = Folder::new();
    let arguments =
        ["mine", "tournament", "--reps", "2", "--set", "tournament.strategies=['cooperative','shaving']", "--out"];
    let status =
        strategy::lab().main_with(arguments.map(Into::into).into_iter().chain([folder.path("out").into_os_string()]));
    assert_eq!(status, ExitCode::SUCCESS);
    assert!(folder.csv("out/ranking.csv").iter().any(|row| row["strategy"] == "shaving"));
}

#[test]
fn a_strategy_that_breaks_a_rule_ends_the_run_with_the_agent_and_the_rule() {
    struct Hardening;
    impl callstorm::negotiation::Strategy for Hardening {
        fn respond(&mut self, bargain: &callstorm::negotiation::Bargain) -> callstorm::negotiation::Response {
            callstorm::negotiation::Response::HoldOutFor(if bargain.offers_made() < 2 { 0.8 } else { 1.0 })
        }
    }
    let lab = strategy::lab().strategy("hardening", "", |_: &callstorm::NoSettings| Hardening);
    let cases = [
        ("agent.p-cscf-2.strategy=hardening negotiation.protocol=monotonic-concession", "raised its demand"),
        ("agent.p-cscf-2.strategy=shaving strategy.shaving.cheat=2", "compliance must be from 0 to 1"),
    ];
    // Alternating offers lets a side take a concession back.
    run_in(&lab, "market", "agent.p-cscf-2.strategy=hardening");
    for (changes, rule) in cases {
        let error = lab.run(&scenario("market", changes)).unwrap_err().to_string();
        assert!(error.starts_with("p-cscf-2 violated the protocol at ") && error.contains(rule), "{error}");
    }
}

#[test]
fn settings_of_ones_own_need_no_attributes_to_refuse_a_mistyped_key() {
    #[derive(Clone, serde::Serialize, serde::Deserialize)]
    struct Plain {
        level: Option<f64>,
    }
    #[derive(Clone, serde::Serialize, serde::Deserialize)]
    struct Unit;
    impl callstorm::negotiation::Strategy for Plain {}
    impl callstorm::negotiation::Strategy for Unit {}
    let lab = callstorm::Lab::new().strategy("plain", "", Plain::clone).strategy("unit", "", Unit::clone);
    let error = lab.check(&scenario("market", "strategy.plain.levle=1")).unwrap_err();
    assert!(error.to_string().contains("did you mean strategy.plain.level?"), "{error}");
    lab.check(&scenario("market", "strategy.plain.level=1 agent.p-cscf-1.strategy=unit")).unwrap();
}

#[test]
fn a_controller_that_keeps_time_from_passing_ends_the_run() {
    use callstorm::control::{Agent, Arrival, Controller, Verdict};
    struct Restless;
    impl Controller for Restless {
        fn admit(&mut self, _: &Arrival<'_>, agent: &mut Agent<'_>) -> Verdict {
            self.wake(agent);
            Verdict::Admit
        }
        fn wake(&mut self, agent: &mut Agent<'_>) {
            agent.wake_in(Default::default());
        }
    }
    let lab = callstorm::Lab::new().controller("restless", "", |_: &callstorm::NoSettings| Restless);
    let error = lab.run(&scenario("tandem", "control.kind=restless")).unwrap_err().to_string();
    assert!(error.contains("-cscf-") && error.contains("wake_in"), "{error}");
}
