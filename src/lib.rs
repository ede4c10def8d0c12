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
//! A controller that negotiates, joins a holon, is trained or checks its settings says so in a [`Part`].
//!
//! # Test it with no simulation
//!
//! ```
//! # use callstorm::control::{Agent, Arrival, Controller, Verdict};
//! # struct ShortQueue;
//! # impl Controller for ShortQueue {
//! #     fn admit(&mut self, _: &Arrival, agent: &mut Agent) -> Verdict {
//! #         Verdict::admit_if(agent.monitor().load() < 5)
//! #     }
//! # }
//! let mut bench = callstorm::control::TestBench::new(ShortQueue, 300.0);
//! assert_eq!(bench.offer(None, None), Verdict::Admit);
//! bench.set_queue(20, 5);
//! assert_eq!(bench.offer(None, None), Verdict::Reject);
//! ```
//!
//! # Step a run
//!
//! ```
//! use callstorm::control::Thresholds;
//! use callstorm::{Duration, Event, Lab, Scenario};
//!
//! let mut run = Lab::new().start(&Scenario::from_toml("duration = '6s'\ncontrol.kind = 'oc'")?)?;
//! run.advance(Duration::from_secs(2))?;
//! assert!(run.agents()?.iter().any(|agent| agent.name == "s-cscf-1" && agent.queue > 0));
//! run.inject(&Event::slow("s-cscf-2", 2.0))?;
//! run.decide("s-cscf-1", Thresholds { warning: 5, constraint: 20 })?;
//! let outcome = run.finish()?;
//! assert!(outcome.summary.goodput > 0.0 && outcome.timeline.rows().len() == 6);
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
mod lab;
mod live;
mod render;
mod reproduce;
mod results;
mod run;
mod scenario;
mod society;
pub mod study;
mod viewer;

#[doc(inline)]
pub use callstorm_interface::*;
#[doc(hidden)]
pub use cli::{Console, study_at_console};
pub use error::Error;
#[doc(hidden)]
pub use lab::Workers;
pub use lab::{BuildContext, InvalidSetting, Lab, Needs, NoSettings, Part, ScenarioFacts};
pub use results::Summary;
pub use results::timeline::Timeline;
pub use run::{AgentSnapshot, Event, Outcome, Run};
pub use scenario::Scenario;

/// The parts of a [`Summary`].
pub mod summary {
    pub use crate::results::holarchy::{Election, Holarchy, Holon, Overload};
    pub use crate::results::measures::Measure;
    pub use crate::results::negotiation::{Initiator, Negotiation};
    pub use crate::results::summary::{AgentSummary, ClassSummary, Delay, FlowSummary, Gain, Registrations, Sessions};
    pub use crate::results::welfare::Welfare;
}
