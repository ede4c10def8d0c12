//! The scheduler and the agents of Callstorm.
//!
//! A [`Plan`] describes a society and a [`Simulation`] runs it: every agent is an actix actor, and a scheduler actor
//! grants them windows of virtual time. This crate is a part of `callstorm`; only what that crate re-exports is a
//! supported interface.
//!
//! From the top, the layers are `live` and `simulation`, `actors`, `controllers` and the selectors, `control`, `selection` and `traffic`,
//! `monitor` and `measure`, `engine`, `plan` and `network`. Each uses only those below it.

mod actors;
pub mod control;
pub mod controllers;
mod engine;
pub mod live;
pub mod measure;
mod monitor;
pub mod network;
mod plan;
pub mod route_selectors;
pub mod selection;
pub mod selectors;
mod simulation;
pub mod traffic;

pub use actors::{AgentFactory, AgentState, GridFeedback, Handled, Tap, Trace, Traced, fingerprint};
pub use monitor::{Meters, Monitor, Totals};
pub use plan::{
    Action, Arrivals, Class, Course, Flow, FlowCounts, Focus, Loss, Plan, Redial, Registrations, Scripted, Slot,
    Traffic, WorthRange, Worths,
};
pub use simulation::{Factories, Failure, Interrupt, Options, Results, Simulation};
