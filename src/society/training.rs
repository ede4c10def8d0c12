//! Trains the learners before a run, over varied loads that do not depend on the run's own traffic.
//!
//! In a tandem they train where they will work. In any other network most servers would never be overloaded in
//! training and would learn nothing, so each takes what was learned by the first S-CSCF of a tandem like itself.

use std::collections::BTreeMap;
use std::sync::Arc;

use callstorm_agents::Options;
use callstorm_agents::network::{Network, Node};
use callstorm_protocols::quantity::NonNegative;
use callstorm_protocols::random::Random;
use callstorm_protocols::{Duration, Rate};

use super::Society;
use super::parts::{ControllerSpec, Parts};
use crate::error::{Error, Problem, Result};
use crate::lab::training_cache::LearnedByAgent;
use crate::lab::{Lab, Training};
use crate::scenario::choice::Choice;
use crate::scenario::network::{Capacity, NetworkKind, NetworkSettings, Tier};
use crate::scenario::settings::Settings;
use crate::scenario::traffic::{Step, TrafficSettings};

/// The loads of training, taken in turn.
const LOADS: [f64; 8] = [1.5, 3.0, 0.7, 2.0, 1.2, 2.5, 1.5, 2.0];
const STEPS_PER_LOAD: u32 = 25;

/// The servers that can learn. One without a limit never queues, so it has nothing to learn.
fn limited<'a>(parts: &'a Parts, network: &'a Network) -> impl Iterator<Item = (&'a Node, &'a Arc<ControllerSpec>)> {
    parts.controllers().map(|(agent, spec)| (network.node(agent), spec)).filter(|(node, _)| node.capacity.is_finite())
}

/// What the controllers load in place of training.
pub(super) fn saved(parts: &Parts, network: &Network) -> Result<LearnedByAgent, Problem> {
    let load = |(node, spec): (&Node, &Arc<ControllerSpec>)| {
        let learned =
            spec.needs.saved.as_ref()?(&node.name).map_err(|invalid| invalid.locate(&spec.key, &spec.key, None));
        Some(learned.map(|learned| (node.name.clone(), learned)))
    };
    limited(parts, network).filter_map(load).collect()
}

/// Runs the scenario `training` for the sake of the controller `spec`, unless the lab has run it before.
fn train_in(lab: &Lab, training: Settings, spec: &ControllerSpec) -> Result<LearnedByAgent> {
    lab.trainings.get_or_train(serde_json::to_string(&training).map_err(Error::failure)?, || {
        tracing::info!("training the learners for {} of virtual time", training.duration.unwrap_or_default());
        let society = Society::build(lab, training.clone(), "training")
            .map_err(|problem| Problem::new(&spec.key, format!("cannot train: {problem}")))?;
        tracing::dispatcher::with_default(&tracing::Dispatch::none(), || {
            let mut simulation = society.start(Options::default(), true)?;
            simulation.advance(society.end)?;
            let agents = society.plan.network.nodes.iter().zip(simulation.agents()?);
            Ok(agents.filter_map(|(node, state)| Some((node.name.clone(), state.insight.learned?))).collect())
        })
    })
}

/// The scenario that a society's learners train in: its servers and protocol, with training's own traffic.
fn training_scenario(own: &Settings, training: &Training, capacity: Rate) -> Settings {
    let step = (training.step)(capacity, own.network.link_delay.unwrap_or_default() * 2);
    let at = |period: u32| step * (u64::from(period) * u64::from(STEPS_PER_LOAD));
    let periods = 0..training.steps.div_ceil(STEPS_PER_LOAD);
    let steps = periods.zip(LOADS.iter().cycle()).map(|(period, load)| Step {
        at: at(period),
        rate: None,
        load: Some(NonNegative(*load)),
    });
    let TrafficSettings { holding, deadline, reverse, arrivals, burst, .. } = own.traffic;
    let class = own.traffic.class.clone();
    Settings {
        seed: Random::new(training.seed.unwrap_or(own.seed), "training", "seed").bits() >> 1,
        duration: Some(step * training.steps.into()),
        warmup: Some(Duration::ZERO),
        network: own.network.clone(),
        traffic: TrafficSettings {
            steps: Some(steps.collect()),
            holding,
            deadline,
            reverse,
            arrivals,
            burst,
            class,
            ..TrafficSettings::default()
        },
        control: own.control.clone(),
        negotiation: own.negotiation.clone(),
        agent: own.agent.clone(),
        strategy: own.strategy.clone(),
        utility: own.utility.clone(),
        ..Settings::default()
    }
}

/// The same on a tandem whose S-CSCFs have this capacity and this controller.
fn stand_in(own: &Settings, training: &Training, spec: &ControllerSpec, capacity: Rate) -> Settings {
    let NetworkSettings {
        link_delay,
        link_loss,
        transport,
        t1,
        service,
        queue_limit,
        message_limit,
        buffer,
        rejection_cost,
        control_cost,
        ..
    } = own.network;
    let s_cscf = Tier { capacity: Some(Capacity(capacity)), ..Tier::default() };
    let network = NetworkSettings {
        link_delay,
        link_loss,
        transport,
        t1,
        service,
        queue_limit,
        message_limit,
        buffer,
        rejection_cost,
        control_cost,
        s_cscf,
        ..NetworkSettings::default()
    };
    let control = Choice {
        kind: Some(spec.name.clone()),
        tables: [(spec.name.clone(), spec.resolved.clone())].into_iter().collect(),
    };
    Settings { network, control, agent: BTreeMap::new(), ..training_scenario(own, training, capacity) }
}

impl Society {
    /// The servers that are to be trained, and how.
    fn trainees(&self) -> impl Iterator<Item = (&Node, &ControllerSpec, &Training)> {
        let unsaved = limited(&self.parts, &self.plan.network).filter(|(_, spec)| spec.needs.saved.is_none());
        unsaved.filter_map(|(node, spec)| Some((node, &**spec, spec.needs.training.as_ref()?)))
    }

    /// Whether any learner is to be trained.
    pub fn needs_training(&self) -> bool {
        self.trainees().next().is_some()
    }

    /// Trains every learner that loads nothing.
    pub fn train(&mut self, lab: &Lab) -> Result<()> {
        let slowest = self.trainees().min_by(|a, b| a.0.capacity.total_cmp(&b.0.capacity));
        let Some((slowest, spec, training)) = slowest else { return Ok(()) };
        let mut trained = Vec::new();
        if self.settings.network.kind == NetworkKind::Tandem {
            let mut learned = train_in(lab, training_scenario(&self.settings, training, slowest.capacity), spec)?;
            trained.extend(self.trainees().filter_map(|(node, ..)| learned.remove_entry(&node.name)));
        } else {
            // Servers within a factor of two of each other share the training of the first of them.
            let mut classes = BTreeMap::new();
            for (node, spec, training) in self.trainees() {
                let class = (&spec.name, spec.resolved.to_string(), node.capacity.to_bits() >> 52);
                if !classes.contains_key(&class) {
                    let mut learned = train_in(lab, stand_in(&self.settings, training, spec, node.capacity), spec)?;
                    classes.insert(class.clone(), learned.remove("s-cscf-1"));
                }
                trained.extend(classes[&class].clone().map(|learned| (node.name.clone(), learned)));
            }
        }
        self.learned.extend(trained);
        Ok(())
    }
}
