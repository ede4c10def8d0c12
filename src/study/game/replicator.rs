//! The replicator dynamics: a strategy's share grows by how much more it earns against the population than the mean.

use super::Game;

/// The dynamics are followed for this long, in units of one over the range of the payoffs.
const HORIZON: f64 = 100.0;
const POINTS: usize = 200;
const STEPS_PER_POINT: usize = 20;

fn shares(logs: &[f64]) -> Vec<f64> {
    let highest = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let weights = || logs.iter().map(|log| libm::exp(log - highest));
    let total: f64 = weights().sum();
    weights().map(|weight| weight / total).collect()
}

fn moved(logs: &[f64], slopes: &[f64], span: f64) -> Vec<f64> {
    logs.iter().zip(slopes).map(|(log, slope)| log + slope * span).collect()
}

impl Game {
    /// The shares over time under dx/dt = x (u(x) - x·u(x)), from equal shares. The method is Runge and Kutta's of order four,
    /// on the logarithms of the shares, which keeps them positive.
    pub fn replicator(&self) -> Vec<(f64, Vec<f64>)> {
        let (game, range) = self.scaled();
        let step = HORIZON / (POINTS * STEPS_PER_POINT) as f64;
        let mut logs = vec![0.0; self.strategies()];
        let mut path = Vec::new();
        for point in 0..=POINTS {
            path.push((HORIZON * point as f64 / POINTS as f64 / range, shares(&logs)));
            for _ in 0..STEPS_PER_POINT {
                let start = logs.clone();
                let mut slopes = vec![0.0; logs.len()];
                for (ahead, weight) in [(0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)] {
                    slopes = game.payoffs(&shares(&moved(&start, &slopes, ahead * step)));
                    logs = moved(&logs, &slopes, weight * step / 6.0);
                }
            }
        }
        path
    }
}
