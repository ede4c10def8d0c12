//! An environment for unit tests, in which the test plays the clock, the queue and the neighbours.

use std::sync::Arc;

use callstorm_protocols::random::Random;
use callstorm_protocols::{AgentId, Duration, Rate, Time};

use super::{Agent, Arrival, ControlMessage, ControlState, Controller, Environment, Topic, Verdict, ViaParameters};
use crate::measure::Report;
use crate::monitor::Monitor;
use crate::plan::Class;

const ME: AgentId = AgentId::new(0);
/// As in a scenario that sets none.
const QUEUE_LIMIT: u32 = 110;

#[derive(Debug)]
struct Neighbour {
    name: String,
    round_trip: Duration,
    is_edge: bool,
}

#[derive(Debug, Default)]
struct Surroundings {
    now: Time,
    /// By id; the first is the agent itself.
    agents: Vec<Neighbour>,
    sent: Vec<(AgentId, Arc<dyn ControlMessage>)>,
    via: ViaParameters,
}

impl Environment for Surroundings {
    fn now(&self) -> Time {
        self.now
    }

    fn name_of(&self, agent: AgentId) -> &str {
        self.agents.get(agent.index()).map_or("nobody", |other| &other.name)
    }

    fn agent_named(&self, name: &str) -> Option<AgentId> {
        self.agents.iter().position(|other| other.name == name).map(AgentId::new)
    }

    fn is_edge(&self, agent: AgentId) -> bool {
        self.agents.get(agent.index()).is_some_and(|other| other.is_edge)
    }

    fn peers(&self) -> Vec<AgentId> {
        Vec::new()
    }

    fn round_trip(&self, agent: AgentId) -> Duration {
        self.agents.get(agent.index()).map_or(Duration::ZERO, |other| other.round_trip)
    }

    fn send_control(&mut self, to: AgentId, _: Topic, message: Arc<dyn ControlMessage>) {
        self.sent.push((to, message));
    }

    fn via(&mut self) -> &mut ViaParameters {
        &mut self.via
    }

    fn wants_notes(&self) -> bool {
        false
    }

    fn note(&mut self, _: String) {}

    fn report(&mut self, report: Report) {
        if let Report::Violation(rule) = report {
            panic!("the controller violated the protocol: {rule}");
        }
    }
}

/// Runs one controller with no simulation, for a unit test. The test sets the queue, offers calls, moves the clock
/// and reads what the controller sent. The crate's front page has an example.
#[derive(Debug)]
pub struct TestBench<C> {
    controller: C,
    state: ControlState,
    monitor: Monitor,
    surroundings: Surroundings,
    class: Class,
}

impl<C: Controller> TestBench<C> {
    /// Starts `controller` at an idle S-CSCF that can serve `capacity` calls a second.
    pub fn new(controller: C, capacity: Rate) -> Self {
        let mut bench = Self {
            controller,
            state: ControlState::new(ME, Random::new(1, "test bench", "control")),
            monitor: Monitor::new(capacity, QUEUE_LIMIT, true),
            surroundings: Surroundings::default(),
            class: Class::new("all".to_owned(), 1.0, None, 0, None),
        };
        bench.neighbour("server", Duration::ZERO, false);
        bench.with(|controller, agent| controller.start(agent));
        bench
    }

    /// Adds another agent to the configuration. `is_edge` makes it a P-CSCF.
    pub fn neighbour(&mut self, name: &str, round_trip: Duration, is_edge: bool) -> AgentId {
        self.surroundings.agents.push(Neighbour { name: name.to_owned(), round_trip, is_edge });
        AgentId::new(self.surroundings.agents.len() - 1)
    }

    /// From now on the queue holds this many messages, of which `invites` are INVITEs. The processor is busy while it
    /// holds any, and works at its capacity.
    pub fn set_queue(&mut self, messages: u32, invites: u32) {
        (self.monitor.queue, self.monitor.load) = (messages.max(invites), invites);
    }

    /// Offers a call that comes from `upstream` and goes on to `downstream`. With no upstream it enters the network here.
    pub fn offer(&mut self, upstream: Option<AgentId>, downstream: Option<AgentId>) -> Verdict {
        self.monitor.arrive(upstream, downstream);
        let arrival = Arrival {
            session: self.monitor.totals.arrived,
            class: &self.class,
            worth: self.class.worth,
            entry: upstream.unwrap_or(ME),
            upstream,
            downstream,
            ahead: downstream.as_slice(),
            legs: &[],
            supports: None,
            is_registration: false,
            handed_over_by: None,
            call: None,
            caller: None,
        };
        let agent = &mut Agent::new(&mut self.state, &self.monitor, &mut self.surroundings);
        let verdict = self.controller.admit(&arrival, agent);
        self.monitor.totals.rejected += u64::from(verdict == Verdict::Reject);
        verdict
    }

    /// Moves the clock on, and wakes the controller whenever its timer is due on the way.
    pub fn advance(&mut self, span: Duration) {
        let end = self.surroundings.now + span;
        while self.state.wake_at <= end && self.state.wake_at != Time::NEVER {
            let due = std::mem::replace(&mut self.state.wake_at, Time::NEVER);
            self.set_clock(due);
            self.with(|controller, agent| controller.wake(agent));
        }
        self.set_clock(end);
    }

    fn set_clock(&mut self, now: Time) {
        if self.monitor.queue > 0 {
            let seconds = (now - self.surroundings.now).as_secs_f64();
            self.monitor.totals.work += seconds * self.monitor.capacity() * callstorm_protocols::sip::MESSAGES_PER_CALL;
        }
        self.monitor.advance(now);
        self.surroundings.now = now;
    }

    /// Calls any method of the controller, such as [`Controller::receive`] or [`Controller::insight`].
    pub fn with<T>(&mut self, act: impl FnOnce(&mut C, &mut Agent<'_>) -> T) -> T {
        act(&mut self.controller, &mut Agent::new(&mut self.state, &self.monitor, &mut self.surroundings))
    }

    /// The messages that the controller has sent since this was last called, each with its receiver.
    pub fn take_sent(&mut self) -> Vec<(AgentId, Arc<dyn ControlMessage>)> {
        std::mem::take(&mut self.surroundings.sent)
    }
}
