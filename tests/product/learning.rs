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

/// The fixed actions' scores and the learner's last action on each of four seeds, once its mean score is known to be
/// near the best.
fn learn(changes: &str) -> (Vec<(Action, f64)>, [Action; 4]) {
    let changes = format!("duration=30s traffic.holding=1s {changes}");
    let scores = search(&changes);
    let best = scores.iter().map(|entry| entry.1).fold(f64::MIN, f64::max);
    let worst = scores.iter().map(|entry| entry.1).fold(f64::MAX, f64::min);
    let learners = [1, 2, 3, 4].map(|seed| {
        let summary = run("tandem", &format!("{changes} seed={seed}"));
        let learner = agent(&summary, "s-cscf-1");
        ((learner.warning_threshold.unwrap(), learner.constraint_threshold.unwrap()), learner.score.unwrap())
    });
    let score = learners.iter().map(|learner| learner.1).sum::<f64>() / 4.0;
    assert!(best - score < 0.15 * (best - worst), "{changes}: {learners:?}; {best} at best and {worst} at worst");
    (scores, learners.map(|learner| learner.0))
}

#[test]
fn the_learner_scores_close_to_the_best_fixed_action() {
    learn("");
}

#[test]
fn the_learner_chooses_differently_where_the_best_action_differs() {
    // Where negotiation does nothing, only a low Tc keeps the queue short. Where rounds are slow and rejections dear, a
    // low Tc wastes the processor while help is on its way.
    let (mute_scores, mute_choices) = learn("negotiation.reduction-rounds.equations=as-printed network.t1=10s");
    let (slow_scores, slow_choices) =
        learn("negotiation.round=100ms network.rejection_cost=0.5 network.t1=10s control.rlc.reward=goodput");
    let of = |scores: &[(Action, f64)], action| scores.iter().find(|entry| entry.0 == action).unwrap().1;
    for (mute, slow) in mute_choices.into_iter().zip(slow_choices) {
        assert!(mute.1 < slow.1, "{mute:?} and {slow:?}");
        assert!(of(&mute_scores, mute) > of(&mute_scores, slow) + 0.05);
        assert!(of(&slow_scores, slow) > of(&slow_scores, mute) + 0.05);
    }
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
