//! Means with 95% Student-t intervals.

use serde::{Serialize, Serializer};
use statrs::distribution::{ContinuousCDF, StudentsT};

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
        let count = self.count as f64;
        let student = StudentsT::new(0.0, 1.0, count - 1.0).ok()?;
        Some(student.inverse_cdf(0.975) * (self.squares / (count - 1.0) / count).sqrt())
    }

    /// The sample of the same values, each times `factor`.
    pub fn scaled(&self, factor: f64) -> Self {
        // Adding zero keeps the sign off a mean of zero.
        Self { mean: self.mean * factor + 0.0, squares: self.squares * factor * factor, ..*self }
    }

    /// The mean and its interval, to plot at `x`.
    pub fn point(&self, x: f64) -> crate::render::Point {
        crate::render::Point { x, y: self.mean().unwrap_or(f64::NAN), interval: self.interval() }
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
}
