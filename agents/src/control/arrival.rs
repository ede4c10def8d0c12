//! A new session, as a control function is asked about it.

use callstorm_protocols::AgentId;
use callstorm_protocols::sip::Call;

use crate::plan::{Class, Plan};

/// A new session. It tells only what the session's first message tells.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Arrival<'a> {
    /// Unique within the run.
    pub session: u64,
    /// Its class.
    pub class: &'a Class,
    /// The server where it entered the network.
    pub entry: AgentId,
    /// The stateful server that it comes from; `None` if it enters here.
    pub upstream: Option<AgentId>,
    /// The stateful server that it goes to next; `None` if it leaves here.
    pub downstream: Option<AgentId>,
    /// The agents after this one on its route.
    pub ahead: &'a [AgentId],
}

impl<'a> Arrival<'a> {
    pub(crate) fn of_call(call: &'a Call, hop: u16, plan: &'a Plan) -> Self {
        let (behind, ahead) = (&call.route[..usize::from(hop)], &call.route[usize::from(hop) + 1..]);
        let decides = |agent: &AgentId| plan.network.node(*agent).role.decides();
        Self {
            session: call.id,
            class: &plan.traffic.classes[usize::from(call.class)],
            entry: call.route[1],
            upstream: behind.iter().copied().rfind(decides),
            downstream: ahead.iter().copied().find(decides),
            ahead,
        }
    }
}
