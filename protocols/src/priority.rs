//! Shedding the least worthy calls first, under a limit that says only how many to shed.

/// A class's share of the calls is an average over about this many.
const MEMORY: f64 = 500.0;
/// A class that has had less than this weight is forgotten.
const NEGLIGIBLE: f64 = 0.01;
/// Under a rate or a window, each class may go this many calls further than the one below it. So it is shed only when
/// those below are shed altogether. RFC 7415, section 3.5.2, does the same with two thresholds.
const ALLOWANCE: f64 = 10.0;

/// Where a call's class stands among the recent calls.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Standing {
    /// How many classes are worth less, their share of the calls, and its own.
    rank: u32,
    below: f64,
    own: f64,
}

impl Standing {
    /// All calls are worth the same.
    pub const ALONE: Self = Self { rank: 0, below: 0.0, own: 1.0 };

    /// Whether any recent call was worth less.
    pub fn is_preferred(self) -> bool {
        self.rank > 0
    }

    /// The chance of shedding this call, if the share `loss` of all is to be shed.
    pub fn loss(self, loss: f64) -> f64 {
        (loss - self.below) / self.own
    }

    /// By how many calls it may exceed a rate or a window.
    pub fn allowance(self) -> f64 {
        f64::from(self.rank) * ALLOWANCE
    }
}

/// The recent calls by their worth.
#[derive(Debug, Clone, Default)]
pub struct Mix(Vec<(f64, f64)>);

impl Mix {
    /// Counts a call, and says where it stands.
    pub fn count(&mut self, worth: f64) -> Standing {
        if matches!(self.0[..], [(only, _)] if only == worth) {
            self.0[0].1 = self.0[0].1 * (1.0 - 1.0 / MEMORY) + 1.0;
            return Standing::ALONE;
        }
        self.0.iter_mut().for_each(|(_, weight)| *weight *= 1.0 - 1.0 / MEMORY);
        self.0.retain(|(_, weight)| *weight > NEGLIGIBLE);
        let place = self.0.partition_point(|(other, _)| *other < worth);
        match self.0.get_mut(place).filter(|(other, _)| *other == worth) {
            Some((_, weight)) => *weight += 1.0,
            None => self.0.insert(place, (worth, 1.0)),
        }
        let sum = |classes: &[(f64, f64)]| classes.iter().map(|(_, weight)| weight).sum::<f64>();
        Standing {
            rank: place as u32,
            below: sum(&self.0[..place]) / sum(&self.0),
            own: self.0[place].1 / sum(&self.0),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_class_is_shed_only_when_all_below_it_are() {
        let mut mix = Mix::default();
        let standings: Vec<_> =
            [1.0, 5.0, 1.0, 2.0].into_iter().cycle().take(4000).map(|worth| mix.count(worth)).collect();
        let [high, low, middle] = [3997, 3998, 3999].map(|call| standings[call].loss(0.6));
        assert!(low > 1.0 && (middle - 0.4).abs() < 0.02 && high < 0.0, "{low} {middle} {high}");
    }
}
