//! Our own learner: a Kalman filter over what each action scores.
//!
//! A step's score is taken to be the worth of its action, plus a level that the load sets and that wanders, plus noise.
//! Actions with near thresholds are believed to be worth about the same, so a trial of one says something of its neighbours.
//! The filter knows how unsure it is of each, and explores only actions that might be the best. It takes no notice of the
//! paper's states, which mostly reflect the last action, so it is a bandit.

use callstorm_protocols::random::Random;

use super::q_table::highest;
use super::{ACTIONS, QTable, actions};

/// The actions, and then the level.
const SIZE: usize = ACTIONS + 1;
const LEVEL: usize = ACTIONS;
/// The standard deviation of an action's worth before any trial.
const PRIOR: f64 = 0.3;
/// Worths are alike over about this many INVITEs of Tw, and of Tc.
const REACH: (f64, f64) = (25.0, 50.0);
/// The variance of the noise, until it has been measured, and the least that is believed.
const FIRST_NOISE: f64 = 0.01;
const LEAST_NOISE: f64 = 1e-4;
/// The noise is measured over about this many steps.
const NOISE_MEMORY: f64 = 30.0;
/// In a step, the variance of the level grows by this share of that of the noise.
const LEVEL_DRIFT: f64 = 0.02;
/// A score that is off by more than this many standard deviations shows a change in the level.
const SURPRISE: f64 = 3.0;
/// Within this many scores of a change of action, it is as likely to show that the action was misjudged.
const FRESH: u32 = 2;
/// On line, the worths are taken to be drawn afresh over this many steps.
const WORTH_MEMORY: f64 = 10_000.0;
/// They are also taken to have changed when the mean scores over these two spans of steps differ by this many standard
/// deviations of the noise.
const SPANS: [f64; 2] = [10.0, 100.0];
const CHANGE: f64 = 2.0;

#[derive(Debug)]
pub(super) struct Kalman {
    mean: [f64; SIZE],
    covariance: [[f64; SIZE]; SIZE],
    noise: f64,
    /// The last action, and how many scores in a row it has had.
    streak: (usize, u32),
    best_lately: f64,
    /// The worths themselves may change.
    forgets: bool,
    /// The mean score over each of the [`SPANS`].
    recent: Option<[f64; 2]>,
}

/// The covariance of two actions' worths before any trial: a Matérn kernel in each threshold.
fn prior(one: usize, other: usize) -> f64 {
    let (one, other) = (actions()[one], actions()[other]);
    let near = |a: u32, b: u32, reach: f64| {
        let distance = f64::from(a.abs_diff(b)) / reach;
        (1.0 + distance) * libm::exp(-distance)
    };
    PRIOR * PRIOR * near(one.warning, other.warning, REACH.0) * near(one.constraint, other.constraint, REACH.1)
}

impl Kalman {
    /// A filter that believes what `table` says, as firmly as its visits warrant.
    pub fn new(table: &QTable, forgets: bool) -> Self {
        let mut filter = Self {
            mean: [0.0; SIZE],
            covariance: [[0.0; SIZE]; SIZE],
            noise: FIRST_NOISE,
            streak: (0, 0),
            best_lately: 0.0,
            forgets,
            recent: None,
        };
        filter.loosen(1.0);
        let by_state: Vec<_> = (0..table.visits.len()).map(|state| table.worths(state)).collect();
        for action in 0..ACTIONS {
            let tried = || table.visits.iter().zip(&by_state).filter(|(visits, _)| visits[action] > 0);
            let visits: f64 = tried().map(|(visits, _)| f64::from(visits[action])).sum();
            let sum: f64 = tried().map(|(visits, worths)| f64::from(visits[action]) * worths[action]).sum();
            if visits > 0.0 && sum.is_finite() {
                filter.correct(action, sum / visits, FIRST_NOISE / visits);
            }
        }
        filter.covariance[LEVEL][LEVEL] = 1.0;
        filter
    }

    /// Adds a share of the prior covariance to that of the worths.
    fn loosen(&mut self, share: f64) {
        for (one, row) in self.covariance.iter_mut().enumerate().take(ACTIONS) {
            row.iter_mut().take(ACTIONS).enumerate().for_each(|(other, cell)| *cell += share * prior(one, other));
        }
    }

    /// How far `score` is from what was expected of `action`, and the variance of that expectation.
    fn error(&self, action: usize, score: f64) -> (f64, f64) {
        let of = &self.covariance;
        (score - self.mean[action] - self.mean[LEVEL], of[action][action] + 2.0 * of[action][LEVEL] + of[LEVEL][LEVEL])
    }

    /// The filter's update, for a score with this variance of its own.
    fn correct(&mut self, action: usize, score: f64, noise: f64) {
        let (error, variance) = self.error(action, score);
        let shared = self.covariance.map(|row| row[action] + row[LEVEL]);
        for ((mean, row), own) in self.mean.iter_mut().zip(&mut self.covariance).zip(shared) {
            *mean += own / (variance + noise) * error;
            row.iter_mut().zip(shared).for_each(|(cell, other)| *cell -= own * other / (variance + noise));
        }
    }

    fn shows_a_change(&mut self, score: f64) -> bool {
        let [short, long] = self.recent.get_or_insert([score; 2]);
        (*short, *long) = (*short + (score - *short) / SPANS[0], *long + (score - *long) / SPANS[1]);
        let changed = (*short - *long).abs() > CHANGE * self.noise.sqrt();
        *long = if changed { *short } else { *long };
        changed
    }

    /// Takes the score of a step under `action`, and returns how far it lay above what was expected.
    pub fn observe(&mut self, action: usize, score: f64) -> f64 {
        self.streak = (action, if self.streak.0 == action { self.streak.1.saturating_add(1) } else { 1 });
        self.covariance[LEVEL][LEVEL] += LEVEL_DRIFT * self.noise;
        if self.forgets {
            let share = if self.shows_a_change(score) { 1.0 } else { 1.0 / WORTH_MEMORY };
            self.loosen(share);
        }
        let (error, variance) = self.error(action, score);
        let deviations_squared = error * error / (variance + self.noise);
        if deviations_squared > SURPRISE * SURPRISE {
            let misjudged = if self.streak.1 <= FRESH { 0.5 } else { 0.0 };
            self.covariance[LEVEL][LEVEL] += (1.0 - misjudged) * error * error;
            self.covariance[action][action] += misjudged * error * error;
        }
        self.correct(action, score, self.noise);
        let best = self.worths().into_iter().fold(f64::NEG_INFINITY, f64::max) + self.mean[LEVEL];
        self.best_lately = best.max(self.best_lately + (best - self.best_lately) / SPANS[0]);
        let growth = (deviations_squared.min(SURPRISE * SURPRISE) - 1.0) / NOISE_MEMORY;
        self.noise = (self.noise * (1.0 + growth)).max(LEAST_NOISE);
        error
    }

    /// The highest score that any action has lately been expected to get.
    pub fn best_score(&self) -> f64 {
        self.best_lately
    }

    /// What each action is believed to be worth.
    pub fn worths(&self) -> [f64; ACTIONS] {
        std::array::from_fn(|action| self.mean[action])
    }

    /// The action to set against `best`: the one whose lead over it is highest in a draw from what is believed.
    pub fn challenger(&self, best: usize, random: &mut Random) -> usize {
        let of = &self.covariance;
        let leads = std::array::from_fn(|action| {
            let deviation = (of[action][action] - 2.0 * of[action][best] + of[best][best]).max(0.0).sqrt();
            let lead = self.mean[action] - self.mean[best] + deviation * random.normal();
            if action == best { f64::NEG_INFINITY } else { lead }
        });
        highest(leads, random)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Plays `steps` steps where an action loses 0.003 for each INVITE by which it misses `target`. Returns the favourite.
    fn play(filter: &mut Kalman, target: usize, steps: u32, random: &mut Random) -> usize {
        for step in 0..steps {
            let best = highest(filter.worths(), random);
            let action = if random.chance(0.7) { filter.challenger(best, random) } else { best };
            let (own, target) = (actions()[action], actions()[target]);
            let missed = own.warning.abs_diff(target.warning) + own.constraint.abs_diff(target.constraint);
            let level = f64::from(step / 25 % 3) * 0.3;
            filter.observe(action, level - 0.003 * f64::from(missed) + 0.03 * random.normal());
        }
        highest(filter.worths(), random)
    }

    /// The shares are of 100 seeds. Over 200 others they were 0.99 and 0.74, and each bound is four standard errors lower.
    #[test]
    fn it_finds_any_best_action_under_a_level_that_jumps_and_mostly_follows_a_change() {
        let distance = |one: usize, other: usize| {
            let (one, other) = (actions()[one], actions()[other]);
            one.warning.abs_diff(other.warning) + one.constraint.abs_diff(other.constraint)
        };
        let (mut found, mut followed) = (0, 0);
        for seed in 1000..1100 {
            let mut random = Random::new(seed, "test", "bandit");
            let mut filter = Kalman::new(&QTable::default(), true);
            let mut favourite = play(&mut filter, 0, 300, &mut random);
            for target in [5, 12, 20] {
                let fresh = play(&mut Kalman::new(&QTable::default(), false), target, 300, &mut random);
                found += u32::from(fresh == target);
                let before = std::mem::replace(&mut favourite, play(&mut filter, target, 300, &mut random));
                followed += u32::from(distance(favourite, target) <= 10 && favourite != before);
            }
        }
        assert!(found >= 290 && followed >= 190, "of 300, it found {found} and followed {followed}");
    }
}
