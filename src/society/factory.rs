//! Makes each agent's controller and selection scheme, at the start of a run and again after a crash.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::{Arc, OnceLock};

use callstorm_agents::control::{Controller, FormationContext};
use callstorm_agents::controllers::{Cheat, FormationMaker, Imitation, Membership, Negotiator, Thresholds};
use callstorm_agents::live::Edge;
use callstorm_agents::selection::Selector;
use callstorm_agents::traffic::Source;
use callstorm_agents::{AgentFactory, Factories, GridFeedback, Options, Plan, Simulation};
use callstorm_protocols::holon::HolonPlan;
use callstorm_protocols::negotiation::{AgentSide, Strategy, Table};
use callstorm_protocols::random::Random;
use callstorm_protocols::{AgentId, Duration};

use super::Society;
use super::directory::SocietyDirectory;
use super::imitation::Population;
use super::parts::Parts;
use crate::error::{Error, Result};
use crate::lab::registry::Spec;
use crate::lab::training_cache::LearnedByAgent;
use crate::lab::{BuildContext, Needs, SELF_ORGANISED};

#[derive(Clone)]
struct Factory {
    plan: Arc<Plan>,
    parts: Arc<Parts>,
    holarchy: Arc<HolonPlan>,
    learned: LearnedByAgent,
    training: bool,
    /// The names of the agents that ignore their own verdicts.
    cheats: BTreeSet<String>,
    negotiators: Arc<NegotiatorFactory>,
    feedback: GridFeedback,
    /// The first mistake in a registration that making a controller has shown.
    mistake: Arc<OnceLock<String>>,
}

struct NegotiatorFactory {
    plan: Arc<Plan>,
    parts: Arc<Parts>,
    population: Option<Arc<Population>>,
    /// The time between rounds, and between deals.
    pace: (Duration, Duration),
    directory: Arc<SocietyDirectory>,
}

/// A strategy with a stream that is drawn from `seeds`, so that one which is taken up twice does not repeat itself.
fn seeded(spec: &Spec<dyn Strategy>, seeds: &RefCell<Random>) -> Box<dyn Strategy> {
    let mut strategy = (spec.make)(&());
    strategy.seed(Random::new(seeds.borrow_mut().bits(), "strategy", "own"));
    strategy
}

impl NegotiatorFactory {
    fn make(&self, agent: AgentId, thresholds: Thresholds) -> Negotiator {
        let seeds = RefCell::new(self.plan.random(agent, "strategy"));
        let place =
            self.population.as_ref().and_then(|population| Some((population.clone(), population.place_of(agent)?)));
        let first = place
            .as_ref()
            .map_or(&**self.parts.strategies.of(agent), |(population, (first, _))| &population.strategies[*first]);
        let mut table = Table::new(
            agent,
            self.directory.clone(),
            self.plan.random(agent, "negotiation"),
            seeded(first, &seeds),
            self.parts.utility(agent),
        );
        (table.situation_mut().round, table.situation_mut().term) = self.pace;
        let negotiator = Negotiator::new(thresholds, (self.parts.protocol.make)(&()), table);
        let Some((population, (first, neighbours))) = place else { return negotiator };
        negotiator.imitating(Imitation {
            strategies: population.strategies.iter().map(|spec| spec.name.as_str().into()).collect(),
            first,
            neighbours,
            period: population.settings.period.0,
            chance: population.settings.chance.0,
            mutation: population.settings.mutation.0,
            make: Box::new(move |place| seeded(&population.strategies[place], &seeds)),
        })
    }
}

fn membership(needs: &Needs, parts: &Parts, plan: &Arc<HolonPlan>) -> Membership {
    let maker = |name: &str| -> FormationMaker {
        let make = parts.formations[name].make.clone();
        Box::new(move |context| make(context))
    };
    let (size, heartbeat) = needs.holon.map(|rules| (rules.size, rules.heartbeat)).unwrap_or_default();
    Membership::new(FormationContext::new(size, heartbeat, plan.clone()), maker(needs.rule()), maker(SELF_ORGANISED))
}

impl AgentFactory for Factory {
    fn source(&self) -> Option<Box<dyn Source>> {
        self.parts.source.as_ref().map(|spec| (spec.make)(&()))
    }

    fn selector(&self) -> Box<dyn Selector> {
        (self.parts.selector.make)(&())
    }

    fn feedback(&self) -> GridFeedback {
        self.feedback
    }

    fn controller(&self, agent: AgentId) -> Option<Box<dyn Controller>> {
        let (spec, node) =
            (self.parts.controller(agent).filter(|spec| !spec.needs.passive)?, self.plan.network.node(agent));
        let source = self.negotiators.clone();
        let (parts, plan) = (self.parts.clone(), self.holarchy.clone());
        let (strategy, seeds) = (parts.strategies.of(agent).clone(), RefCell::new(self.plan.random(agent, "strategy")));
        let context = BuildContext {
            strategy: Box::new(move || seeded(&strategy, &seeds)),
            capacity: node.capacity,
            training: self.training,
            learned: self.learned.get(&node.name).cloned(),
            negotiator: Box::new(move |thresholds| source.make(agent, thresholds)),
            membership: Box::new(move |needs| membership(needs, &parts, &plan)),
            needs: spec.needs.clone(),
            undeclared: Cell::new(None),
        };
        let controller = (spec.make)(&context);
        if let Some(need) = context.undeclared.get() {
            let mistake =
                format!("the controller {} takes what it has not declared; register it with Needs::{need}", spec.name);
            self.mistake.get_or_init(|| mistake);
        }
        Some(if self.cheats.contains(&node.name) { Box::new(Cheat(controller)) } else { controller })
    }
}

impl Society {
    /// What must flow back in a grid. Notices do only if a controller, a session limit or the selection scheme needs them.
    pub(super) fn feedback(&self) -> GridFeedback {
        let scheme = (self.parts.selector.make)(&());
        let controlled = self.parts.controllers().any(|(_, spec)| !spec.needs.passive);
        let limited = self.plan.network.nodes.iter().any(|node| node.session_limit < u32::MAX);
        GridFeedback { notices: controlled || limited || scheme.wants_answers(), updates: scheme.updates() }
    }

    /// Has `start` make agents with what the learners know now. In `training` they explore.
    fn with_factory<T>(&self, training: bool, start: impl FnOnce(Factories) -> T) -> Result<T> {
        let mistake = Arc::<OnceLock<String>>::default();
        let factory = Factory {
            plan: self.plan.clone(),
            parts: self.parts.clone(),
            holarchy: self.holarchy.clone(),
            learned: self.learned.clone(),
            training,
            cheats: self
                .settings
                .agent
                .iter()
                .filter(|(_, own)| own.cheats == Some(true))
                .map(|(name, _)| name.clone())
                .collect(),
            negotiators: Arc::new(NegotiatorFactory {
                plan: self.plan.clone(),
                parts: self.parts.clone(),
                population: self.population.clone(),
                pace: (self.settings.negotiation.round.0, self.settings.negotiation.term.0),
                directory: Arc::new(SocietyDirectory::new(self.plan.network.clone(), self.parts.clone())),
            }),
            feedback: self.feedback(),
            mistake: mistake.clone(),
        };
        let started = start(Arc::new(move || Rc::new(factory.clone())));
        mistake.get().map_or(Ok(started), |mistake| Err(Error::failure(mistake)))
    }

    /// Starts the actors.
    pub fn start(&self, options: Options, training: bool) -> Result<Simulation> {
        let start =
            |factories| Simulation::new(self.plan.clone(), &self.script, factories, &self.shape.visits, options);
        let mut simulation = self.with_factory(training, start)??;
        simulation.stop_on(self.interrupt.clone());
        Ok(simulation)
    }

    /// Starts the first P-CSCF's controller alone.
    pub fn start_edge(&self) -> Result<Edge> {
        self.with_factory(false, |factories| Edge::new(self.plan.clone(), &*factories()))
    }
}
