//! One processor with two queues: rejections go ahead of everything else, but interrupt nothing.

use std::collections::VecDeque;

use callstorm_protocols::random::Random;
use callstorm_protocols::{Duration, Time};

#[derive(Debug)]
pub(super) struct Processor<J> {
    /// The mean time of an ordinary message, in seconds; zero if the capacity is unlimited.
    message_time: f64,
    usual_time: f64,
    /// Present if service times are exponential.
    random: Option<Random>,
    /// Each with its cost, in ordinary messages.
    urgent: VecDeque<(J, f64)>,
    ordinary: VecDeque<J>,
    serving: Option<(J, f64)>,
    done_at: Time,
}

impl<J> Processor<J> {
    pub fn new(messages_per_second: f64, random: Option<Random>) -> Self {
        let (urgent, ordinary) = (VecDeque::new(), VecDeque::new());
        let message_time = 1.0 / messages_per_second;
        Self { message_time, usual_time: message_time, random, urgent, ordinary, serving: None, done_at: Time::NEVER }
    }

    /// Work takes it no time, so nothing ever queues.
    #[inline]
    pub fn is_unlimited(&self) -> bool {
        self.message_time == 0.0
    }

    #[inline]
    pub fn done_at(&self) -> Time {
        self.done_at
    }

    /// The mean time of `messages` ordinary messages.
    pub fn time_for(&self, messages: u32) -> Duration {
        Duration::from_secs_f64(self.message_time * f64::from(messages))
    }

    pub fn jobs(&self) -> impl Iterator<Item = &J> {
        self.serving.iter().chain(&self.urgent).map(|(job, _)| job).chain(&self.ordinary)
    }

    /// From the next job on, work takes `factor` times as long as usual.
    pub fn slow_down(&mut self, factor: f64) {
        self.message_time = self.usual_time * factor;
    }

    pub fn clear(&mut self) {
        (self.urgent, self.ordinary, self.serving, self.done_at) =
            (VecDeque::new(), VecDeque::new(), None, Time::NEVER);
    }

    pub fn urgent_jobs(&self) -> usize {
        self.urgent.len()
    }

    #[inline]
    pub fn push(&mut self, job: J, now: Time) {
        if self.serving.is_none() { self.begin((job, 1.0), now) } else { self.ordinary.push_back(job) }
    }

    pub fn push_urgent(&mut self, job: J, cost: f64, now: Time) {
        if self.serving.is_none() { self.begin((job, cost), now) } else { self.urgent.push_back((job, cost)) }
    }

    /// Puts `cost` messages' worth of work ahead of the job in service. Returns the time taken if there is no such job.
    pub fn interrupt(&mut self, cost: f64) -> Duration {
        let span = Duration::from_secs_f64(cost * self.message_time);
        self.done_at = self.done_at + span;
        if self.serving.is_some() { Duration::ZERO } else { span }
    }

    #[inline]
    fn begin(&mut self, job: (J, f64), now: Time) {
        let mean = job.1 * self.message_time;
        let span =
            self.random.as_mut().map_or_else(|| Duration::from_secs_f64(mean), |random| random.exponential(mean));
        (self.serving, self.done_at) = (Some(job), now + span);
    }

    /// Takes the job that is done, with its cost, and starts the next.
    #[inline]
    pub fn finish(&mut self, now: Time) -> Option<(J, f64)> {
        let done = self.serving.take();
        match self.urgent.pop_front().or_else(|| self.ordinary.pop_front().map(|job| (job, 1.0))) {
            Some(next) => self.begin(next, now),
            None => self.done_at = Time::NEVER,
        }
        done
    }
}
