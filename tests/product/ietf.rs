//! RFC 7339 and RFC 7415 between running agents.

use crate::support::*;

const SHORT: &str = "duration=30s traffic.holding=2s";

#[test]
fn both_hold_the_capacity_with_no_message_of_their_own() {
    for kind in ["rfc7339", "rfc7415"] {
        for slowest in ["s-cscf-1", "s-cscf-2"] {
            let summary = run("tandem", &format!("{SHORT} control.kind={kind} agent.{slowest}.capacity=200"));
            assert!(goodput(&summary) > 0.95 && summary.control_messages == 0, "{kind}, {slowest}");
            assert!(agent(&summary, slowest).rejected * 20 < summary.sessions.rejected, "{kind}, {slowest}");
        }
    }
}

#[test]
fn feedback_that_has_lapsed_is_taken_up_again_from_the_next_response() {
    let slow = format!("{SHORT} control.kind=rfc7339 control.rfc7339.period=1s");
    let [lapsing, lasting] =
        ["500ms", "3s"].map(|validity| run("tandem", &format!("{slow} control.rfc7339.validity={validity}")));
    assert!(agent(&lapsing, "p-cscf-1").rejected * 10 > agent(&lasting, "p-cscf-1").rejected * 9);
}

#[test]
fn a_client_that_does_not_take_part_gets_an_equal_share_of_the_processing() {
    // Each is due 150. Of 300 calls, x are admitted where x + (300 - x) / 6 = 150. Of 900, rejecting takes the whole share.
    for (kind, load, ignoring) in [("rfc7339", 2, 120.0), ("rfc7339", 6, 0.0), ("rfc7415", 6, 0.0)] {
        let changes = format!(
            "{SHORT} network.p_cscf.count=2 agent.p-cscf-2.control=none control.kind={kind} traffic.load={load}"
        );
        let carried =
            Vec::from_iter(run("tandem", &changes).flows.iter().map(|flow| flow.sessions.succeeded as f64 / 15.0));
        assert!((carried[0] - 150.0).abs() < 15.0 && (carried[1] - ignoring).abs() < 15.0, "{changes}: {carried:?}");
    }
}

#[test]
fn a_rate_server_and_a_loss_client_agree_on_loss() {
    let summary = run("tandem", &format!("{SHORT} control.kind=rfc7415 agent.p-cscf-1.control=rfc7339"));
    assert!(goodput(&summary) > 0.95 && agent(&summary, "p-cscf-1").rejected * 10 > summary.sessions.rejected * 9);
}
