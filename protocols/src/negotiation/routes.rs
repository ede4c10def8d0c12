//! What a protocol for a whole network can see and do at a sender: its calls by their route, and tolls and limits on them.

use std::sync::Arc;

use super::route_book::{self, RouteLimit};
use super::{Demand, Effect, Table};
use crate::{AgentId, Rate, Time};

/// The servers that a call passes, in order, beginning with its sender.
pub type Route = Arc<[AgentId]>;

/// A sender's own calls on one route.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct RouteDemand {
    /// The route. Those that end at the same server are alternatives to each other.
    pub route: Route,
    /// The calls of the last two seconds that were bound for it, before any shedding, valued by the sender's utility.
    pub calls: Demand,
}

/// The terms on which an agent may use a route, as a scheme of selection is told them.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Quote {
    /// What it would pay for a call.
    pub price: f64,
    /// The calls a second that it may send, if there is a limit.
    pub quota: Option<Rate>,
}

impl Table {
    /// A call is nearly worth a price if the price is within this share of its value. Such calls are sent in part, so that
    /// demand does not jump as a price passes the worth of a whole flow.
    pub const NEARLY: f64 = route_book::NEARLY;

    fn keep_routes(&mut self) {
        self.routes.since.get_or_insert(self.situation.now);
    }

    /// The agent's own calls on each route that it has used or could have. This is private, and [`Self::declare`] says what
    /// its strategy would tell of it. The agent begins to count when this is first called.
    pub fn calls_by_route(&mut self) -> Vec<RouteDemand> {
        self.keep_routes();
        let mut demands = self.routes.demands(&*self.utility, self.situation.now);
        let is_valid = demands.iter().all(|(_, calls)| calls.is_valid());
        self.require(is_valid, "its utility must be finite, also when it carries nothing");
        demands.retain(|_| is_valid);
        demands.into_iter().map(|(route, calls)| RouteDemand { route, calls }).collect()
    }

    /// Until `until`, pays `server` this `price` for each of the agent's own calls that passes it and is set up in time.
    ///
    /// The agent sends no call that is worth less to it than the tolls on its route, so an infinite price closes a server.
    /// Where no limit stands, it sends ever fewer of the calls that are [nearly](Self::NEARLY) worth the tolls as those rise.
    pub fn pay_toll(&mut self, server: AgentId, price: f64, until: Time) {
        self.keep_routes();
        self.require(price >= 0.0, "its protocol gave a toll that is negative or not a number");
        let rule = "its protocol gave a toll that is finite and above 1e18";
        let price = if price.is_finite() { self.checked_sum(price, rule) } else { price };
        if price >= 0.0 {
            self.note_obligation(price > 0.0, until);
            self.routes.set_toll(server, price, until);
        }
    }

    /// The toll that stands for `server`.
    pub fn toll(&self, server: AgentId) -> f64 {
        self.routes.toll(server, self.now())
    }

    /// Until `until`, sends on `route` no call that is worth less than `least` to the agent. Those that are
    /// [nearly](Self::NEARLY) worth that fill what the worthier ones leave of `rate`, evenly spaced.
    pub fn limit_route(&mut self, route: &[AgentId], rate: Rate, least: f64, until: Time) {
        self.keep_routes();
        let is_sound = rate >= 0.0 && least >= 0.0;
        self.require(is_sound, "its protocol gave a rate or a worth that is negative or not a number");
        if is_sound {
            self.note_obligation(rate.is_finite() || least > 0.0, until);
            self.routes.set_limit(route, RouteLimit { rate, least, until });
        }
    }

    /// Enters the price of a call at `server` in the results, which give the mean. So record it at even intervals.
    pub fn record_price(&mut self, server: AgentId, price: f64) {
        self.require(price.is_finite(), "its protocol recorded a price that is not finite");
        self.effects.push(Effect::Priced { server, price });
    }
}
