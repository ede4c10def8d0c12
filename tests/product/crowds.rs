//! Many senders at one server.

use crate::support::*;

const CROWD: &str = "duration=30s traffic.holding=2s network.s_cscf.capacity=100";

#[test]
fn reduction_rounds_hold_a_server_with_120_senders_over_lossy_links() {
    // Goodput dips for a few seconds several times a minute, so the window must be long enough to hold many dips.
    let lossy = "control.kind=oc network.p_cscf.count=120 network.link_loss=0.005 warmup=15s duration=120s";
    let summary = run("tandem", &format!("{CROWD} {lossy}"));
    assert!(goodput(&summary) >= 0.85, "{}", goodput(&summary));
}

#[test]
fn control_messages_grow_far_more_slowly_than_the_senders() {
    // Monotonic concession has the terms of alternating offers, and takes minutes to compute with so many senders.
    let protocols = PROTOCOLS
        .iter()
        .filter(|protocol| **protocol != "monotonic-concession")
        .map(|protocol| format!("oc negotiation.protocol={protocol}"));
    for kind in ["auto", "hoc", "whoc", "eocc"].map(str::to_owned).into_iter().chain(protocols) {
        let messages = |senders| {
            run("tandem", &format!("{CROWD} network.p_cscf.count={senders} control.kind={kind}")).control_messages
        };
        // Under eocc a sender is told once a second while it is sending, which is at most twice for each of the 3,000 calls.
        let most = if kind == "eocc" { 6000 } else { messages(50) * 5 / 2 };
        assert!(messages(200) < most, "{kind}: {} against {most}", messages(200));
    }
}

#[test]
fn auto_holds_a_slow_server_whose_senders_each_have_a_call_in_five_seconds() {
    let slow = "warmup=100s duration=700s traffic.holding=10s network.s_cscf.capacity=20 network.link_delay=2ms network.link_loss=0.002";
    let summary = run("tandem", &format!("{slow} control.kind=auto network.p_cscf.count=150 traffic.load=1.5"));
    assert!(goodput(&summary) > 0.75, "{}", goodput(&summary));
}
