//! What every negotiating agent knows of the others by configuration.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use callstorm_agents::network::Network;
use callstorm_protocols::negotiation::{Directory, Route};
use callstorm_protocols::{AgentId, Duration};

use super::network::by_name;
use super::parts::Parts;

/// Each list is made when a protocol first asks for it, since a network may have a million agents.
pub(super) struct SocietyDirectory {
    network: Arc<Network>,
    parts: Arc<Parts>,
    names: OnceLock<HashMap<String, AgentId>>,
    negotiators: OnceLock<Vec<AgentId>>,
    senders: OnceLock<Vec<AgentId>>,
}

impl SocietyDirectory {
    pub fn new(network: Arc<Network>, parts: Arc<Parts>) -> Self {
        Self { network, parts, names: OnceLock::new(), negotiators: OnceLock::new(), senders: OnceLock::new() }
    }
}

impl Directory for SocietyDirectory {
    fn name_of(&self, agent: AgentId) -> Option<&str> {
        self.network.nodes.get(agent.index()).map(|node| node.name.as_str())
    }

    fn agent_named(&self, name: &str) -> Option<AgentId> {
        let owned = || by_name(&self.network.nodes).into_iter().map(|(name, agent)| (name.to_owned(), agent)).collect();
        self.names.get_or_init(owned).get(name).copied()
    }

    fn negotiators(&self) -> &[AgentId] {
        let negotiates = |agent: &AgentId| self.parts.strategy(*agent).is_some();
        self.negotiators.get_or_init(|| self.network.agents().filter(negotiates).collect())
    }

    fn senders(&self) -> &[AgentId] {
        self.senders.get_or_init(|| self.parts.senders())
    }

    fn routes(&self, from: AgentId, to: AgentId) -> Vec<Route> {
        self.network.routes_between(from, to).into_iter().map(Route::from).collect()
    }

    fn round_trip(&self, from: AgentId, to: AgentId) -> Duration {
        if from == to { Duration::ZERO } else { self.network.delay(from, to) * 2 }
    }
}
