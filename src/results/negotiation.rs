//! The measures of negotiation in the results.

use std::collections::BTreeMap;

use callstorm_agents::measure::{BargainView, Conversations, NegotiationLog};
use callstorm_agents::network::Network;
use callstorm_protocols::negotiation::AuctionRecord;
use callstorm_protocols::{AgentId, Time};
use serde::{Deserialize, Serialize};

use super::summary::share;

/// Conversations that were opened after the warm-up and have ended.
///
/// The figures for a whole run are of the contested ones, in which the initiator spoke to more than one agent. Only where
/// there are none of those are they of the rest.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Negotiation {
    /// How many.
    pub conversations: u64,
    /// The share that ended in a deal with anyone.
    pub agreement_rate: f64,
    /// The mean rounds of those.
    pub rounds_mean: Option<f64>,
    /// Their mean length in seconds.
    pub time_mean_s: Option<f64>,
    /// The mean messages that their initiator sent and received.
    pub messages_mean: Option<f64>,
    /// The bargains between two agents within them, where both had something to gain.
    pub bargains: u64,
    /// The share of those that ended in a deal.
    pub deal_rate: Option<f64>,
    /// The mean distance of a deal from the Pareto frontier, where each side's no deal is 0 and its best deal is 1.
    pub pareto_distance: Option<f64>,
    /// Its mean distance from the Nash point, likewise.
    pub nash_distance: Option<f64>,
    /// The same figures for all the conversations of each initiator. Within those, this list is empty.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub initiators: Vec<Initiator>,
    /// The first bargain and the first auction after the warm-up, for the report.
    #[serde(skip)]
    pub(super) bargain: Option<(Time, BargainView)>,
    #[serde(skip)]
    pub(super) auction: Option<(Time, AuctionRecord)>,
}

/// The conversations that one agent opened.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Initiator {
    /// Its name.
    pub name: String,
    /// How many of them were contested.
    pub contested: u64,
    /// Their figures.
    #[serde(flatten)]
    pub measures: Negotiation,
}

impl Negotiation {
    fn of(talks: Conversations) -> Option<Self> {
        let distance = |millionths: u64| share(millionths, talks.deals).map(|mean| mean / 1e6);
        Some(Self {
            conversations: talks.count,
            agreement_rate: share(talks.agreed, talks.count)?,
            rounds_mean: share(talks.rounds, talks.agreed),
            time_mean_s: share(talks.time.as_nanos(), talks.agreed).map(|nanos| nanos / 1e9),
            messages_mean: share(talks.messages, talks.agreed),
            bargains: talks.bargains,
            deal_rate: share(talks.deals, talks.bargains),
            pareto_distance: distance(talks.from_frontier),
            nash_distance: distance(talks.from_nash),
            initiators: Vec::new(),
            bargain: None,
            auction: None,
        })
    }

    pub(super) fn new(log: &NegotiationLog, network: &Network) -> Option<Self> {
        let (mut contested, mut all) = (Conversations::default(), Conversations::default());
        let mut by_initiator = BTreeMap::<AgentId, (Conversations, u64)>::new();
        for (&(initiator, is_contested), &talks) in &log.conversations {
            let own = by_initiator.entry(initiator).or_default();
            (all, own.0) = (all + talks, own.0 + talks);
            if is_contested {
                (contested, own.1) = (contested + talks, talks.count);
            }
        }
        let initiator = |(agent, (talks, contested))| {
            Some(Initiator { name: network.node(agent).name.clone(), contested, measures: Self::of(talks)? })
        };
        Some(Self {
            initiators: by_initiator.into_iter().filter_map(initiator).collect(),
            bargain: log.bargain.clone(),
            auction: log.auction.clone(),
            ..Self::of(contested).or(Self::of(all))?
        })
    }
}
