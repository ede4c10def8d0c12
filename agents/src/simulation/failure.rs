//! Why a run stops before its end.

use callstorm_protocols::Time;

use crate::engine::EngineError;
use crate::network::Network;

/// A run stops rather than fill the machine's memory.
pub(super) const MOST_IN_FLIGHT: u64 = 10_000_000;

/// Why a run could not go on.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Failure {
    /// An agent's code panicked.
    #[error("{agent} panicked at {time}: {message}")]
    Panicked {
        /// Its name.
        agent: String,
        /// When.
        time: Time,
        /// The panic's message.
        message: String,
    },
    /// An agent broke a rule of negotiation.
    #[error("{agent} violated the protocol at {time}: {rule}")]
    Violation {
        /// Its name.
        agent: String,
        /// When.
        time: Time,
        /// The rule.
        rule: String,
    },
    /// Sessions pile up without bound.
    #[error("more than {MOST_IN_FLIGHT} sessions are in flight at {0}; lower the load or shorten the run")]
    TooManyInFlight(Time),
    /// The user stopped it.
    #[error("the run was interrupted")]
    Interrupted,
    /// The engine broke down.
    #[error("the engine failed: {0}")]
    Engine(String),
}

impl Failure {
    pub(super) fn of_engine(error: EngineError, network: &Network) -> Self {
        let name = |agent| network.node(agent).name.clone();
        match error {
            EngineError::Panicked { agent, time, message } => Self::Panicked { agent: name(agent), time, message },
            EngineError::IntoThePast(agent) => Self::Engine(format!("{} sent a message into the past", name(agent))),
            EngineError::Interrupted => Self::Interrupted,
            EngineError::Stopped => Self::Engine("an actor has stopped".to_owned()),
        }
    }
}
