//! `conversations.jsonl`: every message of every negotiation, in the order sent.

use callstorm_agents::control::ControlMessage;
use callstorm_agents::network::Network;
use callstorm_agents::{Trace, Traced};
use callstorm_protocols::AgentId;
use callstorm_protocols::negotiation::{Content, ConversationId, Message};
use serde_json::{Value, json};

use crate::render::number;

/// A label shows this many letters of a value at most.
const LONGEST_LABEL: usize = 240;

pub(crate) fn conversation_name(conversation: ConversationId, network: &Network) -> String {
    format!("{}#{}", network.node(conversation.initiator).name, conversation.number)
}

/// `value` with each agent in it given by name.
fn with_names(value: Value, network: &Network) -> Value {
    let name = |text: String| {
        let node = AgentId::from_written(&text).and_then(|agent| network.nodes.get(agent.index()));
        node.map_or(text, |node| node.name.clone())
    };
    match value {
        Value::String(text) => name(text).into(),
        Value::Array(items) => items.into_iter().map(|item| with_names(item, network)).collect(),
        Value::Object(fields) => {
            fields.into_iter().map(|(key, field)| (name(key), with_names(field, network))).collect()
        }
        plain => plain,
    }
}

/// A value as a line to read, with its numbers rounded.
fn in_words(value: &Value, is_outermost: bool) -> String {
    let bracketed = |parts: Vec<String>, open: &str, close: &str| {
        if is_outermost { parts.join(", ") } else { format!("{open}{}{close}", parts.join(", ")) }
    };
    match value {
        Value::String(text) => text.clone(),
        Value::Number(figure) if figure.is_f64() => number(figure.as_f64().unwrap_or_default()),
        Value::Array(items) => bracketed(items.iter().map(|item| in_words(item, false)).collect(), "[", "]"),
        Value::Object(fields) => {
            let field = |(key, field): (&String, &Value)| format!("{key}: {}", in_words(field, false));
            bracketed(fields.iter().map(field).collect(), "{", "}")
        }
        plain => plain.to_string(),
    }
}

/// What the viewer writes on a control message's arrow.
pub(crate) fn label(message: &dyn ControlMessage, network: &Network) -> String {
    let Some(Message { performative, content: Content::Value { value }, .. }) = message.get() else {
        return message.to_string();
    };
    let mut fields = in_words(&with_names(json!(value), network), true);
    if let Some((cut, _)) = fields.char_indices().nth(LONGEST_LABEL) {
        fields.replace_range(cut.., "…");
    }
    format!("{} {fields}", performative.name())
}

/// The line for a traced message, if it belongs to a negotiation.
pub(super) fn line(trace: &Trace, network: &Network) -> Option<String> {
    let Traced::Control(_, message) = &trace.what else { return None };
    let message: &Message = message.get()?;
    let line = json!({
        "conversation": conversation_name(message.conversation, network),
        "round": message.round,
        "time_s": trace.sent.as_secs_f64(),
        "sender": network.node(trace.from).name,
        "receiver": network.nodes.get(trace.to.index()).map(|node| &node.name),
        "performative": message.performative,
        "content": with_names(json!(message.content), network),
        "deadline_s": message.deadline.as_secs_f64(),
        "arrives_s": trace.arrives.map(|arrives| arrives.as_secs_f64()),
    });
    Some(format!("{line}\n"))
}
