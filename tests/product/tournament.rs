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
