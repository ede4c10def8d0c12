//! One agent's side of a negotiation: what it knows, and what it can do.

use std::collections::BTreeMap;

use super::demand::marginal;
use super::{
    AuctionRecord, Bargain, BargainRecord, Conclusion, ConversationId, Demand, Message, Response, Situation, Strategy,
    Utility,
};
use crate::random::Random;
use crate::{AgentId, Duration, Rate, Time};

/// What a protocol has decided. The agent carries it out.
#[derive(Debug, Clone)]
pub enum Effect {
    /// Send a message.
    Send(AgentId, Message),
    /// Reject calls at random, at a rate and until a time: those bound for one server, or any.
    Shed(Option<AgentId>, Rate, Time),
    /// Send a downstream at most this much until then, the worthiest calls first.
    Limit(AgentId, Rate, Time),
    /// Until then, reject the calls bound for a downstream that are worth less than this.
    ShedBelow(AgentId, f64, Time),
    /// Pass this much to a peer until then.
    HandOver(AgentId, Rate, Time),
    /// An upstream should send at most this much until then.
    Expect(AgentId, Rate, Time),
    /// The same, and reject what goes beyond it.
    Enforce(AgentId, Rate, Time),
    /// Pay another agent this much a second until then.
    Pay(AgentId, f64, Time),
    /// Charge an upstream this much for each of its calls that is admitted until then and is set up.
    Charge(AgentId, f64, Time),
    /// Until then, a downstream charges this much for each call that is set up. A negative price is earned by shedding.
    Metered(AgentId, f64, Time),
    /// Until then, the deal with this partner adds this much a second to the agent's utility.
    Accrue(AgentId, f64, Time),
    /// This rule was broken.
    Violation(&'static str),
    /// A conversation has ended.
    Concluded(Conclusion),
    /// A bargain has ended.
    Bargained(Box<BargainRecord>),
    /// An auction has ended.
    Auctioned(Box<AuctionRecord>),
}

/// One agent's side of a negotiation. A [`Protocol`](super::Protocol) sees and acts through it.
pub struct Table {
    strategy: Box<dyn Strategy>,
    utility: Box<dyn Utility>,
    me: AgentId,
    situation: Situation,
    random: Random,
    opened: u64,
    /// Each with the first agent that was spoken to.
    open: Vec<(ConversationId, Conclusion, Option<AgentId>)>,
    /// The link time to each agent that it has heard from and back, which outlasts that one's calls.
    pub(super) round_trips: BTreeMap<AgentId, Duration>,
    /// The calls a second that senders have last bid for, where the protocol goes by that.
    pub(super) bid_for: Rate,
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
        self.open.push((
            id,
            Conclusion { opened: now, closed: now, agreed: false, contested: false, rounds: 0, messages: 0 },
            None,
        ));
        id
    }

    /// Ends a conversation that this agent opened, and enters it in the measures of negotiation.
    pub fn close(&mut self, conversation: ConversationId, agreed: bool) {
        if let Some(place) = self.open.iter().position(|(id, ..)| *id == conversation) {
            let (_, so_far, _) = self.open.remove(place);
            self.effects.push(Effect::Concluded(Conclusion { closed: self.now(), agreed, ..so_far }));
        }
    }

    /// Whether this agent has opened `conversation`, and has spoken to one agent at most in it.
    pub(super) fn is_uncontested(&self, conversation: ConversationId) -> bool {
        self.open.iter().any(|(id, so_far, _)| *id == conversation && !so_far.contested)
    }

    /// Sends a message. It takes link time and may be lost.
    pub fn send(&mut self, to: AgentId, message: Message) {
        self.count(&message);
        if let Some((_, so_far, first)) = self.open.iter_mut().find(|(id, ..)| *id == message.conversation) {
            so_far.contested |= *first.get_or_insert(to) != to;
        }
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

    /// The agent's calls for `downstream`, valued by its utility. This is private, and [`Self::need`] is what it would tell.
    pub fn true_need(&mut self, downstream: AgentId) -> Demand {
        let need = marginal(&*self.utility, &self.situation.calls_for(downstream));
        self.require(need.is_valid(), "its utility must be finite, also when it carries nothing");
        if need.is_valid() { need } else { Demand::default() }
    }

    /// The agent's calls for `downstream` as it would bid for them: valued by its utility, and declared by its strategy.
    pub fn need(&mut self, downstream: AgentId) -> Demand {
        let need = self.true_need(downstream);
        self.declare(downstream, need)
    }

    /// What a call that reaches the agent is worth to it on average, by its utility.
    pub fn worth_of_a_call(&self) -> f64 {
        let calls = &self.situation.demand;
        crate::quantity::ratio(self.utility.value(calls, calls.rate()), calls.rate())
    }

    /// See [`Utility::lasting`].
    pub fn worth_of_lasting(&self, duration: Duration) -> f64 {
        if duration == Duration::ZERO { 0.0 } else { self.utility.lasting(duration) }
    }

    /// What the strategy does in its turn of `bargain`: it accepts, offers or walks away. An impossible move is a violation.
    pub fn respond(&mut self, bargain: &Bargain) -> Response {
        self.require(
            bargain.utilities().iter().all(|utility| utility.is_finite()),
            "its utility of a deal must be finite",
        );
        let response = match self.strategy.respond(bargain) {
            Response::HoldOutFor(share) => {
                bargain.hold_out_for(self.checked_share(share, "its strategy's aspiration must be from 0 to 1"))
            }
            response => response,
        };
        let (is_possible, rule) = match response {
            Response::Accept => {
                (bargain.their_offers().next().is_some(), "its strategy accepted before any offer was made")
            }
            Response::Offer(deal) => {
                (deal < bargain.deals().len(), "its strategy offered a deal that is not in the list")
            }
            _ => (true, ""),
        };
        self.require(is_possible, rule);
        if is_possible { response } else { Response::WalkAway }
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
            round_trips: BTreeMap::new(),
            bid_for: 0.0,
            effects: Vec::new(),
        }
    }

    #[cfg(test)]
    pub(super) fn for_tests(me: AgentId) -> Self {
        let mut table = Self::new(
            me,
            Random::new(1, "test", "table"),
            Box::new(super::strategies::Cooperative(1.0)),
            Box::new(super::Worth),
        );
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

    /// Plays by `strategy` from now on.
    pub fn set_strategy(&mut self, strategy: Box<dyn Strategy>) {
        self.strategy = strategy;
    }

    pub fn utility(&self) -> &dyn Utility {
        &*self.utility
    }

    pub fn compliance(&mut self, partner: AgentId) -> f64 {
        let share = self.strategy.compliance(partner, self.situation.now);
        self.checked_share(share, "its strategy's compliance must be from 0 to 1")
    }

    pub fn situation_mut(&mut self) -> &mut Situation {
        &mut self.situation
    }

    /// Notes a message that has come from an agent a `round_trip` away.
    pub fn hear(&mut self, from: AgentId, message: &Message, round_trip: impl FnOnce() -> Duration) {
        self.round_trips.entry(from).or_insert_with(round_trip);
        self.count(message);
    }

    fn count(&mut self, message: &Message) {
        if let Some((_, so_far, _)) = self.open.iter_mut().find(|(id, ..)| *id == message.conversation) {
            so_far.messages += 1;
            so_far.rounds = so_far.rounds.max(message.round);
        }
    }

    pub fn bid_for(&self) -> Rate {
        self.bid_for
    }

    pub fn open_conversations(&self) -> usize {
        self.open.len()
    }

    pub fn take_effects(&mut self) -> std::vec::Drain<'_, Effect> {
        self.effects.drain(..)
    }
}
