//! What a protocol can make the servers do. Every obligation has an end, so that a lost message or a dead agent binds
//! nobody for long.

use super::{Content, ConversationId, Demand, Duty, Effect, Message, Obligation, Performative, Table};
use crate::{AgentId, Rate, Time};

/// A deal lasts this many terms, and as many round trips.
const TERMS_VALID: u64 = 4;
/// It also lasts this many calls for bids.
const TENDERS_VALID: u64 = 3;
/// The accounts are kept in whole millionths, and larger sums could overflow them.
const LARGEST_SUM: f64 = 1e18;
const BAD_PRICE: &str = "its protocol gave a price that is not finite, or not from -1e18 to 1e18";

impl Table {
    pub(super) fn checked_sum(&mut self, sum: f64, rule: &'static str) -> f64 {
        let holds = sum.abs() <= LARGEST_SUM;
        self.require(holds, rule);
        if holds { sum } else { 0.0 }
    }

    /// When an answer from `partner` to a message sent now is overdue.
    pub fn reply_by(&self, partner: AgentId) -> Time {
        self.now() + self.round_trip(partner) + self.situation().round
    }

    /// When a deal that is made now with `partner` should lapse, so that it outlives a few lost renewals. A
    /// [`Tender`](super::Tender) waits for its farthest bidder, so renewals come no sooner than that one answers.
    pub fn lapse(&self, partner: AgentId) -> Time {
        let term = self.situation().term;
        let own = (self.round_trip(partner) + term) * TERMS_VALID;
        self.now() + own.max((self.slowest_bidder + term) * TENDERS_VALID)
    }

    pub(super) fn bind(&mut self, duty: Duty, partner: AgentId, figure: f64, until: Time) {
        let is_a_bound = matches!(duty, Duty::Limit | Duty::Expect | Duty::Presume | Duty::Enforce);
        self.note_obligation(if is_a_bound { figure.is_finite() } else { figure != 0.0 }, until);
        self.effects.push(Effect::Bind(Obligation { duty, partner, figure, until }));
    }

    pub(super) fn note_obligation(&mut self, has_effect: bool, until: Time) {
        if has_effect {
            self.longest_obligation = self.longest_obligation.max(until - self.now());
        }
    }

    fn bind_to_rate(&mut self, duty: Duty, partner: AgentId, rate: Rate, until: Time) {
        self.require(rate >= 0.0, "its protocol gave a rate that is negative or not a number");
        self.bind(duty, partner, rate, until);
    }

    /// Rejects `rate` calls a second of those bound for `downstream`, at random, until `until`.
    pub fn shed_for(&mut self, downstream: AgentId, rate: Rate, until: Time) {
        self.bind_to_rate(Duty::ShedFor, downstream, rate, until);
    }

    /// Rejects `rate` calls a second of all that arrive, at random, until `until`.
    pub fn shed(&mut self, rate: Rate, until: Time) {
        self.bind_to_rate(Duty::Shed, self.me, rate, until);
    }

    /// Sends `downstream` at most `rate` calls a second until `until`, and rejects the least worthy of the rest.
    pub fn limit(&mut self, downstream: AgentId, rate: Rate, until: Time) {
        self.bind_to_rate(Duty::Limit, downstream, rate, until);
    }

    /// Rejects the calls bound for `downstream` that are worth less than `worth`, until `until`.
    pub fn shed_below(&mut self, downstream: AgentId, worth: f64, until: Time) {
        self.bind(Duty::ShedBelow, downstream, worth, until);
    }

    /// Passes `rate` calls a second to a peer until `until`.
    pub fn hand_over(&mut self, peer: AgentId, rate: Rate, until: Time) {
        self.bind_to_rate(Duty::HandOver, peer, rate, until);
    }

    /// Notes that `upstream` should send at most `rate` until `until`. The strategy hears if it sends more.
    pub fn expect(&mut self, upstream: AgentId, rate: Rate, until: Time) {
        self.bind_to_rate(Duty::Expect, upstream, rate, until);
    }

    /// As [`Self::expect`], and the agent rejects what goes beyond `rate`, whatever its strategy. It allows for chance by a
    /// tenth and by 25 calls, unless the rate is zero.
    pub fn enforce(&mut self, upstream: AgentId, rate: Rate, until: Time) {
        self.bind_to_rate(Duty::Enforce, upstream, rate, until);
    }

    /// Adds this much a second to the agent's utility until `until`, for what its deal with `partner` is worth or costs
    /// besides calls and money. It replaces the last such figure for that partner.
    pub fn accrue(&mut self, partner: AgentId, utility: f64, until: Time) {
        let utility = self.checked_sum(utility, "its utility of a deal must be finite, and from -1e18 to 1e18");
        self.bind(Duty::Accrue, partner, utility, until);
    }

    /// Pays `partner` a lump sum now. A negative one is collected from it. Both agents' `payments` show it, and the
    /// partner knows of it only if it is told.
    pub fn pay(&mut self, partner: AgentId, amount: f64) {
        let amount = self.checked_sum(amount, "its protocol made a payment that is not a number from -1e18 to 1e18");
        self.require(self.exists(partner), "its protocol paid an agent that does not exist");
        if self.exists(partner) {
            self.effects.push(Effect::Pay { to: partner, amount });
        }
    }

    /// Tells the agent that its senders want `rate` calls a second. While that is above its room, its overload lasts and
    /// its terms go on, however few calls arrive.
    pub fn note_demand(&mut self, rate: Rate) {
        self.noted_demand = rate;
    }

    /// The room that is left for these upstreams, if all others go on sending what they send.
    pub fn room_for(&self, parties: &[AgentId]) -> Rate {
        (self.situation.room - self.situation.arriving_besides(parties)).max(0.0)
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
        let price = self.checked_sum(price, BAD_PRICE);
        self.expect(upstream, rate, until);
        self.send(
            upstream,
            Message::new(Performative::AcceptProposal, conversation, round, until, Content::Quota { rate, price }),
        );
    }

    /// As [`Self::award`], but money moves call by call. If `per_call` is positive, the upstream pays it for each call that
    /// is set up in time. If it is negative, the upstream is paid it for each call that it sheds. `price` is what that should come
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
        let until = self.lapse(upstream);
        let [price, per_call] = [price, per_call].map(|sum| self.checked_sum(sum, BAD_PRICE));
        let content = Content::MeteredQuota { rate, price, per_call };
        self.expect(upstream, rate, until);
        self.bind(Duty::Charge, upstream, per_call.max(0.0), until);
        self.send(upstream, Message::new(Performative::AcceptProposal, conversation, round, until, content));
    }

    /// Keeps to the quota that `message` awards, and pays its price. Any other message changes nothing.
    pub fn keep_to(&mut self, downstream: AgentId, message: &Message) {
        let until = message.deadline;
        let (rate, price, (duty, payment)) = match message.content {
            Content::Quota { rate, price } => (rate, price, (Duty::Pay, price)),
            Content::MeteredQuota { rate, price, per_call } => (rate, price, (Duty::Metered, per_call)),
            _ => return,
        };
        self.limit(downstream, rate, until);
        let rule = "it was awarded a quota at a price that is not finite, or not from -1e18 to 1e18";
        let [price, payment] = [price, payment].map(|sum| self.checked_sum(sum, rule));
        self.bind(duty, downstream, payment, until);
        let need = self.true_need(downstream);
        self.strategy.awarded(downstream, &need, rate, price);
    }
}
