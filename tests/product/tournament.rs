//! `callstorm tournament`.

use crate::support::*;

#[test]
fn a_tournament_pairs_its_seeds_and_ranks_by_the_mean_payoff_whatever_the_jobs() {
    let folder = Folder::new();
    let play = "tournament --reps 3 --set duration=10s --set warmup=4s --set tournament.strategies=['selfish','boulware','conceder']";
    assert_eq!(
        folder.succeed(&format!("{play} --out one --jobs 1")).stdout,
        folder.succeed(&format!("{play} --out two --jobs 2")).stdout
    );
    let matches = folder.csv("one/matches.csv");
    assert!(
        matches.len() == 27 && matches.iter().enumerate().all(|(place, row)| row["seed"] == matches[place % 3]["seed"])
    );
    assert_ne!(matches[0]["seed"], matches[1]["seed"]);

    let ranking = folder.csv("one/ranking.csv");
    assert_eq!(ranking.iter().map(|row| &row["strategy"]).collect::<Vec<_>>(), ["boulware", "conceder", "selfish"]);
    let seats = matches.iter().flat_map(|row| {
        ["first", "second"].map(|side| (&row[side], row[&format!("{side}_payoff")].parse::<f64>().unwrap()))
    });
    let own: Vec<f64> = seats.filter(|(strategy, _)| *strategy == "boulware").map(|(_, payoff)| payoff).collect();
    assert!(
        (mean(&own) - ranking[0]["payoff"].parse::<f64>().unwrap()).abs() < 1e-9
            && !ranking[0]["payoff_ci95"].is_empty()
    );
    assert!(folder.csv("one/payoffs.csv").len() == 9 && folder.read("one/report.html").contains("<svg"));

    // Boulware earns most against each of the three, so all play it in the one equilibrium.
    let played: Vec<_> = folder.csv("one/equilibria.csv").into_iter().filter(|row| row["share"] != "0").collect();
    assert!(played.len() == 1 && played[0]["strategy"] == "boulware" && played[0]["equilibrium"] == "1", "{played:?}");
    let last = folder.csv("one/replicator.csv").into_iter().rfind(|row| row["strategy"] == "boulware").unwrap();
    assert!(last["share"].parse::<f64>().unwrap() > 0.95);
}

#[test]
fn a_scenario_with_nobody_to_play_against_is_refused() {
    let output = Folder::new().callstorm("tournament tandem --out out");
    assert!(output.status == Some(2) && output.stderr.contains("two P-CSCFs"), "{}", output.stderr);
}

/// Six bidders at the second price, with calls of ten worths.
fn six_bidders() -> String {
    let classes = Vec::from_iter((1..=10).map(|worth| format!("{{name='w{worth}',worth={worth}}}"))).join(",");
    format!(
        "tournament --set negotiation.protocol=auction --set network.p_cscf.count=6 --set traffic.load=1.5 --set duration=5s \
         --set warmup=2s --set traffic.class=[{classes}] --set tournament.strategies=['cooperative','shading'] --out out"
    )
}

fn figure(folder: &Folder, file: &str, wanted: &[(&str, &str)], column: &str) -> f64 {
    let rows = folder.csv(file);
    let row = rows.iter().find(|row| wanted.iter().all(|(key, value)| row[*key] == *value)).unwrap();
    row[column].parse().unwrap()
}

#[test]
fn shading_pays_a_team_of_bidders_but_the_truth_is_the_equilibrium_of_their_own_game() {
    let folder = Folder::new();
    let printed = folder.succeed(&six_bidders()).stdout;
    assert!(
        printed.contains("game of two teams") && printed.contains("players' own game") && !printed.contains("bloc")
    );
    let team = |own| figure(&folder, "out/payoffs.csv", &[("strategy", own), ("opponent", "cooperative")], "payoff");
    let alone = |own| figure(&folder, "out/game.csv", &[("strategy", own), ("others.cooperative", "5")], "payoff");
    assert!(team("shading") > team("cooperative") && alone("shading") < alone("cooperative"), "{printed}");
    assert_eq!(figure(&folder, "out/equilibria.csv", &[("strategy", "cooperative")], "share"), 1.0, "{printed}");
    let last = folder.csv("out/replicator.csv").into_iter().rfind(|row| row["strategy"] == "cooperative").unwrap();
    assert!(last["share"].parse::<f64>().unwrap() > 0.9, "{printed}");
}

#[test]
fn a_reduced_game_says_so_and_a_size_that_cannot_be_solved_is_refused() {
    let folder = Folder::new();
    let reduced = |size: u32| format!("{} --reps 1 --set tournament.reduce_to={size}", six_bidders());
    assert!(folder.succeed(&reduced(3)).stdout.contains("the others move in 2 bloc(s)"));
    assert_eq!(folder.csv("out/game.csv").len(), 2 * 3);
    for size in [1, 13] {
        let refused = folder.callstorm(&reduced(size));
        assert!(refused.status == Some(2) && refused.stderr.contains("from 2 to 12"), "{}", refused.stderr);
    }
}
