//! Holons: nested groups of servers, each with a head, after Khazaei's HOC and WHOC.

mod election;
mod holarchy;

use std::fmt;
use std::sync::Arc;

pub use election::Leadership;
pub use holarchy::{Exchange, Holarchy, Holon};

use crate::{AgentId, Duration, Rate, Time};

/// An overloaded server's case, as it goes up the holarchy.
#[derive(Debug, Clone, PartialEq)]
pub struct Overload {
    /// The server.
    pub server: AgentId,
    /// When its overload began.
    pub since: Time,
    /// The calls a second that it has left to give.
    pub room: Rate,
    /// The sources that have no allotment yet, with their demands.
    pub demands: Vec<(AgentId, Rate)>,
    /// The time between two allotments to one source.
    pub interval: Duration,
}

/// What the members of a holon say to each other. Allotments are [`crate::allotment::Allot`].
#[derive(Debug, Clone)]
pub enum GroupMessage {
    /// Member to head: I am here, and this is the load that I exchange. Between heads, the same for a whole holon.
    Join(Vec<Exchange>),
    /// Member to its former head.
    Leave,
    /// A member claims the headship of a holon, for a new term.
    Elect(Claim),
    /// The head is alive.
    Heartbeat(Claim),
    /// The top head has formed a new holarchy.
    Regroup(Arc<Holarchy>),
    /// Member to head: I am overloaded.
    Report(Overload),
    /// Head to the head of the holon at this level: some sources lie outside mine.
    Escalate(u32, Overload),
}

/// "I am the head."
#[derive(Debug, Clone)]
pub struct Claim {
    /// The holarchy that the sender believes in, by which a member that missed a regrouping catches up.
    pub holarchy: Arc<Holarchy>,
    /// The holon's place in it.
    pub holon: usize,
    /// Rises with each election.
    pub term: u64,
}

impl fmt::Display for GroupMessage {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let level = |claim: &Claim| claim.holarchy.holons[claim.holon].level;
        match self {
            Self::Join(_) => out.write_str("join"),
            Self::Leave => out.write_str("leave"),
            Self::Elect(claim) => write!(out, "elect me (level {}, term {})", level(claim), claim.term),
            Self::Heartbeat(claim) => write!(out, "heartbeat (level {})", level(claim)),
            Self::Regroup(holarchy) => write!(out, "regroup (epoch {})", holarchy.epoch.0),
            Self::Report(case) => write!(out, "report: room for {:.0} calls/s", case.room),
            Self::Escalate(level, case) => write!(out, "escalate to level {level}: {} source(s)", case.demands.len()),
        }
    }
}
