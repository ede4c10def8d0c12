//! The surroundings of a control function.

use std::sync::Arc;

use callstorm_protocols::overload::{Algorithm, Feedback};
use callstorm_protocols::{AgentId, Duration, Time};
use rustc_hash::FxHashMap;

use super::{ControlMessage, Topic};
use crate::measure::Report;

/// What an agent writes into the Via of what it sends.
#[derive(Debug, Default)]
pub struct ViaParameters {
    /// For requests.
    pub supports: Option<Algorithm>,
    /// For responses, by the stateful server that they go to.
    pub feedback: FxHashMap<AgentId, Feedback>,
}

/// All that a control function can reach beyond its own monitor, timer and random numbers: the clock, the
/// configuration and the links. The simulator is one implementation, and [`TestBench`](super::TestBench) is another.
/// Controllers use it through [`Agent`](super::Agent).
pub trait Environment {
    /// The time.
    fn now(&self) -> Time;

    /// The name of any agent.
    fn name_of(&self, agent: AgentId) -> &str;

    /// The server of this name.
    fn agent_named(&self, name: &str) -> Option<AgentId>;

    /// Whether an agent is a P-CSCF.
    fn is_edge(&self, agent: AgentId) -> bool;

    /// The S-CSCFs that could stand in this one's place on a route.
    fn peers(&self) -> Vec<AgentId>;

    /// The link time to another agent and back.
    fn round_trip(&self, agent: AgentId) -> Duration;

    /// SIP's T1, after which an unanswered message is sent again.
    fn t1(&self) -> Duration {
        callstorm_protocols::sip::Timers::T1
    }

    /// Sends a control message to another agent.
    fn send_control(&mut self, to: AgentId, topic: Topic, message: Arc<dyn ControlMessage>);

    /// The overload parameters of the SIP messages that the agent sends.
    fn via(&mut self) -> &mut ViaParameters;

    /// Whether anybody reads notes.
    fn wants_notes(&self) -> bool;

    /// Takes a note on what was decided and why.
    fn note(&mut self, text: String);

    /// Enters something in the measurements.
    fn report(&mut self, report: Report);
}
