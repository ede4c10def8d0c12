//! What a protocol can make the servers do. Every obligation has an end, so that a lost message or a dead agent binds
//! nobody for long.

use super::{Content, ConversationId, Demand, Effect, Message, Performative, Table};
use crate::{AgentId, Duration, Rate, Time};

/// A deal lasts this many terms, and as many round trips.
const TERMS_VALID: u64 = 4;

impl Table {
    pub(super) fn round_trip(&self, partner: AgentId) -> Duration {
        let agent = self.situation();
        let mut neighbours = agent.upstreams.iter().chain(&agent.downstreams).chain(&agent.peers);
        let listed = || neighbours.find(|neighbour| neighbour.agent == partner).map(|neighbour| neighbour.round_trip);
        self.round_trips.get(&partner).copied().or_else(listed).unwrap_or_default()
    }

    /// When an answer from `partner` to a message sent now is overdue.
    pub fn reply_by(&self, partner: AgentId) -> Time {
        self.now() + self.round_trip(partner) + self.situation().round
    }

    /// When a deal that is made now with `partner` should lapse, so that it outlives a few lost renewals.
    pub fn lapse(&self, partner: AgentId) -> Time {
        self.now() + (self.round_trip(partner) + self.situation().term) * TERMS_VALID
    }

    fn act(&mut self, rate: Rate, effect: Effect) {
        self.require(rate >= 0.0, "its protocol gave a rate that is negative or not a number");
        self.effects.push(effect);
    }

    /// Rejects `rate` calls a second of those bound for `downstream`, at random, until `until`.
    pub fn shed_for(&mut self, downstream: AgentId, rate: Rate, until: Time) {
        self.act(rate, Effect::Shed(Some(downstream), rate, until));
    }

    /// Rejects `rate` calls a second of all that arrive, at random, until `until`.
    pub fn shed(&mut self, rate: Rate, until: Time) {
        self.act(rate, Effect::Shed(None, rate, until));
    }

    /// Sends `downstream` at most `rate` calls a second until `until`, and rejects the least worthy of the rest.
    pub fn limit(&mut self, downstream: AgentId, rate: Rate, until: Time) {
        self.act(rate, Effect::Limit(downstream, rate, until));
    }

    /// Rejects the calls bound for `downstream` that are worth less than `worth`, until `until`.
    pub fn shed_below(&mut self, downstream: AgentId, worth: f64, until: Time) {
        self.effects.push(Effect::ShedBelow(downstream, worth, until));
    }

    /// Passes `rate` calls a second to a peer until `until`.
    pub fn hand_over(&mut self, peer: AgentId, rate: Rate, until: Time) {
        self.act(rate, Effect::HandOver(peer, rate, until));
    }

    /// Notes that `upstream` should send at most `rate` until `until`. The strategy hears if it sends more.
    pub fn expect(&mut self, upstream: AgentId, rate: Rate, until: Time) {
        self.act(rate, Effect::Expect(upstream, rate, until));
    }

    /// As [`Self::expect`], and the agent rejects what goes beyond `rate`, whatever its strategy. It allows for chance by a
    /// tenth and by 25 calls, unless the rate is zero.
    pub fn enforce(&mut self, upstream: AgentId, rate: Rate, until: Time) {
        self.act(rate, Effect::Enforce(upstream, rate, until));
    }

    /// Adds this much a second to the agent's utility until `until`, for what its deal with `partner` is worth or costs
    /// besides calls and money. It replaces the last such figure for that partner.
    pub fn accrue(&mut self, partner: AgentId, utility: f64, until: Time) {
        self.require(utility.is_finite(), "its utility of a deal must be finite");
        self.effects.push(Effect::Accrue(partner, utility, until));
    }

    /// Shuts out every upstream but `parties`, and returns the room less what enters the network here.
    pub(super) fn room_without_others(&mut self, parties: &[AgentId]) -> Rate {
        let agent = self.situation();
        let entering = (agent.arriving - agent.upstreams.iter().map(|upstream| upstream.rate).sum::<Rate>()).max(0.0);
        let others: Vec<_> =
            agent.upstreams.iter().map(|upstream| upstream.agent).filter(|other| !parties.contains(other)).collect();
        others.into_iter().for_each(|other| self.enforce(other, 0.0, self.lapse(other)));
        (self.situation().room - entering).max(0.0)
    }

    /// The calls a second that arrive from anyone but these upstreams.
    pub(super) fn uncovered(&mut self, parties: &[AgentId]) -> Rate {
        let agent = self.situation();
        let fair_share = agent.room / agent.upstreams.len() as f64;
        let (inside, outside): (Vec<_>, Vec<_>) = agent
            .upstreams
            .iter()
            .map(|upstream| (upstream.agent, upstream.rate))
            .partition(|(agent, _)| parties.contains(agent));
        let uncovered = (agent.arriving - inside.iter().map(|(_, rate)| rate).sum::<Rate>()).max(0.0);
        outside.into_iter().for_each(|(upstream, _)| self.expect(upstream, fair_share, self.lapse(upstream)));
        uncovered
    }

    /// The room that is left for these upstreams, since all others will go on sending what they send. Each of those is
    /// expected to keep to an equal share.
    pub fn room_for(&mut self, parties: &[AgentId]) -> Rate {
        (self.situation().room - self.uncovered(parties)).max(0.0)
    }

    /// Answers a call for proposals with the agent's [need](Self::need), or refuses if its strategy will not take part.
    /// Returns what it bid.
    pub fn bid(&mut self, initiator: AgentId, call: &Message) -> Demand {
        if self.willingness(initiator) == 0.0 {
            self.send(initiator, call.reply(Performative::Refuse, Content::Nothing));
            return Demand::default();
        }
        let lots = self.need(initiator);
        self.send(initiator, call.reply(Performative::Propose, Content::Bids { lots: lots.clone() }));
        lots
    }

    /// Gives an upstream a quota at a price per second, and expects it to keep to that.
    pub fn award(&mut self, upstream: AgentId, conversation: ConversationId, round: u32, rate: Rate, price: f64) {
        let until = self.lapse(upstream);
        self.expect(upstream, rate, until);
        self.send(
            upstream,
            Message::new(Performative::AcceptProposal, conversation, round, until, Content::Quota { rate, price }),
        );
    }

    /// As [`Self::award`], but money moves call by call. If `per_call` is positive, the upstream pays it for each call that
    /// is set up. If it is negative, the upstream is paid it for each call that it sheds. `price` is what that should come
    /// to a second. The last price holds for the calls that arrive before the upstream can have heard of this one.
    pub fn award_by_the_call(
        &mut self,
        upstream: AgentId,
        conversation: ConversationId,
        round: u32,
        rate: Rate,
        price: f64,
        per_call: f64,
    ) {
        let (until, content) = (self.lapse(upstream), Content::MeteredQuota { rate, price, per_call });
        self.require(per_call.is_finite(), "its protocol gave a price that is not finite");
        self.expect(upstream, rate, until);
        self.effects.push(Effect::Charge(upstream, per_call.max(0.0), until));
        self.send(upstream, Message::new(Performative::AcceptProposal, conversation, round, until, content));
    }

    /// Keeps to the quota that `message` awards, and pays its price. Any other message changes nothing.
    pub fn keep_to(&mut self, downstream: AgentId, message: &Message) {
        let until = message.deadline;
        let (rate, price, payment) = match message.content {
            Content::Quota { rate, price } => (rate, price, Effect::Pay(downstream, price, until)),
            Content::MeteredQuota { rate, price, per_call } => {
                (rate, price, Effect::Metered(downstream, per_call, until))
            }
            _ => return,
        };
        self.limit(downstream, rate, until);
        self.require(price.is_finite(), "it was awarded a quota at a price that is not finite");
        self.effects.push(payment);
        let need = self.true_need(downstream);
        self.strategy().awarded(downstream, &need, rate, price);
    }
}
