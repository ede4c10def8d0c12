//! One agent's side of a negotiation: what it knows, and how it talks.

use std::sync::Arc;

use super::route_book::RouteBook;
use super::{
    AuctionRecord, Bargain, BargainRecord, Conclusion, ConversationId, Directory, Duty, Effect, Message, Sale,
    Situation, Strategy, Utility,
};
use crate::random::Random;
use crate::{AgentId, Duration, Rate, Time};

/// A conversation that this agent has opened.
pub(super) struct Opened {
    pub id: ConversationId,
    pub so_far: Conclusion,
    /// The first agent that was spoken to.
    first: Option<AgentId>,
    /// Every upstream was asked to bid.
    calls_upstreams: bool,
}

/// One agent's side of a negotiation. A [`Protocol`](super::Protocol) sees and acts through it.
pub struct Table {
    pub(super) strategy: Box<dyn Strategy>,
    pub(super) utility: Box<dyn Utility>,
    pub(super) me: AgentId,
    pub(super) directory: Arc<dyn Directory>,
    pub(super) situation: Situation,
    pub(super) random: Random,
    /// The number of its last conversation.
    pub(super) opened: u64,
    pub(super) open: Vec<Opened>,
    pub(super) noted_demand: Rate,
    /// The longest round trip in its last call for bids.
    pub(super) slowest_bidder: Duration,
    /// The longest time for which it has bound itself at once.
    pub(super) longest_obligation: Duration,
    pub(super) routes: RouteBook,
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

    /// The server of this name, if there is one.
    pub fn agent_named(&self, name: &str) -> Option<AgentId> {
        self.directory.agent_named(name)
    }

    /// The name of any agent.
    pub fn name_of(&self, agent: AgentId) -> &str {
        self.directory.name_of(agent).unwrap_or("nobody")
    }

    /// Every agent that negotiates, in the order of their ids.
    pub fn agents(&self) -> &[AgentId] {
        self.directory.negotiators()
    }

    /// Those of them that have calls of their own.
    pub fn senders(&self) -> &[AgentId] {
        self.directory.senders()
    }

    /// The link time to another agent and back.
    pub fn round_trip(&self, partner: AgentId) -> Duration {
        self.directory.round_trip(self.me, partner)
    }

    /// Asks for [`Protocol::wake`](super::Protocol::wake) after `span`, in place of any earlier request.
    pub fn wake_in(&mut self, span: Duration) {
        self.effects.push(Effect::WakeAt(self.now() + span.max(Duration::from_nanos(1))));
    }

    /// Opens a conversation. Rounds are called until it is closed.
    pub fn open(&mut self) -> ConversationId {
        self.open_as(false)
    }

    pub(super) fn open_as(&mut self, calls_upstreams: bool) -> ConversationId {
        self.opened += 1;
        let id = ConversationId { initiator: self.me, number: self.opened };
        let now = self.now();
        let so_far = Conclusion { opened: now, closed: now, agreed: false, contested: false, rounds: 0, messages: 0 };
        self.open.push(Opened { id, so_far, first: None, calls_upstreams });
        id
    }

    /// Ends a conversation that this agent opened, and enters it in the measures of negotiation.
    ///
    /// If it was a [call to all upstreams](super::Tender::call_upstreams), each that is left with no quota is
    /// [expected](Self::expect) to keep to an equal share of the room.
    pub fn close(&mut self, conversation: ConversationId, agreed: bool) {
        let Some(place) = self.open.iter().position(|opened| opened.id == conversation) else { return };
        let Opened { so_far, calls_upstreams, .. } = self.open.remove(place);
        self.effects.push(Effect::Concluded(Conclusion { closed: self.now(), agreed, ..so_far }));
        if calls_upstreams {
            let upstreams = self.situation.upstreams.len();
            for place in 0..upstreams {
                let upstream = self.situation.upstreams[place].agent;
                self.bind(Duty::Presume, upstream, self.situation.room / upstreams as f64, self.lapse(upstream));
            }
        }
    }

    /// Sends a message to any agent. It takes link time and may be lost, unless it is for the agent itself.
    pub fn send(&mut self, to: AgentId, message: Message) {
        self.count(&message);
        if let Some(opened) = self.open.iter_mut().find(|opened| opened.id == message.conversation) {
            opened.so_far.contested |= *opened.first.get_or_insert(to) != to;
        }
        self.effects.push(Effect::Send { to, message });
    }

    pub(super) fn count(&mut self, message: &Message) {
        if let Some(opened) = self.open.iter_mut().find(|opened| opened.id == message.conversation) {
            opened.so_far.messages += 1;
            opened.so_far.rounds = opened.so_far.rounds.max(message.round);
        }
    }

    /// Ends the run with an error that names this agent and `rule`, unless the rule `holds`.
    pub fn require(&mut self, holds: bool, rule: &'static str) {
        if !holds {
            self.effects.push(Effect::Violation(rule));
        }
    }

    pub(super) fn exists(&self, agent: AgentId) -> bool {
        self.directory.name_of(agent).is_some()
    }

    /// Enters a figure of the protocol's own in the summary, the timeline and the tables of a study.
    pub fn measure(&mut self, name: &str, value: f64) {
        self.effects.push(Effect::Measure { name: name.to_owned(), value });
    }

    /// Shows an auction in the report and the viewer. `room` is what was for sale.
    pub fn record_auction(&mut self, conversation: ConversationId, room: Rate, mut sales: Vec<Sale>) {
        sales.retain(|sale| self.exists(sale.bidder));
        self.effects.push(Effect::Auctioned(Box::new(AuctionRecord { conversation, room, sales })));
    }

    /// Enters this side's view of a bargain that has ended. Once both sides have, it counts in the measures of negotiation,
    /// and shows in the report and the viewer.
    pub fn record_bargain(&mut self, conversation: ConversationId, bargain: &Bargain, deal: Option<usize>) {
        let uncontested = self.open.iter().any(|opened| opened.id == conversation && !opened.so_far.contested);
        let deal = deal.filter(|deal| *deal < bargain.deals().len());
        let record = BargainRecord { conversation, bargain: bargain.clone(), deal, uncontested };
        self.effects.push(Effect::Bargained(Box::new(record)));
    }
}
