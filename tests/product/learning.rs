//! The learner against an exhaustive search of its 21 actions.

use std::collections::{BTreeSet, HashMap};

use crate::support::*;

/// The first S-CSCF's score.
fn score(scenario: &str, changes: &str) -> f64 {
    agent(&run(scenario, changes), "s-cscf-1").score.unwrap()
}

fn fixed((tw, tc): (u32, u32)) -> String {
    format!("control.kind=oc control.oc.tw={tw} control.oc.tc={tc}")
}

/// Checks on a few seeds that training ends within 0.02 of the best of the 21 actions, and far above no training.
/// Returns that action.
fn learn(changes: &str) -> (u32, u32) {
    let changes = format!("duration=40s warmup=10s traffic.holding=2s {changes}");
    let actions = (20..=70).step_by(10).flat_map(|tw| (tw + 20..=90).step_by(10).map(move |tc| (tw, tc)));
    let scored = actions.map(|action| (action, score("tandem", &format!("{changes} {}", fixed(action)))));
    let best = scored.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap().0;
    for seed in 1..=2 {
        let played = |more: &str| score("tandem", &format!("{changes} seed={seed} {more}"));
        let (trained, untrained, best) = (played(""), played("control.rlc.training_steps=0"), played(&fixed(best)));
        assert!(trained > best - 0.02 && trained > untrained + 0.1, "{changes}: {trained}, {untrained} and {best}");
    }
    best
}

#[test]
fn in_the_tandem_it_learns_the_lowest_warning_threshold() {
    assert_eq!(learn("traffic.load=3").0, 20);
}

#[test]
fn where_rounds_are_slow_and_rejections_dear_it_learns_a_high_constraint_threshold() {
    assert!(learn("negotiation.round=100ms network.rejection_cost=0.5 network.t1=10s").1 >= 80);
}

#[test]
fn over_long_links_it_learns_a_low_constraint_threshold() {
    assert_eq!(learn("network.link_delay=30ms network.t1=2s"), (20, 40));
}

#[test]
fn where_the_best_action_changes_it_beats_the_best_of_either_half_and_only_by_learning_on_line() {
    let learner = score("shifting", "");
    for rival in [fixed((20, 40)), fixed((20, 90)), "control.rlc.online=false".to_owned()] {
        assert!(learner > score("shifting", &rival) + 0.03, "{rival}");
    }
}

#[test]
fn algorithm_1_as_published_learns_too() {
    let published = "control.rlc.algorithm=published duration=40s traffic.holding=2s negotiation.round=100ms network.rejection_cost=0.5 network.t1=10s";
    let carried =
        |more: &str| mean(&[1, 2, 3].map(|seed| goodput(&run("tandem", &format!("{published} seed={seed} {more}")))));
    assert!(carried("") > carried("control.rlc.training_steps=0") + 0.05);
}

#[test]
fn algorithm_1_runs_with_one_pair_unless_its_table_is_to_be_read_by_state() {
    let folder = Folder::new();
    let pairs_in_a_surge = |more: &str| {
        let surge = "--set traffic.steps=[{at=0,load=0.5},{at=5,load=3}] --set duration=30s";
        folder.succeed(&format!("run --set control.rlc.algorithm=published {surge} {more} --out out"));
        let pair = |row: &HashMap<String, String>| ["tw.s-cscf-1", "tc.s-cscf-1"].map(|column| row[column].clone());
        folder.csv("out/timeline.csv").iter().map(pair).collect::<BTreeSet<_>>()
    };
    let trained = pairs_in_a_surge("");
    assert_eq!(trained.len(), 1);

    let tables = folder.read("out/q-tables.json");
    folder.write("as-saved.json", &tables);
    folder.write("by-state.json", tables.replace("\"extracted\"", "\"maximum\""));
    assert_eq!(pairs_in_a_surge("--set control.rlc.q_tables=as-saved.json"), trained);
    assert!(pairs_in_a_surge("--set control.rlc.q_tables=by-state.json").len() > 1);
}

#[test]
fn a_setting_of_the_other_algorithm_gets_a_warning() {
    let check = |more: &str| Folder::new().succeed(&format!("check --set control.rlc.discount=0.9 {more}")).stderr;
    assert!(
        check("").contains("control.rlc.discount has no effect")
            && check("--set control.rlc.algorithm=published").is_empty()
    );
}

#[test]
fn saved_q_tables_give_the_run_that_training_gave() {
    let folder = Folder::new();
    let trained = folder.callstorm("run --set duration=5s --set control.rlc.training_steps=60 --json --out out").json();
    let loaded = folder.callstorm("run --set duration=5s --set control.rlc.q_tables=out/q-tables.json --json").json();
    let untrained = folder.callstorm("run --set duration=5s --set control.rlc.training_steps=0 --json").json();
    assert_eq!(trained, loaded);
    assert_ne!(trained["fingerprint"], untrained["fingerprint"]);

    folder.write("later.json", folder.read("out/q-tables.json").replacen("\"format\": 1", "\"format\": 2", 1));
    let refused = folder.callstorm("run --set control.rlc.q_tables=later.json");
    assert!(refused.status == Some(2) && refused.stderr.contains("its format is 2"), "{}", refused.stderr);
}

#[test]
fn a_learner_on_line_fills_its_table_during_the_run() {
    let folder = Folder::new();
    folder.succeed("run --set duration=40s --set control.rlc.training_steps=0 --set control.rlc.online=true --out out");
    let tables: serde_json::Value = serde_json::from_str(&folder.read("out/q-tables.json")).unwrap();
    let rows = tables["agents"]["s-cscf-1"]["visits"].as_array().unwrap();
    let visits: u64 = rows.iter().flat_map(|row| row.as_array().unwrap()).map(|count| count.as_u64().unwrap()).sum();
    assert!((15..40).contains(&visits), "{visits}");
}
