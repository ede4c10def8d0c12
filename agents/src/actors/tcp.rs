//! What a loss costs on a TCP connection.
//!
//! On a busy connection the next segment shows the gap, and the lost one is sent again a round trip and a quarter after
//! that (RFC 8985). On an idle one nothing follows, and the sender waits for its timer. So does a segment that is lost again.

use callstorm_protocols::{Duration, Time};

/// The least time after which the timer sends a segment again, as in Linux.
const TIMEOUT: Duration = Duration::from_millis(200);
/// A segment is given up after this many tries.
pub(super) const TRIES: u32 = 8;
/// The weight of the latest gap between two segments in their mean.
const SMOOTHING: f64 = 0.1;

/// One direction of a connection.
#[derive(Debug)]
pub(super) struct Connection {
    last_sent: Time,
    /// The mean seconds between two segments, which stands for the wait until the next.
    gap: f64,
    /// When the latest segment arrives; none may overtake it.
    last_arrival: Time,
}

impl Default for Connection {
    fn default() -> Self {
        Self { last_sent: Time::ZERO, gap: TIMEOUT.as_secs_f64(), last_arrival: Time::ZERO }
    }
}

impl Connection {
    /// When a segment arrives that is sent now over a path with this `delay`, and is lost this many times.
    pub fn arrival(&mut self, now: Time, delay: Duration, losses: u32) -> Time {
        self.gap += SMOOTHING * ((now - std::mem::replace(&mut self.last_sent, now)).as_secs_f64() - self.gap);
        let timer = TIMEOUT + delay * 2;
        let waited = match losses {
            0 => Duration::ZERO,
            _ => timer.min(Duration::from_secs_f64(self.gap) + delay.mul_f64(2.5)) + timer * ((1 << losses) - 2),
        };
        self.last_arrival = self.last_arrival.max(now + waited + delay);
        self.last_arrival
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_loss_costs_about_a_round_trip_on_a_busy_connection_and_a_timeout_on_an_idle_one() {
        let cost = |gap_millis: u64| {
            let (mut connection, delay) = (Connection::default(), Duration::from_millis(10));
            let at = |segment: u64| Time::ZERO + Duration::from_millis(segment * gap_millis);
            (1..200).for_each(|segment| _ = connection.arrival(at(segment), delay, 0));
            ((connection.arrival(at(200), delay, 1) - at(200) - delay).as_secs_f64() * 1e3).round()
        };
        assert_eq!([cost(1), cost(1000)], [26.0, 220.0]);
    }
}
