//! Strategies that concede in answer to the other side's concessions, and not to the clock.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::negotiation::{Bargain, Response, Strategy};
use crate::quantity::Fraction;
use crate::random::Random;

/// The table `strategy.tit-for-tat`. It concedes as much as the other side has, as measured by its own utility.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct TitForTat {
    /// After its first offer it stays this far ahead in conceding, so that two of its kind get anywhere.
    pub goodwill: Fraction,
}

impl Default for TitForTat {
    fn default() -> Self {
        Self { goodwill: Fraction(0.05) }
    }
}

impl Strategy for TitForTat {
    fn respond(&mut self, bargain: &Bargain) -> Response {
        let received = || bargain.their_offers().map(|deal| bargain.share(deal));
        let conceded = received().next().map_or(0.0, |first| received().fold(first, f64::max) - first);
        let goodwill = if bargain.my_offers().next().is_some() { self.goodwill.0 } else { 0.0 };
        // When no offer is left, anything beats no deal.
        Response::HoldOutFor(if bargain.offers_left() == 0 { 0.0 } else { (1.0 - conceded - goodwill).max(0.0) })
    }
}

/// MiCRO, from de Jonge's "An Analysis of the Linear Bilateral ANAC Domains Using the MiCRO Benchmark Strategy". It
/// offers its next best deal whenever the other side has made as many different offers as it has, and otherwise repeats
/// an earlier one. It takes no notice of the deadline.
#[derive(Debug, Default)]
pub struct Micro(Option<Random>);

impl Strategy for Micro {
    fn seed(&mut self, random: Random) {
        self.0 = Some(random);
    }

    fn respond(&mut self, bargain: &Bargain) -> Response {
        let ranking = bargain.ranking();
        let mine = BTreeSet::from_iter(bargain.my_offers()).len();
        let concedes = mine <= BTreeSet::from_iter(bargain.their_offers()).len() && mine < ranking.len();
        let Some(&least) = ranking.get(if concedes { mine } else { mine.saturating_sub(1) }) else {
            return Response::WalkAway;
        };
        match (bargain.offer_or_accept(least), &mut self.0) {
            (Response::Offer(_), Some(random)) if !concedes && !bargain.is_monotonic() => {
                Response::Offer(ranking[random.below(mine)])
            }
            (response, _) => response,
        }
    }
}
