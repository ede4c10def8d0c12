//! What calls are worth to their senders.

use std::collections::BTreeMap;

use callstorm_protocols::random::Random;

/// A worth that is drawn evenly from a range, which may be one number.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct WorthRange {
    /// The lowest.
    pub low: f64,
    /// The highest.
    pub high: f64,
}

impl WorthRange {
    /// The mean.
    pub fn mean(self) -> f64 {
        self.low + (self.high - self.low) / 2.0
    }

    /// Whether its calls differ.
    pub fn is_drawn(self) -> bool {
        self.low < self.high
    }

    fn draw(self, random: &mut Random) -> f64 {
        if self.is_drawn() { self.low + (self.high - self.low) * random.uniform() } else { self.low }
    }
}

/// A call's worth is that of its class times that of its flow.
#[derive(Debug, Clone, Default)]
pub struct Worths {
    /// By class.
    pub classes: Vec<WorthRange>,
    /// By source and destination, the kinds of call between them, each with its share. Any other flow has the worth 1.
    pub flows: BTreeMap<(u32, u32), Vec<(f64, WorthRange)>>,
}

impl Worths {
    /// Whether a call's class does not tell its worth.
    pub fn are_private(&self) -> bool {
        !self.flows.is_empty() || self.classes.iter().any(|class| class.is_drawn())
    }

    /// The worth of one call.
    #[inline]
    pub(crate) fn draw(&self, ends: (u32, u32), class: u16, random: &mut Random) -> f64 {
        let of_class = self.classes[usize::from(class)].draw(random);
        let Some(kinds) = self.flows.get(&ends) else { return of_class };
        let mut left = random.uniform() * kinds.iter().map(|(share, _)| share).sum::<f64>();
        let kind = kinds.iter().find(|(share, _)| {
            left -= share;
            left < 0.0
        });
        of_class * kind.or(kinds.last()).map_or(1.0, |(_, range)| range.draw(random))
    }
}

/// Worths that are drawn are counted in bands, of which 2 to the power of `bits` span a doubling. This is the lower end of one.
pub(crate) fn band(worth: f64, bits: u32) -> f64 {
    f64::from_bits(worth.to_bits() & u64::MAX << (f64::MANTISSA_DIGITS - 1 - bits))
}
