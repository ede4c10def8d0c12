//! Negotiation about load: who sheds or takes over how much.
//!
//! Three small traits make a negotiator. A [`Protocol`] is the rules, a [`Strategy`] is how one agent plays within
//! them, and a [`Utility`] is what it wants. A protocol reads its situation from a [`Table`] and acts through it, so it
//! can be tested with no simulator.

mod auction;
mod bargain;
mod bargaining;
mod contract_net;
mod crowd;
mod deals;
mod demand;
mod exchange;
mod message;
mod nash;
mod quota_trading;
mod records;
mod reduction_rounds;
mod rules;
mod situation;
pub mod strategies;
mod strategy;
mod table;
mod tender;
#[cfg(test)]
mod tests;

pub use auction::{Auction, AuctionSettings, Pricing};
pub use bargain::{Bargain, Deal, Response};
pub use bargaining::Bargaining;
pub use contract_net::{ContractNet, ContractNetSettings};
pub use demand::{Calls, Demand, Diminishing, Lot, Utility, Weighted, Worth};
pub use message::{Content, ConversationId, Message, Performative, Stakes};
pub use quota_trading::{QuotaTrading, QuotaTradingSettings};
pub use records::{AuctionRecord, BargainRecord, Conclusion};
pub use reduction_rounds::{Equations, ReductionRounds, ReductionRoundsSettings};
pub use rules::{AlternatingOffersSettings, Issue};
pub use situation::{Neighbour, Situation};
pub use strategy::Strategy;
pub use table::{Effect, Table};
pub use tender::{Heard, Tender};

use crate::AgentId;

/// The rules of a conversation, as one agent follows them. Every agent has its own value of the type.
pub trait Protocol {
    /// Called every [`Situation::term`] while the agent is overloaded: from when its queue passes Tw until what arrives
    /// has been clearly under its [`Situation::room`] for a while. The place to open a conversation.
    fn term(&mut self, _table: &mut Table) {}

    /// Called every [`Situation::round`] while the queue is past Tw or a conversation is open. The place to watch deadlines.
    fn round(&mut self, _table: &mut Table) {}

    /// A message came from another agent.
    fn receive(&mut self, from: AgentId, message: &Message, table: &mut Table);

    /// Whether [`Self::receive`] might read the situation's upstreams if it were called now. Where each of many senders
    /// answers, listing them all for every answer would take time that is quadratic in their number.
    #[doc(hidden)]
    fn may_read_upstreams(&self, _now: crate::Time) -> bool {
        true
    }
}
