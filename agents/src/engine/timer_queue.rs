//! An agent's timers. Each keyed entry has one live timer at most, and nothing is ever cancelled: a timer that has
//! been overtaken is recognised when it comes up.
//!
//! Most SIP timers are 32 s away, and a heap of them all would miss the cache at every step. So only the nearest
//! bucket of time is kept in order, and the later ones are plain lists.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use callstorm_protocols::Time;

/// A bucket spans 2^27 ns, about 134 ms.
const BUCKET_BITS: u32 = 27;

#[derive(Debug)]
pub(crate) struct TimerQueue<K> {
    /// Every timer in a bucket up to `frontier`. It is empty only if `far` is.
    near: BinaryHeap<Reverse<(Time, K)>>,
    frontier: u64,
    far: BTreeMap<u64, Vec<Reverse<(Time, K)>>>,
}

impl<K: Ord> TimerQueue<K> {
    pub fn new() -> Self {
        Self { near: BinaryHeap::new(), frontier: 0, far: BTreeMap::new() }
    }

    /// Makes sure that `key` comes up by `deadline`. `armed` is the entry's own note of when it will.
    pub fn arm(&mut self, key: K, armed: &mut Time, deadline: Time) {
        if deadline >= *armed {
            return;
        }
        *armed = deadline;
        let bucket = deadline.as_nanos() >> BUCKET_BITS;
        if self.near.is_empty() {
            self.frontier = bucket;
        }
        if bucket <= self.frontier {
            self.near.push(Reverse((deadline, key)));
        } else {
            self.far.entry(bucket).or_default().push(Reverse((deadline, key)));
        }
    }

    #[inline]
    pub fn next(&self) -> Time {
        self.near.peek().map_or(Time::NEVER, |entry| entry.0.0)
    }

    pub fn pop(&mut self) -> Option<K> {
        let Reverse((_, key)) = self.near.pop()?;
        if self.near.is_empty()
            && let Some((bucket, timers)) = self.far.pop_first()
        {
            (self.frontier, self.near) = (bucket, timers.into());
        }
        Some(key)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn timers_come_up_in_order_however_they_were_set() {
        let mut random = callstorm_protocols::random::Random::new(1, "test", "timers");
        let (mut queue, mut reference, mut now) = (TimerQueue::new(), BinaryHeap::new(), Time::ZERO);
        for key in 0..20_000 {
            let deadline = now + random.exponential([0.01, 0.5, 32.0][key % 3]);
            queue.arm(key, &mut { Time::NEVER }, deadline);
            reference.push(Reverse((deadline, key)));
            while random.chance(0.5)
                && let Some(Reverse((due, first))) = reference.pop()
            {
                assert_eq!((queue.next(), queue.pop()), (due, Some(first)));
                now = due;
            }
        }
    }
}
