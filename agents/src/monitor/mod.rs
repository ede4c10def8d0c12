//! The monitor: what a server can measure of itself.

mod meter;

use callstorm_protocols::{AgentId, Duration, Rate, Time};
pub(crate) use meter::Meter;

/// How far back the rates and the occupancy look.
const HORIZON: Duration = Duration::from_millis(200);
/// A neighbour that sends less than this is taken to send nothing.
const NEGLIGIBLE: Rate = 0.01;

/// What a monitor has counted since the run began. The difference of two readings describes the time between them.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Totals {
    /// The time covered.
    pub elapsed: Duration,
    /// The time in which the processor was busy.
    pub busy: Duration,
    /// The work done, in ordinary messages.
    pub work: f64,
    /// The part of that work that no call's set-up accounts for: BYEs, their answers, and rejections.
    pub background: f64,
    /// New sessions that arrived.
    pub arrived: u64,
    /// New sessions that the server refused.
    pub rejected: u64,
    /// Calls that it handed over to another server.
    pub handed_over: u64,
    /// Calls that another server handed to it, and that it admitted.
    pub taken_over: u64,
    /// Messages that found the queue full.
    pub dropped: u64,
    /// Calls whose 2xx passed in time.
    pub set_up: u64,
    /// The messages in the queue, integrated over seconds.
    pub queue_seconds: f64,
    /// The INVITEs in the queue, integrated over seconds.
    pub load_seconds: f64,
}

impl Totals {
    /// What was counted between an earlier reading and this one.
    pub fn since(&self, earlier: &Self) -> Self {
        Self {
            elapsed: self.elapsed - earlier.elapsed,
            busy: self.busy - earlier.busy,
            work: self.work - earlier.work,
            background: self.background - earlier.background,
            arrived: self.arrived.saturating_sub(earlier.arrived),
            rejected: self.rejected.saturating_sub(earlier.rejected),
            handed_over: self.handed_over.saturating_sub(earlier.handed_over),
            taken_over: self.taken_over.saturating_sub(earlier.taken_over),
            dropped: self.dropped.saturating_sub(earlier.dropped),
            set_up: self.set_up.saturating_sub(earlier.set_up),
            queue_seconds: self.queue_seconds - earlier.queue_seconds,
            load_seconds: self.load_seconds - earlier.load_seconds,
        }
    }

    /// Adds a span in which the queue stood still.
    #[inline]
    fn integrate(&mut self, span: Duration, queue: u32, load: u32) {
        let seconds = span.as_secs_f64();
        self.busy += span * u64::from(queue > 0);
        self.queue_seconds += seconds * f64::from(queue);
        self.load_seconds += seconds * f64::from(load);
    }

    /// Counts a session that a fixed limit turned away before the control function was asked.
    pub(crate) fn refuse_if(&mut self, refused: bool) {
        self.arrived += u64::from(refused);
        self.rejected += u64::from(refused);
    }

    /// `amount` divided by the time covered; zero if none is.
    pub fn per_second(&self, amount: f64) -> f64 {
        callstorm_protocols::quantity::ratio(amount, self.elapsed.as_secs_f64())
    }

    /// The share of the time in which the processor was busy.
    pub fn occupancy(&self) -> f64 {
        self.per_second(self.busy.as_secs_f64()).min(1.0)
    }
}

/// A rate for each of several agents, weighted over the recent past. It needs no timer.
#[derive(Debug, Default)]
pub struct Meters(Vec<(AgentId, Meter)>);

impl Meters {
    /// Counts one event of `agent`. Its rate looks back over about `horizon`.
    pub fn add(&mut self, agent: AgentId, now: Time, horizon: Duration) {
        self.add_weighted(agent, 1.0, now, horizon);
    }

    pub(crate) fn add_weighted(&mut self, agent: AgentId, weight: f64, now: Time, horizon: Duration) {
        match self.0.binary_search_by_key(&agent, |entry| entry.0) {
            Ok(place) => self.0[place].1.add(now, weight),
            Err(_) => {
                // A long list is weeded only when it would have to grow.
                if self.0.len() < 16 || self.0.len() == self.0.capacity() {
                    self.0.retain(|(_, meter)| meter.rate(now) > NEGLIGIBLE);
                }
                // It was silent for the whole horizon, so its first call is no sign of a high rate.
                let mut meter = Meter::new(Time::ZERO, horizon);
                meter.add(now, weight);
                self.0.insert(self.0.partition_point(|entry| entry.0 < agent), (agent, meter));
            }
        }
    }

    /// The events a second of each agent that has lately had any, in the order of their ids.
    pub fn rates(&self, now: Time) -> impl Iterator<Item = (AgentId, Rate)> {
        self.0.iter().map(move |(agent, meter)| (*agent, meter.rate(now))).filter(|(_, rate)| *rate > NEGLIGIBLE)
    }

    pub(crate) fn rate(&self, agent: AgentId, now: Time) -> Rate {
        self.0.binary_search_by_key(&agent, |entry| entry.0).map_or(0.0, |place| self.0[place].1.rate(now))
    }

    /// One of the [`Self::rates`], or zero if it is not among them.
    pub(crate) fn noticeable_rate(&self, agent: AgentId, now: Time) -> Rate {
        Some(self.rate(agent, now)).filter(|rate| *rate > NEGLIGIBLE).unwrap_or(0.0)
    }
}

/// Measures a server's queue, occupancy and rates. Rates are weighted over about the last 200 ms.
#[derive(Debug)]
pub struct Monitor {
    now: Time,
    capacity: Rate,
    queue_limit: u32,
    rejection_cost: f64,
    pub(crate) load: u32,
    pub(crate) queue: u32,
    pub(crate) totals: Totals,
    /// The rates cost time to keep, and only a control function reads them.
    watched: bool,
    idle_until: Time,
    busy: Meter,
    arriving: Meter,
    upstreams: Meters,
    downstreams: Meters,
}

impl Monitor {
    pub(crate) fn new(capacity: Rate, queue_limit: u32, watched: bool) -> Self {
        let meter = Meter::new(Time::ZERO, HORIZON);
        Self {
            now: Time::ZERO,
            capacity,
            queue_limit,
            rejection_cost: 0.0,
            load: 0,
            queue: 0,
            totals: Totals::default(),
            watched,
            idle_until: Time::ZERO,
            busy: meter,
            arriving: meter,
            upstreams: Meters::default(),
            downstreams: Meters::default(),
        }
    }

    pub(crate) fn rejecting_at(self, rejection_cost: f64) -> Self {
        Self { rejection_cost, ..self }
    }

    /// The work of rejecting a call, as a share of serving one.
    pub fn rejection_cost(&self) -> f64 {
        self.rejection_cost
    }

    /// The capacity that the scenario gives the server; infinite if it is unlimited.
    pub fn capacity(&self) -> Rate {
        self.capacity
    }

    /// The most INVITEs that the queue holds.
    pub fn queue_limit(&self) -> u32 {
        self.queue_limit
    }

    /// The INVITEs in the queue, which is Khazaei's load.
    pub fn load(&self) -> u32 {
        self.load
    }

    /// All messages in the queue, the one in service included.
    pub fn queue(&self) -> u32 {
        self.queue
    }

    /// The share of the recent past in which the processor was busy.
    pub fn occupancy(&self) -> f64 {
        self.busy.rate(self.now).min(1.0)
    }

    /// How long the processor has been busy without a break.
    pub fn busy_for(&self) -> Duration {
        self.now - self.idle_until
    }

    /// New sessions that arrive, admitted or not.
    pub fn arriving(&self) -> Rate {
        self.arriving.rate(self.now)
    }

    /// New calls by the stateful server that they come from.
    pub fn upstreams(&self) -> impl Iterator<Item = (AgentId, Rate)> {
        self.upstreams.rates(self.now)
    }

    /// New calls from one of the [upstreams](Self::upstreams).
    pub(crate) fn sent_by(&self, upstream: AgentId) -> Rate {
        self.upstreams.noticeable_rate(upstream, self.now)
    }

    /// New calls by the stateful server that they are bound for, admitted or not.
    pub fn downstreams(&self) -> impl Iterator<Item = (AgentId, Rate)> {
        self.downstreams.rates(self.now)
    }

    /// New calls bound for one downstream, admitted or not.
    pub fn offered_to(&self, downstream: AgentId) -> Rate {
        self.downstreams.rate(downstream, self.now)
    }

    /// Everything counted since the run began.
    pub fn totals(&self) -> Totals {
        self.totals_at(self.now)
    }

    pub(crate) fn totals_at(&self, now: Time) -> Totals {
        let mut totals = Totals { elapsed: now - Time::ZERO, ..self.totals };
        totals.integrate(now - self.now, self.queue, self.load);
        totals
    }

    /// Brings the integrals up to `now`. Comes before any change to the queue.
    #[inline]
    pub(crate) fn advance(&mut self, now: Time) {
        self.totals.integrate(now - self.now, self.queue, self.load);
        if self.queue == 0 {
            self.idle_until = now;
        } else if self.watched {
            self.busy.add(now, (now - self.now).as_secs_f64());
        }
        self.now = now;
    }

    /// Counts a new session.
    #[inline]
    pub(crate) fn arrive(&mut self, upstream: Option<AgentId>, downstream: Option<AgentId>) {
        self.totals.arrived += 1;
        if !self.watched {
            return;
        }
        self.arriving.add(self.now, 1.0);
        for (meters, neighbour) in [(&mut self.upstreams, upstream), (&mut self.downstreams, downstream)] {
            if let Some(neighbour) = neighbour {
                meters.add(neighbour, self.now, HORIZON);
            }
        }
    }
}
