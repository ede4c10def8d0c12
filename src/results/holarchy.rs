//! The holarchy in the results: its holons as their heads know them, and what happened in it.

use std::collections::BTreeMap;

use callstorm_agents::AgentState;
use callstorm_agents::control::{Group, Insight};
use callstorm_agents::measure::HolonLog;
use callstorm_agents::network::Network;
use callstorm_protocols::AgentId;
use serde::{Deserialize, Serialize};

use crate::render::Node;

/// A holarchy. Its lists of events include the warm-up, and hold the first thousand.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Holarchy {
    /// The holons at the end, lower levels first.
    pub holons: Vec<Holon>,
    /// Each overload of a server.
    pub overloads: Vec<Overload>,
    /// Each change of a head.
    pub elections: Vec<Election>,
    /// How often a new holarchy was formed or, where the holons form themselves, an agent's holon changed.
    pub regroupings: u64,
    /// When that last happened, in seconds.
    pub last_regrouping_s: Option<f64>,
}

/// One holon.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Holon {
    /// Its level and the first in its order of succession.
    pub name: String,
    /// 1 for a group of servers, and more for a group of groups.
    pub level: u32,
    /// Its head.
    pub head: String,
    /// The holon around it.
    pub parent: Option<String>,
    /// At level 1, the head and those who have joined it. Further up, every S-CSCF within.
    pub members: Vec<String>,
    /// What its members have gained by it together, per second, if it keeps an account as under `pool`.
    #[serde(default)]
    pub gain: Option<f64>,
    /// Each member's part of that, payments included.
    #[serde(default)]
    pub shares: BTreeMap<String, f64>,
    /// When the account was opened, in seconds. A new one is opened whenever the members or the head change.
    #[serde(default)]
    pub since_s: Option<f64>,
    /// The members that would gain most by leaving together. It is empty if no group would do better, and `None` if that
    /// is not known.
    #[serde(default)]
    pub would_leave: Option<Vec<String>>,
}

/// One overload of one server.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Overload {
    /// The server.
    pub server: String,
    /// When it began, in seconds.
    pub from_s: f64,
    /// When its sources were last given allotments.
    pub until_s: f64,
    /// The highest level that it had to go to.
    pub level: u32,
}

/// A member took over as head.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Election {
    /// When, in seconds.
    pub at_s: f64,
    /// Of which holon.
    pub holon: String,
    /// Who.
    pub head: String,
}

pub(crate) fn holon_name((level, founder): (u32, AgentId), network: &Network) -> String {
    format!("level-{level}/{}", network.nodes.get(founder.index()).map_or("nobody", |node| &node.name))
}

/// Whether a group can be shown. A user's rule of formation may give any level and any id.
fn is_sound(group: &Group, network: &Network) -> bool {
    let sharers = group.shares.iter().map(|(member, _)| member);
    let mut named = group.members.iter().chain(sharers).chain(group.would_leave.iter().flatten());
    (1..=Group::HIGHEST_LEVEL).contains(&group.id.0) && named.all(|member| member.index() < network.nodes.len())
}

/// Each holon with its head, lower levels first. `insights` has every agent's, in order. Where two claim one, the later term will win.
pub(crate) fn heads<'a>(insights: impl Iterator<Item = &'a Insight>, network: &Network) -> Vec<(AgentId, &'a Group)> {
    let mut claims: Vec<_> = insights
        .enumerate()
        .flat_map(|(head, insight)| insight.holons.iter().map(move |view| (AgentId::new(head), view)))
        .collect();
    claims.retain(|(_, group)| is_sound(group, network));
    claims.sort_by_key(|(_, view)| view.term);
    claims.into_iter().map(|(head, view)| (view.id, (head, view))).collect::<BTreeMap<_, _>>().into_values().collect()
}

impl Holarchy {
    pub(crate) fn new(network: &Network, agents: &[AgentState], holon_log: &HolonLog) -> Option<Self> {
        let name = |agent: &AgentId| network.node(*agent).name.clone();
        let holon_name = |id: &(u32, AgentId)| holon_name(*id, network);
        let heads = heads(agents.iter().map(|state| &state.insight), network);
        let holons = heads.iter().map(|(head, view)| Holon {
            name: holon_name(&view.id),
            level: view.id.0,
            head: name(head),
            parent: view.parent.as_ref().map(holon_name),
            members: view.members.iter().map(name).collect(),
            gain: view.shares.iter().map(|(_, share)| *share).reduce(|sum, share| sum + share),
            shares: view.shares.iter().map(|(member, share)| (name(member), *share)).collect(),
            since_s: (!view.shares.is_empty()).then(|| view.since.as_secs_f64()),
            would_leave: view.would_leave.as_ref().map(|group| group.iter().map(name).collect()),
        });
        let overloads = holon_log.overloads.iter().map(|((since, server), (until, level))| Overload {
            server: name(server),
            from_s: since.as_secs_f64(),
            until_s: until.as_secs_f64(),
            level: *level,
        });
        let elections = holon_log.elections.iter().map(|(at, holon, head)| Election {
            at_s: at.as_secs_f64(),
            holon: holon_name(holon),
            head: name(head),
        });
        let regroupings = holon_log.regroupings;
        (!heads.is_empty()).then(|| Self {
            holons: holons.collect(),
            overloads: overloads.collect(),
            elections: elections.collect(),
            regroupings,
            last_regrouping_s: holon_log.last_regrouping.map(|at| at.as_secs_f64()),
        })
    }

    /// The holons inside `parent`, as nested boxes. One whose parent has no head stands at the top.
    pub(super) fn tree(&self, parent: Option<&str>) -> Vec<Node> {
        let exists = |name: &&str| self.holons.iter().any(|holon| holon.name == *name);
        let node = |holon: &Holon| Node {
            label: format!("Level {}, head {}", holon.level, holon.head),
            detail: if holon.level == 1 { holon.members.join(", ") } else { String::new() },
            children: self.tree(Some(&holon.name)),
        };
        self.holons.iter().filter(|holon| holon.parent.as_deref().filter(exists) == parent).map(node).collect()
    }
}
