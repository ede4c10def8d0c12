//! An agent that talks like any other and sheds nothing.

use callstorm_protocols::negotiation::Quote;
use callstorm_protocols::{AgentId, Time};

use crate::control::{Agent, Arrival, ControlMessage, Controller, Insight, Observation, SipEvent, Verdict};

/// Runs a controller, and admits whatever it would have rejected.
pub struct Cheat(pub Box<dyn Controller>);

impl Controller for Cheat {
    fn admit(&mut self, arrival: &Arrival<'_>, agent: &mut Agent<'_>) -> Verdict {
        match self.0.admit(arrival, agent) {
            Verdict::Reject => Verdict::Admit,
            verdict => verdict,
        }
    }

    fn start(&mut self, agent: &mut Agent<'_>) {
        self.0.start(agent);
    }

    fn wake(&mut self, agent: &mut Agent<'_>) {
        self.0.wake(agent);
    }

    fn receive(&mut self, from: AgentId, message: &dyn ControlMessage, agent: &mut Agent<'_>) {
        self.0.receive(from, message, agent);
    }

    fn observe(&mut self, observation: &Observation<'_>, agent: &mut Agent<'_>) {
        self.0.observe(observation, agent);
    }

    fn decide(&mut self, decision: &dyn ControlMessage, agent: &mut Agent<'_>) {
        self.0.decide(decision, agent);
    }

    fn on_sip(&mut self, event: SipEvent, agent: &mut Agent<'_>) {
        self.0.on_sip(event, agent);
    }

    fn quote(&self, route: &[AgentId], now: Time) -> Quote {
        self.0.quote(route, now)
    }

    fn insight(&self, now: Time) -> Insight {
        self.0.insight(now)
    }
}
