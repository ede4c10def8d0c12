//! The scheduler and the agents of Callstorm.
//!
//! A [`Plan`] describes a society and a [`Simulation`] runs it: every agent is an actix actor, and a scheduler actor
//! grants them windows of virtual time. This crate is a part of `callstorm`; only what that crate re-exports is a
//! supported interface.

pub mod control;
mod cscf;
mod engine;
pub mod measure;
pub mod network;
mod plan;
pub mod selection;
mod signalling_point;
mod source;
mod users;

pub use cscf::{Monitor, Totals};
pub use engine::{AgentFactory, Failure, GridFeedback, Options, Simulation, Tap, Trace, Traced};
pub use plan::{Action, Class, Flow, Focus, Loss, Plan, Registrations, Scripted, Slot, Traffic};
