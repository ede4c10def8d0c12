//! The messages that pass between agents.

use std::sync::Arc;

use callstorm_protocols::sip;

use super::cscf::{Notice, Request};
use super::signalling_point::Signal;
use crate::control::{ControlMessage, Topic};
use crate::engine::Content;
use crate::measure::Session;
use crate::plan::Action;

/// What a message carries.
#[derive(Debug, Clone)]
pub(crate) enum Payload {
    /// The run begins.
    Start,
    Script(Action),
    /// A decision for the control function, from whoever drives the run.
    Decision(Arc<dyn ControlMessage>),
    Control(Topic, Arc<dyn ControlMessage>),
    Sip(sip::SipMessage),
    /// An I-CSCF asks the HSS about this request, or gets it back with the answer.
    Query(sip::SipMessage),
    Request(Request),
    Notice(Notice),
    Signal(Box<Signal>),
}

impl Payload {
    /// The session that is lost if this message is. A call is never at stake, since its caller keeps it.
    #[inline]
    pub fn session(&self) -> Option<Session> {
        match self {
            Self::Request(request) => request.session(),
            Self::Signal(signal) => Some(signal.session),
            _ => None,
        }
    }
}

impl Content for Payload {
    const START: Self = Self::Start;

    #[inline]
    fn class(&self) -> u32 {
        match self {
            Self::Start | Self::Script(_) | Self::Decision(_) => 0,
            Self::Control(..) => 1,
            _ => 2,
        }
    }

    #[inline]
    fn is_for_mailbox(&self) -> bool {
        matches!(self, Self::Control(..))
    }

    #[inline]
    fn digest(&self) -> u64 {
        match self {
            Self::Start | Self::Script(_) | Self::Decision(_) | Self::Control(..) => 0,
            Self::Request(Request { id, .. }) | Self::Notice(Notice { id, .. }) => *id,
            Self::Signal(signal) => signal.id,
            Self::Query(message) => message.call.id,
            Self::Sip(message) => {
                let kind = match message.kind {
                    sip::Kind::Request(method) => method as u64,
                    sip::Kind::Ack => 4,
                    sip::Kind::AckFailure => 5,
                    sip::Kind::Response(method, status) => status as u64 * 8 + method as u64,
                };
                message.call.id << 13 ^ kind
            }
        }
    }
}
