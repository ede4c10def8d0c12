//! A bidder that learns how much to shade, by the Exp3 algorithm of Auer, Cesa-Bianchi, Freund and Schapire.
//!
//! It sees only the outcome of the bid that it made. Its mean regret against the best fixed factor still falls as the
//! root of the number of auctions, whatever the others do.

use std::collections::BTreeMap;

use crate::negotiation::{Demand, Strategy};
use crate::quantity::ratio;
use crate::random::Random;
use crate::{AgentId, Rate};

/// The factors by which it may scale the worth of its calls.
const FACTORS: [f64; 7] = [0.15, 0.3, 0.45, 0.6, 0.8, 1.0, 1.25];

/// What it has learned of one seller.
#[derive(Debug, Default)]
struct Bandit {
    /// Each factor's losses, each divided by the chance that the factor had of being tried.
    losses: [f64; FACTORS.len()],
    auctions: u32,
    /// The factor of the bid that awaits its award, and the chance that it had.
    pending: Option<(usize, f64)>,
}

impl Bandit {
    fn draw(&mut self, random: &mut Random) -> f64 {
        let arms = FACTORS.len() as f64;
        let rate = (2.0 * libm::log(arms) / (arms * f64::from(self.auctions + 1))).sqrt();
        let least = self.losses.iter().copied().fold(f64::INFINITY, f64::min);
        let weights = self.losses.map(|loss| libm::exp(-rate * (loss - least)));
        let arm = crate::random::Weights::new(weights).draw(random);
        self.pending = Some((arm, weights[arm] / weights.iter().sum::<f64>()));
        FACTORS[arm]
    }
}

/// The no-regret bidder.
#[derive(Debug, Default)]
pub struct NoRegret {
    random: Option<Random>,
    sellers: BTreeMap<AgentId, Bandit>,
}

impl Strategy for NoRegret {
    fn seed(&mut self, random: Random) {
        self.random = Some(random);
    }

    fn declare(&mut self, partner: AgentId, need: Demand) -> Demand {
        let factor = self.random.as_mut().map_or(1.0, |random| self.sellers.entry(partner).or_default().draw(random));
        need.scaled(1.0, factor)
    }

    /// Its loss is the share of the worth of all its calls that it did not keep as surplus.
    fn awarded(&mut self, partner: AgentId, need: &Demand, quota: Rate, price: f64) {
        let Some(bandit) = self.sellers.get_mut(&partner) else { return };
        let Some((arm, chance)) = bandit.pending.take() else { return };
        let surplus = ratio(need.worth_of(quota) - price, need.worth_of(f64::INFINITY));
        bandit.losses[arm] += (1.0 - surplus.clamp(0.0, 1.0)) / chance;
        bandit.auctions = bandit.auctions.saturating_add(1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::negotiation::Lot;

    #[test]
    fn at_the_first_price_its_regret_stays_within_the_bound_and_it_learns_to_just_outbid_a_rival() {
        const AUCTIONS: usize = 20_000;
        let (mut bidder, seller, need) =
            (NoRegret::default(), AgentId::new(0), Demand::from_iter([Lot::new(1.0, 1.0)]));
        bidder.seed(Random::new(1, "test", "bids"));
        let mut play = |_| {
            // The rival always bids 0.4, so the best fixed factor is 0.45 and keeps 0.55.
            let bid = bidder.declare(seller, need.clone()).worth_of(1.0);
            let won = f64::from(bid > 0.4);
            bidder.awarded(seller, &need, won, won * bid);
            (bid, won * (1.0 - bid))
        };
        let played: Vec<_> = (0..AUCTIONS).map(&mut play).collect();
        let regret = 0.55 * AUCTIONS as f64 - played.iter().map(|(_, surplus)| surplus).sum::<f64>();
        // Exp3 with a falling rate has an expected regret of about 2 sqrt(n K ln K) at most. Bidding at random has 7,000.
        assert!(regret < 2.0 * (AUCTIONS as f64 * 7.0 * 7f64.ln()).sqrt(), "{regret}");
        assert!(played[AUCTIONS - 1000..].iter().filter(|(bid, _)| *bid == 0.45).count() > 950);
    }
}
