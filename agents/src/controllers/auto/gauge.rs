//! A server's room: the rate that has kept it busy, corrected towards the wait that it can afford.

use callstorm_protocols::quantity::ratio;
use callstorm_protocols::sip::{MESSAGES_PER_CALL, SET_UP_MESSAGES};
use callstorm_protocols::{Duration, Rate};

use super::mean::Mean;
use super::{Constants, t1_of};
use crate::control::Agent;
use crate::monitor::Totals;

/// What a server has measured of itself. Times are in seconds.
#[derive(Debug)]
pub(super) struct Gauge {
    constants: Constants,
    target_wait: f64,
    t1: f64,
    queue_limit: f64,
    last: Totals,
    /// Messages a second while it is busy.
    speed: Mean,
    /// The messages a second that its senders would give it. Copies are left out.
    offered: Mean,
    /// The calls by which they have lately outrun it. This shows a surge long before the mean does.
    backlog: f64,
    /// The calls that it has asked for as a share of its capacity, and how busy they have kept it.
    asked: Mean,
    busy: Mean,
}

impl Gauge {
    /// It begins with its nominal speed and a full load, which the first calls correct.
    pub fn new(constants: Constants, target_wait: Duration, agent: &Agent<'_>) -> Self {
        let capacity = agent.monitor().capacity();
        let prior = constants.evidence / capacity;
        Self {
            constants,
            target_wait: target_wait.as_secs_f64(),
            t1: t1_of(agent).as_secs_f64(),
            queue_limit: agent.monitor().queue_limit().into(),
            last: agent.monitor().totals(),
            speed: Mean::of(capacity * MESSAGES_PER_CALL, prior),
            offered: Mean::of(capacity * MESSAGES_PER_CALL, prior),
            backlog: 0.0,
            asked: Mean::default(),
            busy: Mean::default(),
        }
    }

    /// The calls a second that its present speed is enough for.
    pub fn capacity(&self) -> Rate {
        self.speed.get() / MESSAGES_PER_CALL
    }

    pub fn wait(&self, agent: &Agent<'_>) -> f64 {
        f64::from(agent.monitor().queue()) / self.speed.get()
    }

    /// Takes in what the monitor has counted since the last reading, and returns that. If its senders hold
    /// calls back, their `demand` stands for the calls that arrived.
    pub fn read(&mut self, demand: Option<Rate>, agent: &Agent<'_>) -> Totals {
        let totals = agent.monitor().totals();
        let stretch = totals.since(&std::mem::replace(&mut self.last, totals));
        let seconds = stretch.elapsed.as_secs_f64();
        let calls = demand.map_or(stretch.arrived as f64, |demand| demand * seconds);
        let age = seconds * self.capacity() / self.constants.memory;
        self.speed.add(stretch.work, stretch.busy.as_secs_f64(), stretch.work / self.constants.memory);
        let work = calls * SET_UP_MESSAGES + stretch.background;
        self.offered.add(work, seconds, age);
        let excess = (work - seconds * self.speed.get()) / SET_UP_MESSAGES;
        self.backlog = (self.backlog + excess).clamp(0.0, self.surge());
        // An overload is forgotten as soon after a great one as after a small one.
        self.offered.cap((1.0 + 2.0 * self.constants.margin) * self.speed.get());
        stretch
    }

    /// The backlog that no burst explains.
    fn surge(&self) -> f64 {
        2.0 * (self.constants.sample + self.capacity() * self.t1)
    }

    fn load(&self) -> f64 {
        self.offered.get() / self.speed.get() + (self.backlog / self.surge()).powi(2)
    }

    /// Whether its load is clearly under its capacity.
    pub fn has_spare(&self) -> bool {
        self.load() < 1.0 - self.constants.margin
    }

    /// The wait to aim for in a clear overload. A fast server's queue could not hold the INVITEs of a long one.
    pub fn short_wait(&self) -> f64 {
        let messages = (self.target_wait * self.speed.get()).min(self.queue_limit);
        messages.max(self.constants.short_queue * SET_UP_MESSAGES) / self.speed.get()
    }

    /// The longest wait that it can afford in an overload. However slow it is, that is enough for a bunch of calls.
    pub fn affordable_wait(&self) -> f64 {
        let bunch = self.constants.bunch * SET_UP_MESSAGES / self.speed.get();
        (self.constants.longest_wait * self.t1).max(self.short_wait() + bunch)
    }

    /// The further wait that clears by itself. It falls steeply towards full load, where the copies that it causes have no room.
    /// It also fades while the queue does not clear, since copies can keep it up for ever.
    pub fn grace(&self, agent: &Agent<'_>) -> f64 {
        let spare = (1.0 - self.load()).max(0.0);
        let left = 2.0 * self.constants.grace * self.t1 - agent.monitor().busy_for().as_secs_f64();
        spare * spare * left.max(0.0)
    }

    /// The wait to aim for. Near capacity a short queue would often run dry, so it rises to half of what it can afford.
    fn aim(&self, agent: &Agent<'_>) -> f64 {
        let margin = self.constants.margin;
        let nearness = ((1.0 + margin - self.load()) / (2.0 * margin)).clamp(0.0, 1.0);
        self.short_wait() + nearness * self.affordable_wait() / 2.0 + self.grace(agent)
    }

    /// Starts from the belief that its capacity keeps it just busy.
    pub fn begin(&mut self) {
        (self.asked, self.busy) = (Mean::of(1.0, 1.0), Mean::of(1.0, 1.0));
    }

    /// Notes how busy it was in a `stretch` for which it had asked for this many calls a second.
    pub fn learn(&mut self, asked: Rate, stretch: &Totals, horizon: f64) {
        let age = stretch.elapsed.as_secs_f64() / (horizon * self.constants.horizons);
        self.asked.add(age * asked / self.capacity(), age, age);
        self.busy.add(age * stretch.occupancy(), age, age);
    }

    /// The calls a second that have lately been enough to fill it.
    pub fn level(&self) -> Rate {
        self.capacity() * ratio(self.asked.get(), self.busy.get()).max(self.constants.margin)
    }

    /// The calls a second to ask for, so that the error in its queue is made good within `horizon`. With capacity
    /// to spare, it takes a burst of any rate until the queue is as long as it may be.
    pub fn room(&self, horizon: f64, agent: &Agent<'_>) -> Rate {
        let error = self.aim(agent) - self.wait(agent);
        if self.has_spare() && error > 0.0 { f64::INFINITY } else { self.level() * (1.0 + error / horizon).max(0.0) }
    }
}
