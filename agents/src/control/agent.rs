//! The agent as its control function sees it.

use std::fmt;
use std::sync::Arc;

use callstorm_protocols::overload::{Algorithm, Feedback};
use callstorm_protocols::random::Random;
use callstorm_protocols::{AgentId, Duration, Time};

use super::{ControlMessage, Environment, Topic};
use crate::measure::{HolonEvent, Report};
use crate::monitor::Monitor;

/// The accounts could overflow with larger sums.
const LARGEST_SUM: f64 = 1e18;

/// What is kept for a control function between two calls to it.
#[derive(Debug)]
pub struct ControlState {
    me: AgentId,
    random: Random,
    /// When its timer is due.
    pub wake_at: Time,
    /// How often the agent has recovered from a crash.
    pub restarts: u64,
}

impl ControlState {
    /// The state of an agent that has not started.
    pub fn new(me: AgentId, random: Random) -> Self {
        Self { me, random, wake_at: Time::NEVER, restarts: 0 }
    }
}

/// All that a control function can see and do: its clock, monitor, neighbours, messages, timer and random numbers.
pub struct Agent<'a> {
    state: &'a mut ControlState,
    monitor: &'a Monitor,
    environment: &'a mut dyn Environment,
    /// It is lent to a rule of formation.
    is_forming: bool,
}

impl fmt::Debug for Agent<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Agent").field("state", &self.state).field("monitor", &self.monitor).finish_non_exhaustive()
    }
}

impl<'a> Agent<'a> {
    #[doc(hidden)]
    pub fn new(state: &'a mut ControlState, monitor: &'a Monitor, environment: &'a mut dyn Environment) -> Self {
        Self { state, monitor, environment, is_forming: false }
    }

    /// Who the agent is.
    pub fn id(&self) -> AgentId {
        self.state.me
    }

    /// The virtual time.
    pub fn now(&self) -> Time {
        self.environment.now()
    }

    /// What the agent measures of itself.
    pub fn monitor(&self) -> &'a Monitor {
        self.monitor
    }

    /// The name of any agent.
    pub fn name_of(&self, agent: AgentId) -> &str {
        self.environment.name_of(agent)
    }

    /// The server of this name, if there is one.
    pub fn agent_named(&self, name: &str) -> Option<AgentId> {
        self.environment.agent_named(name)
    }

    /// Whether an agent is a P-CSCF.
    pub fn is_edge(&self, agent: AgentId) -> bool {
        self.environment.is_edge(agent)
    }

    /// The S-CSCFs that could stand in this one's place on a route.
    pub fn peers(&self) -> Vec<AgentId> {
        self.environment.peers()
    }

    /// The link time to another agent and back.
    pub fn round_trip(&self, agent: AgentId) -> Duration {
        self.environment.round_trip(agent)
    }

    /// SIP's T1, after which an unanswered message is sent again.
    pub fn t1(&self) -> Duration {
        self.environment.t1()
    }

    /// The control function's own seeded stream.
    pub fn random(&mut self) -> &mut Random {
        &mut self.state.random
    }

    /// Sends a control message to another agent.
    pub fn send(&mut self, to: AgentId, message: impl ControlMessage) {
        if to != self.id() {
            let topic = if self.is_forming { Topic::Holon } else { Topic::of(&message) };
            self.environment.send_control(to, topic, Arc::new(message));
        }
    }

    /// Asks for [`Controller::wake`](super::Controller::wake) after `span`, in place of any earlier request.
    /// A thousand in a row of under a microsecond end the run with an error.
    pub fn wake_in(&mut self, span: Duration) {
        self.state.wake_at = self.now() + span.max(Duration::from_nanos(1));
    }

    /// Asks to be woken at `time`, in place of any earlier request. [`Time::NEVER`] withdraws the request.
    pub fn wake_at(&mut self, time: Time) {
        self.state.wake_at = time.max(self.now());
    }

    /// Asks to be woken at `time`, unless a sooner request stands. With this, the pieces of one controller can share
    /// its timer: at each wake-up, every piece does what is due and asks again.
    pub fn wake_by(&mut self, time: Time) {
        self.wake_at(time.min(self.state.wake_at));
    }

    /// Whether a wake-up is pending.
    pub fn will_wake(&self) -> bool {
        self.state.wake_at != Time::NEVER
    }

    /// Says what was decided and why, in the log and the viewer. The text is made only if somebody listens.
    pub fn note(&mut self, text: impl FnOnce() -> String) {
        if self.environment.wants_notes() {
            self.environment.note(text());
        }
    }

    /// How often the agent has recovered from a crash. Each time it gets a new controller.
    pub fn restarts(&self) -> u64 {
        self.state.restarts
    }

    /// Says in the Via of every request from now on that the agent takes part in the overload control of RFC 7339.
    pub fn support_overload_control(&mut self, algorithm: Algorithm) {
        self.environment.via().supports = Some(algorithm);
    }

    /// Puts `feedback` into the Via of every response to `upstream` from now on.
    pub fn set_overload_feedback(&mut self, upstream: AgentId, feedback: Feedback) {
        self.environment.via().feedback.insert(upstream, feedback);
    }

    /// Enters a figure of the part's own in the summary, the timeline and the tables of a study.
    pub fn measure(&mut self, name: &str, value: f64) {
        self.report(Report::Measured(name.to_owned(), value));
    }

    /// Pays `partner` a lump sum now. A negative one is collected from it. Both agents' `payments` show it, and the
    /// partner knows of it only if it is told.
    pub fn pay(&mut self, partner: AgentId, amount: f64) {
        self.book(partner, amount, Report::Paid(partner, amount));
    }

    /// Adds to the `utility` of `party` what a deal was worth to it besides money, such as work that it was spared.
    pub fn credit(&mut self, party: AgentId, amount: f64) {
        self.book(party, amount, Report::Credited(party, amount));
    }

    fn book(&mut self, party: AgentId, amount: f64, entry: Report) {
        if !(-LARGEST_SUM..=LARGEST_SUM).contains(&amount) {
            self.fail("its controller paid or credited a sum that is not a number from -1e18 to 1e18");
        } else if party != self.id() && self.round_trip(party) == Duration::ZERO {
            self.fail("its controller paid or credited an agent that it cannot reach");
        } else {
            self.report(entry);
        }
    }

    /// Ends the run with an error that names the agent and the `rule` that was broken.
    pub fn fail(&mut self, rule: &str) {
        self.report(Report::Violation(rule.to_owned()));
    }

    /// Counts a change of the agent's holon among the `regroupings` in the results.
    pub fn record_regrouping(&mut self) {
        self.report(Report::Holon(HolonEvent::Regrouped));
    }

    /// Lists among the `elections` in the results that the agent has taken over the holon with this [id](super::Group::id).
    pub fn record_election(&mut self, holon: (u32, AgentId)) {
        self.report(Report::Holon(HolonEvent::Elected { holon, head: self.id() }));
    }

    /// Lends the agent to a rule of formation, which has its own `timer`.
    pub(crate) fn lend_to_formation(&mut self, timer: &mut Time, act: impl FnOnce(&mut Self)) {
        std::mem::swap(timer, &mut self.state.wake_at);
        self.is_forming = true;
        act(self);
        self.is_forming = false;
        std::mem::swap(timer, &mut self.state.wake_at);
    }

    pub(crate) fn report(&mut self, report: Report) {
        self.environment.report(report);
    }
}
