//! What agents tell each other in forming holons.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use callstorm_interface::{AgentId, Rate};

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

/// Levels count from 0.
#[derive(Debug, Clone)]
pub(super) enum FormationMessage {
    /// Server to neighbour: these are the holons around me.
    Hello(Arc<[Place]>),
    /// Member to head: I am still here, and this is what I hold.
    Join(usize, Member),
    /// Head to member, in answer: these are our holons from that level out.
    Heartbeat(usize, Vec<Place>),
    /// Member to its former head.
    Leave(usize),
    /// To a head: take in these parts. If that is one member that would move, it gives up this much load within its holon.
    Merge(usize, Vec<(AgentId, Member)>, Option<Rate>),
    /// The answer to that.
    Answer(usize, bool),
    /// Head to member: your head is now this agent. If that is the member itself, it has been split off.
    Transfer(usize, AgentId),
}

impl fmt::Display for FormationMessage {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (what, level) = match self {
            Self::Hello(_) => return out.write_str("hello"),
            Self::Join(level, _) => ("join", level),
            Self::Heartbeat(level, _) => ("heartbeat", level),
            Self::Leave(level) => ("leave", level),
            Self::Merge(level, ..) => ("propose to merge", level),
            Self::Answer(level, true) => ("agree to merge", level),
            Self::Answer(level, false) => ("refuse to merge", level),
            Self::Transfer(level, _) => ("change head", level),
        };
        write!(out, "{what} (level {})", level + 1)
    }
}
