//! The learner's 21 actions and 13 states, derived from Khazaei's equations 1 to 4 and Table 1.

use std::sync::LazyLock;

use crate::controllers::Thresholds;

/// How many actions there are.
pub const ACTIONS: usize = 21;
/// How many states there are.
pub const STATES: usize = 13;

/// L_min, the least length of a region.
const LEAST_LENGTH: u32 = 20;
/// L_ex, the length of an extension.
const EXTENSION: u32 = 10;
/// N_ex, the extensions to share out. Theta is 5 too, so equation 4 rules nothing out.
const EXTENSIONS: u32 = 5;

/// Every way to share the extensions among the three regions (equations 2 and 3), by rising Tw and then Tc.
pub fn actions() -> &'static [Thresholds] {
    static ALL: LazyLock<Vec<Thresholds>> = LazyLock::new(|| {
        let length = |extensions| LEAST_LENGTH + extensions * EXTENSION;
        let shares = (0..=EXTENSIONS).flat_map(|safe| (0..=EXTENSIONS - safe).map(move |warning| (safe, warning)));
        shares
            .map(|(safe, warning)| Thresholds { warning: length(safe), constraint: length(safe) + length(warning) })
            .collect()
    });
    &ALL
}

/// For each region, how many regions had more calls.
fn ranking(entered: [u32; 3]) -> [usize; 3] {
    entered.map(|own| entered.iter().filter(|other| **other > own).count())
}

/// Every way to rank three counts, ties included.
fn rankings() -> &'static [[usize; 3]] {
    static ALL: LazyLock<Vec<[usize; 3]>> = LazyLock::new(|| {
        let mut all: Vec<_> = (0..27).map(|n| ranking([n / 9, n / 3 % 3, n % 3])).collect();
        all.sort_unstable();
        all.dedup();
        all
    });
    &ALL
}

/// The state after a step in which `entered` calls entered the safe, warning and constraint regions.
pub(super) fn state(entered: [u32; 3]) -> usize {
    rankings().partition_point(|other| *other < ranking(entered))
}

/// Each state in the notation of Table 3, such as `T1>T2=T3`.
pub fn state_names() -> Vec<String> {
    let name = |ranks: &[usize; 3]| {
        let mut order = [0, 1, 2];
        order.sort_by_key(|region| ranks[*region]);
        let sign = |place: usize| if ranks[order[place]] == ranks[order[place + 1]] { '=' } else { '>' };
        format!("T{}{}T{}{}T{}", order[0] + 1, sign(0), order[1] + 1, sign(1), order[2] + 1)
    };
    rankings().iter().map(name).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_spaces_have_the_sizes_of_table_1_and_the_lengths_of_table_2() {
        assert_eq!((actions().len(), rankings().len()), (ACTIONS, STATES));
        let lengths: Vec<_> =
            actions().iter().map(|a| (a.warning, a.constraint - a.warning, 110 - a.constraint)).collect();
        for row in [(20, 70, 20), (20, 20, 70), (70, 20, 20), (40, 30, 40), (60, 20, 30)] {
            assert!(lengths.contains(&row), "{row:?}");
        }
    }

    #[test]
    fn a_state_is_named_for_its_ranking() {
        for (entered, name) in
            [([9, 0, 0], "T1>T2=T3"), ([1, 7, 3], "T2>T3>T1"), ([4, 4, 4], "T1=T2=T3"), ([5, 1, 5], "T1=T3>T2")]
        {
            assert_eq!(state_names()[state(entered)], name);
        }
    }
}
