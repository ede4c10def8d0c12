//! A symmetric game of two players: its symmetric Nash equilibria and its replicator dynamics.

/// The search for equilibria tries this many sets of strategies at most.
const MOST_SUPPORTS: f64 = 1.1e6;
/// Payoffs that differ by less than this share of their range are equal.
const TOLERANCE: f64 = 1e-9;
/// The replicator dynamics are followed for this long, in units of one over the range of the payoffs.
const HORIZON: f64 = 100.0;
const POINTS: usize = 200;
const STEPS_PER_POINT: usize = 20;

/// What the strategy of each row earns against that of each column.
#[derive(Debug, Clone)]
pub(super) struct Game(pub Vec<Vec<f64>>);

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

/// Visits every set of `size` strategies that extends `chosen` by some of `rest`.
fn subsets(chosen: &mut Vec<usize>, rest: &[usize], size: usize, visit: &mut dyn FnMut(&[usize])) {
    if chosen.len() == size {
        return visit(chosen);
    }
    for (place, next) in rest.iter().enumerate().take((rest.len() + chosen.len() + 1).saturating_sub(size)) {
        chosen.push(*next);
        subsets(chosen, &rest[place + 1..], size, visit);
        chosen.pop();
    }
}

impl Game {
    /// What each strategy earns against a mix.
    fn payoffs(&self, shares: &[f64]) -> Vec<f64> {
        self.0.iter().map(|row| row.iter().zip(shares).map(|(payoff, share)| payoff * share).sum()).collect()
    }

    /// What a mix earns against itself.
    pub fn mean_payoff(&self, shares: &[f64]) -> f64 {
        self.payoffs(shares).iter().zip(shares).map(|(payoff, share)| payoff * share).sum()
    }

    /// The same game with payoffs from 0 to 1, and the range that they had.
    fn scaled(&self) -> (Self, f64) {
        let all = || self.0.iter().flatten().copied();
        let (low, high) = (all().fold(f64::INFINITY, f64::min), all().fold(f64::NEG_INFINITY, f64::max));
        let range = if high > low { high - low } else { 1.0 };
        (Self(self.0.iter().map(|row| row.iter().map(|payoff| (payoff - low) / range).collect()).collect()), range)
    }

    /// The strategies that are left when those which another beats against everything are removed, again and again. No
    /// equilibrium plays any other.
    fn undominated(&self) -> Vec<usize> {
        let mut left: Vec<usize> = (0..self.0.len()).collect();
        let beats = |a: usize, b: usize, left: &[usize]| {
            left.iter().all(|other| self.0[a][*other] > self.0[b][*other] + TOLERANCE)
        };
        while let Some(place) = left.iter().position(|b| left.iter().any(|a| beats(*a, *b, &left))) {
            left.remove(place);
        }
        left
    }

    /// The most strategies that the search can mix, if that is not all of them.
    pub fn widest_support(&self) -> Option<usize> {
        let (count, mut sets, mut total) = (self.scaled().0.undominated().len(), 1.0, 0.0);
        (0..count).find(|size| {
            sets *= (count - size) as f64 / (size + 1) as f64;
            total += sets;
            total > MOST_SUPPORTS
        })
    }

    /// The mix of these strategies against which they all earn the same, if there is just one and it is an equilibrium.
    fn equilibrium_on(&self, support: &[usize]) -> Option<Vec<f64>> {
        let indifferent = |own: &usize| support.iter().map(|other| self.0[*own][*other]).chain([-1.0, 0.0]).collect();
        let whole = support.iter().map(|_| 1.0).chain([0.0, 1.0]).collect();
        let mut solution = solve(support.iter().map(indifferent).chain([whole]).collect())?;
        let (payoff, mut shares) = (solution.pop()?, vec![0.0; self.0.len()]);
        for (strategy, share) in support.iter().zip(solution) {
            shares[*strategy] = (share > -TOLERANCE).then_some(if share < TOLERANCE { 0.0 } else { share })?;
        }
        self.payoffs(&shares).iter().all(|other| *other <= payoff + TOLERANCE).then_some(shares)
    }

    /// The symmetric equilibria by support enumeration, the pure ones first. Where strategies tie there are whole ranges of
    /// equilibria, and this gives only corners of them.
    pub fn equilibria(&self) -> Vec<Vec<f64>> {
        let (game, mut found) = (self.scaled().0, Vec::<Vec<f64>>::new());
        let candidates = game.undominated();
        for size in 1..=self.widest_support().unwrap_or(candidates.len()) {
            subsets(&mut Vec::new(), &candidates, size, &mut |support| {
                let is_new = |shares: &Vec<f64>| {
                    found.iter().all(|known| known.iter().zip(shares).any(|(a, b)| (a - b).abs() > 1e-7))
                };
                found.extend(game.equilibrium_on(support).filter(is_new));
            });
        }
        found
    }

    /// The shares over time under dx/dt = x ((Ax) - x·Ax), from equal shares. The method is Runge and Kutta's of order four,
    /// on the logarithms of the shares, which keeps them positive.
    pub fn replicator(&self) -> Vec<(f64, Vec<f64>)> {
        let ((game, range), step) = (self.scaled(), HORIZON / (POINTS * STEPS_PER_POINT) as f64);
        let shares = |logs: &[f64]| -> Vec<f64> {
            let highest = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            let weights = || logs.iter().map(|log| libm::exp(log - highest));
            let total: f64 = weights().sum();
            weights().map(|weight| weight / total).collect()
        };
        let moved = |logs: &[f64], slopes: &[f64], span: f64| -> Vec<f64> {
            logs.iter().zip(slopes).map(|(log, slope)| log + slope * span).collect()
        };
        let (mut logs, mut path) = (vec![0.0; self.0.len()], Vec::new());
        for point in 0..=POINTS {
            path.push((HORIZON * point as f64 / POINTS as f64 / range, shares(&logs)));
            for _ in 0..STEPS_PER_POINT {
                let (start, mut slopes) = (logs.clone(), vec![0.0; logs.len()]);
                for (ahead, weight) in [(0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)] {
                    slopes = game.payoffs(&shares(&moved(&start, &slopes, ahead * step)));
                    logs = moved(&logs, &slopes, weight * step / 6.0);
                }
            }
        }
        path
    }
}

#[cfg(test)]
mod tests;
