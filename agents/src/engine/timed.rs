//! An agent's transactions and their timers. Each has one live timer at most, and nothing is ever cancelled: a timer that
//! has been overtaken is recognised when it comes up.

use std::hash::{BuildHasher, Hash};
use std::hint::black_box;

use callstorm_protocols::Time;
use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::timers::Timers;

/// Where an entry is kept, for as long as it exists.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Slot(u32);

#[derive(Debug)]
struct Entry<K, V> {
    key: K,
    /// When its live timer comes up.
    armed: Time,
    value: Option<V>,
}

/// A short hash of a key.
#[inline]
fn tag(key: &impl Hash) -> u32 {
    FxBuildHasher.hash_one(key) as u32
}

#[inline]
fn hash(tag: u32) -> u64 {
    u64::from(tag).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

/// Values by key, each with a timer.
#[derive(Debug)]
pub(crate) struct Timed<K, V> {
    next: Time,
    /// Each entry's tag and slot. The keys stay in the entries, since a small table is more often in the cache.
    slots: HashTable<(u32, Slot)>,
    entries: Vec<Entry<K, V>>,
    /// The slot that was freed last is used first, since it is still in the cache.
    free: Vec<Slot>,
    /// Absent until a timer is set, since most agents of a large grid never set one.
    timers: Option<Box<Timers<(K, Slot)>>>,
}

impl<K: Ord + Hash + Copy, V> Timed<K, V> {
    pub fn new() -> Self {
        Self { next: Time::NEVER, slots: HashTable::new(), entries: Vec::new(), free: Vec::new(), timers: None }
    }

    /// When the next timer comes up.
    #[inline]
    pub fn next_due(&self) -> Time {
        self.next
    }

    #[inline]
    fn find(&self, key: &K) -> Option<Slot> {
        let tag = tag(key);
        let is_it = |(other, slot): &(u32, Slot)| *other == tag && self.entries[slot.0 as usize].key == *key;
        self.slots.find(hash(tag), is_it).map(|(_, slot)| *slot)
    }

    #[inline]
    pub fn contains(&self, key: &K) -> bool {
        self.find(key).is_some()
    }

    #[inline]
    pub fn get(&self, key: &K) -> Option<&V> {
        self.entries[self.find(key)?.0 as usize].value.as_ref()
    }

    #[inline]
    pub fn get_mut(&mut self, key: &K) -> Option<(Slot, &mut V)> {
        let slot = self.find(key)?;
        Some((slot, self.entries[slot.0 as usize].value.as_mut()?))
    }

    pub fn values(&self) -> impl Iterator<Item = &V> {
        self.entries.iter().filter_map(|entry| entry.value.as_ref())
    }

    /// Adds a value in place of any with that key, with a timer for `deadline`.
    #[inline]
    pub fn insert(&mut self, key: K, value: V, deadline: Time) {
        let slot = self.find(&key).unwrap_or_else(|| {
            let (tag, slot) = (tag(&key), self.free.pop().unwrap_or(Slot(self.entries.len() as u32)));
            self.slots.insert_unique(hash(tag), (tag, slot), |(tag, _)| hash(*tag));
            slot
        });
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
        if let Ok(listed) = self.slots.find_entry(hash(tag(&entry.key)), |(_, other)| *other == slot) {
            listed.remove();
            self.free.push(slot);
        }
    }

    #[inline]
    fn set(&mut self, slot: Slot, deadline: Time, is_regular: bool) {
        let entry = &mut self.entries[slot.0 as usize];
        if deadline < entry.armed {
            (entry.armed, self.next) = (deadline, self.next.min(deadline));
            self.timers.get_or_insert_with(Timers::new).push((deadline, (entry.key, slot)), is_regular);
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
    ///
    /// An entry has left the cache by the time that it expires. Reading many at once takes little longer than reading one, so
    /// they are read ahead in batches. `touch` reads whatever a value points to.
    #[inline]
    pub fn pop(&mut self, touch: impl Fn(&V) -> usize) -> Option<(Slot, K, &mut V)> {
        let timers = self.timers.as_mut()?;
        let (time, (key, slot)) = timers.pop(self.next, |soon| {
            let entries = || soon.iter().map(|(time, (key, slot))| ((*time, *key), &self.entries[slot.0 as usize]));
            black_box(
                entries()
                    .filter(|((time, key), entry)| (entry.armed == *time) & (entry.key == *key) & entry.value.is_some())
                    .count(),
            );
            black_box(entries().filter_map(|(_, entry)| entry.value.as_ref()).map(touch).sum::<usize>());
            let listed = |(key, slot): &(K, Slot)| self.slots.find(hash(tag(key)), |(_, other)| other == slot);
            black_box(soon.iter().filter_map(|(_, timer)| listed(timer)).count());
        })?;
        self.next = timers.earliest();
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
                if let Some((slot, key, &mut value)) = timed.pop(|_| 0) {
                    assert_eq!((reference.pop_first(), armed.remove(&key)), (Some((now, value)), Some(now)));
                    timed.remove(slot);
                }
                assert!(reference.first().is_none_or(|(due, _)| *due >= timed.next_due()));
            }
        }
    }
}
