//! Khazaei's network. With `p_cscf.count = n`, n P-CSCFs call through the one row of servers to P-CSCF n + 1.

use std::collections::BTreeMap;

use callstorm_agents::network::{Destinations, Endpoint, Node, Role, Sites};

use super::{Layout, NodeList};
use crate::error::{Problem, require};
use crate::scenario::keys;
use crate::scenario::settings::Settings;

/// The weight of each caller among the arrivals.
fn shares(settings: &Settings, callers: &[Node]) -> Result<Vec<f64>, Problem> {
    let key = |name: &str| keys::child(&keys::child("agent", name), "share");
    for (name, _) in settings.agent.iter().filter(|(_, own)| own.share.is_some()) {
        require!(
            callers.iter().any(|caller| caller.name == *name),
            key(name),
            "only a P-CSCF that sends calls has a share"
        );
    }
    let share = |caller: &Node| settings.agent.get(&caller.name).and_then(|own| own.share).map_or(1.0, |share| share.0);
    let shares: Vec<f64> = callers.iter().map(share).collect();
    require!(shares.iter().any(|share| *share > 0.0), key(&callers[0].name), "some P-CSCF must have a share above 0");
    Ok(shares)
}

pub(super) fn lay_out(settings: &Settings, list: &mut NodeList<'_>) -> Result<Layout, Problem> {
    let network = &settings.network;
    for (key, tier, fixed) in [("s_cscf", network.s_cscf, 2), ("i_cscf", network.i_cscf, 1)] {
        let fits = tier.count.is_none_or(|count| count.0 == fixed);
        require!(fits, format!("network.{key}.count"), "a tandem has exactly {fixed}; a grid takes any number");
    }
    let callers = network.p_cscf.count.map_or(1, |count| count.0 as usize);
    let mut servers: Vec<_> = (0..callers).map(|site| list.add_numbered(Role::PCscf, site + 1, site)).collect();
    for (role, number) in [(Role::SCscf, 1), (Role::ICscf, 1), (Role::SCscf, 2), (Role::PCscf, callers + 1)] {
        servers.push(list.add_numbered(role, number, servers.len()));
    }
    let delay = network.link_delay.unwrap_or_default();
    let links = (0..servers.len() - 1).map(|site| (site as u32, (site + 1).max(callers) as u32, delay));

    let shares = shares(settings, &list.nodes[..callers])?;
    let (total, part) = (shares.iter().sum::<f64>(), |place: u32| shares[place as usize]);
    let (reverse, far) = (settings.traffic.reverse.0, callers as u32);
    let mut endpoints = Vec::new();
    let mut routes = BTreeMap::new();
    for (place, &entry) in servers[..callers].iter().enumerate() {
        let users = list.add_numbered(Role::Users, place + 1, place);
        let destinations = Destinations::weighted(&[(far, 1.0)]);
        endpoints.push(Endpoint::new(users, entry, (1.0 - reverse) * shares[place] / total, destinations));
        let route: Vec<_> = std::iter::once(entry).chain(servers[callers..].iter().copied()).collect();
        routes.insert((far, place as u32), route.iter().rev().copied().collect());
        routes.insert((place as u32, far), route);
    }
    let users = list.add_numbered(Role::Users, callers + 1, servers.len() - 1);
    let back: Vec<_> = (0..far).map(|place| (place, part(place))).collect();
    endpoints.push(Endpoint::new(users, servers[callers + 3], reverse, Destinations::weighted(&back)));

    if network.hss.is_some() {
        list.add_numbered(Role::Hss, 1, callers + 1);
    }
    let demands = (0..far).flat_map(|place| [((place, far), 1.0 - reverse), ((far, place), reverse)]);
    let demands = demands.map(|(pair, share)| (pair, share * part(pair.0.min(pair.1)) / total)).collect();
    Ok(Layout::listed(Sites::new(servers.len(), links), endpoints, routes, &demands, &list.nodes))
}
