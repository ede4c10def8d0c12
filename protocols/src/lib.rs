//! Typed messages and pure state machines of Callstorm.
//!
//! Nothing here has a clock, an actor or a file: time is an argument, and a step returns what to do. This crate is
//! a part of `callstorm`; only what that crate re-exports is a supported interface.

pub mod allotment;
pub mod delay_update;
pub mod holon;
pub mod negotiation;
pub mod nlms;
pub mod overload;
pub mod priority;
pub mod quantity;
pub mod random;
pub mod sip;
mod time;
mod value;

pub use quantity::{AgentId, Rate};
pub use time::{Duration, Time};
pub use value::Value;
