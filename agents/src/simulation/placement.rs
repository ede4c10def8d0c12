//! Which thread each agent of a run is on. That changes the speed and nothing else.

use std::collections::VecDeque;

use crate::network::{Network, Sites};

/// The sites in the order of a breadth-first search, so that any stretch of them lies close together.
fn near_together(sites: &Sites) -> Vec<u32> {
    let (mut order, mut seen) = (Vec::new(), vec![false; sites.count()]);
    for start in 0..sites.count() as u32 {
        let mut queue = VecDeque::from([start]);
        while let Some(site) = queue.pop_front() {
            if !std::mem::replace(&mut seen[site as usize], true) {
                order.push(site);
                queue.extend(sites.neighbours(site).iter().map(|(next, _)| *next));
            }
        }
    }
    order
}

/// Each agent's thread. `work` says how busy each will be. The agents of a site stay together, and so do neighbouring
/// sites where they can, since a message between two threads costs more.
pub(super) fn threads(network: &Network, work: &[f64], count: usize) -> Vec<u16> {
    let Some(sites) = network.sites().filter(|_| count > 1) else {
        return network.nodes.iter().map(|node| (node.site as usize % count) as u16).collect();
    };
    let (mut loads, idle) = (vec![0.0; sites.count()], work.iter().sum::<f64>().max(1.0) / work.len() as f64 / 100.0);
    network.nodes.iter().zip(work).for_each(|(node, work)| loads[node.site as usize] += work + idle);
    let (share, mut before, mut threads) = (loads.iter().sum::<f64>() / count as f64, 0.0, vec![0; sites.count()]);
    for site in near_together(sites).into_iter().map(|site| site as usize) {
        threads[site] = (((before + loads[site] / 2.0) / share) as usize).min(count - 1) as u16;
        before += loads[site];
    }
    network.nodes.iter().map(|node| threads[node.site as usize]).collect()
}
