//! The failures of RFC 5390: failover, Retry-After, callers who hang up and redial, full buffers and bursts.

use proptest::prelude::*;

use crate::support::*;

const GRID: &str =
    "control.kind=local-503 selection.kind=random network.s_cscf.spread=0 network.s_cscf.capacity=100 duration=40s";

#[test]
fn retrying_after_a_503_lowers_the_goodput_of_an_overloaded_grid() {
    let (once, thrice) = (run("grid-calls", GRID), run("grid-calls", &format!("{GRID} network.failover.tries=3")));
    assert!(
        thrice.goodput < 0.85 * once.goodput && thrice.refusals_sent > 2 * once.refusals_sent,
        "{}",
        thrice.goodput
    );
}

#[test]
fn failover_saves_the_calls_of_a_dead_server_where_there_is_room_and_spreads_the_failure_where_there_is_not() {
    let played = |changes: &str| {
        let sessions = run("cascade", &format!("warmup=60s {changes}")).sessions;
        sessions.succeeded as f64 / sessions.offered as f64
    };
    let without = played("network.failover.tries=1");
    assert!(played("traffic.load=0.3") > 0.98 && played("") < 0.8 * without && played("control.kind=auto") > without);
}

#[test]
fn retry_after_makes_the_load_swing_between_everything_and_nothing() {
    let occupancy = |changes: &str| {
        let (folder, sets) =
            (Folder::new(), format!("{GRID} network.s_cscf.capacity=300 output.interval=200ms {changes}"));
        folder.succeed(&format!("run grid-calls --out out --set {}", sets.trim().replace(' ', " --set ")));
        let busy = folder.timeline("occupancy.s-cscf-1", 10.0..40.0);
        let states: Vec<bool> =
            busy.iter().filter(|busy| !(0.5..0.9).contains(*busy)).map(|busy| *busy > 0.5).collect();
        states.windows(2).filter(|pair| pair[0] != pair[1]).count()
    };
    assert!(occupancy("") == 0 && occupancy("network.retry_after=2s") > 10);
}

#[test]
fn redialling_keeps_an_overload_going_after_its_cause_has_ended() {
    let afterwards = |changes: &str| run("retry-storm", &format!("warmup=50s {changes}"));
    let (storm, calm, held) = (afterwards(""), afterwards("traffic.redial.chance=0"), afterwards("control.kind=auto"));
    assert!(
        storm.sessions.offered > 2 * calm.sessions.offered && storm.goodput < 0.8 * calm.goodput && calm.redials == 0
    );
    assert!(held.goodput > calm.goodput);
}

#[test]
fn a_caller_who_never_gets_through_tries_as_often_as_the_geometric_law_says() {
    let summary = run(
        "",
        "duration=60s control.kind=none traffic.rate=200 traffic.patience=1ms traffic.redial={chance=0.5,wait='1s'} network.s_cscf.capacity=5000",
    );
    let Some(tries) = summary.sessions.offered.checked_sub(summary.redials) else { panic!() };
    assert!(summary.sessions.succeeded == 0 && (summary.redials as f64 / tries as f64 - 1.0).abs() < 0.06);
}

#[test]
fn a_cancel_goes_hop_by_hop_and_a_call_that_is_answered_too_late_is_hung_up() {
    let work = |patience: &str| {
        let summary = run(
            "",
            &format!("duration=40s control.kind=none traffic={{rate=50,holding='100ms',patience='{patience}'}}"),
        );
        agent(&summary, "s-cscf-2").occupancy * 2100.0 * 20.0 / summary.sessions.offered as f64
    };
    // A call that is given up brings the CANCEL, and that is passed on only if the INVITE is still open here.
    assert!((work("10s") - 7.0).abs() < 0.1 && (7.9..9.1).contains(&work("3ms")), "{}", work("3ms"));
}

#[test]
fn a_full_buffer_drops_what_the_controller_would_have_rejected() {
    let summary = run("kamailio", "control.kind=none agent.kamailio.control=local-503 network.buffer=30");
    let server = agent(&summary, "kamailio");
    assert!(server.rejected == 0 && server.dropped > 1000 && server.queue_mean <= 30.0);
}

#[test]
fn arrivals_have_the_mean_and_the_variance_of_their_kind() {
    // For counts in long intervals, the variance over the mean is 0 if even, 1 if Poisson and 2b - 1 in bursts of mean b.
    for (arrivals, dispersion) in [("even", 0.0), ("poisson", 1.0), ("bursty", 9.0)] {
        let folder = Folder::new();
        let traffic = format!("traffic={{rate=40,arrivals='{arrivals}',burst=5}}");
        folder.succeed(&format!("run --set control.kind=none --set duration=1000s --set {traffic} --out out"));
        let counts = folder.timeline("offered", 0.0..1000.0);
        let variance = mean(&Vec::from_iter(counts.iter().map(|count| (count - 40.0).powi(2))));
        assert!(
            (mean(&counts) - 40.0).abs() < 2.0 && (variance / 40.0 - dispersion).abs() <= 0.15 * dispersion + 0.01,
            "{arrivals}"
        );
    }
}

#[test]
fn keys_that_cannot_work_are_refused() {
    for (scenario, change, cause) in [
        ("tandem", "network.failover.tries=2", "grid or custom"),
        ("tandem", "network.retry_after=500ms", "whole seconds"),
        ("tandem", "traffic.redial.chance=1", "0.99"),
        ("selection", "traffic.patience=1s", "call"),
    ] {
        assert!(refusal(scenario, change).contains(cause), "{change}");
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn every_call_ends_whatever_is_retried(
        (seed, loss, tries, patience, buffer) in (0..1000, 0.0..0.2, 1..4, 5..3000, 20..400),
        kind in prop::sample::select(&["none", "local-503", "auto", "rfc7339", "oc", "oc negotiation.protocol=contract-net"]),
        more in prop::sample::select(&["", "network.retry_after=1s", "network.transport=tcp", "traffic.arrivals=bursty"]),
    ) {
        let summary = run("cascade", &format!(
            "seed={seed} duration=500s traffic.steps=[{{at=0,load=2}},{{at=3,rate=0}}] event[0].at=1s network.s_cscf.capacity=40 \
             network.link_loss={loss} network.failover.tries={tries} network.buffer={buffer} traffic.patience={patience}ms \
             traffic.redial.chance=0.5 control.kind={kind} {more}"
        ));
        prop_assert!(summary.sessions.in_flight == 0 && summary.redials > 0);
    }
}
