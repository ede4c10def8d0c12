//! The symmetric Nash equilibria, by support enumeration: for each set of strategies, the mixes of them against which they
//! all earn the same and no other earns more.

use itertools::Itertools;

use super::{Game, count_profiles, dot, profiles};

/// The search tries this many sets of strategies at most.
const MOST_SUPPORTS_OF_TWO_PLAYERS: f64 = 1.1e6;
const MOST_SUPPORTS: f64 = 2000.0;
/// Payoffs that differ by less than this share of their range are equal.
const TOLERANCE: f64 = 1e-9;
/// Mixes whose shares differ by less than this are one.
const SAME_SHARE: f64 = 1e-7;
/// With more than two players a set may have several mixes, so Newton's method starts from a grid of at most this many.
const MOST_STARTS: f64 = 150.0;
const MOST_STEPS: usize = 40;
/// The method has converged when a step changes no share by more than this.
const LAST_STEP: f64 = 1e-11;

/// Solves a linear system, given with its right side as the last column, by elimination with pivoting. `None` if it has
/// no single solution.
fn solve(mut rows: Vec<Vec<f64>>) -> Option<Vec<f64>> {
    let size = rows.len();
    for column in 0..size {
        let pivot = (column..size).max_by(|a, b| rows[*a][column].abs().total_cmp(&rows[*b][column].abs()))?;
        rows.swap(column, pivot);
        let pivot = std::mem::take(&mut rows[column]);
        if pivot[column].abs() < TOLERANCE {
            return None;
        }
        for row in rows.iter_mut().filter(|row| !row.is_empty()) {
            let factor = row[column] / pivot[column];
            row.iter_mut().zip(&pivot).skip(column).for_each(|(cell, above)| *cell -= factor * above);
        }
        rows[column] = pivot;
    }
    Some(rows.iter().enumerate().map(|(place, row)| row[size] / row[place]).collect())
}

fn distance(one: &[f64], other: &[f64]) -> f64 {
    one.iter().zip(other).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

/// Mixes that are spread evenly, in each of which every strategy has a share.
fn grid(strategies: usize) -> impl Iterator<Item = Vec<f64>> {
    let parts = (1..).take_while(|parts| count_profiles(strategies, *parts) <= MOST_STARTS).last().unwrap_or(1);
    profiles(strategies, parts).map(move |dealt| {
        let mut weights = vec![0.5; strategies];
        dealt.into_iter().for_each(|strategy| weights[strategy] += 1.0);
        let total: f64 = weights.iter().sum();
        weights.into_iter().map(|weight| weight / total).collect()
    })
}

impl Game {
    /// The strategies that are left when those which another beats against everything are removed, again and again. No
    /// equilibrium plays any other.
    fn undominated(&self) -> Vec<usize> {
        let mut left: Vec<usize> = (0..self.strategies()).collect();
        loop {
            let columns = self.columns_within(&left);
            let beats = |a: usize, b: usize| {
                columns.iter().all(|column| self.table[a][*column] > self.table[b][*column] + TOLERANCE)
            };
            let Some(place) = left.iter().position(|b| left.iter().any(|a| beats(*a, *b))) else { return left };
            left.remove(place);
        }
    }

    /// The most strategies that the search can mix, if that is not all of them.
    pub fn widest_support(&self) -> Option<usize> {
        let most = if self.others == 1 { MOST_SUPPORTS_OF_TWO_PLAYERS } else { MOST_SUPPORTS };
        let count = self.scaled().0.undominated().len();
        let mut sets = 1.0;
        let mut total = 0.0;
        (0..count).find(|size| {
            sets *= (count - size) as f64 / (size + 1) as f64;
            total += sets;
            total > most
        })
    }

    /// One step of Newton's method towards a mix against which every strategy earns the same, v. The payoffs u(x) are
    /// homogeneous of degree d, the number of other players, so the next mix y solves J(x) y - v = (d - 1) u(x).
    fn newton_step(&self, shares: &[f64]) -> Option<Vec<f64>> {
        let slopes_by = |strategy| self.profiles.iter().map(|profile| profile.slope(shares, strategy)).collect();
        let slopes: Vec<Vec<f64>> = (0..self.strategies()).map(slopes_by).collect();
        let indifferent = |(row, payoff): (&Vec<f64>, f64)| {
            let right_side = (self.others - 1) as f64 * payoff;
            slopes.iter().map(|slopes| dot(row, slopes)).chain([-1.0, right_side]).collect()
        };
        let whole = shares.iter().map(|_| 1.0).chain([0.0, 1.0]).collect();
        let equations = self.table.iter().zip(self.payoffs(shares)).map(indifferent).chain([whole]);
        let mut next = solve(equations.collect())?;
        next.pop();
        Some(next)
    }

    fn converge(&self, mut shares: Vec<f64>) -> Option<Vec<f64>> {
        for _ in 0..MOST_STEPS {
            let next = self.newton_step(&shares)?;
            if distance(&next, &shares) < LAST_STEP {
                return Some(next);
            } else if next.iter().any(|share| !(-1.0..2.0).contains(share)) {
                return None;
            }
            shares = next;
        }
        None
    }

    /// The isolated mixes against which every strategy earns the same. Their shares may be negative.
    fn indifferent_mixes(&self) -> Vec<Vec<f64>> {
        let ones = vec![1.0; self.strategies()];
        if self.strategies() == 1 {
            vec![ones]
        } else if self.others == 1 {
            // The equations are linear, so one step from anywhere solves them.
            Vec::from_iter(self.newton_step(&ones))
        } else {
            grid(self.strategies()).filter_map(|start| self.converge(start)).collect()
        }
    }

    /// A mix of the strategies in `support` as shares of all strategies, if it is an equilibrium.
    fn as_equilibrium(&self, support: &[usize], mix: &[f64]) -> Option<Vec<f64>> {
        if mix.iter().any(|share| *share < -TOLERANCE) {
            return None;
        }
        let mut shares = vec![0.0; self.strategies()];
        for (strategy, share) in support.iter().zip(mix).filter(|(_, share)| **share >= TOLERANCE) {
            shares[*strategy] = *share;
        }
        let payoffs = self.payoffs(&shares);
        let own = support.iter().map(|strategy| payoffs[*strategy]).fold(f64::NEG_INFINITY, f64::max);
        payoffs.iter().all(|other| *other <= own + TOLERANCE).then_some(shares)
    }

    /// The symmetric equilibria, the pure ones first. Where strategies tie there are whole ranges of equilibria, and this
    /// gives only corners of them.
    pub fn equilibria(&self) -> Vec<Vec<f64>> {
        let game = self.scaled().0;
        let candidates = game.undominated();
        let sizes = 1..=self.widest_support().unwrap_or(candidates.len());
        let mut found: Vec<Vec<f64>> = Vec::new();
        for support in sizes.flat_map(|size| candidates.iter().copied().combinations(size)) {
            for mix in game.restricted(&support).indifferent_mixes() {
                let is_new = |shares: &Vec<f64>| found.iter().all(|known| distance(known, shares) > SAME_SHARE);
                found.extend(game.as_equilibrium(&support, &mix).filter(is_new));
            }
        }
        found
    }
}
