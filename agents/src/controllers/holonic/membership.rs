//! An agent's place in a holarchy, however that was formed.

use std::sync::Arc;

use callstorm_protocols::holon::Holarchy;
use callstorm_protocols::{AgentId, Duration, Time};

use super::formation::SelfOrganised;
use super::planned::Planned;
use crate::control::{Agent, Arrival, ControlMessage, Controller, Insight, Verdict};

#[derive(Debug)]
enum Kind {
    Planned(Planned),
    SelfOrganised(SelfOrganised),
}

/// An agent's membership of a holarchy: it sends heartbeats as a head, and elects a new head when its own falls silent.
///
/// It is a [`Controller`] that admits every call. A controller that holds one passes its calls on to it, and sets its own
/// timer with [`Agent::wake_by`].
#[derive(Debug)]
pub struct Membership(Kind);

impl Membership {
    #[doc(hidden)]
    pub fn new(holarchy: Arc<Holarchy>, heartbeat: Duration) -> Self {
        Self(Kind::Planned(Planned::new(holarchy, heartbeat)))
    }

    /// Has the top head of a planned holarchy consider every `period` whether other groups would suit the traffic better.
    #[must_use]
    pub fn regrouping(mut self, period: Duration) -> Self {
        if let Kind::Planned(planned) = &mut self.0 {
            planned.regroup_every(period);
        }
        self
    }

    /// Sets the plan aside. The agent starts alone, and forms holons of up to `size` parts with its neighbours by messages.
    #[must_use]
    pub fn self_organised(self, size: u32) -> Self {
        match self.0 {
            Kind::Planned(planned) => Self(Kind::SelfOrganised(SelfOrganised::new(size, planned.heartbeat))),
            _ => self,
        }
    }

    /// The head of its innermost holon, as far as it knows. That may be the agent itself.
    pub fn head(&self) -> Option<AgentId> {
        match &self.0 {
            Kind::Planned(planned) => planned.head(),
            Kind::SelfOrganised(formed) => formed.head_at(1),
        }
    }

    /// The level and the head of the holon around the one that it heads at `level`, if it knows them.
    pub(super) fn above(&self, level: u32, me: AgentId) -> Option<(u32, AgentId)> {
        match &self.0 {
            Kind::Planned(planned) => planned.holon_at(level, me).1,
            Kind::SelfOrganised(formed) => Some((level + 1, formed.head_at(level + 1)?)),
        }
    }

    /// Whether `agent` is within the holon that it heads at `level`.
    pub(super) fn is_within(&self, agent: AgentId, level: u32, me: AgentId) -> bool {
        match &self.0 {
            Kind::Planned(planned) => planned.is_inside(agent, planned.holon_at(level, me).0),
            Kind::SelfOrganised(formed) => agent == me || formed.is_within(agent, level),
        }
    }

    pub(super) fn next_due(&self) -> Time {
        match &self.0 {
            Kind::Planned(planned) => planned.next_due(),
            Kind::SelfOrganised(formed) => formed.next_beat,
        }
    }

    fn inner(&mut self) -> &mut dyn Controller {
        match &mut self.0 {
            Kind::Planned(planned) => planned,
            Kind::SelfOrganised(formed) => formed,
        }
    }
}

impl Controller for Membership {
    fn start(&mut self, agent: &mut Agent<'_>) {
        self.inner().start(agent);
    }

    fn admit(&mut self, arrival: &Arrival<'_>, agent: &mut Agent<'_>) -> Verdict {
        self.inner().admit(arrival, agent)
    }

    fn wake(&mut self, agent: &mut Agent<'_>) {
        self.inner().wake(agent);
    }

    fn receive(&mut self, from: AgentId, message: &dyn ControlMessage, agent: &mut Agent<'_>) {
        self.inner().receive(from, message, agent);
    }

    fn insight(&self, now: Time) -> Insight {
        match &self.0 {
            Kind::Planned(planned) => planned.insight(now),
            Kind::SelfOrganised(formed) => formed.insight(now),
        }
    }
}
