//! What passes between agents, and the mailbox on which the scheduler hands it over.

use std::collections::VecDeque;
use std::sync::Arc;

use callstorm_protocols::{AgentId, Time, sip};

use crate::control::ControlMessage;
use crate::cscf::{Notice, Request};
use crate::measure::{Record, Session};
use crate::plan::Action;
use crate::signalling_point::Signal;

/// What a message carries.
#[derive(Debug, Clone)]
pub(crate) enum Payload {
    /// The run begins.
    Start,
    Script(Action),
    Control(Arc<dyn ControlMessage>),
    Sip(sip::Message),
    /// An I-CSCF asks the HSS about this request, or gets it back with the answer.
    Query(sip::Message),
    Request(Request),
    Notice(Notice),
    Signal(Box<Signal>),
}

impl Payload {
    /// Its place among events of one instant. The agent's own timers come between 0 and 1.
    #[inline]
    pub fn class(&self) -> u32 {
        match self {
            Self::Start | Self::Script(_) => 0,
            Self::Control(_) => 1,
            _ => 2,
        }
    }

    /// The session that is lost if this message is. A call is never at stake, since its caller keeps it.
    #[inline]
    pub fn session(&self) -> Option<Session> {
        match self {
            Self::Request(request) => request.session(),
            Self::Signal(signal) => Some(signal.session),
            _ => None,
        }
    }

    /// What the fingerprint keeps of it. The rest shows in the events that it causes.
    #[inline]
    pub fn digest(&self) -> u64 {
        match self {
            Self::Start | Self::Script(_) | Self::Control(_) => 0,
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

#[derive(Debug)]
pub(super) struct Envelope {
    pub at: Time,
    /// The payload's class in the top two bits, and the sender below them.
    rank: u32,
    pub to: AgentId,
    pub payload: Payload,
}

impl Envelope {
    const SENDER_BITS: u32 = 30;

    #[inline]
    pub fn new(at: Time, from: AgentId, to: AgentId, payload: Payload) -> Self {
        Self { at, rank: payload.class() << Self::SENDER_BITS | from.index() as u32, to, payload }
    }

    #[inline]
    pub fn from(&self) -> AgentId {
        AgentId::new((self.rank & ((1 << Self::SENDER_BITS) - 1)) as usize)
    }

    /// One sender's messages reach an inbox in the order sent, so a stable sort by this completes the total order.
    #[inline]
    pub fn order(&self) -> (Time, u32) {
        (self.at, self.rank)
    }
}

/// An agent's papers. The scheduler holds the mailbox while the agent sleeps, and lends it for each window.
#[derive(Debug, Default)]
pub(super) struct Mailbox {
    pub inbox: VecDeque<Envelope>,
    /// How many envelopes at the back of the inbox came since it was last in order.
    pub unsorted: usize,
    pub outbox: Vec<Envelope>,
    pub records: Vec<Record>,
    pub traces: Vec<Trace>,
}

impl Mailbox {
    /// Sorts by time alone, keeping the order of ties. Each envelope's time and place are packed into one word, which
    /// sorts several times faster than the envelopes would. Returns false, having done nothing useful, if they do not
    /// fit or if ties are so many that putting them right one by one would be slow.
    fn sort_by_time(&mut self) -> bool {
        const PLACE_BITS: u32 = 20;
        let mail = self.inbox.make_contiguous();
        let (earliest, latest) =
            mail.iter().fold((Time::NEVER, Time::ZERO), |(low, high), next| (low.min(next.at), high.max(next.at)));
        if mail.len() >> PLACE_BITS > 0 || (latest - earliest).as_nanos() >> (64 - PLACE_BITS) > 0 {
            return false;
        }
        let mut keys: Vec<u64> =
            (0..).zip(&*mail).map(|(place, next)| (next.at - earliest).as_nanos() << PLACE_BITS | place).collect();
        keys.sort_unstable();
        if keys.windows(2).filter(|pair| pair[0] >> PLACE_BITS == pair[1] >> PLACE_BITS).count() > 8 {
            return false;
        }
        let take = |key: &u64| {
            let next = &mut mail[(key & ((1 << PLACE_BITS) - 1)) as usize];
            Envelope { payload: std::mem::replace(&mut next.payload, Payload::Start), ..*next }
        };
        self.inbox = keys.iter().map(take).collect();
        true
    }

    pub fn sort_inbox(&mut self) {
        let (length, mut fresh) = (self.inbox.len(), std::mem::take(&mut self.unsorted));
        if fresh > 8 {
            if !self.sort_by_time() {
                return self.inbox.make_contiguous().sort_by_key(Envelope::order);
            }
            fresh = length;
        }
        for mut place in length - fresh..length {
            while place > 0 && self.inbox[place].order() < self.inbox[place - 1].order() {
                self.inbox.swap(place, place - 1);
                place -= 1;
            }
        }
    }
}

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
    Sip(sip::Message),
    /// A control message.
    Control(Arc<dyn ControlMessage>),
    /// A message of a request or a signal of a service: what it is called, and its session.
    Plain(&'static str, u64),
    /// What an agent decided, and why.
    Note(String),
}

impl Traced {
    pub(super) fn of(payload: &Payload, tap: Tap) -> Option<Self> {
        match payload {
            Payload::Control(message) => Some(Self::Control(message.clone())),
            _ if tap < Tap::Everything => None,
            Payload::Sip(message) => Some(Self::Sip(message.clone())),
            Payload::Query(message) => Some(Self::Plain("HSS look-up", message.call.id)),
            Payload::Request(request) => Some(Self::Plain("request", request.id)),
            Payload::Notice(notice) => Some(Self::Plain("notice", notice.id)),
            Payload::Signal(signal) => Some(Self::Plain("signal", signal.id)),
            Payload::Start | Payload::Script(_) => None,
        }
    }
}
