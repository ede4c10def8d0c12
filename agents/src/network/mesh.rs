//! The SS7 mesh: a ring of nodes, each linked to those at a few fixed offsets on either side.

/// Routes that depend only on how far round the ring the destination is.
#[derive(Debug)]
pub struct Mesh {
    /// For each offset, the first step towards it and the steps in all.
    routes: Vec<(usize, u32)>,
}

impl Mesh {
    /// Shortest routes that take their longest steps first; `None` if some node cannot be reached.
    pub fn new(nodes: usize, offsets: &[usize]) -> Option<Self> {
        let mut longest_first = offsets.to_vec();
        longest_first.sort_unstable_by(|a, b| b.cmp(a));
        let steps: Vec<usize> = longest_first.iter().flat_map(|offset| [*offset, nodes - offset]).collect();
        let mut hops = vec![u32::MAX; nodes];
        hops[0] = 0;
        let mut frontier = std::collections::VecDeque::from([0]);
        while let Some(offset) = frontier.pop_front() {
            for next in steps.iter().map(|step| (offset + step) % nodes) {
                if hops[next] == u32::MAX {
                    hops[next] = hops[offset] + 1;
                    frontier.push_back(next);
                }
            }
        }
        let route = |offset: usize| {
            // The way to the far half mirrors the way to the near half, so that both directions carry the same load.
            let near = offset.min(nodes - offset);
            let step =
                steps.iter().find(|step| hops[(near + nodes - *step) % nodes].checked_add(1) == Some(hops[near]))?;
            Some((if near == offset { *step } else { nodes - step }, hops[near]))
        };
        let routes = std::iter::once(Some((0, 0))).chain((1..nodes).map(route)).collect::<Option<_>>()?;
        Some(Self { routes })
    }

    #[inline]
    fn route(&self, from: usize, to: usize) -> (usize, u32) {
        self.routes[if to >= from { to - from } else { to + self.routes.len() - from }]
    }

    /// The node after `from` on the way to `to`.
    #[inline]
    pub fn next(&self, from: usize, to: usize) -> usize {
        (from + self.route(from, to).0) % self.routes.len()
    }

    /// The links between two nodes.
    pub fn hops(&self, from: usize, to: usize) -> u32 {
        self.route(from, to).1
    }

    /// The most links between any two nodes.
    pub fn diameter(&self) -> u32 {
        self.routes.iter().map(|route| route.1).max().unwrap_or(0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_papers_mesh_has_at_most_three_transit_nodes() {
        let mesh = Mesh::new(20, &[1, 4]).unwrap();
        assert_eq!(mesh.diameter(), 4);
        for to in 1..20 {
            let walked = std::iter::successors(Some(0), |at| (*at != to).then(|| mesh.next(*at, to))).count();
            assert_eq!(walked as u32 - 1, mesh.hops(0, to));
        }
        assert!(Mesh::new(20, &[2, 4]).is_none());
    }
}
