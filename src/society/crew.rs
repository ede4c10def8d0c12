//! Who gets which control function, and with what.

use std::collections::BTreeMap;
use std::sync::Arc;

use callstorm_agents::control::learning::{Learner, RlcSettings};
use callstorm_agents::control::{Controller, Negotiator, OcSettings, Terms};
use callstorm_agents::network::Network;
use callstorm_agents::selection::Selector;
use callstorm_agents::{AgentFactory, Flow, GridFeedback, Plan};
use callstorm_protocols::holon::Holarchy;
use callstorm_protocols::negotiation::{Protocol, Strategy, Table, Utility};
use callstorm_protocols::random::Random;
use callstorm_protocols::{AgentId, Duration};
use serde_json::{Map, Value};

use super::QTables;
use super::network::{Shape, by_name, named};
use crate::Lab;
use crate::error::{Problem, require};
use crate::lab::family::{Family, Maker};
use crate::scenario::choice::Choice;
use crate::scenario::keys;
use crate::scenario::settings::{AgentSettings, Settings};

/// One kind of control function with its settings, which any number of agents may share.
pub(crate) struct Post {
    pub kind: String,
    pub settings: Value,
    /// The key of the settings' table.
    pub key: String,
    make: Maker<dyn Controller>,
}

#[derive(Clone)]
pub(crate) struct Crew {
    network: Arc<Network>,
    /// By agent; `None` for one that does not decide.
    posts: Vec<Option<Arc<Post>>>,
    protocol: Maker<dyn Protocol>,
    round: Duration,
    term: Duration,
    seed: u64,
    strategies: Assignment<dyn Strategy>,
    utilities: Assignment<dyn Utility>,
    selector: Maker<dyn Selector>,
    feedback: GridFeedback,
    holarchy: Arc<Holarchy>,
    /// What the learners know at the start.
    pub q_tables: QTables,
    /// The learners explore.
    pub training: bool,
}

/// What a part may be given when it is made for an agent.
pub(crate) struct Hiring<'a> {
    agent: AgentId,
    crew: &'a Crew,
}

impl Hiring<'_> {
    pub fn terms(&self) -> Terms {
        let crew = self.crew;
        let random = Random::new(crew.seed, &crew.network.node(self.agent).name, "negotiation");
        let table = Table::new(self.agent, random, crew.strategies.of(self.agent).1(self), crew.utility(self.agent));
        Terms { protocol: (crew.protocol)(self), table, round: crew.round, term: crew.term }
    }

    pub fn holarchy(&self) -> Arc<Holarchy> {
        self.crew.holarchy.clone()
    }

    /// `rlc`. A server without a limit never queues, so it has nothing to learn.
    pub fn learner(&self, settings: &RlcSettings) -> Box<dyn Controller> {
        let node = self.crew.network.node(self.agent);
        if node.capacity.is_infinite() {
            return Box::new(Negotiator::fixed(OcSettings::default(), self.terms()));
        }
        let table = self.crew.q_tables.0.get(&node.name).cloned().unwrap_or_default();
        Box::new(Negotiator::learning(Learner::new(settings.clone(), table, self.crew.training), self.terms()))
    }
}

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

/// One kind of part for everyone, and others for single agents; each with its name.
struct Assignment<T: ?Sized> {
    common: (String, Maker<T>),
    own: BTreeMap<AgentId, (String, Maker<T>)>,
}

impl<T: ?Sized> Clone for Assignment<T> {
    fn clone(&self) -> Self {
        Self { common: self.common.clone(), own: self.own.clone() }
    }
}

impl<T: ?Sized + 'static> Assignment<T> {
    /// Reads the table `key`, and the key of that name under each agent. The family's first part is the default.
    fn new(
        family: &Family<T>,
        key: &str,
        common: &mut Choice,
        agents: &BTreeMap<String, AgentSettings>,
        own: fn(&AgentSettings) -> &Option<Choice>,
        names: &BTreeMap<&str, AgentId>,
    ) -> Result<Self, Problem> {
        let kind = common.kind.get_or_insert_with(|| family.parts[0].name.clone());
        let read = |kind: &str, tables: &Map<String, Value>, outer: &str| {
            family.check(tables, outer, &["kind"])?;
            Ok((kind.to_owned(), family.find(kind, &keys::child(outer, "kind"))?.configure(tables, outer)?.1))
        };
        let mut assignment = Self { common: read(kind, &common.tables, key)?, own: BTreeMap::new() };
        for (name, choice) in agents.iter().filter_map(|(name, agent)| Some((name, own(agent).as_ref()?))) {
            let outer = keys::child(&keys::child("agent", name), key);
            let part = read(choice.kind.as_ref().unwrap_or(kind), &overlay(&common.tables, &choice.tables), &outer)?;
            assignment.own.insert(named(names, name, &outer)?, part);
        }
        Ok(assignment)
    }

    fn of(&self, agent: AgentId) -> &(String, Maker<T>) {
        self.own.get(&agent).unwrap_or(&self.common)
    }
}

impl Post {
    fn new(lab: &Lab, kind: &str, tables: &Map<String, Value>, outer: &str, flow: Flow) -> Result<Arc<Self>, Problem> {
        lab.controllers.check(tables, outer, &["kind"])?;
        let kind_key = keys::child(outer, "kind");
        let part = lab.controllers.find(kind, &kind_key)?;
        let flows: Vec<&str> = part.flows.iter().map(|flow| flow.name()).collect();
        require!(
            part.flows.contains(&flow),
            kind_key,
            "{kind} works on what the flow {} brings a server, and traffic.flow is {}",
            flows.join(" or "),
            flow.name()
        );
        let (settings, make) = part.configure(tables, outer)?;
        let key = keys::child(outer, kind);
        for (low, high) in [("tw", "tc"), ("lower", "upper")] {
            if let (Some(least), Some(most)) = (settings[low].as_f64(), settings[high].as_f64()) {
                let given = if tables.get(kind).is_some_and(|table| table.get(low).is_some()) { low } else { high };
                require!(least <= most, keys::child(&key, given), "{low} ({least}) may not be above {high} ({most})");
            }
        }
        Ok(Arc::new(Self { kind: kind.to_owned(), settings, key, make }))
    }
}

impl Crew {
    pub fn new(lab: &Lab, settings: &mut Settings, plan: &Plan, shape: &Shape) -> Result<Self, Problem> {
        let (network, flow) = (&plan.network, plan.traffic.flow);
        let kind = settings
            .control
            .kind
            .get_or_insert_with(|| if flow == Flow::Call { "rlc" } else { "none" }.to_owned())
            .clone();
        let common = Post::new(lab, &kind, &settings.control.tables, "control", flow)?;
        let mut posts: Vec<_> = network.nodes.iter().map(|node| node.role.decides().then(|| common.clone())).collect();
        let names = by_name(&network.nodes);
        for (name, own) in &settings.agent {
            let Some(choice) = &own.control else { continue };
            let key = keys::child("agent", name) + ".control";
            let tables = overlay(&settings.control.tables, &choice.tables);
            let post = Post::new(lab, choice.kind.as_ref().unwrap_or(&kind), &tables, &key, flow)?;
            match &mut posts[named(&names, name, &key)?.index()] {
                Some(place) => *place = post,
                None => {
                    require!(
                        post.kind == "none",
                        key,
                        "{name} keeps no state of a call, so it has no control function"
                    );
                }
            }
        }
        settings.control.tables.insert(kind, common.settings.clone());

        let negotiation = &mut settings.negotiation;
        lab.protocols.check(&negotiation.tables, "negotiation", &["protocol", "round", "term"])?;
        let part = lab.protocols.find(&negotiation.protocol, "negotiation.protocol")?;
        let (resolved, protocol) = part.configure(&negotiation.tables, "negotiation")?;
        negotiation.tables.insert(part.name.clone(), resolved);

        let selection = &mut settings.selection;
        lab.selectors.check(&selection.tables, "selection", &["kind"])?;
        let part = lab.selectors.find(selection.kind.get_or_insert_with(|| "random".to_owned()), "selection.kind")?;
        require!(
            network.grid().is_some() || part.name == "random",
            "selection.kind",
            "only a grid has S-CSCFs to choose from"
        );
        let (resolved, selector) = part.configure(&selection.tables, "selection")?;
        selection.tables.insert(part.name.clone(), resolved);

        let holarchy = Arc::new(super::holarchy::form(plan, shape, &posts)?);
        let (round, term, seed) = (negotiation.round.0, negotiation.term.0, plan.seed);
        let strategies = Assignment::new(
            &lab.strategies,
            "strategy",
            &mut settings.strategy,
            &settings.agent,
            |own| &own.strategy,
            &names,
        )?;
        let utilities = Assignment::new(
            &lab.utilities,
            "utility",
            &mut settings.utility,
            &settings.agent,
            |own| &own.utility,
            &names,
        )?;
        let mut crew = Self {
            network: network.clone(),
            posts,
            protocol,
            round,
            term,
            seed,
            strategies,
            utilities,
            selector,
            feedback: GridFeedback::default(),
            holarchy,
            q_tables: QTables::default(),
            training: false,
        };
        crew.load_q_tables()?;
        crew.feedback = crew.needed_feedback();
        crew.check_deadlines(plan)?;
        Ok(crew)
    }

    /// Notices go back only if a controller, a session limit or the selection scheme needs them.
    fn needed_feedback(&self) -> GridFeedback {
        let scheme = self.selector(AgentId::new(0));
        let controlled = self.posts.iter().flatten().any(|post| post.kind != "none");
        let limited = self.network.nodes.iter().any(|node| node.session_limit < u32::MAX);
        GridFeedback { notices: controlled || limited || scheme.wants_answers(), updates: scheme.updates() }
    }

    fn check_deadlines(&self, plan: &Plan) -> Result<(), Problem> {
        let predicts = self.posts.iter().flatten().any(|post| ["ccm", "iccm"].contains(&post.kind.as_str()));
        let has_deadline = plan.traffic.classes.iter().any(|class| class.deadline.is_some());
        require!(
            !predicts || has_deadline,
            "control.kind",
            "ccm and iccm hold a prediction against a deadline; set traffic.deadline"
        );
        Ok(())
    }

    pub fn utility(&self, agent: AgentId) -> Box<dyn Utility> {
        self.utilities.of(agent).1(&Hiring { agent, crew: self })
    }

    /// The name of an agent's strategy, if it negotiates.
    pub fn strategy(&self, agent: AgentId) -> Option<&str> {
        self.post(agent)
            .filter(|post| ["oc", "rlc"].contains(&post.kind.as_str()))
            .map(|_| self.strategies.of(agent).0.as_str())
    }

    pub fn post(&self, agent: AgentId) -> Option<&Post> {
        self.posts[agent.index()].as_deref()
    }

    /// The agents that learn, with their settings.
    pub fn learners(&self) -> impl Iterator<Item = (AgentId, &Post, RlcSettings)> {
        self.network.agents().filter(|agent| self.network.node(*agent).capacity.is_finite()).filter_map(|agent| {
            let post = self.post(agent).filter(|post| post.kind == "rlc")?;
            Some((agent, post, keys::read(&post.settings, "").ok()?))
        })
    }

    fn load_q_tables(&mut self) -> Result<(), Problem> {
        let (mut files, mut loaded) = (BTreeMap::new(), QTables::default());
        for (agent, post, settings) in self.learners() {
            require!(
                settings.training_steps <= 1_000_000,
                keys::child(&post.key, "training_steps"),
                "the limit is 1000000"
            );
            let Some(path) = settings.q_tables else { continue };
            let problem = |cause: String| {
                Problem::new(keys::child(&post.key, "q_tables"), format!("{}: {cause}", path.display()))
            };
            if !files.contains_key(&path) {
                files.insert(path.clone(), QTables::read(&path).map_err(problem)?);
            }
            let (name, file) = (&self.network.node(agent).name, &files[&path].0);
            let table = file.get(name).ok_or_else(|| problem(format!("it has no table for {name}")))?;
            loaded.0.insert(name.clone(), table.clone());
        }
        self.q_tables = loaded;
        Ok(())
    }
}

impl AgentFactory for Crew {
    fn selector(&self, agent: AgentId) -> Box<dyn Selector> {
        (self.selector)(&Hiring { agent, crew: self })
    }

    fn feedback(&self) -> GridFeedback {
        self.feedback
    }

    fn controller(&self, agent: AgentId) -> Option<Box<dyn Controller>> {
        let post = self.post(agent).filter(|post| post.kind != "none")?;
        Some((post.make)(&Hiring { agent, crew: self }))
    }
}
