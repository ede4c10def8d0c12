//! The agent as its control function sees it.

use std::sync::Arc;

use callstorm_protocols::random::Random;
use callstorm_protocols::{AgentId, Duration, Time};

use super::ControlMessage;
use crate::cscf::Monitor;
use crate::engine::{Payload, Port};
use crate::network::Role;

/// What a control function can see and do: its agent's monitor and stimulator.
#[derive(Debug)]
pub struct Agent<'a> {
    pub(crate) monitor: &'a Monitor,
    pub(crate) port: &'a mut Port,
    pub(crate) random: &'a mut Random,
    pub(crate) wake_at: &'a mut Time,
}

impl<'a> Agent<'a> {
    /// Who the agent is.
    pub fn id(&self) -> AgentId {
        self.port.me
    }

    /// The virtual time.
    pub fn now(&self) -> Time {
        self.port.now
    }

    /// What the agent measures of itself.
    pub fn monitor(&self) -> &'a Monitor {
        self.monitor
    }

    /// The name of any agent.
    pub fn name_of(&self, agent: AgentId) -> &str {
        self.port.network().nodes.get(agent.index()).map_or("nobody", |node| &node.name)
    }

    /// Whether an agent is a P-CSCF.
    pub fn is_edge(&self, agent: AgentId) -> bool {
        self.port.network().nodes.get(agent.index()).is_some_and(|node| node.role == Role::PCscf)
    }

    /// The S-CSCFs that could stand in this one's place on a route.
    pub fn peers(&self) -> Vec<AgentId> {
        self.port.network().peers(self.id())
    }

    /// The link time to another agent and back.
    pub fn round_trip(&self, agent: AgentId) -> Duration {
        self.port.network().delay(self.id(), agent) * 2
    }

    /// The control function's own seeded stream.
    pub fn random(&mut self) -> &mut Random {
        self.random
    }

    /// Sends a control message to another agent.
    pub fn send(&mut self, to: AgentId, message: impl ControlMessage) {
        if to != self.id() {
            self.port.send(to, Payload::Control(Arc::new(message)));
        }
    }

    /// Asks for [`Controller::wake`](super::Controller::wake) after `span`, in place of any earlier request.
    /// A thousand in a row of under a microsecond end the run with an error.
    pub fn wake_in(&mut self, span: Duration) {
        *self.wake_at = self.now() + span.max(Duration::from_nanos(1));
    }

    /// Whether a wake-up is pending.
    pub fn will_wake(&self) -> bool {
        *self.wake_at != Time::NEVER
    }

    /// Says what was decided and why, in the log and the viewer. The text is made only if somebody listens.
    pub fn note(&mut self, text: impl FnOnce() -> String) {
        self.port.note(text);
    }
}
