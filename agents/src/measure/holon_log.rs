//! What has happened in a holarchy, warm-up included.

use std::collections::{BTreeMap, BTreeSet};

use callstorm_protocols::{AgentId, Time};

use super::HolonEvent;

/// Each list keeps its earliest entries, up to this many.
const MOST_ENTRIES: usize = 1000;

/// What has happened in a holarchy.
#[derive(Debug, Clone, Default)]
pub struct HolonLog {
    /// By the start of an overload and its server: when it was last settled, and the highest level that it reached.
    pub overloads: BTreeMap<(Time, AgentId), (Time, u32)>,
    /// When, which holon, and its new head.
    pub elections: BTreeSet<(Time, (u32, AgentId), AgentId)>,
    /// How often a new holarchy was formed.
    pub regroupings: u64,
    /// When that last happened.
    pub last_regrouping: Option<Time>,
}

impl HolonLog {
    pub(super) fn enter(&mut self, at: Time, event: HolonEvent) {
        match event {
            HolonEvent::Settled { server, since, level } => {
                let entry = self.overloads.entry((since, server)).or_default();
                *entry = (entry.0.max(at), entry.1.max(level));
            }
            HolonEvent::Elected { holon, head } => drop(self.elections.insert((at, holon, head))),
            HolonEvent::Regrouped => {
                (self.regroupings, self.last_regrouping) = (self.regroupings + 1, self.last_regrouping.max(Some(at)))
            }
        }
        if self.overloads.len() > MOST_ENTRIES {
            self.overloads.pop_last();
        }
        if self.elections.len() > MOST_ENTRIES {
            self.elections.pop_last();
        }
    }
}
