//! A new session, as a control function is asked about it.

use callstorm_protocols::overload::Algorithm;
use callstorm_protocols::sip::Call;
use callstorm_protocols::{AgentId, Duration};

use super::Agent;
use crate::plan::Class;

/// A new session. It tells only what the session's first message tells.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Arrival<'a> {
    /// Unique within the run.
    pub session: u64,
    /// Its class.
    pub class: &'a Class,
    /// What carrying it is worth, as far as this agent knows. Only the server where it enters knows the worth of its flow,
    /// or one that is drawn for each call. The others know that of its class.
    pub worth: f64,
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
    pub supports: Option<Algorithm>,
    /// It is a REGISTER, of which no [`Observation`](super::Observation) will follow. Controllers are asked about
    /// these only under `traffic.registrations.shed`.
    pub is_registration: bool,
    /// The server that has [handed it over](super::Verdict::HandOver) to this one, which cannot hand it on.
    pub handed_over_by: Option<AgentId>,
    pub(crate) call: Option<&'a Call>,
    /// Who waits for it, if it is a call.
    pub(crate) caller: Option<Waiting>,
}

/// A caller who waits for an answer.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Waiting {
    pub agent: AgentId,
    /// When it hangs up, if it ever does.
    pub patience: Option<Duration>,
}

impl Arrival<'_> {
    /// The agents on a call's route, and those that have handed it over. It cannot be handed to any of them.
    pub fn passes(&self) -> impl Iterator<Item = AgentId> {
        self.call.into_iter().flat_map(Call::agents)
    }

    /// The longest set-up delay, as `agent` will see it, at which the answer still reaches the caller in time.
    pub(crate) fn longest_delay(&self, agent: &Agent<'_>) -> Option<Duration> {
        let limit = self.class.deadline.into_iter().chain(self.caller.and_then(|caller| caller.patience)).min()?;
        let way_back = self.caller.map_or(Duration::ZERO, |caller| agent.round_trip(caller.agent).mul_f64(0.5));
        Some(limit - way_back)
    }
}

/// One round trip of a session: the set-up of a call, the service of a request, or two signals of a service.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Leg {
    /// The farthest server.
    pub destination: AgentId,
    /// How long it would take in an empty network, from the link delays and the nominal capacities on its route.
    pub empty: Duration,
}
