//! The bids of senders, and the price at which they fill a server's room.

use std::cmp::Reverse;
use std::fmt;

use callstorm_protocols::allotment::shares;
use callstorm_protocols::quantity::ratio;
use callstorm_protocols::sip::MESSAGES_PER_CALL;
use callstorm_protocols::{Duration, Rate};

use crate::control::Arrival;

/// Where calls stand in a server's favour. The worthier class comes first. Within a class, a call that needs fewer of the
/// servers that post prices does, since it takes room from fewer others.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub(super) struct Rank {
    worth: f64,
    servers: Reverse<usize>,
}

impl Rank {
    /// Below every call.
    pub const FREE: Self = Self { worth: f64::NEG_INFINITY, servers: Reverse(0) };
}

/// Some calls, or calls a second, of one rank.
#[derive(Debug, Clone, Copy)]
pub(super) struct Bid {
    pub calls: f64,
    pub rank: Rank,
}

impl Bid {
    /// A new session. A REGISTER is one message.
    pub fn of(arrival: &Arrival<'_>) -> Self {
        let calls = if arrival.is_registration { 1.0 / MESSAGES_PER_CALL } else { 1.0 };
        Self { calls, rank: Rank { worth: arrival.class.worth, servers: Reverse(1) } }
    }

    /// The same, if so many servers on its route post prices.
    pub fn crossing(self, servers: usize) -> Self {
        Self { rank: Rank { servers: Reverse(servers), ..self.rank }, ..self }
    }
}

/// One bid for each rank, the highest first.
#[derive(Debug, Clone, Default)]
pub(super) struct Bids(Vec<Bid>);

impl Bids {
    pub fn add(&mut self, bid: Bid) {
        let place = self.0.partition_point(|other| other.rank > bid.rank);
        match self.0.get_mut(place).filter(|other| other.rank == bid.rank) {
            Some(same) => same.calls += bid.calls,
            None => self.0.insert(place, bid),
        }
    }

    pub fn scale(&mut self, factor: f64) {
        self.0.iter_mut().for_each(|bid| bid.calls *= factor);
    }

    pub fn total(&self) -> f64 {
        self.calls(|_| true)
    }

    /// The calls whose rank is `chosen`.
    fn calls(&self, chosen: impl Fn(Rank) -> bool) -> f64 {
        self.0.iter().filter(|bid| chosen(bid.rank)).map(|bid| bid.calls).sum()
    }

    /// The highest rank whose calls do not all fit, and the room that is left for them.
    fn marginal(&self, mut room: Rate) -> Option<(Rank, Rate)> {
        for bid in &self.0 {
            if bid.calls > room {
                return Some((bid.rank, room));
            }
            room -= bid.calls;
        }
        None
    }
}

/// From a sender to a server that posts a price.
#[derive(Debug, Clone)]
pub(super) struct Demand {
    /// In calls a second.
    pub bids: Bids,
    /// How many servers posted a price on the route of its last call.
    pub servers: usize,
}

impl fmt::Display for Demand {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "I would send {:.1} calls a second", self.bids.total())
    }
}

/// From a server with a queue to a sender.
#[derive(Debug, Clone, Copy)]
pub(super) struct Price {
    /// Calls of a higher rank may all be sent, and those of a lower one may not.
    pub rank: Rank,
    /// The share that may be sent of the calls of just that rank.
    pub share: f64,
    /// The wait in the server's queue, in seconds.
    pub wait: f64,
    /// The seconds over which the sender is to average its bids.
    pub horizon: f64,
    pub valid: Duration,
}

impl Price {
    pub fn is_free(&self) -> bool {
        self.rank == Rank::FREE
    }

    /// The share of the calls of this rank that may be sent.
    pub fn share_of(&self, rank: Rank) -> f64 {
        if rank == self.rank { self.share } else { f64::from(rank > self.rank) }
    }
}

impl fmt::Display for Price {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_free() {
            return out.write_str("I have room for all your calls");
        }
        let (Rank { worth, servers: Reverse(servers) }, percent) = (self.rank, 100.0 * self.share);
        write!(
            out,
            "send {percent:.0}% of the calls worth {worth} that cross {servers} full server(s), and all better ones"
        )
    }
}

/// What one sender gets at a price.
#[derive(Debug, Clone, Copy)]
pub(super) struct Grant {
    pub wanted: Rate,
    pub calls: Rate,
    /// The share of its calls of just the price's rank.
    pub share: f64,
}

/// Sets the price at which the senders' bids just fill the room. Calls of the same rank share what is left for them
/// in proportion if `fairness` is 0, and max-min fairly if it is 1.
pub(super) fn clear(price: &mut Price, bids: &[Bids], room: Rate, fairness: f64) -> Vec<Grant> {
    let mut all = Bids::default();
    bids.iter().flat_map(|own| &own.0).for_each(|bid| all.add(*bid));
    let (rank, left) = all.marginal(room).unwrap_or((Rank::FREE, 0.0));
    let marginal: Vec<Rate> = bids.iter().map(|own| own.calls(|other| other == rank)).collect();
    (price.rank, price.share) = (rank, ratio(left, marginal.iter().sum()));
    let grant = |((own, wanted), granted): ((&Bids, &Rate), Rate)| Grant {
        wanted: own.total(),
        calls: own.calls(|other| other > rank) + granted,
        share: if *wanted > 0.0 { granted / wanted } else { price.share },
    };
    bids.iter().zip(&marginal).zip(shares(left, &marginal, fairness)).map(grant).collect()
}
