//! The protocols and strategies between running agents.

use std::collections::BTreeSet;

use crate::support::*;

#[test]
fn every_protocol_holds_the_tandem_at_twice_its_capacity() {
    for protocol in PROTOCOLS {
        for kind in ["oc", "rlc"] {
            let summary = run(
                "tandem",
                &format!(
                    "duration=30s traffic.holding=2s control.kind={kind} control.rlc.training_steps=100 negotiation.protocol={protocol}"
                ),
            );
            assert!(goodput(&summary) >= 0.9, "{protocol} under {kind}: {}", goodput(&summary));
        }
    }
}

#[test]
fn the_contract_net_completes_the_calls_that_shedding_loses() {
    let handed = run("hot-server", "");
    for shedding in ["negotiation.protocol=reduction-rounds", "negotiation.contract-net.hand_over=false"] {
        assert!(handed.goodput > 1.5 * run("hot-server", shedding).goodput);
    }
    assert!(success_ratio(handed.sessions) > 0.99 && agent(&handed, "s-cscf-2").occupancy > 0.5);
}

#[test]
fn when_a_peer_dies_the_hot_server_stops_handing_calls_to_it() {
    let summary = run(
        "hot-server",
        "event=[{at=10,action='crash',agent='s-cscf-2'}] selection.random.weights=[12,0,1,1] warmup=11s traffic.rate=600",
    );
    assert!(summary.sessions.failed == 0 && success_ratio(summary.sessions) > 0.98, "{:?}", summary.sessions);
}

#[test]
fn iterating_the_contract_net_takes_more_rounds() {
    let rounds = |iterations| {
        run("market", &format!("negotiation.protocol=contract-net negotiation.contract-net.iterations={iterations}"))
            .negotiation
            .unwrap()
            .rounds_mean
    };
    assert!(rounds(1) == Some(1.0) && rounds(3) > Some(2.5));
}

#[test]
fn a_deal_over_worth_saves_the_worthy_calls_and_random_shedding_does_not() {
    for protocol in PROTOCOLS {
        let summary = run("market", &format!("negotiation.protocol={protocol}"));
        let (welfare, premium) = (summary.welfare.unwrap(), success_ratio(summary.classes[1].sessions));
        // 108 premium calls a second are worth 540, and the other 192 that fit are worth 1 each.
        assert!((welfare.best.unwrap() / 732.0 - 1.0).abs() < 0.06);
        let efficiency = welfare.efficiency.unwrap();
        assert!(
            if *protocol == "reduction-rounds" {
                premium < 0.65 && efficiency < 0.8
            } else {
                premium > 0.95 && efficiency > 0.95
            },
            "{protocol}"
        );
        let sum: f64 = summary.agents.iter().filter_map(|agent| agent.utility).sum();
        assert!((sum - welfare.achieved).abs() < 1e-3, "payments cancel out");
    }
}

#[test]
fn boulware_takes_more_than_a_conceder() {
    let summary = run("market", "agent.p-cscf-1.strategy=boulware agent.p-cscf-2.strategy=conceder");
    assert!(utility(&summary, "p-cscf-1") > 1.2 * utility(&summary, "p-cscf-2"));
}

#[test]
fn cheats_starve_their_rival_unless_the_server_reciprocates() {
    for cheat in ["selfish", "defecting"] {
        let played =
            |server: &str| run("market", &format!("agent.p-cscf-1.strategy={cheat} agent.s-cscf-1.strategy={server}"));
        let (lax, strict) = (played("cooperative"), played("reciprocating"));
        assert_eq!(agent(&lax, "p-cscf-1").rejected, 0);
        assert!(
            utility(&lax, "p-cscf-1") > 2.0 * utility(&lax, "p-cscf-2")
                && utility(&strict, "p-cscf-1") < utility(&strict, "p-cscf-2"),
            "{cheat}"
        );
    }
}

#[test]
fn the_log_of_conversations_holds_every_message() {
    let folder = Folder::new();
    let summary = folder
        .callstorm("run market --set duration=3s --set warmup=0 --set negotiation.protocol=auction --out out --json")
        .json();
    let lines: Vec<serde_json::Value> =
        folder.read("out/conversations.jsonl").lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(summary["control_messages"], lines.len());
    let performatives: BTreeSet<_> = lines.iter().map(|line| line["performative"].as_str().unwrap()).collect();
    assert_eq!(performatives, BTreeSet::from(["accept-proposal", "cfp", "propose"]));
    assert!(lines[0]["conversation"] == "s-cscf-1#1" && lines[0]["deadline_s"].as_f64() > lines[0]["time_s"].as_f64());
}

#[test]
fn a_reciprocator_among_honest_agents_does_as_well_as_a_cooperator() {
    for seed in 1..=8 {
        let played = |strategy: &str| {
            utility(&run("market", &format!("seed={seed} agent.p-cscf-1.strategy={strategy}")), "p-cscf-1")
        };
        assert!(played("reciprocating") > 0.97 * played("cooperative"), "seed {seed}");
    }
}
