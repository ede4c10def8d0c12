//! The second-price auction as release 0.2 priced it. Its prices go by the rate that the bidders use together. Where that is
//! less than their quotas, a bidder is charged for displacing bids that are above its own.

use std::collections::BTreeMap;

use callstorm::negotiation::{Content, Demand, Message, Performative, Protocol, Table, Tender};
use callstorm::{AgentId, Rate, Time};

const SMOOTHING: f64 = 0.1;

#[derive(Default)]
struct Bidder {
    bid: Demand,
    until: Time,
    quota: Option<Rate>,
    won: Rate,
    sent: Rate,
}

#[derive(Default)]
pub struct Overcharging {
    tender: Option<Tender>,
    bidders: BTreeMap<AgentId, Bidder>,
    supply: Option<Rate>,
}

impl Overcharging {
    fn update_bidders(&mut self, tender: &Tender, table: &Table) {
        self.bidders.retain(|agent, bidder| table.now() < bidder.until && !tender.has_refused(*agent));
        self.supply = self.supply.filter(|_| !self.bidders.is_empty());
        for (agent, bid) in tender.bids() {
            let bidder = self.bidders.entry(agent).or_default();
            (bidder.bid, bidder.until) = (bid, table.lapse(agent));
        }
        for (agent, bidder) in &mut self.bidders {
            let Some(quota) = bidder.quota else { continue };
            let sends = table.situation().upstreams.iter().find(|it| it.agent == *agent).map_or(0.0, |it| it.rate);
            let full = quota / SMOOTHING;
            let (won, sent) = if bidder.won > 0.0 { (bidder.won, bidder.sent) } else { (full, full) };
            (bidder.won, bidder.sent) = (won * (1.0 - SMOOTHING) + quota, sent * (1.0 - SMOOTHING) + sends);
        }
    }

    fn award(&mut self, table: &mut Table) {
        let Some(tender) = self.tender.take_if(|tender| tender.is_complete(table.now())) else { return };
        self.update_bidders(&tender, table);
        let bids: Vec<Demand> = self.bidders.values().map(|bidder| bidder.bid.clone()).collect();
        let lots_but = |left_out: usize| -> Demand {
            bids.iter()
                .enumerate()
                .filter(|(place, _)| *place != left_out)
                .flat_map(|(_, bid)| bid.lots().to_vec())
                .collect()
        };
        let (all, upstreams) = (lots_but(usize::MAX), table.situation().upstreams_and(std::iter::empty()));
        table.note_demand(all.rate());
        for outsider in upstreams.iter().filter(|other| !bids.is_empty() && !self.bidders.contains_key(other)) {
            table.enforce(*outsider, 0.0, table.lapse(*outsider));
        }
        let room = table.room_for(&upstreams);
        let unsold = (room - all.rate()).max(0.0) / bids.len() as f64;
        let won = |bid: &Demand| bid.lots().iter().map(|lot| lot.rate * all.acceptance(lot.worth, room)).sum::<Rate>();
        let quotas: Vec<Rate> = bids.iter().map(|bid| won(bid) + unsold).collect();
        let usage = |bidder: &Bidder| if bidder.won > 0.0 { (bidder.sent / bidder.won).min(2.0) } else { 1.0 };
        let uses: Vec<Rate> = self.bidders.values().zip(&quotas).map(|(bidder, quota)| quota * usage(bidder)).collect();
        let used: Rate = uses.iter().sum();
        let supply = *self.supply.insert(self.supply.map_or(used, |supply| supply + SMOOTHING * (used - supply)));
        for (place, (agent, bidder)) in self.bidders.iter_mut().enumerate() {
            let (quota, taken, others) = (quotas[place], uses[place].max(1e-3), lots_but(place));
            let per_call = (others.worth_of(supply.max(taken)) - others.worth_of(supply - taken)) / taken;
            table.award_by_the_call(*agent, tender.conversation(), tender.round(), quota, per_call * quota, per_call);
            table.enforce(*agent, quota, table.lapse(*agent));
            bidder.quota = Some(quota);
        }
        table.close(tender.conversation(), !bids.is_empty());
    }
}

impl Protocol for Overcharging {
    fn term(&mut self, table: &mut Table) {
        if self.tender.is_none() {
            self.tender = Some(Tender::call_again(table, self.bidders.keys().copied()));
        }
    }

    fn round(&mut self, table: &mut Table) {
        self.award(table);
    }

    fn receive(&mut self, from: AgentId, message: &Message, table: &mut Table) {
        match (message.performative, &message.content) {
            (Performative::Cfp, _) => drop(table.bid(from, message)),
            (_, Content::MeteredQuota { .. }) => table.keep_to(from, message),
            _ => {
                Tender::hear(self.tender.as_mut(), from, message, table);
                self.award(table);
            }
        }
    }
}
