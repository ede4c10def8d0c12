//! Means with 95% Student-t intervals.

use serde::{Serialize, Serializer};
use statrs::distribution::{ContinuousCDF, StudentsT};

/// The chance that a 95% interval lies wholly above the true mean.
const TAIL: f64 = 0.025;

/// A running mean and variance, by Welford's method.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Sample {
    pub count: u64,
    mean: f64,
    squares: f64,
}

impl Sample {
    pub fn add(&mut self, value: f64) {
        self.count += 1;
        let step = value - self.mean;
        self.mean += step / self.count as f64;
        self.squares += step * (value - self.mean);
    }

    pub fn mean(&self) -> Option<f64> {
        (self.count > 0).then_some(self.mean)
    }

    /// Half the width of the 95% interval of the mean; there is none for a single value.
    pub fn interval(&self) -> Option<f64> {
        self.margin(1.0 - TAIL)
    }

    fn margin(&self, quantile: f64) -> Option<f64> {
        let count = self.count as f64;
        let student = StudentsT::new(0.0, 1.0, count - 1.0).ok()?;
        Some(student.inverse_cdf(quantile) * (self.squares / (count - 1.0) / count).sqrt())
    }

    /// Whether the mean is above zero by more than chance, where it is the best of `candidates` means. For one candidate
    /// that is by more than its interval, and for more the margin is wider, by Bonferroni's rule.
    pub fn is_above_chance(&self, candidates: usize) -> bool {
        self.margin(1.0 - TAIL / candidates as f64).is_some_and(|margin| self.mean > margin)
    }

    /// The sample of the same values, each times `factor`.
    pub fn scaled(&self, factor: f64) -> Self {
        // Adding zero keeps the sign off a mean of zero.
        Self { mean: self.mean * factor + 0.0, squares: self.squares * factor * factor, ..*self }
    }

    /// The sample of the same values, each plus `amount`.
    pub fn shifted(&self, amount: f64) -> Self {
        Self { mean: self.mean + amount, ..*self }
    }

    /// The mean and its interval, to plot at `x`.
    pub fn point(&self, x: f64) -> crate::render::Point {
        crate::render::Point { x, y: self.mean().unwrap_or(f64::NAN), interval: self.interval() }
    }

    /// The mean and its interval, for a CSV file.
    pub fn cells(&self) -> [String; 2] {
        [self.mean(), self.interval()].map(crate::files::cell)
    }

    /// `0.95 ± 0.01`.
    pub fn shown(&self) -> String {
        let mean = crate::results::text::shown(self.mean());
        match self.interval() {
            Some(half) if half > 0.0 => {
                format!("{mean} ± {}", crate::render::number(format!("{half:.1e}").parse().unwrap_or(half)))
            }
            Some(_) => format!("{mean} ± 0"),
            None => mean,
        }
    }
}

/// As `{"mean": 0.95, "ci95": 0.01}`.
impl Serialize for Sample {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map([("mean", self.mean()), ("ci95", self.interval())])
    }
}

impl FromIterator<f64> for Sample {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let mut sample = Self::default();
        values.into_iter().for_each(|value| sample.add(value));
        sample
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_agree_with_a_table_of_students_t() {
        // The standard errors are 1, 1 / sqrt(2) and sqrt(8 / 3), and t is 12.706, 2.776 and 2.042.
        let cases = [
            (vec![1.0, 3.0], 12.706),
            (vec![1.0, 2.0, 3.0, 4.0, 5.0], 1.963),
            ((0..31).map(f64::from).collect(), 3.335),
        ];
        for (values, half) in cases {
            assert!((Sample::from_iter(values).interval().unwrap() - half).abs() < 1e-3);
        }
        assert_eq!((Sample::from_iter([7.0]).mean(), Sample::from_iter([7.0]).interval()), (Some(7.0), None));
    }

    #[test]
    fn the_best_of_many_means_must_be_further_from_zero_than_a_single_one() {
        // The mean is 4.24 standard errors. With four degrees of freedom, t is 2.776 at 2.5% and 4.604 at 0.5%.
        let sample = Sample::from_iter([1.0, 2.0, 3.0, 4.0, 5.0]);
        assert!(sample.is_above_chance(1) && !sample.is_above_chance(5));
        assert!(!Sample::from_iter([7.0]).is_above_chance(1) && !Sample::from_iter([0.0, 0.0]).is_above_chance(1));
    }
}
