//! Where sessions enter, where they go, and by which servers.

use std::collections::BTreeMap;

use callstorm_protocols::AgentId;
use callstorm_protocols::random::{Random, Weights};

use super::Network;

/// A place where sessions enter and leave the network.
#[derive(Debug, Clone)]
pub struct Endpoint {
    /// The agent that begins and answers sessions.
    pub users: AgentId,
    /// The first server of those sessions.
    pub entry: AgentId,
    /// Its share of all arrivals.
    pub share: f64,
    /// Where its sessions go.
    pub destinations: Destinations,
    /// The route of its users' REGISTERs; empty if they send none.
    pub registration: Vec<AgentId>,
}

impl Endpoint {
    /// An endpoint whose users do not register.
    pub fn new(users: AgentId, entry: AgentId, share: f64, destinations: Destinations) -> Self {
        Self { users, entry, share, destinations, registration: Vec::new() }
    }
}

/// The servers of one node of a graph, besides the P-CSCF of its endpoint.
#[derive(Debug, Clone, Copy)]
pub struct Domain {
    /// Where calls for its users come in.
    pub interrogator: AgentId,
    /// What its users' calls pass, and those in transit.
    pub server: AgentId,
}

/// One row of the traffic matrix, in places of the list of endpoints.
#[derive(Debug, Clone)]
pub enum Destinations {
    /// These endpoints, by these weights.
    Weighted(Vec<u32>, Weights),
    /// Any other of these endpoints, which are in order and include the source, with equal chance.
    Among(std::sync::Arc<[u32]>),
}

impl Destinations {
    /// From pairs of an endpoint and its weight.
    pub fn weighted(pairs: &[(u32, f64)]) -> Self {
        Self::Weighted(pairs.iter().map(|pair| pair.0).collect(), Weights::new(pairs.iter().map(|pair| pair.1)))
    }

    /// The destination of one session from the endpoint `source`.
    #[inline]
    pub(crate) fn draw(&self, source: u32, random: &mut Random) -> u32 {
        match self {
            Self::Among(endpoints) => {
                let place = random.below(endpoints.len() - 1);
                if endpoints[place] < source {
                    endpoints[place]
                } else {
                    endpoints.get(place + 1).copied().unwrap_or(source)
                }
            }
            Self::Weighted(endpoints, weights) => endpoints.get(weights.draw(random)).copied().unwrap_or(source),
        }
    }
}

/// How calls get from one endpoint to another.
#[derive(Debug)]
pub enum Routing {
    /// The servers on the way, for each pair of endpoints.
    Listed(BTreeMap<(u32, u32), Vec<AgentId>>),
    /// Through the P-CSCF alone, which adds the S-CSCF that it selects.
    Selected,
    /// Through the S-CSCFs of the domains on the shortest path. Domain, site and endpoint have one number.
    Domains(Vec<Domain>),
    /// Signals go node by node.
    Mesh(super::Mesh),
}

/// The routes that a call may take in place of the one that [`Routing`] gives it.
#[derive(Debug, Default)]
pub enum Alternatives {
    /// There are none.
    #[default]
    None,
    /// These, for each pair of endpoints.
    Listed(BTreeMap<(u32, u32), Vec<Vec<AgentId>>>),
    /// The next shortest paths through the domains, up to this many routes in all.
    Shortest(usize),
}

impl Network {
    /// The stateful servers before and after place `hop` of a call's route.
    pub(crate) fn neighbours(
        &self,
        call: &callstorm_protocols::sip::Call,
        hop: u16,
    ) -> (Option<AgentId>, Option<AgentId>) {
        let decides = |agent: &AgentId| self.node(*agent).role.decides();
        let (behind, ahead) = call.route.split_at(hop.into());
        (behind.iter().copied().rfind(decides), ahead.iter().skip(1).copied().find(decides))
    }

    /// Whether a session can go from one endpoint to another.
    pub fn joins(&self, from: u32, to: u32) -> bool {
        let entry = |endpoint: u32| self.endpoints[endpoint as usize].entry;
        match &self.routing {
            Routing::Listed(routes) => routes.contains_key(&(from, to)),
            _ => from != to && self.path(entry(from), entry(to)).is_some(),
        }
    }

    /// Every agent that a call passes between two endpoints, the user agents included.
    pub fn route(&self, from: u32, to: u32) -> Vec<AgentId> {
        let mut route = Vec::with_capacity(8);
        route.push(self.endpoints[from as usize].users);
        match &self.routing {
            Routing::Selected => route.push(self.endpoints[from as usize].entry),
            Routing::Mesh(_) => {}
            Routing::Domains(domains) => {
                let transit = self.sites().into_iter().flat_map(|sites| sites.towards(from, to));
                route.extend(self.through_domains(domains, (from, to), transit));
            }
            Routing::Listed(routes) => route.extend(routes.get(&(from, to)).into_iter().flatten()),
        }
        route.push(self.endpoints[to as usize].users);
        route
    }

    /// The servers of a call that passes the domains `transit`, which may include its two ends.
    fn through_domains(
        &self,
        domains: &[Domain],
        (from, to): (u32, u32),
        transit: impl Iterator<Item = u32>,
    ) -> impl Iterator<Item = AgentId> {
        let transit = transit.filter(move |site| *site != from && *site != to);
        let servers = std::iter::once(from).chain(transit).map(|site| domains[site as usize].server);
        let last = domains[to as usize];
        let arrival = [last.interrogator, last.server, self.endpoints[to as usize].entry];
        std::iter::once(self.endpoints[from as usize].entry).chain(servers).chain(arrival)
    }

    /// Whether any call has more than one route.
    pub fn has_choice_of_routes(&self) -> bool {
        !matches!(self.alternatives, Alternatives::None)
    }

    /// The servers of each route between two endpoints, beginning with [that of a call with no choice](Self::route).
    pub fn routes(&self, from: u32, to: u32) -> Vec<Vec<AgentId>> {
        let first = self.route(from, to);
        let mut routes = vec![first[1..first.len() - 1].to_vec()];
        match (&self.alternatives, &self.routing, self.sites()) {
            (Alternatives::Listed(listed), ..) => routes.extend(listed.get(&(from, to)).into_iter().flatten().cloned()),
            (Alternatives::Shortest(most), Routing::Domains(domains), Some(sites)) => {
                for path in sites.shortest_paths(from, to, *most) {
                    let route = self.through_domains(domains, (from, to), path.into_iter()).collect();
                    if routes.len() < *most && !routes.contains(&route) {
                        routes.push(route);
                    }
                }
            }
            _ => {}
        }
        routes
    }

    /// As [`Self::routes`], between two P-CSCFs. It is empty where the network gives no choice.
    pub fn routes_between(&self, first: AgentId, last: AgentId) -> Vec<Vec<AgentId>> {
        let endpoint = |entry: AgentId| self.endpoints.iter().position(|endpoint| endpoint.entry == entry);
        let ends = self.has_choice_of_routes().then(|| endpoint(first).zip(endpoint(last))).flatten();
        ends.map(|(from, to)| self.routes(from as u32, to as u32)).unwrap_or_default()
    }
}
