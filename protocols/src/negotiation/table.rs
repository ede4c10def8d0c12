//! One agent's side of a negotiation: what it knows, and what it can do.

use super::demand::marginal;
use super::{ConversationId, Demand, Message, Situation, Strategy, Utility};
use crate::random::Random;
use crate::{AgentId, Rate, Time};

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
pub enum Effect {
    /// Send a message.
    Send(AgentId, Message),
    /// Reject calls at random, at a rate and until a time: those bound for one server, or any.
    Shed(Option<AgentId>, Rate, Time),
    /// Send a downstream at most this much until then, the worthiest calls first.
    Limit(AgentId, Rate, Time),
    /// Pass this much to a peer until then.
    HandOver(AgentId, Rate, Time),
    /// An upstream should send at most this much until then.
    Expect(AgentId, Rate, Time),
    /// Pay another agent this much a second until then.
    Pay(AgentId, f64, Time),
    /// This rule was broken.
    Violation(&'static str),
    /// A conversation has ended.
    Concluded(Conclusion),
}

/// One agent's side of a negotiation. A [`Protocol`](super::Protocol) sees and acts through it.
pub struct Table {
    strategy: Box<dyn Strategy>,
    utility: Box<dyn Utility>,
    me: AgentId,
    situation: Situation,
    random: Random,
    opened: u64,
    open: Vec<(ConversationId, Conclusion)>,
    pub(super) effects: Vec<Effect>,
}

impl Table {
    /// The agent that this belongs to.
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
            self.effects.push(Effect::Concluded(Conclusion { closed: self.now(), agreed, ..so_far }));
        }
    }

    /// Sends a message. It takes link time and may be lost.
    pub fn send(&mut self, to: AgentId, message: Message) {
        self.count(&message);
        self.effects.push(Effect::Send(to, message));
    }

    /// Ends the run with an error that names this agent and `rule`, unless the rule `holds`.
    pub fn require(&mut self, holds: bool, rule: &'static str) {
        if !holds {
            self.effects.push(Effect::Violation(rule));
        }
    }

    fn checked_share(&mut self, share: f64, rule: &'static str) -> f64 {
        let holds = (0.0..=1.0).contains(&share);
        self.require(holds, rule);
        if holds { share } else { 0.0 }
    }

    /// What the strategy makes of a need that the agent is to tell `partner` of.
    pub fn declare(&mut self, partner: AgentId, need: Demand) -> Demand {
        let declared = self.strategy.declare(partner, need);
        self.require(declared.is_valid(), "its strategy declared a rate or a worth that is negative or not finite");
        if declared.is_valid() { declared } else { Demand::default() }
    }

    /// The agent's calls for `downstream` as it would bid for them: valued by its utility, and declared by its strategy.
    pub fn need(&mut self, downstream: AgentId) -> Demand {
        let next = self.situation.downstreams.iter().find(|next| next.agent == downstream);
        let need = next.map(|next| marginal(&*self.utility, &next.demand)).unwrap_or_default();
        self.require(need.is_valid(), "its utility must be finite, also when it carries nothing");
        if need.is_valid() { self.declare(downstream, need) } else { Demand::default() }
    }

    /// See [`Strategy::willingness`].
    pub fn willingness(&mut self, partner: AgentId) -> f64 {
        let share = self.strategy.willingness(partner, self.situation.now);
        self.checked_share(share, "its strategy's willingness must be from 0 to 1")
    }

    /// See [`Strategy::aspiration`].
    pub fn aspiration(&mut self, progress: f64) -> f64 {
        let share = self.strategy.aspiration(progress.clamp(0.0, 1.0));
        self.checked_share(share, "its strategy's aspiration must be from 0 to 1")
    }
}

/// The side of the table that the agent works, which is not for protocols.
#[doc(hidden)]
impl Table {
    pub fn new(me: AgentId, random: Random, strategy: Box<dyn Strategy>, utility: Box<dyn Utility>) -> Self {
        Self {
            me,
            strategy,
            utility,
            situation: Situation::default(),
            random,
            opened: 0,
            open: Vec::new(),
            effects: Vec::new(),
        }
    }

    #[cfg(test)]
    pub(super) fn for_tests(me: AgentId) -> Self {
        let mut table =
            Self::new(me, Random::new(1, "test", "table"), Box::new(super::Cooperative(1.0)), Box::new(super::Worth));
        (table.situation.round, table.situation.term) =
            (crate::Duration::from_millis(10), crate::Duration::from_millis(100));
        table
    }

    /// Conversations are numbered from `last + 1`, so that a restarted agent repeats none.
    pub fn number_from(&mut self, last: u64) {
        self.opened = last;
    }

    pub fn strategy(&mut self) -> &mut dyn Strategy {
        &mut *self.strategy
    }

    pub fn compliance(&mut self, partner: AgentId) -> f64 {
        let share = self.strategy.compliance(partner, self.situation.now);
        self.checked_share(share, "its strategy's compliance must be from 0 to 1")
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

    pub fn take_effects(&mut self) -> std::vec::Drain<'_, Effect> {
        self.effects.drain(..)
    }
}
