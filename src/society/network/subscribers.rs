//! Which HSS an I-CSCF asks, and by which servers users register.

use callstorm_agents::network::{Endpoint, Node, Role, Sites};
use callstorm_protocols::{AgentId, Duration};

use crate::error::Problem;

/// The agent of a role that is the shortest way from `site`.
fn nearest(role: Role, site: u32, sites: &Sites, nodes: &[Node]) -> Option<AgentId> {
    let mut candidates = nodes.iter().enumerate().filter(|(_, node)| node.role == role);
    let at_home = candidates.clone().find(|(_, node)| node.site == site).map(|(index, _)| (Duration::ZERO, index));
    let elsewhere =
        || candidates.by_ref().filter_map(|(index, node)| Some((sites.path(node.site, site)?.delay, index))).min();
    at_home.or_else(elsewhere).map(|(_, index)| AgentId::new(index))
}

/// Gives each I-CSCF its nearest HSS, which then gets a query for each of its calls.
pub(super) fn attach_hss(sites: &Sites, nodes: &mut [Node], visits: &mut [f64]) {
    if nodes.iter().all(|node| node.role != Role::Hss) {
        return;
    }
    for index in 0..nodes.len() {
        if nodes[index].role == Role::ICscf
            && let Some(hss) = nearest(Role::Hss, nodes[index].site, sites, nodes)
        {
            nodes[index].hss = Some(hss);
            visits[hss.index()] += visits[index];
        }
    }
}

/// A REGISTER goes through the P-CSCF and the nearest I-CSCF to the S-CSCF that serves the user.
pub(super) fn route_registrations(
    sites: &Sites,
    nodes: &[Node],
    serving: &[AgentId],
    endpoints: &mut [Endpoint],
) -> Result<(), Problem> {
    for (endpoint, &server) in endpoints.iter_mut().zip(serving) {
        let proxy = &nodes[endpoint.entry.index()];
        let interrogator = nearest(Role::ICscf, proxy.site, sites, nodes).filter(|_| server != endpoint.entry);
        let lack = || {
            Problem::new(
                "traffic.registrations",
                format!("{} needs an I-CSCF and an S-CSCF for its users to register", proxy.name),
            )
        };
        endpoint.registration = vec![endpoint.users, endpoint.entry, interrogator.ok_or_else(lack)?, server];
    }
    Ok(())
}
