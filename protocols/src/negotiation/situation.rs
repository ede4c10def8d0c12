//! What an agent knows when it negotiates. All of it comes from its own monitor and its configuration.

use std::collections::BTreeSet;

use super::Demand;
use crate::{AgentId, Duration, Rate, Time};

/// A neighbouring server, as the agent's own monitor sees it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Neighbour {
    /// Which one.
    pub agent: AgentId,
    /// New calls that come from it (an upstream) or that are bound for it before any shedding (a downstream).
    pub rate: Rate,
    /// The link time there and back.
    pub round_trip: Duration,
    /// It is a P-CSCF, where calls enter the network.
    pub is_edge: bool,
    /// For a downstream, those calls by their worth.
    pub demand: Demand,
}

impl Neighbour {
    #[doc(hidden)]
    pub fn new(agent: AgentId, rate: Rate, round_trip: Duration, is_edge: bool) -> Self {
        Self { agent, rate, round_trip, is_edge, demand: Demand::default() }
    }
}

/// What an agent knows of itself when it negotiates.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Situation {
    /// The time.
    pub now: Time,
    /// The time between rounds, Khazaei's Δt.
    pub round: Duration,
    /// The time between deals.
    pub term: Duration,
    /// The new calls a second that it can take, by its own measurements.
    pub room: Rate,
    /// The new calls a second that would just keep its processor busy. Unlike the room, it takes no notice of the queue.
    pub steady_room: Rate,
    /// The work in its queue and the work that the INVITEs there will bring, in calls.
    pub backlog: f64,
    /// The agent is a P-CSCF.
    pub is_edge: bool,
    /// INVITEs in its queue.
    pub load: u32,
    /// Tw, where its safe region ends.
    pub warning_threshold: u32,
    /// The share of the recent past in which its processor was busy.
    pub occupancy: f64,
    /// Its capacity; infinite if it is unlimited.
    pub capacity: Rate,
    /// New calls that reach it.
    pub arriving: Rate,
    /// Those calls by their worth, as of the last term or wake-up.
    pub demand: Demand,
    /// The servers that send it calls.
    pub upstreams: Vec<Neighbour>,
    /// The servers that it sends calls to.
    pub downstreams: Vec<Neighbour>,
    /// The servers that could take its calls over.
    pub peers: Vec<Neighbour>,
}

impl Situation {
    /// The queue is at or below Tw.
    pub fn is_safe(&self) -> bool {
        self.load <= self.warning_threshold
    }

    /// The calls a second that arrive from anyone but these upstreams, or enter the network here.
    pub fn arriving_besides(&self, parties: &[AgentId]) -> Rate {
        let inside = self.upstreams.iter().filter(|upstream| parties.contains(&upstream.agent));
        (self.arriving - inside.map(|upstream| upstream.rate).sum::<Rate>()).max(0.0)
    }

    /// The upstreams and `others`, each once. A sender whose quota is zero is soon no upstream any more.
    pub fn upstreams_and(&self, others: impl Iterator<Item = AgentId>) -> Vec<AgentId> {
        let all: BTreeSet<_> = self.upstreams.iter().map(|upstream| upstream.agent).chain(others).collect();
        all.into_iter().collect()
    }

    /// The calls bound for `downstream` by their worth, before any shedding.
    pub fn calls_for(&self, downstream: AgentId) -> Demand {
        self.downstreams
            .iter()
            .find(|next| next.agent == downstream)
            .map(|next| next.demand.clone())
            .unwrap_or_default()
    }

    /// The calls bound for `downstream`, before any shedding.
    pub fn offered_to(&self, downstream: AgentId) -> Rate {
        self.downstreams.iter().find(|next| next.agent == downstream).map_or(0.0, |next| next.rate)
    }
}
