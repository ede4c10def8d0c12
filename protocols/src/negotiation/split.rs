//! Two sides and one pie: the mathematics of alternating offers and of monotonic concession.

use super::Demand;
use crate::Rate;

/// An offer is a whole number of these parts of the pie, for the upstream.
pub(super) const PARTS: usize = 40;

/// Who is speaking.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    /// Wants more of the pie.
    Upstream,
    /// Wants the rest, for its other upstreams.
    Server,
}

/// What to say next.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Move {
    Accept,
    Offer(usize),
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Split {
    pub pie: Rate,
    pub upstream: Demand,
    pub rest: Demand,
}

impl Split {
    pub fn rate(&self, offer: usize) -> Rate {
        self.pie * offer as f64 / PARTS as f64
    }

    pub fn offer(&self, rate: Rate) -> usize {
        (((rate / self.pie) * PARTS as f64).round() as usize).min(PARTS)
    }

    fn utility(&self, side: Side, offer: usize) -> f64 {
        match side {
            Side::Upstream => self.upstream.worth_of(self.rate(offer)),
            Side::Server => self.rest.worth_of(self.rate(PARTS - offer)),
        }
    }

    /// The offer most generous to the other side that gives `side` a share `aspiration` of its best.
    pub fn demanding(&self, side: Side, aspiration: f64) -> usize {
        let best = self.utility(side, 0).max(self.utility(side, PARTS));
        let mut enough = (0..=PARTS).filter(|offer| self.utility(side, *offer) >= aspiration * best);
        if side == Side::Upstream { enough.next().unwrap_or(PARTS) } else { enough.next_back().unwrap_or(0) }
    }

    /// Alternating offers: accept what is at least as good as one's own next offer.
    pub fn by_aspiration(&self, side: Side, aspiration: f64, theirs: usize) -> Move {
        let mine = self.demanding(side, aspiration);
        if self.utility(side, theirs) >= self.utility(side, mine) { Move::Accept } else { Move::Offer(mine) }
    }

    fn product(&self, offer: usize) -> f64 {
        self.utility(Side::Upstream, offer) * self.utility(Side::Server, offer)
    }

    /// Zeuthen's strategy. Conflict is worth nothing, so the side with less to risk is the one whose offer has the lower
    /// product of utilities. It concedes just enough to reverse that, and accepts if no concession would.
    pub fn by_risk(&self, side: Side, mine: usize, theirs: usize) -> Move {
        if self.utility(side, theirs) >= self.utility(side, mine) {
            return Move::Accept;
        }
        let mut way = (0..mine.abs_diff(theirs)).map(|step| if mine < theirs { mine + step } else { mine - step });
        way.find(|offer| self.product(*offer) > self.product(theirs)).map_or(Move::Accept, Move::Offer)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::super::{Cooperative, Lot, Strategy as _};
    use super::*;

    fn demand() -> impl Strategy<Value = Demand> {
        prop::collection::vec((5.0..200.0, 0.1..10.0), 1..4)
            .prop_map(|lots| lots.into_iter().map(|(rate, worth)| Lot { rate, worth }).collect())
    }

    /// The server offers first, and the sides take turns. `answer` is given the turn, the side, its last offer and theirs.
    fn haggle(split: &Split, mut answer: impl FnMut(u32, Side, usize, usize) -> Move) -> usize {
        let (mut side, mut mine, mut theirs) =
            (Side::Upstream, split.demanding(Side::Upstream, 1.0), split.demanding(Side::Server, 1.0));
        for turn in 1..200 {
            match answer(turn, side, mine, theirs) {
                Move::Accept => return theirs,
                Move::Offer(offer) => {
                    (side, mine, theirs) =
                        (if side == Side::Server { Side::Upstream } else { Side::Server }, theirs, offer)
                }
            }
        }
        panic!("no end");
    }

    proptest! {
        #[test]
        fn zeuthen_ends_at_the_maximum_of_the_nash_product(upstream in demand(), rest in demand(), pie in 10.0..300.0) {
            let split = Split { pie, upstream, rest };
            let deal = haggle(&split, |_, side, mine, theirs| split.by_risk(side, mine, theirs));
            let nash = |part: usize| split.upstream.worth_of(pie * part as f64 / 40.0) * split.rest.worth_of(pie * (40 - part) as f64 / 40.0);
            prop_assert!(nash(deal) >= (0..=PARTS).map(nash).fold(0.0, f64::max) * (1.0 - 1e-9));
        }
    }

    #[test]
    fn against_one_opponent_boulware_takes_more_than_linear_and_linear_more_than_a_conceder() {
        let plenty = Demand::from_iter([Lot { rate: 500.0, worth: 1.0 }]);
        let split = Split { pie: 100.0, upstream: plenty.clone(), rest: plenty };
        let [boulware, linear, conceder] = [0.2, 1.0, 2.0].map(|beta| {
            let tactic = |side| Cooperative(if side == Side::Upstream { beta } else { 1.0 });
            split.rate(haggle(&split, |turn, side, _, theirs| {
                split.by_aspiration(side, tactic(side).aspiration(f64::from(turn) / 100.0), theirs)
            }))
        });
        // The demands meet where 1 - t^(1/beta) = t: at 0.755, 0.5 and 0.382. An offer moves in steps of 2.5.
        assert!(
            (boulware - 75.5).abs() <= 2.5 && (linear - 50.0).abs() <= 2.5 && (conceder - 38.2).abs() <= 2.5,
            "{boulware} {linear} {conceder}"
        );
    }
}
