//! The economics of the auctions and the contract net, and `callstorm audit`.

use callstorm::negotiation::{Message, Performative, Protocol, Table, Tender};
use callstorm::{AgentId, Lab, NoSettings, Summary};
use serde_json::Value;

use crate::support::*;

const ONE_PLAYER: &str = "--set tournament.players=['p-cscf-1'] --reps 3 --budget 60";

fn audit(changes: &str) -> Value {
    Folder::new().callstorm(&format!("audit --json {ONE_PLAYER} {changes}")).json()
}

fn exploitability(findings: &Value) -> f64 {
    findings["exploitability"].as_f64().unwrap()
}

fn received(summary: &Summary, name: &str) -> f64 {
    agent(summary, name).payments.unwrap_or(0.0)
}

#[test]
fn at_the_second_price_no_deviation_gains_a_hundredth_and_taking_part_pays() {
    let findings = audit("--set negotiation.protocol=auction");
    assert!(exploitability(&findings) <= 0.01, "{}", findings["best_deviation"]);
    assert!(findings["players"][0]["gain_from_taking_part"]["mean"].as_f64() > Some(200.0));
    assert!(findings["efficiency"]["mean"].as_f64() > Some(0.95));
}

#[test]
fn a_bidder_cannot_end_the_auctions_by_leaving_its_quota_unused() {
    let played = |strategy: &str| {
        let changes = "negotiation.protocol=auction traffic.load=1.2 duration=60s strategy.overstating.factor=1.5";
        utility(&run("market", &format!("{changes} agent.p-cscf-1.strategy={strategy}")), "p-cscf-1")
    };
    assert!(played("overstating") < 1.01 * played("cooperative"));
}

#[test]
fn an_auction_that_is_not_enforced_rewards_those_who_ignore_it() {
    let played = |strategy: &str| {
        let changes =
            "negotiation.protocol=auction negotiation.auction.enforce=false agent.s-cscf-1.strategy=cooperative";
        utility(&run("market", &format!("{changes} agent.p-cscf-1.strategy={strategy}")), "p-cscf-1")
    };
    assert!(played("selfish") > 1.2 * played("cooperative"));
}

#[test]
fn at_the_first_price_shading_pays_and_a_bidder_can_learn_to_shade() {
    let findings = audit("--set negotiation.protocol=first-price-auction");
    let shading = |tried: &&Value| tried["deviation"].as_str().unwrap().starts_with("shading");
    let best = findings["deviations"].as_array().unwrap().iter().find(shading).unwrap();
    // An honest winner pays all that its calls are worth, which is about 370 a second.
    assert!(findings["players"][0]["honest_utility"]["mean"].as_f64().unwrap().abs() < 20.0);
    assert!(best["gain"]["mean"].as_f64() > Some(60.0) && exploitability(&findings) > 1.0, "{best}");
    let learned = run("market", "negotiation.protocol=first-price-auction agent.p-cscf-1.strategy=no-regret");
    assert!(utility(&learned, "p-cscf-1") > 60.0);
}

/// Its flaw is that it shares the room out by the rates that are declared, and charges nothing.
#[derive(Default)]
struct Credulous(Option<Tender>);

impl Protocol for Credulous {
    fn term(&mut self, table: &mut Table) {
        self.0.get_or_insert_with(|| Tender::call_upstreams(table));
    }

    fn round(&mut self, table: &mut Table) {
        let Some(tender) = self.0.take_if(|tender| tender.is_complete(table.now())) else { return };
        let (bids, room) = (tender.bids(), tender.room_for_bidders(table));
        let declared = bids.iter().map(|(_, bid)| bid.rate()).sum::<f64>().max(1.0);
        for (bidder, bid) in &bids {
            table.award(*bidder, tender.conversation(), 1, room * bid.rate() / declared, 0.0);
        }
        table.close(tender.conversation(), true);
    }

    fn receive(&mut self, from: AgentId, message: &Message, table: &mut Table) {
        match message.performative {
            Performative::Cfp => drop(table.bid(from, message)),
            Performative::AcceptProposal => table.keep_to(from, message),
            _ => drop(Tender::hear(self.0.as_mut(), from, message, table)),
        }
    }
}

#[test]
fn the_audit_finds_the_flaw_in_a_protocol_of_ones_own() {
    let (folder, lab) = (Folder::new(), Lab::new().protocol("credulous", "", |_: &NoSettings| Credulous::default()));
    let command = format!("mine audit {ONE_PLAYER} --set duration=12s --set negotiation.protocol=credulous --out");
    lab.main_with(command.split(' ').map(Into::into).chain([folder.path("out").into_os_string()]));
    let best = &folder.csv("out/deviations.csv")[0];
    let [share, interval] = ["share", "share_ci95"].map(|column| best[column].parse::<f64>().unwrap());
    assert!(
        ["overstating", "rate ×"].iter().any(|lie| best["deviation"].contains(lie)) && share - interval > 0.1,
        "{best:?}"
    );
    assert!(
        folder.read("out/report.html").contains("credulous") && folder.read("out/audit.json").contains("\"format\": 1")
    );
}

#[test]
fn the_contract_net_does_not_police_a_sender_whose_calls_are_too_dear_to_buy() {
    let network = "duration = 20\nwarmup = 5\ncontrol = 'oc'\nnegotiation.protocol = 'contract-net'\nagent.s.strategy = 'reciprocating'\n\
        traffic = { rate = 320, holding = 1, demand = [{ from = 'a', to = 'z', worth = 0.5 }, { from = 'b', to = 'z', share = 7, worth = 9 }] }\n\
        [network]\nkind = 'custom'\nlink = [{ between = ['a', 's'] }, { between = ['b', 's'] }, { between = ['s', 'z'] }]\n\
        server = [{ name = 'a', role = 'p-cscf' }, { name = 'b', role = 'p-cscf' }, { name = 's', role = 's-cscf' }, { name = 'z', role = 'p-cscf' }]";
    let summary = run(network, "");
    assert!(goodput(&summary) > 0.97 && utility(&summary, "b") > 0.97 * 280.0 * 9.0, "{:?}", summary.sessions);
}

#[test]
fn the_contract_net_pays_for_what_is_shed_and_never_more_than_it_is_worth() {
    for load in [1.2, 1.8, 3.0] {
        let honest = run("market", &format!("negotiation.protocol=contract-net traffic.load={load}"));
        let shed = |summary: &Summary, name| agent(summary, name).rejected as f64 / 12.0;
        // The sellers shed ordinary calls, which are worth 1 each. Now and then a premium one goes too.
        for seller in ["p-cscf-1", "p-cscf-2"] {
            let (paid, shed) = (received(&honest, seller), shed(&honest, seller));
            assert!((paid / shed - 1.0).abs() < 0.05, "load {load}: {paid} for {shed}");
        }
        for factor in [1.5, 10.0] {
            let changes = format!(
                "negotiation.protocol=contract-net traffic.load={load} strategy={{kind='overstating',overstating.factor={factor}}}"
            );
            let greedy = run("market", &changes);
            // No call is worth more than 5, and those that reach the server are worth about 3 at most on average.
            let bought = shed(&greedy, "p-cscf-1") + shed(&greedy, "p-cscf-2");
            assert!(-received(&greedy, "s-cscf-1") <= 3.2 * bought, "{changes}");
        }
    }
}
