//! `auto`, our own controller, which has no thresholds and needs no training.
//!
//! Whoever can see a queue that will not clear by itself asks for as many calls as keep that queue short. A server sees its
//! own queue, and posts a price at which its senders' calls just fill it. A sender sees the rest of a route in the delay of
//! its own calls, and limits them itself.

mod buyer;
mod calls;
mod constants;
mod gauge;
mod limit;
mod market;
mod mean;
mod route;
mod server;
#[cfg(test)]
mod tests;
mod trial;

use std::collections::BTreeMap;

use callstorm_protocols::priority::Mix;
use callstorm_protocols::quantity::Fraction;
use callstorm_protocols::{AgentId, Duration, Time};
use serde::{Deserialize, Serialize};

use self::buyer::Buyer;
pub use self::constants::Constants;
use self::market::{Demand, Price};
use self::route::Route;
use self::server::Server;
use crate::control::{Agent, Arrival, ControlMessage, Controller, Insight, Observation, Verdict};

/// SIP gives a call up after this many T1.
const TIMEOUT: u64 = 64;

/// The unit of its times. A longer T1 than SIP's usual one puts copies off, but makes no caller more patient.
fn t1_of(agent: &Agent<'_>) -> Duration {
    agent.t1().min(Duration::from_millis(500))
}

/// The table `control.auto`.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct AutoSettings {
    /// The shortest wait to aim for in an overloaded queue. It aims for more near capacity, and takes no more than 75 ms.
    pub target_wait: Duration,
    /// 0 gives every source the same share of its demand; 1 gives max-min fair rates.
    pub fairness: Fraction,
}

impl Default for AutoSettings {
    fn default() -> Self {
        Self { target_wait: Duration::from_millis(10), fairness: Fraction(0.0) }
    }
}

/// `auto` at one agent.
#[derive(Debug)]
pub struct Auto {
    constants: Constants,
    settings: AutoSettings,
    mix: Mix,
    /// Present once a call has come, unless the agent's capacity is unlimited.
    server: Option<Server>,
    buyer: Buyer,
    routes: Vec<Route>,
    /// The place of each route, by the agents on it.
    places: BTreeMap<Vec<AgentId>, usize>,
    /// The calls under way, with the place of their route and when they were sent.
    sessions: BTreeMap<u64, (usize, Time)>,
}

impl Auto {
    /// An agent that has measured nothing yet.
    pub fn new(settings: AutoSettings) -> Self {
        Self::with_constants(settings, Constants::default())
    }

    #[doc(hidden)]
    pub fn with_constants(settings: AutoSettings, constants: Constants) -> Self {
        let (mix, buyer, routes, places, sessions) = Default::default();
        Self { constants, settings, mix, server: None, buyer, routes, places, sessions }
    }

    /// A longer wait than it can afford is no aim.
    fn target_wait(&self, agent: &Agent<'_>) -> Duration {
        self.settings.target_wait.min(t1_of(agent).mul_f64(self.constants.longest_wait / 2.0))
    }

    fn place_of(&mut self, arrival: &Arrival<'_>, agent: &Agent<'_>) -> usize {
        self.places.get(arrival.ahead).copied().unwrap_or_else(|| {
            let nominal = arrival.legs.first().map_or(Duration::ZERO, |leg| leg.empty);
            self.routes.push(Route::new(self.constants, t1_of(agent), self.target_wait(agent), nominal));
            *self.places.entry(arrival.ahead.to_vec()).or_insert(self.routes.len() - 1)
        })
    }

    fn send(&mut self, session: u64, place: usize, agent: &Agent<'_>) {
        let now = agent.now();
        // Nothing more is heard of a call whose next server crashes after its first response.
        while let Some(oldest) = self.sessions.first_entry().filter(|call| now - call.get().1 > agent.t1() * TIMEOUT) {
            let (lost, (place, _)) = oldest.remove_entry();
            self.routes[place].ended(lost, false, now);
        }
        self.routes[place].sent(session, now);
        self.sessions.insert(session, (place, now));
    }

    fn hear(&mut self, server: AgentId, price: Price, agent: &mut Agent<'_>) {
        match self.buyer.hear(server, price, agent.now()) {
            Some(bids) if server == agent.id() => self.receive(server, &bids, agent),
            Some(bids) => agent.send(server, bids),
            None => {}
        }
    }
}

impl Controller for Auto {
    fn admit(&mut self, arrival: &Arrival<'_>, agent: &mut Agent<'_>) -> Verdict {
        let standing = self.mix.count(arrival.class.worth);
        let enters_here = arrival.upstream.is_none();
        let place = (enters_here && !arrival.is_registration).then(|| self.place_of(arrival, agent));
        if let Some(place) = place
            && !self.routes[place].allows(
                standing,
                self.buyer.known_wait(arrival, agent.now()),
                agent.now(),
                agent.random(),
            )
        {
            return Verdict::Reject;
        }
        // Only now is it a bid, so that no server keeps room for calls that a queue further on holds back.
        if enters_here && !self.buyer.buys(arrival, agent) {
            return Verdict::Reject;
        }
        if agent.monitor().capacity().is_finite() {
            let settings = AutoSettings { target_wait: self.target_wait(agent), ..self.settings };
            let server = self.server.get_or_insert_with(|| Server::new(self.constants, settings, agent));
            if !server.admit(arrival, standing, agent) {
                return Verdict::Reject;
            }
        }
        if let Some(place) = place {
            self.send(arrival.session, place, agent);
        }
        Verdict::Admit
    }

    fn wake(&mut self, agent: &mut Agent<'_>) {
        for (sender, price) in self.server.as_mut().map(|server| server.post(agent)).unwrap_or_default() {
            if sender == agent.id() { self.hear(sender, price, agent) } else { agent.send(sender, price) }
        }
    }

    fn receive(&mut self, from: AgentId, message: &dyn ControlMessage, agent: &mut Agent<'_>) {
        if let Some(price) = message.get::<Price>() {
            self.hear(from, *price, agent);
        } else if let (Some(bids), Some(server)) = (message.get::<Demand>(), &mut self.server) {
            server.hear(from, bids, agent.now());
        }
    }

    fn observe(&mut self, observation: &Observation<'_>, agent: &mut Agent<'_>) {
        match *observation {
            Observation::FirstResponse { session, refused: false, .. } => {
                self.sessions
                    .get(&session)
                    .into_iter()
                    .for_each(|(place, _)| self.routes[*place].responded(session, agent.now()));
            }
            Observation::Ended { session, delay, .. } => {
                if let Some((place, _)) = self.sessions.remove(&session) {
                    self.routes[place].ended(session, delay.is_some(), agent.now());
                }
            }
            _ => {}
        }
    }

    fn insight(&self, now: Time) -> Insight {
        let limits = self.routes.iter().filter(|route| route.is_limited(now)).count();
        let figures = Vec::from_iter(self.server.as_ref().and_then(Server::room).map(|room| ("room", room)));
        Insight { throttles: self.buyer.throttles(now) + limits, figures, ..Default::default() }
    }
}
