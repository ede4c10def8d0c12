//! Khazaei's tandem under each controller.

use crate::support::*;

const LOADS: [f64; 3] = [1.5, 2.0, 3.0];
/// With short calls the BYEs are in balance within seconds, so a short run measures the steady state.
const SHORT: &str = "duration=40s traffic.holding=1s";

#[test]
fn rlc_reaches_the_goodput_and_delay_of_the_paper() {
    let runs = LOADS.map(|load| run("tandem", &format!("traffic.load={load}")));
    assert!(mean(&runs.each_ref().map(goodput)) >= 0.963);
    assert!(mean(&runs.each_ref().map(delay)) <= 0.291);
}

#[test]
fn the_baselines_carry_what_the_balance_of_work_allows() {
    // A server that serves x and rejects the rest at a sixth of the cost is busy x + (load - x) / 6 of the time.
    let rejecting_itself = |load: f64, busy: f64| (busy - load / 6.0) * 1.2;
    for load in LOADS {
        let cases = [
            ("local-503", rejecting_itself(load, 1.0)),
            ("hocc", rejecting_itself(load, 0.9)),
            ("eocc", 0.9),
            ("oc", 1.0),
        ];
        for (kind, expected) in cases {
            // The balance leaves retransmissions out; see the next test.
            let summary =
                run("tandem", &format!("{SHORT} duration=100s network.t1=2s control.kind={kind} traffic.load={load}"));
            // Over 7,000 calls succeed, so one standard deviation is under 0.01.
            assert!(
                (goodput(&summary) - expected).abs() < 0.03,
                "{kind} at {load}: {} against {expected}",
                goodput(&summary)
            );
        }
    }
}

#[test]
fn at_three_times_capacity_local_rejection_tips_into_retransmitting() {
    let summary = run("tandem", &format!("{SHORT} control.kind=local-503 traffic.load=3"));
    assert!(summary.retransmissions > 1000 && goodput(&summary) < 0.55);
}

#[test]
fn as_printed_the_equations_do_no_better_than_rejecting_locally() {
    let printed = run("tandem", &format!("{SHORT} control.kind=oc negotiation.reduction-rounds.equations=as-printed"));
    assert!((goodput(&printed) - 0.8).abs() < 0.03 && agent(&printed, "p-cscf-1").rejected < 100);
}

#[test]
fn with_no_control_goodput_collapses_and_retransmissions_are_the_cause() {
    let changes = "duration=80s traffic.holding=1s control.kind=none";
    let (usual, silent) = (run("tandem", changes), run("tandem", &format!("{changes} network.t1=1h")));
    assert!(goodput(&usual) < 0.5 && usual.retransmissions > usual.sessions.offered);
    assert!(goodput(&silent) > 0.95 && silent.retransmissions == 0);
    assert!(goodput(&run("tandem", &format!("{changes} traffic.load=0.9"))) > 0.87);
}

#[test]
fn below_capacity_no_controller_rejects() {
    for kind in CALL_CONTROLLERS {
        let summary = run("tandem", &format!("duration=100s traffic.load=0.7 control.kind={kind}"));
        assert!(rejected_share(&summary) <= 0.001, "{kind}: {:?}", summary.sessions);
    }
}

#[test]
fn rlc_follows_a_surge_up_and_down_within_two_seconds() {
    let folder = Folder::new();
    folder.succeed("run surge --out out");
    let carried = folder.timeline("goodput", 102.0..200.0);
    assert!(carried.chunks(2).all(|seconds| mean(seconds) >= 0.95 * 300.0), "{carried:?}");
    assert_eq!(folder.timeline("rejected", 202.0..300.0).iter().sum::<f64>(), 0.0);
}

#[test]
fn a_slow_second_server_is_protected_by_the_first_and_the_edge() {
    let summary = run("tandem", &format!("{SHORT} control.kind=oc agent.s-cscf-2.capacity=150"));
    assert_eq!(summary.capacity, Some(150.0));
    assert!(
        goodput(&summary) > 0.97 && agent(&summary, "s-cscf-1").rejected > 20 * agent(&summary, "s-cscf-2").rejected
    );
}
