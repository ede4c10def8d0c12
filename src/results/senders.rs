//! The columns of the timeline that describe a negotiation: each sender's quota, price and utility, and the share of
//! each strategy among those that imitate.

use callstorm_agents::AgentState;
use callstorm_agents::measure::{Account, CallTally, Ledger};
use callstorm_protocols::negotiation::Utility;
use callstorm_protocols::{AgentId, Time};

use crate::society::Society;

/// The first senders get columns of their own, up to this many.
const MOST_SENDERS: usize = 8;

struct Sender {
    agent: AgentId,
    endpoint: usize,
    utility: Box<dyn Utility>,
    /// At the end of the last row.
    set_up: Vec<CallTally>,
    rejected: u64,
    account: Account,
}

pub(super) struct SenderColumns {
    pub names: Vec<String>,
    senders: Vec<Sender>,
    pub strategies: Vec<String>,
    imitators: Vec<AgentId>,
}

impl SenderColumns {
    pub fn new(society: &Society) -> Self {
        let network = &society.plan.network;
        let sender = |agent: AgentId| {
            let endpoint = network.endpoints.iter().position(|endpoint| endpoint.entry == agent)?;
            let (utility, set_up) = (society.parts.utility(agent), Vec::new());
            Some(Sender { agent, endpoint, utility, set_up, rejected: 0, account: Account::default() })
        };
        let senders: Vec<_> = society.parts.senders().into_iter().take(MOST_SENDERS).filter_map(sender).collect();
        Self {
            names: senders.iter().map(|sender| network.node(sender.agent).name.clone()).collect(),
            senders,
            strategies: society
                .population
                .iter()
                .flat_map(|all| &all.strategies)
                .map(|spec| spec.name.clone())
                .collect(),
            imitators: society.population.iter().flat_map(|all| &all.members).map(|member| member.0).collect(),
        }
    }

    pub fn header(&self) -> impl Iterator<Item = String> {
        let own =
            self.names.iter().flat_map(|name| ["quota", "price", "utility"].map(|column| format!("{column}.{name}")));
        own.chain(self.strategies.iter().map(|name| format!("share.{name}")))
    }

    /// The figures for the `seconds` since the last row.
    pub fn extend(&mut self, row: &mut Vec<f64>, ledger: &Ledger, states: &[AgentState], seconds: f64, now: Time) {
        let accounts = ledger.accounts.since_start(now);
        for sender in &mut self.senders {
            let (state, set_up) = (&states[sender.agent.index()], ledger.set_up_since_start(sender.endpoint));
            let account = accounts.get(&sender.agent).copied().unwrap_or_default();
            let [money, accrued] = [account.money - sender.account.money, account.accrued - sender.account.accrued]
                .map(|sum| sum as f64 / 1e6 / seconds);
            let carried = CallTally::demand(set_up, &sender.set_up, seconds);
            // A sender pays for what it carries, and is paid for what it sheds.
            let calls = if money > 0.0 {
                state.totals.rejected.saturating_sub(sender.rejected) as f64 / seconds
            } else {
                carried.rate()
            };
            row.extend([
                state.insight.figures.iter().find(|(name, _)| *name == "quota").map_or(f64::NAN, |(_, quota)| *quota),
                if money != 0.0 && calls > 0.0 { -money / calls } else { f64::NAN },
                sender.utility.value(&carried, carried.rate()) + money + accrued,
            ]);
            (sender.set_up, sender.rejected, sender.account) = (set_up.to_vec(), state.totals.rejected, account);
        }
        let playing: Vec<&str> =
            self.imitators.iter().filter_map(|agent| states[agent.index()].insight.strategy.as_deref()).collect();
        let share =
            |name: &String| playing.iter().filter(|played| *played == name).count() as f64 / playing.len() as f64;
        row.extend(self.strategies.iter().map(share));
    }
}
