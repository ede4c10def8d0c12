//! What a controller can reach when no other agent runs.

use std::sync::Arc;

use callstorm_protocols::{AgentId, Duration, Time};

use crate::control::{ControlMessage, Environment, Topic, ViaParameters};
use crate::measure::{Record, Report};
use crate::network::Role;
use crate::plan::Plan;

pub(super) struct Surroundings {
    pub now: Time,
    pub me: AgentId,
    pub plan: Arc<Plan>,
    via: ViaParameters,
    /// Control messages, which have nobody to go to.
    pub unsent: u64,
    pub reports: Vec<Record>,
}

impl Surroundings {
    pub fn new(me: AgentId, plan: Arc<Plan>) -> Self {
        Self { now: Time::ZERO, me, plan, via: ViaParameters::default(), unsent: 0, reports: Vec::new() }
    }
}

impl Environment for Surroundings {
    fn now(&self) -> Time {
        self.now
    }

    fn name_of(&self, agent: AgentId) -> &str {
        self.plan.network.nodes.get(agent.index()).map_or("nobody", |node| &node.name)
    }

    fn agent_named(&self, name: &str) -> Option<AgentId> {
        self.plan.network.agent_named(name)
    }

    fn is_edge(&self, agent: AgentId) -> bool {
        self.plan.network.nodes.get(agent.index()).is_some_and(|node| node.role == Role::PCscf)
    }

    fn peers(&self) -> Vec<AgentId> {
        Vec::new()
    }

    fn round_trip(&self, agent: AgentId) -> Duration {
        self.plan.network.delay(self.me, agent) * 2
    }

    fn t1(&self) -> Duration {
        self.plan.timers.t1
    }

    fn send_control(&mut self, _: AgentId, _: Topic, _: Arc<dyn ControlMessage>) {
        self.unsent += 1;
    }

    fn via(&mut self) -> &mut ViaParameters {
        &mut self.via
    }

    fn wants_notes(&self) -> bool {
        tracing::enabled!(tracing::Level::DEBUG)
    }

    fn note(&mut self, text: String) {
        tracing::debug!(time = %self.now, agent = %self.name_of(self.me), "{text}");
    }

    fn report(&mut self, report: Report) {
        self.reports.push(Record::Reported(self.now, self.me, Box::new(report)));
    }
}
