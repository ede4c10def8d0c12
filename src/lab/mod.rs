//! The laboratory: the parts that a scenario can name, and the way to run one.

mod built_in;
pub(crate) mod family;
mod schema;

use std::ffi::OsString;
use std::process::ExitCode;

use callstorm_agents::control::Controller;
use callstorm_agents::selection::Selector;
use callstorm_protocols::negotiation::{Protocol, Strategy, Utility};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use self::family::Family;
use crate::error::Error;
use crate::society::training::Gym;
use crate::society::{Quiet, Society};
use crate::{Scenario, Summary};

/// The settings of a part that has none.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct NoSettings {}

/// Knows the controllers and protocols that a scenario can name, and runs scenarios.
///
/// A part is registered with a name, a line for `list`, and a function that makes one value for each agent from the
/// part's settings. Those are read from the table of that name, such as `control.my-idea`. A second part of one name
/// replaces the first.
pub struct Lab {
    pub(crate) controllers: Family<dyn Controller>,
    pub(crate) protocols: Family<dyn Protocol>,
    pub(crate) selectors: Family<dyn Selector>,
    pub(crate) strategies: Family<dyn Strategy>,
    pub(crate) utilities: Family<dyn Utility>,
    pub(crate) gym: Gym,
}

macro_rules! registration {
    ($(#[$doc:meta])* $method:ident, $family:ident, $part:ident) => {
        $(#[$doc])*
        #[must_use]
        pub fn $method<S, P>(mut self, name: &str, summary: &str, make: impl Fn(&S) -> P + Send + Sync + 'static) -> Self
        where
            S: DeserializeOwned + Serialize + Send + Sync + 'static,
            P: $part + 'static,
        {
            self.$family.add(name, summary, move |settings, _| Box::new(make(settings)));
            self
        }
    };
}

impl Default for Lab {
    fn default() -> Self {
        Self::new()
    }
}

impl Lab {
    /// A lab with every built-in part.
    pub fn new() -> Self {
        Self {
            controllers: built_in::controllers(),
            protocols: built_in::protocols(),
            selectors: built_in::selectors(),
            strategies: built_in::strategies(),
            utilities: built_in::utilities(),
            gym: Gym::default(),
        }
    }

    registration!(
        /// Registers a control function, for `control.kind`.
        controller, controllers, Controller
    );
    registration!(
        /// Registers a negotiation protocol, for `negotiation.protocol`.
        protocol, protocols, Protocol
    );
    registration!(
        /// Registers a strategy, for `strategy` and for tournaments.
        strategy, strategies, Strategy
    );
    registration!(
        /// Registers a utility, for `utility`.
        utility, utilities, Utility
    );
    registration!(
        /// Registers a scheme of S-CSCF selection, for `selection.kind`.
        selector, selectors, Selector
    );

    /// Checks a scenario without running it.
    pub fn check(&self, scenario: &Scenario) -> Result<(), Error> {
        Society::new(self, scenario).map(drop)
    }

    /// Trains the scenario's learners, runs it, and returns what `run --json` prints.
    pub fn run(&self, scenario: &Scenario) -> Result<Summary, Error> {
        // A thread of its own lets the caller be inside an asynchronous runtime.
        let run = || Society::new(self, scenario)?.run(self, &mut Quiet);
        std::thread::scope(|scope| scope.spawn(run).join()).unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }

    /// Runs the command line on this process's arguments.
    pub fn main(self) -> ExitCode {
        self.main_with(std::env::args_os())
    }

    /// Runs the command line on these arguments, of which the first is the program's name.
    pub fn main_with(self, arguments: impl IntoIterator<Item = impl Into<OsString>>) -> ExitCode {
        crate::cli::main(self, arguments.into_iter().map(Into::into).collect())
    }
}
