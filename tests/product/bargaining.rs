//! Bargains between running agents, against the theory of Nash and of Rubinstein.

use serde_json::Value;

use crate::support::*;

/// Senders with these demands, and one server for 300 calls a second.
fn senders(demands: &[f64]) -> String {
    let each = |line: &dyn Fn(usize) -> String| (0..demands.len()).map(line).collect::<String>();
    format!(
        "duration = 30\nwarmup = 8\ncontrol.kind = 'oc'\n[network]\nkind = 'custom'\n\
         server = [{}{{ name = 's', role = 's-cscf' }}, {{ name = 'far', role = 'p-cscf' }}]\n\
         link = [{}{{ between = ['s', 'far'] }}]\n[traffic]\nrate = {}\nholding = 1\ndemand = [{}]",
        each(&|n| format!("{{ name = 'p{n}', role = 'p-cscf' }}, ")),
        each(&|n| format!("{{ between = ['p{n}', 's'] }}, ")),
        demands.iter().sum::<f64>(),
        each(&|n| format!("{{ from = 'p{n}', to = 'far', share = {} }}, ", demands[n])),
    )
}

#[test]
fn monotonic_concession_reaches_nashs_solution_for_two_to_ten_senders() {
    // With equal worths the solution gives each sender its demand or a common level, whichever is less.
    let cases: [(&[f64], f64); 5] = [
        (&[100.0, 500.0], 200.0),
        (&[60.0, 200.0, 400.0], 120.0),
        (&[30.0, 142.5, 142.5, 142.5, 142.5], 67.5),
        (&[20.0, 30.0, 90.0, 100.0, 110.0, 120.0, 130.0], 50.0),
        (&[20.0, 50.0, 55.0, 60.0, 65.0, 70.0, 75.0, 80.0, 85.0, 90.0], 280.0 / 9.0),
    ];
    for (demands, level) in cases {
        let summary = run(&senders(demands), "negotiation.protocol=monotonic-concession duration=128");
        for (flow, demand) in summary.flows.iter().zip(demands) {
            let due = if *demand < level { flow.sessions.offered as f64 } else { level * 120.0 };
            assert!((flow.sessions.succeeded as f64 / due - 1.0).abs() < 0.05, "{demands:?}: {:?}", flow.sessions);
        }
    }
}

fn conversations(arguments: &str) -> Vec<Value> {
    let folder = Folder::new();
    folder.succeed(&format!("run {arguments} --set duration=4s --set warmup=1s --out out"));
    let lines = folder.read("out/conversations.jsonl");
    let messages = lines.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    messages.filter(|message| message["conversation"].as_str().unwrap().starts_with("s-cscf-1#")).collect()
}

#[test]
fn two_equilibrium_players_agree_at_once_on_rubinsteins_split() {
    for (server, sender) in [(0.9, 0.9), (0.8, 0.5), (0.6, 0.9)] {
        let rules = format!("{{rounds=200,steps=200,discount={sender},server_discount={server}}}");
        let messages = conversations(&format!(
            "bargaining --set traffic.load=4 --set strategy=equilibrium --set agent.s-cscf-1.strategy=equilibrium \
             --set negotiation.alternating-offers={rules}"
        ));
        let settled = || messages.iter().filter(|message| message["time_s"].as_f64() > Some(2.0));
        let openings: Vec<_> = settled().filter(|message| message["content"]["pie"].is_number()).collect();
        assert!(openings.len() > 20 && settled().all(|message| message["round"].as_u64() <= Some(3)));
        for opening in openings {
            let [rate, pie] = ["rate", "pie"].map(|key| opening["content"][key].as_f64().unwrap());
            // Offers move in steps of 0.005.
            assert!((1.0 - rate / pie - (1.0 - sender) / (1.0 - server * sender)).abs() < 0.006, "{opening}");
        }
    }
}

#[test]
fn nobody_is_told_a_rivals_bid_and_an_award_has_the_round_of_its_deal() {
    for protocol in ["alternating-offers", "monotonic-concession"] {
        let messages = conversations(&format!("market --set negotiation.protocol={protocol}"));
        let from_the_server = || messages.iter().filter(|message| message["sender"] == "s-cscf-1");
        assert!(from_the_server().all(|message| !message["content"].to_string().contains("worth")));
        let mut awards = from_the_server().filter(|message| message["content"]["kind"] == "quota").peekable();
        assert!(awards.peek().is_some() && awards.all(|award| award["round"].as_u64() > Some(2)), "{protocol}");
    }
}

#[test]
fn the_measures_are_of_contested_bargains_and_are_given_by_initiator() {
    let measures = run("market", "").negotiation.unwrap();
    let bottleneck = measures.initiators.iter().find(|initiator| initiator.name == "s-cscf-1").unwrap();
    assert!(
        measures.agreement_rate == 1.0 && measures.conversations == bottleneck.contested && bottleneck.contested > 100
    );
}

#[test]
fn toughness_costs_something_once_time_has_a_price() {
    let all_play = |strategy: &str, discount: f64| {
        let changes = format!("strategy={strategy} negotiation.alternating-offers.discount={discount}");
        let summary = run("bargaining", &changes);
        utility(&summary, "p-cscf-1") + utility(&summary, "p-cscf-2")
    };
    assert!(all_play("boulware", 1.0) > 0.98 * all_play("conceder", 1.0));
    assert!(all_play("boulware", 0.95) < 0.85 * all_play("conceder", 0.95));
}

#[test]
fn on_several_issues_a_model_of_the_opponent_brings_deals_nearer_the_frontier() {
    for seed in 1..=3 {
        let distance = |strategy: &str| {
            let summary = run("several-issues", &format!("seed={seed} strategy={strategy} duration=14s"));
            summary.negotiation.unwrap().pareto_distance.unwrap()
        };
        assert!(distance("modelling") < 0.75 * distance("cooperative"), "seed {seed}");
    }
}

#[test]
fn both_senders_gain_by_trading_quota() {
    let (traded, kept) = (run("quota-trading", ""), run("quota-trading", "negotiation.quota-trading.rounds=1"));
    assert!(["p-cscf-1", "p-cscf-2"].iter().all(|name| utility(&traded, name) > 1.1 * utility(&kept, name)));
    assert!(agent(&traded, "p-cscf-1").payments < Some(0.0) && agent(&traded, "p-cscf-2").payments > Some(0.0));
}

#[test]
fn cheating_spreads_by_imitation_unless_it_is_policed_or_nobody_hears_of_it() {
    let cheats = |changes: &str| {
        let summary = run("evolution", changes);
        summary.agents.iter().filter(|agent| agent.strategy.as_deref() == Some("defecting")).count()
    };
    assert!(cheats("") >= 20 && cheats("agent.s-cscf-1.strategy=reciprocating") <= 3);
    assert_eq!(cheats("imitation.chance=0 imitation.mutation=0 duration=20s warmup=0"), 6);
}

#[test]
fn a_report_names_the_protocol_and_draws_its_deals() {
    let reports = [
        ("market", &["alternating-offers", "Pareto frontier", "Nash", "Quotas", "Utilities"][..]),
        ("market --set negotiation.protocol=auction", &["auction", "price"]),
        ("evolution", &["share", "defecting"]),
    ];
    for (scenario, words) in reports {
        let folder = Folder::new();
        folder.succeed(&format!("run {scenario} --set duration=5s --set warmup=2s --out out"));
        let report = folder.read("out/report.html");
        let charts: String = report.split("<svg").skip(1).map(|chart| chart.split("</svg>").next().unwrap()).collect();
        assert!(report.contains(words[0]) && words[1..].iter().all(|word| charts.contains(word)), "{scenario}");
    }
}
