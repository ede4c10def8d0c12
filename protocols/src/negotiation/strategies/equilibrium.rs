//! The subgame-perfect play of alternating offers, by backward induction from the last offer.

use crate::negotiation::{Bargain, Response, Strategy};

/// Plays the equilibrium that follows from the number of offers and the two discount factors. It cannot see the other
/// side's utility, so it takes the two shares to add up to one. That is so where each side's calls are all worth the same
/// and either could use the whole room. With many offers the split is then Rubinstein's.
#[derive(Debug)]
pub struct Equilibrium;

/// The share that a side gets by offering, when `left` offers are left including its own. Whoever makes the last takes
/// everything, and each earlier offer leaves the other side what it could get one offer later.
fn proposers_share(left: u32, own_discount: f64, other_discount: f64) -> f64 {
    let responders =
        |before_last: u32| if (left - 1 - before_last).is_multiple_of(2) { other_discount } else { own_discount };
    (1..left).fold(f64::from(left > 0), |later, before_last| 1.0 - responders(before_last) * later)
}

impl Strategy for Equilibrium {
    fn respond(&mut self, bargain: &Bargain) -> Response {
        if let Some(response) = bargain.zeuthen() {
            return response;
        }
        let (mine, theirs) = bargain.discounts();
        let share = proposers_share(bargain.offers_left(), mine, theirs);
        if bargain.their_offers().next_back().is_some_and(|offer| bargain.reaches(offer, mine * share)) {
            return Response::Accept;
        }
        // It rounds in the other side's favour, or its offer would be turned down.
        let ranking = bargain.ranking();
        let offer = ranking.iter().find(|deal| bargain.share(**deal) <= share + 1e-10).or(ranking.last());
        offer.map_or(Response::WalkAway, |deal| bargain.offer_or_accept(*deal))
    }
}
