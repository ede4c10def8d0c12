//! Two strategies against each other, with no network between them.

use callstorm_interface::AgentId;
use callstorm_interface::negotiation::{Bargain, Deal, Demand, Lot, Response, Strategy, Table};
use callstorm_interface::settings::{Fraction, Rounds};
use callstorm_protocols::negotiation::strategies::{Cooperative, Equilibrium, Micro, TitForTat};
use callstorm_protocols::negotiation::{AgentSide, Effect};
use proptest::prelude::*;
use proptest::strategy::Strategy as Arbitrary;

use super::AlternatingOffersSettings;
use super::exchange::{Ending, Turns};

pub(super) fn demand() -> impl Arbitrary<Value = Demand> {
    prop::collection::vec((5.0..200.0, 0.1..10.0), 1..4)
        .prop_map(|lots| lots.into_iter().map(|(rate, worth)| Lot::new(rate, worth)).collect())
}

/// The server opens. Returns how it ended, or the rule that was broken.
fn play(bargains: [Bargain; 2], strategies: [Box<dyn Strategy>; 2]) -> Result<Ending, &'static str> {
    let mut tables = [0, 1].map(|side| Table::for_tests(AgentId::new(side)));
    tables.iter_mut().zip(strategies).for_each(|(table, strategy)| table.set_strategy(strategy));
    let conversation = tables[0].open();
    let mut sides = bargains.map(|bargain| Turns::with_neighbour(conversation, bargain, None));
    let mut ending = sides[0].take_turn(&mut tables[0]);
    for turn in 0.. {
        let effects: Vec<_> = tables[turn % 2].take_effects().collect();
        if let Some(Effect::Violation(rule)) = effects.first() {
            return Err(rule);
        }
        let (None, Some(Effect::Send { message, .. })) = (ending, effects.first()) else { break };
        ending = sides[1 - turn % 2].hear(message, &mut tables[1 - turn % 2]);
    }
    Ok(ending.unwrap())
}

/// A bargain over `pie` between a server that speaks for `rest` and a sender with `own`.
fn split(rules: &AlternatingOffersSettings, pie: f64, rest: &Demand, own: &Demand) -> [Bargain; 2] {
    [
        rules.bargain(AgentId::new(1), false, (0.0, pie), 0.0, |deal: Deal| rest.worth_of(pie - deal.rate)),
        rules.bargain(AgentId::new(0), true, (0.0, pie), 0.0, |deal: Deal| own.worth_of(deal.rate)),
    ]
}

/// A pie of 100 that is worth the same to both.
fn even(rounds: u32, steps: u32, discounts: [f64; 2]) -> [Bargain; 2] {
    let (server_discount, discount) = (Some(Fraction(discounts[0])), Fraction(discounts[1]));
    let rules = AlternatingOffersSettings {
        rounds: Rounds(rounds),
        steps: Rounds(steps),
        discount,
        server_discount,
        ..Default::default()
    };
    let plenty = Demand::from_iter([Lot::new(500.0, 1.0)]);
    split(&rules, 100.0, &plenty, &plenty)
}

fn monotonic(bargains: [Bargain; 2]) -> [Bargain; 2] {
    bargains.map(Bargain::monotonic)
}

fn linear() -> Box<dyn Strategy> {
    Box::new(Cooperative(1.0))
}

proptest! {
    #[test]
    fn zeuthen_ends_at_the_maximum_of_the_nash_product(own in demand(), rest in demand(), pie in 10.0..300.0) {
        let rules = AlternatingOffersSettings { rounds: Rounds(160), ..Default::default() };
        let deal = play(monotonic(split(&rules, pie, &rest, &own)), [linear(), linear()]).unwrap().deal.unwrap();
        let product = |rate: f64| own.worth_of(rate) * rest.worth_of(pie - rate);
        let best = (0..=40).map(|step| product(pie * f64::from(step) / 40.0)).fold(0.0, f64::max);
        prop_assert!(product(deal.rate) >= best * (1.0 - 1e-6));
    }

    #[test]
    fn two_that_compute_the_equilibrium_reach_rubinsteins_split_at_once(first in 0.3..0.97, second in 0.3..0.97, rounds in 400..402u32) {
        let ending = play(even(rounds, 1000, [first, second]), [Box::new(Equilibrium), Box::new(Equilibrium)]).unwrap();
        let rubinstein = 100.0 * (1.0 - second) / (1.0 - first * second);
        // An offer moves in steps of 0.1.
        prop_assert!((100.0 - ending.deal.unwrap().rate - rubinstein).abs() < 0.101 && ending.round == 3);
    }
}

#[test]
fn against_one_opponent_boulware_takes_more_than_linear_and_linear_more_than_a_conceder() {
    let won = |beta| play(even(100, 40, [1.0; 2]), [linear(), Box::new(Cooperative(beta))]).unwrap().deal.unwrap().rate;
    // The demands meet where 1 - t^(1/beta) = t: at 0.755, 0.5 and 0.382. An offer moves in steps of 2.5.
    for (beta, expected) in [(0.2, 75.5), (1.0, 50.0), (2.0, 38.2)] {
        assert!((won(beta) - expected).abs() <= 2.5, "{beta}: {}", won(beta));
    }
}

#[test]
fn the_reactive_strategies_meet_their_own_kind_halfway_and_give_little_to_one_that_never_concedes() {
    struct Stubborn;
    impl Strategy for Stubborn {
        fn aspiration(&mut self, _: f64) -> f64 {
            0.8
        }
    }
    let kinds: [fn() -> Box<dyn Strategy>; 2] = [|| Box::new(Micro::default()), || Box::new(TitForTat::default())];
    for kind in kinds {
        let deal = play(even(100, 40, [1.0; 2]), [kind(), kind()]).unwrap().deal.unwrap();
        assert!((deal.rate - 50.0).abs() <= 5.0, "{deal:?}");
        assert_eq!(play(even(100, 40, [1.0; 2]), [Box::new(Stubborn), kind()]).unwrap().deal, None);
    }
}

#[test]
fn only_monotonic_concession_forbids_raising_a_demand_and_no_protocol_allows_an_impossible_move() {
    struct Scripted(Vec<Response>);
    impl Strategy for Scripted {
        fn respond(&mut self, _: &Bargain) -> Response {
            self.0.pop().unwrap_or(Response::WalkAway)
        }
    }
    let against = |bargains, moves: &[Response]| {
        play(bargains, [Box::new(Scripted(moves.iter().rev().copied().collect())), linear()])
    };
    let (free, raising) = (|| even(20, 40, [1.0; 2]), [Response::Offer(5), Response::Offer(2), Response::Accept]);
    assert!(against(free(), &raising).unwrap().deal.is_some());
    assert!(against(monotonic(free()), &raising).unwrap_err().contains("raised its demand"));
    assert!(against(free(), &[Response::Accept]).unwrap_err().contains("before any offer"));
    assert!(against(free(), &[Response::Offer(41)]).unwrap_err().contains("not in the list"));
    assert_eq!(against(free(), &[Response::Offer(0)]).unwrap().deal, None);
}
