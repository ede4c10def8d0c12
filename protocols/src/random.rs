//! Seeded random streams that give the same numbers on every platform.

use rand::{RngCore, SeedableRng};
use rand_distr::{Distribution, Exp1};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::Duration;

/// Folds `value` into a running 64-bit hash. Each step is a bijection of the state, so no history is forgotten.
#[inline]
pub fn mix(state: u64, value: u64) -> u64 {
    let mixed = (state ^ value).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    mixed ^ (mixed >> 29)
}

/// Folds a text into a running hash.
pub fn mix_text(state: u64, text: &str) -> u64 {
    text.bytes().fold(mix(state, text.len() as u64), |state, byte| mix(state, byte.into()))
}

/// One owner's random numbers for one purpose. Drawing from one stream never shifts another, so two runs that
/// differ in their controller still see the same arrivals.
#[derive(Debug, Clone)]
pub struct Random(Xoshiro256PlusPlus);

impl Random {
    /// The stream that `owner` uses for `purpose` under `seed`.
    pub fn new(seed: u64, owner: &str, purpose: &str) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(mix_text(mix_text(mix(1, seed), owner), purpose)))
    }

    /// 64 random bits.
    #[inline]
    pub fn bits(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// Uniform on [0, 1).
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        (self.bits() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// True with the given probability.
    #[inline]
    pub fn chance(&mut self, probability: f64) -> bool {
        probability > 0.0 && self.uniform() < probability
    }

    /// Uniform on `0..count`; zero if `count` is zero.
    #[inline]
    pub fn below(&mut self, count: usize) -> usize {
        ((u128::from(self.bits()) * count as u128) >> 64) as usize
    }

    /// An exponential span with a mean of `mean_secs` seconds.
    #[inline]
    pub fn exponential(&mut self, mean_secs: f64) -> Duration {
        let unit: f64 = Exp1.sample(&mut self.0);
        Duration::from_secs_f64(unit * mean_secs)
    }

    /// A draw from the standard normal distribution, by the method of Box and Muller.
    pub fn normal(&mut self) -> f64 {
        (-2.0 * libm::log(1.0 - self.uniform())).sqrt() * libm::cos(std::f64::consts::TAU * self.uniform())
    }

    /// The index of the least score. Equal scores are settled by lot, so that nobody wins by position.
    pub fn least(&mut self, scores: impl IntoIterator<Item = f64>) -> Option<usize> {
        let (mut best, mut ties) = (None::<(usize, f64)>, 0);
        for (index, score) in scores.into_iter().enumerate() {
            if best.is_none_or(|(_, least)| score < least) {
                (best, ties) = (Some((index, score)), 1);
            } else if best.is_some_and(|(_, least)| score == least) {
                ties += 1;
                if self.below(ties) == 0 {
                    best = Some((index, score));
                }
            }
        }
        best.map(|(index, _)| index)
    }
}

/// Draws indices in proportion to fixed weights.
#[derive(Debug, Clone, Default)]
pub struct Weights(Vec<f64>);

impl Weights {
    /// From weights that are zero or more.
    pub fn new(weights: impl IntoIterator<Item = f64>) -> Self {
        let running = |sum: &mut f64, weight: f64| {
            *sum += weight;
            Some(*sum)
        };
        Self(weights.into_iter().scan(0.0, running).collect())
    }

    /// One index. A single choice uses no random number.
    #[inline]
    pub fn draw(&self, random: &mut Random) -> usize {
        let [earlier @ .., total] = self.0.as_slice() else { return 0 };
        if earlier.is_empty() {
            return 0;
        }
        let point = random.uniform() * total;
        earlier.partition_point(|sum| *sum <= point)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_scores_win_equally_often() {
        let mut random = Random::new(1, "test", "ties");
        let mut wins = [0; 4];
        for _ in 0..30_000 {
            wins[random.least([1.0, 2.0, 1.0, 1.0]).unwrap()] += 1;
        }
        // A count has a standard deviation of 82; 400 is five of them.
        assert!(wins[1] == 0 && [0, 2, 3].iter().all(|&i| (9_600..10_400).contains(&wins[i])), "{wins:?}");
    }

    #[test]
    fn a_weight_of_zero_is_never_drawn() {
        let (weights, mut random) = (Weights::new([0.0, 1.0, 0.0, 3.0, 0.0]), Random::new(1, "test", "weights"));
        assert!((0..1000).all(|_| [1, 3].contains(&weights.draw(&mut random))));
    }
}
