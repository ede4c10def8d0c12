//! A mean that forgets.

use callstorm_protocols::quantity::ratio;

/// A weighted mean in which old values fade. Until it has seen much, it is the plain mean of what it has seen.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Mean {
    sum: f64,
    weight: f64,
}

impl Mean {
    /// Starts as if it had seen `value` with this weight.
    pub fn of(value: f64, weight: f64) -> Self {
        Self { sum: value * weight, weight }
    }

    /// Adds `amount` over `weight`, after the past has faded for `age`, which is counted in memories.
    pub fn add(&mut self, amount: f64, weight: f64, age: f64) {
        let kept = libm::exp(-age);
        self.sum = self.sum * kept + amount;
        self.weight = self.weight * kept + weight;
    }

    pub fn cap(&mut self, most: f64) {
        self.sum = self.sum.min(most * self.weight);
    }

    /// Zero until it has seen anything.
    pub fn get(&self) -> f64 {
        ratio(self.sum, self.weight)
    }
}
