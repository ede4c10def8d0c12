use std::io::Write;
use std::process::{Command, Stdio};

use callstorm_protocols::random::Random;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::{Game, profiles};

fn game<const N: usize>(rows: [[f64; N]; N]) -> Game {
    Game::new(2, rows.iter().map(|row| row.to_vec()).collect())
}

fn are_near(one: &[f64], other: &[f64], tolerance: f64) -> bool {
    one.len() == other.len() && one.iter().zip(other).all(|(a, b)| (a - b).abs() < tolerance)
}

fn assert_same_mixes(ours: &[Vec<f64>], theirs: &[Vec<f64>]) {
    let is_ours = |theirs: &Vec<f64>| ours.iter().any(|ours| are_near(ours, theirs, 1e-7));
    assert!(ours.len() == theirs.len() && theirs.iter().all(is_ours), "{ours:?} against {theirs:?}");
}

/// `payoff` is given a strategy and those of the other players.
fn game_of(players: usize, strategies: usize, mut payoff: impl FnMut(usize, &[usize]) -> f64) -> Game {
    let row = |own| profiles(strategies, players - 1).map(|others| payoff(own, &others)).collect();
    Game::new(players, (0..strategies).map(row).collect())
}

fn ask<T: DeserializeOwned>(script: &str, question: &impl serde::Serialize) -> T {
    let mut command = Command::new(std::env::var_os("CALLSTORM_PYTHON").unwrap_or("python3".into()));
    let mut python = command.arg(script).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    python.stdin.take().unwrap().write_all(&serde_json::to_vec(question).unwrap()).unwrap();
    serde_json::from_slice(&python.wait_with_output().unwrap().stdout).unwrap()
}

fn random_games() -> impl Iterator<Item = Game> {
    let mut random = Random::new(1, "test", "games");
    (0..100).map(move |number| {
        let size = 2 + number % 5;
        Game::new(2, (0..size).map(|_| (0..size).map(|_| 200.0 * random.uniform() - 50.0).collect()).collect())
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
        let game = Game::new(2, (0..5).map(|_| (0..5).map(|_| random.below(3) as f64).collect()).collect());
        let equilibria = game.equilibria();
        let holds =
            |shares: &Vec<f64>| game.payoffs(shares).iter().all(|payoff| *payoff < game.mean_payoff(shares) + 1e-9);
        assert!(!equilibria.is_empty() && equilibria.iter().all(holds), "{game:?}");
    }
}

#[test]
fn the_volunteers_dilemma_has_its_known_equilibrium_with_any_number_of_players() {
    // All get 4 if anyone volunteers, which costs 1. So the others must all stand by with a chance of a quarter.
    for players in 2..=12 {
        let game = game_of(players, 2, |own, others| match own {
            0 => 3.0,
            _ if others.contains(&0) => 4.0,
            _ => 0.0,
        });
        let stands_by = 0.25f64.powf(1.0 / (players - 1) as f64);
        assert_same_mixes(&game.equilibria(), &[vec![1.0 - stands_by, stands_by]]);
        assert!((game.replicator().pop().unwrap().1[1] - stands_by).abs() < 1e-4);
    }
}

#[test]
fn one_set_of_strategies_may_have_several_equilibria() {
    // Joining pays 1 if exactly one of the two others joins, and costs 3/8. So 2 x (1 - x) = 3/8.
    let game = game_of(3, 2, |own, others| if own == 0 { f64::from(others == [0, 1]) - 0.375 } else { 0.0 });
    assert_same_mixes(&game.equilibria(), &[vec![0.0, 1.0], vec![0.25, 0.75], vec![0.75, 0.25]]);
}

#[test]
#[ignore = "needs Python with pygambit"]
fn with_three_to_six_players_they_agree_with_gambit() {
    #[derive(Deserialize)]
    struct Answer {
        /// Only for the smaller games.
        equilibria: Option<Vec<Vec<f64>>>,
        /// The most that a player gains by leaving each of our equilibria.
        regrets: Vec<f64>,
        shares: Vec<f64>,
    }
    let mut random = Random::new(1, "test", "players");
    let sizes = (3..=6).flat_map(|players| [(players, 2), (players, 3)]).cycle().take(40);
    let draw = |(players, strategies)| game_of(players, strategies, |_, _| 200.0 * random.uniform() - 50.0);
    let games: Vec<Game> = sizes.map(draw).collect();
    let question = |game: &Game| (game.others + 1, game.table.clone(), game.replicator()[20].0, game.equilibria());
    let answers: Vec<Answer> = ask("tests/outside/many_players.py", &Vec::from_iter(games.iter().map(question)));
    assert_eq!(answers.iter().filter(|answer| answer.equilibria.is_some()).count(), 25);
    for (game, answer) in games.iter().zip(answers) {
        // A game with drawn payoffs has an odd number of symmetric equilibria, so a single missing one shows.
        assert!(answer.regrets.len() % 2 == 1 && answer.regrets.iter().all(|regret| *regret < 1e-6), "{game:?}");
        // Gambit's search now and then misses a mix in which it finds no regret itself, so ours may be more.
        let ours = game.equilibria();
        for theirs in answer.equilibria.iter().flatten() {
            assert!(ours.iter().any(|ours| are_near(ours, theirs, 1e-6)), "{ours:?} lacks {theirs:?}");
        }
        assert!(are_near(&game.replicator()[20].1, &answer.shares, 1e-4));
    }
}

#[test]
#[ignore = "needs Python with nashpy"]
fn the_equilibria_and_the_dynamics_agree_with_nashpy() {
    let question: Vec<_> = random_games().map(|game| (game.table.clone(), game.replicator()[20].0)).collect();
    let answers: Vec<(Vec<Vec<f64>>, Vec<f64>)> = ask("tests/outside/nash.py", &question);
    assert_eq!(answers.len(), 100);
    for (game, (theirs, shares)) in random_games().zip(answers) {
        assert_same_mixes(&game.equilibria(), &theirs);
        assert!(are_near(&game.replicator()[20].1, &shares, 1e-4));
    }
}
