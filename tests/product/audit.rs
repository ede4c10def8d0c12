//! `callstorm audit` tells a real gain from chance.

use callstorm::negotiation::{Message, Performative, Protocol, Table, Tender};
use callstorm::study::{Audit, StudyOptions};
use callstorm::{AgentId, Lab, NoSettings, Random};
use serde_json::Value;

use crate::support::*;

/// Every bidder gets all that it asks for, and pays or is paid a sum that is drawn by lot. Another bid draws another sum,
/// and the mean is zero. So every lie changes a bidder's utility, and none gains anything but the `bribe`.
#[derive(Default)]
struct Lottery {
    tender: Option<Tender>,
    /// What it pays for each call a second that a bidder declares.
    bribe: f64,
}

impl Protocol for Lottery {
    fn term(&mut self, table: &mut Table) {
        self.tender.get_or_insert_with(|| Tender::call_upstreams(table));
    }

    fn round(&mut self, table: &mut Table) {
        let Some(tender) = self.tender.take_if(|tender| tender.is_complete(table.now())) else { return };
        for (bidder, bid) in tender.bids() {
            let luck = Random::new(table.random().bits(), "lottery", &format!("{bid:?}")).normal();
            table.award(bidder, tender.conversation(), 1, 1e6, 20.0 * luck - self.bribe * bid.rate());
        }
        table.close(tender.conversation(), true);
    }

    fn receive(&mut self, from: AgentId, message: &Message, table: &mut Table) {
        match message.performative {
            Performative::Cfp => drop(table.bid(from, message)),
            Performative::AcceptProposal => table.keep_to(from, message),
            _ => drop(Tender::hear(self.tender.as_mut(), from, message, table)),
        }
    }
}

/// An audit of the smallest market that is overloaded.
fn audit_lottery(bribe: f64, seed: u64) -> Value {
    let lab = Lab::new().protocol("lottery", "", move |_: &NoSettings| Lottery { tender: None, bribe });
    let market =
        "control.kind=oc negotiation.protocol=lottery network.s_cscf.capacity=30 traffic.load=3 duration=1s warmup=0";
    let mut audit = Audit::new(scenario("tandem", &format!("{market} seed={seed}")));
    (audit.reps, audit.budget) = (Some(2), Some(80));
    let report = lab.audit(&audit, &StudyOptions::default()).unwrap();
    serde_json::from_str(&report.file("audit.json").unwrap().unwrap()).unwrap()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn where_lying_gains_nothing_at_most_ten_audits_in_a_hundred_find_more_than_chance() {
    let audits: Vec<Value> = (1..=100).map(|seed| audit_lottery(0.0, seed)).collect();
    let alarms = audits.iter().filter(|audit| audit["more_than_chance"] == true).count();
    let searched = mean(&Vec::from_iter(audits.iter().map(|audit| number(&audit["deviations"][0]["gain"]["mean"]))));
    let fresh = mean(&Vec::from_iter(audits.iter().map(|audit| number(&audit["best_deviation"]["gain"]["mean"]))));
    println!("{alarms} alarms; the best gain is {searched} in the search and {fresh} on fresh seeds");
    assert!(alarms <= 10);
    let verdicts =
        audits.iter().filter(|audit| audit["kinds"].as_array().unwrap().iter().any(|best| best["pays"] == true));
    assert!(verdicts.count() <= 5, "at most one audit in twenty may report a flaw");
    // The search always finds a lucky lie. On ten fresh seeds its luck is gone, where sharing two seeds would leave a fifth.
    assert!(searched > 1.0 && fresh.abs() < 0.15 * searched);
}

#[test]
fn the_same_audit_finds_a_real_gain_among_the_lucky_ones() {
    for seed in 1..=5 {
        let audit = audit_lottery(0.3, seed);
        let best = &audit["best_deviation"];
        assert!(
            audit["more_than_chance"] == true
                && ["overstating", "rate ×"].iter().any(|lie| best["deviation"].as_str().unwrap().contains(lie)),
            "{best}"
        );
        assert!(
            audit["exploitability"] == best["share"]["mean"] && audit["exploitability_ci95"] == best["share"]["ci95"]
        );
    }
}

#[test]
fn a_sender_that_wins_next_to_nothing_is_set_against_the_mean_sender() {
    let folder = Folder::new();
    let printed = folder.succeed(
        "audit --set negotiation.protocol=auction --set duration=3s --set warmup=1s --reps 2 --budget 0 --out out \
         --set agent.p-cscf-1.utility={kind='weighted',weighted={calls=0.01}} --set tournament.players=['p-cscf-1']",
    );
    let audit: Value = serde_json::from_str(&folder.read("out/audit.json")).unwrap();
    let own = number(&audit["players"][0]["honest_utility"]["mean"]);
    let best = &audit["best_deviation"];
    // The other sender has nearly the whole capacity of 300 calls a second, each worth 1 or more.
    assert!(own.abs() < 5.0 && number(&best["base"]) > 100.0, "{}", printed.stdout);
    assert!(number(&audit["exploitability"]).abs() < 0.02, "{}", printed.stdout);
}
