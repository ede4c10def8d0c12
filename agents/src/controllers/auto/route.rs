//! When a sender limits a route by itself: once a wait that no server reports has outlasted the route's credit.

use callstorm_protocols::priority::Standing;
use callstorm_protocols::random::Random;
use callstorm_protocols::{Duration, Time};

use super::Constants;
use super::calls::Calls;
use super::limit::Limit;
use super::trial::{Finding, Trial};

/// Times are in seconds.
#[derive(Debug)]
pub(super) struct Route {
    constants: Constants,
    t1: f64,
    target_wait: f64,
    calls: Calls,
    /// The calls that it may still send while one is overdue, and when that was so. It fades over the time of grace.
    credit: (f64, Time),
    /// When an answer last came in time, and when a limit last held.
    answered_in_time: Time,
    limited: Time,
    limit: Option<Limit>,
    trial: Option<Trial>,
    /// The limit ends as soon as the queue has cleared.
    is_pause: bool,
}

impl Route {
    pub fn new(constants: Constants, t1: Duration, target_wait: Duration, nominal: Duration) -> Self {
        let [t1, target_wait, nominal] = [t1, target_wait, nominal].map(Duration::as_secs_f64);
        Self {
            constants,
            t1,
            target_wait,
            calls: Calls::new(constants, t1, nominal),
            credit: (0.0, Time::ZERO),
            answered_in_time: Time::ZERO,
            limited: Time::ZERO,
            limit: None,
            trial: None,
            is_pause: false,
        }
    }

    pub fn is_limited(&self, now: Time) -> bool {
        self.limit.as_ref().is_some_and(|limit| !limit.has_lapsed(now))
    }

    fn grace(&self) -> f64 {
        self.constants.grace * self.t1
    }

    /// The wait from which a call is overdue, which is no less than a lost message costs.
    fn overdue(&self) -> f64 {
        (self.constants.overdue * self.t1).max(self.calls.nominal)
    }

    /// The wait that it puts up with. A sender with many calls under way can empty the queue alone, and waits up to twice
    /// as long. A busy one waits longer still, while a new route has shown no sign of a queue. A price doubles the wait again.
    fn patience(&self, now: Time) -> f64 {
        let bunches = self.calls.under_way() / self.constants.bunch;
        let is_busy = bunches > 2.0 && bunches > 1.5 * self.calls.oldest(now) / self.overdue();
        let is_unknown = self.calls.is_new() && !self.calls.began_like_a_queue(self.overdue());
        let for_calls = if is_busy && is_unknown { self.constants.evidence } else { bunches.clamp(1.0, 2.0) };
        let for_price = if self.calls.known_wait.is_some() { 2.0 } else { 1.0 };
        self.overdue() * for_calls * for_price + self.calls.jitter()
    }

    /// Adds to the credit, and returns what there is.
    fn earn(&mut self, calls: f64, now: Time) -> f64 {
        let kept = libm::exp(-(now - self.credit.1).as_secs_f64() / self.grace());
        self.credit = (self.credit.0 * kept + calls, now);
        self.credit.0
    }

    /// A route that has coped with its calls has shown that its queues clear.
    fn is_overloaded(&mut self, now: Time) -> bool {
        let wait = self.calls.wait(now);
        // A great surge must not wait for the credit to be spent.
        let oldest = self.calls.oldest(now);
        let usual = 2.0 * oldest * self.calls.answer_rate(oldest.max(self.t1), now) + self.constants.sample;
        let is_flooded =
            wait > self.overdue() && !self.calls.is_new() && self.calls.under_way() > usual + self.earn(0.0, now);
        is_flooded || self.calls.mostly_fail().is_some() || wait > self.patience(now) && self.earn(-1.0, now) < 0.0
    }

    /// Even a long queue moves, so silence needs no further patience once the route is known.
    fn is_silent(&self, now: Time) -> bool {
        let patience = if self.calls.is_new() { self.patience(now) } else { self.overdue() + self.calls.jitter() };
        self.calls.silence(now) > patience
    }

    fn begin_limit(&mut self, now: Time) {
        // A surge uses the credit up at once. If it lasted, or the route fell silent, and the route had long been free, the
        // cause may pass. A sender with few calls cannot tell.
        let since = |time: Time| (now - time).as_secs_f64();
        let has_lasted = since(self.answered_in_time) > 2.0 * self.patience(now)
            && self.calls.under_way() > 2.0 * self.constants.evidence;
        let is_no_surge = has_lasted || self.is_silent(now) && self.credit.0 > self.constants.evidence;
        self.is_pause = is_no_surge && self.calls.mostly_fail().is_none() && since(self.limited) > self.grace();
        // Half of what has been answered leaves room to work the backlog off.
        let rate = self.calls.answer_rate(self.calls.oldest(now).max(self.t1), now) / 2.0;
        self.limit = Some(Limit::new(self.constants, self.t1, self.target_wait, rate, now));
        let cleared = self.constants.longest_wait * self.t1;
        self.trial = Some(Trial::new(self.constants, cleared, self.calls.mostly_fail()));
        self.credit.0 = 0.0;
    }

    /// Whether a new call may be sent. `known_wait` is what servers on the route account for, if any posts a price.
    pub fn allows(&mut self, standing: Standing, known_wait: Option<f64>, now: Time, random: &mut Random) -> bool {
        self.calls.known_wait = known_wait;
        self.calls.offered(now);
        self.limit.take_if(|limit| limit.has_lapsed(now));
        if self.limit.is_none() && (self.is_silent(now) || self.is_overloaded(now)) {
            self.begin_limit(now);
        }
        let Some(limit) = &mut self.limit else { return true };
        self.limited = now;
        limit.allows(&self.calls, standing, now, random)
    }

    pub fn sent(&mut self, session: u64, now: Time) {
        self.calls.sent(session, now);
        self.limit.iter_mut().for_each(|limit| limit.charge(now));
    }

    pub fn responded(&mut self, session: u64, now: Time) {
        self.calls.responded(session, now);
    }

    /// Sending less has not helped, so the limit ends.
    fn accept(&mut self, failures: bool) {
        if failures {
            self.calls.accept_failures()
        } else {
            self.calls.accept_delay()
        }
        (self.limit, self.trial) = (None, None);
    }

    /// A call was answered, or else refused or lost.
    pub fn ended(&mut self, session: u64, is_answered: bool, now: Time) {
        let patience = self.patience(now);
        let Some(answer) = self.calls.ended(session, is_answered, now) else { return };
        let Some(limit) = &mut self.limit else {
            if is_answered && answer.wait <= patience {
                self.answered_in_time = now;
                // Half a call, so that no more is sent into a collapse than can be worked off within the time of grace.
                self.earn(if self.calls.is_new() { 0.0 } else { 0.5 }, now);
            }
            return;
        };
        if self.trial.is_none() && answer.wait > self.t1 {
            self.trial = Some(Trial::new(self.constants, self.t1, None));
        }
        let trial = self.trial.as_mut().filter(|_| limit.governed(&answer));
        let is_of_failures = trial.as_ref().is_some_and(|trial| trial.is_of_failures());
        match trial.map(|trial| trial.take(&answer, now)) {
            Some(Finding::Inherent) => return self.accept(is_of_failures),
            Some(Finding::Overload) => self.trial = None,
            // Cuts would starve it of the calls that it needs for a share.
            Some(Finding::Open) if is_of_failures => return,
            _ => {}
        }
        limit.steer(&answer, &self.calls, now);
        if limit.has_cut_in_vain() {
            return self.accept(false);
        }
        let has_cleared = answer.wait < self.constants.longest_wait * self.t1;
        let was_passing = !is_of_failures && (self.is_pause || limit.has_rejected_few());
        self.limit.take_if(|limit| limit.has_room_to_spare() || was_passing && has_cleared);
    }
}
