//! A sealed-bid auction of an overloaded server's room. Many calls are sold at once, so the second price takes
//! Vickrey's general form: a winner pays the worth of the bids that it displaced.

use super::{Content, Demand, Message, Performative, Protocol, Table, Tender};
use crate::random::Random;
use crate::{AgentId, Rate};

/// Gives `room` to the worthiest lots, and returns each bidder's part. Equal lots are ordered by lot.
pub(super) fn allocate(room: Rate, bids: &[Demand], random: &mut Random) -> Vec<Rate> {
    let lots = bids.iter().enumerate().flat_map(|(bidder, bid)| bid.lots().iter().map(move |lot| (bidder, *lot)));
    let mut lots: Vec<_> = lots.map(|(bidder, lot)| (bidder, lot, random.bits())).collect();
    lots.sort_by(|a, b| b.1.worth.total_cmp(&a.1.worth).then(a.2.cmp(&b.2)));
    let (mut won, mut left) = (vec![0.0; bids.len()], room.max(0.0));
    for (bidder, lot, _) in lots {
        won[bidder] += lot.rate.min(left);
        left -= lot.rate.min(left);
    }
    won
}

/// What each bidder wins, and its price per second.
fn clear(room: Rate, bids: &[Demand], random: &mut Random) -> Vec<(Rate, f64)> {
    let won = allocate(room, bids, random);
    let outcome = |bidder: usize| {
        let others: Demand = bids
            .iter()
            .enumerate()
            .filter(|(other, _)| *other != bidder)
            .flat_map(|(_, bid)| bid.lots().iter().copied())
            .collect();
        (won[bidder], if won[bidder] > 0.0 { others.worth_of(room) - others.worth_of(room - won[bidder]) } else { 0.0 })
    };
    (0..bids.len()).map(outcome).collect()
}

/// One agent's side of the auctions.
#[derive(Debug, Default)]
pub struct Auction {
    tender: Option<Tender>,
}

impl Auction {
    fn award(&mut self, table: &mut Table) {
        let Some(tender) = self.tender.take_if(|tender| tender.is_complete(table.now())) else { return };
        let (bidders, bids): (Vec<AgentId>, Vec<Demand>) = tender.bids().into_iter().unzip();
        let room = tender.room_for_bidders(table);
        // Room that nobody bid for is shared out too, since demand will have moved by the time that the awards arrive.
        let unsold = (room - bids.iter().map(Demand::rate).sum::<Rate>()).max(0.0) / bidders.len() as f64;
        for (bidder, (rate, price)) in bidders.iter().zip(clear(room, &bids, table.random())) {
            table.award(*bidder, tender.conversation(), tender.round(), rate + unsold, price);
        }
        table.close(tender.conversation(), !bidders.is_empty());
    }
}

impl Protocol for Auction {
    fn term(&mut self, table: &mut Table) {
        if self.tender.is_none() {
            self.tender = Some(Tender::call_upstreams(table));
        }
    }

    fn round(&mut self, table: &mut Table) {
        self.award(table);
    }

    fn receive(&mut self, from: AgentId, message: &Message, table: &mut Table) {
        match (message.performative, &message.content) {
            (Performative::Cfp, _) => drop(table.bid(from, message)),
            (_, Content::Quota { .. }) => table.keep_to(from, message),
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

    use super::super::Lot;
    use super::*;

    fn demand() -> impl Strategy<Value = Demand> {
        prop::collection::vec((1.0..100.0, 0.1..10.0), 1..4)
            .prop_map(|lots| lots.into_iter().map(|(rate, worth)| Lot { rate, worth }).collect())
    }

    #[test]
    fn for_one_item_the_highest_bid_wins_and_pays_the_second() {
        let bids = [4.0, 9.0, 7.0].map(|worth| Demand::from_iter([Lot { rate: 1.0, worth }]));
        assert_eq!(clear(1.0, &bids, &mut Random::new(1, "", "")), [(0.0, 0.0), (1.0, 7.0), (0.0, 0.0)]);
    }

    proptest! {
        #[test]
        fn a_truthful_bid_is_never_beaten_by_a_lie(truth in demand(), lie in demand(), rivals in prop::collection::vec(demand(), 1..4), room in 1.0..300.0) {
            let payoff = |bid: &Demand| {
                let bids: Vec<_> = std::iter::once(bid.clone()).chain(rivals.clone()).collect();
                let (won, price) = clear(room, &bids, &mut Random::new(1, "", ""))[0];
                truth.worth_of(won) - price
            };
            prop_assert!(payoff(&truth) >= payoff(&lie) - 1e-6 && payoff(&truth) >= -1e-6);
        }
    }
}
