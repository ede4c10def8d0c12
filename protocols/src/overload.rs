//! The overload control of RFC 7339 (loss) and RFC 7415 (rate): what a response carries, and what its receiver does.

use crate::priority::Standing;
use crate::{Duration, Rate, Time};

/// The `oc-algo` parameter.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Algorithm {
    /// `oc` is the percentage of all requests to shed.
    Loss,
    /// `oc` is the most requests a second.
    Rate,
}

/// The overload parameters in the top Via of a response.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Feedback {
    /// `oc-algo`.
    pub algorithm: Algorithm,
    /// `oc`.
    pub value: u32,
    /// `oc-validity`, in milliseconds. Zero ends control.
    pub validity: u16,
    /// `oc-seq`, a timestamp.
    pub sequence: Time,
}

/// The overload parameters of any message.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Via {
    /// None.
    #[default]
    Plain,
    /// In a request: a bare `oc`, and the best algorithm on offer. Loss is always on offer too.
    Supports(Algorithm),
    /// In a response.
    Feedback(Feedback),
}

/// The leaky bucket of RFC 7415, section 3.5.1.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct LeakyBucket {
    rate: Rate,
    /// X, in units of T, so that it keeps its meaning when the rate changes.
    content: f64,
    /// LCT.
    last: Time,
}

impl LeakyBucket {
    /// An empty bucket (TAU0 = 0).
    pub fn new(rate: Rate, now: Time) -> Self {
        Self { rate, content: 0.0, last: now }
    }

    fn content(&self, now: Time) -> f64 {
        (self.content - (now - self.last).as_secs_f64() * self.rate).max(0.0)
    }

    /// Changes the rate from now on.
    pub fn set_rate(&mut self, rate: Rate, now: Time) {
        *self = Self { rate, content: self.content(now), last: now };
    }

    /// Whether a request would pass with TAU = `tolerance` × T. A rate of zero passes nothing.
    pub fn conforms(&self, now: Time, tolerance: f64) -> bool {
        self.rate > 0.0 && self.content(now) <= tolerance
    }

    /// Counts a request that passed.
    pub fn charge(&mut self, now: Time) {
        (self.content, self.last) = (self.content(now) + 1.0, now);
    }

    /// Counts the request if it conforms, and says whether it did.
    pub fn admit(&mut self, now: Time, tolerance: f64) -> bool {
        let conforms = self.conforms(now, tolerance);
        if conforms {
            self.charge(now);
        }
        conforms
    }
}

/// What a client keeps for one downstream server.
#[derive(Debug, Clone)]
pub struct Client {
    latest: Option<Feedback>,
    until: Time,
    bucket: LeakyBucket,
    /// c1 of RFC 7339, section 7.2: the share of requests that may be shed.
    sheddable: f64,
    /// Sheddable and protected requests since `counting_since`.
    counts: [u32; 2],
    counting_since: Time,
    /// Timeouts since the last response; and when the next probe may go, with the wait after it.
    timeouts: u32,
    probe: (Time, Duration),
}

impl Client {
    /// How often the mix of requests is measured; section 7.2 says every 5 to 10 s.
    const SAMPLING: Duration = Duration::from_secs(5);
    /// TAU1 of RFC 7415, section 3.5.2, in units of T.
    const TOLERANCE: f64 = 5.0;
    /// After this many timeouts in a row a server is taken to be down (RFC 7339, section 5.9).
    const TIMEOUTS: u32 = 3;
    /// The first and the longest wait between two calls that probe it.
    const PROBES: (Duration, Duration) = (Duration::from_millis(500), Duration::from_secs(4));

    /// A client that has had no feedback, and assumes the RFC's mix of 80 to 20.
    pub fn new(now: Time) -> Self {
        let bucket = LeakyBucket::new(0.0, now);
        Self {
            latest: None,
            until: now,
            bucket,
            sheddable: 0.8,
            counts: [0; 2],
            counting_since: now,
            timeouts: 0,
            probe: (now, Self::PROBES.0),
        }
    }

    /// Section 5.4: only a larger sequence number replaces what is held and restarts its validity. Once that has
    /// expired nothing is held, the sequence number included.
    pub fn hear(&mut self, feedback: Feedback, now: Time) {
        if self.in_force(now).is_some_and(|latest| feedback.sequence <= latest.sequence) {
            return;
        }
        if self.in_force(now).is_none() {
            self.bucket = LeakyBucket::new(0.0, now);
        }
        self.bucket.set_rate(feedback.value.into(), now);
        (self.latest, self.until) = (Some(feedback), now + Duration::from_millis(feedback.validity.into()));
    }

    /// A response came, so the server is alive.
    pub fn answered(&mut self) {
        (self.timeouts, self.probe) = (0, (Time::ZERO, Self::PROBES.0));
    }

    /// An INVITE to the server timed out.
    pub fn timed_out(&mut self) {
        self.timeouts = self.timeouts.saturating_add(1);
    }

    /// The feedback that is valid now.
    pub fn in_force(&self, now: Time) -> Option<Feedback> {
        self.latest.filter(|_| now < self.until)
    }

    fn count(&mut self, category: usize, now: Time) {
        if now - self.counting_since >= Self::SAMPLING {
            let [sheddable, protected] = std::mem::take(&mut self.counts).map(f64::from);
            if sheddable > 0.0 {
                self.sheddable = sheddable / (sheddable + protected);
            }
            self.counting_since = now;
        }
        self.counts[category] += 1;
    }

    /// Whether a new call may be sent. `draw` is uniform on [0, 1). The least worthy calls go first (section 5.10.1).
    pub fn admit(&mut self, now: Time, draw: f64, standing: Standing) -> bool {
        self.count(0, now);
        if self.timeouts >= Self::TIMEOUTS {
            let (due, wait) = self.probe;
            if now < due {
                return false;
            }
            self.probe = (now + wait, (wait * 2).min(Self::PROBES.1));
        }
        match self.in_force(now) {
            None => true,
            Some(Feedback { algorithm: Algorithm::Loss, value, .. }) => {
                draw >= standing.loss(f64::from(value) / 100.0 / self.sheddable)
            }
            Some(Feedback { algorithm: Algorithm::Rate, .. }) => {
                self.bucket.admit(now, Self::TOLERANCE + standing.allowance())
            }
        }
    }

    /// A request within a dialog is sent. It is never shed, but it counts towards the mix and the rate.
    pub fn pass(&mut self, now: Time) {
        self.count(1, now);
        self.bucket.charge(now);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(millis: u64) -> Time {
        Time::ZERO + Duration::from_millis(millis)
    }

    fn loss(value: u32, validity: u16, sequence: u64) -> Feedback {
        Feedback { algorithm: Algorithm::Loss, value, validity, sequence: at(sequence) }
    }

    #[test]
    fn an_empty_bucket_with_tau_of_4t_admits_five_of_a_burst_and_then_its_rate() {
        let mut bucket = LeakyBucket::new(100.0, Time::ZERO);
        assert_eq!((0..50).filter(|_| bucket.admit(Time::ZERO, 4.0)).count(), 5);
        assert_eq!((1..=1005).filter(|millis| bucket.admit(at(*millis), 4.0)).count(), 100);
    }

    #[test]
    fn only_a_larger_sequence_number_replaces_feedback_or_restarts_its_validity() {
        let mut client = Client::new(Time::ZERO);
        client.hear(loss(50, 500, 10), at(0));
        client.hear(loss(90, 500, 10), at(400));
        client.hear(loss(0, 0, 9), at(400));
        assert_eq!((client.in_force(at(499)), client.in_force(at(500))), (Some(loss(50, 500, 10)), None));
        client.hear(loss(100, 500, 11), at(600));
        assert!(!client.admit(at(601), 0.99, Standing::ALONE));
        client.hear(loss(100, 0, 12), at(700));
        assert!(client.admit(at(700), 0.0, Standing::ALONE));
    }

    #[test]
    fn a_server_that_has_restarted_its_sequence_is_heard_once_the_old_feedback_has_expired() {
        let mut client = Client::new(Time::ZERO);
        client.hear(loss(50, 500, 9000), at(0));
        client.hear(loss(20, 500, 1), at(500));
        assert_eq!(client.in_force(at(600)), Some(loss(20, 500, 1)));
    }

    #[test]
    fn ten_percent_of_all_requests_is_a_quarter_of_the_sheddable_forty() {
        let mut client = Client::new(Time::ZERO);
        (0..40).for_each(|_| assert!(client.admit(at(1), 0.0, Standing::ALONE)));
        (0..60).for_each(|_| client.pass(at(1)));
        client.hear(loss(10, 500, 1), at(5000));
        assert!(!client.admit(at(5001), 0.249, Standing::ALONE) && client.admit(at(5001), 0.251, Standing::ALONE));
    }

    #[test]
    fn after_repeated_timeouts_a_client_only_probes_ever_more_seldom_until_a_response_comes() {
        let mut client = Client::new(Time::ZERO);
        (0..3).for_each(|_| client.timed_out());
        let sent: Vec<u64> =
            (0..12_000).step_by(100).filter(|millis| client.admit(at(*millis), 0.5, Standing::ALONE)).collect();
        assert_eq!(sent, [0, 500, 1500, 3500, 7500, 11_500]);
        client.answered();
        assert!(client.admit(at(12_000), 0.5, Standing::ALONE) && client.admit(at(12_000), 0.5, Standing::ALONE));
    }

    #[test]
    fn zero_sheds_nothing_as_a_loss_and_everything_as_a_rate() {
        let mut client = Client::new(Time::ZERO);
        client.hear(loss(0, 500, 1), at(0));
        assert!(client.admit(at(1), 0.0, Standing::ALONE));
        client.hear(Feedback { algorithm: Algorithm::Rate, ..loss(0, 500, 2) }, at(2));
        assert!(!client.admit(at(3), 0.99, Standing::ALONE));
    }
}
