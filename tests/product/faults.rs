//! Crashes, slowdowns, cuts and the storm after an outage.

use proptest::prelude::*;

use crate::support::*;

/// Goodput before, during and after a fault that lasts from 10 s to 20 s.
fn around(fault: &str, cure: &str, target: &str, load: f64) -> [f64; 3] {
    let folder = Folder::new();
    folder.write(
        "fault.toml",
        format!(
            "duration = 60\ncontrol = 'oc'\ntraffic = {{ load = {load}, holding = 1 }}\n\
         event = [{{ at = 10, action = '{fault}', {target} }}, {{ at = 20, action = '{cure}', {target} }}]"
        ),
    );
    folder.succeed("run fault.toml --out out");
    [4.0..10.0, 12.0..20.0, 54.0..60.0].map(|span| mean(&folder.timeline("goodput", span)))
}

#[test]
fn a_crash_or_a_cut_stops_the_calls_until_it_is_cured() {
    for [before, during, after] in [
        around("crash", "recover", "agent = 's-cscf-2'", 0.5),
        around("cut", "repair", "link = ['i-cscf-1', 's-cscf-1']", 0.5),
    ] {
        assert!(before > 135.0 && during == 0.0 && after > 135.0, "{before} {during} {after}");
    }
}

#[test]
fn a_slowed_server_carries_half() {
    let [before, during, after] = around("slow", "restore", "agent = 's-cscf-1'", 1.2);
    assert!(before > 285.0 && (140.0..160.0).contains(&during) && after > 285.0, "{before} {during} {after}");
}

#[test]
fn a_registration_storm_outlasts_the_outage_that_caused_it() {
    let folder = Folder::new();
    folder.succeed("run registration-storm --out out");
    let [calm, storm, later] = [10.0..30.0, 92.0..105.0, 150.0..180.0];
    // 12,000 users who refresh once a minute.
    assert!((mean(&folder.timeline("registered", calm)) - 200.0).abs() < 12.0);
    assert!(
        mean(&folder.timeline("occupancy.hss-1", storm.clone())) > 0.99
            && mean(&folder.timeline("delay_mean_s", storm)) > 1.0
    );
    assert!(mean(&folder.timeline("delay_mean_s", later)) < 0.03);
}

#[test]
fn an_event_that_cannot_happen_is_refused() {
    assert!(
        refusal("event = [{ at = 1, action = 'cut', link = ['p-cscf-1', 's-cscf-2'] }]", "").contains("no link joins")
    );
    assert!(refusal("event = [{ at = 1, action = 'crash' }]", "").contains("needs the key agent"));
    assert!(refusal("head-loss", "event[0].agent=airprot").contains("did you mean airport"));
    assert!(refusal("event = [{ at = 1, action = 'explode' }]", "").contains("The choices are: crash"));
}

#[test]
fn with_loss_and_random_faults_every_call_ends_and_no_throttle_outlives_its_cause() {
    for (seed, kind) in CALL_CONTROLLERS.iter().cycle().take(2 * CALL_CONTROLLERS.len()).enumerate() {
        let storm = format!(
            "seed={seed} control.kind={kind} control.rlc.training_steps=0 network.link_loss=0.05 network.s_cscf.capacity=60 warmup=0 \
             traffic.steps=[{{at=0,load=0.6}},{{at=15,rate=0}}] traffic.focus.from=1s traffic.focus.until=15s traffic.holding=1s \
             faults={{every='1s',lasting='2s',until='15s'}}"
        );
        let (midway, drained) = (
            run("flash-crowd", &format!("{storm} duration=10s")),
            run("flash-crowd", &format!("{storm} duration=400s")),
        );
        assert!(midway.sessions.in_flight > 0 && drained.sessions.in_flight == 0, "{kind}");
        assert!(
            drained.agents.iter().all(|agent| agent.throttles + agent.open_conversations == 0 && !agent.crashed),
            "{kind}"
        );
    }
}

#[test]
fn seconds_after_the_crowd_and_the_faults_have_gone_nothing_is_rejected() {
    for kind in ["oc", "auto", "hoc", "whoc", "pool", "rfc7339", "rfc7415"] {
        // `auto` can take the delays of lost messages for a queue. Its own tests bound what that costs.
        let loss = if kind == "auto" { 0.0 } else { 0.05 };
        let changes = format!(
            "control.kind={kind} network.link_loss={loss} traffic.load=0.2 traffic.focus.from=1s traffic.focus.until=10s \
                               faults={{every='1s',lasting='1s',until='10s'}} warmup=20s duration=30s"
        );
        assert_eq!(run("flash-crowd", &changes).sessions.rejected, 0, "{kind}");
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn requests_and_services_are_accounted_for_under_faults_too(seed in 0..1000, source in prop::sample::select(&["admission", "selection", "mesh"])) {
        let storm = format!("seed={seed} network.link_loss=0.01 faults={{every='100ms',lasting='500ms',until='3s'}} warmup=0 traffic.steps=[{{at=0,load=0.5}},{{at=3,rate=0}}]");
        run(source, &format!("{storm} duration=2s"));
        let sessions = run(source, &format!("{storm} duration=100s")).sessions;
        prop_assert!(sessions.in_flight == 0 && sessions.failed > 0);
    }
}
