//! The best sharing of servers among flows of calls, as a linear programme.

mod programme;

use callstorm_interface::Rate;
use callstorm_interface::negotiation::{Demand, Lot};

pub use self::programme::Usage;
use self::programme::{Column, Programme};
use crate::ratio;

/// One flow of calls.
#[derive(Debug, Clone)]
pub struct Want {
    /// For each route that it may take, what one call takes of each server.
    pub routes: Vec<Usage>,
    /// Its calls, by what each adds to the value or, with a curve, to the amount that the curve values.
    pub lots: Demand,
    /// Its place among the [curves](Market::curves), if it has one.
    pub curve: Option<usize>,
}

/// Servers, and the calls that want them.
#[derive(Debug, Clone, Default)]
pub struct Market {
    /// The calls a second that each server can take.
    pub capacities: Vec<Rate>,
    /// The flows.
    pub wants: Vec<Want>,
    /// Concave functions that each value what some flows carry together. Each lot is a piece, with its width and its slope.
    pub curves: Vec<Demand>,
}

/// The best sharing.
#[derive(Debug, Clone)]
pub struct Allocation {
    /// Its value per second.
    pub value: f64,
    /// For each flow, the calls a second on each of its routes.
    pub rates: Vec<Vec<Rate>>,
}

impl Market {
    /// Each flow has a column for each lot and then, if it has a choice, one for each route. The curves' columns come last.
    fn programme(&self) -> Programme {
        let mut programme = Programme { limits: self.capacities.clone(), columns: Vec::new() };
        let first_curve = programme.limits.len();
        programme.limits.resize(first_curve + self.curves.len(), 0.0);
        for want in &self.wants {
            // Calls that have a choice take a route's place, and those with no route a place that nothing supplies.
            let own = programme.limits.len();
            let usage = if let [only] = &want.routes[..] { only.clone() } else { vec![(own, 1.0)] };
            for lot in want.lots.lots() {
                let supplied = want.curve.map(|curve| (first_curve + curve, -lot.worth));
                let value = if supplied.is_some() { 0.0 } else { lot.worth };
                programme.columns.push(Column {
                    value,
                    most: lot.rate,
                    usage: usage.iter().copied().chain(supplied).collect(),
                });
            }
            if want.routes.len() != 1 {
                programme.limits.push(0.0);
                let usages = want.routes.iter().map(|route| route.iter().copied().chain([(own, -1.0)]).collect());
                // Twice the demand is never reached, and so never stands in the way of a price.
                programme.columns.extend(usages.map(|usage| Column {
                    value: 0.0,
                    most: 2.0 * want.lots.rate(),
                    usage,
                }));
            }
        }
        for (place, curve) in self.curves.iter().enumerate() {
            let piece =
                |lot: &Lot| Column { value: lot.worth, most: lot.rate, usage: vec![(first_curve + place, 1.0)] };
            programme.columns.extend(curve.lots().iter().map(piece));
        }
        programme
    }

    fn allocation(&self, programme: &Programme, levels: &[f64]) -> Allocation {
        let value = programme.columns.iter().zip(levels).map(|(column, level)| column.value * level).sum();
        let mut levels = levels.iter().copied();
        let rates = |want: &Want| {
            let carried: Rate = levels.by_ref().take(want.lots.lots().len()).sum();
            if want.routes.len() == 1 {
                return vec![carried];
            }
            // A route that has room to spare may be given more than there is to carry.
            let offered: Vec<Rate> = levels.by_ref().take(want.routes.len()).collect();
            offered.iter().map(|own| carried * ratio(*own, offered.iter().sum())).collect()
        };
        Allocation { value, rates: self.wants.iter().map(rates).collect() }
    }

    /// The best sharing. Flows that tie share in proportion to their size. It is `None` if the solver fails.
    pub fn clear(&self) -> Option<Allocation> {
        let programme = self.programme();
        Some(self.allocation(&programme, &programme.solve()?.levels()))
    }

    /// The same with each server's shadow price, which is what one more call a second of its capacity would add.
    pub fn clear_with_prices(&self) -> Option<(Allocation, Vec<f64>)> {
        let programme = self.programme();
        let solved = programme.solve()?;
        let mut prices = solved.prices()?;
        prices.truncate(self.capacities.len());
        Some((self.allocation(&programme, &solved.levels()), prices))
    }
}
