//! The network of Tirana and Medhi: M P-CSCFs, K I-CSCFs and N S-CSCFs.

use callstorm_agents::Flow;
use callstorm_agents::network::{Destinations, Endpoint, Grid, Links, Node, Role, Routing};
use callstorm_protocols::random::Random;

use super::{Layout, NodeList, spread_factor};
use crate::error::{Problem, require};
use crate::scenario::keys;
use crate::scenario::network::Tier;
use crate::scenario::settings::Settings;

/// An I-CSCF weighs every pair of a P-CSCF and an S-CSCF at each update.
const MOST_PAIRS_WEIGHED: usize = 1_000_000;

pub(super) fn lay_out(settings: &Settings, interrogated: bool, list: &mut NodeList<'_>) -> Result<Layout, Problem> {
    let (network, traffic) = (&settings.network, &settings.traffic);
    let count = |tier: Tier| tier.count.map_or(1, |count| count.0 as usize);
    let (proxies, interrogators, servers) = (count(network.p_cscf), count(network.i_cscf), count(network.s_cscf));
    let pairs = proxies.max(interrogators) * servers;
    require!(
        !interrogated || pairs <= MOST_PAIRS_WEIGHED,
        "selection.kind",
        "it weighs {pairs} pairs of servers at each update, and the limit is {MOST_PAIRS_WEIGHED}"
    );
    for (role, count) in [(Role::PCscf, proxies), (Role::ICscf, interrogators), (Role::SCscf, servers)] {
        for number in 1..=count {
            list.add_numbered(role, number, list.nodes.len());
        }
    }
    for (name, own) in &settings.agent {
        require!(
            own.share.is_none() || name.starts_with("p-cscf-"),
            keys::child("agent", name) + ".share",
            "only a P-CSCF has arrivals"
        );
        require!(
            own.link_delay.is_none() || name.starts_with("s-cscf-"),
            keys::child("agent", name) + ".link_delay",
            "links are set at their S-CSCF"
        );
    }
    let own = |node: &Node| settings.agent.get(&node.name);
    let delay = network.link_delay.unwrap_or_default();
    let server_delay = |(place, node): (usize, &Node)| {
        own(node).and_then(|own| own.link_delay).unwrap_or(delay.mul_f64(spread_factor(
            network.link_spread.0,
            place,
            servers,
        )))
    };
    let server_delays = list.nodes[proxies + interrogators..].iter().enumerate().map(server_delay).collect();
    let grid = Grid::new(proxies, interrogators, server_delays, delay, interrogated);

    let weight = |(place, node): (usize, &Node)| {
        let factor = if traffic.draw_rates {
            1.0 + traffic.spread.0 * (2.0 * Random::new(settings.seed, &node.name, "rate").uniform() - 1.0)
        } else {
            spread_factor(traffic.spread.0, place, proxies)
        };
        own(node).and_then(|own| own.share).map_or(factor, |share| share.0)
    };
    let weights: Vec<f64> = list.nodes[..proxies].iter().enumerate().map(weight).collect();
    let total: f64 = weights.iter().sum();
    require!(total > 0.0, "agent", "at least one P-CSCF must have a share above zero");
    let calls = traffic.flow == Some(Flow::Call);
    let callees = if calls { vec![(proxies as u32, 1.0)] } else { Vec::new() };
    let mut endpoints = Vec::new();
    for (entry, weight) in grid.proxies().zip(weights) {
        let users = if calls { list.add_numbered(Role::Users, entry.index() + 1, entry.index()) } else { entry };
        endpoints.push(Endpoint::new(users, entry, weight / total, Destinations::weighted(&callees)));
    }
    if calls {
        let users = list.add("callees".to_owned(), Role::Users, proxies + interrogators + servers);
        endpoints.push(Endpoint::new(users, users, 0.0, Destinations::weighted(&[])));
    }

    let (mut visits, work) = (vec![0.0; list.nodes.len()], f64::from(traffic.messages.0));
    endpoints.iter().for_each(|endpoint| visits[endpoint.entry.index()] = endpoint.share * work);
    grid.servers().for_each(|server| visits[server.index()] = work / servers as f64);
    // Every pair exchanges alike, so for forming holons a chain of S-CSCFs, with the P-CSCFs dealt out, is as good as any.
    let chain: Vec<_> = grid.servers().collect();
    let exchanges = chain.windows(2).map(|pair| (pair[0], pair[1], 1.0)).collect();
    let serving = chain.iter().copied().cycle().take(proxies).collect();
    Ok(Layout { exchanges, serving, ..Layout::new(Links::Grid(grid), endpoints, Routing::Selected, visits) })
}

/// The S-CSCFs saturate as a tier, since a scheme may share the work out by their capacities.
pub(super) fn pool_servers(grid: &Grid, nodes: &[Node], visits: &mut [f64]) {
    let capacity: f64 = grid.servers().map(|server| nodes[server.index()].capacity).sum();
    let work: f64 = grid.servers().map(|server| visits[server.index()]).sum();
    for server in grid.servers().map(|server| server.index()) {
        visits[server] = if capacity.is_finite() { work * nodes[server].capacity / capacity } else { 0.0 };
    }
}
