//! What each sender has got out of a stretch of a run.

use callstorm_agents::measure::Account;
use callstorm_protocols::negotiation::{Demand, Lot};
use callstorm_protocols::quantity::ratio;
use callstorm_protocols::{AgentId, Time};

use super::Run;
use crate::error::Result;

/// The senders' counts at one instant. The default is that of time zero.
#[derive(Debug, Clone, Default)]
pub(crate) struct Mark {
    at: Time,
    /// By endpoint, the calls of each class that have succeeded, and the account.
    counts: Vec<(Vec<u64>, Account)>,
}

/// One sender's figures, each per second.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Payoff {
    pub agent: AgentId,
    pub goodput: f64,
    pub utility: f64,
    /// What it was paid, less what it paid.
    pub payments: f64,
}

impl Run {
    pub(crate) fn mark(&self) -> Result<Mark> {
        let ledger = self.simulation.ledger()?;
        let counts = self.society.plan.network.endpoints.iter().enumerate().map(|(place, endpoint)| {
            let account = ledger.negotiations.accounts_since_start.get(&endpoint.entry).copied().unwrap_or_default();
            (ledger.set_up_since_start(place).to_vec(), account)
        });
        Ok(Mark { at: self.now(), counts: counts.collect() })
    }

    /// The figures between two marks, of every agent where calls enter.
    pub(crate) fn payoffs(&self, from: &Mark, to: &Mark) -> Vec<Payoff> {
        let (plan, seconds, nothing) = (&self.society.plan, (to.at - from.at).as_secs_f64(), Default::default());
        let senders = plan.network.endpoints.iter().zip(&to.counts).enumerate();
        let senders = senders.filter(|(_, (endpoint, (set_up, _)))| endpoint.share > 0.0 && !set_up.is_empty());
        let payoff = |(place, (endpoint, (set_up, account))): (
            usize,
            (&callstorm_agents::network::Endpoint, &(Vec<u64>, Account)),
        )| {
            let (before, earlier): &(Vec<u64>, Account) = from.counts.get(place).unwrap_or(&nothing);
            let lot = |(class, count): (usize, &u64)| {
                Lot::new(
                    ratio((count - before.get(class).unwrap_or(&0)) as f64, seconds),
                    plan.traffic.classes[class].worth,
                )
            };
            let carried: Demand = set_up.iter().enumerate().map(lot).collect();
            let [payments, accrued] = [account.money - earlier.money, account.accrued - earlier.accrued]
                .map(|sum| ratio(sum as f64 / 1e6, seconds));
            let worth = self.society.parts.utility(endpoint.entry).value(&carried, carried.rate());
            Payoff { agent: endpoint.entry, goodput: carried.rate(), utility: worth + payments + accrued, payments }
        };
        senders.map(payoff).collect()
    }
}
