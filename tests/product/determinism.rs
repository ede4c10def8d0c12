//! One scenario and seed give one result.

use crate::support::*;

const RUNS: &[&str] = &[
    "tandem --set duration=4s --set control.rlc.training_steps=20",
    "tandem --set duration=4s --set control.kind=oc --set network.link_loss=0.05 --set traffic.reverse=0.4",
    "tandem --set duration=4s --set control.kind=eocc --set network.link_delay=0 --set network.service=exponential",
    "tandem --set duration=4s --set control.kind=oc --set network.transport=tcp --set network.link_loss=0.01",
    "market --set duration=4s --set warmup=1s --set agent.p-cscf-1.strategy=defecting --set network.link_loss=0.02",
    "market --set duration=3s --set warmup=1s --set negotiation.protocol=first-price-auction --set strategy=no-regret",
    "several-issues --set duration=2s --set warmup=1s --set network.link_loss=0.01",
    "quota-trading --set duration=3s --set warmup=1s --set network.p_cscf.count=4",
    "evolution --set duration=4s --set warmup=1s --set imitation.period=1s",
    "cascade --set duration=6s --set event[0].at=1s --set network.retry_after=1s --set control.kind=local-503",
    "retry-storm --set duration=26s --set traffic.arrivals=bursty --set traffic.patience=300ms",
    "kamailio --set duration=6s --set warmup=1s",
    "hot-server --set duration=3s",
    "head-loss --set duration=6s --set warmup=1s --set event[0].at=1s --set event[1].at=3s --set control.kind=whoc",
    "flash-crowd --set duration=6s --set warmup=1s --set traffic.focus.from=1s --set faults.every=500ms --set network.link_loss=0.02",
    "head-loss --set duration=8s --set warmup=1s --set event[0].at=4s --set event[1].at=6s --set control.hoc.formation=self-organised",
    "tandem --set duration=3s --set control.kind=auto --set network.p_cscf.count=80 --set network.link_loss=0.01",
    "tandem --set duration=3s --set control.kind=oc --set network.p_cscf.count=80",
    "custom --set duration=3s --set control.kind=rfc7415",
    "registration-storm --set duration=6s --set event[0].at=1s --set event[1].at=3s",
    "selection --set duration=20s --set warmup=1s --set selection.kind=random --set traffic.messages=3",
    "admission --set duration=8s --set warmup=1s --set selection.least-response-time.mode=broadcast-pull",
    "unequal-servers --set duration=8s --set warmup=1s --set selection.kind=shortest-expected-delay",
    "grid-calls --set duration=2s --set control.kind=oc",
    "mesh-focus --set duration=2s --set warmup=1s --set traffic.focus.from=1s --set network.link_delay=1ms",
];

#[test]
fn separate_processes_print_the_same_bytes_with_windows_or_without_and_watched_or_not() {
    let folder = Folder::new();
    for run in RUNS {
        let first = folder.succeed(&format!("run {run} --json")).stdout;
        for way in ["", "--one-instant", "--out out -vv"] {
            assert_eq!(first, folder.succeed(&format!("run {run} --json {way}")).stdout, "{run} {way}");
        }
        assert_eq!(first, folder.succeed("run out/scenario.toml --json").stdout, "{run}, resolved");
        let reseeded = folder.callstorm(&format!("run {run} --json --seed 2")).json();
        assert!(!first.contains(reseeded["fingerprint"].as_str().unwrap()), "{run}");
    }
}

#[test]
fn every_controller_meets_the_same_arrivals() {
    let offered = |kind| run("tandem", &format!("duration=4s control.kind={kind}")).sessions.offered;
    assert!(CALL_CONTROLLERS.iter().all(|kind| offered(kind) == offered(&"none")));
}

#[test]
fn the_warm_up_changes_the_figures_and_not_the_history() {
    let [early, late] =
        ["1s", "3s"].map(|warmup| run("tandem", &format!("duration=4s control.kind=oc warmup={warmup}")));
    assert!(early.fingerprint == late.fingerprint && early.sessions.offered > late.sessions.offered);
}
