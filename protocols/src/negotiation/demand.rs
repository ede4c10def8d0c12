//! What is negotiated over: calls of different worth, and what carrying them is worth to an agent.

use serde::{Deserialize, Serialize};

use crate::quantity::{NonNegative, Signed};
use crate::{Duration, Rate};

/// A stream of calls that are each worth the same.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Lot {
    /// Calls a second.
    pub rate: Rate,
    /// The worth of one.
    pub worth: f64,
}

impl Lot {
    /// `rate` calls a second, each worth `worth`.
    pub fn new(rate: Rate, worth: f64) -> Self {
        Self { rate, worth }
    }
}

/// Lots, the worthiest first. It is also the form of a bid.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Demand(Vec<Lot>);

impl<'de> Deserialize<'de> for Demand {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Vec::<Lot>::deserialize(deserializer).map(Self::from_iter)
    }
}

/// Two worths are equal but for the arithmetic.
fn is_same(one: f64, other: f64) -> bool {
    (one - other).abs() <= 1e-9 * one.abs()
}

impl FromIterator<Lot> for Demand {
    fn from_iter<I: IntoIterator<Item = Lot>>(lots: I) -> Self {
        let mut lots: Vec<Lot> = lots.into_iter().filter(|lot| lot.rate != 0.0).collect();
        lots.sort_by(|a, b| b.worth.total_cmp(&a.worth));
        lots.dedup_by(|next, kept| {
            let same = is_same(kept.worth, next.worth);
            kept.rate += if same { next.rate } else { 0.0 };
            same
        });
        Self(lots)
    }
}

impl Demand {
    /// The lots, the worthiest first.
    pub fn lots(&self) -> &[Lot] {
        &self.0
    }

    /// All its calls a second.
    pub fn rate(&self) -> Rate {
        self.0.iter().map(|lot| lot.rate).sum()
    }

    /// The worth per second of its worthiest `carried` calls a second.
    pub fn worth_of(&self, carried: Rate) -> f64 {
        let take = |left: &mut Rate, lot: &Lot| {
            let taken = lot.rate.min(*left);
            *left -= taken;
            Some(taken * lot.worth)
        };
        self.0.iter().scan(carried.max(0.0), take).sum()
    }

    /// The worth of the last call among its worthiest `carried` calls a second. It is `None` past its last lot.
    pub fn worth_at(&self, carried: Rate) -> Option<f64> {
        let mut reached = 0.0;
        let last = self.0.iter().find(|lot| {
            reached += lot.rate;
            reached >= carried || is_same(reached, carried)
        });
        last.map(|lot| lot.worth)
    }

    /// The calls that are left when its worthiest `carried` calls a second are taken out.
    pub fn beyond(&self, carried: Rate) -> Self {
        let leave = |left: &mut Rate, lot: &Lot| {
            let taken = lot.rate.min(*left);
            *left -= taken;
            Some(Lot { rate: lot.rate - taken, worth: lot.worth })
        };
        self.0.iter().scan(carried.max(0.0), leave).collect()
    }

    /// Its calls a second that are worth more than `price`.
    pub fn rate_above(&self, price: f64) -> Rate {
        self.0.iter().take_while(|lot| lot.worth > price).map(|lot| lot.rate).sum()
    }

    /// The same lots, with their rates and their worths each times a factor.
    pub fn scaled(&self, rate: f64, worth: f64) -> Self {
        self.0.iter().map(|lot| Lot { rate: lot.rate * rate, worth: lot.worth * worth }).collect()
    }

    /// The share of the calls worth `worth` that fit into `quota` when the worthiest go first.
    pub fn acceptance(&self, worth: f64, quota: Rate) -> f64 {
        let rate_of = |wanted: &dyn Fn(f64) -> bool| {
            self.0.iter().filter(|lot| wanted(lot.worth)).map(|lot| lot.rate).sum::<Rate>()
        };
        let above = rate_of(&|other| other > worth && !is_same(other, worth));
        let alike = rate_of(&|other| is_same(other, worth));
        if quota > above { ((quota - above) / alike).min(1.0) } else { 0.0 }
    }

    pub(super) fn is_valid(&self) -> bool {
        self.0.iter().all(|lot| [lot.rate, lot.worth].iter().all(|figure| figure.is_finite() && *figure >= 0.0))
    }
}

/// What an agent wants. Its bids follow from this, and so does its score in the results.
pub trait Utility {
    /// The value per second of carrying the worthiest `carried` calls a second of `demand`. It should rise with
    /// `carried`, and no faster as it goes.
    fn value(&self, demand: &Demand, carried: Rate) -> f64;

    /// The value per second of a deal that stands for `duration`, where that is an issue. It is positive for an agent that
    /// likes to be sure of its quota, and negative for one that would rather stay free to bargain again.
    fn lasting(&self, _duration: Duration) -> f64 {
        0.0
    }
}

/// The demand with each call's worth replaced by what it adds to the utility.
pub(super) fn marginal(utility: &dyn Utility, demand: &Demand) -> Demand {
    const SLICES: usize = 4;
    let slices = demand.lots().iter().flat_map(|lot| [lot.rate / SLICES as f64; SLICES]);
    let slice = |before: &mut Rate, rate: Rate| {
        let gain = utility.value(demand, *before + rate) - utility.value(demand, *before);
        *before += rate;
        // Rounded, so that worths which are equal but for the arithmetic are a tie.
        Some(Lot { rate, worth: f64::from((gain / rate) as f32).max(0.0) })
    };
    slices.scan(0.0, slice).collect()
}

/// The sum of the calls' worth.
#[derive(Debug)]
pub struct Worth;

impl Utility for Worth {
    fn value(&self, demand: &Demand, carried: Rate) -> f64 {
        demand.worth_of(carried)
    }
}

/// The number of calls, whatever they are worth.
#[derive(Debug)]
pub struct Calls;

impl Utility for Calls {
    fn value(&self, demand: &Demand, carried: Rate) -> f64 {
        carried.min(demand.rate())
    }
}

/// The square root of their worth, so that the first calls count most.
#[derive(Debug)]
pub struct Diminishing;

impl Utility for Diminishing {
    fn value(&self, demand: &Demand, carried: Rate) -> f64 {
        demand.worth_of(carried).sqrt()
    }
}

/// The table `utility.weighted`: the worth of the calls and the length of a deal, each with a weight. Money weighs 1.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Weighted {
    /// What a unit of worth that is carried is worth to this agent.
    pub calls: NonNegative,
    /// What each second of a deal's length is worth to it, per second. It may be negative.
    pub duration: Signed,
}

impl Default for Weighted {
    fn default() -> Self {
        Self { calls: NonNegative(1.0), duration: Signed(0.0) }
    }
}

impl Utility for Weighted {
    fn value(&self, demand: &Demand, carried: Rate) -> f64 {
        self.calls.0 * demand.worth_of(carried)
    }

    fn lasting(&self, duration: Duration) -> f64 {
        self.duration.0 * duration.as_secs_f64()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quota_goes_to_the_worthiest_calls_first() {
        let demand: Demand =
            [(60.0, 1.0), (10.0, 5.0), (40.0, 1.0)].map(|(rate, worth)| Lot { rate, worth }).into_iter().collect();
        assert_eq!((demand.lots().len(), demand.rate(), demand.worth_of(35.0)), (2, 110.0, 75.0));
        assert_eq!(
            [demand.acceptance(5.0, 35.0), demand.acceptance(1.0, 35.0), demand.acceptance(1.0, 4.0)],
            [1.0, 0.25, 0.0]
        );
        assert_eq!(marginal(&Worth, &demand), demand);
        assert!((marginal(&Diminishing, &demand).worth_of(110.0) - 150f64.sqrt()).abs() < 1e-4);
    }
}
