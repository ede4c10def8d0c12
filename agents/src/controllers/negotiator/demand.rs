//! Estimates a stream of calls by their worth, for bidding and for keeping to a quota.
//!
//! A rate over the last 200 ms is too rough to bid: at 30 calls a second it is wrong by 40%. One over several seconds
//! would miss a surge. So both are kept, and the slow one starts afresh when the quick one shows that it is out of date.

use callstorm_protocols::negotiation::{Demand, Lot};
use callstorm_protocols::{Duration, Rate, Time};

use crate::control::Arrival;
use crate::monitor::Meter;
use crate::plan::band;

const QUICK: Duration = Duration::from_millis(200);
const SLOW: Duration = Duration::from_secs(3);
/// The two rates seldom differ by this many standard deviations by chance.
const DEVIATIONS: f64 = 5.0;

/// Private worths within 12% of each other are one lot.
const BAND_BITS: u32 = 3;
/// The worth of such a lot is the mean of about this many calls.
const RECENT_CALLS: f64 = 20.0;

/// What tells the lot that a call belongs to.
pub(super) fn lot_of(arrival: &Arrival<'_>) -> f64 {
    if arrival.worth == arrival.class.worth { arrival.worth } else { band(arrival.worth, BAND_BITS) }
}

#[derive(Debug)]
struct Stream {
    lot: f64,
    worth: f64,
    quick: Meter,
    slow: Meter,
    /// When the slow meter started.
    since: Time,
}

impl Stream {
    /// The quick rate, if the slow one is out of date. A Poisson rate that is weighted over a span has a variance of
    /// the rate over twice the span.
    fn changed_rate(&self, now: Time) -> Option<Rate> {
        let (quick, slow) = (self.quick.rate(now), self.slow.rate(now));
        let deviation = (quick.max(slow) / (2.0 * QUICK.as_secs_f64())).sqrt();
        ((quick - slow).abs() > DEVIATIONS * deviation).then_some(quick)
    }

    fn rate(&self, now: Time) -> Rate {
        if now - self.since < QUICK * 2 {
            self.quick.rate(now)
        } else {
            self.changed_rate(now).unwrap_or(self.slow.rate(now))
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct DemandMeter(Vec<Stream>);

impl DemandMeter {
    pub fn count(&mut self, lot: f64, worth: f64, now: Time) {
        let place = self.0.iter().position(|stream| stream.lot == lot).unwrap_or_else(|| {
            // It was silent until now, so its first call is no sign of a high rate.
            let (quick, slow) = (Meter::new(Time::ZERO, QUICK), Meter::new(Time::ZERO, SLOW));
            self.0.push(Stream { lot, worth, quick, slow, since: Time::ZERO });
            self.0.len() - 1
        });
        let stream = &mut self.0[place];
        if now - stream.since >= QUICK * 2 && stream.changed_rate(now).is_some() {
            (stream.slow, stream.since) = (Meter::starting(now, SLOW), now);
        }
        stream.worth += (worth - stream.worth) / RECENT_CALLS;
        stream.quick.add(now, 1.0);
        stream.slow.add(now, 1.0);
    }

    pub fn demand(&self, now: Time) -> Demand {
        self.0.iter().map(|stream| Lot::new(stream.rate(now), stream.worth)).filter(|lot| lot.rate > 1e-2).collect()
    }

    /// The worth at which the calls of a lot are bid.
    pub fn worth(&self, lot: f64) -> f64 {
        self.0.iter().find(|stream| stream.lot == lot).map_or(lot, |stream| stream.worth)
    }

    /// The share of the calls of this worth that fit into `quota`. The estimate drifts a little between a bid and the use
    /// of its quota, and a lot that was won whole must not be cut for that.
    pub fn acceptance(&self, worth: f64, quota: Rate, now: Time) -> f64 {
        let demand = self.demand(now);
        let as_worthy: Rate = demand.lots().iter().filter(|lot| lot.worth >= worth).map(|lot| lot.rate).sum();
        let (share, drift) = (demand.acceptance(worth, quota), (1.0 + as_worthy.sqrt()) / SLOW.as_secs_f64());
        if share > 0.5 && as_worthy <= quota + drift { 1.0 } else { share }
    }
}

#[cfg(test)]
mod tests {
    use callstorm_protocols::random::Random;

    use super::*;

    #[test]
    fn the_estimate_is_close_in_steady_traffic_and_follows_a_surge_within_half_a_second() {
        let (mut meter, mut random, mut now) = (DemandMeter::default(), Random::new(1, "test", "demand"), Time::ZERO);
        let mut estimate_after = |rate: Rate, seconds: f64| {
            let end = now + Duration::from_secs_f64(seconds);
            while now < end {
                now = now + random.exponential(1.0 / rate);
                meter.count(1.0, 1.0, now);
            }
            meter.demand(now).rate()
        };
        estimate_after(100.0, 10.0);
        // Over 3 s the standard deviation is 4. Over 200 ms it would be 16.
        assert!((0..50).all(|_| (estimate_after(100.0, 1.0) - 100.0).abs() < 15.0));
        assert!((estimate_after(600.0, 0.5) - 600.0).abs() < 130.0);
        assert!(estimate_after(50.0, 1.5) < 90.0);
    }
}
