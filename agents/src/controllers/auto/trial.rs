//! The test of whether a route's trouble comes from what is sent. A limit begins with it, and
//! repeats it whenever calls are overdue again.

use callstorm_protocols::Time;

use super::Constants;
use super::calls::Answer;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Finding {
    Open,
    /// Sending less has helped.
    Overload,
    /// The route is as slow, or fails as often, with few calls as with many.
    Inherent,
}

/// What the calls that were sent under a limit have shown. Times are in seconds.
#[derive(Debug)]
pub(super) struct Trial {
    constants: Constants,
    /// A shorter wait than this shows that the queue has cleared.
    cleared: f64,
    /// The share of the calls that failed before, if that is why the limit began.
    failed_before: Option<f64>,
    calls: f64,
    failures: f64,
    longest_wait: f64,
    /// How many calls it has sent one after the other's answer, and when the last of those ended.
    rounds: (f64, Time),
}

impl Trial {
    pub fn new(constants: Constants, cleared: f64, failed_before: Option<f64>) -> Self {
        Self {
            constants,
            cleared,
            failed_before,
            calls: 0.0,
            failures: 0.0,
            longest_wait: 0.0,
            rounds: (0.0, Time::ZERO),
        }
    }

    pub fn is_of_failures(&self) -> bool {
        self.failed_before.is_some()
    }

    /// Sending less has helped if it has halved the failures, or cleared the queue. A wait that has halved may yet clear.
    pub fn take(&mut self, answer: &Answer, now: Time) -> Finding {
        self.calls += 1.0;
        self.failures += f64::from(answer.has_failed);
        self.longest_wait = self.longest_wait.max(answer.wait);
        let is_steady = !answer.has_failed && !answer.was_queued && answer.wait > self.longest_wait / 2.0;
        if answer.sent >= self.rounds.1 {
            self.rounds = (self.rounds.0 + 1.0, now);
        }
        match self.failed_before {
            Some(_) if self.calls < 2.0 * self.constants.evidence => Finding::Open,
            Some(before) if self.failures / self.calls > before / 2.0 => Finding::Inherent,
            Some(_) => Finding::Overload,
            None if answer.wait < self.cleared => Finding::Overload,
            None if is_steady && self.rounds.0 >= self.constants.bunch => Finding::Inherent,
            None => Finding::Open,
        }
    }
}
