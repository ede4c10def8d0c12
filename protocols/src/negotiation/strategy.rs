//! How an agent plays, within the rules of whatever protocol is spoken.

use super::{Bargain, Demand, Response};
use crate::random::Random;
use crate::{AgentId, Rate, Time, Value};

/// An agent's choices in a negotiation. Every method has a cooperative default, so a strategy states only where it
/// differs. An answer outside its range is a violation, which ends the run and names the agent and the rule.
pub trait Strategy {
    /// What it tells `partner` that it needs, given the truth. Rates and worths must be finite and not negative.
    fn declare(&mut self, _partner: AgentId, need: Demand) -> Demand {
        need
    }

    /// As [`Self::declare`], for a strategy whose answer depends on the time, or on which of its calls are meant. Those
    /// are the ones `bound_for` one agent: the end of their route where the protocol deals in routes, or else the partner.
    fn declare_for(&mut self, partner: AgentId, _bound_for: AgentId, need: Demand, _now: Time) -> Demand {
        self.declare(partner, need)
    }

    /// The calls a second that it says it can take as a server, given the truth. That must be finite and not negative.
    fn declare_room(&mut self, room: Rate, _now: Time) -> Rate {
        room
    }

    /// The share, from 0 to 1, of a request from `partner` that it agrees to. At 0 it refuses to take part.
    /// Protocols that deal in quotas take anything above 0 for a yes.
    fn willingness(&mut self, _partner: AgentId, _now: Time) -> f64 {
        1.0
    }

    /// The share, from 0 to 1, of its best outcome that it holds out for when a share `progress` of the rounds has
    /// passed. The default [`respond`](Self::respond) plays alternating offers by this alone.
    fn aspiration(&mut self, progress: f64) -> f64 {
        1.0 - progress
    }

    /// Its move in a bargain, given the offers so far. By default it follows Zeuthen under monotonic concession, and
    /// otherwise holds out for its [`aspiration`](Self::aspiration).
    fn respond(&mut self, bargain: &Bargain) -> Response {
        bargain.zeuthen().unwrap_or_else(|| Response::HoldOutFor(self.aspiration(bargain.progress())))
    }

    /// Its answer to a question of the protocol's own, such as a vote. Return `default` for one that it does not know.
    fn answer(&mut self, _question: &Value, default: Value) -> Value {
        default
    }

    /// `partner` has awarded it a `quota` at a `price` a second, when its calls were truly worth `need`.
    fn awarded(&mut self, _partner: AgentId, _need: &Demand, _quota: Rate, _price: f64) {}

    /// Gives it a seeded stream of its own, before it is asked anything. A strategy that needs chance keeps it.
    fn seed(&mut self, _random: Random) {}

    /// Whoever steps the run has passed its agent a decision, which may be of any type.
    fn decide(&mut self, _decision: &dyn std::any::Any) {}

    /// The share, from 0 to 1, of the shedding promised to `partner` that it really does.
    fn compliance(&mut self, _partner: AgentId, _now: Time) -> f64 {
        1.0
    }

    /// `partner` has let it down: an upstream sent more than it should have, or a downstream rejected calls that were
    /// within their deal.
    fn let_down(&mut self, _partner: AgentId, _now: Time) {}

    /// Whether it rejects what the upstream `partner` sends beyond its due, instead of letting everyone suffer.
    fn polices(&mut self, _partner: AgentId, _now: Time) -> bool {
        false
    }
}
