//! A new session, as a control function is asked about it.

use callstorm_protocols::overload::{Algorithm, Via};
use callstorm_protocols::sip::{AWAITED_MESSAGES, Call, MESSAGES_PER_CALL, Message};
use callstorm_protocols::{AgentId, Duration};

use crate::network::Network;
use crate::plan::{Class, Plan};

/// A new session. It tells only what the session's first message tells.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Arrival<'a> {
    /// Unique within the run.
    pub session: u64,
    /// Its class.
    pub class: &'a Class,
    /// The server where it entered the network.
    pub entry: AgentId,
    /// The stateful server that it comes from; `None` if it enters here.
    pub upstream: Option<AgentId>,
    /// The stateful server that it goes to next; `None` if it leaves here.
    pub downstream: Option<AgentId>,
    /// The agents after this one on its route.
    pub ahead: &'a [AgentId],
    /// The round trips that it will make, one after another. They are known only where it enters.
    pub legs: &'a [Leg],
    /// The overload control that its sender offers in the Via.
    pub(crate) supports: Option<Algorithm>,
}

/// One round trip of a session: the set-up of a call, the service of a request, or two signals of a service.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Leg {
    /// The farthest server.
    pub destination: AgentId,
    /// How long it would take in an empty network.
    pub empty: Duration,
}

impl Leg {
    /// The set-up of a call. A server handles the INVITE on the way out, and the 200 behind the 180 on the way back.
    pub(crate) fn of_call(call: &Call, network: &Network) -> Self {
        let links = call.route.windows(2).fold(Duration::ZERO, |sum, pair| sum + network.delay(pair[0], pair[1]));
        let service: f64 =
            call.route.iter().map(|agent| AWAITED_MESSAGES / MESSAGES_PER_CALL / network.node(*agent).capacity).sum();
        Self { destination: call.route[call.route.len() - 2], empty: links * 2 + Duration::from_secs_f64(service) }
    }
}

impl<'a> Arrival<'a> {
    pub(crate) fn of_invite(invite: &'a Message, legs: &'a [Leg], plan: &'a Plan) -> Self {
        let (call, ahead) = (&invite.call, &invite.call.route[usize::from(invite.hop) + 1..]);
        let (upstream, downstream) = plan.network.neighbours(call, invite.hop);
        Self {
            session: call.id,
            class: &plan.traffic.classes[usize::from(call.class)],
            entry: call.route[1],
            upstream,
            downstream,
            supports: if let Via::Supports(algorithm) = invite.via { Some(algorithm) } else { None },
            ahead,
            legs,
        }
    }
}
