//! A symmetric game of any number of players, and what a strategy earns in it against a mix.

mod equilibria;
mod replicator;

use itertools::Itertools;

/// Every way in which `others` players can play `strategies`, each as their strategies in rising order.
pub(super) fn profiles(strategies: usize, others: usize) -> impl Iterator<Item = Vec<usize>> {
    (0..strategies).combinations_with_replacement(others)
}

/// How many [`profiles`] there are.
pub(super) fn count_profiles(strategies: usize, others: usize) -> f64 {
    (1..=others).fold(1.0, |count, other| count * (strategies + other - 1) as f64 / other as f64)
}

/// What the other players play.
#[derive(Debug, Clone)]
struct Profile {
    strategies: Vec<usize>,
    /// The number of ways to deal those strategies to them.
    deals: f64,
}

impl Profile {
    fn new(strategies: Vec<usize>) -> Self {
        let factorial = |count: usize| (1..=count).map(|factor| factor as f64).product::<f64>();
        let repeats: f64 = strategies.chunk_by(|a, b| a == b).map(|alike| factorial(alike.len())).product();
        Self { deals: factorial(strategies.len()) / repeats, strategies }
    }

    /// Its chance when each of them draws a strategy from `shares`.
    fn chance(&self, shares: &[f64]) -> f64 {
        self.deals * self.strategies.iter().map(|strategy| shares[*strategy]).product::<f64>()
    }

    /// The derivative of that chance by one strategy's share.
    fn slope(&self, shares: &[f64], by: usize) -> f64 {
        let Some(first) = self.strategies.iter().position(|strategy| *strategy == by) else { return 0.0 };
        let power = self.strategies.iter().filter(|strategy| **strategy == by).count() as f64;
        let rest = self.strategies.iter().enumerate().filter(|(place, _)| *place != first);
        self.deals * power * rest.map(|(_, strategy)| shares[*strategy]).product::<f64>()
    }
}

#[derive(Debug, Clone)]
pub(super) struct Game {
    /// The number of players less one.
    others: usize,
    profiles: Vec<Profile>,
    /// What the strategy of each row earns against the profile of each column.
    table: Vec<Vec<f64>>,
}

fn dot(one: &[f64], other: &[f64]) -> f64 {
    one.iter().zip(other).map(|(a, b)| a * b).sum()
}

impl Game {
    /// `table` has a row for each strategy, and a column for each of the [`profiles`] of the other players.
    pub fn new(players: usize, table: Vec<Vec<f64>>) -> Self {
        let others = players - 1;
        Self { others, profiles: profiles(table.len(), others).map(Profile::new).collect(), table }
    }

    fn strategies(&self) -> usize {
        self.table.len()
    }

    /// What each strategy earns when all the other players draw theirs from a mix.
    fn payoffs(&self, shares: &[f64]) -> Vec<f64> {
        let chances: Vec<f64> = self.profiles.iter().map(|profile| profile.chance(shares)).collect();
        self.table.iter().map(|row| dot(row, &chances)).collect()
    }

    /// What a mix earns against itself.
    pub fn mean_payoff(&self, shares: &[f64]) -> f64 {
        dot(&self.payoffs(shares), shares)
    }

    /// The same game with payoffs from 0 to 1, and the range that they had.
    fn scaled(&self) -> (Self, f64) {
        let all = || self.table.iter().flatten().copied();
        let low = all().fold(f64::INFINITY, f64::min);
        let high = all().fold(f64::NEG_INFINITY, f64::max);
        let range = if high > low { high - low } else { 1.0 };
        let table = self.table.iter().map(|row| row.iter().map(|payoff| (payoff - low) / range).collect());
        (Self::new(self.others + 1, table.collect()), range)
    }

    /// The columns in which the others play only these strategies.
    fn columns_within(&self, strategies: &[usize]) -> Vec<usize> {
        let is_within = |profile: &Profile| profile.strategies.iter().all(|played| strategies.contains(played));
        self.profiles.iter().positions(is_within).collect()
    }

    /// The game of only these strategies, which are in rising order.
    fn restricted(&self, strategies: &[usize]) -> Self {
        let columns = self.columns_within(strategies);
        let row = |own: &usize| columns.iter().map(|column| self.table[*own][*column]).collect();
        Self::new(self.others + 1, strategies.iter().map(row).collect())
    }
}

#[cfg(test)]
mod tests;
