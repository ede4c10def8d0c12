//! `conversations.jsonl`: every message of every negotiation, in the order sent.

use callstorm_agents::network::Network;
use callstorm_agents::{Trace, Traced};
use callstorm_protocols::negotiation::{ConversationId, Message};
use serde_json::json;

pub(crate) fn conversation_name(conversation: ConversationId, network: &Network) -> String {
    format!("{}#{}", network.node(conversation.initiator).name, conversation.number)
}

/// The line for a traced message, if it belongs to a negotiation.
pub(super) fn line(trace: &Trace, network: &Network) -> Option<String> {
    let Traced::Control(message) = &trace.what else { return None };
    let message: &Message = message.get()?;
    let line = json!({
        "conversation": conversation_name(message.conversation, network),
        "round": message.round,
        "time_s": trace.sent.as_secs_f64(),
        "sender": network.node(trace.from).name,
        "receiver": network.nodes.get(trace.to.index()).map(|node| &node.name),
        "performative": message.performative,
        "content": message.content,
        "deadline_s": message.deadline.as_secs_f64(),
        "arrives_s": trace.arrives.map(|arrives| arrives.as_secs_f64()),
    });
    Some(format!("{line}\n"))
}
