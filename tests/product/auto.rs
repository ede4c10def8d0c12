//! `auto` with its defaults.

use crate::support::*;

#[test]
fn on_the_tandem_it_carries_the_capacity_at_half_the_best_delay_of_the_paper() {
    for load in [1.2, 1.5, 2.0, 3.0, 5.0, 10.0] {
        let summary = run("tandem", &format!("control.kind=auto duration=60s traffic.holding=3s traffic.load={load}"));
        assert!(
            goodput(&summary) >= 0.98 && delay(&summary) <= 0.065,
            "at {load}: {} in {}",
            goodput(&summary),
            delay(&summary)
        );
    }
    assert!(rejected_share(&run("tandem", "control.kind=auto traffic.load=0.8")) < 0.001);
}

#[test]
fn it_needs_no_tuning_for_slow_or_fast_servers_or_long_links() {
    for (capacity, duration) in [
        (50, "duration=400s"),
        (300, "duration=60s traffic.holding=3s"),
        (5000, "duration=12s warmup=2s traffic.holding=300ms"),
    ] {
        for changes in [
            "network.link_delay=1ms traffic.load=1.2",
            "network.link_delay=20ms traffic.load=1.2",
            "network.link_delay=20ms traffic.load=3",
        ] {
            let summary =
                run("tandem", &format!("control.kind=auto network.s_cscf.capacity={capacity} {duration} {changes}"));
            assert!(goodput(&summary) >= 0.95, "{capacity}, {changes}: {}", goodput(&summary));
        }
    }
}

#[test]
fn it_follows_a_capacity_that_it_was_never_told() {
    let summary = run(
        "tandem",
        "control.kind=auto duration=40s warmup=20s traffic.holding=2s event=[{at=5,action='slow',agent='s-cscf-2',factor=3}]",
    );
    assert!((97.0..102.0).contains(&summary.goodput) && summary.retransmissions == 0, "{}", summary.goodput);
}

#[test]
fn it_holds_servers_that_take_no_part_by_the_delay_of_its_own_calls() {
    let unaided =
        "control.kind=auto agent.s-cscf-1.control=none agent.s-cscf-2.control=none duration=40s traffic.holding=2s";
    for changes in
        ["", "traffic.load=6", "network.link_delay=15ms", "network.p_cscf.count=5", "network.s_cscf.capacity=60"]
    {
        let summary = run("tandem", &format!("{unaided} {changes}"));
        assert!(goodput(&summary) > 0.93 && summary.sessions.failed == 0, "{changes}: {}", goodput(&summary));
    }
    assert!(rejected_share(&run("tandem", &format!("{unaided} traffic.load=0.8"))) < 0.005);
    for capacity in [25.0, 50.0] {
        let summary = run("kamailio", &format!("agent.kamailio.capacity={capacity}"));
        assert!(goodput(&summary) > 0.95 && delay(&summary) < 6.0 / capacity);
    }
}

#[test]
fn it_and_the_holons_stop_sending_to_a_silent_server_and_are_back_soon_after_the_server() {
    let outage = "event=[{at=10,action='crash',agent='s-cscf-1'},{at=20,action='recover',agent='s-cscf-1'}]";
    let measure =
        |kind: &str, window: &str| run("tandem", &format!("control.kind={kind} traffic.holding=2s {outage} {window}"));
    let sent_to_it = |kind: &str| {
        let sessions = measure(kind, "warmup=12s duration=20s").sessions;
        sessions.offered - sessions.rejected
    };
    for kind in ["auto", "hoc", "whoc"] {
        // One probe in half a second is 16 in these eight seconds.
        assert!((14..=18).contains(&sent_to_it(kind)), "{kind}: {}", sent_to_it(kind));
        let afterwards = goodput(&measure(kind, "warmup=28s duration=33s"));
        assert!(afterwards > 0.9, "{kind}: {afterwards}");
    }
    assert!(sent_to_it("oc") > 4000, "oc does not heed silence, and sends all of its 600 calls a second");
}

#[test]
fn at_exactly_the_capacity_it_lets_the_queue_grow_and_loses_few() {
    assert!(goodput(&run("tandem", "control.kind=auto traffic.load=1")) >= 0.98);
}

#[test]
fn a_sender_that_cheats_or_takes_no_part_is_held_to_its_share() {
    for change in ["cheats=true", "control=none"] {
        let summary = run(
            "tandem",
            &format!(
                "control.kind=auto duration=30s traffic.holding=2s network.p_cscf.count=2 agent.p-cscf-1.{change}"
            ),
        );
        let [cheat, honest] = [0, 1].map(|flow| summary.flows[flow].sessions.succeeded as f64);
        assert!(
            agent(&summary, "p-cscf-1").rejected == 0 && honest > 0.8 * cheat && goodput(&summary) > 0.85,
            "{change}"
        );
    }
}

#[test]
fn over_tcp_a_little_loss_costs_it_little() {
    // A loss stalls the connection every ten seconds or so, and costs up to half a second's calls. The window holds many stalls.
    let lossy = "control.kind=auto traffic.load=1.5 network.transport=tcp network.link_loss=0.002 traffic.holding=3s \
                 warmup=20s duration=200s";
    assert!(goodput(&run("tandem", lossy)) > 0.95);
}

#[test]
#[ignore = "needs the public data sets"]
fn on_abilene_it_carries_nearly_what_hoc_does_and_sooner() {
    let [auto, hoc] = ["auto", "hoc"].map(|kind| {
        let runs = ["Atlanta", "Seattle", "Kansas City", "New York"]
            .map(|hot| run(&abilene(hot), &format!("control.kind={kind}")));
        println!(
            "{kind}: {:.1?} calls/s in {:.4?} s",
            runs.each_ref().map(|run| run.goodput),
            runs.each_ref().map(delay)
        );
        (mean(&runs.each_ref().map(|run| run.goodput)), mean(&runs.each_ref().map(delay)))
    });
    assert!(auto.0 >= 0.99 * hoc.0 && auto.1 <= 0.9 * hoc.1);
}
