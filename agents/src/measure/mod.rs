//! What a run measures. Agents write records and never read them back, so measuring cannot steer a run.

mod accounts;
mod flow_log;
mod holon_log;
mod ledger;
mod measures;
mod negotiations;

pub use accounts::{Account, AccountLog, DealItem, RunningSum};
use callstorm_protocols::negotiation::{AuctionRecord, BargainRecord, Conclusion};
use callstorm_protocols::{AgentId, Duration, Time};
pub use flow_log::{CallTally, FlowLog, Phase};
pub use holon_log::HolonLog;
pub use ledger::{Delays, Interval, Ledger, Tally};
pub use measures::{MeasureLog, Readings};
pub use negotiations::{BargainView, Conversations, NegotiationLog};

/// What the ledger needs to know of a session.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Session {
    pub began: Time,
    /// The endpoint where it entered.
    pub source: u32,
    /// The endpoint that it is bound for.
    pub destination: u32,
    pub class: u16,
    /// What it is worth to its sender.
    pub worth: f64,
}

/// How a session ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ending {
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
    Ended(Session, Ending, Duration),
    /// A REGISTER that was sent at this time has ended; with its delay, if it succeeded.
    Registered(Time, Option<Duration>),
    /// At this time, this agent's control function made a report.
    Reported(Time, AgentId, Box<Report>),
}

/// What a control function enters in the measurements.
#[derive(Debug, Clone)]
pub enum Report {
    /// A conversation that it opened has ended.
    Negotiated(Conclusion),
    /// It paid another agent this sum.
    Paid(AgentId, f64),
    /// A deal was worth this much to this agent, besides money.
    Credited(AgentId, f64),
    /// In its deal with this partner, this sum runs in place of the last.
    Running(AgentId, DealItem, RunningSum),
    /// It has crashed.
    Crashed,
    /// A bargain that it took part in has ended.
    Bargained(Box<BargainRecord>),
    /// It has held an auction.
    Auctioned(Box<AuctionRecord>),
    /// This is the price of a call at this server.
    Priced(AgentId, f64),
    /// A figure under a name of its own.
    Measured(String, f64),
    /// It broke this rule, which ends the run.
    Violation(String),
    /// Something happened in its holarchy.
    Holon(HolonEvent),
}

/// Something that happened in a holarchy.
#[derive(Debug, Clone, Copy)]
pub enum HolonEvent {
    /// A head has allotted to the last sources of an overload.
    Settled {
        /// The overloaded server.
        server: AgentId,
        /// When its overload began.
        since: Time,
        /// The level of the head's holon.
        level: u32,
    },
    /// A member took over as head.
    Elected {
        /// The holon's level, and the first in its order of succession.
        holon: (u32, AgentId),
        /// The new head.
        head: AgentId,
    },
    /// A new holarchy was formed.
    Regrouped,
}
