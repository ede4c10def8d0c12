//! The agents that the engine runs: the CSCF, the user agents and the SS7 signalling point.

mod cscf;
mod factory;
mod handlers;
mod own_source;
mod payload;
mod port;
mod signalling_point;
mod source;
mod state;
mod stimulator;
mod tcp;
mod trace;
mod users;

use actix::Addr;
use callstorm_protocols::{AgentId, Time};
pub(crate) use cscf::Cscf;
pub use factory::{AgentFactory, GridFeedback};
pub(crate) use payload::Payload;
pub(crate) use port::Port;
pub(crate) use signalling_point::SignallingPoint;
pub(crate) use state::Inspect;
pub use state::{AgentState, Handled, fingerprint};
pub use trace::{Tap, Trace, Traced};
pub(crate) use users::Users;

use crate::control::ControlMessage;
use crate::engine::{History, Model, Outbox, Process};
use crate::measure::Record;
use crate::plan::Action;

/// What the engine simulates here.
pub(crate) struct Signalling;

impl Model for Signalling {
    type Payload = Payload;
    type Output = Output;
    type Query = Inspect;
    type State = AgentState;
}

/// What an agent has recorded during a window.
#[derive(Default)]
pub(crate) struct Output {
    pub records: Vec<Record>,
    pub traces: Vec<Trace>,
}

/// What makes one kind of agent. The methods are those of [`Process`], with a port to act through.
pub(crate) trait Behaviour: Unpin + 'static {
    /// When its next timer, service completion or arrival is due.
    fn next_due(&self) -> Time;

    fn on_due(&mut self, port: &mut Port) -> bool;

    fn on_message(&mut self, from: AgentId, payload: Payload, port: &mut Port);

    /// A control message has come through its actix mailbox.
    fn on_control(&mut self, _from: AgentId, _message: &dyn ControlMessage, _port: &mut Port) {}

    fn describe(&self, inspect: &Inspect, state: &mut AgentState);
}

/// An agent with its port.
pub(crate) struct Connected<B>(pub B, pub Port);

impl<B: Behaviour> Connected<B> {
    fn on_control(&mut self, now: Time, from: AgentId, message: &dyn ControlMessage) {
        let Self(behaviour, port) = self;
        port.now = now;
        if tracing::enabled!(tracing::Level::TRACE) {
            port.log(from, &format_args!("Control({message})"));
        }
        behaviour.on_control(from, message, port);
    }
}

impl<B: Behaviour> Process<Signalling> for Connected<B> {
    fn post(address: &Addr<handlers::AgentActor<B>>, from: AgentId, payload: Payload) {
        handlers::post(address, from, payload);
    }

    #[inline]
    fn outbox(&mut self) -> &mut Box<Outbox<Signalling>> {
        &mut self.1.outbox
    }

    #[inline]
    fn next_due(&self) -> Time {
        self.0.next_due()
    }

    #[inline]
    fn on_due(&mut self, now: Time) -> bool {
        self.1.now = now;
        self.0.on_due(&mut self.1)
    }

    #[inline]
    fn on_message(&mut self, now: Time, from: AgentId, payload: Payload) {
        let Self(behaviour, port) = self;
        port.now = now;
        if tracing::enabled!(tracing::Level::TRACE) {
            port.log(from, &payload);
        }
        match payload {
            Payload::Script(Action::Cut(a, b)) => port.cut(a, b),
            Payload::Script(Action::Repair(a, b)) => port.repair(a, b),
            _ => behaviour.on_message(from, payload, port),
        }
    }

    fn describe(&self, inspect: Inspect, history: History) -> AgentState {
        let Self(behaviour, port) = self;
        let mut state = AgentState {
            history: history.hash,
            events: history.events,
            retransmissions: port.retransmissions,
            control_messages: port.control_messages,
            invites: port.invites,
            refusals: port.refusals,
            redials: port.redials,
            handled: port.handled,
            ..AgentState::default()
        };
        behaviour.describe(&inspect, &mut state);
        state
    }
}
