//! Holons: nested groups of servers, each with a head, after Khazaei's HOC and WHOC.

mod plan;

use std::fmt;

pub use plan::{Exchange, HolonPlan, PlannedHolon};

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

/// How an overload goes up the holarchy. What comes back is an [`Allot`](crate::allotment::Allot).
#[derive(Debug, Clone)]
pub enum OverloadMessage {
    /// Member to head: I am overloaded.
    Report(Overload),
    /// Head to the head of the holon at this level: some sources lie outside mine.
    Escalate(u32, Overload),
}

impl fmt::Display for OverloadMessage {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Report(case) => write!(out, "report: room for {:.0} calls/s", case.room),
            Self::Escalate(level, case) => write!(out, "escalate to level {level}: {} source(s)", case.demands.len()),
        }
    }
}
