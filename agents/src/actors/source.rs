//! When sessions arrive at one endpoint: at a rate that the script sets, on a course of its own, from a trace, or from a user's source.

use std::sync::Arc;

use callstorm_protocols::random::Random;
use callstorm_protocols::{AgentId, Duration, Rate, Time};

use super::own_source::{Chosen, OwnSource};
use super::{AgentFactory, Port};
use crate::measure::Session;
use crate::plan::{Action, Arrivals, Course, Plan, Slot};

/// Arrivals at a rate that can change.
#[derive(Debug)]
struct Stream {
    random: Random,
    spacing: Arrivals,
    /// The mean size of a burst.
    burst: f64,
    mean_gap: f64,
    next: Time,
}

impl Stream {
    fn new(random: Random, plan: &Plan) -> Self {
        let spacing = plan.traffic.arrivals;
        let burst = if spacing == Arrivals::Bursty { plan.traffic.burst.into() } else { 1.0 };
        Self { random, spacing, burst, mean_gap: f64::INFINITY, next: Time::NEVER }
    }

    /// A Poisson process has no memory, so drawing the next gap afresh is exact. Even arrivals begin at a random phase, so
    /// that the sources do not keep step.
    fn set_rate(&mut self, rate: Rate, now: Time) {
        self.mean_gap = 1.0 / rate;
        self.next = match self.spacing {
            _ if !self.mean_gap.is_finite() => Time::NEVER,
            Arrivals::Even => now + Duration::from_secs_f64(self.mean_gap * self.random.uniform()),
            _ => now + self.random.exponential(self.mean_gap * self.burst),
        };
    }

    #[inline]
    fn step(&mut self, now: Time) {
        self.next = match self.spacing {
            Arrivals::Even => now + Duration::from_secs_f64(self.mean_gap),
            Arrivals::Bursty if !self.random.chance(1.0 / self.burst) => now,
            _ => now + self.random.exponential(self.mean_gap * self.burst),
        };
    }
}

/// Arrivals on a course. They are drawn at a rate of 1, on a clock that runs as fast as the course's rate.
#[derive(Debug)]
struct OnCourse {
    course: Arc<Course>,
    steady: Stream,
    next: Time,
}

impl OnCourse {
    fn new(course: Arc<Course>, mut steady: Stream) -> Self {
        steady.set_rate(1.0, Time::ZERO);
        Self { next: course.time_of(steady.next.as_secs_f64()), course, steady }
    }

    fn step(&mut self) {
        self.steady.step(self.steady.next);
        self.next = self.next.max(self.course.time_of(self.steady.next.as_secs_f64()));
    }
}

/// Plays slots back, one arrival at a time.
#[derive(Debug)]
struct Replay {
    random: Random,
    slots: Arc<[Slot]>,
    upcoming: usize,
    left: u64,
    end: Time,
    next: Time,
}

impl Replay {
    /// The least of n uniform points in what remains of the slot is 1 − U^(1/n) of the way to its end.
    fn step(&mut self) {
        while self.left == 0 {
            let Some(slot) = self.slots.get(self.upcoming) else {
                self.next = Time::NEVER;
                return;
            };
            (self.next, self.end, self.left) = (slot.start, slot.start + slot.length, slot.calls);
            self.upcoming += 1;
        }
        let part = 1.0 - libm::pow(self.random.uniform(), 1.0 / self.left as f64);
        self.next = self.next + (self.end - self.next).mul_f64(part);
        self.left -= 1;
    }
}

/// The arrivals at one endpoint.
pub(crate) struct SessionSource {
    endpoint: u32,
    usual: Stream,
    focus: Stream,
    /// The latest session is one of the focus.
    focused: bool,
    replay: Replay,
    /// Either takes the place of the usual stream.
    on_course: Option<Box<OnCourse>>,
    own: Option<Box<OwnSource>>,
    choices: Random,
    worths: Random,
    last_id: u64,
}

impl SessionSource {
    pub fn new(plan: &Plan, me: AgentId, endpoint: u32, factory: &dyn AgentFactory) -> Self {
        let slots = plan.traffic.slots.get(endpoint as usize).cloned().unwrap_or_default();
        let random = plan.random(me, "trace");
        let mut replay = Replay { random, slots, upcoming: 0, left: 0, end: Time::ZERO, next: Time::NEVER };
        replay.step();
        let (usual, choices) = (Stream::new(plan.random(me, "arrivals"), plan), plan.random(me, "choices"));
        let focus = Stream::new(plan.random(me, "focus"), plan);
        let own = (plan.network.endpoints[endpoint as usize].share > 0.0).then(|| factory.source()).flatten();
        let own = own.map(|source| Box::new(OwnSource::new(source, endpoint, plan.random(me, "source"))));
        let course = plan.traffic.courses.get(&endpoint).cloned();
        let on_course = course.map(|course| OnCourse::new(course, Stream::new(plan.random(me, "arrivals"), plan)));
        Self {
            endpoint,
            on_course: on_course.map(Box::new),
            usual,
            focus,
            focused: false,
            replay,
            own,
            choices,
            worths: plan.random(me, "worth"),
            last_id: u64::from(endpoint) << 40,
        }
    }

    /// When the next session arrives.
    #[inline]
    pub fn next(&self) -> Time {
        let usual = self.own.as_ref().map_or(self.usual.next, |own| own.next);
        let usual = self.on_course.as_ref().map_or(usual, |course| course.next);
        usual.min(self.replay.next).min(self.focus.next)
    }

    pub fn obey(&mut self, action: Action, port: &mut Port) {
        let (now, plan) = (port.now, port.plan.clone());
        let place = self.endpoint as usize;
        match (action, &plan.traffic.focus) {
            (Action::Rate(rate), _) if self.on_course.is_none() => {
                let rate = rate * plan.network.endpoints[place].share;
                match &mut self.own {
                    Some(own) => own.set_rate(rate, port),
                    None => self.usual.set_rate(rate, now),
                }
            }
            (Action::Focus(rate), Some(focus)) => self.focus.set_rate(rate * focus.shares[place], now),
            _ => {}
        }
    }

    /// A destination for the latest session.
    #[inline]
    pub fn another_destination(&mut self, plan: &Plan) -> u32 {
        match plan.traffic.focus.as_ref().filter(|_| self.focused) {
            Some(focus) => focus.destination,
            None => plan.network.endpoints[self.endpoint as usize].destinations.draw(self.endpoint, &mut self.choices),
        }
    }

    /// Takes the session that is due, with an id that is unique in the run.
    #[inline]
    pub fn take(&mut self, port: &mut Port) -> (u64, Session) {
        let now = port.now;
        let mut chosen = Chosen::default();
        self.focused = self.focus.next <= now;
        if self.focused {
            self.focus.step(now);
        } else if self.usual.next <= now {
            self.usual.step(now);
        } else if let Some(course) = self.on_course.as_mut().filter(|course| course.next <= now) {
            course.step();
        } else if let Some(own) = &mut self.own {
            chosen = own.take(port);
        } else {
            self.replay.step();
        }
        let destination = chosen.destination.unwrap_or_else(|| self.another_destination(&port.plan));
        let class = chosen.class.unwrap_or_else(|| port.plan.traffic.mix.draw(&mut self.choices) as u16);
        let worth = port.plan.traffic.worths.draw((self.endpoint, destination), class, &mut self.worths);
        (self.new_id(), Session { began: now, source: self.endpoint, destination, class, worth })
    }

    #[inline]
    pub fn new_id(&mut self) -> u64 {
        self.last_id += 1;
        self.last_id
    }
}
