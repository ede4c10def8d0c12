//! What a run measures. Agents write records and never read them back, so measuring cannot steer a run.

mod holon_log;
mod ledger;

use callstorm_protocols::negotiation::Conclusion;
use callstorm_protocols::random::mix;
use callstorm_protocols::{AgentId, Duration, Time};
pub use holon_log::HolonLog;
pub use ledger::{Delays, Interval, Ledger, Negotiations, Tally};

use crate::control::Insight;
use crate::cscf::Totals;

/// What the ledger needs to know of a session.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Session {
    pub began: Time,
    /// The endpoint where it entered.
    pub source: u32,
    /// The endpoint that it is bound for.
    pub destination: u32,
    pub class: u16,
}

/// How a session ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outcome {
    /// Completed within its deadline.
    Succeeded,
    /// Completed after it.
    Late,
    /// Refused by a server.
    Rejected,
    /// Timed out or lost.
    Failed,
}

#[derive(Debug, Clone)]
pub(crate) enum Record {
    Offered(Session),
    Ended(Session, Outcome, Duration),
    Negotiated(Box<Conclusion>),
    /// A REGISTER that was sent at this time has ended; with its delay, if it succeeded.
    Registered(Time, Option<Duration>),
    Holon(Time, Box<HolonEvent>),
    /// At this time, one agent paid another this many millionths.
    Paid(Time, AgentId, AgentId, i64),
    Violation(Time, AgentId, &'static str),
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum HolonEvent {
    /// A head has allotted to the last sources of the overload that began at `since`.
    Settled {
        server: AgentId,
        since: Time,
        level: u32,
    },
    Elected {
        holon: (u32, AgentId),
        head: AgentId,
    },
    Regrouped,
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
    /// Control messages that it has sent.
    pub control_messages: u64,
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

/// A hash of every agent's event history.
pub fn fingerprint(agents: &[AgentState]) -> u64 {
    agents.iter().fold(1, |hash, agent| mix(mix(hash, agent.history), agent.events))
}

/// Everything measured so far.
#[derive(Debug, Clone)]
pub struct Results {
    /// The time since the warm-up.
    pub measured: Duration,
    /// A hash of every agent's event history.
    pub fingerprint: u64,
    /// Sessions begun after the warm-up that are still open, counted where they are and not by subtraction.
    pub in_flight: u64,
    /// The sessions.
    pub ledger: Ledger,
    /// The agents now.
    pub agents: Vec<AgentState>,
    /// The agents at the end of the warm-up.
    pub baseline: Vec<AgentState>,
}
