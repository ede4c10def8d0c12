//! The least worthy calls are shed first.

use crate::support::*;

#[test]
fn at_twice_the_capacity_the_worthier_tenth_gets_through() {
    let classes = "traffic.class=[{name='ordinary',share=9},{name='emergency',share=1,worth=10}]";
    for kind in
        ["rfc7339", "rfc7415", "auto", "hoc", "whoc", "auto agent.s-cscf-1.control=none agent.s-cscf-2.control=none"]
    {
        let summary = run("tandem", &format!("duration=30s traffic.holding=2s {classes} control.kind={kind}"));
        let emergency = summary.classes[1].sessions;
        assert!(emergency.rejected * 50 <= emergency.offered && goodput(&summary) > 0.95, "{kind}: {emergency:?}");
    }
}

#[test]
fn registers_are_shed_before_calls_if_they_may_be() {
    let played = |shed: bool| {
        let users = format!("traffic.registrations={{users=20000,refresh='20s',retry='20s',shed={shed}}}");
        run("tandem", &format!("duration=30s traffic.holding=2s traffic.load=0.9 control.kind=auto {users}"))
    };
    let (kept, shed) = (played(false), played(true));
    assert!(kept.registrations.unwrap().failed == 0 && shed.registrations.unwrap().failed > 1000);
    assert!(shed.goodput > 1.4 * kept.goodput, "{:?} {:?}", shed.sessions, kept.sessions);
}
