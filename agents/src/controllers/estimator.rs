//! How many new calls a second a server can take, from its own measurements alone.
//!
//! The estimator measures the processor's speed and the work that is not set-up, and so knows what is left for set-ups. It
//! then steers the queue towards a target: in proportion to the error, with a slow integral for what the model misses.

use callstorm_protocols::priority::Standing;
use callstorm_protocols::quantity::ratio;
use callstorm_protocols::sip::SET_UP_MESSAGES;
use callstorm_protocols::{Duration, Rate, Time};

use crate::monitor::{Monitor, Totals};

/// The speed is an average over about this many messages, and the other work over about this many's time.
const MEMORY: f64 = 500.0;
/// A shorter queue than this would often run dry, however slow the server.
const LEAST_TARGET: f64 = 20.0;
/// Chance alone seldom queues this many messages below capacity.
const ALARM: f64 = 100.0;
/// The queue's error is made good over at least this long.
const LEAST_HORIZON: f64 = 0.2;
/// Overload is over when demand has stayed clearly under the spare capacity for this long.
const CALM: Duration = Duration::from_millis(500);
/// At a slow server it must also have lasted the time of this many messages, or a lull by chance would end it.
const CALM_MESSAGES: f64 = 1000.0;

#[derive(Debug)]
pub(crate) struct CapacityEstimator {
    /// The wait to aim for, in seconds.
    target_wait: f64,
    /// The queue to aim for at least, in messages.
    least_target: f64,
    last: Totals,
    /// Weighted work, and the busy seconds that it took.
    work: f64,
    busy: f64,
    /// Messages a second that are not set-up.
    background: f64,
    queue: f64,
    /// The occupancy and the mean queue over about the time of `CALM_MESSAGES`.
    standing: (f64, f64),
    /// The integral term, as a share of the speed.
    trim: f64,
    /// The sources clearly wanted more than the last spare capacity.
    binding: bool,
    /// When the overload began, and when it was last felt.
    overload: Option<(Time, Time)>,
}

impl CapacityEstimator {
    pub fn new(target_wait: Duration) -> Self {
        let target_wait = target_wait.as_secs_f64();
        Self {
            target_wait,
            least_target: LEAST_TARGET,
            last: Totals::default(),
            work: 0.0,
            busy: 0.0,
            background: 0.0,
            queue: 0.0,
            standing: (0.0, 0.0),
            trim: 0.0,
            binding: true,
            overload: None,
        }
    }

    /// Aims for at least this wait, or this many messages.
    pub fn aim(&mut self, wait: Duration, messages: f64) {
        (self.target_wait, self.least_target) = (wait.as_secs_f64(), messages);
    }

    /// The new calls a second that would just fill the processor; zero until it has worked.
    pub fn steady_capacity(&self) -> Rate {
        ((self.speed() - self.background) / SET_UP_MESSAGES).max(0.0)
    }

    /// Messages a second.
    fn speed(&self) -> f64 {
        ratio(self.work, self.busy)
    }

    /// The queue to aim for, in messages, well short of what would fill it with INVITEs.
    fn target(&self, monitor: &Monitor) -> f64 {
        (self.target_wait * self.speed()).max(self.least_target).min(2.0 * f64::from(monitor.queue_limit()))
    }

    /// When the overload began, if there is one.
    pub fn overloaded_since(&self) -> Option<Time> {
        self.overload.map(|(since, _)| since)
    }

    /// Takes in what the monitor has counted since the last reading, and returns that.
    fn read(&mut self, monitor: &Monitor) -> Totals {
        let reading = monitor.totals();
        let stretch = reading.since(&std::mem::replace(&mut self.last, reading));
        let kept = libm::exp(-stretch.work / MEMORY);
        (self.work, self.busy) = (self.work * kept + stretch.work, self.busy * kept + stretch.busy.as_secs_f64());
        let weight = 1.0 - libm::exp(-stretch.elapsed.as_secs_f64() / ratio(MEMORY, self.speed()).clamp(0.1, 0.5));
        self.background += weight * (stretch.per_second(stretch.background) - self.background);
        self.queue = stretch.per_second(stretch.queue_seconds);
        let weight = 1.0 - libm::exp(-stretch.elapsed.as_secs_f64() * self.speed() / CALM_MESSAGES);
        let (occupancy, queue) = self.standing;
        self.standing = (occupancy + weight * (stretch.occupancy() - occupancy), queue + weight * (self.queue - queue));
        stretch
    }

    /// Called for each new call. Returns true if an overload begins with it.
    pub fn watch(&mut self, monitor: &Monitor, now: Time) -> bool {
        let alarmed = f64::from(monitor.queue()) > ALARM.max(2.0 * self.target(monitor))
            || 2 * monitor.load() > monitor.queue_limit();
        // Behind another full server a queue may stand for ever, short of the alarm, and only add delay.
        let stands = self.standing.0 > 0.95 && self.standing.1 > 1.25 * self.target(monitor);
        let begins = (alarmed || stands) && self.begin(monitor, now);
        self.keep_up(monitor, now);
        begins
    }

    /// Keeps the measurements fresh while there is no overload.
    pub fn keep_up(&mut self, monitor: &Monitor, now: Time) {
        if self.overload.is_none() && now - Time::ZERO > self.last.elapsed + Duration::from_millis(100) {
            self.read(monitor);
        }
    }

    /// Declares an overload. Returns true if there was none.
    pub fn begin(&mut self, monitor: &Monitor, now: Time) -> bool {
        let begins = self.overload.is_none();
        if begins {
            self.read(monitor);
            (self.overload, self.queue, self.trim) = (Some((now, now)), monitor.queue().into(), 0.0);
        }
        begins
    }

    /// The queue is so long that the server must reject for itself, whatever its sources do. It rejects a
    /// preferred call only at a longer queue, which it does not reach unless those calls alone overload it.
    pub fn must_reject(&self, monitor: &Monitor, standing: Standing) -> bool {
        let most = (2.0 * ALARM).max(4.0 * self.target(monitor)) * if standing.is_preferred() { 1.5 } else { 1.0 };
        let too_long = f64::from(monitor.queue()) > most;
        too_long || u64::from(monitor.load()) * 5 >= u64::from(monitor.queue_limit()) * 4
    }

    /// The new calls a second to ask for. `lag` is the time until a change takes effect.
    pub fn spare_capacity(&mut self, monitor: &Monitor, lag: Duration) -> Rate {
        let elapsed =
            if monitor.totals().elapsed > self.last.elapsed { self.read(monitor).elapsed.as_secs_f64() } else { 0.0 };
        let (speed, target) = (self.speed(), self.target(monitor));
        let horizon = (4.0 * (lag.as_secs_f64() + ratio(target, speed))).max(LEAST_HORIZON);
        let correction = (target - self.queue) / horizon;
        // A long queue at the onset says nothing of the model, so the integral sees a bounded error. A short one says little
        // while the sources have hardly more to send than they may, so it then rises only a little way.
        let ceiling = if self.binding { 0.3 } else { self.trim.max(0.06) };
        self.trim = (self.trim + ratio(correction.max(-target / horizon), speed) * elapsed / (4.0 * horizon))
            .clamp(-0.5, ceiling);
        ((speed * (1.0 + self.trim) - self.background + correction) / SET_UP_MESSAGES).max(0.0)
    }

    /// Says that the sources want more than the spare capacity, where their demand cannot be seen.
    pub fn assume_binding(&mut self, binding: bool) {
        self.binding = binding;
    }

    /// Notes that the overload is still felt, whatever arrives.
    pub fn prolong(&mut self, now: Time) {
        self.overload.iter_mut().for_each(|(_, felt)| *felt = now);
    }

    /// Ends the overload once `demand` has been clearly under `spare_capacity` for a while. Returns true while it lasts.
    pub fn persists(&mut self, demand: Rate, spare_capacity: Rate, now: Time) -> bool {
        self.binding = demand > 1.1 * spare_capacity;
        let pressed = demand > 0.85 * spare_capacity.min(self.steady_capacity());
        if let Some((_, felt)) = self.overload.as_mut().filter(|_| pressed) {
            *felt = now;
        }
        let calm = CALM.max(Duration::from_secs_f64(ratio(CALM_MESSAGES, self.speed())));
        self.overload = self.overload.filter(|(_, felt)| now - *felt < calm);
        self.overload.is_some()
    }
}
