//! Where the actors get their control functions and selection schemes: at the start, and again after a crash.

use callstorm_protocols::AgentId;

use crate::control::Controller;
use crate::selection::Selector;
use crate::traffic::Source;

/// Gives each agent its parts.
pub trait AgentFactory {
    /// A fresh control function for `agent`, or `None` if it has none.
    fn controller(&self, agent: AgentId) -> Option<Box<dyn Controller>>;

    /// A fresh selection scheme for a P-CSCF of a grid.
    fn selector(&self) -> Box<dyn Selector>;

    /// A fresh source of traffic for one endpoint, if the scenario names one.
    fn source(&self) -> Option<Box<dyn Source>>;

    /// What the agents of a grid need to hear from each other.
    fn feedback(&self) -> GridFeedback;
}

/// What must flow back from the S-CSCFs of a grid.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct GridFeedback {
    /// A notice for each request.
    pub notices: bool,
    /// The delay update protocol.
    pub updates: Option<callstorm_protocols::delay_update::UpdateSettings>,
}
