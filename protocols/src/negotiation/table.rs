//! One agent's seat at the negotiating table: what it knows, and what it can do.

use super::{ConversationId, Message};
use crate::random::Random;
use crate::{AgentId, Duration, Rate, Time};

/// A neighbouring server, as the agent's own monitor sees it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Neighbour {
    /// Which one.
    pub agent: AgentId,
    /// New calls that come from it (an upstream) or that are bound for it before any shedding (a downstream).
    pub rate: Rate,
    /// The link time there and back.
    pub round_trip: Duration,
    /// It is a P-CSCF, where calls enter the network.
    pub is_edge: bool,
}

impl Neighbour {
    #[doc(hidden)]
    pub fn new(agent: AgentId, rate: Rate, round_trip: Duration, is_edge: bool) -> Self {
        Self { agent, rate, round_trip, is_edge }
    }
}

/// What an agent knows of itself when it negotiates.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Situation {
    /// The time.
    pub now: Time,
    /// The time between rounds, Khazaei's Δt.
    pub round: Duration,
    /// The agent is a P-CSCF.
    pub is_edge: bool,
    /// INVITEs in its queue.
    pub load: u32,
    /// Tw, where its safe region ends.
    pub warning_threshold: u32,
    /// The share of the recent past in which its processor was busy.
    pub occupancy: f64,
    /// Its capacity; infinite if it is unlimited.
    pub capacity: Rate,
    /// New calls that reach it.
    pub arriving: Rate,
    /// The servers that send it calls.
    pub upstreams: Vec<Neighbour>,
    /// The servers that it sends calls to.
    pub downstreams: Vec<Neighbour>,
}

impl Situation {
    /// The queue is at or below Tw.
    pub fn is_safe(&self) -> bool {
        self.load <= self.warning_threshold
    }

    /// The calls bound for `downstream`, before any shedding.
    pub fn offered_to(&self, downstream: AgentId) -> Rate {
        self.downstreams.iter().find(|next| next.agent == downstream).map_or(0.0, |next| next.rate)
    }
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
    /// The highest round reached.
    pub rounds: u32,
    /// Messages that the initiator sent and received.
    pub messages: u32,
}

/// What a protocol has decided. The agent carries it out.
#[derive(Debug, Clone, PartialEq)]
pub enum Action {
    /// Send a message.
    Send(AgentId, Message),
    /// Reject calls at random, at a rate and until a time: those bound for one server, or any.
    Shed(Option<AgentId>, Rate, Time),
    /// A conversation has ended.
    Concluded(Conclusion),
}

/// One agent's seat at the negotiating table.
#[derive(Debug)]
pub struct Table {
    me: AgentId,
    situation: Situation,
    random: Random,
    opened: u64,
    open: Vec<(ConversationId, Conclusion)>,
    actions: Vec<Action>,
}

impl Table {
    /// The agent whose seat this is.
    pub fn me(&self) -> AgentId {
        self.me
    }

    /// The time.
    pub fn now(&self) -> Time {
        self.situation.now
    }

    /// What the agent knows of itself.
    pub fn situation(&self) -> &Situation {
        &self.situation
    }

    /// The agent's own seeded stream, for settling ties.
    pub fn random(&mut self) -> &mut Random {
        &mut self.random
    }

    /// Opens a conversation. Rounds are called until it is closed.
    pub fn open(&mut self) -> ConversationId {
        self.opened += 1;
        let id = ConversationId { initiator: self.me, number: self.opened };
        let now = self.now();
        self.open.push((id, Conclusion { opened: now, closed: now, agreed: false, rounds: 0, messages: 0 }));
        id
    }

    /// Ends a conversation that this agent opened, and enters it in the measures of negotiation.
    pub fn close(&mut self, conversation: ConversationId, agreed: bool) {
        if let Some(place) = self.open.iter().position(|(id, _)| *id == conversation) {
            let (_, so_far) = self.open.remove(place);
            self.actions.push(Action::Concluded(Conclusion { closed: self.now(), agreed, ..so_far }));
        }
    }

    /// Sends a message. It takes link time and may be lost.
    pub fn send(&mut self, to: AgentId, message: Message) {
        self.count(&message);
        self.actions.push(Action::Send(to, message));
    }

    /// Rejects `rate` calls a second of those bound for `downstream`, at random, until `until`.
    pub fn shed_for(&mut self, downstream: AgentId, rate: Rate, until: Time) {
        self.actions.push(Action::Shed(Some(downstream), rate, until));
    }

    /// Rejects `rate` calls a second of all that arrive, at random, until `until`.
    pub fn shed(&mut self, rate: Rate, until: Time) {
        self.actions.push(Action::Shed(None, rate, until));
    }
}

/// The side of the table that the agent works, which is not for protocols.
#[doc(hidden)]
impl Table {
    /// Conversations are numbered from `opened + 1`, so that a restarted agent repeats none.
    pub fn new(me: AgentId, opened: u64, random: Random) -> Self {
        Self { me, situation: Situation::default(), random, opened, open: Vec::new(), actions: Vec::new() }
    }

    pub fn situation_mut(&mut self) -> &mut Situation {
        &mut self.situation
    }

    pub fn count(&mut self, message: &Message) {
        if let Some((_, so_far)) = self.open.iter_mut().find(|(id, _)| *id == message.conversation) {
            so_far.messages += 1;
            so_far.rounds = so_far.rounds.max(message.round);
        }
    }

    pub fn open_conversations(&self) -> usize {
        self.open.len()
    }

    pub fn take_actions(&mut self) -> std::vec::Drain<'_, Action> {
        self.actions.drain(..)
    }
}
