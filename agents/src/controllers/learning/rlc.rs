//! `rlc`: a negotiator whose thresholds a learner sets.

use callstorm_protocols::negotiation::Quote;
use callstorm_protocols::{AgentId, Time};

use super::Learner;
use crate::control::{Agent, Arrival, ControlMessage, Controller, Insight, Observation, Verdict};
use crate::controllers::Negotiator;

/// Khazaei's reinforcement-learning load controller at one agent.
pub struct Rlc {
    learner: Learner,
    negotiator: Negotiator,
}

impl Rlc {
    /// The learner sets the negotiator's thresholds from the start.
    pub fn new(learner: Learner, negotiator: Negotiator) -> Self {
        Self { learner, negotiator }
    }
}

impl Controller for Rlc {
    fn start(&mut self, agent: &mut Agent<'_>) {
        self.learner.start(agent.random());
        self.negotiator.set_thresholds(self.learner.thresholds());
        self.negotiator.start(agent);
    }

    fn admit(&mut self, arrival: &Arrival<'_>, agent: &mut Agent<'_>) -> Verdict {
        self.learner.count(agent);
        agent.wake_by(self.learner.step_ends());
        self.negotiator.admit(arrival, agent)
    }

    fn wake(&mut self, agent: &mut Agent<'_>) {
        if self.learner.step_ends() <= agent.now() {
            self.learner.end_step(agent);
            self.negotiator.set_thresholds(self.learner.thresholds());
        }
        agent.wake_by(self.learner.step_ends());
        self.negotiator.wake(agent);
    }

    fn receive(&mut self, from: AgentId, message: &dyn ControlMessage, agent: &mut Agent<'_>) {
        self.negotiator.receive(from, message, agent);
    }

    fn observe(&mut self, observation: &Observation<'_>, agent: &mut Agent<'_>) {
        self.negotiator.observe(observation, agent);
    }

    fn quote(&self, route: &[AgentId], now: Time) -> Quote {
        self.negotiator.quote(route, now)
    }

    fn insight(&self, now: Time) -> Insight {
        let mut insight = self.negotiator.insight(now);
        self.learner.show(&mut insight);
        insight
    }
}
