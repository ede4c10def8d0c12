//! The Q-table, and the update of Algorithm 1.

use callstorm_protocols::quantity::ratio;
use callstorm_protocols::random::Random;
use serde::{Deserialize, Serialize};

use super::{ACTIONS, RlcSettings, STATES};

/// Under [`Policy::Pooled`], what the other states say of an action weighs as much as this many visits in the state itself.
const PRIOR_VISITS: f64 = 50.0;

/// How the best action is read from a table.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Policy {
    /// The highest value in the state's row.
    Maximum,
    /// The highest lead over a state's mean, pooled over the states by their visits. Version 0.1 wrote its tables for
    /// this, and named no policy in them.
    Pooled,
    /// One action for all states, as Khazaei extracts one pair of thresholds after learning. He gives no rule, and ours
    /// is the highest mean value over the states, each weighed by its visits.
    Extracted,
}

/// What one agent has learned: a row for each state, a column for each action.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct QTable {
    /// Q.
    pub values: [[f64; ACTIONS]; STATES],
    /// How often each action was tried in each state.
    pub visits: [[u32; ACTIONS]; STATES],
    /// How to read it.
    #[serde(default = "unnamed_policy")]
    pub policy: Policy,
}

fn unnamed_policy() -> Policy {
    Policy::Pooled
}

impl Default for QTable {
    fn default() -> Self {
        Self { values: Default::default(), visits: Default::default(), policy: Policy::Maximum }
    }
}

/// The place of the highest value. Ties go by lot.
pub(super) fn highest(values: [f64; ACTIONS], random: &mut Random) -> usize {
    random.least(values.map(|value| -value)).unwrap_or(0)
}

impl QTable {
    /// The update of Algorithm 1, with the discount that it omits. The learning rate falls as 1/n, under which
    /// Q-learning converges.
    pub(super) fn update(&mut self, state: usize, action: usize, reward: f64, next: usize, settings: &RlcSettings) {
        let future = self.values[next].into_iter().fold(f64::NEG_INFINITY, f64::max);
        let first_rate = settings.learning_rate.0;
        let rate = first_rate / (1.0 + first_rate * f64::from(self.visits[state][action]));
        let value = &mut self.values[state][action];
        *value = rate * (reward + settings.discount.0 * future) + (1.0 - rate) * *value;
    }

    /// What each action is worth in `state`, by the table's policy.
    pub(super) fn worths(&self, state: usize) -> [f64; ACTIONS] {
        match self.policy {
            Policy::Maximum => self.values[state],
            Policy::Pooled => self.pooled_leads(state),
            Policy::Extracted => self.expected_values(),
        }
    }

    /// What each action is worth to an agent that does not look at its state, and meets the states as it did in learning.
    fn expected_values(&self) -> [f64; ACTIONS] {
        let steps = self.visits.map(|row| row.into_iter().map(f64::from).sum::<f64>());
        let all_steps: f64 = steps.iter().sum();
        std::array::from_fn(|action| {
            let weighted = self.values.iter().zip(steps).map(|(row, steps)| row[action] * steps);
            ratio(weighted.sum(), all_steps)
        })
    }

    fn pooled_leads(&self, state: usize) -> [f64; ACTIONS] {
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
        std::array::from_fn(|action| match pooled[action] {
            (_, 0.0) => f64::NEG_INFINITY,
            (lead, n) => (here[action].0 + PRIOR_VISITS * (lead / n)) / (here[action].1 + PRIOR_VISITS),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn q_converges_to_the_discounted_sum_of_the_best_action() {
        // One state, in which action 7 pays 1 and the others nothing: Q* is 1 / (1 - 0.4) for it and 0.4 Q* for them.
        let (mut table, settings) = (QTable::default(), RlcSettings::default());
        for action in (0..ACTIONS).cycle().take(ACTIONS * 5000) {
            table.update(0, action, f64::from(action == 7), 0, &settings);
            table.visits[0][action] += 1;
        }
        assert!((table.values[0][7] - 1.0 / 0.6).abs() < 0.02 && (table.values[0][0] - 0.4 / 0.6).abs() < 0.02);
    }

    #[test]
    fn each_state_has_its_own_best_action_and_ties_go_by_lot() {
        let (mut table, mut random) = (QTable::default(), Random::new(1, "test", "ties"));
        (table.values[0][7], table.values[1][3]) = (1.0, 0.1);
        assert_eq!([0, 1].map(|state| highest(table.worths(state), &mut random)), [7, 3]);
        let drawn: std::collections::BTreeSet<_> = (0..500).map(|_| highest(table.worths(2), &mut random)).collect();
        assert_eq!(drawn.len(), ACTIONS);
    }

    #[test]
    fn the_extracted_action_is_best_on_average_over_the_states_that_were_met() {
        // Action 1 is best in the common state, and action 2 has the highest entry and the highest plain mean.
        let mut table = QTable { policy: Policy::Extracted, ..QTable::default() };
        table.values[0][1..4].copy_from_slice(&[1.0, -1.0, 0.9]);
        table.values[1][1..4].copy_from_slice(&[-1.0, 4.0, 1.0]);
        table.visits[0] = [3; ACTIONS];
        table.visits[1] = [1; ACTIONS];
        let mut random = Random::new(1, "test", "ties");
        assert!((0..STATES).all(|state| highest(table.worths(state), &mut random) == 3));
    }

    #[test]
    fn a_table_that_names_no_policy_lends_a_state_what_the_others_have_learned() {
        let mut table = QTable { policy: unnamed_policy(), ..QTable::default() };
        (table.values[0][7], table.visits[0]) = (1.0, [1; ACTIONS]);
        assert_eq!(highest(table.worths(5), &mut Random::new(1, "test", "ties")), 7);
    }
}
