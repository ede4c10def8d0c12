//! `callstorm._native`, on which the Python package is built. `_native.pyi` documents what users see of it.

mod agent;
mod content;
mod controller;
mod episode;
mod errors;
mod external;
mod formation;
mod lab;
mod negotiation;
mod parts;
mod random;
mod run;
mod source;
mod study;
mod table;
mod values;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use super::agent::{Agent, Monitor};
    #[pymodule_export]
    use super::episode::Episode;
    #[pymodule_export]
    use super::lab::{Lab, Scenario, Stop};
    #[pymodule_export]
    use super::negotiation::{Bargain, Conversation, Demand, Message};
    #[pymodule_export]
    use super::parts::Candidates;
    #[pymodule_export]
    use super::random::Random;
    #[pymodule_export]
    use super::run::{Outcome, Run};
    #[pymodule_export]
    use super::study::Studies;
    #[pymodule_export]
    use super::table::{Table, Tender};
    #[pymodule_export]
    use super::values::AgentId;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
