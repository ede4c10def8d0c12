//! The figures that parts record under names of their own.

use std::collections::BTreeMap;

use callstorm_agents::measure::MeasureLog;
use serde::{Deserialize, Serialize};

/// What parts have recorded under one name, at all agents together.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Measure {
    /// How many figures were recorded after the warm-up.
    pub count: u64,
    /// Their mean.
    pub mean: Option<f64>,
    /// Their sum.
    pub sum: f64,
    /// The last figure of all, even if it was recorded in the warm-up.
    pub last: f64,
}

pub(super) fn summarise(log: &MeasureLog) -> BTreeMap<String, Measure> {
    let measures = log.totals().map(|(name, readings, last)| {
        (name.to_owned(), Measure { count: readings.count, mean: readings.mean(), sum: readings.sum, last })
    });
    measures.collect()
}

/// The column for a measure, which is its name unless a table has that column already.
pub(crate) fn column(name: &str, taken: &[String]) -> String {
    let mut column = name.to_owned();
    while taken.contains(&column) {
        column.insert_str(0, "measure.");
    }
    column
}
