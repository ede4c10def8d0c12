//! When each agent next has work: a tournament tree, so that finding who is due costs nothing for those who are not.

use callstorm_protocols::Time;

#[derive(Debug)]
pub(super) struct Calendar {
    /// Node `n` holds the earlier of nodes `2n` and `2n + 1`; the leaves start at half the length.
    nodes: Vec<Time>,
}

impl Calendar {
    pub fn new(agents: usize) -> Self {
        Self { nodes: vec![Time::NEVER; 2 * agents.next_power_of_two()] }
    }

    pub fn earliest(&self) -> Time {
        self.nodes[1]
    }

    pub fn set(&mut self, agent: usize, time: Time) {
        let mut node = self.nodes.len() / 2 + agent;
        self.nodes[node] = time;
        while node > 1 {
            node /= 2;
            self.nodes[node] = self.nodes[2 * node].min(self.nodes[2 * node + 1]);
        }
    }

    /// Moves the agent's entry to `time` if that is earlier.
    #[inline]
    pub fn bring_forward(&mut self, agent: usize, time: Time) {
        let mut node = self.nodes.len() / 2 + agent;
        while node > 0 && time < self.nodes[node] {
            self.nodes[node] = time;
            node /= 2;
        }
    }

    /// Visits every agent with work before `bound`.
    pub fn due_before(&self, bound: Time, visit: &mut impl FnMut(usize, Time)) {
        self.descend(1, bound, visit);
    }

    fn descend(&self, node: usize, bound: Time, visit: &mut impl FnMut(usize, Time)) {
        if self.nodes[node] >= bound {
            return;
        }
        match node.checked_sub(self.nodes.len() / 2) {
            Some(agent) => visit(agent, self.nodes[node]),
            None => {
                self.descend(2 * node, bound, visit);
                self.descend(2 * node + 1, bound, visit);
            }
        }
    }
}
