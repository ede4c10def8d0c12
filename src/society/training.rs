//! Trains the learners before a run, over varied loads that do not depend on the run's own traffic.
//!
//! In a tandem they train where they will work. In any other network most servers would never be overloaded in
//! training and would learn nothing, so each takes the table of the first S-CSCF of a tandem like itself.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use callstorm_agents::Options;
use callstorm_agents::control::learning::RlcSettings;
use callstorm_protocols::quantity::NonNegative;
use callstorm_protocols::random::Random;
use callstorm_protocols::{Duration, Rate};
use serde_json::Value;

use super::{QTables, Society};
use crate::Lab;
use crate::error::{Error, Result};
use crate::scenario::choice::Choice;
use crate::scenario::network::{Capacity, NetworkKind, NetworkSettings, Tier};
use crate::scenario::settings::Settings;
use crate::scenario::traffic::{Step, TrafficSettings};

/// The loads of training, taken in turn.
const LOADS: [f64; 8] = [1.5, 3.0, 0.7, 2.0, 1.2, 2.5, 1.5, 2.0];
const STEPS_PER_LOAD: u32 = 25;
const MOST_REMEMBERED: usize = 4096;

/// Remembers each training, so that runs which would train alike train once.
#[derive(Default)]
pub(crate) struct Gym(Mutex<HashMap<String, Arc<OnceLock<Result<QTables>>>>>);

impl Gym {
    fn train(&self, lab: &Lab, course: Settings) -> Result<QTables> {
        let key = serde_json::to_string(&course).map_err(Error::failure)?;
        let entry = {
            let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            if known.len() == MOST_REMEMBERED {
                known.clear();
            }
            known.entry(key).or_default().clone()
        };
        let train = || {
            tracing::info!("training the learners for {} of virtual time", course.duration.unwrap_or_default());
            let mut society = Society::build(lab, course, "training").map_err(|problem| {
                Error::input(format_args!("control.rlc: cannot train: {}: {}", problem.key, problem.message))
            })?;
            society.crew.training = true;
            tracing::dispatcher::with_default(&tracing::Dispatch::none(), || {
                let mut simulation = society.start(Options::default())?;
                simulation.advance(society.end)?;
                Ok(QTables::of(&society.plan.network, &simulation.agents()?))
            })
        };
        entry.get_or_init(train).clone()
    }
}

/// The scenario that a society's learners train in: its servers and protocol, with training's own traffic.
fn course(own: &Settings, learning: &RlcSettings, capacity: Rate) -> Settings {
    let step = learning.step_at(capacity);
    let at = |period: u32| step * u64::from(period * STEPS_PER_LOAD);
    let periods = 0..learning.training_steps.div_ceil(STEPS_PER_LOAD);
    let steps = periods.zip(LOADS.iter().cycle()).map(|(period, load)| Step {
        at: at(period),
        rate: None,
        load: Some(NonNegative(*load)),
    });
    let TrafficSettings { holding, deadline, reverse, .. } = own.traffic;
    let class = own.traffic.class.clone();
    Settings {
        seed: Random::new(learning.training_seed.unwrap_or(own.seed), "training", "seed").bits() >> 1,
        duration: Some(step * learning.training_steps.into()),
        warmup: Some(Duration::ZERO),
        network: own.network.clone(),
        traffic: TrafficSettings {
            steps: Some(steps.collect()),
            holding,
            deadline,
            reverse,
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

/// A course on a tandem whose S-CSCFs have this capacity and these settings of `rlc`.
fn stand_in(own: &Settings, learning: &RlcSettings, table: &Value, capacity: Rate) -> Settings {
    let NetworkSettings {
        link_delay,
        link_loss,
        transport,
        t1,
        service,
        queue_limit,
        message_limit,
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
        rejection_cost,
        control_cost,
        s_cscf,
        ..NetworkSettings::default()
    };
    let control =
        Choice { kind: Some("rlc".to_owned()), tables: [("rlc".to_owned(), table.clone())].into_iter().collect() };
    Settings { network, control, agent: BTreeMap::new(), ..course(own, learning, capacity) }
}

impl Society {
    /// Whether any learner has yet to be trained.
    pub fn needs_training(&self) -> bool {
        self.crew.learners().any(|(_, _, learning)| learning.q_tables.is_none() && learning.training_steps > 0)
    }

    /// Gives a table to every learner that has none from a file.
    pub fn train(&mut self, lab: &Lab) -> Result<()> {
        let network = &self.plan.network;
        let pupils: Vec<_> = self
            .crew
            .learners()
            .filter(|(_, _, learning)| learning.q_tables.is_none() && learning.training_steps > 0)
            .collect();
        let slowest = pupils.iter().min_by(|a, b| network.node(a.0).capacity.total_cmp(&network.node(b.0).capacity));
        let Some((slowest, _, slowest_settings)) = slowest else { return Ok(()) };
        let mut trained = Vec::new();
        if self.settings.network.kind == NetworkKind::Tandem {
            let mut tables =
                lab.gym.train(lab, course(&self.settings, slowest_settings, network.node(*slowest).capacity))?;
            trained.extend(pupils.iter().filter_map(|(agent, ..)| tables.0.remove_entry(&network.node(*agent).name)));
        } else {
            // Servers within a factor of two of each other share the course of the first of them.
            let mut classes = BTreeMap::new();
            for (agent, post, learning) in &pupils {
                let node = network.node(*agent);
                let class = (post.settings.to_string(), node.capacity.to_bits() >> 52);
                if !classes.contains_key(&class) {
                    let mut tables =
                        lab.gym.train(lab, stand_in(&self.settings, learning, &post.settings, node.capacity))?;
                    classes.insert(class.clone(), tables.0.remove("s-cscf-1").unwrap_or_default());
                }
                trained.push((node.name.clone(), classes[&class].clone()));
            }
        }
        self.crew.q_tables.0.extend(trained);
        Ok(())
    }
}
