//! Negotiation about load: who sheds or takes over how much.
//!
//! Three small traits make a negotiator. A [`Protocol`] is the rules, a [`Strategy`] is how one agent plays within
//! them, and a [`Utility`] is what it wants. A protocol reads its situation from a [`Table`] and acts through it, so it
//! can be tested with no simulator.

mod agent_side;
mod bargain;
mod deals;
mod demand;
mod effect;
mod message;
mod questions;
mod records;
mod route_book;
mod routes;
mod situation;
pub mod strategies;
mod strategy;
mod table;
mod tender;

pub use agent_side::{AgentSide, Directory};
pub use bargain::{Bargain, Deal, Response};
pub use demand::{Calls, Demand, Diminishing, Lot, Utility, Weighted, Worth};
pub use effect::{Duty, Effect, Obligation};
pub use message::{Content, ConversationId, Message, Performative, Stakes};
pub use records::{AuctionRecord, BargainRecord, Commitments, Conclusion, Sale};
pub use routes::{Quote, Route, RouteDemand};
pub use situation::{Neighbour, Situation};
pub use strategy::Strategy;
pub use table::Table;
pub use tender::{Heard, Tender};

use crate::AgentId;

/// The rules of a conversation, as one agent follows them. Every agent has its own value of the type.
pub trait Protocol {
    /// The agent has started, at time zero or afresh after a crash. It is called at every agent that negotiates.
    fn start(&mut self, _table: &mut Table) {}

    /// The time asked for with [`Table::wake_in`] has come.
    fn wake(&mut self, _table: &mut Table) {}

    /// Called every [`Situation::term`] while the agent is overloaded: from when its queue passes Tw until what arrives
    /// has been clearly under its [`Situation::room`] for a while. The place to open a conversation.
    fn term(&mut self, _table: &mut Table) {}

    /// Called every [`Situation::round`] while the queue is past Tw or a conversation is open. The place to watch deadlines.
    fn round(&mut self, _table: &mut Table) {}

    /// A message came from another agent.
    fn receive(&mut self, from: AgentId, message: &Message, table: &mut Table);

    /// Whether [`Self::receive`] might read the situation's upstreams if it were called now. Where each of many senders
    /// answers, listing them all for every answer would take time that is quadratic in their number. After a
    /// `false`, the list may be out of date.
    fn may_read_upstreams(&self, _now: crate::Time) -> bool {
        true
    }
}
