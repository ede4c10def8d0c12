//! A sender's side of the prices: it sends the calls that every price on their route lets through, and bids for the next.

use std::collections::BTreeMap;

use callstorm_protocols::{AgentId, Time};

use super::market::{Bid, Bids, Demand, Price};
use crate::control::{Agent, Arrival};

/// One server's price, and the calls that this sender has had for that server.
#[derive(Debug)]
struct Offer {
    price: Price,
    until: Time,
    /// The calls and the seconds in which they came. Both fade over the price's horizon.
    calls: Bids,
    seconds: f64,
    /// The servers that posted a price on the route of the last call.
    servers: usize,
    /// When they were last sent as bids, or else when the first price came.
    reported: Time,
}

#[derive(Debug, Default)]
pub(super) struct Buyer {
    offers: BTreeMap<AgentId, Offer>,
    /// Shares add up to whole calls here, which spaces the calls more evenly than chance would.
    saved: Option<f64>,
}

fn is_on_route(server: AgentId, arrival: &Arrival<'_>) -> bool {
    server == arrival.entry || arrival.ahead.contains(&server)
}

impl Buyer {
    fn on_route<'a>(&'a self, arrival: &'a Arrival<'_>, now: Time) -> impl Iterator<Item = &'a Price> {
        self.offers
            .iter()
            .filter(move |(server, offer)| now < offer.until && is_on_route(**server, arrival))
            .map(|(_, offer)| &offer.price)
    }

    /// Counts a call, and says whether every price on its route lets it through.
    pub fn buys(&mut self, arrival: &Arrival<'_>, agent: &mut Agent<'_>) -> bool {
        self.offers.retain(|_, offer| agent.now() < offer.until);
        let servers = self.on_route(arrival, agent.now()).count();
        let bid = Bid::of(arrival).crossing(servers);
        let mut share = 1.0_f64;
        for (_, offer) in self.offers.iter_mut().filter(|(server, _)| is_on_route(**server, arrival)) {
            offer.calls.add(bid);
            offer.servers = servers;
            share = share.min(offer.price.share_of(bid.rank));
        }
        if share >= 1.0 {
            return true;
        }
        let saved = self.saved.get_or_insert_with(|| agent.random().uniform());
        *saved += share;
        let buys = *saved >= 1.0;
        *saved -= f64::from(buys);
        buys
    }

    /// The wait that the servers on a call's route account for, if any posts a price. The INVITE and its answer cross each.
    pub fn known_wait(&self, arrival: &Arrival<'_>, now: Time) -> Option<f64> {
        self.on_route(arrival, now).map(|price| 2.0 * price.wait).reduce(|sum, wait| sum + wait)
    }

    /// Takes a price. It answers the second with its bids, and then one in each quarter of the horizon.
    pub fn hear(&mut self, server: AgentId, price: Price, now: Time) -> Option<Demand> {
        let until = now + price.valid;
        let Some(offer) = self.offers.get_mut(&server).filter(|offer| now < offer.until) else {
            self.offers.insert(
                server,
                Offer { price, until, calls: Bids::default(), seconds: 0.0, servers: 1, reported: now },
            );
            return None;
        };
        (offer.price, offer.until) = (price, until);
        let passed = (now - offer.reported).as_secs_f64();
        if passed == 0.0 || offer.seconds > 0.0 && passed < price.horizon / 4.0 {
            return None;
        }
        let seconds = offer.seconds + passed;
        let mut bids = offer.calls.clone();
        bids.scale(1.0 / seconds);
        let kept = libm::exp(-passed / price.horizon);
        offer.calls.scale(kept);
        (offer.seconds, offer.reported) = (seconds * kept, now);
        Some(Demand { bids, servers: offer.servers })
    }

    /// How many of the prices in force stop any calls.
    pub fn throttles(&self, now: Time) -> usize {
        self.offers.values().filter(|offer| now < offer.until && !offer.price.is_free()).count()
    }
}
