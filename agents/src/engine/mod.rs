//! Virtual time.
//!
//! Each agent handles its events in one total order: by time; then the script, its own timers, control messages
//! and other messages; then by sender; then in the order sent. No message crosses a link faster than the link's
//! delay, so the scheduler can grant an agent a whole window of time at once, and the width of the windows changes
//! nothing but the speed. Nor does the number of threads that the agents are spread over.
//!
//! The engine knows nothing of what is simulated. A [`Model`] names the types that it passes around, a [`Process`] is
//! one agent, and a [`Supervisor`] holds the script and the measurements.

mod calendar;
mod host;
mod mailbox;
mod rendezvous;
mod runtime;
mod scheduler;
mod shard;
mod timed;
mod timers;
mod workers;

use actix::Addr;
use callstorm_protocols::{AgentId, Time};
pub(crate) use host::Host;
pub(crate) use mailbox::Outbox;
pub(crate) use runtime::Engine;
pub(crate) use shard::{Placement, Shard};
pub(crate) use timed::{Slot, Timed};

/// The text that a panic was raised with.
pub(crate) fn panic_message(panic: &(dyn std::any::Any + Send)) -> String {
    let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
    text.unwrap_or("no message").to_owned()
}

/// The types of one kind of simulation.
pub(crate) trait Model: Sized + 'static {
    /// What a message carries.
    type Payload: Content;
    /// What an agent records during a window.
    type Output: Default + Send + Unpin;
    /// What an observer asks of an agent.
    type Query: Copy + Send;
    /// What the agent answers.
    type State: Send;
}

/// What the engine needs to know of a message.
pub(crate) trait Content: Send + Unpin {
    /// The message that every agent gets at time zero.
    const START: Self;

    /// Its place among the events of one instant, from 0 to 3. The agent's own timers come between 0 and 1.
    fn class(&self) -> u32;

    /// Whether it reaches its receiver through the actix mailbox. The others are handed over with the window.
    fn is_for_mailbox(&self) -> bool;

    /// What the fingerprint keeps of it. The rest shows in the events that it causes.
    fn digest(&self) -> u64;
}

/// One agent, as the engine drives it.
pub(crate) trait Process<M: Model>: Sized + Unpin + 'static {
    /// Sends the agent's actor a message that [is for its mailbox](Content::is_for_mailbox), as an actix message of the right type.
    fn post(address: &Addr<Host<M, Self>>, from: AgentId, payload: M::Payload);

    /// Where it keeps the outbox that it is lent for a window.
    fn outbox(&mut self) -> &mut Box<Outbox<M>>;

    /// When its next timer is due.
    fn next_due(&self) -> Time;

    /// Handles one thing that is due. Returns false for a timer that had been overtaken, which is no event.
    fn on_due(&mut self, now: Time) -> bool;

    fn on_message(&mut self, now: Time, from: AgentId, payload: M::Payload);

    /// Answers an observer, which cannot change the agent.
    fn describe(&self, query: M::Query, history: History) -> M::State;
}

/// The part of a run that lies outside the agents. The caller holds it between two advances.
pub(crate) trait Supervisor<M: Model>: Send + 'static {
    /// When the next scripted event is due.
    fn next_scripted(&self) -> Time;

    /// Gives each scripted event that is due before `horizon` to every agent that it concerns.
    fn announce(&mut self, horizon: Time, deliver: &mut dyn FnMut(Time, AgentId, M::Payload));

    /// Takes what the agents of a thread have recorded in a round, and leaves their output empty.
    fn collect(&mut self, output: &mut M::Output);

    /// Whether the run may go on. It is asked when every agent has reached `horizon`.
    fn allows_more(&mut self, horizon: Time) -> bool;

    /// Whether the user wants the run stopped at once. It is asked many times a second of the wall clock.
    fn is_interrupted(&self) -> bool;
}

/// The events that an agent has handled.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct History {
    pub hash: u64,
    pub events: u64,
}

/// Why the engine could not go on.
#[derive(Debug)]
pub(crate) enum EngineError {
    Panicked {
        agent: AgentId,
        time: Time,
        message: String,
    },
    /// This agent sent a message that its receiver had already lived past.
    IntoThePast(AgentId),
    Interrupted,
    /// An actor has gone.
    Stopped,
}

impl EngineError {
    /// The agent at fault, if one is.
    fn agent(&self) -> Option<AgentId> {
        match self {
            Self::Panicked { agent, .. } | Self::IntoThePast(agent) => Some(*agent),
            Self::Interrupted | Self::Stopped => None,
        }
    }
}
