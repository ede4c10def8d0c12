//! Pooling as a coalition game: a group gains one for every call that a member serves for another.

use callstorm_interface::Random;

use super::settings::Payment;

/// Up to this many players, every group is looked at. Above it the Shapley value is sampled, and the core is not checked.
pub(super) const MOST_FOR_ALL_GROUPS: usize = 10;
/// The orders of joining in a sampled Shapley value.
const SAMPLED_ORDERS: usize = 200;

/// What one player brings.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Position {
    pub need: f64,
    pub offer: f64,
}

impl Position {
    /// The position of a player that has this much room, or lacks it if that is negative.
    pub fn of(surplus: f64) -> Self {
        Self { need: (-surplus).max(0.0), offer: surplus.max(0.0) }
    }
}

/// The sums over a group of players.
#[derive(Debug, Clone, Copy, Default)]
struct Coalition {
    need: f64,
    offer: f64,
    /// The greatest need and offer together of one player.
    largest: f64,
}

impl Coalition {
    fn with(self, player: &Position) -> Self {
        let largest = self.largest.max(player.need + player.offer);
        Self { need: self.need + player.need, offer: self.offer + player.offer, largest }
    }

    /// The greatest flow from need to room. The third bound says that no player is its own helper.
    fn value(self) -> f64 {
        self.need.min(self.offer).min(self.need + self.offer - self.largest).max(0.0)
    }
}

/// The calls that these players can serve for each other.
pub(super) fn value(players: &[Position]) -> f64 {
    players.iter().fold(Coalition::default(), Coalition::with).value()
}

/// The value of every group. Bit `i` of an index says that player `i` is in it.
pub(super) fn values(players: &[Position]) -> Vec<f64> {
    let mut groups = vec![Coalition::default()];
    for player in players {
        let joined: Vec<Coalition> = groups.iter().map(|group| group.with(player)).collect();
        groups.extend(joined);
    }
    groups.into_iter().map(Coalition::value).collect()
}

/// Each player's part of the [`value`].
pub(super) fn shares(players: &[Position], payment: Payment) -> Vec<f64> {
    let whole = value(players);
    match payment {
        _ if whole == 0.0 => vec![0.0; players.len()],
        Payment::Equal => vec![whole / players.len() as f64; players.len()],
        Payment::Market => at_market_prices(players),
        Payment::Shapley if players.len() <= MOST_FOR_ALL_GROUPS => shapley(players),
        Payment::Shapley => sampled_shapley(players),
    }
}

/// Pays each need and each offer its shadow price (Owen, "On the core of linear production games"). Where several
/// bounds are tight, their prices are averaged.
fn at_market_prices(players: &[Position]) -> Vec<f64> {
    let all = players.iter().fold(Coalition::default(), Coalition::with);
    let largest = players.iter().position(|player| player.need + player.offer == all.largest);
    let but_largest = |(index, player): (usize, &Position)| {
        if Some(index) == largest { 0.0 } else { player.need + player.offer }
    };
    let is_tight = |shares: &Vec<f64>| shares.iter().sum::<f64>() <= all.value() * (1.0 + 1e-9);
    let needs = players.iter().map(|player| player.need).collect();
    let offers = players.iter().map(|player| player.offer).collect();
    let mut tight: Vec<Vec<f64>> = [needs, offers].into_iter().filter(is_tight).collect();
    if tight.is_empty() {
        tight.push(players.iter().enumerate().map(but_largest).collect());
    }
    (0..players.len()).map(|index| tight.iter().map(|shares| shares[index]).sum::<f64>() / tight.len() as f64).collect()
}

fn shapley(players: &[Position]) -> Vec<f64> {
    let (count, values) = (players.len(), values(players));
    // The chance that a player finds exactly one given group of each size before it.
    let next = |weight: &mut f64, size: usize| {
        let this = *weight;
        *weight *= (size + 1) as f64 / (count - size - 1).max(1) as f64;
        Some(this)
    };
    let weights: Vec<f64> = (0..count).scan(1.0 / count as f64, next).collect();
    let share = |player: usize| {
        let before = (0..values.len()).filter(|group| group >> player & 1 == 0);
        before.map(|group| weights[group.count_ones() as usize] * (values[group | 1 << player] - values[group])).sum()
    };
    (0..count).map(share).collect()
}

/// The orders are always the same, so that every agent finds the same values.
fn sampled_shapley(players: &[Position]) -> Vec<f64> {
    let mut random = Random::new(0, "pool", "orders of joining");
    let (mut order, mut shares): (Vec<usize>, _) = ((0..players.len()).collect(), vec![0.0; players.len()]);
    for turn in 0..SAMPLED_ORDERS {
        match turn % 2 {
            0 => (1..order.len()).for_each(|place| order.swap(place, random.below(place + 1))),
            _ => order.reverse(),
        }
        let mut group = Coalition::default();
        for &player in &order {
            let before = group.value();
            group = group.with(&players[player]);
            shares[player] += (group.value() - before) / SAMPLED_ORDERS as f64;
        }
    }
    shares
}

/// The players that would gain most by leaving together, given the [`values`] and what each gets. It is empty if no group
/// would gain more than `tolerance`.
pub(super) fn would_leave(values: &[f64], shares: &[f64], tolerance: f64) -> Vec<usize> {
    let members = |group: usize| (0..shares.len()).filter(move |player| group >> player & 1 == 1);
    let excess = |group: usize| values[group] - members(group).map(|player| shares[player]).sum::<f64>();
    // Of two groups that would gain the same, the one without idle members is found first.
    let better = |best: usize, group: usize| if excess(group) > excess(best) + tolerance { group } else { best };
    members((0..values.len()).fold(0, better)).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn drawn(count: std::ops::Range<usize>) -> impl Strategy<Value = Vec<Position>> {
        let amount = || prop_oneof![Just(0.0), Just(100.0), 0.0..300.0f64];
        prop::collection::vec((amount(), amount()).prop_map(|(need, offer)| Position { need, offer }), count)
    }

    /// Every order of `count` players.
    fn orders(count: usize) -> Vec<Vec<usize>> {
        (0..count).fold(vec![Vec::new()], |orders, player| {
            let put = |order: &Vec<usize>, place| [&order[..place], &[player], &order[place..]].concat();
            orders.iter().flat_map(|order| (0..=player).map(move |place| put(order, place))).collect()
        })
    }

    /// The value as the optimum of a linear programme with a flow between every two players.
    fn greatest_flow(players: &[Position]) -> f64 {
        let mut problem = microlp::Problem::new(microlp::OptimizationDirection::Maximize);
        let pairs = (0..players.len()).flat_map(|from| (0..players.len()).map(move |to| (from, to)));
        let flows: Vec<_> =
            pairs.map(|(from, to)| (from, to, problem.add_var(f64::from(from != to), (0.0, 1e6)))).collect();
        for (index, player) in players.iter().enumerate() {
            let out: Vec<_> = flows.iter().filter(|flow| flow.0 == index).map(|flow| (flow.2, 1.0)).collect();
            let into: Vec<_> = flows.iter().filter(|flow| flow.1 == index).map(|flow| (flow.2, 1.0)).collect();
            problem.add_constraint(out, microlp::ComparisonOp::Le, player.need);
            problem.add_constraint(into, microlp::ComparisonOp::Le, player.offer);
        }
        problem.solve().unwrap().into_solution().unwrap().objective()
    }

    #[test]
    fn the_glove_game_has_its_textbook_solutions() {
        let players = [-1.0, 1.0, 1.0].map(Position::of);
        let shapley = shares(&players, Payment::Shapley);
        assert!(shapley.iter().zip([4.0, 1.0, 1.0]).all(|(share, sixths)| (6.0 * share - sixths).abs() < 1e-9));
        assert_eq!(would_leave(&values(&players), &shapley, 1e-9), [0, 1]);
        assert_eq!(shares(&players, Payment::Market), [1.0, 0.0, 0.0]);
    }

    proptest! {
        #[test]
        fn the_value_is_the_greatest_flow(players in drawn(1..6)) {
            prop_assert!((value(&players) - greatest_flow(&players)).abs() < 1e-6);
        }

        #[test]
        fn the_shapley_value_is_the_mean_contribution_over_all_orders(players in drawn(1..7)) {
            let (orders, found) = (orders(players.len()), shares(&players, Payment::Shapley));
            let value_of = |group: &[usize]| value(&group.iter().map(|it| players[*it]).collect::<Vec<_>>());
            for (player, share) in found.iter().enumerate() {
                let added = |order: &Vec<usize>| {
                    let place = order.iter().position(|it| *it == player).unwrap();
                    value_of(&order[..=place]) - value_of(&order[..place])
                };
                prop_assert!((share - orders.iter().map(added).sum::<f64>() / orders.len() as f64).abs() < 1e-6);
            }
        }

        #[test]
        fn the_sampled_shapley_value_is_near_the_exact_one(players in drawn(11..13)) {
            let error: f64 = sampled_shapley(&players).iter().zip(shapley(&players)).map(|(a, b)| (a - b).abs()).sum();
            let stakes: f64 = players.iter().map(|player| player.need + player.offer).sum();
            prop_assert!(error <= 0.05 * stakes + 1e-9, "{error} of {stakes}");
        }

        #[test]
        fn every_rule_shares_out_the_whole_value_and_market_prices_are_in_the_core(players in drawn(1..13)) {
            for payment in [Payment::Market, Payment::Equal, Payment::Shapley] {
                let shares = shares(&players, payment);
                prop_assert!(shares.iter().all(|share| *share >= -1e-9));
                prop_assert!((shares.iter().sum::<f64>() - value(&players)).abs() < 1e-5);
            }
            prop_assert!(would_leave(&values(&players), &shares(&players, Payment::Market), 1e-5).is_empty());
        }
    }
}
