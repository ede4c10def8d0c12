//! An agent's timers. Each keyed entry has one live timer at most, and nothing is ever cancelled: a timer that has
//! been overtaken is recognised when it comes up.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use callstorm_protocols::Time;

#[derive(Debug)]
pub(crate) struct Agenda<K>(BinaryHeap<Reverse<(Time, K)>>);

impl<K: Ord> Agenda<K> {
    pub fn new() -> Self {
        Self(BinaryHeap::new())
    }

    /// Makes sure that `key` comes up by `deadline`. `armed` is the entry's own note of when it will.
    pub fn arm(&mut self, key: K, armed: &mut Time, deadline: Time) {
        if deadline < *armed {
            *armed = deadline;
            self.0.push(Reverse((deadline, key)));
        }
    }

    #[inline]
    pub fn next(&self) -> Time {
        self.0.peek().map_or(Time::NEVER, |entry| entry.0.0)
    }

    pub fn pop(&mut self) -> Option<K> {
        self.0.pop().map(|entry| entry.0.1)
    }
}
