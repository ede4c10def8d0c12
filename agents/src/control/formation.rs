//! The trait that rules of formation implement.

use std::sync::Arc;

use callstorm_protocols::holon::HolonPlan;
use callstorm_protocols::{AgentId, Duration, Time};

use super::{Agent, Arrival, ControlMessage};

/// A rule by which agents form holons, as one agent follows it. Every agent has its own value of the type.
///
/// It has a timer of its own, apart from its controller's. Whatever it believes of others should lapse unless it is
/// renewed, since messages can be lost and agents can crash.
pub trait Formation {
    /// The head of the agent's innermost holon, as far as it knows. That may be the agent itself.
    fn head(&self) -> Option<AgentId>;

    /// The holons that the agent heads. The results and the viewer show these.
    fn groups(&self) -> Vec<Group>;

    /// The agent has started: at time zero, or afresh after a crash.
    fn start(&mut self, _agent: &mut Agent<'_>) {}

    /// The time asked for with [`Agent::wake_in`] has come.
    fn wake(&mut self, _agent: &mut Agent<'_>) {}

    /// A control message came, which may be of any type.
    fn receive(&mut self, _from: AgentId, _message: &dyn ControlMessage, _agent: &mut Agent<'_>) {}

    /// A new session has reached the agent.
    fn see(&mut self, _arrival: &Arrival<'_>, _agent: &mut Agent<'_>) {}

    /// The level and the head of the holon around the one that the agent heads at `level`, if it knows them. By default
    /// that is the [`Group::parent`], whose founder is taken to head it still.
    fn above(&self, level: u32) -> Option<(u32, AgentId)> {
        self.groups().into_iter().find(|group| group.id.0 == level)?.parent
    }

    /// Whether `agent` is within the holon that this agent heads at `level`.
    fn holds(&self, agent: AgentId, level: u32) -> bool {
        self.groups().iter().any(|group| group.id.0 <= level && group.members.contains(&agent))
    }
}

/// What a rule of formation is given by configuration.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct FormationContext {
    /// The most members that a holon should have.
    pub size: u32,
    /// The time between a head's heartbeats.
    pub heartbeat: Duration,
    /// How often to consider other groups, if the controller asks for that.
    pub regroup: Option<Duration>,
    /// The holarchy that suits the traffic which the scenario leads one to expect.
    pub plan: Arc<HolonPlan>,
}

impl FormationContext {
    #[doc(hidden)]
    pub fn new(size: u32, heartbeat: Duration, plan: Arc<HolonPlan>) -> Self {
        Self { size, heartbeat, regroup: None, plan }
    }
}

/// A holon as its head knows it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Group {
    /// Its level, which is 1 for a group of servers, and the agent that founded it. Together they name it.
    pub id: (u32, AgentId),
    /// The `id` of the holon around it.
    pub parent: Option<(u32, AgentId)>,
    /// Where two agents claim to head it, the higher term is shown.
    pub term: u64,
    /// At level 1, the head and those who have joined it. Further up, every S-CSCF within.
    pub members: Vec<AgentId>,
    /// What each member has gained by it, per second. It is empty if the holon keeps no account.
    pub shares: Vec<(AgentId, f64)>,
    /// When that account was opened.
    pub since: Time,
    /// Members that would together gain more in a holon of their own, if that is known. It is empty if none would.
    pub would_leave: Option<Vec<AgentId>>,
}

impl Group {
    /// No holon is at a higher level.
    pub const HIGHEST_LEVEL: u32 = 64;

    /// A holon with none around it.
    pub fn new(id: (u32, AgentId), members: Vec<AgentId>) -> Self {
        Self { id, parent: None, term: 0, members, shares: Vec::new(), since: Time::ZERO, would_leave: None }
    }
}
