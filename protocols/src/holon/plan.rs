//! Forms a holarchy greedily: merge the groups that exchange the most load, up to a size limit, and repeat on the
//! merged graph.

use std::collections::BTreeMap;

use crate::random::mix;
use crate::{AgentId, Rate};

/// Two servers and the calls a second between them.
pub type Exchange = (AgentId, AgentId, Rate);

/// One group.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct PlannedHolon {
    /// 1 for a group of servers, and more for a group of groups.
    pub level: u32,
    /// The holon around it.
    pub parent: Option<usize>,
    /// Its servers in the order of succession. At level 1 the followers come last; further up they take no part.
    pub members: Vec<AgentId>,
}

/// Nested holons. Parts of a network with no link between them have separate tops.
#[derive(Debug, Clone, PartialEq)]
pub struct HolonPlan {
    /// How many regroupings came before, and who made the last, so that any two versions have an order.
    pub epoch: (u64, usize),
    /// The holons, lower levels first.
    pub holons: Vec<PlannedHolon>,
    /// Each agent's holon of level 1.
    homes: BTreeMap<AgentId, usize>,
    /// The agents that go with a server instead of being grouped themselves.
    followers: BTreeMap<AgentId, AgentId>,
    /// Which servers are neighbours.
    links: Vec<(AgentId, AgentId)>,
    size: usize,
    seed: u64,
}

/// Clusters `count` items by falling weight, `size` at most to a cluster.
fn cluster(count: usize, weights: BTreeMap<(usize, usize), Rate>, size: usize, seed: u64) -> Vec<Vec<usize>> {
    let mut edges: Vec<_> = weights.into_iter().collect();
    let lot = |(a, b): (usize, usize)| mix(mix(seed, a as u64), b as u64);
    edges.sort_by(|x, y| y.1.total_cmp(&x.1).then(lot(x.0).cmp(&lot(y.0))));
    let (mut clusters, mut cluster_of): (Vec<Vec<usize>>, Vec<usize>) =
        (0..count).map(|item| (vec![item], item)).unzip();
    let mut merge = |clusters: &mut Vec<Vec<usize>>, a: usize, b: usize| {
        let (into, from) = (cluster_of[a], cluster_of[b]);
        let fits = into != from && clusters[into].len() + clusters[from].len() <= size;
        if fits {
            let moved = std::mem::take(&mut clusters[from]);
            moved.iter().for_each(|item| cluster_of[*item] = into);
            clusters[into].extend(moved);
        }
        fits
    };
    for ((a, b), _) in &edges {
        merge(&mut clusters, *a, *b);
    }
    // Those left alone at one neighbour band together, or a star would need a level for every few of its points.
    let (mut alone, mut waiting_at) =
        (clusters.iter().map(|cluster| cluster.len() == 1).collect::<Vec<_>>(), BTreeMap::new());
    for (item, neighbour) in edges.iter().flat_map(|((a, b), _)| [(*a, *b), (*b, *a)]) {
        if std::mem::take(&mut alone[item])
            && !waiting_at.get(&neighbour).is_some_and(|other| merge(&mut clusters, *other, item))
        {
            waiting_at.insert(neighbour, item);
        }
    }
    clusters.retain(|cluster| !cluster.is_empty());
    clusters
}

impl HolonPlan {
    /// Groups `servers`, `size` (at least 2) to a holon. Each follower joins the holon of its server. Equal loads are
    /// settled by `seed`.
    pub fn form(
        servers: &[AgentId],
        followers: BTreeMap<AgentId, AgentId>,
        exchanges: &[Exchange],
        size: usize,
        seed: u64,
    ) -> Self {
        let mut group_of: BTreeMap<AgentId, usize> = servers.iter().copied().zip(0..).collect();
        let exchanges: Vec<_> =
            exchanges.iter().filter(|(a, b, _)| group_of.contains_key(a) && group_of.contains_key(b)).collect();
        let mut traffic = BTreeMap::<AgentId, Rate>::new();
        exchanges
            .iter()
            .flat_map(|(a, b, rate)| [(*a, *rate), (*b, *rate)])
            .for_each(|(end, rate)| *traffic.entry(end).or_default() += rate);
        let busiest_first = |a: &AgentId, b: &AgentId| {
            let key =
                |server: &AgentId| (traffic.get(server).copied().unwrap_or(0.0), mix(seed, server.index() as u64));
            key(b).0.total_cmp(&key(a).0).then(key(a).1.cmp(&key(b).1))
        };

        let mut holons = Vec::<PlannedHolon>::new();
        // Each group's servers, and its holon once it is one.
        let mut groups: Vec<(Vec<AgentId>, Option<usize>)> =
            servers.iter().map(|server| (vec![*server], None)).collect();
        for level in 1.. {
            let mut weights = BTreeMap::new();
            for (a, b, rate) in
                exchanges.iter().map(|(a, b, rate)| (group_of[a], group_of[b], rate)).filter(|(a, b, _)| a != b)
            {
                *weights.entry((a.min(b), a.max(b))).or_default() += rate;
            }
            if level > 1 && weights.is_empty() {
                break;
            }
            let mut merged = Vec::new();
            for parts in cluster(groups.len(), weights, size.max(2), seed) {
                let mut members: Vec<AgentId> = parts.iter().flat_map(|part| groups[*part].0.iter().copied()).collect();
                members.sort_by(busiest_first);
                group_of.extend(members.iter().map(|server| (*server, merged.len())));
                let mut holon = groups[parts[0]].1;
                if level == 1 || parts.len() > 1 {
                    holon = Some(holons.len());
                    parts.iter().filter_map(|part| groups[*part].1).for_each(|child| holons[child].parent = holon);
                    holons.push(PlannedHolon { level, parent: None, members: members.clone() });
                }
                merged.push((members, holon));
            }
            groups = merged;
        }

        let lowest = holons.iter().enumerate().filter(|(_, holon)| holon.level == 1);
        let mut homes: BTreeMap<_, _> =
            lowest.flat_map(|(place, holon)| holon.members.iter().map(move |member| (*member, place))).collect();
        for (follower, server) in &followers {
            if let Some(&home) = homes.get(server) {
                holons[home].members.push(*follower);
                homes.insert(*follower, home);
            }
        }
        let mut links: Vec<_> = exchanges.iter().map(|(a, b, _)| (*a.min(b), *a.max(b))).collect();
        links.sort_unstable();
        links.dedup();
        Self { epoch: (0, 0), holons, homes, followers, links, size, seed }
    }

    /// The holons around an agent, from the innermost out.
    pub fn around(&self, agent: AgentId) -> impl Iterator<Item = usize> {
        std::iter::successors(self.homes.get(&agent).copied(), |holon| self.holons[*holon].parent)
    }

    /// The share of `exchanges` that stays within holons of level 1.
    fn cohesion(&self, exchanges: &[Exchange]) -> f64 {
        let grouped =
            exchanges.iter().filter(|(a, b, _)| !self.followers.contains_key(a) && !self.followers.contains_key(b));
        let inside = grouped.clone().filter(|(a, b, _)| self.homes.get(a) == self.homes.get(b));
        crate::quantity::ratio(inside.map(|exchange| exchange.2).sum(), grouped.map(|exchange| exchange.2).sum())
    }

    /// The holarchy that `author` would form under the holon `top` from measured loads, if that keeps at least `margin`
    /// more of the load within holons.
    pub fn regrouped(&self, top: usize, measured: &[Exchange], margin: f64, author: AgentId) -> Option<Self> {
        let servers: Vec<_> =
            self.holons[top].members.iter().copied().filter(|member| !self.followers.contains_key(member)).collect();
        let exchanges: Vec<_> = self.links.iter().map(|(a, b)| (*a, *b, 0.0)).chain(measured.iter().copied()).collect();
        let fresh = Self::form(&servers, self.followers.clone(), &exchanges, self.size, self.seed);
        (fresh.cohesion(measured) > self.cohesion(measured) + margin)
            .then(|| Self { epoch: (self.epoch.0 + 1, author.index()), ..fresh })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn form(count: usize, edges: &[(usize, usize, f64)], size: usize) -> HolonPlan {
        let exchanges: Vec<_> = edges.iter().map(|(a, b, rate)| (AgentId::new(*a), AgentId::new(*b), *rate)).collect();
        HolonPlan::form(&(0..count).map(AgentId::new).collect::<Vec<_>>(), BTreeMap::new(), &exchanges, size, 1)
    }

    fn together(holarchy: &HolonPlan, a: usize, b: usize) -> bool {
        holarchy.homes[&AgentId::new(a)] == holarchy.homes[&AgentId::new(b)]
    }

    #[test]
    fn servers_that_exchange_most_share_a_holon_and_regroup_when_that_changes() {
        let ring = form(4, &[(0, 1, 9.0), (1, 2, 1.0), (2, 3, 8.0), (3, 0, 1.0)], 2);
        assert!(together(&ring, 0, 1) && together(&ring, 2, 3) && !together(&ring, 1, 2));
        assert_eq!(
            ring.holons.iter().map(|holon| (holon.level, holon.parent)).collect::<Vec<_>>(),
            [(1, Some(2)), (1, Some(2)), (2, None)]
        );
        let id = AgentId::new;
        assert!(ring.regrouped(2, &[(id(0), id(1), 5.0)], 0.1, id(0)).is_none());
        assert!(together(&ring.regrouped(2, &[(id(1), id(2), 5.0)], 0.1, id(0)).unwrap(), 1, 2));
    }

    #[test]
    fn a_star_stays_shallow() {
        let star = form(1000, &(1..1000).map(|point| (0, point, 1.0)).collect::<Vec<_>>(), 4);
        assert!(star.holons.iter().all(|holon| holon.level <= 6));
    }

    proptest::proptest! {
        #[test]
        fn neighbours_share_a_top_and_no_holon_is_too_large(edges in proptest::collection::vec((0..30usize, 0..30usize, 0.0..9.0), 0..60), size in 2..6usize) {
            let holarchy = form(30, &edges, size);
            let top = |server: usize| holarchy.around(AgentId::new(server)).last().unwrap();
            assert!(edges.iter().all(|(a, b, _)| top(*a) == top(*b)));
            for (place, holon) in holarchy.holons.iter().enumerate() {
                let parts = holarchy.holons.iter().filter(|child| child.parent == Some(place)).count();
                assert!(if holon.level == 1 { holon.members.len() <= size } else { (2..=size).contains(&parts) });
            }
        }
    }
}
