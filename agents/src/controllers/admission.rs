//! The four admission rules of Tirana and Medhi. They act where sessions enter, on the response ratio: the response
//! time over what it would be in an empty network.

use callstorm_protocols::quantity::{Fraction, Period, Positive};
use callstorm_protocols::random::Random;
use callstorm_protocols::{Duration, Time};
use serde::{Deserialize, Serialize};

use crate::control::{Agent, Arrival, Controller, Insight, Observation, Verdict};

/// A rule that decides from the response ratio alone.
pub trait Rule {
    /// Whether to admit a session now.
    fn admits(&mut self, ratio: f64, now: Time, random: &mut Random) -> bool;

    /// Whether it would turn any away at this ratio.
    fn restricts(&self, ratio: f64) -> bool;

    /// The weight of a new sample, and the time constant of ageing.
    fn estimator(&self) -> (Fraction, Period);
}

macro_rules! rule_settings {
    ($(#[$doc:meta])* $name:ident { $($(#[$field_doc:meta])* $visibility:vis $field:ident: $kind:ty = $default:expr,)* }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, Serialize, Deserialize, schemars::JsonSchema)]
        #[serde(default, deny_unknown_fields)]
        pub struct $name {
            $($(#[$field_doc])* $visibility $field: $kind,)*
            /// The weight of a new sample in the response ratio.
            smoothing: Fraction,
            /// The time constant with which the ratio falls back to 1 while no samples come.
            ageing: Period,
        }

        impl Default for $name {
            fn default() -> Self {
                Self { $($field: $default,)* smoothing: Fraction(0.1), ageing: Period::from_millis(500) }
            }
        }
    };
}

rule_settings!(
    /// `bang-bang`, BBC X-Y: shut above one bound, and open again below the other.
    BangBang {
        /// X.
        pub lower: Positive = Positive(20.0),
        /// Y.
        pub upper: Positive = Positive(40.0),
        #[serde(skip)]
        shut: bool = false,
    }
);

impl Rule for BangBang {
    fn admits(&mut self, ratio: f64, _: Time, _: &mut Random) -> bool {
        self.shut = self.restricts(ratio);
        !self.shut
    }

    fn restricts(&self, ratio: f64) -> bool {
        ratio > if self.shut { self.lower.0 } else { self.upper.0 }
    }

    fn estimator(&self) -> (Fraction, Period) {
        (self.smoothing, self.ageing)
    }
}

rule_settings!(
    /// `ratio-occupancy`, OCC Z: above Z, admit with probability Z over the ratio.
    RatioOccupancy {
        /// Z.
        ratio: Positive = Positive(30.0),
    }
);

impl Rule for RatioOccupancy {
    fn admits(&mut self, ratio: f64, _: Time, random: &mut Random) -> bool {
        !random.chance(1.0 - self.ratio.0 / ratio)
    }

    fn restricts(&self, ratio: f64) -> bool {
        ratio > self.ratio.0
    }

    fn estimator(&self) -> (Fraction, Period) {
        (self.smoothing, self.ageing)
    }
}

rule_settings!(
    /// `call-spacing`, CS W/T: above W, admit one session in each gap.
    CallSpacing {
        /// W.
        ratio: Positive = Positive(30.0),
        /// T.
        gap: Duration = Duration::from_millis(100),
        #[serde(skip)]
        opens: Option<Time> = None,
    }
);

impl Rule for CallSpacing {
    fn admits(&mut self, ratio: f64, now: Time, _: &mut Random) -> bool {
        if self.opens.is_some_and(|opens| now < opens) {
            return false;
        }
        let gap_has_passed = self.opens.is_some();
        self.opens = self.restricts(ratio).then(|| now + self.gap);
        gap_has_passed || self.opens.is_none()
    }

    fn restricts(&self, ratio: f64) -> bool {
        ratio > self.ratio.0
    }

    fn estimator(&self) -> (Fraction, Period) {
        (self.smoothing, self.ageing)
    }
}

rule_settings!(
    /// `level`, LC L: above L, admit nothing.
    Level {
        /// L.
        ratio: Positive = Positive(30.0),
    }
);

impl Rule for Level {
    fn admits(&mut self, ratio: f64, _: Time, _: &mut Random) -> bool {
        !self.restricts(ratio)
    }

    fn restricts(&self, ratio: f64) -> bool {
        ratio > self.ratio.0
    }

    fn estimator(&self) -> (Fraction, Period) {
        (self.smoothing, self.ageing)
    }
}

/// A rule with its estimate of the response ratio.
#[derive(Debug)]
pub struct Admission<R> {
    rule: R,
    ratio: f64,
    /// When the estimate starts to age.
    fresh_until: Time,
    outstanding: u64,
}

impl<R: Rule> Admission<R> {
    /// An agent that takes the network to be empty.
    pub fn new(rule: R) -> Self {
        Self { rule, ratio: 1.0, fresh_until: Time::ZERO, outstanding: 0 }
    }

    /// An agent that admits nothing measures nothing, so the estimate must age or the agent would stay shut for good.
    fn ratio(&self, now: Time) -> f64 {
        let age = (now - self.fresh_until).as_secs_f64() / self.rule.estimator().1.0.as_secs_f64();
        1.0 + (self.ratio - 1.0) * libm::exp(-age)
    }
}

impl<R: Rule> Controller for Admission<R> {
    fn admit(&mut self, arrival: &Arrival<'_>, agent: &mut Agent<'_>) -> Verdict {
        if arrival.upstream.is_some() {
            return Verdict::Admit;
        }
        let now = agent.now();
        let admits = self.rule.admits(self.ratio(now), now, agent.random());
        self.outstanding += u64::from(admits && !arrival.is_registration);
        Verdict::admit_if(admits)
    }

    fn observe(&mut self, observation: &Observation<'_>, agent: &mut Agent<'_>) {
        let now = agent.now();
        match *observation {
            Observation::FirstResponse { .. } => {}
            Observation::RoundTrip { leg, delay } => {
                let (old, sample) = (self.ratio(now), delay.as_secs_f64() / leg.empty.as_secs_f64().max(1e-9));
                // While sessions are out, silence says nothing until it has lasted as long as they take.
                (self.ratio, self.fresh_until) = (old + self.rule.estimator().0.0 * (sample - old), now + delay);
            }
            Observation::Ended { .. } => {
                self.outstanding = self.outstanding.saturating_sub(1);
                if self.outstanding == 0 {
                    self.fresh_until = self.fresh_until.min(now);
                }
            }
        }
    }

    fn insight(&self, now: Time) -> Insight {
        let figures = Vec::from_iter((self.fresh_until > Time::ZERO).then(|| ("response_ratio", self.ratio(now))));
        Insight { throttles: self.rule.restricts(self.ratio(now)).into(), figures, ..Insight::default() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decisions(mut rule: impl Rule, arrivals: &[(u64, f64)]) -> Vec<bool> {
        let mut random = Random::new(1, "test", "rule");
        arrivals
            .iter()
            .map(|&(millis, ratio)| rule.admits(ratio, Time::ZERO + Duration::from_millis(millis), &mut random))
            .collect()
    }

    #[test]
    fn bang_bang_stays_shut_between_its_bounds_and_level_does_not() {
        let ratios = [(0, 25.0), (1, 41.0), (2, 25.0), (3, 19.0), (4, 25.0)];
        assert_eq!(decisions(BangBang::default(), &ratios), [true, false, false, true, true]);
        assert_eq!(decisions(Level::default(), &ratios), [true, false, true, true, true]);
    }

    #[test]
    fn call_spacing_lets_one_through_after_each_gap() {
        let arrivals = [(0, 50.0), (99, 50.0), (100, 50.0), (150, 50.0), (200, 5.0), (201, 5.0)];
        assert_eq!(decisions(CallSpacing::default(), &arrivals), [false, false, true, false, true, true]);
    }

    #[test]
    fn at_four_times_its_ratio_occupancy_admits_a_quarter() {
        let admitted =
            decisions(RatioOccupancy::default(), &[(0, 120.0); 10_000]).into_iter().filter(|admits| *admits).count();
        // One standard deviation is 43.
        assert!((2300..2700).contains(&admitted));
    }
}
