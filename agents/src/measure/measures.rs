//! The figures that parts record under names of their own.

use std::collections::BTreeMap;

use callstorm_protocols::{AgentId, Time};

/// Each name is a column of every row of the timeline.
const MOST_NAMES: usize = 1000;

/// Some readings of one measure.
#[derive(Debug, Clone, Copy, Default)]
pub struct Readings {
    /// How many.
    pub count: u64,
    /// Their sum.
    pub sum: f64,
}

impl Readings {
    /// Their mean, if there are any.
    pub fn mean(self) -> Option<f64> {
        (self.count > 0).then(|| self.sum / self.count as f64)
    }

    /// These and `other`.
    #[must_use]
    pub fn and(self, other: Self) -> Self {
        Self { count: self.count + other.count, sum: self.sum + other.sum }
    }
}

/// What one agent has recorded under one name.
#[derive(Debug, Clone, Copy, Default)]
struct Recorded {
    after_warmup: Readings,
    in_interval: Readings,
    last_at: Time,
    last: f64,
}

/// By name, and within that by agent. The agents' sums are added in the order of their ids, since the order in which
/// their records arrive depends on the threads.
#[derive(Debug, Clone, Default)]
pub struct MeasureLog(BTreeMap<String, BTreeMap<AgentId, Recorded>>);

impl MeasureLog {
    /// Returns the rule that the reading breaks, if it cannot be entered.
    pub(super) fn enter(&mut self, reading: Reading, is_measured: bool) -> Result<(), String> {
        let Reading { at, agent, name, value } = reading;
        if !value.is_finite() {
            return Err(format!("its measure {name:?} is {value}, and must be a finite number"));
        } else if name.trim().is_empty() {
            return Err("it recorded a measure with no name".to_owned());
        } else if self.0.len() >= MOST_NAMES && !self.0.contains_key(&name) {
            return Err(format!("the measures of a run may have {MOST_NAMES} names at most"));
        }
        let recorded = self.0.entry(name).or_default().entry(agent).or_default();
        let one = Readings { count: 1, sum: value };
        recorded.in_interval = recorded.in_interval.and(one);
        if is_measured {
            recorded.after_warmup = recorded.after_warmup.and(one);
        }
        recorded.last_at = at;
        recorded.last = value;
        Ok(())
    }

    /// Each name, with its readings after the warm-up and its last reading of all.
    pub fn totals(&self) -> impl Iterator<Item = (&str, Readings, f64)> {
        self.0.iter().map(|(name, agents)| {
            let readings = agents.values().map(|own| own.after_warmup).fold(Readings::default(), Readings::and);
            let last = agents.values().max_by_key(|own| own.last_at).map_or(0.0, |own| own.last);
            (name.as_str(), readings, last)
        })
    }

    /// Each name's readings since this was last called.
    pub(super) fn take_interval(&mut self) -> BTreeMap<String, Readings> {
        let take = |(name, agents): (&String, &mut BTreeMap<AgentId, Recorded>)| {
            let each = agents.values_mut().map(|own| std::mem::take(&mut own.in_interval));
            (name.clone(), each.fold(Readings::default(), Readings::and))
        };
        self.0.iter_mut().map(take).collect()
    }
}

/// One figure that a part has recorded.
pub(super) struct Reading {
    pub at: Time,
    pub agent: AgentId,
    pub name: String,
    pub value: f64,
}
