//! Moves that are written down, which is how a person's play is replayed.

use serde::{Deserialize, Serialize};

use crate::AgentId;
use crate::negotiation::{Bargain, Demand, Response, Strategy};
use crate::quantity::{Count, NonNegative};

/// The same bid, several times in a row.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Bids {
    /// The calls are declared at this many times their worth.
    pub factor: NonNegative,
    /// How many times.
    pub times: Count,
}

/// A move in a bargain.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Move {
    /// Offer the deal at this place in the list of all, counted from 0.
    Offer(usize),
    /// Take the other side's last offer.
    Accept,
    /// End the bargain with no deal.
    WalkAway,
}

/// The table `strategy.scripted`. Once a list is used up, the strategy plays as `cooperative` does.
#[derive(Debug, Clone, Default, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Script {
    /// Its bids, in order.
    pub bids: Vec<Bids>,
    /// Its moves in bargains, in order.
    pub moves: Vec<Move>,
}

/// How much of a script has been played.
#[derive(Debug, Clone, Copy, Default)]
pub struct Cursor {
    /// The entries of the bids that are used up, and how much of the next is.
    bids: (usize, u32),
    moves: usize,
}

impl Script {
    /// Adds bids at the end.
    pub fn add(&mut self, bids: Bids) {
        match self.bids.last_mut().filter(|last| last.factor == bids.factor) {
            Some(last) => last.times.0 = last.times.0.saturating_add(bids.times.0),
            None => self.bids.push(bids),
        }
    }

    /// The next bid for `need`, unless all have been made.
    pub fn declare(&self, cursor: &mut Cursor, need: &Demand) -> Option<Demand> {
        let (entry, used) = cursor.bids;
        let (entry, used) = if used < self.bids.get(entry)?.times.0 { (entry, used) } else { (entry + 1, 0) };
        let factor = self.bids.get(entry)?.factor.0;
        cursor.bids = (entry, used + 1);
        Some(need.scaled(1.0, factor))
    }

    /// The next move, unless all have been made.
    pub fn respond(&self, cursor: &mut Cursor) -> Option<Response> {
        let next = self.moves.get(cursor.moves)?;
        cursor.moves += 1;
        Some(match *next {
            Move::Offer(deal) => Response::Offer(deal),
            Move::Accept => Response::Accept,
            Move::WalkAway => Response::WalkAway,
        })
    }
}

/// Plays a script.
#[derive(Debug)]
pub struct Scripted(pub Script, pub Cursor);

impl Strategy for Scripted {
    fn declare(&mut self, _: AgentId, need: Demand) -> Demand {
        self.0.declare(&mut self.1, &need).unwrap_or(need)
    }

    fn respond(&mut self, bargain: &Bargain) -> Response {
        self.0.respond(&mut self.1).unwrap_or_else(|| super::Cooperative(1.0).respond(bargain))
    }
}
