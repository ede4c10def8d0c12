//! Links between sites, and shortest paths over them.

use std::sync::OnceLock;

use callstorm_protocols::Duration;
use petgraph::graph::{NodeIndex, UnGraph};
use petgraph::visit::EdgeRef;

/// The way of one message.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Path {
    /// The time on all its links.
    pub delay: Duration,
    /// How many links it crosses.
    pub hops: u32,
}

/// How sites are joined.
#[derive(Debug)]
pub enum Links {
    /// By listed links.
    Listed(Sites),
    /// Each to every other.
    Grid(super::Grid),
}

impl Links {
    #[inline]
    pub(super) fn path(&self, from: u32, to: u32) -> Option<Path> {
        match self {
            Self::Listed(sites) => sites.path(from, to),
            Self::Grid(grid) => Some(Path { delay: grid.delay(from, to), hops: 1 }),
        }
    }

    /// The least delay of any link into `site`.
    pub(super) fn least_delay(&self, site: u32) -> Duration {
        match self {
            Self::Grid(grid) => grid.least_delay(site),
            Self::Listed(sites) => {
                sites.neighbours(site).iter().map(|(_, delay)| *delay).min().unwrap_or(Duration::from_nanos(u64::MAX))
            }
        }
    }
}

/// One site's place in the tree of shortest paths to some root.
#[derive(Debug, Clone, Copy)]
struct Branch {
    delay: Duration,
    next: u32,
    hops: u32,
}

/// An undirected graph of sites. The shortest paths to a site are worked out when first needed.
#[derive(Debug)]
pub struct Sites {
    graph: UnGraph<(), Duration>,
    adjacent: Vec<Vec<(u32, Duration)>>,
    trees: Vec<OnceLock<Box<[Branch]>>>,
}

const UNREACHED: Branch = Branch { delay: Duration::ZERO, next: u32::MAX, hops: 0 };

impl Sites {
    /// `count` sites and the links between them, each given once.
    pub fn new(count: usize, links: impl IntoIterator<Item = (u32, u32, Duration)>) -> Self {
        let (mut graph, mut adjacent) = (UnGraph::default(), vec![Vec::new(); count]);
        for _ in 0..count {
            graph.add_node(());
        }
        for (a, b, delay) in links {
            // Every link weighs something, so that a shortest path never goes in a circle.
            let delay = delay.max(Duration::from_nanos(1));
            graph.add_edge(a.into(), b.into(), delay);
            adjacent[a as usize].push((b, delay));
            adjacent[b as usize].push((a, delay));
        }
        Self { graph, adjacent, trees: vec![OnceLock::new(); count] }
    }

    /// How many sites there are.
    pub fn count(&self) -> usize {
        self.adjacent.len()
    }

    /// The sites one link from `site`, with the links' delays.
    pub fn neighbours(&self, site: u32) -> &[(u32, Duration)] {
        &self.adjacent[site as usize]
    }

    /// Whether one link joins two sites.
    pub fn are_linked(&self, a: u32, b: u32) -> bool {
        self.link(a, b).is_some()
    }

    /// The delay of the link between two sites. It is looked up at the end that has fewer links, since a hub may have thousands.
    #[inline]
    fn link(&self, a: u32, b: u32) -> Option<Duration> {
        let (of_a, of_b) = (self.neighbours(a), self.neighbours(b));
        let (links, other) = if of_a.len() <= of_b.len() { (of_a, b) } else { (of_b, a) };
        links.iter().find(|(site, _)| *site == other).map(|(_, delay)| *delay)
    }

    /// Every other site that can reach `root`, with the next on its way; the farthest come first.
    pub fn inwards(&self, root: u32) -> Vec<(u32, u32)> {
        let tree = self.tree(root);
        let mut sites: Vec<_> =
            (0..).zip(tree).filter(|(_, branch)| branch.hops > 0).map(|(site, branch)| (site, branch.next)).collect();
        sites.sort_by_key(|(site, _)| std::cmp::Reverse(tree[*site as usize].hops));
        sites
    }

    /// Every link, once.
    pub fn links(&self) -> impl Iterator<Item = (u32, u32)> {
        self.graph.edge_references().map(|edge| (edge.source().index() as u32, edge.target().index() as u32))
    }

    /// How many parts have no link to each other.
    pub fn components(&self) -> usize {
        petgraph::algo::connected_components(&self.graph)
    }

    /// The sites after `from` on the shortest path to `to`; none if no path joins them.
    pub fn towards(&self, from: u32, to: u32) -> impl Iterator<Item = u32> {
        let tree = self.tree(to);
        let step = move |site: &u32| Some(tree[*site as usize].next).filter(|next| *next != u32::MAX);
        std::iter::successors(step(&from), step)
    }

    /// Up to `most` paths between two sites that pass no site twice, the shortest first. Each holds both ends.
    pub fn shortest_paths(&self, from: u32, to: u32, most: usize) -> Vec<Vec<u32>> {
        let links =
            |site: &u32| self.neighbours(*site).iter().map(|(next, delay)| (*next, u128::from(delay.as_nanos())));
        let paths = pathfinding::prelude::yen(&from, links, |site| *site == to, most);
        paths.into_iter().map(|(path, _)| path).collect()
    }

    /// The direct link if there is one, or else the shortest path.
    #[inline]
    pub fn path(&self, from: u32, to: u32) -> Option<Path> {
        if let Some(delay) = self.link(from, to) {
            return Some(Path { delay, hops: 1 });
        }
        let branch = self.tree(to)[from as usize];
        (branch.hops > 0).then_some(Path { delay: branch.delay, hops: branch.hops })
    }

    fn tree(&self, root: u32) -> &[Branch] {
        self.trees[root as usize].get_or_init(|| {
            let distances = petgraph::algo::dijkstra(&self.graph, NodeIndex::from(root), None, |edge| *edge.weight());
            let mut nearest_first: Vec<_> =
                distances.into_iter().map(|(site, delay)| (delay, site.index() as u32)).collect();
            nearest_first.sort_unstable();
            let mut tree = vec![UNREACHED; self.adjacent.len()];
            for (delay, site) in nearest_first.into_iter().filter(|(_, site)| *site != root) {
                let on_the_way = |&&(next, link): &&(u32, Duration)| {
                    (next == root || tree[next as usize].hops > 0) && tree[next as usize].delay + link == delay
                };
                let next = self
                    .neighbours(site)
                    .iter()
                    .filter(on_the_way)
                    .map(|(next, _)| (tree[*next as usize].hops, *next))
                    .min();
                if let Some((hops, next)) = next {
                    tree[site as usize] = Branch { delay, next, hops: hops + 1 };
                }
            }
            tree.into()
        })
    }
}
