//! Which lineups are played to measure the players' own game.
//!
//! One player tries each strategy against each profile of the others. With many players there are too many profiles, so
//! the others move in a few blocs, and each bloc counts as one player of a smaller game. The player who deviates still moves alone.
//! This is Wiedenbeck and Wellman's deviation-preserving reduction.

use callstorm_protocols::random::Random;
use itertools::iproduct;

use super::Lineup;
use crate::error::{Problem, require};
use crate::study::game::{count_profiles, profiles};
use crate::study::players::Players;

/// Unless the scenario names its size, the game has at most this many players and takes at most this many runs a seed.
const MOST_PLAYERS_UNASKED: usize = 8;
const MOST_RUNS_UNASKED: f64 = 1000.0;
/// The payoffs are polynomials of the shares, and the search for equilibria is not made for higher degrees.
const MOST_PLAYERS: usize = 12;
/// This many players at most take their turn as the one who deviates.
const MOST_DEVIATORS: usize = 8;

#[derive(Debug, Clone)]
pub(super) struct Reduction {
    pub players: usize,
    pub strategies: usize,
    /// The players of the game that is solved. Where that is all of them, nothing is reduced.
    pub size: usize,
    pub seed: u64,
}

impl Reduction {
    pub fn new(players: &Players, strategies: usize) -> Result<Self, Problem> {
        let count = players.names.len();
        let of_size = |size: usize| Self { players: count, strategies, size, seed: players.society.plan.seed };
        let Some(asked) = players.society.settings.tournament.as_ref().and_then(|given| given.reduce_to) else {
            let mut larger = (3..=count.min(MOST_PLAYERS_UNASKED)).rev().map(of_size);
            return Ok(larger.find(|game| game.most_runs() <= MOST_RUNS_UNASKED).unwrap_or(of_size(2)));
        };
        let size = asked.0 as usize;
        require!((2..=MOST_PLAYERS).contains(&size), "tournament.reduce_to", "give from 2 to {MOST_PLAYERS} players");
        Ok(of_size(size.min(count)))
    }

    /// The players who deviate in turn. Where they are not all, they are spread evenly over the list.
    pub fn deviators(&self) -> Vec<usize> {
        let count = self.players.min(MOST_DEVIATORS);
        (0..count).map(|turn| turn * (self.players - 1) / (count - 1)).collect()
    }

    /// What the blocs may play.
    pub fn profiles(&self) -> Vec<Vec<usize>> {
        profiles(self.strategies, self.size - 1).collect()
    }

    /// The runs on each seed, if no two of them had the same lineup.
    pub fn most_runs(&self) -> f64 {
        (self.deviators().len() * self.strategies) as f64 * count_profiles(self.strategies, self.size - 1)
    }

    /// The players in the order of one draw.
    fn ring(&self, draw: usize) -> Vec<usize> {
        let mut random = Random::new(self.seed, "tournament", &draw.to_string());
        let mut ring: Vec<usize> = (0..self.players).collect();
        ring.sort_by_cached_key(|_| random.bits());
        ring
    }

    /// The lineup in which `deviator` plays `own` against `profile`. The players may be unequal, so the others are dealt
    /// to the blocs by lot, and over the replications of one draw each bloc plays each part of the profile. The lot does not
    /// depend on `own`, so a deviation changes nothing else.
    pub fn lineup(&self, deviator: usize, own: usize, profile: &[usize], rep: usize) -> Lineup {
        let blocs = profile.len();
        let others = self.players - 1;
        let after_deviator =
            self.ring(rep / blocs).into_iter().cycle().skip_while(|player| *player != deviator).skip(1);
        let mut lineup = vec![own; self.players];
        for (place, player) in after_deviator.take(others).enumerate() {
            lineup[player] = profile[(place * blocs / others + rep) % blocs];
        }
        lineup
    }

    /// Every lineup of one replication. Some come more than once.
    pub fn lineups(&self, rep: usize) -> impl Iterator<Item = Lineup> {
        iproduct!(self.deviators(), 0..self.strategies, self.profiles())
            .map(move |(deviator, own, profile)| self.lineup(deviator, own, &profile, rep))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_player_deviates_alone_and_each_of_the_others_plays_each_part_of_the_profile() {
        for players in 4..40 {
            let reduction = Reduction { players, strategies: 4, size: 4, seed: 1 };
            let deviator = players / 2;
            let lineups = [0, 1, 2].map(|rep| reduction.lineup(deviator, 3, &[0, 1, 2], rep));
            assert!(lineups.iter().all(|lineup| lineup[deviator] == 3));
            let playing = |strategy: usize| lineups.iter().flatten().filter(|played| **played == strategy).count();
            assert_eq!([0, 1, 2, 3].map(playing), [players - 1, players - 1, players - 1, 3]);
            let plays_all = |player: usize| lineups.iter().map(|lineup| 1 << lineup[player]).sum::<usize>() == 0b111;
            assert!((0..players).filter(|player| *player != deviator).all(plays_all));
        }
    }
}
