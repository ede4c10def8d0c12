//! Everything that is fixed before a run starts. Agents share it as configuration; it holds nobody's state.

mod course;
mod worth;

use callstorm_protocols::quantity::{Count, Fraction, NonNegative, Period};
use callstorm_protocols::random::{Random, Weights};
use callstorm_protocols::sip::{MESSAGES_PER_CALL, Timers};
use callstorm_protocols::{AgentId, Duration, Rate, Time};
use serde::{Deserialize, Serialize};

pub use self::course::Course;
pub(crate) use self::worth::band;
pub use self::worth::{WorthRange, Worths};
use crate::network::Network;

/// A society. The script of what will happen to it is kept apart, since no agent may know that.
#[derive(Debug, Clone)]
pub struct Plan {
    /// The root of every random stream.
    pub seed: u64,
    /// Who is there, and how they are joined.
    pub network: std::sync::Arc<Network>,
    /// What they are asked to do.
    pub traffic: Traffic,
    /// The SIP timers and transport.
    pub timers: Timers,
    /// Sessions begun earlier are left out of the results.
    pub warmup: Time,
    /// How the calls are counted for working out the optimum, if they are.
    pub flow_counts: Option<FlowCounts>,
}

/// The calls of each flow are counted apart for each phase of a run. A phase ends with each action of the script.
#[derive(Debug, Clone, Copy)]
pub struct FlowCounts {
    /// Where the load changes by itself, a phase also ends after each time of this length.
    pub slice: Option<Duration>,
}

impl Plan {
    /// The stream that `agent` uses for `purpose`.
    pub fn random(&self, agent: AgentId, purpose: &str) -> Random {
        Random::new(self.seed, &self.network.node(agent).name, purpose)
    }

    /// A request's response time in an empty network: its messages follow each other through the two servers at the
    /// pace of the slower. The mean speed of the S-CSCFs is part of a P-CSCF's configuration.
    pub(crate) fn empty_request_time(&self, proxy: AgentId) -> Duration {
        let first = Duration::from_secs_f64(1.0 / self.network.node(proxy).capacity);
        let (second, link) = self.traffic.mean_server;
        first + link + second + first.max(second) * u64::from(self.traffic.messages - 1)
    }
}

/// The kind of session that a network carries.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Flow {
    /// SIP calls.
    #[default]
    Call,
    /// Requests of a fixed number of messages, each served by a P-CSCF and then an S-CSCF.
    Request,
    /// SS7 service sessions: round trips, one after another.
    Service,
}

impl Flow {
    /// The messages that one unit of a server's capacity stands for.
    pub(crate) fn messages_per_unit(self) -> f64 {
        if self == Self::Call { MESSAGES_PER_CALL } else { 1.0 }
    }

    /// As a scenario spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Call => "call",
            Self::Request => "request",
            Self::Service => "service",
        }
    }
}

/// The sessions on offer. Their rate comes from the script, from `courses` or from `slots`.
#[derive(Debug, Clone)]
pub struct Traffic {
    /// Their kind.
    pub flow: Flow,
    /// Their classes; at least one.
    pub classes: Vec<Class>,
    /// What they are worth to their senders.
    pub worths: Worths,
    /// The classes' shares.
    pub mix: Weights,
    /// The mean length of a call.
    pub holding: Duration,
    /// The messages of a request.
    pub messages: u32,
    /// For each endpoint, its part of a trace; empty without one.
    pub slots: Vec<std::sync::Arc<[Slot]>>,
    /// The endpoints that follow a course of their own, and not [`Action::Rate`]. With a trace of its own, one has no steps.
    pub courses: std::collections::BTreeMap<u32, std::sync::Arc<Course>>,
    /// Where the extra sessions of [`Action::Focus`] go.
    pub focus: Option<Focus>,
    /// The mean over the S-CSCFs of a grid of their time per message, and of the delay of their links.
    pub mean_server: (Duration, Duration),
    /// The users who register.
    pub registrations: Option<Registrations>,
    /// The highest total rate, which bounds how much one window may hold.
    pub peak_rate: Rate,
    /// How arrivals at a rate are spaced.
    pub arrivals: Arrivals,
    /// The mean size of a burst.
    pub burst: u32,
    /// A caller hangs up when it has waited this long for an answer.
    pub patience: Option<Duration>,
    /// Whether callers try again.
    pub redial: Option<Redial>,
}

/// How arrivals at a rate are spaced.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Arrivals {
    /// Each independently of the others.
    #[default]
    Poisson,
    /// With equal gaps, as a load generator sends them.
    Even,
    /// In Poisson bursts whose sizes are geometric.
    Bursty,
}

/// The table `traffic.redial`: callers try again after a call is rejected, fails or is given up.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Redial {
    /// The chance that a caller does, each time.
    pub chance: Fraction,
    /// The mean wait before it, which is exponential.
    pub wait: Period,
}

impl Default for Redial {
    fn default() -> Self {
        Self { chance: Fraction(0.8), wait: Period::from_millis(2000) }
    }
}

/// The table `traffic.registrations`.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Registrations {
    /// The users behind each P-CSCF.
    pub users: Count,
    /// The mean time between one user's refreshes.
    pub refresh: Period,
    /// The mean wait after a failure.
    pub retry: Period,
    /// Controllers are asked about each new REGISTER, as about a call, and may reject it.
    pub shed: bool,
    /// What a REGISTER is then worth, against the worth of calls.
    pub worth: NonNegative,
}

impl Default for Registrations {
    fn default() -> Self {
        Self {
            users: Count(1000),
            refresh: Period::from_millis(60_000),
            retry: Period::from_millis(2000),
            shed: false,
            worth: NonNegative(0.5),
        }
    }
}

/// Extra sessions for one destination.
#[derive(Debug, Clone)]
pub struct Focus {
    /// The endpoint that they go to.
    pub destination: u32,
    /// Each endpoint's share of them.
    pub shares: Vec<f64>,
}

/// Exactly `calls` arrivals, at random within a period.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Slot {
    /// When the period starts.
    pub start: Time,
    /// How long it is; zero for a call at a known instant.
    pub length: Duration,
    /// How many calls fall in it.
    pub calls: u64,
}

/// A class of sessions.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Class {
    /// Its name in the scenario.
    pub name: String,
    /// What carrying one is worth, as far as its class tells. See [`Arrival::worth`](crate::control::Arrival::worth).
    pub worth: f64,
    /// T_max: a session that takes longer is late.
    pub deadline: Option<Duration>,
    /// k, the signals of a service session.
    pub signals: u32,
    /// What each outcome costs.
    #[doc(hidden)]
    pub loss: Option<Loss>,
}

impl Class {
    /// What a session costs if it succeeds, if it is rejected and if it is late, where the scenario gives a loss table.
    pub fn losses(&self) -> Option<[f64; 3]> {
        self.loss.map(|loss| [loss.succeeded.0, loss.rejected.0, loss.late.0])
    }

    #[doc(hidden)]
    pub fn new(name: String, worth: f64, deadline: Option<Duration>, signals: u32, loss: Option<Loss>) -> Self {
        Self { name, worth, deadline, signals, loss }
    }
}

/// The loss table of Pettersson and Arvidsson.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Loss {
    /// b12: the session completed in time.
    pub succeeded: NonNegative,
    /// b: the session was annihilated.
    pub rejected: NonNegative,
    /// b22: the session was let in, and was late or failed.
    pub late: NonNegative,
}

/// An action and its time.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Scripted {
    /// When.
    pub at: Time,
    /// What.
    pub action: Action,
}

/// Something that the world does to the agents.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Action {
    /// Poisson arrivals take this rate, over the whole network.
    Rate(Rate),
    /// The extra sessions of the focus take this rate.
    Focus(Rate),
    /// An agent loses its queue and its state, and hears nothing more.
    Crash(AgentId),
    /// It starts afresh.
    Recover(AgentId),
    /// Its work takes this many times as long; 1 restores it.
    Slow(AgentId, f64),
    /// The link between two agents, or between their sites, loses everything.
    Cut(AgentId, AgentId),
    /// It works again.
    Repair(AgentId, AgentId),
}
