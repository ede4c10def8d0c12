//! Sealed-bid auctions of an overloaded server's room. The worthiest calls win. At the first price a winner pays its bid,
//! and at the second the worth of the bids that it displaced, which is the rule of Vickrey, Clarke and Groves.
//!
//! That rule makes the truth a best bid only if a bid decides nothing but the allocation and the price. So the server
//! rejects what goes beyond a quota, and serves nobody who did not bid. Demand is an estimate, so it also charges for the
//! calls that it sets up, and not for the quota: a bid then buys no slack, and nobody pays for calls that never came.

use std::collections::BTreeMap;

use callstorm_interface::negotiation::{Content, Demand, Message, Performative, Protocol, Sale, Table, Tender};
use callstorm_interface::{AgentId, Rate, Time};
use serde::{Deserialize, Serialize};

use super::{expect_equal_shares, outsiders, ratio};

/// The weight of one term in the averages of what was won and what was used.
const SMOOTHING: f64 = 0.1;

/// Gives `room` to the worthiest lots, and returns each bidder's part. Equal lots share what is left by their size.
pub(super) fn allocate(room: Rate, bids: &[Demand]) -> Vec<Rate> {
    let all: Demand = bids.iter().flat_map(|bid| bid.lots().iter().copied()).collect();
    let won = |bid: &Demand| bid.lots().iter().map(|lot| lot.rate * all.acceptance(lot.worth, room)).sum();
    bids.iter().map(won).collect()
}

/// What a winner pays.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Pricing {
    /// Its own bid.
    FirstPrice,
    /// The worth of the bids that it displaced.
    SecondPrice,
}

impl Pricing {
    /// What `bidder` pays for each call, if it sends `taken` calls a second on its quota.
    ///
    /// The bids that it displaced are the best of those that the others lost with. None of them is above a bid that won.
    /// They follow from the quotas and not from the room, which swells when a quota lies unused and so could be raised by a bid.
    fn per_call(self, bidder: usize, bids: &[Demand], quotas: &[Rate], taken: Rate) -> f64 {
        let own = &bids[bidder];
        if self == Self::FirstPrice {
            return ratio(own.worth_of(taken), taken);
        }
        let others = (0..bids.len()).filter(|other| *other != bidder);
        let lost: Demand = others.flat_map(|other| bids[other].beyond(quotas[other]).lots().to_vec()).collect();
        // A bidder that won nothing is not asked for more than it bid either.
        ratio(lost.worth_of(taken), taken).min(own.worth_at(quotas[bidder]).unwrap_or(0.0))
    }
}

/// The tables `negotiation.auction` and `negotiation.first-price-auction`.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct AuctionSettings {
    /// The server rejects what goes beyond a quota, and all the calls of a sender that does not bid.
    pub enforce: bool,
}

impl Default for AuctionSettings {
    fn default() -> Self {
        Self { enforce: true }
    }
}

/// What the server knows of one bidder.
#[derive(Debug, Default)]
struct Bidder {
    /// Its last bid, which stands until then in case the next is lost.
    bid: Demand,
    until: Time,
    /// Its last quota.
    quota: Option<Rate>,
    /// Its quotas, and the rates that it then sent, each summed with less weight on the older.
    won: Rate,
    sent: Rate,
}

/// One agent's side of the auctions.
#[derive(Debug)]
pub struct Auction {
    pricing: Pricing,
    settings: AuctionSettings,
    tender: Option<Tender>,
    bidders: BTreeMap<AgentId, Bidder>,
    /// As a bidder, the calls that it last bid for at each server, by their worth.
    calls: BTreeMap<AgentId, Demand>,
}

impl Auction {
    /// An agent that has sold nothing yet.
    pub fn new(pricing: Pricing, settings: AuctionSettings) -> Self {
        Self { pricing, settings, tender: None, bidders: BTreeMap::new(), calls: BTreeMap::new() }
    }

    /// Takes the new bids, drops the bidders that have refused or fallen silent, and notes what the rest have sent.
    fn update_bidders(&mut self, tender: &Tender, table: &Table) {
        self.bidders.retain(|agent, bidder| table.now() < bidder.until && !tender.has_refused(*agent));
        for (agent, bid) in tender.bids() {
            let bidder = self.bidders.entry(agent).or_default();
            (bidder.bid, bidder.until) = (bid, table.lapse(agent));
        }
        for (agent, bidder) in &mut self.bidders {
            let Some(quota) = bidder.quota else { continue };
            let sends =
                table.situation().upstreams.iter().find(|other| other.agent == *agent).map_or(0.0, |other| other.rate);
            // The monitor's rate still holds what was sent before the first quota, so use is taken to start in full.
            let (won, sent) =
                if bidder.won > 0.0 { (bidder.won, bidder.sent) } else { (quota / SMOOTHING, quota / SMOOTHING) };
            (bidder.won, bidder.sent) = (won * (1.0 - SMOOTHING) + quota, sent * (1.0 - SMOOTHING) + sends);
        }
    }

    fn award(&mut self, table: &mut Table) {
        let Some(tender) = self.tender.take_if(|tender| tender.is_complete(table.now())) else { return };
        self.update_bidders(&tender, table);
        let (agents, bids): (Vec<AgentId>, Vec<Demand>) =
            self.bidders.iter().map(|(agent, bidder)| (*agent, bidder.bid.clone())).unzip();
        // The overload lasts while the bids exceed the room. If it went by the calls that arrive, a bidder could end the
        // auctions, and then be served free, by winning a quota and leaving it unused.
        let bid_for = bids.iter().map(Demand::rate).sum();
        table.note_demand(bid_for);
        // With no bid at all there is nobody to keep the room for.
        let enforces = self.settings.enforce && !agents.is_empty();
        let room = if enforces {
            outsiders(&agents, table).into_iter().for_each(|other| table.enforce(other, 0.0, table.lapse(other)));
            table.room_for(&table.situation().upstreams_and(std::iter::empty()))
        } else {
            expect_equal_shares(&agents, table);
            table.room_for(&agents)
        };
        // Room that nobody bid for is shared out too, since demand will have moved by the time that the awards arrive.
        let unsold = (room - bid_for).max(0.0) / agents.len() as f64;
        let quotas: Vec<Rate> = allocate(room, &bids).into_iter().map(|won| won + unsold).collect();
        let usage = |bidder: &Bidder| if bidder.won > 0.0 { (bidder.sent / bidder.won).min(2.0) } else { 1.0 };
        let uses: Vec<Rate> = self.bidders.values().zip(&quotas).map(|(bidder, quota)| quota * usage(bidder)).collect();

        let mut sales = Vec::new();
        for (place, (agent, bidder)) in self.bidders.iter_mut().enumerate() {
            let (quota, taken) = (quotas[place], uses[place].max(1e-3));
            let per_call = self.pricing.per_call(place, &bids, &quotas, taken);
            table.award_by_the_call(*agent, tender.conversation(), tender.round(), quota, per_call * quota, per_call);
            if enforces {
                table.enforce(*agent, quota, table.lapse(*agent));
            }
            bidder.quota = Some(quota);
            sales.push(Sale { bidder: *agent, bid: bidder.bid.clone(), quota, per_call });
        }
        table.record_auction(tender.conversation(), room, sales);
        table.close(tender.conversation(), !agents.is_empty());
    }
}

impl Protocol for Auction {
    fn term(&mut self, table: &mut Table) {
        if self.tender.is_none() {
            self.tender = Some(Tender::call_again(table, self.bidders.keys().copied()));
        }
    }

    fn round(&mut self, table: &mut Table) {
        self.award(table);
    }

    fn may_read_upstreams(&self, now: Time) -> bool {
        self.tender.as_ref().is_some_and(|tender| tender.is_nearly_complete(now))
    }

    fn receive(&mut self, from: AgentId, message: &Message, table: &mut Table) {
        match (message.performative, &message.content) {
            (Performative::Cfp, _) => {
                self.calls.insert(from, table.situation().calls_for(from));
                table.bid(from, message);
            }
            (_, Content::MeteredQuota { rate, .. }) => {
                table.keep_to(from, message);
                // Its price is for the calls that won. Lesser ones must not fill a quota that those leave unused.
                let least = self.calls.get(&from).and_then(|calls| calls.worth_at(*rate));
                table.shed_below(from, least.unwrap_or(0.0), message.deadline);
            }
            _ => {
                Tender::hear(self.tender.as_mut(), from, message, table);
                self.award(table);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::super::tests::demand;
    use super::*;
    use callstorm_interface::negotiation::Lot;

    /// What each bidder wins, and pays a second if it uses all of that.
    fn clear(pricing: Pricing, room: Rate, bids: &[Demand]) -> Vec<(Rate, f64)> {
        let quotas = allocate(room, bids);
        let pay = |(bidder, won): (usize, &Rate)| (*won, won * pricing.per_call(bidder, bids, &quotas, *won));
        quotas.iter().enumerate().map(pay).collect()
    }

    #[test]
    fn for_one_item_the_highest_bid_wins_and_pays_the_second_or_its_own() {
        let bids = [4.0, 9.0, 7.0].map(|worth| Demand::from_iter([Lot::new(1.0, worth)]));
        assert_eq!(clear(Pricing::SecondPrice, 1.0, &bids), [(0.0, 0.0), (1.0, 7.0), (0.0, 0.0)]);
        assert_eq!(clear(Pricing::FirstPrice, 1.0, &bids), [(0.0, 0.0), (1.0, 9.0), (0.0, 0.0)]);
    }

    #[test]
    fn equal_bids_share_by_their_size() {
        let bids = [30.0, 90.0].map(|rate| Demand::from_iter([Lot::new(rate, 2.0)]));
        assert_eq!(allocate(60.0, &bids), [15.0, 45.0]);
    }

    proptest! {
        #[test]
        fn the_second_price_is_what_the_others_lose_by_the_bid(bids in prop::collection::vec(demand(), 2..8), room in 1.0..600.0) {
            let others: Demand = bids[1..].iter().flat_map(|bid| bid.lots().to_vec()).collect();
            let (won, price) = clear(Pricing::SecondPrice, room, &bids)[0];
            prop_assert!((price - (others.worth_of(room) - others.worth_of(room - won))).abs() < 1e-6);
        }

        #[test]
        fn a_truthful_bid_is_never_beaten_by_a_lie(truth in demand(), lie in demand(), rivals in prop::collection::vec(demand(), 1..4), room in 1.0..300.0) {
            let payoff = |bid: &Demand| {
                let bids: Vec<_> = std::iter::once(bid.clone()).chain(rivals.clone()).collect();
                let (won, price) = clear(Pricing::SecondPrice, room, &bids)[0];
                truth.worth_of(won) - price
            };
            prop_assert!(payoff(&truth) >= payoff(&lie) - 1e-6 && payoff(&truth) >= -1e-6);
        }
    }
}
