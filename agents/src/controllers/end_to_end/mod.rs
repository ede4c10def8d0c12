//! The two ends of end-to-end control: an overloaded server that surveys the sources of its calls, and a source that
//! holds its calls to the limits that it has been allotted.

mod silence;
mod sources;
mod throttles;

use std::collections::BTreeMap;

use callstorm_protocols::allotment::{Allot, DemandReport, Limit, max_min_level};
use callstorm_protocols::holon::Overload;
use callstorm_protocols::priority::{Mix, Standing};
use callstorm_protocols::quantity::ratio;
use callstorm_protocols::{AgentId, Duration, Rate, Time};

use self::silence::Silence;
use self::sources::{INTERVALS_VALID, Sources};
use self::throttles::Throttles;
use super::estimator::CapacityEstimator;
use crate::control::{Agent, Arrival, ControlMessage, Insight, Observation};

/// How far back a demand looks.
const HORIZON: Duration = Duration::from_millis(500);

/// How much a new session counts in a demand. The work of REGISTERs is taken off the room already. Those that are worth less
/// than an ordinary call count for next to nothing, so that a source of REGISTERs takes no room from a source of calls.
fn weight_of(arrival: &Arrival<'_>) -> f64 {
    if arrival.is_registration && arrival.class.worth < 1.0 { 0.01 } else { 1.0 }
}

/// One agent's part, as a server and as a source.
#[derive(Debug)]
pub(crate) struct EndToEnd {
    estimator: CapacityEstimator,
    period: Duration,
    /// The time between two allotments to one source: a period, or more where they take turns.
    interval: Duration,
    next_survey: Time,
    sources: Sources,
    throttles: Throttles,
    /// As a P-CSCF, one for each next server.
    silences: BTreeMap<AgentId, Silence>,
    last_room: Rate,
    mix: Mix,
}

impl EndToEnd {
    pub fn new(target_wait: Duration, period: Duration) -> Self {
        let (sources, throttles, silences, mix) = Default::default();
        let estimator = CapacityEstimator::new(target_wait);
        Self {
            estimator,
            period,
            interval: period,
            next_survey: Time::NEVER,
            sources,
            throttles,
            silences,
            last_room: 0.0,
            mix,
        }
    }

    pub fn next_survey(&self) -> Time {
        self.next_survey
    }

    fn take_turns(&self) -> bool {
        self.interval > self.period
    }

    pub fn admit(&mut self, arrival: &Arrival<'_>, agent: &mut Agent<'_>) -> bool {
        let (standing, now) = (self.mix.count(arrival.class.worth), agent.now());
        let next = arrival.downstream.filter(|_| arrival.upstream.is_none());
        let admits = next.is_none_or(|server| self.silences.entry(server).or_default().allows(now))
            && (arrival.upstream.is_some() || self.throttles.pass(arrival, standing, agent))
            && self.admit_as_server(arrival, standing, agent);
        if let Some(server) = next.filter(|_| admits && !arrival.is_registration) {
            self.silences.entry(server).or_default().sent(arrival.session, now);
        }
        admits
    }

    fn admit_as_server(&mut self, arrival: &Arrival<'_>, standing: Standing, agent: &mut Agent<'_>) -> bool {
        let (now, monitor) = (agent.now(), agent.monitor());
        if monitor.capacity().is_infinite() {
            return true;
        }
        let acceptance = self.sources.count(arrival.entry, weight_of(arrival), self.take_turns(), now);
        if self.estimator.watch(monitor, now) {
            agent.note(|| format!("{} messages are queued: an overload begins", monitor.queue()));
            self.next_survey = now;
        }
        // It sheds for a source that sheds nothing itself.
        let is_shed = acceptance < 1.0 && agent.random().chance(standing.loss(1.0 - acceptance));
        !is_shed && !self.estimator.must_reject(monitor, standing)
    }

    /// If a survey is due and the overload goes on, the sources that are due an allotment, and their part of the room.
    pub fn survey(&mut self, agent: &mut Agent<'_>) -> Option<Overload> {
        let now = agent.now();
        if now < self.next_survey {
            return None;
        }
        self.sources.update(HORIZON + self.interval * INTERVALS_VALID, now);
        self.interval = self.sources.interval(agent.monitor().capacity(), self.period);
        let mut demands = self.sources.demands(self.take_turns(), now);
        let demand: Rate = demands.iter().map(|(_, demand)| demand).sum();
        let farthest = demands.iter().map(|(source, _)| agent.round_trip(*source)).max().unwrap_or_default();
        let lag = (self.period + self.interval).mul_f64(0.5) + farthest;
        let (room, since) = (self.estimator.spare_capacity(agent.monitor(), lag), self.estimator.overloaded_since()?);
        if !self.estimator.persists(demand, room, now) {
            agent.note(|| "demand is under capacity again: the overload is over".to_owned());
            (self.next_survey, self.interval) = (Time::NEVER, self.period);
            self.sources.forget();
            return None;
        }
        (self.next_survey, self.last_room) = (now + self.period, room);
        let (acceptance, take_turns) = (ratio(room, demand).min(1.0), self.take_turns());
        let level = max_min_level(room, &Vec::from_iter(demands.iter().map(|(_, demand)| *demand)));
        demands.retain(|(source, own)| {
            let (wait, phase) = if take_turns { (self.interval, agent.random().uniform()) } else { Default::default() };
            // However the room is shared, nobody gets more than its proportional part or the max-min level.
            let in_flight = 2.0 * agent.round_trip(*source).as_secs_f64() / self.interval.as_secs_f64();
            self.sources.expect(
                *source,
                (ratio(room, demand) * own).max(own.min(level)),
                in_flight.ceil().min(1e6) as u32,
            );
            self.sources.take_turn(*source, acceptance, wait, phase, now)
        });
        let part = if take_turns { ratio(demands.iter().map(|(_, demand)| demand).sum(), demand) } else { 1.0 };
        (!demands.is_empty()).then(|| Overload {
            server: agent.id(),
            since,
            room: room * part,
            demands,
            interval: self.interval,
        })
    }

    /// Gives a source its allotment in a server's case.
    pub fn allot(&mut self, source: AgentId, case: &Overload, limit: Limit, agent: &mut Agent<'_>) {
        // Allotments that are far apart would take too long to lapse after the overload, and fewer are lost in a row.
        let valid = (case.interval * INTERVALS_VALID).min(case.interval.mul_f64(2.5) + HORIZON);
        let allot = Allot {
            server: case.server,
            limit,
            until: agent.now() + agent.round_trip(source) + valid,
            interval: case.interval,
        };
        if source == agent.id() { self.obey(allot, agent) } else { agent.send(source, allot) }
    }

    fn obey(&mut self, allot: Allot, agent: &mut Agent<'_>) {
        match self.throttles.obey(allot, agent.now()) {
            Some(DemandReport(demand)) if allot.server == agent.id() => {
                self.sources.hear(allot.server, demand, agent.now())
            }
            Some(report) => agent.send(allot.server, report),
            None => {}
        }
    }

    pub fn receive(&mut self, from: AgentId, message: &dyn ControlMessage, agent: &mut Agent<'_>) {
        if let Some(allot) = message.get::<Allot>() {
            self.obey(*allot, agent);
        } else if let Some(DemandReport(demand)) = message.get() {
            self.sources.hear(from, *demand, agent.now());
        }
    }

    pub fn observe(&mut self, observation: &Observation<'_>, now: Time) {
        if let Observation::FirstResponse { session, server, refused } = *observation {
            self.silences.entry(server).or_default().answered(session, refused, now);
        }
    }

    pub fn insight(&self, now: Time) -> Insight {
        let throttles = self.throttles.in_force(now);
        let figures = Vec::from_iter(self.estimator.overloaded_since().map(|_| ("room", self.last_room)));
        Insight { throttles, figures, ..Default::default() }
    }
}
