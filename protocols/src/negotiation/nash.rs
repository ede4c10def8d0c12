//! Nash's bargaining solution for any number of senders that share a rate, with nothing for no deal.

use super::Demand;
use crate::Rate;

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

/// The logarithm of the highest product of these senders' utilities when they share `room`. Senders with nothing of
/// worth to send are left out.
pub(super) fn log_product(senders: &[&Demand], room: Rate) -> f64 {
    let least_worth = |demand: &Demand| demand.lots().iter().map(|lot| lot.worth).rfind(|worth| *worth > 0.0);
    let senders = || senders.iter().filter_map(|demand| Some((*demand, least_worth(demand)?)));
    let full = senders().map(|(demand, least)| demand.worth_of(f64::INFINITY) / least).fold(0.0, f64::max);
    let (mut low, mut high) = (0.0, full);
    while high - low > 1e-7 * high && room > 0.0 {
        let level = (low + high) / 2.0;
        if senders().map(|(demand, _)| served(demand, level)).sum::<Rate>() <= room {
            low = level
        } else {
            high = level
        }
    }
    let level = if high == full && room > 0.0 { full } else { low };
    senders().map(|(demand, _)| libm::log(demand.worth_of(served(demand, level)))).sum()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::super::tests::demand;
    use super::*;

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
