//! The part of a run that no agent can see: the script of what will happen, and the measurements of what has.

use std::collections::VecDeque;
use std::sync::Arc;

use callstorm_protocols::{AgentId, Time};

use super::Interrupt;
use super::failure::{Failure, MOST_IN_FLIGHT};
use crate::actors::{Output, Payload, Signalling, Trace};
use crate::control::ControlMessage;
use crate::engine::Supervisor;
use crate::measure::Ledger;
use crate::network::Network;
use crate::plan::{Action, Plan, Scripted};

/// Something that comes to the agents from outside the network.
pub(super) enum Input {
    Action(Action),
    Decision(AgentId, Arc<dyn ControlMessage>),
}

pub(super) struct RunState {
    network: Arc<Network>,
    /// What has yet to happen, in order.
    script: VecDeque<(Time, Input)>,
    pub ledger: Ledger,
    pub traces: Vec<Trace>,
    pub failure: Option<Failure>,
    pub interrupt: Option<Interrupt>,
}

impl RunState {
    /// Actions at one instant happen in the order listed.
    pub fn new(plan: &Plan, script: &[Scripted]) -> Self {
        let mut script: Vec<_> = script.iter().map(|scripted| (scripted.at, Input::Action(scripted.action))).collect();
        script.sort_by_key(|(at, _)| *at);
        let (network, mut ledger) = (plan.network.clone(), Ledger::new(plan));
        script.iter().for_each(|(at, _)| ledger.flows.change_at(*at));
        Self { network, script: script.into(), ledger, traces: Vec::new(), failure: None, interrupt: None }
    }

    /// Adds to the script, after whatever it already has for that time.
    pub fn schedule(&mut self, at: Time, input: Input) {
        if let Input::Action(_) = input {
            self.ledger.flows.change_at(at);
        }
        self.script.insert(self.script.partition_point(|(other, _)| *other <= at), (at, input));
    }

    fn concerned(&self, action: Action) -> Vec<AgentId> {
        match action {
            Action::Crash(agent) | Action::Recover(agent) | Action::Slow(agent, _) => vec![agent],
            Action::Cut(..) | Action::Repair(..) => self.network.agents().collect(),
            Action::Rate(_) | Action::Focus(_) => {
                self.network.endpoints.iter().map(|endpoint| endpoint.users).collect()
            }
        }
    }
}

impl Supervisor<Signalling> for RunState {
    fn next_scripted(&self) -> Time {
        self.script.front().map_or(Time::NEVER, |(at, _)| *at)
    }

    fn announce(&mut self, horizon: Time, deliver: &mut dyn FnMut(Time, AgentId, Payload)) {
        while self.next_scripted() < horizon
            && let Some((at, input)) = self.script.pop_front()
        {
            match input {
                Input::Decision(agent, decision) => deliver(at, agent, Payload::Decision(decision)),
                Input::Action(action) => {
                    self.concerned(action).into_iter().for_each(|agent| deliver(at, agent, Payload::Script(action)));
                }
            }
        }
    }

    #[inline]
    fn collect(&mut self, output: &mut Output) {
        self.ledger.enter(output.records.drain(..));
        self.traces.append(&mut output.traces);
    }

    fn allows_more(&mut self, horizon: Time) -> bool {
        if let Some((time, agent, rule)) = self.ledger.violation.clone() {
            self.failure = Some(Failure::Violation { agent: self.network.node(agent).name.clone(), time, rule });
        } else if self.ledger.open() > MOST_IN_FLIGHT {
            self.failure = Some(Failure::TooManyInFlight(horizon));
        }
        self.failure.is_none()
    }

    fn is_interrupted(&self) -> bool {
        self.interrupt.as_ref().is_some_and(|interrupt| interrupt())
    }
}
