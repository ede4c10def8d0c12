//! Input that is valid, and will not do what was probably meant, gets a warning.

use crate::support::*;

#[test]
fn a_trace_runs_whole_unless_a_duration_cuts_it_which_is_said() {
    let folder = Folder::new();
    let command = "run --set traffic.trace.file=calls.csv --set control.kind=none --json";
    folder.write("calls.csv", "time\n2025-01-13 09:00:00\n2025-01-13 09:01:00\n2025-01-13 10:00:00\n");
    let (whole, cut) = (folder.succeed(command), folder.succeed(&format!("{command} --set duration=5min")));
    assert!(whole.json()["sessions"]["offered"] == 3 && !whole.stderr.contains("not offered"), "{}", whole.stderr);
    assert!(cut.json()["sessions"]["offered"] == 2 && cut.stderr.contains("not offered"), "{}", cut.stderr);
}

#[test]
fn an_event_after_the_end_is_named() {
    let check = |at| Folder::new().succeed(&format!("check --set event=[{{at={at},action='crash',agent='s-cscf-2'}}]"));
    assert!(check(400).stderr.contains("event[0] never happens"));
    assert_eq!(check(200).stderr, "");
}

#[test]
fn a_changed_key_that_nobody_reads_is_named() {
    let cases = [
        ("control.oc.tw=5", "control.kind=rlc", "control.kind=oc"),
        ("negotiation.protocol=auction", "control.kind=auto", "control.kind=oc"),
        ("agent.p-cscf-1.strategy=selfish", "control.kind=auto", "control.kind=rlc"),
        ("negotiation.contract-net.iterations=2", "seed=1", "negotiation.protocol=contract-net"),
        ("strategy.overstating.factor=3", "seed=1", "agent.p-cscf-1.strategy=overstating"),
    ];
    for (change, idle, read) in cases {
        let said = |other| Folder::new().succeed(&format!("check --set {change} --set {other}")).stderr;
        let key = change.split_once('=').unwrap().0;
        assert!(said(idle).contains(&format!("{key} has no effect")), "{change}: {}", said(idle));
        assert_eq!(said(read), "", "{change}");
    }
}

#[test]
fn a_study_warns_only_of_a_key_that_no_point_reads() {
    let said = |kinds: &str| {
        let study = format!("sweep --set duration=1s --vary control.kind={kinds} --vary control.oc.tw=5,9 --reps 1");
        Folder::new().succeed(&format!("{study} --out out")).stderr
    };
    assert!(said("auto,hoc").contains("control.oc.tw has no effect") && !said("auto,oc").contains("no effect"));
}

#[test]
fn q_tables_of_an_earlier_run_are_kept_and_named() {
    let folder = Folder::new();
    let command = "run --set duration=1s --set control.rlc.training_steps=0 --out out";
    assert!(!folder.succeed(command).stderr.contains("earlier run"));
    let tables = folder.read("out/q-tables.json");
    assert!(folder.succeed(&format!("{command} --set control.kind=auto")).stderr.contains("earlier run"));
    assert_eq!(folder.read("out/q-tables.json"), tables);
}
