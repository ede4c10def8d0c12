//! The audit checks properties in drawn societies, and shrinks one in which a property fails.

use callstorm::negotiation::{Message, Protocol, Table};
use callstorm::study::{Audit, Property, StudyOptions};
use callstorm::{AgentId, Lab, NoSettings, Summary};
use serde_json::Value;

use crate::audit_search::findings;
use crate::overcharging::Overcharging;
use crate::planted;
use crate::support::*;

/// An audit whose search takes next to no time.
fn audit_of(protocol: &str, societies: u64, seed: u64) -> Audit {
    let changes =
        format!("negotiation.protocol={protocol} seed={seed} duration=200ms warmup=0 tournament.players=['p-cscf-1']");
    let mut audit = Audit::new(scenario("market", &changes));
    (audit.reps, audit.budget, audit.societies) = (Some(1), Some(0), Some(societies));
    audit
}

fn failures(lab: &Lab, protocol: &str, societies: u64) -> Vec<Value> {
    let found = findings(lab, &audit_of(protocol, societies, 1));
    let properties = found["properties"].as_array().unwrap();
    assert!(properties.iter().all(|it| it["holds"].as_bool().unwrap() != it["scenario"].is_string()));
    properties.iter().filter(|property| property["holds"] == false).cloned().collect()
}

fn failure(lab: &Lab, protocol: &str, societies: u64, property: &str) -> Value {
    let failures = failures(lab, protocol, societies);
    failures.iter().find(|it| it["name"] == property).unwrap_or_else(|| panic!("{protocol}: {failures:?}")).clone()
}

fn replayed(lab: &Lab, failure: &Value, changes: &str) -> Summary {
    run_in(lab, failure["scenario"].as_str().unwrap(), changes)
}

#[test]
fn the_overcharging_auction_is_shown_by_three_senders_at_most_and_the_mended_one_passes() {
    let lab = Lab::new().protocol("overcharging", "", |_: &NoSettings| Overcharging::default());
    let found = failure(&lab, "overcharging", 30, "nobody-overpays");
    assert!(found["senders"].as_u64() <= Some(3) && found["faults"] == 0, "{found}");
    let victim = found["finding"].as_str().unwrap().split(' ').next().unwrap();
    let kept = |protocol: &str| {
        let of_seed =
            |seed| utility(&replayed(&lab, &found, &format!("seed={seed} negotiation.protocol={protocol}")), victim);
        mean(&Vec::from_iter((1..=10).map(of_seed)))
    };
    assert!(kept("overcharging") < 0.0 && kept("auction") >= 0.0, "{} {}", kept("overcharging"), kept("auction"));
    assert!(failures(&lab, "auction", 30).iter().all(|failure| failure["name"] != "nobody-overpays"));
}

#[test]
fn a_conversation_that_never_ends_needs_a_lost_message_and_shows_in_the_scenario_and_the_chart() {
    let (lab, folder, mut options) = (planted::lab(), Folder::new(), StudyOptions::default());
    options.out = Some(folder.path("out"));
    let text = lab.audit(&audit_of("patient", 12, 1), &options).unwrap().text;
    assert!(
        text.starts_with("The protocol patient can be broken")
            && text.contains("conversations-end: In a society of 1 sender"),
        "{text}"
    );
    let summary = run_in(&lab, &folder.read("out/flaws/conversations-end.toml"), "");
    assert!(summary.agents.iter().any(|agent| agent.open_conversations > 0));
    let chart = folder.read("out/flaws/conversations-end.svg");
    assert!(chart.contains("cfp") && folder.read("out/report.html").contains(chart.trim()));
    // Once the protocol is mended, the folder holds no trace of the flaw.
    lab.audit(&audit_of("sound-split", 12, 1), &options).unwrap();
    assert!(!folder.path("out/flaws/conversations-end.toml").exists());
}

#[test]
fn it_finds_the_planted_flaws_that_hurt_honest_agents() {
    let lab = planted::lab();
    let cases = [
        ("standing-quota", "obligations-lapse", 1),
        ("guaranteed-floor", "promises-fit", 2),
        ("fixed-shares", "room-is-used", 2),
        ("whole-blocks", "alike-fare-alike", 2),
    ];
    for (flawed, property, senders) in cases {
        let found = failure(&lab, flawed, 25, property);
        assert!(found["senders"].as_u64() <= Some(senders) && found["servers"] == 1 && found["faults"] == 0, "{found}");
    }
}

/// In every term it pays an agent that is no server. If it is brittle, it fails among three senders.
struct Careless(bool);

impl Protocol for Careless {
    fn term(&mut self, table: &mut Table) {
        table.pay(AgentId::new(table.agents().len()), 1.0);
        table.require(!self.0 || table.senders().len() < 3, "it cannot count to three");
    }

    fn receive(&mut self, _: AgentId, _: &Message, _: &mut Table) {}
}

#[test]
fn money_that_leaves_the_society_and_a_run_that_fails_are_found() {
    let lab =
        Lab::new()
            .protocol("leaky", "", |_: &NoSettings| Careless(false))
            .protocol("brittle", "", |_: &NoSettings| Careless(true));
    assert_eq!(failure(&lab, "leaky", 5, "money-is-conserved")["senders"], 1);
    let found = failure(&lab, "brittle", 8, "runs-end");
    assert!(found["senders"] == 3 && found["finding"].as_str().unwrap().contains("count to three"), "{found}");
}

/// A number from -1 to 1 that changes with the seed.
fn noise(run: &Summary) -> f64 {
    u64::from_str_radix(&run.fingerprint, 16).unwrap() as f64 / 2f64.powi(63) - 1.0
}

#[test]
fn a_property_of_ones_own_that_holds_on_average_is_judged_with_an_interval() {
    let senders = |run: &Summary| run.agents.iter().filter(|agent| agent.name.starts_with("sender")).count();
    let lab = Lab::new()
        .property(Property::on_average("fair-coin", "", noise))
        .property(Property::on_average("loaded-coin", "", |run| noise(run) - 1.0))
        .property(Property::on_average("hopeless", "", |_| f64::NEG_INFINITY))
        .property(Property::always("few", "", move |run| senders(run) < 3));
    let found = failures(&lab, "auction", 8);
    assert_eq!(Vec::from_iter(found.iter().map(|it| it["name"].as_str().unwrap())), ["loaded-coin", "hopeless", "few"]);
    assert!(found[0]["senders"] == 1 && found[2]["senders"] == 3, "{found:?}");
}

#[test]
fn a_scenario_whose_controller_is_not_everybodys_is_refused() {
    let mut audit = audit_of("auction", 5, 1);
    for (key, value) in [("control.kind", "none"), ("agent.p-cscf-1.control", "oc")] {
        audit.scenario.set(key, value).unwrap();
    }
    let error = Lab::new().audit(&audit, &StudyOptions::default()).unwrap_err();
    assert!(error.is_bad_input() && error.to_string().contains("--societies"), "{error}");
}
