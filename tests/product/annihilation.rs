//! `ccm` and `iccm`, in the SS7 mesh and in front of SIP calls.

use crate::support::*;

const MEASURED: &str = "control.kind=iccm control.iccm.sigma=measured";

fn loss(source: &str, changes: &str) -> f64 {
    run(source, changes).network_loss.unwrap()
}

#[test]
fn under_congestion_iccm_loses_far_less_than_ccm_and_ccm_less_than_no_control() {
    let [none, ccm, iccm, measured] =
        ["control.kind=none", "control.kind=ccm", "control.kind=iccm", MEASURED].map(|changes| loss("mesh", changes));
    assert!(ccm < none && iccm <= 0.6 * ccm && measured <= 0.6 * ccm, "{:?}", [none, ccm, iccm, measured]);
}

#[test]
fn a_measured_sigma_removes_the_loss_of_iccm_at_middle_loads() {
    for load in [0.3, 0.5, 0.65, 0.75, 0.85] {
        let [ccm, measured] =
            ["control.kind=ccm", MEASURED].map(|changes| loss("mesh", &format!("traffic.load={load} {changes}")));
        assert!(measured <= 1.1 * ccm, "at {load}: {measured} against {ccm}");
    }
    assert!(loss("mesh", "traffic.load=0.65") > 1.5 * loss("mesh", "traffic.load=0.65 control.kind=ccm"));
}

#[test]
fn the_loss_of_each_class_follows_its_own_table() {
    let summary = run("mesh", "traffic.class_set=2 control.kind=ccm duration=8s warmup=2s");
    for (class, scale) in summary.classes.iter().zip([1.0, 2.0, 3.0]) {
        let s = class.sessions;
        let sum = scale * (s.succeeded + 5 * s.rejected + 25 * s.late) as f64;
        assert!(s.rejected > 0 && s.late > 0);
        assert_eq!(class.network_loss, Some(sum / (s.offered - s.in_flight) as f64));
    }
    // Three times 40, 10 and 20 signals over four links of a millisecond.
    assert_eq!(summary.classes.iter().map(|class| class.deadline_s.unwrap()).collect::<Vec<_>>(), [0.48, 0.12, 0.24]);
}

#[test]
fn a_focus_offers_its_node_the_load_that_was_asked_for() {
    let summary = run("mesh-focus", "control.kind=none traffic.focus.load=0.7 traffic.focus.from=0");
    let expected = (0.7 * 25.0 + 0.3 * 10.0) / 35.0;
    assert!((agent(&summary, "sp-1").occupancy - expected).abs() < 0.04, "{}", agent(&summary, "sp-1").occupancy);
    assert!(loss("mesh-focus", "") < 0.5 * loss("mesh-focus", "control.kind=none"));
}

#[test]
fn emergency_calls_get_through_an_overload() {
    for kind in ["ccm", "iccm"] {
        let summary = run("emergency", &format!("control.kind={kind}"));
        let (ordinary, emergency) = (summary.classes[0].sessions, summary.classes[1].sessions);
        assert!(
            emergency.succeeded as f64 > 0.9 * emergency.offered as f64 && ordinary.rejected * 3 > ordinary.offered,
            "{kind}: {emergency:?}"
        );
    }
}
