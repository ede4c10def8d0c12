//! The registry of the parts that a scenario can name. The layers above add the methods that run things to [`Lab`].

mod built_in;
mod embedding;
mod needs;
mod part;
pub(crate) mod q_tables;
pub(crate) mod registry;
mod schema;
pub(crate) mod training_cache;

use std::num::NonZeroU16;
use std::sync::Arc;

pub(crate) use built_in::{CHEAPEST, DEVIATING, PLANNED, REFUSING, SCRIPTED, SELF_ORGANISED, default_controller};
use callstorm_agents::control::{Controller, Formation, FormationContext};
use callstorm_agents::selection::Selector;
use callstorm_agents::traffic::Source;
use callstorm_agents::{Interrupt, Options};
use callstorm_protocols::negotiation::{Protocol, Strategy, Utility};
pub use embedding::Workers;
pub use needs::{BuildContext, Needs};
pub(crate) use needs::{Scorer, Training};
pub use part::{InvalidSetting, Part, ScenarioFacts};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use self::registry::Registry;
use self::training_cache::TrainingCache;
use crate::error::{Error, Problem};
use crate::scenario::Scenario;

const MOST_THREADS: NonZeroU16 = NonZeroU16::new(64).unwrap();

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
#[derive(Clone)]
pub struct Lab {
    pub(crate) controllers: Registry<dyn Controller, BuildContext>,
    pub(crate) protocols: Registry<dyn Protocol>,
    pub(crate) selectors: Registry<dyn Selector>,
    pub(crate) strategies: Registry<dyn Strategy>,
    pub(crate) utilities: Registry<dyn Utility>,
    pub(crate) formations: Registry<dyn Formation, FormationContext>,
    pub(crate) sources: Registry<dyn Source>,
    /// The user's properties for audits. Their type belongs to the studies, which are a layer above.
    pub(crate) properties: Vec<Arc<dyn std::any::Any + Send + Sync>>,
    pub(crate) trainings: Arc<TrainingCache>,
    pub(crate) interrupt: Option<Interrupt>,
    /// The threads of a stepped run, where `None` is as many as make it faster.
    pub(crate) threads: Option<NonZeroU16>,
    /// Its parts cannot work on several threads at once, so none are taken unasked.
    pub(crate) is_serial: bool,
    pub(crate) workers: Option<Arc<dyn Workers>>,
}

macro_rules! registration {
    ($(#[$doc:meta])* $method:ident, $part:ident) => {
        $(#[$doc])*
        #[must_use]
        pub fn $method<S, P>(self, name: &str, summary: &str, make: impl Fn(&S) -> P + Send + Sync + 'static) -> Self
        where
            S: DeserializeOwned + Serialize + Send + Sync + 'static,
            P: $part + 'static,
        {
            self.register(Part::$method(name, summary, make))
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
        built_in::register(Self {
            controllers: Registry::new("controller"),
            protocols: Registry::new("protocol"),
            selectors: Registry::new("selection scheme"),
            strategies: Registry::new("strategy"),
            utilities: Registry::new("utility"),
            formations: Registry::new("rule of formation"),
            sources: Registry::new("source of traffic"),
            properties: Vec::new(),
            trainings: Arc::default(),
            interrupt: None,
            threads: Some(NonZeroU16::MIN),
            is_serial: false,
            workers: None,
        })
    }

    /// Registers a part with what it declares: a check of its settings and, for a controller, its [`Needs`].
    #[must_use]
    pub fn register<S: DeserializeOwned + Serialize + Send + Sync + 'static>(mut self, part: Part<S>) -> Self {
        part.install(&mut self);
        // It may replace a part that an earlier training used.
        Self { trainings: Arc::default(), ..self }
    }

    /// Registers a control function that needs nothing but its settings, for `control.kind`.
    #[must_use]
    pub fn controller<S, P>(self, name: &str, summary: &str, make: impl Fn(&S) -> P + Send + Sync + 'static) -> Self
    where
        S: DeserializeOwned + Serialize + Send + Sync + 'static,
        P: Controller + 'static,
    {
        self.register(Part::controller(name, summary, |_| Needs::new(), move |settings, _| make(settings)))
    }

    registration!(
        /// Registers a negotiation protocol, for `negotiation.protocol`.
        protocol, Protocol
    );
    registration!(
        /// Registers a strategy, for `strategy` and for tournaments.
        strategy, Strategy
    );
    registration!(
        /// Registers a utility, for `utility`.
        utility, Utility
    );
    registration!(
        /// Registers a scheme of S-CSCF selection, for `selection.kind`.
        selector, Selector
    );
    registration!(
        /// Registers a source of traffic, for `traffic.source`.
        source, Source
    );

    /// Registers a rule by which holons form, for `control.hoc.formation` and for [`Needs::formation`].
    #[must_use]
    pub fn formation<S, P>(
        self,
        name: &str,
        summary: &str,
        make: impl Fn(&S, &FormationContext) -> P + Send + Sync + 'static,
    ) -> Self
    where
        S: DeserializeOwned + Serialize + Send + Sync + 'static,
        P: Formation + 'static,
    {
        self.register(Part::formation(name, summary, make))
    }

    /// Has [`Self::run`] and [`Self::start`] spread a run's agents over this many threads, or with `None` over as many as are
    /// likely to make it faster. The default is one. The results are the same, and each part is made on its own agent's thread.
    #[must_use]
    pub fn threads(self, threads: Option<NonZeroU16>) -> Self {
        Self { threads, ..self }
    }

    /// How a run is to be made when `threads` have been asked for.
    pub(crate) fn options(&self, threads: Option<NonZeroU16>) -> Options {
        let threads = threads.or(self.is_serial.then_some(NonZeroU16::MIN));
        Options { threads: threads.map(|threads| threads.min(MOST_THREADS)), ..Options::default() }
    }

    /// Adds where the key stands in `scenario`, and for one that does not exist the nearest that does.
    pub(crate) fn explain(&self, scenario: &Scenario, problem: Problem) -> Error {
        scenario.explain(problem, || self.known_keys())
    }
}
