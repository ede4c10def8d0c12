//! The results of a run, as `run --json` prints them. Nothing here comes from the wall clock.

use std::collections::BTreeMap;

use callstorm_agents::Results;
use callstorm_agents::measure::Tally;
use callstorm_agents::network::Role;
use callstorm_protocols::quantity::{jain_index, ratio};
use serde::{Deserialize, Serialize};

use super::holarchy::Holarchy;
use super::measures::{self, Measure};
use super::negotiation::Negotiation;
use super::optimum::Comparison;
use super::welfare::{self, Welfare};
use crate::society::Society;

const FORMAT: u32 = 1;

/// The results of a run. Figures cover the time after the warm-up, and what was not measured is `None`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The version of this format.
    pub format: u32,
    /// The seed.
    pub seed: u64,
    /// A hash of every agent's event history, warm-up included.
    pub fingerprint: String,
    /// The events that agents handled, warm-up included.
    pub events: u64,
    /// The length of the run in seconds, warm-up included.
    pub duration_s: f64,
    /// The length of the warm-up in seconds.
    pub warmup_s: f64,
    /// The offered rate at which the network saturates.
    pub capacity: Option<f64>,
    /// The sessions begun after the warm-up.
    pub sessions: Sessions,
    /// The sessions that succeeded after the warm-up, per second, whenever they began.
    pub goodput: f64,
    /// Goodput over the network's capacity.
    pub goodput_normalized: Option<f64>,
    /// The delays of those that succeeded.
    pub delay_s: Delay,
    /// SIP messages that were sent again.
    pub retransmissions: u64,
    /// INVITEs sent on any link, copies included.
    pub invites_sent: u64,
    /// 503 responses sent on any link, copies included.
    pub refusals_sent: u64,
    /// The sessions that were another try by a caller. They count as offered too.
    pub redials: u64,
    /// Messages between control functions.
    pub control_messages: u64,
    /// Jain's index over the success ratios of the entry points.
    pub fairness: Option<f64>,
    /// The loss per session by the classes' loss tables.
    pub network_loss: Option<f64>,
    /// The gain over a baseline, if the scenario asks for one.
    pub gain: Option<Gain>,
    /// The sessions of each class, if the scenario has classes.
    pub classes: Vec<ClassSummary>,
    /// The measures of negotiation, if any conversation ended.
    pub negotiation: Option<Negotiation>,
    /// The utility of the calls carried, against the best possible.
    pub welfare: Option<Welfare>,
    /// The REGISTERs, if users register.
    pub registrations: Option<Registrations>,
    /// The holons and what happened in them, under a controller that has any.
    pub holarchy: Option<Holarchy>,
    /// Every server.
    pub agents: Vec<AgentSummary>,
    /// The calls between each pair of P-CSCFs, in networks with at most 50 of them.
    pub flows: Vec<FlowSummary>,
    /// The figures that parts have recorded, by name.
    #[serde(default)]
    pub measures: BTreeMap<String, Measure>,
}

/// Sessions by outcome; `offered` is the sum of the rest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sessions {
    /// Begun.
    pub offered: u64,
    /// Completed in time.
    pub succeeded: u64,
    /// Completed after the deadline.
    pub late: u64,
    /// Refused by a server.
    pub rejected: u64,
    /// Timed out or lost.
    pub failed: u64,
    /// Still open at the end.
    pub in_flight: u64,
}

impl From<Tally> for Sessions {
    fn from(tally: Tally) -> Self {
        let Tally { offered, succeeded, late, rejected, failed, .. } = tally;
        Self { offered, succeeded, late, rejected, failed, in_flight: offered.saturating_sub(tally.ended()) }
    }
}

/// Delays in seconds. The percentiles are good to three significant digits.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Delay {
    /// The mean.
    pub mean: Option<f64>,
    /// The median.
    pub p50: Option<f64>,
    /// The 95th percentile.
    pub p95: Option<f64>,
    /// The 99th percentile.
    pub p99: Option<f64>,
    /// The longest.
    pub max: Option<f64>,
}

/// The metrics of Tirana and Medhi, against a baseline on the same arrivals.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Gain {
    /// The delay ratio gain: the baseline's mean delay over this run's.
    pub delay_mean: Option<f64>,
    /// The same by the 95th percentile.
    pub delay_p95: Option<f64>,
    /// M(a): the gain by the mean, plus a times the share that was not rejected.
    pub composite: Option<f64>,
}

impl Gain {
    pub(crate) fn new(run: &Summary, baseline: &Summary, weight: f64) -> Self {
        let gain = |delay: fn(&Delay) -> Option<f64>| Some(delay(&baseline.delay_s)? / delay(&run.delay_s)?);
        let (delay_mean, rejected) = (gain(|delay| delay.mean), share(run.sessions.rejected, run.sessions.offered));
        let composite = delay_mean.zip(rejected).map(|(gain, rejected)| gain + weight * (1.0 - rejected));
        Self { delay_mean, delay_p95: gain(|delay| delay.p95), composite }
    }
}

/// The sessions of one class.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ClassSummary {
    /// Its name.
    pub name: String,
    /// Its deadline in seconds.
    pub deadline_s: Option<f64>,
    /// Their outcomes.
    pub sessions: Sessions,
    /// The mean delay in seconds of those that succeeded.
    pub delay_mean_s: Option<f64>,
    /// Their loss per session.
    pub network_loss: Option<f64>,
}

/// The REGISTERs that were sent after the warm-up and have ended.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Registrations {
    /// Those that were answered.
    pub succeeded: u64,
    /// Those that timed out or were rejected.
    pub failed: u64,
    /// The mean delay in seconds of those that were answered.
    pub delay_mean_s: Option<f64>,
}

/// One server.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AgentSummary {
    /// Its name.
    pub name: String,
    /// Its role.
    #[serde(deserialize_with = "role_name")]
    pub role: &'static std::primitive::str,
    /// Its domain, in a graph.
    pub domain: Option<String>,
    /// It was down at the end.
    pub crashed: bool,
    /// The kind of its control function.
    pub control: Option<String>,
    /// Its strategy at the end, if its controller consults one.
    pub strategy: Option<String>,
    /// Per second: the utility of the calls that entered here and succeeded, its payments, and what its deals
    /// were otherwise worth to it.
    pub utility: Option<f64>,
    /// Per second, what it was paid less what it paid; `None` if no money reached it or left it.
    pub payments: Option<f64>,
    /// The mean price of a call there, under a protocol that sets one for each server.
    #[serde(default)]
    pub price: Option<f64>,
    /// What one more call a second of its capacity would add to the best welfare; `None` if that is unlimited or unknown.
    #[serde(default)]
    pub shadow_price: Option<f64>,
    /// Its capacity; `None` if unlimited.
    pub capacity: Option<f64>,
    /// The share of the time in which it was busy.
    pub occupancy: f64,
    /// The mean number of messages in its queue, the one in service included.
    pub queue_mean: f64,
    /// The mean number of INVITEs among them.
    pub load_mean: f64,
    /// New sessions that reached it.
    pub arrived: u64,
    /// Those that it refused.
    pub rejected: u64,
    /// Calls that it handed over to another server.
    #[serde(default)]
    pub handed_over: u64,
    /// Calls that another server handed to it, and that it admitted. They count among those that `arrived`.
    #[serde(default)]
    pub taken_over: u64,
    /// Messages that found its queue full.
    pub dropped: u64,
    /// SIP messages that it sent again.
    pub retransmissions: u64,
    /// Control messages that it sent.
    pub control_messages: u64,
    /// Tw at the end.
    pub warning_threshold: Option<u32>,
    /// Tc at the end.
    pub constraint_threshold: Option<u32>,
    /// For an agent that has thresholds or learns, the score that the learner goes by, over the whole measured time.
    pub score: Option<f64>,
    /// Restrictions on new sessions that it had in force at the end.
    pub throttles: usize,
    /// Conversations that it had opened and not closed at the end.
    pub open_conversations: usize,
}

/// The field's type is spelled out in full so that serde does not try to borrow it.
fn role_name<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<&'static str, D::Error> {
    Role::deserialize(deserializer).map(Role::name)
}

/// The calls from one P-CSCF to another.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FlowSummary {
    /// The servers that they pass, in order. Where they have a choice of routes, this is the first.
    pub route: Vec<String>,
    /// Those that succeeded after the warm-up, per second.
    #[serde(default)]
    pub goodput: Option<f64>,
    /// The calls a second that the optimum gives the flow. Where there are several optima, this is from one of them.
    #[serde(default)]
    pub optimal_rate: Option<f64>,
    /// Their outcomes.
    pub sessions: Sessions,
    /// The mean delay in seconds of those that succeeded.
    pub delay_mean_s: Option<f64>,
}

pub(super) fn share(part: u64, whole: u64) -> Option<f64> {
    (whole > 0).then(|| part as f64 / whole as f64)
}

impl Summary {
    pub(crate) fn new(society: &Society, results: &Results) -> Self {
        let (ledger, network) = (&results.ledger, &society.plan.network);
        let (total, measured) = (ledger.total(), results.measured.as_secs_f64());
        let endpoints = 0..network.endpoints.len();
        let carried = |endpoint| ledger.carried(endpoint).iter().map(|calls| calls.count).sum::<u64>();
        let goodput = ratio(endpoints.clone().map(carried).sum::<u64>() as f64, measured);
        let since_warmup = |count: fn(&callstorm_agents::AgentState) -> u64| {
            results.agents.iter().map(count).sum::<u64>() - results.baseline.iter().map(count).sum::<u64>()
        };
        let success_ratio = |endpoint| {
            let offered = ledger.source(endpoint).iter().map(|tally| tally.offered).sum();
            share(carried(endpoint).min(offered), offered)
        };
        let success_ratios: Vec<f64> = endpoints.filter_map(success_ratio).collect();
        let comparison = welfare::compare(society, results);
        let (welfare, values) = welfare::measure(society, results, &comparison);
        let [p50, p95, p99, max] = [0.5, 0.95, 0.99, 1.0].map(|quantile| ledger.delays.quantile(quantile));
        Self {
            format: FORMAT,
            seed: society.plan.seed,
            fingerprint: format!("{:016x}", results.fingerprint),
            events: results.agents.iter().map(|agent| agent.events).sum(),
            duration_s: (society.plan.warmup + results.measured).as_secs_f64(),
            warmup_s: society.plan.warmup.as_secs_f64(),
            capacity: society.shape.capacity,
            sessions: Sessions { in_flight: results.in_flight, ..total.into() },
            goodput,
            goodput_normalized: society.shape.capacity.map(|capacity| goodput / capacity),
            delay_s: Delay { mean: total.mean_delay(), p50, p95, p99, max },
            retransmissions: since_warmup(|agent| agent.retransmissions),
            invites_sent: since_warmup(|agent| agent.invites),
            refusals_sent: since_warmup(|agent| agent.refusals),
            redials: since_warmup(|agent| agent.redials),
            control_messages: since_warmup(|agent| agent.control_messages),
            fairness: jain_index(&success_ratios),
            network_loss: loss(
                society.plan.traffic.classes.iter().enumerate().map(|(place, class)| (class, ledger.class(place))),
            ),
            gain: None,
            classes: classes(society, results),
            negotiation: Negotiation::new(&ledger.negotiations, network),
            registrations: society.plan.traffic.registrations.map(|_| Registrations {
                succeeded: ledger.registrations.succeeded,
                failed: ledger.registrations.failed,
                delay_mean_s: ledger.registrations.mean_delay(),
            }),
            holarchy: Holarchy::new(network, &results.agents, &ledger.holon_log),
            welfare,
            agents: agents(society, results, &values, &comparison),
            flows: flows(society, results, &comparison),
            measures: measures::summarise(&ledger.measures),
        }
    }
}

fn agents(
    society: &Society,
    results: &Results,
    utilities: &BTreeMap<callstorm_protocols::AgentId, f64>,
    comparison: &Comparison,
) -> Vec<AgentSummary> {
    let network = &society.plan.network;
    let servers = network.agents().filter(|agent| network.node(*agent).role != Role::Users);
    let accounts = results.ledger.accounts.measured(society.plan.warmup + results.measured);
    let summarise = |agent| {
        let (node, now, then) = (network.node(agent), &results.agents[agent.index()], &results.baseline[agent.index()]);
        let (totals, limited) = (now.totals.since(&then.totals), node.capacity.is_finite());
        let warning_threshold = now.insight.warning_threshold.filter(|_| limited);
        let has_own_score = society.parts.controller(agent).is_some_and(|spec| spec.needs.scorer.is_some());
        let (scorer, is_scored) =
            (society.parts.scorer.as_ref(), warning_threshold.is_some() || has_own_score && limited && !now.down);
        AgentSummary {
            name: node.name.clone(),
            role: node.role.name(),
            domain: node.domain.clone(),
            crashed: now.down,
            strategy: now.insight.strategy.as_deref().or(society.parts.played(agent)).map(str::to_owned),
            utility: utilities.get(&agent).copied(),
            payments: accounts
                .get(&agent)
                .filter(|account| account.money != 0)
                .map(|account| totals.per_second(account.money as f64 / 1e6)),
            control: society.parts.controller(agent).map(|spec| spec.name.clone()),
            price: comparison.prices.get(&agent).copied(),
            shadow_price: comparison.shadow_price(agent).filter(|_| limited),
            capacity: limited.then_some(node.capacity),
            occupancy: totals.occupancy(),
            queue_mean: totals.per_second(totals.queue_seconds),
            load_mean: totals.per_second(totals.load_seconds),
            arrived: totals.arrived,
            rejected: totals.rejected,
            handed_over: totals.handed_over,
            taken_over: totals.taken_over,
            dropped: totals.dropped,
            retransmissions: now.retransmissions - then.retransmissions,
            control_messages: now.control_messages - then.control_messages,
            warning_threshold,
            constraint_threshold: now.insight.constraint_threshold.filter(|_| limited),
            score: scorer.filter(|_| is_scored).map(|(_, score)| score(&totals, node.capacity)),
            throttles: now.insight.throttles,
            open_conversations: now.insight.open_conversations,
        }
    };
    servers.map(summarise).collect()
}

/// Equation 17 of Pettersson and Arvidsson, over the sessions that have ended. A failed one counts as late.
fn loss<'a>(classes: impl Iterator<Item = (&'a callstorm_agents::Class, Tally)>) -> Option<f64> {
    let (mut sum, mut ended) = (0.0, 0);
    for (table, tally) in classes.filter_map(|(class, tally)| Some((class.loss?, tally))) {
        sum += table.succeeded.0 * tally.succeeded as f64 + table.rejected.0 * tally.rejected as f64;
        sum += table.late.0 * (tally.late + tally.failed) as f64;
        ended += tally.ended();
    }
    (ended > 0).then(|| sum / ended as f64)
}

fn classes(society: &Society, results: &Results) -> Vec<ClassSummary> {
    let named = society.plan.traffic.classes.iter().take(society.settings.traffic.class.len()).enumerate();
    let summarise = |(place, class): (usize, &callstorm_agents::Class)| {
        let tally = results.ledger.class(place);
        ClassSummary {
            name: class.name.clone(),
            deadline_s: class.deadline.map(|deadline| deadline.as_secs_f64()),
            sessions: tally.into(),
            delay_mean_s: tally.mean_delay(),
            network_loss: loss([(class, tally)].into_iter()),
        }
    };
    named.map(summarise).collect()
}

fn flows(society: &Society, results: &Results, comparison: &Comparison) -> Vec<FlowSummary> {
    let network = &society.plan.network;
    let used = results.ledger.pairs.iter().enumerate().filter(|(_, tally)| tally.offered > 0);
    let summarise = |(pair, tally): (usize, &Tally)| {
        let ends = ((pair / network.endpoints.len()) as u32, (pair % network.endpoints.len()) as u32);
        let route = network.route(ends.0, ends.1);
        let servers = route.iter().map(|agent| network.node(*agent)).filter(|node| node.role != Role::Users);
        FlowSummary {
            route: servers.map(|node| node.name.clone()).collect(),
            goodput: society.plan.flow_counts.map(|_| comparison.rates.get(&ends).copied().unwrap_or(0.0)),
            optimal_rate: comparison.best.and(comparison.optimal_rates.get(&ends).copied()),
            sessions: (*tally).into(),
            delay_mean_s: tally.mean_delay(),
        }
    };
    used.map(summarise).collect()
}
