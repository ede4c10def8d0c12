//! Sharing an overloaded server's capacity among the sources of its calls.

use std::fmt;

use crate::quantity::ratio;
use crate::{AgentId, Rate, Time};

/// The most that anyone gets when `room` is shared max-min fairly; infinite if there is enough for all.
pub fn level(room: Rate, demands: &[Rate]) -> Rate {
    let mut rising = demands.to_vec();
    rising.sort_by(f64::total_cmp);
    let mut left = room;
    for (served, demand) in rising.iter().enumerate() {
        let even = left / (rising.len() - served) as f64;
        if *demand > even {
            return even;
        }
        left -= demand;
    }
    f64::INFINITY
}

/// Shares `room` out in full. With `equality` 0 everyone gets the same part of its demand; with 1 the shares are
/// max-min fair; values between mix the two.
pub fn shares(room: Rate, demands: &[Rate], equality: f64) -> Vec<Rate> {
    let total: Rate = demands.iter().sum();
    if total <= 0.0 {
        return vec![room / demands.len() as f64; demands.len()];
    }
    let level = level(room, demands);
    let share = |demand: &Rate| {
        let proportional = room * ratio(*demand, total);
        if level.is_finite() { (1.0 - equality) * proportional + equality * demand.min(level) } else { proportional }
    };
    demands.iter().map(share).collect()
}

/// How a source must hold back.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Limit {
    /// Reject this share at random.
    Loss(f64),
    /// Send this many more calls until the next allotment.
    Window(f64),
    /// Send at most this many a second.
    Rate(Rate),
}

/// To a source: the limit on its calls through one server.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Allot {
    /// The overloaded server.
    pub server: AgentId,
    /// The limit.
    pub limit: Limit,
    /// When it lapses, unless renewed.
    pub until: Time,
}

impl fmt::Display for Allot {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.limit {
            Limit::Loss(loss) => write!(out, "allot: shed {:.0}%", loss * 100.0),
            Limit::Window(calls) => write!(out, "allot: a window of {calls:.1} calls"),
            Limit::Rate(rate) => write!(out, "allot: {rate:.0} calls/s"),
        }
    }
}

/// From a source to the overloaded server: what it would send there with no limit.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct DemandReport(pub Rate);

impl fmt::Display for DemandReport {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "demand: {:.0} calls/s", self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shares_range_from_proportional_to_max_min_and_use_all_the_room() {
        let demands = [10.0, 90.0, 300.0];
        assert_eq!(shares(100.0, &demands, 0.0), [2.5, 22.5, 75.0]);
        assert_eq!(shares(100.0, &demands, 1.0), [10.0, 45.0, 45.0]);
        assert_eq!(shares(800.0, &demands, 1.0), [20.0, 180.0, 600.0]);
        assert_eq!(shares(10.0, &[0.0, 0.0], 0.5), [5.0, 5.0]);
    }
}
