//! Messages and notes as an observer sees them.

use std::sync::Arc;

use callstorm_protocols::{AgentId, Time, sip};

use super::Payload;
use crate::control::{ControlMessage, Topic};

/// Which messages an observer wants to see. Watching never changes a run.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tap {
    /// None.
    #[default]
    Nothing,
    /// Control messages.
    Control,
    /// Every message, and the agents' notes.
    Everything,
}

/// One message as an observer sees it.
#[derive(Debug, Clone)]
pub struct Trace {
    /// When it was sent.
    pub sent: Time,
    /// When it arrives; `None` if a link lost it.
    pub arrives: Option<Time>,
    /// The sender.
    pub from: AgentId,
    /// The receiver; the sender itself for a note.
    pub to: AgentId,
    /// What it was.
    pub what: Traced,
}

/// What was traced.
#[derive(Debug, Clone)]
pub enum Traced {
    /// A SIP message.
    Sip(sip::SipMessage),
    /// A control message.
    Control(Topic, Arc<dyn ControlMessage>),
    /// A message of a request or a signal of a service: what it is called, and its session.
    Plain(&'static str, u64),
    /// What an agent decided, and why.
    Note(String),
}

impl Traced {
    pub(super) fn of(payload: &Payload, tap: Tap) -> Option<Self> {
        match payload {
            Payload::Control(topic, message) => Some(Self::Control(*topic, message.clone())),
            _ if tap < Tap::Everything => None,
            Payload::Sip(message) => Some(Self::Sip(message.clone())),
            Payload::Query(message) => Some(Self::Plain("HSS look-up", message.call.id)),
            Payload::Request(request) => Some(Self::Plain("request", request.id)),
            Payload::Notice(notice) => Some(Self::Plain("notice", notice.id)),
            Payload::Signal(signal) => Some(Self::Plain("signal", signal.id)),
            Payload::Start | Payload::Script(_) | Payload::Decision(_) => None,
        }
    }
}
