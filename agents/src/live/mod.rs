//! One P-CSCF's control function, monitor and measurements with no simulation around them. Whoever holds it supplies the
//! clock and the calls, so a real proxy can run the same controller as the simulator does.

mod guard;
mod surroundings;

use std::sync::Arc;

use callstorm_protocols::{AgentId, Duration, Time};

use self::guard::Guarded;
use self::surroundings::Surroundings;
use crate::actors::{AgentFactory, AgentState};
use crate::control::{Agent, Arrival, ControlState, Controller, Leg, Observation, Verdict};
use crate::measure::{Ending, Interval, Ledger, Record, Session};
use crate::monitor::Monitor;
use crate::plan::{Class, Plan};
use crate::simulation::{Failure, Results};

/// A call that has been admitted.
#[derive(Debug, Clone, Copy)]
pub struct Admitted {
    id: u64,
    session: Session,
}

/// What the server did with an admitted call.
#[derive(Debug, Clone, Copy)]
pub enum Fate {
    /// It carried the call, with this set-up delay.
    Carried(Duration),
    /// It refused the call.
    Refused,
    /// The call timed out.
    TimedOut,
}

/// The P-CSCF where a scenario's first calls enter.
pub struct Edge {
    controller: Guarded,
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

    /// The place among a plan's classes of a call that `has_priority`, or of one that has none. Priority goes to the class of
    /// most worth, and among equals to the one whose rejection costs most. Other calls go to the opposite end.
    pub fn class_of(plan: &Plan, has_priority: bool) -> usize {
        let sign = if has_priority { -1.0 } else { 1.0 };
        let rank = |class: &Class| (sign * class.worth, sign * class.loss.map_or(0.0, |loss| loss.rejected.0));
        let ranks = plan.traffic.classes.iter().map(rank).enumerate();
        ranks.reduce(|best, other| if other.1 < best.1 { other } else { best }).map_or(0, |(place, _)| place)
    }

    /// Starts the controller at time zero. The plan must be one of calls.
    pub fn new(plan: Arc<Plan>, factory: &dyn AgentFactory) -> Self {
        let (me, ends) = (Self::agent_of(&plan), Self::ends(&plan));
        let mut route = plan.network.route(ends.0, ends.1);
        plan.network.grid().into_iter().for_each(|grid| route.insert(2, grid.server(0)));
        let mut edge = Self {
            controller: Guarded::new(factory.controller(me)),
            state: ControlState::new(me, plan.random(me, "control")),
            monitor: Monitor::new(f64::INFINITY, plan.network.node(me).queue_limit, true),
            ends,
            route,
            ledger: Ledger::new(&plan),
            counts: AgentState::default(),
            baseline: None,
            surroundings: Surroundings::new(me, plan),
        };
        edge.consult(|controller, agent| controller.start(agent));
        edge
    }

    fn consult<T>(&mut self, act: impl FnOnce(&mut dyn Controller, &mut Agent<'_>) -> T) -> Option<T> {
        let now = self.now();
        let mut agent = Agent::new(&mut self.state, &self.monitor, &mut self.surroundings);
        let answer = self.controller.call(now, |controller| act(controller, &mut agent));
        self.ledger.enter(self.surroundings.reports.drain(..));
        answer
    }

    /// Why it cannot go on, if its controller has panicked or broken a rule. Its results can still be read.
    pub fn failure(&self) -> Option<Failure> {
        let agent = || self.surroundings.plan.network.node(self.surroundings.me).name.clone();
        let panic = self.controller.panic().map(|(time, message)| Failure::Panicked { agent: agent(), time, message });
        let violation = self.ledger.violation.clone();
        panic.or(violation.map(|(time, _, rule)| Failure::Violation { agent: agent(), time, rule }))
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

    /// Decides on a new call. With no room `to_keep_it`, it is rejected unasked.
    pub fn offer(&mut self, has_priority: bool, to_keep_it: bool) -> Option<Admitted> {
        let (plan, route, legs) = (self.surroundings.plan.clone(), self.route.clone(), [self.leg()]);
        let place = Self::class_of(&plan, has_priority);
        let class = &plan.traffic.classes[place];
        let session = Session {
            began: self.now(),
            source: self.ends.0,
            destination: self.ends.1,
            class: place as _,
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
        self.monitor.totals.rejected += 1;
        self.counts.refusals += 1;
        self.ledger.enter([Record::Ended(session, Ending::Rejected, Duration::ZERO)].into_iter());
        None
    }

    fn observe(&mut self, observation: &Observation<'_>) {
        self.consult(|controller, agent| controller.observe(observation, agent));
    }

    /// Tells the controller that the server has first responded to a call, and whether that was a 503.
    pub fn tell_first_response(&mut self, call: Admitted, refused: bool) {
        if let Some(server) = self.server() {
            self.observe(&Observation::FirstResponse { session: call.id, server, refused });
        }
    }

    /// Tells the controller how long a round trip took.
    pub fn tell_round_trip(&mut self, delay: Duration) {
        self.observe(&Observation::RoundTrip { leg: self.leg(), delay });
    }

    /// Tells the controller that a call has ended, with its `delay` if the server carried it.
    pub fn tell_end(&mut self, call: Admitted, delay: Option<Duration>) {
        let ahead = self.route[2..].to_vec();
        self.observe(&Observation::Ended { session: call.id, delay, ahead: &ahead });
    }

    /// Enters a call in the results.
    pub fn count(&mut self, Admitted { session, .. }: Admitted, fate: Fate) {
        let deadline = self.surroundings.plan.traffic.classes[usize::from(session.class)].deadline;
        let (ending, delay) = match fate {
            Fate::Carried(delay) if deadline.is_some_and(|deadline| delay > deadline) => (Ending::Late, delay),
            Fate::Carried(delay) => (Ending::Succeeded, delay),
            Fate::Refused => (Ending::Rejected, Duration::ZERO),
            Fate::TimedOut => (Ending::Failed, Duration::ZERO),
        };
        self.ledger.enter([Record::Ended(session, ending, delay)].into_iter());
        self.monitor.totals.set_up += u64::from(ending == Ending::Succeeded);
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
    pub fn agents(&mut self) -> Vec<AgentState> {
        let mut states = vec![AgentState::default(); self.surroundings.plan.network.nodes.len()];
        let now = self.now();
        let insight = self.controller.call(now, |controller| controller.insight(now)).unwrap_or_default();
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
    pub fn results(&mut self) -> Results {
        let agents = self.agents();
        let total = self.ledger.total();
        Results {
            measured: self.now() - self.surroundings.plan.warmup,
            fingerprint: 0,
            in_flight: total.offered - total.ended(),
            ledger: self.ledger.clone(),
            baseline: self.baseline.clone().unwrap_or_else(|| agents.clone()),
            agents,
        }
    }
}
