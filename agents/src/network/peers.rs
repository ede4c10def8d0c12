//! Which S-CSCFs can stand in for one another on a call's route.

use std::collections::BTreeMap;

use callstorm_protocols::AgentId;

use super::{Network, Role, Routing};

/// The most peers of a server where the scenario does not say.
pub const MOST_PEERS: u32 = 16;

impl Network {
    /// Lets any S-CSCF stand in for any other that it can reach, and makes the nearest `count` of them its peers.
    pub fn share_servers(&mut self, count: u32) {
        let servers: Vec<AgentId> = self.with_role(Role::SCscf).collect();
        let nearest = |place: usize| {
            let server = servers[place];
            // Among equally near ones, each server begins with those that follow it, so that none is everybody's peer.
            let others = servers[place + 1..].iter().chain(&servers[..place]).copied();
            let mut others: Vec<AgentId> = match self.grid() {
                Some(_) => others.take(count as usize).collect(),
                None => others.filter(|other| self.path(server, *other).is_some()).collect(),
            };
            others.sort_by_cached_key(|other| self.delay(server, *other));
            (server, others.into_iter().take(count as usize).collect())
        };
        self.nearest = Some((0..servers.len()).map(nearest).collect::<BTreeMap<_, _>>());
    }

    /// Whether any S-CSCF may stand in for any other.
    pub fn shares_servers(&self) -> bool {
        self.nearest.is_some()
    }

    /// Whether `other` may take the place of `server` on a route.
    pub(crate) fn may_stand_in(&self, other: AgentId, server: AgentId) -> bool {
        if !self.shares_servers() {
            return self.peers(server).contains(&other);
        }
        self.path(server, other).is_some() && [server, other].iter().all(|agent| self.node(*agent).role == Role::SCscf)
    }

    /// The S-CSCFs that `server` knows as stand-ins. Unless the network [shares its servers](Self::share_servers), they are
    /// the next few of a grid, or in a custom network those that are linked to all its neighbours.
    pub fn peers(&self, server: AgentId) -> Vec<AgentId> {
        if self.node(server).role != Role::SCscf {
            return Vec::new();
        } else if let Some(nearest) = &self.nearest {
            return nearest[&server].clone();
        }
        let others = self.with_role(Role::SCscf).filter(|other| *other != server);
        match (self.grid(), self.sites(), &self.routing) {
            (Some(grid), ..) => {
                let (place, count) = (grid.server_index(server).unwrap_or(0), grid.server_delays.len());
                (1..count).take(MOST_PEERS as usize).map(|step| grid.server((place + step) % count)).collect()
            }
            (_, Some(sites), Routing::Listed(_)) => {
                let neighbours = sites.neighbours(self.node(server).site);
                let covers = |other: &AgentId| {
                    let site = self.node(*other).site;
                    neighbours.len() > 1
                        && neighbours
                            .iter()
                            .all(|(neighbour, _)| *neighbour == site || sites.are_linked(site, *neighbour))
                };
                others.filter(covers).take(MOST_PEERS as usize).collect()
            }
            _ => Vec::new(),
        }
    }
}
