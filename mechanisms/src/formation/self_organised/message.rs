//! What agents tell each other in forming holons.

use std::collections::BTreeMap;
use std::sync::Arc;

use callstorm_interface::{AgentId, Rate};

pub(super) type FormationMessage = crate::formation::HolonMessage<Member, Arc<[Place]>>;

/// A holon as outsiders know it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Place {
    pub head: AgentId,
    /// How many parts it has.
    pub size: u32,
}

/// The load between an agent and one neighbour, with the holons around that neighbour from the innermost out.
#[derive(Debug, Clone)]
pub(super) struct NeighbourLoad {
    pub neighbour: AgentId,
    pub load: Rate,
    pub places: Arc<[Place]>,
}

/// A member of a holon. At level 1 that is one agent, and further up a whole holon of the level below.
#[derive(Debug, Clone, Default)]
pub(super) struct Member {
    pub servers: Vec<AgentId>,
    /// The P-CSCFs, which go with a server and do not count towards a holon's size.
    pub followers: Vec<AgentId>,
    /// Those that lead out of it.
    pub links: Vec<NeighbourLoad>,
}

impl Member {
    pub fn holds(&self, agent: AgentId) -> bool {
        self.servers.contains(&agent) || self.followers.contains(&agent)
    }

    pub fn union<'a>(parts: impl Iterator<Item = &'a Self>) -> Self {
        let mut whole = Self::default();
        for part in parts {
            whole.servers.extend(&part.servers);
            whole.followers.extend(&part.followers);
            whole.links.extend(part.links.iter().cloned());
        }
        whole.servers.sort_unstable();
        whole.links.retain(|link| whole.servers.binary_search(&link.neighbour).is_err());
        whole
    }

    /// The load between it and these servers.
    pub fn load_with(&self, servers: &[AgentId]) -> Rate {
        self.links.iter().filter(|link| servers.contains(&link.neighbour)).map(|link| link.load).sum()
    }

    /// The load between it and each holon of a level, which counts from 0, by that holon's head and with its size.
    pub fn loads(&self, level: usize) -> BTreeMap<AgentId, (Rate, u32)> {
        let mut loads = BTreeMap::<AgentId, (Rate, u32)>::new();
        for (link, place) in self.links.iter().filter_map(|link| Some((link, link.places.get(level)?))) {
            let entry = loads.entry(place.head).or_default();
            *entry = (entry.0 + link.load, entry.1.max(place.size));
        }
        loads
    }
}
