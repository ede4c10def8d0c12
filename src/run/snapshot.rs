//! An agent as whoever steps the run sees it.

use callstorm_agents::control::Insight;
use callstorm_agents::{AgentState, Totals};
use callstorm_protocols::{AgentId, Rate};

use crate::society::Society;

/// One agent at one instant.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct AgentSnapshot {
    /// Its id, as controllers know it.
    pub id: AgentId,
    /// Its name.
    pub name: String,
    /// Its role, as in the summary. The user agents behind a P-CSCF have the role `users`.
    pub role: &'static str,
    /// The kind of its control function.
    pub control: Option<String>,
    /// The strategy that it plays, if it negotiates.
    pub strategy: Option<String>,
    /// Its nominal capacity; `None` if unlimited.
    pub capacity: Option<Rate>,
    /// It is down.
    pub crashed: bool,
    /// The messages in its queue.
    pub queue: u32,
    /// The INVITEs among them.
    pub load: u32,
    /// What its monitor has counted since the run began.
    pub totals: Totals,
    /// What its controller shows.
    pub insight: Insight,
}

impl AgentSnapshot {
    pub(super) fn new(id: AgentId, state: AgentState, society: &Society) -> Self {
        let node = society.plan.network.node(id);
        Self {
            id,
            name: node.name.clone(),
            role: node.role.name(),
            control: society.parts.controller(id).map(|spec| spec.name.clone()),
            strategy: state.insight.strategy.as_deref().or(society.parts.played(id)).map(str::to_owned),
            capacity: node.capacity.is_finite().then_some(node.capacity),
            crashed: state.down,
            queue: state.queue,
            load: state.load,
            totals: state.totals,
            insight: state.insight,
        }
    }
}
