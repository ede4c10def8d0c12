//! Negotiation about load: who sheds how much.
//!
//! A [`Protocol`] is one agent's side of a conversation. It reads its situation from a [`Table`] and acts through
//! it, so it can be tested with no simulator.

mod message;
mod reduction_rounds;
mod table;

pub use message::{Content, ConversationId, Message, Performative};
pub use reduction_rounds::{Equations, ReductionRounds, ReductionRoundsSettings};
pub use table::{Action, Conclusion, Neighbour, Situation, Table};

use crate::AgentId;

/// The rules of a conversation, as one agent follows them. Every agent has its own value of the type.
pub trait Protocol {
    /// Called every [`Situation::round`] while the agent is overloaded or has a conversation open.
    fn round(&mut self, table: &mut Table);

    /// A message came from another agent.
    fn receive(&mut self, from: AgentId, message: &Message, table: &mut Table);
}
