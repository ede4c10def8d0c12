//! The normalised least-mean-square predictor of Khazaei's Table 4.

/// Predicts the next value of a series from its last few.
#[derive(Debug, Clone)]
pub struct Nlms {
    weights: Vec<f64>,
    history: Vec<f64>,
    step: f64,
}

impl Nlms {
    /// A filter over `order` past values, which converges for `0 < step < 2`. It starts as the mean of a series that
    /// has always been `value`. The paper starts the weights at zero, which with a small step takes hundreds of values
    /// to get over.
    pub fn new(order: usize, step: f64, value: f64) -> Self {
        let order = order.max(1);
        Self { weights: vec![1.0 / order as f64; order], history: vec![value; order], step }
    }

    /// The value expected next (Table 4, line 4).
    pub fn predict(&self) -> f64 {
        self.weights.iter().zip(&self.history).map(|(weight, past)| weight * past).sum()
    }

    /// Takes the next value and returns how far it lay above the prediction (lines 1 to 3).
    pub fn observe(&mut self, value: f64) -> f64 {
        let error = value - self.predict();
        // Counting the new value's energy too keeps a jump from near zero from throwing the weights far off.
        let energy = self.history.iter().map(|past| past * past).sum::<f64>().max(value * value) + 1e-9;
        for (weight, past) in self.weights.iter_mut().zip(&self.history) {
            *weight += self.step * error * past / energy;
        }
        self.history.rotate_right(1);
        self.history[0] = value;
        error
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_filter_learns_a_series_that_is_linear_in_its_past() {
        let mut filter = Nlms::new(2, 0.5, 0.0);
        let errors: Vec<f64> = (0..400).map(|n| filter.observe(if n % 2 == 0 { 1.0 } else { 3.0 })).collect();
        assert!(errors[0] == 1.0 && errors[399].abs() < 1e-6, "{errors:?}");
    }
}
