//! The two ends of end-to-end control: an overloaded server that surveys the sources of its calls, and a source that
//! holds its calls to the limits that it has been allotted.

use std::collections::BTreeMap;

use callstorm_protocols::allotment::{Allot, DemandReport, Limit};
use callstorm_protocols::holon::Overload;
use callstorm_protocols::overload::LeakyBucket;
use callstorm_protocols::priority::{Mix, Standing};
use callstorm_protocols::{AgentId, Duration, Rate, Time};

use super::estimator::CapacityEstimator;
use crate::control::{Agent, Arrival, ControlMessage, Insight};
use crate::monitor::{Meter, Meters};

/// How far back a demand looks.
const HORIZON: Duration = Duration::from_millis(500);
/// An allotment lasts this many periods beyond a round trip.
const PERIODS_VALID: u64 = 6;
/// The calls that a source may send beyond its rate or window, after sending less.
const BURST: f64 = 4.0;

#[derive(Debug)]
enum Limiter {
    Loss(f64),
    Window(f64),
    Rate(LeakyBucket, f64),
}

#[derive(Debug)]
struct Throttle {
    limiter: Limiter,
    since: Time,
    until: Time,
    demand: Meter,
}

/// One agent's part, as a server and as a source.
#[derive(Debug)]
pub(crate) struct EndToEnd {
    estimator: CapacityEstimator,
    period: Duration,
    next_survey: Time,
    /// New calls by the P-CSCF where they entered.
    arrivals: Meters,
    /// What each source would send with no limit, and when that is no longer to be believed.
    demands: BTreeMap<AgentId, (Rate, Time)>,
    throttles: BTreeMap<AgentId, Throttle>,
    last_room: Rate,
    mix: Mix,
}

impl EndToEnd {
    pub fn new(target_wait: Duration, period: Duration) -> Self {
        let (arrivals, demands, throttles) = Default::default();
        Self {
            estimator: CapacityEstimator::new(target_wait),
            period,
            next_survey: Time::NEVER,
            arrivals,
            demands,
            throttles,
            last_room: 0.0,
            mix: Mix::default(),
        }
    }

    pub fn aim(&mut self, wait: Duration, messages: f64) {
        self.estimator.aim(wait, messages);
    }

    pub fn next_survey(&self) -> Time {
        self.next_survey
    }

    /// When an allotment that is made now for `source` should lapse.
    pub fn lapse(&self, source: AgentId, agent: &Agent<'_>) -> Time {
        agent.now() + agent.round_trip(source) + self.period * PERIODS_VALID
    }

    /// Counts a new call, and says where it stands among the others.
    pub fn standing(&mut self, arrival: &Arrival<'_>) -> Standing {
        self.mix.count(arrival.class.worth)
    }

    pub fn admit(&mut self, arrival: &Arrival<'_>, standing: Standing, agent: &mut Agent<'_>) -> bool {
        let (now, monitor) = (agent.now(), agent.monitor());
        if arrival.upstream.is_none() && !self.passes_throttles(arrival, standing, agent) {
            return false;
        }
        if monitor.capacity().is_infinite() {
            return true;
        }
        self.arrivals.add(arrival.entry, now, HORIZON);
        if self.estimator.watch(monitor, now) {
            agent.note(|| format!("{} messages are queued: an overload begins", monitor.queue()));
            self.next_survey = now;
        }
        !self.estimator.must_reject(monitor, standing)
    }

    /// A call is demand for a server only if no other limit on its route stops it. Otherwise a server that merely lies
    /// on the way to the bottleneck would hold room for calls that never come.
    fn passes_throttles(&mut self, arrival: &Arrival<'_>, standing: Standing, agent: &mut Agent<'_>) -> bool {
        let (now, me) = (agent.now(), agent.id());
        self.throttles.retain(|_, throttle| now < throttle.until);
        let on_route = |(server, _): &(&AgentId, &mut Throttle)| **server == me || arrival.ahead.contains(server);
        let judge = |(_, throttle): (&AgentId, &mut Throttle)| match throttle.limiter {
            Limiter::Loss(loss) => !agent.random().chance(standing.loss(loss)),
            Limiter::Window(calls) => calls + standing.allowance() >= 1.0,
            Limiter::Rate(bucket, tolerance) => bucket.conforms(now, tolerance + standing.allowance()),
        };
        let verdicts: Vec<bool> = self.throttles.iter_mut().filter(on_route).map(judge).collect();
        let stops = verdicts.iter().filter(|passes| !**passes).count();
        for ((_, throttle), passes) in self.throttles.iter_mut().filter(on_route).zip(verdicts) {
            // A call that several limits stop is shared among them.
            if stops == 0 || !passes {
                throttle.demand.add(
                    now,
                    if matches!(throttle.limiter, Limiter::Loss(_)) {
                        f64::from(stops <= 1)
                    } else {
                        1.0 / stops.max(1) as f64
                    },
                );
            }
            match &mut throttle.limiter {
                Limiter::Window(calls) if stops == 0 => *calls -= 1.0,
                Limiter::Rate(bucket, _) if stops == 0 => bucket.charge(now),
                _ => {}
            }
        }
        stops == 0
    }

    /// If a survey is due and the overload goes on, the server's room and its sources' demands.
    pub fn survey(&mut self, agent: &mut Agent<'_>) -> Option<Overload> {
        let now = agent.now();
        if now < self.next_survey {
            return None;
        }
        self.demands.retain(|_, (_, until)| now < *until);
        for (source, rate) in self.arrivals.rates(now) {
            let until = self.lapse(source, agent);
            let known = self.demands.entry(source).or_insert((rate, until));
            known.0 = known.0.max(rate);
        }
        let demands: Vec<_> = self.demands.iter().map(|(source, (rate, _))| (*source, *rate)).collect();
        let farthest = demands.iter().map(|(source, _)| agent.round_trip(*source)).max().unwrap_or_default();
        let (room, since) = (
            self.estimator.spare_capacity(agent.monitor(), self.period + farthest),
            self.estimator.overloaded_since()?,
        );
        if !self.estimator.persists(demands.iter().map(|demand| demand.1).sum(), room, now) {
            agent.note(|| "demand is under capacity again: the overload is over".to_owned());
            self.next_survey = Time::NEVER;
            return None;
        }
        (self.next_survey, self.last_room) = (now + self.period, room);
        Some(Overload { server: agent.id(), since, room, demands })
    }

    /// Gives a source its allotment.
    pub fn allot(&mut self, source: AgentId, server: AgentId, limit: Limit, agent: &mut Agent<'_>) {
        let allot = Allot { server, limit, until: self.lapse(source, agent) };
        if source == agent.id() { self.obey(allot, agent) } else { agent.send(source, allot) }
    }

    fn obey(&mut self, Allot { server, limit, until }: Allot, agent: &mut Agent<'_>) {
        let now = agent.now();
        self.throttles.retain(|_, throttle| now < throttle.until);
        let fresh = || Throttle { limiter: Limiter::Loss(0.0), since: now, until, demand: Meter::new(now, HORIZON) };
        let throttle = self.throttles.entry(server).or_insert_with(fresh);
        throttle.until = until;
        throttle.limiter = match (limit, &mut throttle.limiter) {
            (Limit::Loss(loss), _) => Limiter::Loss(loss),
            (Limit::Window(calls), Limiter::Window(left)) => Limiter::Window(left.min(BURST) + calls),
            (Limit::Window(calls), _) => Limiter::Window(calls),
            (Limit::Rate(rate), held) => {
                let mut bucket =
                    if let Limiter::Rate(bucket, _) = held { *bucket } else { LeakyBucket::new(rate, now) };
                bucket.set_rate(rate, now);
                // Poisson arrivals bunch by the root of their number.
                Limiter::Rate(bucket, BURST.max((rate * self.period.as_secs_f64()).sqrt()))
            }
        };
        // A meter that has only just started knows less than the server does.
        if now - throttle.since >= self.period * 2 {
            let demand = DemandReport(throttle.demand.rate(now));
            if server == agent.id() { self.hear(server, demand, agent) } else { agent.send(server, demand) }
        }
    }

    fn hear(&mut self, source: AgentId, DemandReport(rate): DemandReport, agent: &Agent<'_>) {
        // A source with nothing to send is let go, so that its allotment lapses.
        if rate > 0.01 {
            self.demands.insert(source, (rate, self.lapse(source, agent)));
        }
    }

    pub fn receive(&mut self, from: AgentId, message: &dyn ControlMessage, agent: &mut Agent<'_>) {
        if let Some(allot) = message.get() {
            self.obey(*allot, agent);
        } else if let Some(demand) = message.get() {
            self.hear(from, *demand, agent);
        }
    }

    pub fn insight(&self, now: Time) -> Insight {
        let throttles = self.throttles.values().filter(|throttle| now < throttle.until).count();
        let figures = Vec::from_iter(self.estimator.overloaded_since().map(|_| ("room", self.last_room)));
        Insight { throttles, figures, ..Default::default() }
    }
}
