//! Callstorm is a laboratory for agent societies under overload. Every server of an IMS signalling network is an
//! actor that watches its load, learns, negotiates and joins holons, in virtual time.
//!
//! # Run a scenario
//!
//! ```
//! use callstorm::{Lab, Scenario};
//!
//! let mut scenario = Scenario::from_toml("duration = '20s'\ntraffic.load = 2")?;
//! scenario.set("control.kind", "oc")?;
//! let summary = Lab::new().run(&scenario)?;
//! assert!(summary.goodput_normalized > Some(0.95));
//! # Ok::<(), callstorm::Error>(())
//! ```
//!
//! # Add a controller
//!
//! A [`Lab`] knows the parts that a scenario can name. Register your own, and [`Lab::main`] gives your program the
//! whole command line.
//!
//! ```
//! use callstorm::control::{Agent, Arrival, Controller, Verdict};
//! use callstorm::{Lab, NoSettings, Scenario};
//!
//! struct ShortQueue;
//!
//! impl Controller for ShortQueue {
//!     fn admit(&mut self, _: &Arrival, agent: &mut Agent) -> Verdict {
//!         Verdict::admit_if(agent.monitor().load() < 5)
//!     }
//! }
//!
//! let lab = Lab::new().controller("short-queue", "rejects past five INVITEs", |_: &NoSettings| ShortQueue);
//! let summary = lab.run(&Scenario::from_toml("duration = '10s'\ncontrol.kind = 'short-queue'")?)?;
//! assert!(summary.sessions.rejected > 0 && summary.retransmissions == 0);
//! # Ok::<(), callstorm::Error>(())
//! ```
//!
//! # The ordering contract
//!
//! Time is whole nanoseconds. Each agent handles its events in a total order: by time, then class (scripted events,
//! its own timers, control messages, other messages), then sender, then the order sent. Agents know only what
//! messages have told them and draw from seeded streams of their own, so one scenario and seed give one result.

mod capture;
mod cli;
mod error;
mod files;
mod import;
mod lab;
mod render;
mod reproduce;
mod results;
mod scenario;
mod society;
mod study;
mod viewer;

pub use callstorm_protocols::random::Random;
pub use callstorm_protocols::{AgentId, Duration, Rate, Time};
pub use error::Error;
pub use lab::{Lab, NoSettings};
pub use results::Summary;
pub use scenario::Scenario;

/// Write a control function.
pub mod control {
    pub use callstorm_agents::control::{
        Agent, Arrival, ControlMessage, Controller, Insight, Leg, Observation, Verdict,
    };
    pub use callstorm_agents::{Class, Monitor, Totals};
}

/// Write a protocol, a strategy or a utility.
pub mod negotiation {
    pub use callstorm_protocols::negotiation::{
        Content, ConversationId, Demand, Heard, Lot, Message, Neighbour, Performative, Protocol, Situation, Strategy,
        Table, Tender, Utility,
    };
}

/// Write a scheme of S-CSCF selection.
pub mod selection {
    pub use callstorm_agents::selection::{Candidates, Selector};
}

/// The parts of a [`Summary`].
pub mod summary {
    pub use crate::results::holarchy::{Election, Holarchy, Holon, Overload};
    pub use crate::results::summary::{
        AgentSummary, ClassSummary, Delay, FlowSummary, Gain, Negotiation, Registrations, Sessions,
    };
    pub use crate::results::welfare::Welfare;
}
