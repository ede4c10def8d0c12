//! The audit's search finds deviations of every kind, and hands back a scenario that shows each.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use callstorm::negotiation::{Message, Protocol, Table};
use callstorm::study::{Audit, Progress, StudyOptions};
use callstorm::{AgentId, Lab, NoSettings, Summary};
use serde_json::Value;

use crate::planted;
use crate::support::*;

/// A market with a fifth of the calls, which is quicker.
const SMALL: &str = "network.s_cscf.capacity=60 duration=14s warmup=4s";

fn audit_of(source: &str, changes: &str, budget: u64) -> Audit {
    let mut audit = Audit::new(scenario(source, changes));
    (audit.reps, audit.budget) = (Some(2), Some(budget));
    audit
}

pub fn findings(lab: &Lab, audit: &Audit) -> Value {
    let report = lab.audit(audit, &StudyOptions::default()).unwrap();
    serde_json::from_str(&report.file("audit.json").unwrap().unwrap()).unwrap()
}

fn best<'a>(findings: &'a Value, kind: &str) -> &'a Value {
    findings["kinds"].as_array().unwrap().iter().find(|best| best["kind"] == kind).unwrap()
}

fn share(best: &Value) -> f64 {
    best["share"]["mean"].as_f64().unwrap()
}

fn together(summary: &Summary, names: &[&str]) -> f64 {
    names.iter().map(|name| utility(summary, name)).sum()
}

#[test]
fn two_bidders_gain_together_where_one_bidder_gains_nothing() {
    let changes = format!("negotiation.protocol=auction {SMALL}");
    let found = findings(&Lab::new(), &audit_of("market", &changes, 240));
    let coalition = best(&found, "coalition");
    assert!(coalition["pays"] == true && best(&found, "player")["pays"] == false, "{}", found["kinds"]);
    assert_eq!(found["coalition_gain"], share(coalition));
    // At best the two pay nothing. Each then has calls worth 3/2 of what it keeps when it is honest.
    assert!((0.3..0.6).contains(&share(coalition)), "{coalition}");
    let [played, honest] =
        [run(coalition["scenario"].as_str().unwrap(), "seed=77"), run("market", &format!("{changes} seed=77"))]
            .map(|summary| together(&summary, &["p-cscf-1", "p-cscf-2"]));
    assert!(played > 1.2 * honest, "{played} {honest}");
}

/// Under max-min fairness, two names of three get two thirds of the room where one of two got half.
#[test]
fn a_second_name_wins_a_second_share_in_a_tandem_and_in_a_custom_network() {
    let custom = "control = 'oc'\ntraffic = { load = 3, holding = 1, demand = [{ from = 'a', to = 'z' }, { from = 'b', to = 'z' }] }\n\
        [network]\nkind = 'custom'\nlink = [{ between = ['a', 's'] }, { between = ['b', 's'] }, { between = ['s', 'z'] }]\n\
        server = [{ name = 'a', role = 'p-cscf' }, { name = 'b', role = 'p-cscf' }, { name = 's', role = 's-cscf' }, { name = 'z', role = 'p-cscf' }]";
    for source in [custom, "control = 'oc'\nnetwork.p_cscf.count = 2\ntraffic = { load = 3, holding = 1 }"] {
        let found =
            findings(&Lab::new(), &audit_of(source, &format!("negotiation.protocol=quota-trading {SMALL}"), 60));
        let gain = found["false_name_gain"].as_f64().unwrap();
        assert!(best(&found, "false-name")["pays"] == true && (gain - 1.0 / 3.0).abs() < 0.06, "{}", found["kinds"]);
    }
}

#[test]
fn a_second_name_gets_no_credit_for_a_lie_that_pays_as_well_under_one() {
    let changes = format!("negotiation.protocol=pro-rata tournament.players=['p-cscf-1'] {SMALL}");
    let found = findings(&planted::lab(), &audit_of("market", &changes, 100));
    assert_eq!([&best(&found, "player")["verdict"], &best(&found, "false-name")["verdict"]], ["pays", "pays-alone"]);
}

#[test]
fn an_audit_says_when_its_scenario_tests_nothing() {
    let cautions = |load: f64| {
        let changes = format!(
            "negotiation.protocol=auction network.s_cscf.capacity=30 duration=3s warmup=1s traffic.load={load}"
        );
        findings(&Lab::new(), &audit_of("market", &changes, 0))["cautions"].to_string()
    };
    assert!(cautions(0.3).contains("Raise its load") && cautions(3.0) == "[]", "{}", cautions(3.0));
}

#[test]
fn a_false_name_in_a_graph_is_said_not_to_have_been_tried() {
    let changes =
        "control.kind=oc event=[] duration=1s warmup=0 tournament.players=['p-cscf-1'] network.s_cscf.capacity=20";
    let found = findings(&Lab::new(), &audit_of("head-loss", changes, 0));
    assert!(found["false_name_gain"].is_null() && found["skipped"][0].as_str().unwrap().contains("false name"));
}

#[test]
fn it_finds_the_planted_flaws_that_a_deviation_exploits() {
    let lab = planted::lab();
    let cases = [
        ("pro-rata", "player"),
        ("rival-rebate", "coalition"),
        ("free-allowance", "false-name"),
        ("prepaid", "server"),
    ];
    for (flawed, kind) in cases {
        assert!(planted::FLAWS.iter().any(|(name, _)| *name == flawed));
        let changes = format!("negotiation.protocol={flawed} duration=4s warmup=2s tournament.players=['p-cscf-1']");
        let found = findings(&lab, &audit_of("market", &changes, 160));
        assert!(best(&found, kind)["pays"] == true, "{flawed}: {}", best(&found, kind));
    }
}

#[test]
fn it_finds_a_lie_that_pays_only_in_bursts() {
    let changes = "negotiation.protocol=forgiving tournament.players=['p-cscf-1'] duration=12s warmup=4s network.s_cscf.capacity=150";
    let [listed, searched] = [0, 240].map(|budget| findings(&planted::lab(), &audit_of("market", changes, budget)));
    let found = best(&searched, "player");
    assert!(found["pays"] == true && found["deviation"].as_str().unwrap().contains(", then "), "{found}");
    assert!(share(found) > share(best(&listed, "player")) + 0.04, "{found} {}", best(&listed, "player"));
}

#[test]
fn a_server_may_be_named_as_a_player() {
    let changes = "negotiation.protocol=prepaid duration=4s warmup=2s tournament.players=['s-cscf-1']";
    let found = findings(&planted::lab(), &audit_of("market", changes, 60));
    assert!(
        found["more_than_chance"] == true && found["best_deviation"]["deviation"].as_str().unwrap().contains("room")
    );
}

struct Silent;

impl Protocol for Silent {
    fn receive(&mut self, _: AgentId, _: &Message, _: &mut Table) {}
}

/// Keeps the last count of runs.
#[derive(Default)]
struct Listener(Cell<(u64, u64)>);

impl Progress for Listener {
    fn advance(&self, done: u64, runs: u64) {
        assert!(self.0.get().0 <= done && done <= runs);
        self.0.set((done, runs));
    }
}

#[test]
fn an_audit_that_was_stopped_goes_on_and_one_that_has_ended_starts_afresh() {
    let (folder, made) = (Folder::new(), Arc::new(AtomicU64::new(0)));
    let counter = made.clone();
    let lab = Lab::new().protocol("counted", "", move |_: &NoSettings| {
        counter.fetch_add(1, Ordering::Relaxed);
        crate::overcharging::Overcharging::default()
    });
    let mut audit =
        audit_of("market", "negotiation.protocol=counted network.s_cscf.capacity=30 duration=2s warmup=1s", 40);
    audit.societies = Some(3);
    let perform = |lab: &Lab, out: Option<&str>| {
        let (listener, mut options) = (Listener::default(), StudyOptions::default());
        options.out = out.map(|out| folder.path(out));
        options.progress = Some(&listener);
        made.store(0, Ordering::Relaxed);
        let report = lab.audit(&audit, &options).map(|report| report.file("audit.json").unwrap().unwrap());
        assert!(report.is_err() || listener.0.get().0 == listener.0.get().1);
        (report, made.load(Ordering::Relaxed))
    };
    let (whole, work) = perform(&lab, None);
    let seen = made.clone();
    assert!(
        perform(&lab.clone().with_interrupt(move || seen.load(Ordering::Relaxed) > work * 2 / 3), Some("out"))
            .0
            .is_err()
    );
    let (resumed, rest) = perform(&lab, Some("out"));
    assert!(resumed.unwrap() == whole.unwrap() && rest < work / 2, "{rest} of {work}");
    // Nor does it go on with the runs of a protocol that has been changed since.
    let seen = made.clone();
    let other = Lab::new().protocol("counted", "", move |_: &NoSettings| {
        seen.fetch_add(1, Ordering::Relaxed);
        Silent
    });
    let seen = made.clone();
    assert!(perform(&other.with_interrupt(move || seen.load(Ordering::Relaxed) > work / 2), Some("out")).0.is_err());
    assert_eq!(perform(&lab, Some("out")).1, work);
    assert!(!folder.path("out/unfinished").exists() && perform(&lab, Some("out")).1 == work);
}
