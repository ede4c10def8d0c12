//! A rate over the recent past, which needs no timer.

use std::sync::LazyLock;

use callstorm_protocols::{Duration, Rate, Time};

/// What a bucket keeps of its weight from one bucket to the next; ten buckets make the horizon.
const DECAY: f64 = 0.9;
/// Its first powers.
static KEPT: LazyLock<[f64; 256]> = LazyLock::new(|| std::array::from_fn(|passed| libm::pow(DECAY, passed as f64)));

/// An exponentially weighted rate, kept in buckets so that adding costs one comparison.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Meter {
    bucket: Duration,
    opened: Time,
    /// The weighted amount, and the weighted number of whole buckets that it was gathered over.
    amount: f64,
    buckets: f64,
}

impl Meter {
    pub fn new(now: Time, horizon: Duration) -> Self {
        Self { bucket: Duration::from_nanos((horizon.as_nanos() / 10).max(1)), opened: now, amount: 0.0, buckets: 1.0 }
    }

    /// As [`Self::new`], but it counts no silence before `now`, so its first readings are rough and not low.
    pub fn starting(now: Time, horizon: Duration) -> Self {
        Self { buckets: 0.0, ..Self::new(now, horizon) }
    }

    #[inline]
    fn roll(&mut self, now: Time) {
        if now < self.opened + self.bucket {
            return;
        }
        let passed = (now - self.opened).as_nanos() / self.bucket.as_nanos();
        let kept = KEPT.get(passed as usize).copied().unwrap_or_else(|| libm::pow(DECAY, passed as f64));
        self.amount *= kept;
        self.buckets = self.buckets * kept + DECAY * (1.0 - kept) / (1.0 - DECAY);
        self.opened = self.opened + self.bucket * passed;
    }

    #[inline]
    pub fn add(&mut self, now: Time, amount: f64) {
        self.roll(now);
        self.amount += amount;
    }

    /// The amount per second.
    pub fn rate(&self, now: Time) -> Rate {
        let mut rolled = *self;
        rolled.roll(now);
        rolled.amount / (rolled.buckets * self.bucket.as_secs_f64() + (now - rolled.opened).as_secs_f64())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_steady_stream_reads_as_its_rate_and_then_fades() {
        let mut meter = Meter::new(Time::ZERO, Duration::from_millis(200));
        for tick in 1..=3000 {
            meter.add(Time::from_nanos(tick * 1_000_000), 1.0);
        }
        assert!((meter.rate(Time::from_nanos(3_000_500_000)) - 1000.0).abs() < 10.0);
        assert!(meter.rate(Time::from_nanos(5_000_000_000)) < 0.1);
    }
}
