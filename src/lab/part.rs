//! The registration of one part. The built-in parts and a user's are registered in the same way.

use std::sync::Arc;

use callstorm_agents::Flow;
use callstorm_agents::control::{Controller, Formation, FormationContext};
use callstorm_agents::selection::Selector;
use callstorm_agents::traffic::Source;
use callstorm_protocols::negotiation::{Protocol, Strategy, Utility};
use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::registry::{Description, Reading, Registry, read_settings, with_defaults};
use super::{BuildContext, Lab, Needs};
use crate::error::Problem;
use crate::scenario::keys;

type Check<S> = Arc<dyn Fn(&S, &ScenarioFacts) -> Result<(), InvalidSetting> + Send + Sync>;
/// Adds a finished registration to the right registry.
type Install<S> = Box<dyn FnOnce(&mut Lab, Description, Check<S>)>;

/// A part and what it declares, for [`Lab::register`]. `S` is the type of its settings.
///
/// A part that declares nothing is registered more briefly, with [`Lab::controller`] and the like.
#[must_use]
pub struct Part<S> {
    description: Description,
    check: Check<S>,
    install: Install<S>,
}

macro_rules! constructor {
    ($(#[$doc:meta])* $method:ident, $registry:ident, $kind:ident) => {
        $(#[$doc])*
        pub fn $method<P: $kind + 'static>(name: &str, summary: &str, make: impl Fn(&S) -> P + Send + Sync + 'static) -> Self {
            Self::new(name, summary, |lab| &mut lab.$registry, |_| Needs::new(), move |settings, ()| Box::new(make(settings)))
        }
    };
}

impl<S: DeserializeOwned + Serialize + Send + Sync + 'static> Part<S> {
    fn new<T: ?Sized + 'static, C: 'static>(
        name: &str,
        summary: &str,
        registry: fn(&mut Lab) -> &mut Registry<T, C>,
        needs: impl Fn(&S) -> Needs + Send + Sync + 'static,
        make: impl Fn(&S, &C) -> Box<T> + Send + Sync + 'static,
    ) -> Self {
        let make = Arc::new(make);
        let install = move |lab: &mut Lab, description: Description, check: Check<S>| {
            let declared = description.declared.clone();
            let read = move |table: &Value, key: &str| {
                let filled = declared.as_ref().map(|declared| with_defaults(declared, table, key)).transpose()?;
                let (settings, resolved) = read_settings::<S>(filled.as_ref().unwrap_or(table), key)?;
                let (settings, make, check) = (Arc::new(settings), make.clone(), check.clone());
                let (checked, needs) = (settings.clone(), needs(&settings));
                Ok(Reading {
                    resolved,
                    needs,
                    check: Box::new(move |facts| check(&checked, facts)),
                    make: Arc::new(move |context| make(&settings, context)),
                })
            };
            registry(lab).add(description, Arc::new(read));
        };
        let (name, summary, flows) =
            (name.to_owned(), summary.to_owned(), vec![Flow::Call, Flow::Request, Flow::Service]);
        let description = Description {
            name,
            summary,
            flows,
            files: Vec::new(),
            agents: Vec::new(),
            variants: Vec::new(),
            schema: None,
            declared: None,
            competes: true,
        };
        Self { description, check: Arc::new(|_, _| Ok(())), install: Box::new(install) }
    }

    /// A control function, for `control.kind`. `needs` says what it needs with given settings, and `make` takes that
    /// from the context.
    pub fn controller<P: Controller + 'static>(
        name: &str,
        summary: &str,
        needs: impl Fn(&S) -> Needs + Send + Sync + 'static,
        make: impl Fn(&S, &BuildContext) -> P + Send + Sync + 'static,
    ) -> Self {
        Self::new(
            name,
            summary,
            |lab| &mut lab.controllers,
            needs,
            move |settings, context| Box::new(make(settings, context)),
        )
    }

    constructor!(
        /// A negotiation protocol, for `negotiation.protocol`.
        protocol, protocols, Protocol
    );
    constructor!(
        /// A strategy, for `strategy`, tournaments and audits.
        strategy, strategies, Strategy
    );
    constructor!(
        /// A utility, for `utility`.
        utility, utilities, Utility
    );
    constructor!(
        /// A scheme of S-CSCF selection, for `selection.kind`.
        selector, selectors, Selector
    );
    constructor!(
        /// A source of traffic, for `traffic.source`.
        source, sources, Source
    );

    /// A rule by which holons form. Its settings are in the table `formation.NAME`.
    pub fn formation<P: Formation + 'static>(
        name: &str,
        summary: &str,
        make: impl Fn(&S, &FormationContext) -> P + Send + Sync + 'static,
    ) -> Self {
        Self::new(
            name,
            summary,
            |lab| &mut lab.formations,
            |_| Needs::new(),
            move |settings, context| Box::new(make(settings, context)),
        )
    }

    /// Checks the settings of a scenario that uses the part, before anything runs.
    pub fn check(
        self,
        check: impl Fn(&S, &ScenarioFacts) -> Result<(), InvalidSetting> + Send + Sync + 'static,
    ) -> Self {
        Self { check: Arc::new(check), ..self }
    }

    /// Refuses scenarios with any other kind of session.
    pub fn only_for(mut self, flows: &[Flow]) -> Self {
        self.description.flows = flows.to_vec();
        self
    }

    /// Says that a setting names a file. A relative path then starts from the scenario's folder, and a study notices
    /// when the file changes.
    pub fn file_setting(mut self, setting: &str) -> Self {
        self.description.files.push(setting.to_owned());
        self
    }

    /// Says that a setting of a protocol names an agent. A scenario is then refused unless that agent negotiates.
    pub fn agent_setting(mut self, setting: &str) -> Self {
        self.description.agents.push(setting.to_owned());
        self
    }

    /// Has `callstorm audit` try a strategy with each of these values of a setting too.
    pub fn audit_over(mut self, setting: &str, values: &[f64]) -> Self {
        self.description.variants.extend(values.iter().map(|value| (setting.to_owned(), *value)));
        self
    }

    /// Names the settings of a part whose type takes any, each with its default or with null if it has none.
    #[doc(hidden)]
    pub fn declare_settings(mut self, defaults: Map<String, Value>) -> Self {
        self.description.declared = Some(defaults);
        self
    }

    /// Keeps a strategy out of audits, and out of tournaments that do not name it.
    pub(crate) fn only_when_named(mut self) -> Self {
        self.description.competes = false;
        self
    }

    /// Takes the description of the settings for `callstorm schema` from their type.
    pub(super) fn with_schema(mut self) -> Self
    where
        S: JsonSchema,
    {
        self.description.schema = Some(S::json_schema);
        self
    }

    pub(super) fn install(self, lab: &mut Lab) {
        (self.install)(lab, self.description, self.check);
    }
}

/// What a part's [check](Part::check) may know of the scenario.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct ScenarioFacts {
    /// The kind of session.
    pub flow: Flow,
    /// Some class of sessions has a deadline.
    pub has_deadline: bool,
    /// In a grid, how many S-CSCFs there are to choose from.
    pub candidates: Option<usize>,
}

/// Why a part refuses its settings. The lab adds the file, the line and the value.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct InvalidSetting {
    settings: Vec<String>,
    rule: String,
}

impl InvalidSetting {
    /// These settings together break `rule`. The error points to the first of them that the scenario gives or, if the
    /// list is empty, to the key that chose the part.
    pub fn new(settings: &[&str], rule: impl Into<String>) -> Self {
        Self { settings: settings.iter().map(|name| (*name).to_owned()).collect(), rule: rule.into() }
    }

    /// That error, unless the rule `holds`.
    pub fn unless(holds: bool, settings: &[&str], rule: impl Into<String>) -> Result<(), Self> {
        if holds { Ok(()) } else { Err(Self::new(settings, rule)) }
    }

    /// The problem of a part that `chooser` names, and whose table stands at `key` and was written as `given`.
    pub(crate) fn locate(self, chooser: &str, key: &str, given: Option<&Value>) -> Problem {
        let is_given = |name: &&String| given.is_some_and(|table| table.get(name).is_some());
        let setting = self.settings.iter().find(is_given).or(self.settings.last());
        Problem::new(setting.map_or(chooser.to_owned(), |name| keys::child(key, name)), self.rule)
    }
}
