//! The learner against an exhaustive search of its 21 actions.

use crate::support::*;

/// Tw and Tc.
type Action = (u32, u32);

/// The first S-CSCF's score under each fixed action.
fn search(changes: &str) -> Vec<(Action, f64)> {
    let actions = (20..=70).step_by(10).flat_map(|tw| (tw + 20..=90).step_by(10).map(move |tc| (tw, tc)));
    let score = |(tw, tc)| {
        let summary = run("tandem", &format!("{changes} control.kind=oc control.oc.tw={tw} control.oc.tc={tc}"));
        ((tw, tc), agent(&summary, "s-cscf-1").score.unwrap())
    };
    let scores: Vec<_> = actions.map(score).collect();
    assert_eq!(scores.len(), 21);
    scores
}

/// The fixed actions' scores and the learner's last action, once its score is known to be near the best.
fn learn(changes: &str) -> (Vec<(Action, f64)>, Action) {
    let changes = format!("duration=30s traffic.holding=1s {changes}");
    let scores = search(&changes);
    let best = scores.iter().map(|entry| entry.1).fold(f64::MIN, f64::max);
    let worst = scores.iter().map(|entry| entry.1).fold(f64::MAX, f64::min);
    let summary = run("tandem", &changes);
    let learner = agent(&summary, "s-cscf-1");
    let score = learner.score.unwrap();
    println!("{changes}: learner {score:.3}, best {best:.3}, worst {worst:.3}");
    assert!(best - score < 0.2 * (best - worst), "{changes}: {score} against {best} at best and {worst} at worst");
    (scores, (learner.warning_threshold.unwrap(), learner.constraint_threshold.unwrap()))
}

#[test]
fn the_learner_scores_close_to_the_best_fixed_action() {
    learn("");
}

#[test]
fn the_learner_chooses_differently_where_the_best_action_differs() {
    // Where negotiation does nothing, only a low Tc keeps the queue short. Over long links a low Tc rejects while help is on its way.
    let (mute_scores, mute_choice) = learn("negotiation.reduction-rounds.equations=as-printed network.t1=10s");
    let (far_scores, far_choice) = learn("network.link_delay=100ms network.t1=2s control.rlc.reward=goodput");
    let of = |scores: &[(Action, f64)], action| scores.iter().find(|entry| entry.0 == action).unwrap().1;
    assert!(mute_choice.1 < far_choice.1, "{mute_choice:?} and {far_choice:?}");
    assert!(of(&mute_scores, mute_choice) > of(&mute_scores, far_choice) + 0.05);
    assert!(of(&far_scores, far_choice) > of(&far_scores, mute_choice) + 0.05);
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
    assert!((25..40).contains(&visits), "{visits}");
}
