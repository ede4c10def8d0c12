//! How much work a server has, and how much more it could do.

use callstorm_interface::Rate;
use callstorm_interface::control::{Agent, MESSAGES_PER_CALL, Monitor, SET_UP_MESSAGES, Totals};

use crate::ratio;

/// The share of its room that a server plans to use.
const PLANNED: f64 = 0.95;
/// The queue is full when a message would wait this share of T1. A call passes it several times before T1 runs out.
const LONGEST_WAIT: f64 = 0.15;
/// The bounds of a full queue, in messages.
const FULL_QUEUE: (f64, f64) = (8.0, 250.0);
/// The fill at which shedding holds the queue.
const TARGET_FILL: f64 = 0.4;
/// Means look back over this many seconds, or over the time that the server needs for [`HORIZON_CALLS`] if that is longer.
const HORIZON: f64 = 0.4;
const HORIZON_CALLS: f64 = 60.0;
/// A server always lets some calls through, or it could not tell how many there are.
const LEAST_ACCEPTANCE: f64 = 0.02;
/// At most this share of its work goes to handing calls over. The rest is for those that it serves or refuses itself.
const MOST_HANDING_OVER: f64 = 0.75;
/// Below this share of its room a long queue is a burst, which passes by itself.
const OVERLOADED: f64 = 0.8;
/// What a server of unlimited capacity counts on, in calls a second.
const LARGEST_CAPACITY: Rate = 1e6;
/// A burst may fill the queue this many times. Its last message then waits for most of T1.
const BURST_FILL: f64 = 5.0;

fn fill_of_invites(monitor: &Monitor) -> f64 {
    ratio(f64::from(monitor.load()), f64::from(monitor.queue_limit()))
}

/// The running means of one server.
#[derive(Debug, Default)]
pub(super) struct Gauge {
    last: Totals,
    /// The weights of the own calls since the last update, and their number.
    weighed: (f64, f64),
    /// The calls a second that would arrive if no edge shed any for this server.
    demand: Rate,
    /// Those that do arrive.
    arriving: Rate,
    work: f64,
    busy: f64,
    background: f64,
    /// The messages that it serves in a busy second.
    speed: f64,
    full_queue: f64,
    is_shedding: bool,
}

impl Gauge {
    /// The gauge of an agent that has just started.
    pub fn new(agent: &Agent<'_>) -> Self {
        let monitor = agent.monitor();
        let speed = monitor.capacity().min(LARGEST_CAPACITY) * MESSAGES_PER_CALL;
        let mut gauge = Self { last: monitor.totals(), speed, ..Self::default() };
        gauge.size_queue(agent);
        gauge
    }

    /// One of its own calls has arrived, from an edge that lets through this share of them.
    pub fn count(&mut self, acceptance: f64) {
        self.weighed = (self.weighed.0 + 1.0 / acceptance, self.weighed.1 + 1.0);
    }

    /// Takes in what has happened since the last update.
    pub fn update(&mut self, agent: &Agent<'_>) {
        let totals = agent.monitor().totals();
        let recent = totals.since(&std::mem::replace(&mut self.last, totals));
        let (weights, calls) = std::mem::take(&mut self.weighed);
        let seconds = recent.elapsed.as_secs_f64();
        let weight = seconds / (seconds + self.horizon());
        let follow = |mean: &mut f64, amount: f64| *mean += weight * (recent.per_second(amount) - *mean);
        follow(&mut self.demand, weights);
        follow(&mut self.arriving, calls);
        follow(&mut self.work, recent.work);
        follow(&mut self.busy, recent.busy.as_secs_f64());
        follow(&mut self.background, recent.background);
        if self.busy > 0.01 && self.work > 0.0 {
            self.speed = (self.work / self.busy).min(LARGEST_CAPACITY * MESSAGES_PER_CALL);
        }
        self.size_queue(agent);
    }

    fn size_queue(&mut self, agent: &Agent<'_>) {
        self.full_queue = (LONGEST_WAIT * agent.t1().as_secs_f64() * self.speed).clamp(FULL_QUEUE.0, FULL_QUEUE.1);
    }

    fn horizon(&self) -> f64 {
        HORIZON.max(ratio(HORIZON_CALLS, self.capacity()))
    }

    /// The calls a second that it can carry for good.
    fn capacity(&self) -> Rate {
        self.speed / MESSAGES_PER_CALL
    }

    /// The calls a second that it can set up now. That is above its capacity until the calls of a peak begin to end.
    fn room(&self) -> Rate {
        ((self.speed - self.background) / SET_UP_MESSAGES).max(0.1 * self.capacity())
    }

    /// How full its queue is, where 1 is full.
    pub fn fill(&self, monitor: &Monitor) -> f64 {
        (f64::from(monitor.queue()) / self.full_queue).max(fill_of_invites(monitor))
    }

    /// Whether it must refuse one of its own calls. Unless it is overloaded, it lets the queue grow further.
    pub fn is_full(&self, monitor: &Monitor) -> bool {
        let most = if self.is_overloaded() { 1.0 } else { BURST_FILL };
        self.fill(monitor) > most || fill_of_invites(monitor) >= 1.0
    }

    fn is_overloaded(&self) -> bool {
        self.demand > OVERLOADED * self.room()
    }

    /// The most calls a second that it can hand over.
    fn most_help(&self) -> Rate {
        MOST_HANDING_OVER * self.speed
    }

    /// The calls a second that it has too many.
    pub fn need(&self) -> Rate {
        self.credible(self.demand - PLANNED * self.room())
    }

    /// Bounds a need by what arrives. An edge that does not shed as it was told makes the demand seem larger than it is.
    pub fn credible(&self, need: Rate) -> Rate {
        need.clamp(0.0, 2.0 * self.arriving).min(self.most_help())
    }

    /// The calls a second that it could serve for others.
    pub fn offer(&self) -> Rate {
        (PLANNED * self.room().min(self.capacity()) - self.demand).max(0.0)
    }

    /// The share of its calls that the edges should let through, when others will serve `help` calls a second.
    pub fn acceptance(&mut self, help: Rate, monitor: &Monitor) -> f64 {
        let fill = self.fill(monitor);
        let correction = (TARGET_FILL - fill) * self.full_queue / SET_UP_MESSAGES / self.horizon();
        let possible = self.room() + correction + help.min(self.most_help());
        self.is_shedding = possible < self.demand && (self.is_shedding || (fill > TARGET_FILL && self.is_overloaded()));
        if self.is_shedding { ratio(possible, self.demand).max(LEAST_ACCEPTANCE) } else { 1.0 }
    }
}
