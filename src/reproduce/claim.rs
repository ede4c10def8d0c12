//! A claim of a paper, and the test that our measurement must pass.

use std::fmt;

use crate::study::statistics::Sample;

#[derive(Debug, Clone, Copy)]
pub(super) enum Test {
    AtLeast(f64),
    AtMost(f64),
    Between(f64, f64),
}

impl Test {
    /// For a claimed size of an effect: the same direction, and between half and twice the size.
    pub fn about(published: f64) -> Self {
        Self::Between((published / 2.0).min(published * 2.0), (published / 2.0).max(published * 2.0))
    }
}

impl fmt::Display for Test {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::AtLeast(least) => write!(out, "at least {least}"),
            Self::AtMost(most) => write!(out, "at most {most}"),
            Self::Between(least, most) => write!(out, "from {least} to {most}"),
        }
    }
}

#[derive(Debug, Clone)]
pub(super) struct Claim {
    pub text: String,
    pub published: String,
    pub measured: Sample,
    pub test: Test,
}

impl Claim {
    pub fn new(text: impl Into<String>, published: impl ToString, measured: Sample, test: Test) -> Self {
        Self { text: text.into(), published: published.to_string(), measured, test }
    }

    pub fn verdict(&self) -> &'static str {
        let holds = self.measured.mean().is_some_and(|mean| match self.test {
            Test::AtLeast(least) => mean >= least,
            Test::AtMost(most) => mean <= most,
            Test::Between(least, most) => (least..=most).contains(&mean),
        });
        if holds { "reproduced" } else { "differs" }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_verdict_follows_the_data() {
        let verdict = |values: &[f64], test| Claim::new("", "", values.iter().copied().collect(), test).verdict();
        assert_eq!([verdict(&[5.0, 7.0], Test::about(10.0)), verdict(&[-6.0], Test::about(-4.0))], ["reproduced"; 2]);
        assert_eq!(
            [verdict(&[4.0], Test::about(10.0)), verdict(&[-9.0], Test::about(10.0)), verdict(&[], Test::AtMost(1.0))],
            ["differs"; 3]
        );
    }
}
