//! The Q-table and its update.

use serde::{Deserialize, Serialize};

use super::{ACTIONS, RlcSettings, STATES};

/// In choosing, what the other states say of an action weighs as much as this many visits in the state itself.
const PRIOR_VISITS: f64 = 50.0;

/// What one agent has learned: a row for each state, a column for each action.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct QTable {
    /// Q.
    pub values: [[f64; ACTIONS]; STATES],
    /// How often each entry was updated.
    pub visits: [[u32; ACTIONS]; STATES],
}

impl QTable {
    /// The update of Algorithm 1, with the discount that it omits. The learning rate falls as 1/n, under which
    /// Q-learning converges.
    pub(super) fn update(&mut self, state: usize, action: usize, reward: f64, next: usize, settings: &RlcSettings) {
        let future = self.values[next][self.greedy(next)];
        let first_rate = settings.learning_rate.0;
        let rate = first_rate / (1.0 + first_rate * f64::from(self.visits[state][action]));
        let value = &mut self.values[state][action];
        *value = rate * (reward + settings.discount.0 * future) + (1.0 - rate) * *value;
        self.visits[state][action] = self.visits[state][action].saturating_add(1);
    }

    /// The best action known in `state`.
    ///
    /// Most of the 273 entries get few visits or none, and the largest of 21 noisy values is mostly noise. So each
    /// action's lead over its state's mean is pooled with its lead in the other states, by visits.
    pub fn greedy(&self, state: usize) -> usize {
        let mut pooled = [(0.0, 0.0); ACTIONS];
        let mut here = [(0.0, 0.0); ACTIONS];
        for (row, (values, visits)) in self.values.iter().zip(&self.visits).enumerate() {
            let entries = || values.iter().zip(visits).map(|(value, visits)| (*value, f64::from(*visits)));
            // The favourite has most of the visits, and would hide its own lead if the mean followed it.
            let capped = entries().map(|(value, n)| (value, n.min(4.0)));
            let (sum, count) = capped.fold((0.0, 0.0), |(sum, count), (value, n)| (sum + value * n, count + n));
            for (action, (value, n)) in entries().enumerate().filter(|(_, (_, n))| *n > 0.0) {
                let lead = (value - sum / count) * n;
                pooled[action] = (pooled[action].0 + lead, pooled[action].1 + n);
                if row == state {
                    here[action] = (lead, n);
                }
            }
        }
        let worth = |action: usize| {
            let prior = pooled[action].0 / pooled[action].1;
            (here[action].0 + PRIOR_VISITS * prior) / (here[action].1 + PRIOR_VISITS)
        };
        let tried = (0..ACTIONS).rev().filter(|action| pooled[*action].1 > 0.0);
        tried.max_by(|a, b| worth(*a).total_cmp(&worth(*b))).unwrap_or(0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn q_converges_to_the_discounted_sum_of_the_best_action() {
        // One state, in which action 7 pays 1 and the others nothing: Q* is 1 / (1 - 0.4) for it and 0.4 Q* for them.
        let (mut table, settings) = (QTable::default(), RlcSettings::default());
        for turn in 0..ACTIONS * 5000 {
            table.update(0, turn % ACTIONS, f64::from(turn % ACTIONS == 7), 0, &settings);
        }
        assert_eq!(table.greedy(0), 7);
        assert!((table.values[0][7] - 1.0 / 0.6).abs() < 0.02 && (table.values[0][0] - 0.4 / 0.6).abs() < 0.02);
    }
}
