//! The players' own game, as it was measured, and which of its equilibria hold.
//!
//! A payoff is the mean over the players who deviate in turn. That makes the game symmetric even where the players are
//! unequal: it is the game of players who choose a strategy before they know which sender they will be.

use super::Lineup;
use super::reduction::Reduction;
use crate::study::game::Game;
use crate::study::statistics::Sample;

/// What one player gains by another strategy, when all play the same.
#[derive(Debug, Clone)]
pub(super) struct Switch {
    pub from: usize,
    pub to: usize,
    /// Who switches. With `None`, the gain is the mean over the players.
    pub player: Option<usize>,
    pub gain: Sample,
    pub is_above_chance: bool,
}

#[derive(Debug, Clone)]
pub(super) struct Equilibrium {
    /// By strategy.
    pub shares: Vec<f64>,
    /// It is one of the mean payoffs. Otherwise a switch gains, but by no more than chance.
    pub is_exact: bool,
}

pub(super) struct OwnGame {
    /// By strategy, and then by the profile of the others.
    pub payoffs: Vec<Vec<Sample>>,
    pub game: Game,
    /// For each strategy, the switch that tells most against all playing it.
    pub switches: Vec<Switch>,
    pub equilibria: Vec<Equilibrium>,
}

/// The results of the matches.
struct Measured<'a, F> {
    reduction: &'a Reduction,
    reps: usize,
    utility: F,
}

impl<F: Fn(Lineup, usize, usize) -> f64> Measured<'_, F> {
    /// The mean of what `deviators` get on one seed, when each in turn plays `own` against `profile`.
    fn payoff(&self, deviators: &[usize], own: usize, profile: &[usize], rep: usize) -> f64 {
        let of = |player: &usize| (self.utility)(self.reduction.lineup(*player, own, profile, rep), rep, *player);
        deviators.iter().map(of).sum::<f64>() / deviators.len() as f64
    }

    fn payoffs(&self) -> Vec<Vec<Sample>> {
        let deviators = self.reduction.deviators();
        let profiles = self.reduction.profiles();
        let sample = |own, profile| (0..self.reps).map(|rep| self.payoff(&deviators, own, profile, rep)).collect();
        let row = |own| profiles.iter().map(|profile| sample(own, profile)).collect();
        (0..self.reduction.strategies).map(row).collect()
    }

    fn switch(&self, from: usize, to: usize, player: Option<usize>) -> Switch {
        let all = self.reduction.deviators();
        let candidates = (self.reduction.strategies - 1) * if player.is_some() { all.len() } else { 1 };
        let deviators = player.map_or(all, |player| vec![player]);
        let profile = vec![from; self.reduction.size - 1];
        let gain_on = |rep| self.payoff(&deviators, to, &profile, rep) - self.payoff(&deviators, from, &profile, rep);
        let gain: Sample = (0..self.reps).map(gain_on).collect();
        Switch { from, to, player, gain, is_above_chance: gain.is_above_chance(candidates) }
    }

    /// A gain that is more than chance comes first, and the players' mean before a single player's.
    fn most_telling_switch(&self, from: usize) -> Option<Switch> {
        let players = self.reduction.deviators().into_iter().map(Some).chain([None]);
        let others = (0..self.reduction.strategies).filter(|to| *to != from);
        let switches = itertools::iproduct!(players, others).map(|(player, to)| self.switch(from, to, player));
        let weight = |switch: &Switch| (switch.is_above_chance, switch.player.is_none());
        let mean = |switch: &Switch| switch.gain.mean().unwrap_or(0.0);
        switches.min_by(|a, b| weight(b).cmp(&weight(a)).then(mean(b).total_cmp(&mean(a))))
    }
}

/// With more than two players, the mean payoffs do not settle whether all may play one strategy. A single player's gain is
/// small beside its noise, and one unequal player may gain where the mean player does not. So the switches decide.
fn judged_by_switches(exact: Vec<Equilibrium>, switches: &[Switch]) -> Vec<Equilibrium> {
    let is_pure = |equilibrium: &Equilibrium| equilibrium.shares.iter().filter(|share| **share > 0.0).count() == 1;
    let (pure, mixed): (Vec<_>, Vec<_>) = exact.into_iter().partition(is_pure);
    let unrefuted = switches.iter().filter(|switch| !switch.is_above_chance).map(|switch| Equilibrium {
        shares: (0..switches.len()).map(|strategy| f64::from(strategy == switch.from)).collect(),
        is_exact: pure.iter().any(|known| known.shares[switch.from] > 0.0),
    });
    unrefuted.chain(mixed).collect()
}

impl OwnGame {
    /// `utility` is given a lineup, a replication and a player.
    pub fn new(reduction: &Reduction, reps: usize, utility: impl Fn(Lineup, usize, usize) -> f64) -> Self {
        let measured = Measured { reduction, reps, utility };
        let payoffs = measured.payoffs();
        let means = payoffs.iter().map(|row| row.iter().map(|sample| sample.mean().unwrap_or(0.0)).collect());
        let game = Game::new(reduction.size, means.collect());
        let switches: Vec<_> =
            (0..reduction.strategies).filter_map(|from| measured.most_telling_switch(from)).collect();
        let exact = game.equilibria().into_iter().map(|shares| Equilibrium { shares, is_exact: true }).collect();
        let is_judged = reduction.players > 2 && reps > 1 && !switches.is_empty();
        let equilibria = if is_judged { judged_by_switches(exact, &switches) } else { exact };
        Self { payoffs, game, switches, equilibria }
    }
}

#[cfg(test)]
mod tests {
    use callstorm_protocols::random::Random;

    use super::*;

    fn of_two_strategies(players: usize, size: usize, utility: impl Fn(Lineup, usize, usize) -> f64) -> OwnGame {
        OwnGame::new(&Reduction { players, strategies: 2, size, seed: 1 }, 5, utility)
    }

    fn lists_all_playing(game: &OwnGame, strategy: usize) -> bool {
        game.equilibria.iter().any(|equilibrium| equilibrium.shares[strategy] == 1.0)
    }

    #[test]
    fn what_pays_a_team_and_not_its_members_is_no_equilibrium_however_the_game_is_reduced() {
        // Giving costs the giver 1 and brings every other player 1.
        let public_good =
            |lineup: Lineup, _, player: usize| (lineup.iter().sum::<usize>() as f64) - 2.0 * lineup[player] as f64;
        for (players, size) in [(3, 3), (6, 6), (6, 2), (6, 4), (50, 8)] {
            let game = of_two_strategies(players, size, public_good);
            assert!(game.equilibria.len() == 1 && lists_all_playing(&game, 0), "{:?}", game.equilibria);
            assert_eq!(game.switches[1].gain.mean(), Some(1.0));
        }
    }

    #[test]
    fn a_gain_within_chance_hides_no_equilibrium() {
        let noise = |trial: u64| {
            of_two_strategies(4, 4, |lineup, rep, player| {
                Random::new(trial, "noise", &format!("{lineup:?} {rep} {player}")).normal()
            })
        };
        let games: Vec<OwnGame> = (0..100).map(noise).collect();
        // Each of the two tests errs once in forty times at most, and the means alone would err every second time.
        assert!(games.iter().filter(|game| lists_all_playing(game, 0)).count() >= 88);
        let is_inexact = |game: &&OwnGame| game.equilibria.iter().any(|equilibrium| !equilibrium.is_exact);
        assert!(games.iter().filter(is_inexact).count() >= 40);
    }

    #[test]
    fn a_strategy_that_one_unequal_player_would_leave_is_no_equilibrium() {
        let only_the_third_gains =
            |lineup: Lineup, _, player: usize| lineup[player] as f64 * if player == 2 { 1.0 } else { -1.0 };
        let game = of_two_strategies(4, 4, only_the_third_gains);
        assert_eq!(game.game.equilibria(), [[1.0, 0.0]]);
        assert!(game.equilibria.is_empty() && game.switches[0].player == Some(2));
    }
}
