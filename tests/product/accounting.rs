//! Properties that hold whatever the network does. `support::run` checks that the outcomes add up.

use proptest::prelude::*;

use crate::support::*;

/// A small tandem over bad links, overloaded for 5 s and then left in peace.
fn storm() -> impl Strategy<Value = String> {
    let links =
        (0.0..0.3, 0..60, prop::sample::select(&["udp", "tcp"]), prop::sample::select(&["fixed", "exponential"]));
    (0..1000, links, 2.5..8.0, 1..4, 20..150).prop_map(
        |(seed, (loss, delay, transport, service), load, callers, second)| {
            format!(
                "seed={seed} network.link_loss={loss} network.link_delay={delay}ms network.transport={transport} \
             network.service={service} network.p_cscf.count={callers} network.s_cscf.capacity=60 \
             agent.s-cscf-2.capacity={second} traffic.reverse=0.2 traffic.holding=2s control.rlc.training_steps=0 \
             traffic.steps=[{{at=0,load={load}}},{{at=5,rate=0}}]"
            )
        },
    )
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn every_call_is_accounted_for_once_and_all_end(storm in storm(), kind in prop::sample::select(CALL_CONTROLLERS), cut in 1..12) {
        let midway = run("", &format!("{storm} control.kind={kind} duration={cut}s"));
        let drained = run("", &format!("{storm} control.kind={kind} duration=400s"));
        prop_assert!(midway.sessions.offered > 0 && drained.sessions.offered >= midway.sessions.offered);
        prop_assert_eq!(drained.sessions.in_flight, 0);
    }

    #[test]
    fn every_negotiation_ends_and_no_throttle_is_left(storm in storm(), protocol in prop::sample::select(PROTOCOLS)) {
        let summary = run("", &format!("{storm} control.kind=oc control.oc.tw=5 negotiation.protocol={protocol} duration=120s"));
        prop_assert!(summary.negotiation.is_some());
        prop_assert!(summary.agents.iter().all(|agent| agent.open_conversations == 0 && agent.throttles == 0));
    }

    #[test]
    fn every_call_and_payment_is_accounted_for_through_loss_and_crashes(
        storm in storm(),
        protocol in prop::sample::select(&PROTOCOLS[1..]),
        strategy in prop::sample::select(&["cooperative", "overstating", "defecting", "no-regret", "micro", "tit-for-tat"]),
        victim in prop::sample::select(&["p-cscf-1", "s-cscf-1", "s-cscf-2"]),
        (crash, outage) in (500..5000, 10..3000),
    ) {
        let changes = format!(
            "{storm} control.kind=oc control.oc.tw=5 negotiation.protocol={protocol} agent.p-cscf-1.strategy={strategy} \
             negotiation.alternating-offers={{issues=['rate','price'],steps=10}} \
             event=[{{at='{crash}ms',action='crash',agent='{victim}'}},{{at='{}ms',action='recover',agent='{victim}'}}]",
            crash + outage
        );
        let [ended, later] = [400.0, 800.0].map(|duration| {
            let summary = run("", &format!("{changes} duration={duration}"));
            let totals: Vec<f64> = summary.agents.iter().map(|agent| agent.payments.unwrap_or(0.0) * duration).collect();
            (summary, totals)
        });
        prop_assert_eq!(ended.0.sessions.in_flight, 0);
        prop_assert!(ended.0.agents.iter().all(|agent| agent.open_conversations == 0 && agent.throttles == 0));
        prop_assert!(ended.1.iter().sum::<f64>().abs() < 1e-3, "what one pays another gets");
        prop_assert!(ended.1.iter().zip(&later.1).all(|(a, b)| (a - b).abs() < 1e-3), "nothing is paid once the calls have ended");
    }
}
