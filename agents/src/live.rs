//! One P-CSCF's control function, monitor and measurements with no simulation around them. Whoever holds it supplies the
//! clock and the calls, so a real proxy can run the same controller as the simulator does.

use std::sync::Arc;

use callstorm_protocols::{AgentId, Duration, Time};

use crate::actors::{AgentFactory, AgentState};
use crate::control::{
    Agent, Arrival, ControlMessage, ControlState, Controller, Environment, Leg, Observation, Topic, Verdict,
    ViaParameters,
};
use crate::measure::{Ending, Interval, Ledger, Record, Report, Session};
use crate::monitor::Monitor;
use crate::network::Role;
use crate::plan::Plan;
use crate::simulation::Results;

struct Surroundings {
    now: Time,
    me: AgentId,
    plan: Arc<Plan>,
    via: ViaParameters,
    /// Control messages, which have nobody to go to.
    unsent: u64,
    reports: Vec<Record>,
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

/// A call that has been admitted.
#[derive(Debug, Clone, Copy)]
pub struct Admitted {
    id: u64,
    session: Session,
}

/// The P-CSCF where a scenario's first calls enter.
pub struct Edge {
    controller: Option<Box<dyn Controller>>,
    state: ControlState,
    monitor: Monitor,
    surroundings: Surroundings,
    /// The endpoints of its calls, and their route as the scenario has it.
    ends: (u32, u32),
    route: Vec<AgentId>,
    ledger: Ledger,
    counts: AgentState,
    baseline: Option<Vec<AgentState>>,
}

impl Edge {
    fn ends(plan: &Plan) -> (u32, u32) {
        let endpoints = &plan.network.endpoints;
        let source = endpoints.iter().position(|endpoint| endpoint.share > 0.0).unwrap_or(0);
        let random = &mut plan.random(endpoints[source].entry, "live");
        (source as u32, endpoints[source].destinations.draw(source as u32, random))
    }

    /// The agent of a plan whose place it takes.
    pub fn agent_of(plan: &Plan) -> AgentId {
        plan.network.endpoints[Self::ends(plan).0 as usize].entry
    }

    /// Starts the controller at time zero. The plan must be one of calls.
    pub fn new(plan: Arc<Plan>, factory: &dyn AgentFactory) -> Self {
        let (me, ends) = (Self::agent_of(&plan), Self::ends(&plan));
        let mut route = plan.network.route(ends.0, ends.1);
        plan.network.grid().into_iter().for_each(|grid| route.insert(2, grid.server(0)));
        let mut edge = Self {
            controller: factory.controller(me),
            state: ControlState::new(me, plan.random(me, "control")),
            monitor: Monitor::new(f64::INFINITY, plan.network.node(me).queue_limit, true),
            ends,
            route,
            ledger: Ledger::new(&plan),
            counts: AgentState::default(),
            baseline: None,
            surroundings: Surroundings {
                now: Time::ZERO,
                me,
                plan,
                via: ViaParameters::default(),
                unsent: 0,
                reports: Vec::new(),
            },
        };
        edge.consult(|controller, agent| controller.start(agent));
        edge
    }

    fn consult<T>(&mut self, act: impl FnOnce(&mut dyn Controller, &mut Agent<'_>) -> T) -> Option<T> {
        let controller = self.controller.as_deref_mut()?;
        let answer = act(controller, &mut Agent::new(&mut self.state, &self.monitor, &mut self.surroundings));
        self.ledger.enter(self.surroundings.reports.drain(..));
        Some(answer)
    }

    /// The time that it was last told.
    pub fn now(&self) -> Time {
        self.surroundings.now
    }

    /// When [`Self::advance`] must next be called.
    pub fn next_due(&self) -> Time {
        self.state.wake_at.min(if self.baseline.is_none() { self.surroundings.plan.warmup } else { Time::NEVER })
    }

    /// Moves the clock on, and wakes the controller if its time has come.
    pub fn advance(&mut self, now: Time) {
        self.surroundings.now = now.max(self.now());
        self.monitor.advance(self.now());
        if self.baseline.is_none() && self.now() >= self.surroundings.plan.warmup {
            self.baseline = Some(self.agents());
        }
        if self.state.wake_at <= self.now() {
            self.state.wake_at = Time::NEVER;
            self.consult(|controller, agent| controller.wake(agent));
        }
    }

    fn server(&self) -> Option<AgentId> {
        self.route[2..].iter().copied().find(|agent| self.surroundings.plan.network.node(*agent).role.decides())
    }

    fn leg(&self) -> Leg {
        let empty = self.surroundings.plan.network.empty_call_time(&self.route);
        Leg { destination: self.route[self.route.len() - 2], empty }
    }

    /// Decides on a new call. It is of the scenario's worthiest class if it `has_priority`, and otherwise of the least worthy.
    /// With no room `to_keep_it`, it is rejected unasked.
    pub fn offer(&mut self, has_priority: bool, to_keep_it: bool) -> Option<Admitted> {
        let (plan, route, legs) = (self.surroundings.plan.clone(), self.route.clone(), [self.leg()]);
        let sign = if has_priority { -1.0 } else { 1.0 };
        let classes = plan.traffic.classes.iter().zip(0..);
        let (class, place) = classes.min_by(|a, b| (sign * a.0.worth).total_cmp(&(sign * b.0.worth)))?;
        let session = Session {
            began: self.now(),
            source: self.ends.0,
            destination: self.ends.1,
            class: place,
            worth: class.worth,
        };
        self.ledger.enter([Record::Offered(session)].into_iter());
        self.monitor.arrive(None, self.server());
        let arrival = Arrival {
            session: self.monitor.totals.arrived,
            class,
            worth: class.worth,
            entry: route[1],
            upstream: None,
            downstream: self.server(),
            ahead: &route[2..],
            legs: &legs,
            supports: None,
            is_registration: false,
            handed_over_by: None,
            call: None,
            caller: None,
        };
        if to_keep_it && self.consult(|controller, agent| controller.admit(&arrival, agent)) != Some(Verdict::Reject) {
            self.counts.invites += 1;
            return Some(Admitted { id: arrival.session, session });
        }
        (self.monitor.totals.rejected, self.counts.refusals) =
            (self.monitor.totals.rejected + 1, self.counts.refusals + 1);
        self.ledger.enter([Record::Ended(session, Ending::Rejected, Duration::ZERO)].into_iter());
        None
    }

    fn observe(&mut self, observation: &Observation<'_>) {
        self.consult(|controller, agent| controller.observe(observation, agent));
    }

    /// The server has first responded to a call, with this status.
    pub fn first_response(&mut self, call: Admitted, status: u16) {
        if let Some(server) = self.server() {
            self.observe(&Observation::FirstResponse { session: call.id, server, refused: status == 503 });
        }
    }

    /// A call has had this final response, or none in time.
    pub fn end(&mut self, Admitted { id, session }: Admitted, status: Option<u16>) {
        let delay = self.now() - session.began;
        let deadline = self.surroundings.plan.traffic.classes[usize::from(session.class)].deadline;
        let outcome = match status {
            Some(200..300) if deadline.is_some_and(|deadline| delay > deadline) => Ending::Late,
            Some(200..300) => Ending::Succeeded,
            Some(500..600) => Ending::Rejected,
            _ => Ending::Failed,
        };
        self.ledger.enter([Record::Ended(session, outcome, delay)].into_iter());
        self.monitor.totals.set_up += u64::from(outcome == Ending::Succeeded);
        let (delay, route) = (matches!(status, Some(200..300)).then_some(delay), self.route.clone());
        if let Some(delay) = delay {
            self.observe(&Observation::RoundTrip { leg: self.leg(), delay });
        }
        self.observe(&Observation::Ended { session: id, delay, ahead: &route[2..] });
    }

    /// Counts a copy of a request that was passed on or answered again.
    pub fn count_retransmission(&mut self) {
        self.counts.retransmissions += 1;
    }

    /// How many control messages the controller has tried to send.
    pub fn unsent_messages(&self) -> u64 {
        self.surroundings.unsent
    }

    /// A state for every agent of the plan. Only its own holds anything.
    pub fn agents(&self) -> Vec<AgentState> {
        let mut states = vec![AgentState::default(); self.surroundings.plan.network.nodes.len()];
        let insight = self.controller.as_ref().map(|controller| controller.insight(self.now())).unwrap_or_default();
        states[self.surroundings.me.index()] =
            AgentState { totals: self.monitor.totals(), insight, ..self.counts.clone() };
        states
    }

    /// The measurements so far.
    pub fn ledger(&self) -> &Ledger {
        &self.ledger
    }

    /// What happened since this was last called.
    pub fn take_interval(&mut self) -> Interval {
        self.ledger.take_interval()
    }

    /// The results so far.
    pub fn results(&self) -> Results {
        let total = self.ledger.total();
        Results {
            measured: self.now() - self.surroundings.plan.warmup,
            fingerprint: 0,
            in_flight: total.offered - total.ended(),
            ledger: self.ledger.clone(),
            agents: self.agents(),
            baseline: self.baseline.clone().unwrap_or_else(|| self.agents()),
        }
    }
}
