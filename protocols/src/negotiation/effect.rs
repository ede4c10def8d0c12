//! What a protocol has decided. The agent carries it out.

use super::{AuctionRecord, BargainRecord, Conclusion, Message};
use crate::{AgentId, Time};

/// One decision of a protocol.
#[derive(Debug, Clone)]
pub enum Effect {
    /// Send a message.
    Send {
        /// The receiver.
        to: AgentId,
        /// The message.
        message: Message,
    },
    /// Take on an obligation, in place of the last with that duty and that partner.
    Bind(Obligation),
    /// Pay a lump sum.
    Pay {
        /// The payee.
        to: AgentId,
        /// The sum.
        amount: f64,
    },
    /// Wake the protocol at this time.
    WakeAt(Time),
    /// Enter a figure in the results.
    Measure {
        /// What it is called there.
        name: String,
        /// The figure.
        value: f64,
    },
    /// Enter a server's price in the results.
    Priced {
        /// The server.
        server: AgentId,
        /// The price of one call there.
        price: f64,
    },
    /// This rule was broken.
    Violation(&'static str),
    /// A conversation has ended.
    Concluded(Conclusion),
    /// A bargain has ended.
    Bargained(Box<BargainRecord>),
    /// An auction has ended.
    Auctioned(Box<AuctionRecord>),
}

/// Something that the agent does for a time.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Obligation {
    /// What it does.
    pub duty: Duty,
    /// Towards whom.
    pub partner: AgentId,
    /// A rate, a price or a worth, as the duty says.
    pub figure: f64,
    /// When it lapses.
    pub until: Time,
}

/// What an [`Obligation`] is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Duty {
    /// Reject this rate of all calls, at random. The partner is the agent itself.
    Shed,
    /// Reject this rate of the calls for a downstream, at random.
    ShedFor,
    /// Reject the calls for a downstream that are worth less than this.
    ShedBelow,
    /// Send a downstream at most this rate, the worthiest calls first.
    Limit,
    /// Pass this rate to a peer.
    HandOver,
    /// An upstream should send at most this rate.
    Expect,
    /// The same, unless the protocol has said something else of that upstream.
    Presume,
    /// As `Expect`, and reject what goes beyond it.
    Enforce,
    /// Pay this much a second.
    Pay,
    /// Charge an upstream this much for each of its calls that is set up.
    Charge,
    /// A downstream charges this much for each call that is set up. A negative price is earned by shedding.
    Metered,
    /// The deal adds this much a second to the agent's utility.
    Accrue,
}
