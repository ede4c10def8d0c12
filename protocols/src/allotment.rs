//! Sharing an overloaded server's capacity among the sources of its calls.

use std::fmt;

use crate::quantity::ratio;
use crate::{AgentId, Duration, Rate, Time};

/// The most that anyone gets when `room` is shared max-min fairly; infinite if there is enough for all.
pub fn max_min_level(room: Rate, demands: &[Rate]) -> Rate {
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
    let level = max_min_level(room, demands);
    let share = |demand: &Rate| {
        let proportional = room * ratio(*demand, total);
        if level.is_finite() { (1.0 - equality) * proportional + equality * demand.min(level) } else { proportional }
    };
    demands.iter().map(share).collect()
}

/// The calls to admit from each sender so that `room` is filled, when each is due the part `weight` of the processing.
/// For a sender that sheds nothing itself, `rejecting` is the calls that it sends, and what it costs to reject one as a
/// share of serving it. Its rejections count as its processing (RFC 7339, section 5.10.2).
pub fn by_processing(room: Rate, senders: &[(f64, Option<(Rate, f64)>)]) -> Vec<Rate> {
    let admitted = |scale: f64| {
        senders.iter().map(move |&(weight, rejecting)| match rejecting {
            None => scale * weight,
            Some((sent, cost)) => ((scale * weight - cost * sent) / (1.0 - cost).max(1e-3)).max(0.0),
        })
    };
    let (mut low, mut high) = (0.0, 1e9);
    for _ in 0..60 {
        let middle = (low + high) / 2.0;
        if admitted(middle).sum::<Rate>() > room { high = middle } else { low = middle }
    }
    admitted(low).collect()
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
    /// The time until it is renewed.
    pub interval: Duration,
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
    fn a_sender_that_sheds_nothing_pays_for_its_rejections() {
        // Each is due 150 of a capacity of 300. Rejecting 360 costs 60, which leaves 90 to admit and 240 of room.
        let admitted = by_processing(240.0, &[(1.0, None), (1.0, Some((450.0, 1.0 / 6.0)))]);
        assert!((admitted[0] - 150.0).abs() < 1e-3 && (admitted[1] - 90.0).abs() < 1e-3, "{admitted:?}");
    }

    #[test]
    fn shares_range_from_proportional_to_max_min_and_use_all_the_room() {
        let demands = [10.0, 90.0, 300.0];
        assert_eq!(shares(100.0, &demands, 0.0), [2.5, 22.5, 75.0]);
        assert_eq!(shares(100.0, &demands, 1.0), [10.0, 45.0, 45.0]);
        assert_eq!(shares(800.0, &demands, 1.0), [20.0, 180.0, 600.0]);
        assert_eq!(shares(10.0, &[0.0, 0.0], 0.5), [5.0, 5.0]);
    }
}
