use std::io::Write;
use std::process::{Command, Stdio};

use callstorm_protocols::random::Random;

use super::Game;

fn game<const N: usize>(rows: [[f64; N]; N]) -> Game {
    Game(rows.iter().map(|row| row.to_vec()).collect())
}

fn are_near(one: &[f64], other: &[f64], tolerance: f64) -> bool {
    one.len() == other.len() && one.iter().zip(other).all(|(a, b)| (a - b).abs() < tolerance)
}

fn random_games() -> impl Iterator<Item = Game> {
    let mut random = Random::new(1, "test", "games");
    (0..100).map(move |number| {
        let size = 2 + number % 5;
        Game((0..size).map(|_| (0..size).map(|_| 200.0 * random.uniform() - 50.0).collect()).collect())
    })
}

#[test]
fn the_classic_games_have_their_known_equilibria() {
    let dilemma = game([[3.0, 0.0], [5.0, 1.0]]);
    // A prize of 2 and a fight that costs 6: a share V / C of hawks.
    let hawk_and_dove = game([[-2.0, 2.0], [0.0, 1.0]]);
    let rock_paper_scissors = game([[0.0, -1.0, 1.0], [1.0, 0.0, -1.0], [-1.0, 1.0, 0.0]]);
    let stag_hunt = game([[4.0, 0.0], [3.0, 3.0]]);
    let cases: [(&Game, &[f64]); 4] = [
        (&dilemma, &[0.0, 1.0]),
        (&hawk_and_dove, &[1.0 / 3.0, 2.0 / 3.0]),
        (&rock_paper_scissors, &[1.0 / 3.0; 3]),
        (&stag_hunt, &[1.0, 0.0, 0.0, 1.0, 0.75, 0.25]),
    ];
    for (game, expected) in cases {
        assert!(are_near(&game.equilibria().concat(), expected, 1e-12), "{:?}", game.equilibria());
    }
    for game in [dilemma, hawk_and_dove] {
        assert!(are_near(&game.replicator().pop().unwrap().1, &game.equilibria()[0], 1e-4));
    }
}

#[test]
fn where_one_strategy_always_leads_by_the_same_its_share_is_logistic() {
    for (time, shares) in game([[3.0, 7.0], [1.0, 5.0]]).replicator() {
        assert!((shares[0] - 1.0 / (1.0 + (-2.0 * time).exp())).abs() < 1e-9);
    }
}

#[test]
fn a_game_full_of_ties_still_has_an_equilibrium() {
    let mut random = Random::new(1, "test", "ties");
    for _ in 0..500 {
        let game = Game((0..5).map(|_| (0..5).map(|_| random.below(3) as f64).collect()).collect());
        let equilibria = game.equilibria();
        let holds =
            |shares: &Vec<f64>| game.payoffs(shares).iter().all(|payoff| *payoff < game.mean_payoff(shares) + 1e-9);
        assert!(!equilibria.is_empty() && equilibria.iter().all(holds), "{game:?}");
    }
}

#[test]
#[ignore = "needs Python with nashpy"]
fn the_equilibria_and_the_dynamics_agree_with_nashpy() {
    let question: Vec<_> = random_games().map(|game| (game.0.clone(), game.replicator()[20].0)).collect();
    let mut command = Command::new(std::env::var_os("CALLSTORM_PYTHON").unwrap_or("python3".into()));
    let mut python = command.arg("tests/outside/nash.py").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    python.stdin.take().unwrap().write_all(&serde_json::to_vec(&question).unwrap()).unwrap();
    let answers: Vec<(Vec<Vec<f64>>, Vec<f64>)> =
        serde_json::from_slice(&python.wait_with_output().unwrap().stdout).unwrap();
    assert_eq!(answers.len(), 100);
    for (game, (theirs, shares)) in random_games().zip(answers) {
        let ours = game.equilibria();
        let is_ours = |theirs: &Vec<f64>| ours.iter().any(|ours| are_near(ours, theirs, 1e-7));
        assert!(ours.len() == theirs.len() && theirs.iter().all(is_ours), "{ours:?} against {theirs:?}");
        assert!(are_near(&game.replicator()[20].1, &shares, 1e-4));
    }
}
