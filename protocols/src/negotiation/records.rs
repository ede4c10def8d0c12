//! What a negotiator tells the measurements. No agent ever reads these.

use super::{Bargain, ConversationId, Demand};
use crate::{AgentId, Duration, Rate, Time};

/// What a negotiator is bound to at one instant, for an audit.
#[derive(Debug, Clone, PartialEq)]
pub struct Commitments {
    /// The oldest conversation that it has opened and not closed, and when it was opened.
    pub oldest_conversation: Option<(ConversationId, Time)>,
    /// The longest time for which it has bound itself at once, since it started.
    pub longest_obligation: Duration,
    /// The room that its protocol was last shown, or had when it made the deals that still stand.
    pub room: Rate,
    /// The calls a second that it has been told it may send through other servers.
    pub quotas: Vec<(AgentId, Rate)>,
}

/// How a conversation went, as its initiator saw it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Conclusion {
    /// When it was opened.
    pub opened: Time,
    /// When it ended.
    pub closed: Time,
    /// It ended in a deal.
    pub agreed: bool,
    /// The initiator spoke to more than one agent.
    pub contested: bool,
    /// The highest round reached.
    pub rounds: u32,
    /// Messages that the initiator sent and received.
    pub messages: u32,
}

/// One side's view of a bargain that has ended.
#[derive(Debug, Clone)]
pub struct BargainRecord {
    /// The conversation that it was part of.
    pub conversation: ConversationId,
    /// Its deals, utilities and offers.
    pub bargain: Bargain,
    /// The deal agreed, if any.
    pub deal: Option<usize>,
    /// This side opened the conversation, and spoke to no other agent in it.
    pub uncontested: bool,
}

/// One auction, as its seller saw it.
#[derive(Debug, Clone, PartialEq)]
pub struct AuctionRecord {
    /// Its conversation.
    pub conversation: ConversationId,
    /// What was for sale.
    pub room: Rate,
    /// What became of each bid.
    pub sales: Vec<Sale>,
}

/// What became of one bid in an auction.
#[derive(Debug, Clone, PartialEq)]
pub struct Sale {
    /// Who made it.
    pub bidder: AgentId,
    /// The bid.
    pub bid: Demand,
    /// The calls a second that it won.
    pub quota: Rate,
    /// Its price for one call.
    pub per_call: f64,
}
