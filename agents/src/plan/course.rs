//! One place's own course of load over time.

use callstorm_protocols::{Duration, Rate, Time};

/// A rate that changes in steps, and may repeat.
#[derive(Debug, Clone, Default)]
pub struct Course {
    steps: Vec<CourseStep>,
    /// The length of one round in seconds, if the steps repeat.
    round: Option<f64>,
}

#[derive(Debug, Clone, Copy)]
struct CourseStep {
    /// When it starts, in seconds.
    start: f64,
    rate: Rate,
    /// The sessions that are expected before it.
    before: f64,
}

impl Course {
    /// From steps in the order of their times, which start again after each `round`. The rate is zero before the first.
    pub fn new(given: &[(Duration, Rate)], round: Option<Duration>) -> Self {
        let mut course = Self::default();
        for (start, rate) in given {
            let start = start.as_secs_f64();
            course.steps.push(CourseStep { start, rate: *rate, before: course.in_first_round(start) });
        }
        Self { round: round.map(Duration::as_secs_f64), ..course }
    }

    /// The highest rate.
    pub fn peak(&self) -> Rate {
        self.steps.iter().map(|step| step.rate).fold(0.0, f64::max)
    }

    fn in_first_round(&self, seconds: f64) -> f64 {
        let step = self.steps.iter().rfind(|step| step.start <= seconds);
        step.map_or(0.0, |step| step.before + step.rate * (seconds - step.start))
    }

    /// The sessions that are expected by `time`.
    pub fn expected_by(&self, time: Time) -> f64 {
        let seconds = time.as_secs_f64();
        let Some(round) = self.round else { return self.in_first_round(seconds) };
        (seconds / round).floor() * self.in_first_round(round) + self.in_first_round(seconds % round)
    }

    /// The time by which this many sessions are expected. It turns arrivals at a rate of 1 into arrivals on this course.
    pub(crate) fn time_of(&self, sessions: f64) -> Time {
        let (begun, left) = match self.round.map(|round| (round, self.in_first_round(round))) {
            Some((round, each)) if each > 0.0 => (sessions.div_euclid(each) * round, sessions.rem_euclid(each)),
            _ => (0.0, sessions),
        };
        let reached = self.steps.partition_point(|step| step.before <= left);
        match self.steps[..reached].last().filter(|step| step.rate > 0.0) {
            Some(step) => Time::ZERO + Duration::from_secs_f64(begun + step.start + (left - step.before) / step.rate),
            None => Time::NEVER,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sessions_fall_where_the_rate_is_and_none_in_a_pause() {
        let steps = [(1, 10.0), (3, 0.0), (4, 5.0)].map(|(start, rate)| (Duration::from_secs(start), rate));
        let daily = Course::new(&steps, Some(Duration::from_secs(6)));
        let times = [5.0, 20.0, 25.0, 35.0].map(|sessions| daily.time_of(sessions).as_secs_f64());
        assert_eq!(times, [1.5, 4.0, 5.0, 7.5]);
        assert_eq!(daily.expected_by(Time::ZERO + Duration::from_secs(14)), 70.0);
        assert_eq!(Course::new(&steps[..2], None).time_of(21.0), Time::NEVER);
    }
}
