//! Nash's bargaining solution for any number of senders that share a rate, with nothing for no deal.

use callstorm_interface::Rate;
use callstorm_interface::negotiation::Demand;

/// What a sender gets when each is served until its utility is `level` times the worth of its next call. At the maximum
/// of the product of the utilities, that ratio is the same for all who are not fully served.
fn served(demand: &Demand, level: f64) -> Rate {
    let (mut rate, mut utility) = (0.0, 0.0);
    for lot in demand.lots().iter().filter(|lot| lot.worth > 0.0) {
        rate += (level - utility / lot.worth).clamp(0.0, lot.rate);
        utility += lot.rate * lot.worth;
    }
    rate
}

/// The level at which a sender is fully served, unless it has nothing of worth to send.
fn full_level(demand: &Demand) -> Option<f64> {
    Some(demand.worth_of(f64::INFINITY) / demand.lots().iter().map(|lot| lot.worth).rfind(|worth| *worth > 0.0)?)
}

/// From one level on, `filling` senders are each within a lot. All get `rate + filling * level` together, and the logarithms of
/// their utilities add up to `logs + filling * ln(level)`.
#[derive(Debug, Clone, Copy, Default)]
struct Stretch {
    from: f64,
    filling: f64,
    rate: Rate,
    logs: f64,
}

/// The senders of one server, summed up so that a question about all but one of them takes no time in proportion to their number.
#[derive(Debug)]
pub(super) struct Senders {
    stretches: Vec<Stretch>,
    /// Each sender's [`full_level`], the highest first.
    fulls: Vec<f64>,
}

impl Senders {
    pub fn new<'a>(demands: impl IntoIterator<Item = &'a Demand>) -> Self {
        let (mut stretches, mut fulls) = (vec![Stretch::default()], Vec::new());
        for demand in demands {
            fulls.extend(full_level(demand));
            let (mut utility, mut log) = (0.0, 0.0);
            for lot in demand.lots().iter().filter(|lot| lot.worth > 0.0) {
                let (from, worth) = (utility / lot.worth, libm::log(lot.worth));
                stretches.push(Stretch { from, filling: 1.0, rate: -from, logs: worth - log });
                utility += lot.rate * lot.worth;
                log = libm::log(utility);
                stretches.push(Stretch {
                    from: from + lot.rate,
                    filling: -1.0,
                    rate: from + lot.rate,
                    logs: log - worth,
                });
            }
        }
        stretches.sort_by(|a, b| a.from.total_cmp(&b.from));
        for next in 1..stretches.len() {
            let (Stretch { filling, rate, logs, .. }, step) = (stretches[next - 1], &mut stretches[next]);
            (step.filling, step.rate, step.logs) = (step.filling + filling, step.rate + rate, step.logs + logs);
        }
        fulls.sort_by(|a, b| b.total_cmp(a));
        Self { stretches, fulls }
    }

    fn at(&self, level: f64) -> Stretch {
        self.stretches[self.stretches.partition_point(|stretch| stretch.from <= level).saturating_sub(1)]
    }

    /// The logarithm of the highest product of the utilities of all but the sender of `own`, when they share `room`. Senders
    /// with nothing of worth to send are left out.
    pub fn log_product_without(&self, own: &Demand, room: Rate) -> f64 {
        let own_full = full_level(own);
        let Some(&full) = self.fulls.get(usize::from(own_full.as_ref() == self.fulls.first())) else { return 0.0 };
        let (mut low, mut high) = (0.0, full);
        while high - low > 1e-7 * high && room > 0.0 {
            let level = (low + high) / 2.0;
            let Stretch { filling, rate, .. } = self.at(level);
            if rate + filling * level - served(own, level) <= room { low = level } else { high = level }
        }
        let level = if high == full && room > 0.0 { full } else { low };
        if level <= 0.0 {
            return f64::NEG_INFINITY;
        }
        let Stretch { filling, logs, .. } = self.at(level);
        logs + filling * libm::log(level) - own_full.map_or(0.0, |_| libm::log(own.worth_of(served(own, level))))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::super::tests::demand;
    use super::*;

    /// The senders beside one more, who is left out.
    fn log_product(senders: &[&Demand], room: Rate) -> f64 {
        let other = Demand::from_iter([callstorm_interface::negotiation::Lot::new(700.0, 3.0)]);
        Senders::new(senders.iter().copied().chain([&other])).log_product_without(&other, room)
    }

    proptest! {
        #[test]
        fn no_split_on_a_grid_has_a_higher_product_and_the_best_comes_near(a in demand(), b in demand(), c in demand(), room in 10.0..400.0) {
            let part = |parts: u32| room * f64::from(parts) / 100.0;
            let splits = (0..=100).flat_map(|first| (0..=100 - first).map(move |second| (first, second)));
            let product = |(first, second)| a.worth_of(part(first)) * b.worth_of(part(second)) * c.worth_of(part(100 - first - second));
            let searched = splits.map(product).fold(0.0, f64::max).ln();
            let computed = log_product(&[&a, &b, &c], room);
            prop_assert!(computed >= searched - 1e-5 && computed < searched + 0.06, "{computed} {searched}");
        }
    }
}
