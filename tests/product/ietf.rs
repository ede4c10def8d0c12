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
fn feedback_that_lapses_before_the_next_leaves_control_off_half_the_time() {
    let slow = format!("{SHORT} control.kind=rfc7339 control.rfc7339.period=1s");
    let [lapsing, lasting] =
        ["500ms", "3s"].map(|validity| run("tandem", &format!("{slow} control.rfc7339.validity={validity}")));
    assert!(agent(&lapsing, "s-cscf-1").rejected > 2 * agent(&lasting, "s-cscf-1").rejected);
}

#[test]
fn a_client_that_does_not_take_part_gains_nothing() {
    let flows = run("custom", "").flows;
    assert_eq!([&flows[0].route[0], &flows[1].route[0]], ["north", "south"]);
    assert!((success_ratio(flows[1].sessions) - success_ratio(flows[0].sessions)).abs() < 0.03);
}

#[test]
fn a_rate_server_and_a_loss_client_agree_on_loss() {
    let summary = run("tandem", &format!("{SHORT} control.kind=rfc7415 agent.p-cscf-1.control=rfc7339"));
    assert!(goodput(&summary) > 0.95 && agent(&summary, "p-cscf-1").rejected * 10 > summary.sessions.rejected * 9);
}
