//! A claim of a paper, and the one rule by which every claim is judged.
//!
//! A paper's words set a band, with one tolerance for all. The 95% interval of our measurement is held against that band.

use std::fmt;

use crate::render::number;
use crate::study::statistics::Sample;

/// Two figures agree if neither is more than this many times the other. It is the usual limit in tests of equivalence.
const TOLERANCE: f64 = 1.25;
/// The border between "somewhat" and "much".
const MUCH: f64 = TOLERANCE * TOLERANCE;

/// From the best to the worst.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Verdict {
    Reproduced,
    Inconclusive,
    SameDirection,
    Differs,
}

impl Verdict {
    pub const ALL: [Self; 4] = [Self::Reproduced, Self::SameDirection, Self::Differs, Self::Inconclusive];

    pub fn name(self) -> &'static str {
        match self {
            Self::Reproduced => "reproduced",
            Self::Inconclusive => "inconclusive",
            Self::SameDirection => "same direction",
            Self::Differs => "differs",
        }
    }
}

/// The open band in which a measurement agrees with a claim. A claim of an effect also has the value of no effect.
#[derive(Debug, Clone, Copy)]
pub(super) struct Test {
    low: f64,
    high: f64,
    no_effect: Option<f64>,
}

impl Test {
    /// A ratio that is "about 1", or two things that are "the same".
    pub const ALIKE: Self = Self { low: 1.0 / TOLERANCE, high: TOLERANCE, no_effect: None };
    /// A ratio to a mark that is to be reached, and may be passed.
    pub const NO_LESS: Self = Self::above(1.0 / TOLERANCE);
    /// A ratio by which one thing is greater than another, with no size given.
    pub const MORE: Self = Self::above(1.0);
    /// The same where the paper says "somewhat".
    pub const SOMEWHAT_MORE: Self = Self { low: 1.0, high: MUCH, no_effect: Some(1.0) };
    /// The same where it says "much", "significantly" or "dramatically".
    pub const MUCH_MORE: Self = Self { low: MUCH, high: f64::INFINITY, no_effect: Some(1.0) };
    /// A share that is "none", "rare" or "essentially zero".
    pub const NONE: Self = Self::below(0.001);
    /// A share that is more than that.
    pub const SOME: Self = Self::above(0.001);

    pub const fn above(low: f64) -> Self {
        Self { low, high: f64::INFINITY, no_effect: None }
    }

    pub const fn below(high: f64) -> Self {
        Self { low: f64::NEG_INFINITY, high, no_effect: None }
    }

    /// An error that is "only" so large, either way.
    pub const fn within(most: f64) -> Self {
        Self { low: -most, high: most, no_effect: None }
    }

    fn around(published: f64, origin: f64, factor: f64) -> Self {
        let [near, far] = [1.0 / factor, factor].map(|factor| origin + (published - origin) * factor);
        Self { low: near.min(far), high: near.max(far), no_effect: None }
    }

    /// A published level.
    pub fn level(published: f64) -> Self {
        Self::around(published, 0.0, TOLERANCE)
    }

    /// A published share of the capacity. The tolerance is on what it falls short by, or any goodput would pass.
    pub fn share_of_capacity(published: f64) -> Self {
        Self::around(published, 1.0, TOLERANCE)
    }

    /// The same for a share that the paper calls full, so that more agrees too.
    pub fn full_share(published: f64) -> Self {
        Self::above(Self::share_of_capacity(published).low)
    }

    /// The published size of an effect.
    pub fn effect(published: f64, no_effect: f64) -> Self {
        Self { no_effect: Some(no_effect), ..Self::around(published, no_effect, TOLERANCE) }
    }

    /// A published order of magnitude.
    pub fn order(published: f64) -> Self {
        Self::around(published, 0.0, 10f64.sqrt())
    }

    fn verdict(&self, measured: &Sample) -> Verdict {
        let Some((mean, half)) = measured.mean().zip(measured.interval()) else { return Verdict::Inconclusive };
        let (low, high) = (mean - half, mean + half);
        let is_on_its_side = |none: f64| if self.low >= none { low > none } else { high < none };
        if self.low < low && high < self.high {
            Verdict::Reproduced
        } else if self.low < high && low < self.high {
            Verdict::Inconclusive
        } else if self.no_effect.is_some_and(is_on_its_side) {
            Verdict::SameDirection
        } else {
            Verdict::Differs
        }
    }

    /// How far a mean lies outside the band; inside it, less how far it is from the nearer edge.
    fn miss(&self, measured: &Sample) -> f64 {
        measured.mean().map_or(0.0, |mean| (self.low - mean).max(mean - self.high))
    }
}

impl fmt::Display for Test {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.low.is_finite(), self.high.is_finite()) {
            (true, true) => write!(out, "from {} to {}", number(self.low), number(self.high)),
            (true, false) => write!(out, "above {}", number(self.low)),
            (false, _) => write!(out, "below {}", number(self.high)),
        }
    }
}

#[derive(Debug, Clone)]
pub(super) struct Claim {
    pub section: &'static str,
    pub text: String,
    pub published: String,
    pub test: Test,
    pub measured: Sample,
    /// Of several conditions, the one at which it was measured.
    pub condition: String,
    /// It is measured with a method of ours in place of the paper's, and so is no verdict on the paper.
    pub is_ours: bool,
}

impl Claim {
    pub fn new(
        section: &'static str,
        text: impl Into<String>,
        published: impl ToString,
        test: Test,
        measured: Sample,
    ) -> Self {
        let (text, published) = (text.into(), published.to_string());
        Self { section, text, published, test, measured, condition: String::new(), is_ours: false }
    }

    /// A claim that is made of all these conditions. It is judged at the worst.
    pub fn throughout(
        section: &'static str,
        text: impl Into<String>,
        published: impl ToString,
        test: Test,
        conditions: impl IntoIterator<Item = (String, Sample)>,
    ) -> Self {
        let worse = |(_, a): &(String, Sample), (_, b): &(String, Sample)| {
            test.verdict(a).cmp(&test.verdict(b)).then(test.miss(a).total_cmp(&test.miss(b)))
        };
        let (condition, measured) = conditions.into_iter().max_by(worse).unwrap_or_default();
        Self { condition, ..Self::new(section, text, published, test, measured) }
    }

    /// A claim of "up to", or of "in some cases". It is judged where the measurement is highest.
    pub fn at_the_highest(
        section: &'static str,
        text: impl Into<String>,
        published: impl ToString,
        test: Test,
        conditions: impl IntoIterator<Item = (String, Sample)>,
    ) -> Self {
        let mean = |sample: &Sample| sample.mean().unwrap_or(f64::NEG_INFINITY);
        let highest = conditions.into_iter().max_by(|(_, a), (_, b)| mean(a).total_cmp(&mean(b)));
        Self::throughout(section, text, published, test, highest)
    }

    pub fn verdict(&self) -> Verdict {
        self.test.verdict(&self.measured)
    }
}

#[cfg(test)]
mod tests {
    use super::Verdict::*;
    use super::*;

    /// A sample whose interval is `mean` ± `half`.
    fn sample(mean: f64, half: f64) -> Sample {
        Sample::from_iter([mean - half / 12.706, mean + half / 12.706])
    }

    #[test]
    fn the_verdict_follows_the_interval() {
        let cases = [
            (Test::effect(40.0, 0.0), 42.0, 3.0, Reproduced),
            (Test::effect(40.0, 0.0), 87.0, 1.0, SameDirection),
            (Test::effect(40.0, 0.0), 42.0, 20.0, Inconclusive),
            (Test::effect(40.0, 0.0), 1.0, 2.0, Differs),
            (Test::effect(-6.7, 0.0), -100.0, 9.0, SameDirection),
            (Test::SOMEWHAT_MORE, 3.0, 0.1, SameDirection),
            (Test::order(0.001), 0.0, 0.0, Differs),
            (Test::share_of_capacity(0.963), 0.921, 0.01, Differs),
            (Test::MORE, 1.0, 0.0, Differs),
            (Test::MORE, 1.02, 0.05, Inconclusive),
        ];
        for (test, mean, half, verdict) in cases {
            assert_eq!(test.verdict(&sample(mean, half)), verdict, "{test}: {mean}");
        }
        assert_eq!(Test::MORE.verdict(&Sample::from_iter([2.0])), Inconclusive);
    }

    #[test]
    fn a_claim_over_several_conditions_is_judged_at_the_worst() {
        let loads =
            [("0.3", 1.06), ("0.49", 1.88), ("0.4", 1.3)].map(|(load, ratio)| (load.to_owned(), sample(ratio, 0.01)));
        let claim = Claim::throughout("", "", "", Test::ALIKE, loads);
        assert_eq!((claim.verdict(), claim.condition.as_str()), (Differs, "0.49"));
    }
}
