//! Virtual time.
//!
//! Each agent handles its events in one total order: by time; then the script, its own timers, control messages
//! and other messages; then by sender; then in the order sent. No message crosses a link faster than the link's
//! delay, so the scheduler can grant an agent a whole window of time at once, and the width of the windows changes
//! nothing but the speed.

mod calendar;
mod envelope;
mod host;
mod port;
mod scheduler;
mod simulation;
mod timer_queue;

pub(crate) use envelope::Payload;
pub use envelope::{Tap, Trace, Traced};
pub(crate) use host::{Behaviour, Inspect};
pub(crate) use port::Port;
pub use scheduler::Failure;
pub use simulation::{AgentFactory, GridFeedback, Options, Simulation};
pub(crate) use timer_queue::TimerQueue;
