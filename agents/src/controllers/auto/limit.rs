//! The room on a route whose queue no server reports: a rate that the sender steers towards a short wait.

use callstorm_protocols::overload::LeakyBucket;
use callstorm_protocols::priority::Standing;
use callstorm_protocols::random::Random;
use callstorm_protocols::{Duration, Rate, Time};

use super::Constants;
use super::calls::{Answer, Calls};
use super::mean::Mean;

/// Times are in seconds.
#[derive(Debug)]
pub(super) struct Limit {
    constants: Constants,
    t1: f64,
    target_wait: f64,
    rate: Rate,
    bucket: LeakyBucket,
    began: Time,
    last_rejected: Time,
    rejections: f64,
    /// It sends nothing before this, so that the copies which a long wait has caused can be worked off.
    rested: Time,
    /// Of the last call that was answered: when it was sent, and when the answer came.
    sampled: Time,
    steered: Time,
    /// The share of the time in which the route had no call and no queue, and the share of the calls that it sent.
    idle: Mean,
    admitted: Mean,
    /// The full steps by which it has cut more than it has raised, since the last sure sign of a queue.
    cuts: f64,
}

impl Limit {
    pub fn new(constants: Constants, t1: f64, target_wait: f64, rate: Rate, now: Time) -> Self {
        Self {
            constants,
            t1,
            target_wait,
            rate,
            bucket: LeakyBucket::new(rate, now),
            began: now,
            last_rejected: now,
            rejections: 0.0,
            rested: now,
            sampled: now,
            steered: now,
            idle: Mean::of(0.0, t1),
            admitted: Mean::default(),
            cuts: 0.0,
        }
    }

    /// The wait to aim for. Each sender keeps a short queue of its own calls, so one that sends more aims lower, and
    /// equal senders end with equal rates. The INVITE and its answer each cross the queue.
    fn aim(&self) -> f64 {
        let own_queue = self.constants.short_queue / self.rate;
        // Many small senders could not afford that. This bound stays short, and still falls as a sender's rate rises.
        let bound = self.constants.longest_wait * self.t1 / 2.0 / libm::cbrt(self.rate * self.t1);
        2.0 * self.target_wait + own_queue.min(bound).min(self.t1)
    }

    pub fn allows(&mut self, calls: &Calls, standing: Standing, now: Time, random: &mut Random) -> bool {
        // A window closes at once when answers stop. It cannot be less than one call, so a bucket holds lower rates.
        let window = (self.rate * (calls.base() + self.aim())).max(1.0);
        let fits_window = calls.under_way() + random.uniform() < window + standing.allowance();
        let fits_bucket = self.bucket.conforms(now, self.constants.bunch + standing.allowance());
        let has_rested = now >= self.rested || standing.is_preferred();
        // The calls in the window may all have been lost, so it sends another now and then, and ever more seldom.
        let probe_gap = ((calls.oldest(now) / self.t1).max(1.0) / self.rate).max(self.t1);
        let probes = calls.newest(now) > probe_gap || calls.seem_lost(now);
        let allows = fits_window && fits_bucket && has_rested || probes;
        self.admitted.add(f64::from(allows), 1.0, f64::from(allows) / self.constants.sample);
        if !allows {
            (self.last_rejected, self.rejections) = (now, self.rejections + 1.0);
        }
        allows
    }

    pub fn charge(&mut self, now: Time) {
        self.bucket.charge(now);
    }

    /// Calls from before the limit say nothing of it.
    pub fn governed(&self, answer: &Answer) -> bool {
        answer.sent >= self.began
    }

    pub fn steer(&mut self, answer: &Answer, calls: &Calls, now: Time) {
        self.rested = now + Duration::from_secs_f64((answer.wait - self.t1).max(0.0));
        if !self.governed(answer) {
            return;
        }
        let (gap, aim) = ((answer.sent - self.sampled).as_secs_f64(), self.aim());
        let idle = if answer.wait < aim / 2.0 { answer.lull.min(gap) } else { 0.0 };
        self.idle.add(idle, gap, 1.0 / self.constants.sample);
        // It moves with time and not with answers, or whoever sent more would gain faster.
        let round_trip = answer.delay.max(calls.base() + aim);
        let rounds = ((now - self.steered).as_secs_f64() / round_trip).min(2.0);
        (self.sampled, self.steered) = (answer.sent.max(self.sampled), now);

        // A queue that is already falling needs less of a cut.
        let wait = (answer.wait - answer.fall).max(aim).min(answer.wait);
        let error = (aim - wait) / (aim + wait);
        // A rate far from that of the answers is not what holds the calls, and a step from it would change nothing.
        let rate = if error < 0.0 { self.rate.min(1.5 * answer.rate) } else { self.rate.max(answer.rate / 2.0) };
        self.rate = (rate * libm::exp(self.constants.step * error * rounds)).min(f64::from(u32::MAX));
        self.bucket.set_rate(self.rate, now);
        self.cuts = if answer.was_queued { 0.0 } else { (self.cuts - error * rounds.min(1.0)).max(0.0) };
    }

    /// It has sent less and less, and the delay has stayed.
    pub fn has_cut_in_vain(&self) -> bool {
        self.cuts > self.constants.bunch
    }

    /// The route is idle for so much of the time that it could take the rejected calls too.
    pub fn has_room_to_spare(&self) -> bool {
        1.0 - self.idle.get() < (1.0 - self.constants.margin) * self.admitted.get()
    }

    /// It has held back so few calls that they cannot be what cleared the queue.
    pub fn has_rejected_few(&self) -> bool {
        self.rejections < self.constants.evidence
    }

    /// It has rejected nothing for the time of grace.
    pub fn has_lapsed(&self, now: Time) -> bool {
        (now - self.last_rejected).as_secs_f64() > self.constants.grace * self.t1
    }
}
