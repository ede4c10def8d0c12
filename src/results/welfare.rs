//! Each agent's utility, and their sum against the best that the capacity allows.

use std::collections::BTreeMap;

use callstorm_agents::measure::CallTally;
use callstorm_agents::{Flow, Results};
use callstorm_protocols::AgentId;
use callstorm_protocols::quantity::{jain_index, ratio};
use serde::{Deserialize, Serialize};

use super::optimum::Comparison;
use crate::society::Society;

/// The utility per second of the calls that succeeded. Payments only move it between agents, and are left out.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Welfare {
    /// The sum over the P-CSCFs.
    pub achieved: f64,
    /// The most that any sharing of the capacity among the calls on offer would give, unless the network is too large
    /// for that to be worked out.
    pub best: Option<f64>,
    /// The one over the other.
    pub efficiency: Option<f64>,
    /// Jain's index over each P-CSCF's utility as a share of what all its calls would have given.
    pub fairness: Option<f64>,
    /// What deals were worth to the agents besides calls and money: their lengths less the delay in bargaining, or the
    /// servers' gain from pooling. The agents' utilities add up to this and `achieved`.
    pub from_deals: f64,
}

/// What was made of the calls after the warm-up, beside the optimum.
pub(super) fn compare(society: &Society, results: &Results) -> Comparison {
    let (ledger, warmup, seconds) = (&results.ledger, society.plan.warmup, results.measured.as_secs_f64());
    let phases = ledger.flows.phases(warmup + results.measured).filter(|(start, ..)| *start >= warmup);
    // A few calls that were carried began in the warm-up, and no more can be carried than was on offer.
    let factor = |source: u32| {
        let worth = |classes: &[CallTally]| classes.iter().map(|calls| calls.worth).sum();
        ratio(worth(ledger.carried(source as usize)), worth(ledger.offered(source as usize))).max(1.0)
    };
    Comparison::new(society, phases, seconds, factor)
}

/// The welfare, and the utility of each agent that has one.
pub(super) fn measure(
    society: &Society,
    results: &Results,
    comparison: &Comparison,
) -> (Option<Welfare>, BTreeMap<AgentId, f64>) {
    let (plan, ledger, seconds) = (&society.plan, &results.ledger, results.measured.as_secs_f64());
    if plan.traffic.flow != Flow::Call || seconds == 0.0 {
        return (None, BTreeMap::new());
    }
    let accounts = ledger.accounts.measured(plan.warmup + results.measured);
    let mut utilities: BTreeMap<_, _> = accounts
        .iter()
        .map(|(agent, account)| (*agent, (account.money + account.accrued) as f64 / 1e6 / seconds))
        .collect();
    let from_deals = accounts.values().map(|account| account.accrued).sum::<i128>() as f64 / 1e6 / seconds;
    let (mut values, mut shares) = (Vec::new(), Vec::new());
    for (place, endpoint) in plan.network.endpoints.iter().enumerate() {
        let offered = CallTally::demand(ledger.offered(place), &[], seconds);
        let carried = CallTally::demand(ledger.carried(place), &[], seconds);
        if offered.rate() + carried.rate() > 0.0 {
            let utility = society.parts.utility(endpoint.entry);
            let (value, whole) = (utility.value(&carried, carried.rate()), utility.value(&offered, offered.rate()));
            values.push(value);
            shares.extend((whole > 0.0).then(|| (value / whole).min(1.0)));
            *utilities.entry(endpoint.entry).or_default() += value;
        }
    }
    let (achieved, best) = (values.iter().sum(), comparison.best);
    let efficiency = best.filter(|best| *best > 0.0).map(|best| achieved / best);
    let welfare = Welfare { achieved, best, efficiency, fairness: jain_index(&shares), from_deals };
    ((!values.is_empty()).then_some(welfare), utilities)
}
