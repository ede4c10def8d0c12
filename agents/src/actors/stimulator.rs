//! The stimulator: it puts each question to the control function and carries the answer out.

use std::rc::Rc;

use callstorm_protocols::negotiation::Quote;
use callstorm_protocols::{AgentId, Duration, Time};

use crate::actors::{AgentFactory, Port};
use crate::control::{
    Agent, Arrival, ControlMessage, ControlState, Controller, Environment, Insight, Observation, Verdict,
};
use crate::measure::Report;
use crate::monitor::Monitor;
use crate::plan::Plan;

/// A control function that wakes itself at once this many times in a row would keep time from passing.
const MOST_HASTY_WAKES: u32 = 1000;
const HASTY: Duration = Duration::from_nanos(1000);

pub(crate) struct Stimulator {
    controller: Option<Box<dyn Controller>>,
    state: ControlState,
    hasty_wakes: u32,
    factory: Rc<dyn AgentFactory>,
}

impl Stimulator {
    pub fn new(plan: &Plan, me: AgentId, factory: Rc<dyn AgentFactory>) -> Self {
        let controller = factory.controller(me);
        Self { controller, state: ControlState::new(me, plan.random(me, "control")), hasty_wakes: 0, factory }
    }

    #[inline]
    pub fn has_controller(&self) -> bool {
        self.controller.is_some()
    }

    #[inline]
    pub fn wake_at(&self) -> Time {
        self.state.wake_at
    }

    /// Lets the control function act, if there is one.
    #[inline]
    pub fn consult<T>(
        &mut self,
        monitor: &Monitor,
        port: &mut Port,
        act: impl FnOnce(&mut dyn Controller, &mut Agent<'_>) -> T,
    ) -> Option<T> {
        let controller = self.controller.as_deref_mut()?;
        Some(act(controller, &mut Agent::new(&mut self.state, monitor, port)))
    }

    pub fn start(&mut self, monitor: &Monitor, port: &mut Port) {
        self.consult(monitor, port, |controller, agent| controller.start(agent));
    }

    pub fn factory(&self) -> &dyn AgentFactory {
        &*self.factory
    }

    /// The agent has crashed.
    pub fn stop(&mut self, port: &mut Port) {
        (self.controller, self.state.wake_at, port.via) = (None, Time::NEVER, Default::default());
    }

    /// It starts again, with a control function that knows nothing.
    pub fn restart(&mut self, monitor: &Monitor, port: &mut Port) {
        self.state.restarts += 1;
        self.controller = self.factory.controller(port.me);
        self.start(monitor, port);
    }

    pub fn receive(&mut self, from: AgentId, message: &dyn ControlMessage, monitor: &Monitor, port: &mut Port) {
        self.consult(monitor, port, |controller, agent| controller.receive(from, message, agent));
    }

    pub fn decide(&mut self, decision: &dyn ControlMessage, monitor: &Monitor, port: &mut Port) {
        self.consult(monitor, port, |controller, agent| controller.decide(decision, agent));
    }

    #[inline]
    pub fn observe(&mut self, observation: &Observation<'_>, monitor: &Monitor, port: &mut Port) {
        self.consult(monitor, port, |controller, agent| controller.observe(observation, agent));
    }

    pub fn wake(&mut self, monitor: &Monitor, port: &mut Port) {
        self.state.wake_at = Time::NEVER;
        self.consult(monitor, port, |controller, agent| controller.wake(agent));
        self.hasty_wakes = if self.state.wake_at < port.now + HASTY { self.hasty_wakes + 1 } else { 0 };
        if self.hasty_wakes >= MOST_HASTY_WAKES {
            self.state.wake_at = Time::NEVER;
            let rule = "it keeps calling wake_in with under a microsecond; is a period zero?";
            port.report(Report::Violation(rule.to_owned()));
        }
    }

    /// Decides on a new session.
    pub fn admit(&mut self, arrival: &Arrival<'_>, monitor: &mut Monitor, port: &mut Port) -> Verdict {
        let is_call = port.plan.traffic.flow == crate::plan::Flow::Call;
        monitor.arrive(arrival.upstream.filter(|_| is_call), arrival.downstream);
        let verdict = self.consult(monitor, port, |controller, agent| controller.admit(arrival, agent));
        monitor.totals.rejected += u64::from(verdict == Some(Verdict::Reject));
        verdict.unwrap_or(Verdict::Admit)
    }

    pub fn quote(&self, route: &[AgentId], now: Time) -> Quote {
        self.controller.as_ref().map(|controller| controller.quote(route, now)).unwrap_or_default()
    }

    pub fn insight(&self, now: Time) -> Insight {
        self.controller.as_ref().map(|controller| controller.insight(now)).unwrap_or_default()
    }
}
