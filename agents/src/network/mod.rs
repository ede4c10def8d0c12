//! The shape of a society: its agents, the links between them and the routes that calls take.

mod grid;
mod links;
mod mesh;
mod nominal;
mod peers;
mod routing;

use callstorm_protocols::quantity::{Count, Period};
use callstorm_protocols::{AgentId, Duration, Rate};
pub use grid::Grid;
pub use links::{Links, Path, Sites};
pub use mesh::Mesh;
pub use peers::MOST_PEERS;
pub use routing::{Alternatives, Destinations, Domain, Endpoint, Routing};
use serde::{Deserialize, Serialize};

/// What an agent is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Role {
    /// The user agents behind one P-CSCF.
    #[schemars(skip)]
    Users,
    /// The stateful proxy where calls enter and leave.
    PCscf,
    /// The stateless proxy at the door of a domain.
    ICscf,
    /// The stateful proxy that serves a user.
    SCscf,
    /// The subscriber database that I-CSCFs query.
    Hss,
    /// A node of an SS7 network.
    #[schemars(skip)]
    SignallingPoint,
}

impl Role {
    /// As a scenario spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Users => "users",
            Self::PCscf => "p-cscf",
            Self::ICscf => "i-cscf",
            Self::SCscf => "s-cscf",
            Self::Hss => "hss",
            Self::SignallingPoint => "signalling-point",
        }
    }

    /// It keeps the state of sessions, and has a control function.
    pub fn decides(self) -> bool {
        matches!(self, Self::PCscf | Self::SCscf | Self::SignallingPoint)
    }
}

/// One agent, as configured.
#[derive(Debug, Clone)]
pub struct Node {
    /// Unique within the network.
    pub name: String,
    /// What it is.
    pub role: Role,
    /// Where it stands. Agents of one site are a `link_delay` apart.
    pub site: u32,
    /// Calls a second, or messages a second for an HSS and for other flows; may be infinite.
    pub capacity: Rate,
    /// INVITEs beyond this many in the queue are dropped.
    pub queue_limit: u32,
    /// Messages beyond this many in the queue are dropped.
    pub message_limit: u32,
    /// New sessions are rejected while this many are open.
    pub session_limit: u32,
    /// The name of its domain, in a graph.
    pub domain: Option<String>,
    /// For an I-CSCF, the HSS that it asks about each INVITE and REGISTER.
    pub hss: Option<AgentId>,
}

/// How servers spend their time.
#[derive(Debug, Clone, Copy)]
pub struct Costs {
    /// Service times are exponential, not fixed.
    pub exponential: bool,
    /// Rejecting a call, as a share of serving one.
    pub rejection: f64,
    /// Receiving a control message, as a share of serving an ordinary one.
    pub control: f64,
}

/// The table `network.failover`: a P-CSCF tries another server after a 503, or when one stays silent.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Failover {
    /// The most servers that one call is sent to.
    pub tries: Count,
    /// How long it waits for a server's first response.
    pub timeout: Period,
}

impl Default for Failover {
    fn default() -> Self {
        Self { tries: Count(3), timeout: Period::from_millis(2000) }
    }
}

/// A society's agents, links and routes.
#[derive(Debug)]
pub struct Network {
    /// The agents; an [`AgentId`] is a place in this list.
    pub nodes: Vec<Node>,
    /// The links between sites.
    pub links: Links,
    /// The delay within a site.
    pub link_delay: Duration,
    /// The chance that a link loses a message.
    pub link_loss: f64,
    /// Where sessions enter and leave.
    pub endpoints: Vec<Endpoint>,
    /// How calls get from one endpoint to another.
    pub routing: Routing,
    /// The routes that a call may take besides.
    pub alternatives: Alternatives,
    /// How servers spend their time.
    pub costs: Costs,
    /// A message of any kind that finds this many in a queue is dropped unread.
    pub buffer: u32,
    /// Whether P-CSCFs try other servers.
    pub failover: Option<Failover>,
    /// The Retry-After of every 503.
    pub retry_after: Option<Duration>,
    /// The peers of each S-CSCF, after [`Self::share_servers`].
    pub nearest: Option<std::collections::BTreeMap<AgentId, Vec<AgentId>>>,
}

impl Network {
    /// One agent's configuration.
    #[inline]
    pub fn node(&self, agent: AgentId) -> &Node {
        &self.nodes[agent.index()]
    }

    /// Every agent.
    pub fn agents(&self) -> impl Iterator<Item = AgentId> + use<> {
        (0..self.nodes.len()).map(AgentId::new)
    }

    /// The server of this name.
    pub fn agent_named(&self, name: &str) -> Option<AgentId> {
        self.nodes.iter().position(|node| node.name == name && node.role != Role::Users).map(AgentId::new)
    }

    /// Every agent of one role.
    pub fn with_role(&self, role: Role) -> impl Iterator<Item = AgentId> {
        self.agents().filter(move |agent| self.node(*agent).role == role)
    }

    /// The way of a message between two agents, if there is one. A delay of zero counts as one nanosecond, so
    /// that an effect is always later than its cause.
    #[inline]
    pub fn path(&self, from: AgentId, to: AgentId) -> Option<Path> {
        let (from, to) = (self.node(from).site, self.nodes.get(to.index())?.site);
        let path = if from == to { Path { delay: self.link_delay, hops: 1 } } else { self.links.path(from, to)? };
        Some(Path { delay: path.delay.max(Duration::from_nanos(1)), ..path })
    }

    /// Whether a message between two agents would use the link between the two ends of `cut`.
    pub fn crosses(&self, from: AgentId, to: AgentId, cut: (AgentId, AgentId)) -> bool {
        let site = |agent: AgentId| self.node(agent).site;
        let ends = (site(cut.0), site(cut.1));
        if ends.0 == ends.1 {
            return cut == (from, to) || cut == (to, from);
        }
        let is_cut = |link: (u32, u32)| link == ends || link == (ends.1, ends.0);
        let (from, to) = (site(from), site(to));
        match &self.links {
            Links::Listed(sites) if !sites.are_linked(from, to) => {
                std::iter::once(from).chain(sites.towards(from, to)).zip(sites.towards(from, to)).any(is_cut)
            }
            _ => is_cut((from, to)),
        }
    }

    /// Whether two pairs of agents stand for one link.
    pub fn is_same_link(&self, one: (AgentId, AgentId), other: (AgentId, AgentId)) -> bool {
        self.crosses(one.0, one.1, other) && self.crosses(other.0, other.1, one)
    }

    /// The sites and their links, unless the network is a grid.
    pub fn sites(&self) -> Option<&Sites> {
        if let Links::Listed(sites) = &self.links { Some(sites) } else { None }
    }

    /// The grid, if the network is one.
    #[inline]
    pub fn grid(&self) -> Option<&Grid> {
        if let Links::Grid(grid) = &self.links { Some(grid) } else { None }
    }

    /// The link time between two agents; zero if no path joins them.
    pub fn delay(&self, from: AgentId, to: AgentId) -> Duration {
        self.path(from, to).map_or(Duration::ZERO, |path| path.delay)
    }

    /// For each agent, the least time in which any message can reach it.
    pub(crate) fn lookaheads(&self) -> Vec<Duration> {
        let mut residents = vec![0u32; self.nodes.iter().map(|node| node.site as usize + 1).max().unwrap_or(0)];
        for node in &self.nodes {
            residents[node.site as usize] += 1;
        }
        let least = |node: &Node| {
            let outside = self.links.least_delay(node.site);
            let delay = if residents[node.site as usize] > 1 { outside.min(self.link_delay) } else { outside };
            delay.max(Duration::from_nanos(1))
        };
        self.nodes.iter().map(least).collect()
    }
}
