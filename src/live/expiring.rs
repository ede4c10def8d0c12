//! A table whose entries each have a time at which they run out.

use std::collections::{BTreeSet, HashMap};

use callstorm_protocols::Time;

pub(super) struct Expiring<T> {
    entries: HashMap<u64, (Time, T)>,
    expiries: BTreeSet<(Time, u64)>,
}

impl<T> Expiring<T> {
    pub fn new() -> Self {
        Self { entries: HashMap::new(), expiries: BTreeSet::new() }
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn get(&self, key: u64) -> Option<&T> {
        self.entries.get(&key).map(|(_, value)| value)
    }

    /// Returns the value that it replaces.
    pub fn insert(&mut self, key: u64, value: T, expires: Time) -> Option<T> {
        let replaced = self.remove(key);
        self.entries.insert(key, (expires, value));
        self.expiries.insert((expires, key));
        replaced
    }

    pub fn remove(&mut self, key: u64) -> Option<T> {
        let (expires, value) = self.entries.remove(&key)?;
        self.expiries.remove(&(expires, key));
        Some(value)
    }

    pub fn next_expiry(&self) -> Time {
        self.expiries.first().map_or(Time::NEVER, |(expires, _)| *expires)
    }

    /// Removes the first entry that has run out by `now`.
    pub fn pop_expired(&mut self, now: Time) -> Option<T> {
        let &(_, key) = self.expiries.first().filter(|(expires, _)| *expires <= now)?;
        self.remove(key)
    }
}
