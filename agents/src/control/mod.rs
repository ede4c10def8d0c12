//! The trait that control functions implement, and what they may see and do.

mod agent;
mod arrival;
mod environment;
mod formation;
mod insight;
mod test_bench;

use std::any::Any;
use std::fmt;

pub use agent::{Agent, ControlState};
pub(crate) use arrival::Waiting;
pub use arrival::{Arrival, Leg};
use callstorm_protocols::allotment::{Allot, DemandReport};
use callstorm_protocols::holon::OverloadMessage;
use callstorm_protocols::{AgentId, Duration, Time, negotiation};
pub use environment::{Environment, ViaParameters};
pub use formation::{Formation, FormationContext, Group};
pub use insight::{Insight, Learned};
pub use test_bench::TestBench;

/// The control function of one agent. Every P-CSCF and S-CSCF has its own value of the type.
///
/// Only [`admit`](Self::admit) is required. A controller knows what its own monitor shows and what messages have
/// told it, and must draw its random numbers from [`Agent::random`], or runs will not repeat.
pub trait Controller {
    /// Decides on a new session.
    fn admit(&mut self, arrival: &Arrival<'_>, agent: &mut Agent<'_>) -> Verdict;

    /// The agent has started: at time zero, or afresh after a crash.
    fn start(&mut self, _agent: &mut Agent<'_>) {}

    /// The time asked for with [`Agent::wake_in`] has come.
    fn wake(&mut self, _agent: &mut Agent<'_>) {}

    /// A control message came. It may be of any type, since a neighbour may run another controller.
    fn receive(&mut self, _from: AgentId, _message: &dyn ControlMessage, _agent: &mut Agent<'_>) {}

    /// The monitor saw what became of a session.
    fn observe(&mut self, _observation: &Observation<'_>, _agent: &mut Agent<'_>) {}

    /// Whoever steps the run has passed this controller a decision, which may be of any type.
    fn decide(&mut self, _decision: &dyn ControlMessage, _agent: &mut Agent<'_>) {}

    /// A SIP message or timeout matters to the overload control of RFC 7339. Messages are shown only after
    /// [`Agent::support_overload_control`].
    fn on_sip(&mut self, _event: SipEvent, _agent: &mut Agent<'_>) {}

    /// The terms on which the agent may use a route, for a scheme that [selects](crate::selection::Selector) among routes.
    /// A controller that holds a negotiator passes the question on to it.
    fn quote(&self, _route: &[AgentId], _now: Time) -> negotiation::Quote {
        negotiation::Quote::default()
    }

    /// What to show in the results and the viewer.
    fn insight(&self, _now: Time) -> Insight {
        Insight::default()
    }
}

/// So that one registration can make controllers of several types.
impl Controller for Box<dyn Controller> {
    fn admit(&mut self, arrival: &Arrival<'_>, agent: &mut Agent<'_>) -> Verdict {
        (**self).admit(arrival, agent)
    }

    fn start(&mut self, agent: &mut Agent<'_>) {
        (**self).start(agent);
    }

    fn wake(&mut self, agent: &mut Agent<'_>) {
        (**self).wake(agent);
    }

    fn receive(&mut self, from: AgentId, message: &dyn ControlMessage, agent: &mut Agent<'_>) {
        (**self).receive(from, message, agent);
    }

    fn observe(&mut self, observation: &Observation<'_>, agent: &mut Agent<'_>) {
        (**self).observe(observation, agent);
    }

    fn decide(&mut self, decision: &dyn ControlMessage, agent: &mut Agent<'_>) {
        (**self).decide(decision, agent);
    }

    fn on_sip(&mut self, event: SipEvent, agent: &mut Agent<'_>) {
        (**self).on_sip(event, agent);
    }

    fn quote(&self, route: &[AgentId], now: Time) -> negotiation::Quote {
        (**self).quote(route, now)
    }

    fn insight(&self, now: Time) -> Insight {
        (**self).insight(now)
    }
}

/// What the overload control of RFC 7339 needs to see besides new calls.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum SipEvent {
    /// A response came from this server.
    Response(AgentId, callstorm_protocols::overload::Via),
    /// An INVITE to this server timed out.
    TimedOut(AgentId),
    /// A request other than an INVITE is passed on.
    #[non_exhaustive]
    OtherRequest {
        /// The stateful server that it came from.
        upstream: Option<AgentId>,
        /// The one that it goes to.
        downstream: Option<AgentId>,
    },
}

/// What to do with a new session.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// Let it in.
    Admit,
    /// Refuse it; a call gets a 503.
    Reject,
    /// Pass the call to this [peer](Agent::peers), at the cost of one message. If that cannot be done it is admitted.
    /// Where the scenario has `network.peers`, any other S-CSCF may take it too.
    HandOver(AgentId),
}

impl Verdict {
    /// [`Admit`](Self::Admit) if `admit`, and [`Reject`](Self::Reject) otherwise.
    pub fn admit_if(admit: bool) -> Self {
        if admit { Self::Admit } else { Self::Reject }
    }
}

/// What became of a session that the agent admitted.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Observation<'a> {
    /// One of its legs is done. Only the agent where the session entered sees this.
    #[non_exhaustive]
    RoundTrip {
        /// Which.
        leg: Leg,
        /// How long it took.
        delay: Duration,
    },
    /// The next server has first responded to a call, usually with 100 Trying. Only the agent where the call entered sees this.
    #[non_exhaustive]
    FirstResponse {
        /// As in its [`Arrival`].
        session: u64,
        /// The server.
        server: AgentId,
        /// The response is a 503.
        refused: bool,
    },
    /// It has ended.
    #[non_exhaustive]
    Ended {
        /// As in its [`Arrival`].
        session: u64,
        /// How long it took, if it completed.
        delay: Option<Duration>,
        /// The agents after this one on its route.
        ahead: &'a [AgentId],
    },
}

/// A message between control functions: any value that can describe itself. It takes link time, can be lost, goes
/// ahead of the receiver's queue, and is counted.
pub trait ControlMessage: Any + fmt::Display + Send + Sync {}

impl<T: Any + fmt::Display + Send + Sync> ControlMessage for T {}

impl dyn ControlMessage {
    /// The message, if it is a `T`.
    pub fn get<T: Any>(&self) -> Option<&T> {
        (self as &dyn Any).downcast_ref()
    }
}

impl fmt::Debug for dyn ControlMessage {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

/// What a control message is about. An agent's actor has a handler for each.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Topic {
    /// It belongs to a conversation of a protocol.
    Negotiation,
    /// It forms holons, or shares capacity out among sources.
    Holon,
    /// Anything else that a controller says.
    Control,
}

impl Topic {
    /// The topic of a message that a controller sends. All that a rule of formation sends is about holons.
    fn of(message: &dyn Any) -> Self {
        if message.is::<negotiation::Message>() {
            Self::Negotiation
        } else if message.is::<OverloadMessage>() || message.is::<Allot>() || message.is::<DemandReport>() {
            Self::Holon
        } else {
            Self::Control
        }
    }
}
