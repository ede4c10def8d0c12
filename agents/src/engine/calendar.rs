//! When each agent next has work: a wide tree of minima, so that finding who is due costs little for those who are not.

use callstorm_protocols::Time;

/// A node's children fill one line of the cache.
const WIDTH: usize = 8;

#[derive(Debug)]
pub(super) struct Calendar {
    /// The first level has a time for each agent, and each later one the earliest of a node below. The last has one node.
    levels: Vec<Vec<[Time; WIDTH]>>,
}

#[inline]
fn least(node: &[Time; WIDTH]) -> Time {
    node.iter().copied().fold(Time::NEVER, Time::min)
}

impl Calendar {
    pub fn new(agents: usize) -> Self {
        let sizes = std::iter::successors(Some(agents.div_ceil(WIDTH).max(1)), |nodes| {
            (*nodes > 1).then(|| nodes.div_ceil(WIDTH))
        });
        Self { levels: sizes.map(|nodes| vec![[Time::NEVER; WIDTH]; nodes]).collect() }
    }

    #[inline]
    pub fn earliest(&self) -> Time {
        self.levels.last().map_or(Time::NEVER, |top| least(&top[0]))
    }

    /// Moves an agent's entry. [`Self::settle`] must follow.
    #[inline]
    pub fn set(&mut self, agent: usize, time: Time) {
        self.levels[0][agent / WIDTH][agent % WIDTH] = time;
    }

    /// Brings the tree up to date after `changed` have been [set](Self::set). They are in rising order, and are used up.
    #[inline]
    pub fn settle(&mut self, changed: &mut Vec<usize>) {
        for level in 1..self.levels.len() {
            changed.iter_mut().for_each(|place| *place /= WIDTH);
            changed.dedup();
            for &node in changed.iter() {
                self.levels[level][node / WIDTH][node % WIDTH] = least(&self.levels[level - 1][node]);
            }
        }
        changed.clear();
    }

    /// Moves the agent's entry to `time` if that is earlier.
    #[inline]
    pub fn bring_forward(&mut self, mut place: usize, time: Time) {
        for level in &mut self.levels {
            let entry = &mut level[place / WIDTH][place % WIDTH];
            *entry = time.min(*entry);
            place /= WIDTH;
        }
    }

    /// Visits every agent with work before `bound`, in rising order.
    #[inline]
    pub fn due_before(&self, bound: Time, visit: &mut impl FnMut(usize, Time)) {
        self.descend(self.levels.len() - 1, 0, bound, visit);
    }

    fn descend(&self, level: usize, node: usize, bound: Time, visit: &mut impl FnMut(usize, Time)) {
        let times = &self.levels[level][node];
        // A mask takes no branch for each child, and which of them are due cannot be predicted.
        let mut due = times.iter().rev().fold(0u32, |mask, time| mask << 1 | u32::from(*time < bound));
        while due != 0 {
            let child = due.trailing_zeros() as usize % WIDTH;
            due &= due - 1;
            if level == 0 {
                visit(node * WIDTH + child, times[child]);
            } else {
                self.descend(level - 1, node * WIDTH + child, bound, visit);
            }
        }
    }
}
