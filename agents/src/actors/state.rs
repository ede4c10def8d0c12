//! What an observer may see of an agent.

use callstorm_protocols::Time;
use callstorm_protocols::random::mix;

use crate::control::Insight;
use crate::monitor::Totals;

/// Asks an agent for its state.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Inspect {
    pub now: Time,
    /// Also count the open sessions that began at or after this time.
    pub census: Option<Time>,
}

/// One agent at one instant. Counts run from the start of the run.
#[derive(Debug, Clone, Default)]
pub struct AgentState {
    /// The hash of its events.
    pub history: u64,
    /// How many events it has handled.
    pub events: u64,
    /// SIP messages that it has sent again.
    pub retransmissions: u64,
    /// INVITEs that it has sent, copies and those passed on included.
    pub invites: u64,
    /// 503 responses that it has sent, likewise.
    pub refusals: u64,
    /// Calls that were another try by one of its callers.
    pub redials: u64,
    /// Control messages that it has sent.
    pub control_messages: u64,
    /// Control messages that its actix handlers have received.
    pub handled: Handled,
    /// What its monitor has counted.
    pub totals: Totals,
    /// INVITEs in its queue.
    pub load: u32,
    /// Messages in its queue.
    pub queue: u32,
    /// It has crashed.
    pub down: bool,
    /// What its control function shows.
    pub insight: Insight,
    /// In a census, the open sessions that it holds.
    pub open_sessions: u64,
}

/// How many messages each of an actor's handlers has received.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Handled {
    /// Negotiation messages.
    pub negotiation: u64,
    /// Holon messages.
    pub holon: u64,
    /// Other control messages.
    pub control: u64,
}

/// A hash of every agent's event history.
pub fn fingerprint(agents: &[AgentState]) -> u64 {
    agents.iter().fold(1, |hash, agent| mix(mix(hash, agent.history), agent.events))
}
