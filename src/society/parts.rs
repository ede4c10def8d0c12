//! Which part each agent gets. An agent's own table is laid over the common one, and the registry reads and checks it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;

use callstorm_agents::Flow;
use callstorm_agents::control::{Controller, Formation, FormationContext};
use callstorm_agents::network::{MOST_PEERS, Network};
use callstorm_agents::selection::Selector;
use callstorm_agents::traffic::Source;
use callstorm_protocols::AgentId;
use callstorm_protocols::negotiation::{Protocol, Strategy, Utility};
use callstorm_protocols::quantity::Count;
use serde_json::{Map, Value};

use super::network::{by_name, named};
use crate::error::{Problem, require};
use crate::lab::registry::{Registry, Spec};
use crate::lab::{BuildContext, CHEAPEST, Lab, PLANNED, SELF_ORGANISED, ScenarioFacts, Scorer, default_controller};
use crate::scenario::choice::Choice;
use crate::scenario::keys;
use crate::scenario::settings::{AgentSettings, Settings};
use crate::scenario::traffic::TrafficSettings;

pub(crate) type ControllerSpec = Spec<dyn Controller, BuildContext>;

/// `own`, with whatever it leaves out taken from `common`.
fn overlay(common: &Map<String, Value>, own: &Map<String, Value>) -> Map<String, Value> {
    let mut tables = common.clone();
    for (name, table) in own {
        match (tables.get_mut(name), table) {
            (Some(Value::Object(base)), Value::Object(table)) => base.extend(table.clone()),
            _ => drop(tables.insert(name.clone(), table.clone())),
        }
    }
    tables
}

/// One part for everyone, and others for single agents.
pub(crate) struct Assignment<T: ?Sized, C = ()> {
    common: Arc<Spec<T, C>>,
    own: BTreeMap<AgentId, Arc<Spec<T, C>>>,
}

/// What reading any table of parts needs to know.
struct Scope<'a> {
    agents: &'a BTreeMap<String, AgentSettings>,
    names: BTreeMap<&'a str, AgentId>,
    facts: &'a ScenarioFacts,
}

impl<T: ?Sized, C> Assignment<T, C> {
    /// Reads the table `key`, and the key of that name under each agent. The registry's first part is the default.
    fn new(
        registry: &Registry<T, C>,
        key: &str,
        common: &mut Choice,
        own: fn(&AgentSettings) -> &Option<Choice>,
        scope: &Scope<'_>,
    ) -> Result<Self, Problem> {
        let kind = common.kind.get_or_insert_with(|| registry.first().to_owned());
        let read = |kind: &str, tables: &Map<String, Value>, outer: &str| {
            registry.configure(kind, tables, (outer, &["kind"]), scope.facts).map(Arc::new)
        };
        let mut assignment = Self { common: read(kind, &common.tables, key)?, own: BTreeMap::new() };
        for (name, choice) in scope.agents.iter().filter_map(|(name, agent)| Some((name, own(agent).as_ref()?))) {
            let outer = keys::child(&keys::child("agent", name), key);
            let spec = read(choice.kind.as_ref().unwrap_or(kind), &overlay(&common.tables, &choice.tables), &outer)?;
            assignment.own.insert(named(&scope.names, name, &outer)?, spec);
        }
        Ok(assignment)
    }

    pub fn of(&self, agent: AgentId) -> &Arc<Spec<T, C>> {
        self.own.get(&agent).unwrap_or(&self.common)
    }

    fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.own.values().chain([&self.common]).flat_map(|spec| &spec.files)
    }
}

/// The selection scheme. It is read before the network is built, since that must have the links which it needs.
pub(super) fn selector(
    lab: &Lab,
    settings: &mut Settings,
    facts: &ScenarioFacts,
) -> Result<Spec<dyn Selector>, Problem> {
    let (network, choice) = (&settings.network, &mut settings.selection);
    let ends: BTreeSet<_> = network.route.iter().map(|route| (route.path.first(), route.path.last())).collect();
    let has_routes = network.routes.is_some() || ends.len() < network.route.len();
    let kind = choice.kind.get_or_insert_with(|| if has_routes { CHEAPEST } else { lab.selectors.first() }.to_owned());
    let spec = lab.selectors.configure(kind, &choice.tables, ("selection", &["kind"]), facts)?;
    let applies = facts.candidates.is_some() || has_routes || kind == lab.selectors.first();
    require!(applies, "selection.kind", "only a grid has S-CSCFs to choose from, and no call has a choice of routes");
    let needs_grid = facts.candidates.is_none() && (spec.make)(&()).updates().is_some();
    require!(!needs_grid, "selection.kind", "it needs the I-CSCFs of a grid, and cannot choose among routes");
    choice.tables.insert(spec.name.clone(), spec.resolved.clone());
    Ok(spec)
}

/// Gives the servers peers if a controller in use needs them. This too comes before the network is built.
pub(super) fn fill_peers(lab: &Lab, settings: &mut Settings, facts: &ScenarioFacts) {
    let own = settings.agent.values().filter_map(|agent| agent.control.as_ref());
    let kinds: BTreeSet<&str> = own.chain([&settings.control]).filter_map(|choice| choice.kind.as_deref()).collect();
    let mut declared = lab.controllers.needs(&settings.control.tables);
    if facts.flow == Flow::Call && declared.any(|(name, needs)| needs.peers && kinds.contains(name)) {
        settings.network.peers.get_or_insert(Count(MOST_PEERS));
    }
}

/// The user's source of traffic, if the scenario names one.
fn source(
    lab: &Lab,
    traffic: &mut TrafficSettings,
    facts: &ScenarioFacts,
) -> Result<Option<Spec<dyn Source>>, Problem> {
    let key = "traffic.source";
    let Some(Choice { kind, tables }) = &mut traffic.source else { return Ok(None) };
    require!(traffic.trace.is_none(), key, "traffic.trace is given too; keep one of them");
    require!(traffic.place.is_empty(), key, "traffic.place is given too; keep one of them");
    let kind = kind.as_ref().ok_or_else(|| Problem::new(key, "name the source with the key kind"))?;
    let spec = lab.sources.configure(kind, tables, (key, &["kind"]), facts)?;
    tables.insert(spec.name.clone(), spec.resolved.clone());
    Ok(Some(spec))
}

pub(crate) struct Parts {
    network: Arc<Network>,
    controllers: Assignment<dyn Controller, BuildContext>,
    pub protocol: Spec<dyn Protocol>,
    pub selector: Spec<dyn Selector>,
    /// The rules of formation that a controller may take, by name.
    pub formations: BTreeMap<String, Spec<dyn Formation, FormationContext>>,
    pub source: Option<Spec<dyn Source>>,
    pub strategies: Assignment<dyn Strategy>,
    pub utilities: Assignment<dyn Utility>,
    /// The controller whose score the results give, and that score: the common controller's if it has one, or else the
    /// first that is registered, so that a controller which does not learn can be set beside one that does.
    pub scorer: Option<(String, Scorer)>,
}

impl Parts {
    /// Also writes the defaults of the chosen parts into `settings`.
    pub fn new(
        lab: &Lab,
        settings: &mut Settings,
        network: Arc<Network>,
        selector: Spec<dyn Selector>,
        facts: &ScenarioFacts,
    ) -> Result<Self, Problem> {
        let Settings { agent: agents, control, negotiation, strategy, utility, formation, traffic, .. } = settings;
        let scope = Scope { agents, names: by_name(&network.nodes), facts };
        control.kind.get_or_insert_with(|| default_controller(facts.flow).to_owned());
        let controllers = Assignment::new(&lab.controllers, "control", control, |own| &own.control, &scope)?;
        for (node, spec) in controllers.own.iter().map(|(agent, spec)| (network.node(*agent), spec)) {
            require!(
                node.role.decides() || spec.needs.passive,
                keys::child("agent", &node.name) + ".control",
                "{} keeps no state of a call, so it has no control function",
                node.name
            );
        }
        let common = &controllers.common;
        control.tables.insert(common.name.clone(), common.resolved.clone());
        let scorer = std::iter::once((common.name.as_str(), common.needs.clone()))
            .chain(lab.controllers.needs(&control.tables))
            .find_map(|(name, needs)| Some((name.to_owned(), needs.scorer?)));

        let table = ("negotiation", &["protocol", "round", "term"][..]);
        let protocol = lab.protocols.configure(&negotiation.protocol, &negotiation.tables, table, facts)?;
        for (key, name) in &protocol.agents {
            let agent = named(&scope.names, name, key)?;
            let negotiates = network.node(agent).role.decides() && controllers.of(agent).needs.negotiation;
            require!(negotiates, key.clone(), "{name} has no controller that negotiates");
        }
        negotiation.tables.insert(protocol.name.clone(), protocol.resolved.clone());

        let strategies = Assignment::new(&lab.strategies, "strategy", strategy, |own| &own.strategy, &scope)?;
        let utilities = Assignment::new(&lab.utilities, "utility", utility, |own| &own.utility, &scope)?;
        let chosen = controllers.own.values().chain([common]);
        let chosen = chosen.map(|spec| (spec.needs.rule(), keys::child(&spec.key, "formation")));
        let mut formations = BTreeMap::new();
        for (name, chooser) in chosen.chain([PLANNED, SELF_ORGANISED].map(|name| (name, "formation".to_owned()))) {
            let spec = lab.formations.configure_for(&chooser, name, formation, ("formation", &[]), facts)?;
            if spec.resolved.as_object().is_some_and(|settings| !settings.is_empty()) {
                formation.insert(spec.name.clone(), spec.resolved.clone());
            }
            formations.insert(spec.name.clone(), spec);
        }
        let source = source(lab, traffic, facts)?;
        Ok(Self { network, controllers, protocol, selector, formations, source, strategies, utilities, scorer })
    }

    /// An agent's control function; `None` for an agent that decides nothing.
    pub fn controller(&self, agent: AgentId) -> Option<&Arc<ControllerSpec>> {
        self.network.node(agent).role.decides().then(|| self.controllers.of(agent))
    }

    /// Every agent that has a control function.
    pub fn controllers(&self) -> impl Iterator<Item = (AgentId, &Arc<ControllerSpec>)> {
        self.network.agents().filter_map(|agent| Some((agent, self.controller(agent)?)))
    }

    /// The name of an agent's strategy, if it negotiates.
    pub fn strategy(&self, agent: AgentId) -> Option<&str> {
        self.controller(agent).filter(|spec| spec.needs.negotiation).map(|_| self.strategies.of(agent).name.as_str())
    }

    /// The name of an agent's strategy, if its controller consults one in any way.
    pub fn played(&self, agent: AgentId) -> Option<&str> {
        self.controller(agent).filter(|spec| spec.needs.plays()).map(|_| self.strategies.of(agent).name.as_str())
    }

    /// The P-CSCFs that have calls of their own and negotiate, in the order of their ids.
    pub fn senders(&self) -> Vec<AgentId> {
        let sources =
            self.network.endpoints.iter().filter(|endpoint| endpoint.share > 0.0).map(|endpoint| endpoint.entry);
        let mut senders: Vec<_> = sources.filter(|source| self.strategy(*source).is_some()).collect();
        senders.sort_unstable();
        senders
    }

    pub fn utility(&self, agent: AgentId) -> Box<dyn Utility> {
        (self.utilities.of(agent).make)(&())
    }

    /// The files that the parts in use read.
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        let others = self.strategies.files().chain(self.utilities.files());
        self.controllers()
            .flat_map(|(_, spec)| &spec.files)
            .chain(others)
            .chain(&self.protocol.files)
            .chain(&self.selector.files)
            .chain(self.formations.values().flat_map(|spec| &spec.files))
            .chain(self.source.iter().flat_map(|spec| &spec.files))
    }
}
