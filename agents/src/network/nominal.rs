//! How long a session would take in an empty network. An operator can work that out from link delays and nominal
//! capacities, so the server where a session enters is given it as configuration. No slowdown or queue shows in it.

use callstorm_protocols::sip::{AWAITED_MESSAGES, MESSAGES_PER_CALL};
use callstorm_protocols::{AgentId, Duration};

use super::{Network, Routing};

impl Network {
    /// The time on the links of `route`, one way.
    pub(crate) fn link_time(&self, route: &[AgentId]) -> Duration {
        route.windows(2).fold(Duration::ZERO, |sum, pair| sum + self.delay(pair[0], pair[1]))
    }

    /// The set-up of a call along `route`.
    pub(crate) fn empty_call_time(&self, route: &[AgentId]) -> Duration {
        let links = self.link_time(route);
        let service = route.iter().map(|agent| AWAITED_MESSAGES / MESSAGES_PER_CALL / self.node(*agent).capacity);
        links * 2 + Duration::from_secs_f64(service.sum())
    }

    /// A signal's way to another node of a mesh and back.
    pub(crate) fn empty_trip_time(&self, from: AgentId, to: AgentId) -> Duration {
        let Routing::Mesh(mesh) = &self.routing else { return Duration::ZERO };
        let hop = Duration::from_secs_f64(1.0 / self.node(from).capacity) + self.link_delay;
        hop * u64::from(2 * mesh.hops(from.index(), to.index()))
    }
}
