//! An agent's transactions and their timers. Each has one live timer at most, and nothing is ever cancelled: a timer that
//! has been overtaken is recognised when it comes up.
//!
//! SIP's timers have a few fixed lengths, so those of one length come up in the order in which they were set. Each such
//! series finds a first-in first-out lane of its own, and only what fits no lane goes into a heap.

use std::cmp::Reverse;
use std::collections::hash_map::Entry as MapEntry;
use std::collections::{BinaryHeap, VecDeque};
use std::hash::Hash;

use callstorm_protocols::Time;
use rustc_hash::FxHashMap;

const LANES: usize = 7;

/// Where an entry is kept, for as long as it exists.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Slot(u32);

/// Timers of one instant come up in the order of their keys.
type Timer<K> = (Time, K, Slot);

#[derive(Debug)]
struct Timers<K> {
    /// The earliest time in each lane, and then in the heap.
    fronts: [Time; LANES + 1],
    /// The first time that each lane can still take.
    backs: [Time; LANES],
    lanes: [VecDeque<Timer<K>>; LANES],
    heap: BinaryHeap<Reverse<Timer<K>>>,
}

impl<K: Ord + Copy> Timers<K> {
    fn new() -> Box<Self> {
        let lanes = std::array::from_fn(|_| VecDeque::new());
        Box::new(Self { fronts: [Time::NEVER; LANES + 1], backs: [Time::ZERO; LANES], lanes, heap: BinaryHeap::new() })
    }

    #[inline]
    fn push(&mut self, timer: Timer<K>, is_regular: bool) {
        let lane = self.backs.iter().position(|back| is_regular && *back <= timer.0).unwrap_or(LANES);
        self.fronts[lane] = self.fronts[lane].min(timer.0);
        if lane < LANES {
            self.backs[lane] = Time::from_nanos(timer.0.as_nanos() + 1);
            self.lanes[lane].push_back(timer);
        } else {
            self.heap.push(Reverse(timer));
        }
    }

    #[inline]
    fn front(&self, lane: usize) -> Option<&Timer<K>> {
        if lane < LANES { self.lanes[lane].front() } else { self.heap.peek().map(|timer| &timer.0) }
    }

    /// Takes the first of the timers that are due at `time`.
    #[inline]
    fn pop(&mut self, time: Time) -> Option<Timer<K>> {
        let due = self.fronts.iter().rev().fold(0u32, |mask, front| mask << 1 | u32::from(*front == time));
        let lane = if due.is_power_of_two() {
            due.trailing_zeros() as usize
        } else {
            (0..=LANES).filter(|lane| due >> lane & 1 == 1).min_by_key(|lane| self.front(*lane))?
        };
        let timer = if lane < LANES { self.lanes[lane].pop_front() } else { self.heap.pop().map(|timer| timer.0) };
        self.fronts[lane] = self.front(lane).map_or(Time::NEVER, |next| next.0);
        timer
    }
}

#[derive(Debug)]
struct Entry<K, V> {
    key: K,
    /// When its live timer comes up.
    armed: Time,
    value: Option<V>,
}

/// Values by key, each with a timer.
#[derive(Debug)]
pub(crate) struct Timed<K, V> {
    next: Time,
    slots: FxHashMap<K, Slot>,
    entries: Vec<Entry<K, V>>,
    /// The slot that was freed last is used first, since it is still in the cache.
    free: Vec<Slot>,
    /// Absent until a timer is set, since most agents of a large grid never set one.
    timers: Option<Box<Timers<K>>>,
}

impl<K: Ord + Hash + Copy, V> Timed<K, V> {
    pub fn new() -> Self {
        Self { next: Time::NEVER, slots: FxHashMap::default(), entries: Vec::new(), free: Vec::new(), timers: None }
    }

    /// When the next timer comes up.
    #[inline]
    pub fn next_due(&self) -> Time {
        self.next
    }

    #[inline]
    pub fn contains(&self, key: &K) -> bool {
        self.slots.contains_key(key)
    }

    #[inline]
    pub fn get(&self, key: &K) -> Option<&V> {
        self.entries[self.slots.get(key)?.0 as usize].value.as_ref()
    }

    #[inline]
    pub fn get_mut(&mut self, key: &K) -> Option<(Slot, &mut V)> {
        let slot = *self.slots.get(key)?;
        Some((slot, self.entries[slot.0 as usize].value.as_mut()?))
    }

    pub fn values(&self) -> impl Iterator<Item = &V> {
        self.entries.iter().filter_map(|entry| entry.value.as_ref())
    }

    /// Adds a value in place of any with that key, with a timer for `deadline`.
    #[inline]
    pub fn insert(&mut self, key: K, value: V, deadline: Time) {
        let slot = match self.slots.entry(key) {
            MapEntry::Occupied(known) => *known.get(),
            MapEntry::Vacant(new) => *new.insert(self.free.pop().unwrap_or(Slot(self.entries.len() as u32))),
        };
        let entry = Entry { key, armed: Time::NEVER, value: Some(value) };
        match self.entries.get_mut(slot.0 as usize) {
            Some(place) => *place = entry,
            None => self.entries.push(entry),
        }
        self.arm(slot, deadline);
    }

    #[inline]
    pub fn remove(&mut self, slot: Slot) {
        let entry = &mut self.entries[slot.0 as usize];
        (entry.armed, entry.value) = (Time::NEVER, None);
        self.free.extend(self.slots.remove(&entry.key));
    }

    #[inline]
    fn set(&mut self, slot: Slot, deadline: Time, is_regular: bool) {
        let entry = &mut self.entries[slot.0 as usize];
        if deadline < entry.armed {
            (entry.armed, self.next) = (deadline, self.next.min(deadline));
            self.timers.get_or_insert_with(Timers::new).push((deadline, entry.key, slot), is_regular);
        }
    }

    /// Makes sure that an entry comes up by `deadline`.
    #[inline]
    pub fn arm(&mut self, slot: Slot, deadline: Time) {
        self.set(slot, deadline, true);
    }

    /// As [`Self::arm`], for a deadline that was drawn at random and would block a lane.
    pub fn arm_irregularly(&mut self, slot: Slot, deadline: Time) {
        self.set(slot, deadline, false);
    }

    /// After its timer has come up: sets the next, or removes an entry that has none.
    #[inline]
    pub fn arm_or_remove(&mut self, slot: Slot, deadline: Time) {
        if deadline == Time::NEVER { self.remove(slot) } else { self.arm(slot, deadline) }
    }

    /// Takes the next timer, and returns its entry unless it has been overtaken. That entry then has no timer.
    #[inline]
    pub fn pop(&mut self) -> Option<(Slot, K, &mut V)> {
        let timers = self.timers.as_mut()?;
        let (time, key, slot) = timers.pop(self.next)?;
        self.next = timers.fronts.iter().copied().fold(Time::NEVER, Time::min);
        let entry = Some(&mut self.entries[slot.0 as usize]).filter(|entry| entry.armed == time && entry.key == key)?;
        entry.armed = Time::NEVER;
        Some((slot, key, entry.value.as_mut()?))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::{BTreeMap, BTreeSet};

    use callstorm_protocols::Duration;

    use super::*;

    #[test]
    fn live_timers_come_up_in_order_however_they_were_set() {
        let mut random = callstorm_protocols::random::Random::new(1, "test", "timers");
        let (mut timed, mut now) = (Timed::new(), Time::ZERO);
        let (mut armed, mut reference) = (BTreeMap::new(), BTreeSet::new());
        for step in 0..50_000 {
            // Whole milliseconds, so that there are ties.
            let lengths = [0, 500, 32_000, random.below(40_000) as u64];
            let (key, deadline) = (random.below(3000), now + Duration::from_millis(lengths[step % 4]));
            match timed.get_mut(&key) {
                Some((slot, _)) => timed.arm(slot, deadline),
                None => timed.insert(key, key, deadline),
            }
            let earlier = armed.entry(key).or_insert(deadline);
            reference.remove(&(*earlier, key));
            *earlier = deadline.min(*earlier);
            reference.insert((*earlier, key));
            while random.chance(0.4) && timed.next_due() != Time::NEVER {
                now = timed.next_due();
                if let Some((slot, key, &mut value)) = timed.pop() {
                    assert_eq!((reference.pop_first(), armed.remove(&key)), (Some((now, value)), Some(now)));
                    timed.remove(slot);
                }
                assert!(reference.first().is_none_or(|(due, _)| *due >= timed.next_due()));
            }
        }
    }
}
