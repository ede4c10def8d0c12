//! SIP as typed values: the messages, and the transaction state machines of RFC 3261 section 17 with RFC 6026.

mod client;
mod server;
mod timers;

use std::sync::Arc;

pub use client::{ClientStep, InviteClient, NonInviteClient};
pub use server::{InviteServer, NonInviteServer, ServerStep};
pub use timers::{Retransmitter, Timers, Transport};

use crate::overload::Via;
use crate::{AgentId, Time};

/// The messages that setting a call up brings a stateful proxy: INVITE, 100, 180, 200 and ACK.
pub const SET_UP_MESSAGES: f64 = 5.0;
/// The messages that a whole call brings it: those of the set-up, the BYE and its 200.
pub const MESSAGES_PER_CALL: f64 = SET_UP_MESSAGES + 2.0;
/// The messages that the caller waits for at each server: the INVITE on the way out, and the 180 and 200 on the way back.
pub const AWAITED_MESSAGES: f64 = 3.0;

/// What every message of one call shares: its Call-ID and its route set.
#[derive(Debug, Clone, PartialEq)]
pub struct Call {
    /// Unique within a run.
    pub id: u64,
    /// When the caller sent the first request.
    pub began: Time,
    /// Its place in the scenario's list of classes.
    pub class: u16,
    /// What it is worth to its sender. Only the server where it enters is told.
    pub worth: f64,
    /// The agents it passes, from the user agent that sends the request to the one that answers.
    pub route: Vec<AgentId>,
    /// The request comes from the callee, so the route runs backwards.
    pub reversed: bool,
    /// Each place on the route where a server has passed the call to another, with the one that passed it.
    pub hand_overs: Vec<(u16, AgentId)>,
}

impl Call {
    /// The server that stood at place `hop` of the route and passed the call to the one that stands there now.
    pub fn handed_over_by(&self, hop: u16) -> Option<AgentId> {
        self.hand_overs.iter().find(|(place, _)| *place == hop).map(|(_, server)| *server)
    }

    /// The server to which the call was first sent at place `hop`.
    pub fn first_at(&self, hop: u16) -> AgentId {
        self.handed_over_by(hop).unwrap_or(self.route[usize::from(hop)])
    }

    /// The agents on its route, and those that have handed it over.
    pub fn agents(&self) -> impl Iterator<Item = AgentId> {
        self.route.iter().copied().chain(self.hand_overs.iter().map(|(_, server)| *server))
    }
}

/// The requests that open a transaction.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Method {
    /// Sets a call up.
    Invite,
    /// Ends a call.
    Bye,
    /// Binds a user to an S-CSCF.
    Register,
    /// Withdraws an INVITE. It goes one hop at a time.
    Cancel,
}

impl Method {
    /// As written on the wire.
    pub fn name(self) -> &'static str {
        match self {
            Self::Invite => "INVITE",
            Self::Bye => "BYE",
            Self::Register => "REGISTER",
            Self::Cancel => "CANCEL",
        }
    }
}

/// The status codes in use.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(u16)]
pub enum Status {
    /// Covers one hop and is never forwarded by a stateful proxy.
    Trying = 100,
    /// The callee is being alerted.
    Ringing = 180,
    /// Success.
    Ok = 200,
    /// A proxy's INVITE got no final answer.
    RequestTimeout = 408,
    /// What a proxy makes of a 503 from further on (section 16.7, step 6).
    ServerError = 500,
    /// Rejected for overload.
    ServiceUnavailable = 503,
}

impl Status {
    /// 1xx.
    pub fn is_provisional(self) -> bool {
        (self as u16) < 200
    }

    /// The reason phrase of section 21.
    pub fn reason(self) -> &'static str {
        match self {
            Self::Trying => "Trying",
            Self::Ringing => "Ringing",
            Self::Ok => "OK",
            Self::RequestTimeout => "Request Timeout",
            Self::ServerError => "Server Internal Error",
            Self::ServiceUnavailable => "Service Unavailable",
        }
    }
}

/// The start line of a message.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// A request that opens a transaction.
    Request(Method),
    /// The end-to-end ACK of a 2xx.
    Ack,
    /// The hop-by-hop ACK of a failure, which belongs to the INVITE's transaction.
    AckFailure,
    /// A response.
    Response(Method, Status),
}

impl std::fmt::Display for Kind {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Request(method) => out.write_str(method.name()),
            Self::Ack | Self::AckFailure => out.write_str("ACK"),
            Self::Response(Method::Invite, status) => write!(out, "{} {}", *status as u16, status.reason()),
            Self::Response(method, status) => write!(out, "{} {} ({})", *status as u16, status.reason(), method.name()),
        }
    }
}

/// Tells one transaction at an agent from every other, as the Via branch and the method do on the wire.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TransactionKey {
    /// The call's id.
    pub call: u64,
    /// The request that opened the transaction.
    pub method: Method,
    /// The callee sent it.
    pub reversed: bool,
}

/// One SIP message on its way to `call.route[hop]`.
#[derive(Debug, Clone, PartialEq)]
pub struct SipMessage {
    /// The call it belongs to.
    pub call: Arc<Call>,
    /// The receiver's place on the route.
    pub hop: u16,
    /// What it says.
    pub kind: Kind,
    /// The overload parameters in its top Via.
    pub via: Via,
}

impl SipMessage {
    /// The message that the agent at `hop` sends: a request goes one hop on, a response one hop back.
    pub fn from_hop(call: Arc<Call>, hop: u16, kind: Kind) -> Self {
        let hop = if matches!(kind, Kind::Response(..)) { hop - 1 } else { hop + 1 };
        Self { call, hop, kind, via: Via::Plain }
    }

    /// The agent it is addressed to.
    pub fn receiver(&self) -> AgentId {
        self.call.route[usize::from(self.hop)]
    }

    /// The transaction it belongs to. Either ACK counts with its INVITE.
    pub fn key(&self) -> TransactionKey {
        let method = match self.kind {
            Kind::Request(method) | Kind::Response(method, _) => method,
            Kind::Ack | Kind::AckFailure => Method::Invite,
        };
        TransactionKey { call: self.call.id, method, reversed: self.call.reversed }
    }
}
