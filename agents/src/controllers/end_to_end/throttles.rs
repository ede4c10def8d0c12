//! A source's side of end-to-end control: it holds its calls to the limits that it has been allotted.

use std::collections::BTreeMap;

use callstorm_protocols::allotment::{Allot, DemandReport, Limit};
use callstorm_protocols::overload::LeakyBucket;
use callstorm_protocols::priority::Standing;
use callstorm_protocols::{AgentId, Duration, Time};

use super::{HORIZON, weight_of};
use crate::control::{Agent, Arrival};
use crate::monitor::Meter;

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
    /// How far back that looks.
    horizon: Duration,
}

/// By the server that set each.
#[derive(Debug, Default)]
pub(super) struct Throttles(BTreeMap<AgentId, Throttle>);

impl Throttles {
    /// A call is demand for a server only if no other limit on its route stops it. Otherwise a server that merely lies
    /// on the way to the bottleneck would hold room for calls that never come.
    pub fn pass(&mut self, arrival: &Arrival<'_>, standing: Standing, agent: &mut Agent<'_>) -> bool {
        let (now, me) = (agent.now(), agent.id());
        self.0.retain(|_, throttle| now < throttle.until);
        let on_route = |(server, _): &(&AgentId, &mut Throttle)| **server == me || arrival.ahead.contains(server);
        let judge = |(_, throttle): (&AgentId, &mut Throttle)| match throttle.limiter {
            Limiter::Loss(loss) => !agent.random().chance(standing.loss(loss)),
            Limiter::Window(calls) => calls + standing.allowance() >= 1.0,
            Limiter::Rate(bucket, tolerance) => bucket.conforms(now, tolerance + standing.allowance()),
        };
        let verdicts: Vec<bool> = self.0.iter_mut().filter(on_route).map(judge).collect();
        let stops = verdicts.iter().filter(|passes| !**passes).count();
        for ((_, throttle), passes) in self.0.iter_mut().filter(on_route).zip(verdicts) {
            // A call that several limits stop is shared among them.
            if stops == 0 || !passes {
                throttle.demand.add(
                    now,
                    weight_of(arrival)
                        * if matches!(throttle.limiter, Limiter::Loss(_)) {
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

    /// Takes an allotment, and returns the demand to report in answer.
    pub fn obey(&mut self, Allot { server, limit, until, interval }: Allot, now: Time) -> Option<DemandReport> {
        self.0.retain(|_, throttle| now < throttle.until);
        // A source that is seldom asked has few calls, so its demand is an average over a longer time.
        let horizon = HORIZON.max(interval * 2);
        let fresh =
            || Throttle { limiter: Limiter::Loss(0.0), since: now, until, demand: Meter::new(now, horizon), horizon };
        let throttle = self.0.entry(server).or_insert_with(fresh);
        throttle.until = until;
        if horizon > throttle.horizon * 2 {
            (throttle.since, throttle.demand, throttle.horizon) = (now, Meter::new(now, horizon), horizon);
        }
        throttle.limiter = match (limit, &mut throttle.limiter) {
            (Limit::Loss(loss), _) => Limiter::Loss(loss),
            (Limit::Window(calls), Limiter::Window(left)) => Limiter::Window(left.min(BURST) + calls),
            (Limit::Window(calls), _) => Limiter::Window(calls),
            (Limit::Rate(rate), held) => {
                let mut bucket =
                    if let Limiter::Rate(bucket, _) = held { *bucket } else { LeakyBucket::new(rate, now) };
                bucket.set_rate(rate, now);
                // Poisson arrivals bunch by the root of their number.
                Limiter::Rate(bucket, BURST.max((rate * interval.as_secs_f64()).sqrt()))
            }
        };
        // A meter that has only just started knows less than the server does.
        (now - throttle.since >= interval.mul_f64(1.9)).then(|| DemandReport(throttle.demand.rate(now)))
    }

    pub fn in_force(&self, now: Time) -> usize {
        self.0.values().filter(|throttle| now < throttle.until).count()
    }
}
