//! The SS7 network of Pettersson and Arvidsson.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use callstorm_agents::network::{Destinations, Endpoint, Links, Mesh, Role, Routing, Sites};

use super::{Layout, NodeList};
use crate::error::{Problem, require};
use crate::scenario::settings::Settings;
use crate::society::classes::mean_signals;

const MOST_NODES: usize = 2000;

/// Over signals from one node to each other, the uses of the most used kind of link in their first `hops` hops, per
/// signal. The ring is symmetric, so every link of a kind carries the same.
pub(crate) fn busiest_link_share(mesh: &Mesh, nodes: usize, hops: usize) -> f64 {
    let mut uses = BTreeMap::<usize, u32>::new();
    for to in 1..nodes {
        let stops = std::iter::successors(Some(0), |at| Some(mesh.next(*at, to))).take_while(|at| *at != to);
        stops.take(hops).for_each(|at| *uses.entry((mesh.next(at, to) + nodes - at) % nodes).or_default() += 1);
    }
    f64::from(uses.into_values().max().unwrap_or(0)) / (nodes - 1) as f64
}

pub(super) fn lay_out(settings: &Settings, list: &mut NodeList<'_>) -> Result<Layout, Problem> {
    let given = settings.network.mesh.clone().unwrap_or_default();
    let (nodes, offsets) =
        (given.nodes.0 as usize, given.offsets.iter().map(|offset| offset.0 as usize).collect::<Vec<_>>());
    require!((2..=MOST_NODES).contains(&nodes), "network.mesh.nodes", "a mesh has from 2 to {MOST_NODES} nodes");
    require!(
        offsets.len() <= 32 && offsets.iter().all(|offset| *offset < nodes),
        "network.mesh.offsets",
        "give up to 32 offsets, each below the {nodes} nodes"
    );
    require!(
        given.capacity.0.is_finite(),
        "network.mesh.capacity",
        "deadlines follow from the links' speed, so give a number"
    );
    let mesh = Mesh::new(nodes, &offsets)
        .ok_or_else(|| Problem::new("network.mesh.offsets", "these do not join all the nodes"))?;

    let everyone: Arc<[u32]> = (0..nodes as u32).collect();
    let endpoint = |site: usize| {
        let point = list.add(format!("sp-{}", site + 1), Role::SignallingPoint, site);
        list.nodes[point.index()].capacity = given.capacity.0;
        Endpoint::new(point, point, 1.0 / nodes as f64, Destinations::Among(everyone.clone()))
    };
    let endpoints = (0..nodes).map(endpoint).collect();
    let pairs = (0..nodes).flat_map(|a| offsets.iter().map(move |offset| (a as u32, ((a + offset) % nodes) as u32)));
    let links: BTreeSet<_> = pairs.map(|(a, b)| (a.min(b), a.max(b))).collect();
    let delay = settings.network.link_delay.unwrap_or_default();
    let links = Links::Listed(Sites::new(nodes, links.into_iter().map(|(a, b)| (a, b, delay))));
    let visits = vec![mean_signals(&settings.traffic) * busiest_link_share(&mesh, nodes, nodes) / nodes as f64; nodes];
    Ok(Layout::new(links, endpoints, Routing::Mesh(mesh), visits))
}
