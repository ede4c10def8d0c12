//! Each agent's utility, and their sum against the best that the capacity allows.

use std::collections::BTreeMap;

use callstorm_agents::{Flow, Results};
use callstorm_protocols::negotiation::{Demand, Utility};
use callstorm_protocols::quantity::jain_index;
use callstorm_protocols::{AgentId, Rate};
use serde::{Deserialize, Serialize};

use crate::society::Society;

/// The capacity is handed out in this many steps.
const STEPS: usize = 2000;

/// The utility per second of the calls that succeeded. Payments only move it between agents, and are left out.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Welfare {
    /// The sum over the P-CSCFs.
    pub achieved: f64,
    /// The most that any sharing of the capacity among the calls on offer would give. It is known where they all
    /// compete for one server or one tier.
    pub best: Option<f64>,
    /// The one over the other.
    pub efficiency: Option<f64>,
    /// Jain's index over each P-CSCF's utility as a share of what all its calls would have given.
    pub fairness: Option<f64>,
    /// What the lengths of their deals were worth to the senders, less what the delay in bargaining cost them. The agents'
    /// utilities add up to this and `achieved`.
    pub from_deals: f64,
}

/// Gives each step of capacity to whoever gains most by it, which is best for utilities that rise ever more slowly.
fn best(capacity: Rate, sources: &[(Box<dyn Utility>, Demand)]) -> f64 {
    let step = capacity / STEPS as f64;
    let gain = |source: usize, held: Rate| {
        sources[source].0.value(&sources[source].1, held + step) - sources[source].0.value(&sources[source].1, held)
    };
    let mut state: Vec<(Rate, f64)> = (0..sources.len()).map(|source| (0.0, gain(source, 0.0))).collect();
    for _ in 0..STEPS {
        let Some(source) = (0..sources.len()).max_by(|a, b| state[*a].1.total_cmp(&state[*b].1)) else { break };
        state[source] = (state[source].0 + step, gain(source, state[source].0 + step));
    }
    sources.iter().zip(state).map(|((utility, demand), (held, _))| utility.value(demand, held)).sum()
}

/// The capacity, if it is one pool that any call can use and nothing else limits a call.
fn pooled_capacity(society: &Society) -> Option<Rate> {
    let (network, capacity) = (&society.plan.network, society.shape.capacity?);
    let servers = network.nodes.iter().zip(&society.shape.visits);
    let pooled = match network.grid() {
        Some(grid) => grid.proxies().all(|proxy| network.node(proxy).capacity >= capacity),
        None => {
            let carries_all =
                servers.clone().any(|(node, visits)| *visits > 0.999 && node.capacity <= capacity * 1.001);
            carries_all && servers.clone().all(|(node, visits)| *visits == 0.0 || node.capacity >= capacity * 0.999)
        }
    };
    (pooled && society.plan.traffic.focus.is_none() && network.endpoints.len() <= STEPS / 10).then_some(capacity)
}

/// The welfare, and the utility of each agent that has one.
pub(super) fn measure(society: &Society, results: &Results) -> (Option<Welfare>, BTreeMap<AgentId, f64>) {
    let (plan, seconds) = (&society.plan, results.measured.as_secs_f64());
    if plan.traffic.flow != Flow::Call || seconds == 0.0 {
        return (None, BTreeMap::new());
    }
    let accounts = &results.ledger.negotiations.accounts;
    let mut utilities: BTreeMap<_, _> = accounts
        .iter()
        .map(|(agent, account)| (*agent, (account.money + account.accrued) as f64 / 1e6 / seconds))
        .collect();
    let from_deals = accounts.values().map(|account| account.accrued).sum::<i128>() as f64 / 1e6 / seconds;
    let (mut achieved, mut shares, mut sources) = (0.0, Vec::new(), Vec::new());
    for (place, endpoint) in plan.network.endpoints.iter().enumerate() {
        let succeeded = results.ledger.carried(place);
        // A few calls that were carried began in the warm-up, and no more can be carried than was on offer.
        let begun = results.ledger.source(place).iter().map(|tally| tally.offered);
        let offered = plan.traffic.demand(begun.zip(succeeded).map(|(begun, carried)| begun.max(*carried)), seconds);
        let carried = plan.traffic.demand(succeeded.iter().copied(), seconds);
        let utility = society.parts.utility(endpoint.entry);
        if offered.rate() > 0.0 {
            let (value, whole) = (utility.value(&carried, carried.rate()), utility.value(&offered, offered.rate()));
            achieved += value;
            shares.extend((whole > 0.0).then(|| value / whole));
            *utilities.entry(endpoint.entry).or_default() += value;
            sources.push((utility, offered));
        }
    }
    let best = pooled_capacity(society).map(|capacity| best(capacity, &sources));
    let efficiency = best.filter(|best| *best > 0.0).map(|best| achieved / best);
    (
        (!sources.is_empty()).then(|| Welfare {
            achieved,
            best,
            efficiency,
            fairness: jain_index(&shares),
            from_deals,
        }),
        utilities,
    )
}
