//! What a protocol can ask its agent's strategy and utility. An answer that is out of range is a violation.

use std::any::Any;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::demand::marginal;
use super::{Bargain, Demand, Response, Table};
use crate::{AgentId, Duration, Value};

impl Table {
    /// Puts a question of the protocol's own to the strategy, whose [`answer`](super::Strategy::answer) is `default`
    /// unless it knows the question.
    pub fn ask<A>(&mut self, question: impl Serialize + Any + Send + Sync, default: A) -> A
    where
        A: Serialize + DeserializeOwned + Clone + Any + Send + Sync,
    {
        let answer = self.ask_any(&Value::new(question), Value::new(default.clone())).read();
        self.require(answer.is_some(), "its strategy gave an answer of another type than the question's default");
        answer.unwrap_or(default)
    }

    /// As [`Self::ask`], where the answer may be of any type.
    pub fn ask_any(&mut self, question: &Value, default: Value) -> Value {
        self.strategy.answer(question, default)
    }

    pub(super) fn checked_share(&mut self, share: f64, rule: &'static str) -> f64 {
        let holds = (0.0..=1.0).contains(&share);
        self.require(holds, rule);
        if holds { share } else { 0.0 }
    }

    /// What the strategy makes of a need that the agent is to tell `partner` of.
    pub fn declare(&mut self, partner: AgentId, need: Demand) -> Demand {
        self.declare_for(partner, partner, need)
    }

    /// As [`Self::declare`], for the calls whose route ends at `bound_for`.
    pub fn declare_for(&mut self, partner: AgentId, bound_for: AgentId, need: Demand) -> Demand {
        let declared = self.strategy.declare_for(partner, bound_for, need, self.situation.now);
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

    /// See [`Utility::lasting`](super::Utility::lasting).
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

    /// See [`Strategy::willingness`](super::Strategy::willingness).
    pub fn willingness(&mut self, partner: AgentId) -> f64 {
        let share = self.strategy.willingness(partner, self.situation.now);
        self.checked_share(share, "its strategy's willingness must be from 0 to 1")
    }

    /// See [`Strategy::aspiration`](super::Strategy::aspiration).
    pub fn aspiration(&mut self, progress: f64) -> f64 {
        let share = self.strategy.aspiration(progress.clamp(0.0, 1.0));
        self.checked_share(share, "its strategy's aspiration must be from 0 to 1")
    }
}
