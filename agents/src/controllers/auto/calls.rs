//! What a sender can tell of a route from its own calls alone.
//!
//! A queue serves in order, so it delays every call. A call that a later one has overtaken was lost, or is slow for reasons
//! of its own, and tells nothing of a queue.

use std::collections::{BTreeMap, VecDeque};

use callstorm_protocols::{Rate, Time};

use super::Constants;
use super::mean::Mean;

#[derive(Debug, Clone, Copy)]
struct Awaited {
    session: u64,
    sent: Time,
    lull: f64,
    responded: Option<Time>,
}

/// What the end of a call shows. Times are in seconds.
#[derive(Debug)]
pub(super) struct Answer {
    pub sent: Time,
    /// For how long before it the sender had no call to send or under way.
    pub lull: f64,
    pub has_failed: bool,
    /// Its 100 Trying was late. A server owes that at once, so this can only be a queue.
    pub was_queued: bool,
    pub delay: f64,
    /// The part of the delay that was spent in a queue which no server reports.
    pub wait: f64,
    /// By how much the delay falls short of the one before.
    pub fall: f64,
    /// The answers a second of late.
    pub rate: Rate,
}

/// The calls on one route. Times are in seconds.
#[derive(Debug)]
pub(super) struct Calls {
    constants: Constants,
    t1: f64,
    /// The set-up time that the links and the nominal capacities would give.
    pub nominal: f64,
    /// The wait that servers on the route account for, if any of them posts a price.
    pub known_wait: Option<f64>,
    /// The calls that no later one has overtaken, in the order of sending.
    awaited: VecDeque<Awaited>,
    /// When the others were sent.
    overtaken: BTreeMap<u64, Time>,
    last_sent: Time,
    last_heard: Time,
    /// When a call last came or ended, and the lull before the last that came.
    active: (Time, f64),
    /// How many calls have been sent since anything was last heard, and when the first of them was.
    unheard: (f64, Time),
    /// When the last answers came.
    answers: VecDeque<Time>,
    quickest: Option<f64>,
    delay: Mean,
    /// The share of the calls that were lost, or refused for no price that it knows of.
    failed: Mean,
    /// The last delay, and the mean fall from one call's to a later call's that no queue could cause: the later overtakes, or
    /// has no wait.
    last_delay: f64,
    falls: Mean,
    /// The part of the mean delay over the quickest that sending less did not shorten.
    inherent: f64,
    /// The same for the share that fails.
    inherent_failure: f64,
}

impl Calls {
    pub fn new(constants: Constants, t1: f64, nominal: f64) -> Self {
        Self {
            constants,
            t1,
            nominal,
            known_wait: None,
            awaited: VecDeque::new(),
            overtaken: BTreeMap::new(),
            last_sent: Time::ZERO,
            last_heard: Time::ZERO,
            active: (Time::ZERO, 0.0),
            unheard: (0.0, Time::ZERO),
            answers: VecDeque::new(),
            quickest: None,
            delay: Mean::default(),
            failed: Mean::of(0.0, constants.evidence),
            last_delay: 0.0,
            falls: Mean::default(),
            inherent: 0.0,
            inherent_failure: 0.0,
        }
    }

    pub fn under_way(&self) -> f64 {
        self.awaited.len() as f64
    }

    /// It has had too few answers to trust the quickest, since they may all have met a queue.
    pub fn is_new(&self) -> bool {
        (self.answers.len() as f64) < self.constants.evidence
    }

    /// An answer has come within so many seconds, and the calls have kept their order.
    pub fn began_like_a_queue(&self, seconds: f64) -> bool {
        self.quickest.is_some_and(|quickest| quickest < seconds) && self.overtaken.is_empty()
    }

    /// The delay of a call that meets no unreported queue, if `quickest` is the least that can be had.
    fn base_from(&self, quickest: f64) -> f64 {
        quickest + self.inherent + self.known_wait.unwrap_or(0.0)
    }

    pub fn base(&self) -> f64 {
        let quickest = self.quickest.unwrap_or(self.nominal);
        self.base_from(if self.is_new() { quickest.min(self.nominal) } else { quickest })
    }

    fn age_of_first(&self, chosen: impl Fn(&Awaited) -> bool, now: Time) -> f64 {
        self.awaited.iter().find(|call| chosen(call)).map_or(0.0, |call| (now - call.sent).as_secs_f64())
    }

    /// For how long the oldest call has been under way.
    pub fn oldest(&self, now: Time) -> f64 {
        self.age_of_first(|_| true, now)
    }

    /// For how long it has sent nothing.
    pub fn newest(&self, now: Time) -> f64 {
        (now - self.last_sent).as_secs_f64()
    }

    /// A call that has had no answer for so long is taken to be lost.
    fn loss_time(&self) -> f64 {
        self.base() + self.constants.grace * self.t1 / 2.0
    }

    /// It has sent and heard nothing for so long that no queue seems to hold its calls.
    pub fn seem_lost(&self, now: Time) -> bool {
        let quiet = (now - self.last_sent.max(self.last_heard)).as_secs_f64();
        quiet > self.loss_time().max(self.oldest(now) / 2.0)
    }

    /// The longest wait that a call under way has had, or two where chance often delays one. Callees may be slow to answer,
    /// so until their time is known, it goes by the first responses too.
    pub fn wait(&self, now: Time) -> f64 {
        let call = self.awaited.get(usize::from(self.jitter() > self.t1));
        let age = call.map_or(0.0, |call| (now - call.sent).as_secs_f64());
        let for_answer = self.quickest.map_or(0.0, |quickest| age - self.base_from(quickest));
        let for_response = || self.age_of_first(|call| call.responded.is_none(), now) - self.base();
        if self.is_new() { for_answer.max(for_response()) } else { for_answer }
    }

    /// For how long more than a bunch of calls have drawn no response at all, beyond the usual delay.
    pub fn silence(&self, now: Time) -> f64 {
        let (calls, since) = self.unheard;
        if calls > self.constants.bunch { (now - since).as_secs_f64() - self.base() } else { 0.0 }
    }

    /// The wait that chance alone may give a call, as lost messages and lookups do. An inherent delay may vary by as much again.
    pub fn jitter(&self) -> f64 {
        self.constants.evidence * self.falls.get() + self.inherent
    }

    /// A full queue drops calls and a busy server refuses them, while the few that get through may be quick.
    /// This is the share that fails, if that is most of those that could succeed.
    pub fn mostly_fail(&self) -> Option<f64> {
        Some(self.failed.get()).filter(|failed| *failed > (1.0 + self.inherent_failure) / 2.0)
    }

    fn count(&mut self, has_failed: bool) {
        self.failed.add(f64::from(has_failed), 1.0, 1.0 / self.constants.sample);
        // It falls by chance too, so only a clear fall shows that the cause has gone.
        if self.failed.get() < self.inherent_failure / 2.0 {
            self.inherent_failure = 0.0;
        }
    }

    /// The answers a second, over at least this many seconds.
    pub fn answer_rate(&self, least_span: f64, now: Time) -> Rate {
        let span = self.answers.front().map_or(0.0, |first| (now - *first).as_secs_f64());
        self.answers.len().max(1) as f64 / span.max(least_span)
    }

    /// A call has come, which may or may not be sent.
    pub fn offered(&mut self, now: Time) {
        let lull = if self.awaited.is_empty() { (now - self.active.0).as_secs_f64() } else { 0.0 };
        self.active = (now, lull);
        let longest = self.loss_time();
        while let Some(lost) = self.overtaken.first_entry().filter(|call| (now - *call.get()).as_secs_f64() > longest) {
            lost.remove();
            self.count(true);
        }
    }

    pub fn sent(&mut self, session: u64, now: Time) {
        self.awaited.push_back(Awaited { session, sent: now, lull: self.active.1, responded: None });
        self.last_sent = now;
        let (calls, since) = self.unheard;
        self.unheard = (calls + 1.0, if calls == 0.0 { now } else { since });
    }

    fn place_of(&self, session: u64) -> Option<usize> {
        self.awaited.iter().position(|call| call.session == session)
    }

    /// The next server has first responded to a call.
    pub fn responded(&mut self, session: u64, now: Time) {
        (self.unheard.0, self.last_heard) = (0.0, now);
        let overtaken = self.place_of(session).map_or(0, |place| place + 1);
        self.awaited.range_mut(..overtaken).for_each(|call| call.responded = call.responded.or(Some(now)));
    }

    /// A call was answered, or else refused or lost. Returns what that shows, unless it had been overtaken.
    pub fn ended(&mut self, session: u64, is_answered: bool, now: Time) -> Option<Answer> {
        let (place, overtaken) = (self.place_of(session), self.overtaken.remove(&session));
        if place.is_some() || overtaken.is_some() {
            self.count(!is_answered && self.known_wait.is_none());
        }
        if let Some(sent) = overtaken.filter(|_| is_answered) {
            let fall = (now - sent).as_secs_f64() - self.last_delay;
            self.falls.add(fall.max(0.0), 1.0, 1.0 / self.constants.sample);
        }
        let Awaited { sent, lull, responded, .. } = self.awaited.remove(place?)?;
        let delay = if is_answered {
            self.overtaken.extend(self.awaited.drain(..place?).map(|call| (call.session, call.sent)));
            self.take_answer((now - sent).as_secs_f64(), now)
        } else if self.inherent_failure > 0.0 {
            return None;
        } else {
            // A refusal jumps the queue, so it overtakes nothing. It counts as a call that is just overdue.
            self.quickest.unwrap_or(0.0) + self.t1
        };
        let Constants { sample, evidence, longest_wait, .. } = self.constants;
        self.active.0 = now;
        self.delay.add(delay, 1.0, 1.0 / evidence);
        if self.mean_over_quickest() < self.inherent / 2.0 {
            self.inherent = self.mean_over_quickest();
        }
        let wait = (delay - self.base()).max(0.0);
        let fall = (std::mem::replace(&mut self.last_delay, delay) - delay).max(0.0);
        self.falls.add(if wait < longest_wait * self.t1 { fall } else { 0.0 }, 1.0, 1.0 / sample);
        let was_queued =
            responded.is_some_and(|at| at < now && (at - sent).as_secs_f64() > self.nominal + self.t1 / 2.0);
        Some(Answer {
            was_queued,
            sent,
            lull,
            has_failed: !is_answered,
            delay,
            wait,
            fall,
            rate: self.answer_rate(delay.max(self.t1 / sample), now),
        })
    }

    fn take_answer(&mut self, delay: f64, now: Time) -> f64 {
        (self.unheard.0, self.last_heard) = (0.0, now);
        self.quickest = Some(self.quickest.map_or(delay, |quickest| quickest.min(delay)));
        self.answers.push_back(now);
        if self.answers.len() as f64 > self.constants.sample {
            self.answers.pop_front();
        }
        delay
    }

    fn mean_over_quickest(&self) -> f64 {
        (self.delay.get() - self.quickest.unwrap_or(0.0)).max(0.0)
    }

    /// The delay has not fallen with what was sent, so it is no queue.
    pub fn accept_delay(&mut self) {
        self.inherent = self.mean_over_quickest();
    }

    /// The failures have not fallen with what was sent, so they are no overload.
    pub fn accept_failures(&mut self) {
        self.inherent_failure = self.failed.get();
    }
}
