//! What a controller declares when it is registered, and what it is then given for each agent.

use std::cell::Cell;
use std::sync::Arc;

use callstorm_agents::Totals;
use callstorm_agents::control::Learned;
use callstorm_agents::controllers::{Membership, Negotiator, Thresholds};
use callstorm_protocols::negotiation::Strategy;
use callstorm_protocols::{Duration, Rate};

use super::InvalidSetting;

/// Scores a stretch of time at a server of some capacity.
pub(crate) type Scorer = Arc<dyn Fn(&Totals, Rate) -> f64 + Send + Sync>;
/// Finds what the agent of this name has learned before.
type Loader = Arc<dyn Fn(&str) -> Result<Learned, InvalidSetting> + Send + Sync>;

/// What a controller needs besides its settings. Start from [`Needs::new`], which is nothing.
#[derive(Clone, Default)]
#[must_use]
pub struct Needs {
    pub(crate) negotiation: bool,
    pub(crate) partners: bool,
    pub(crate) strategy: bool,
    pub(crate) peers: bool,
    /// The members of its holarchy must all have the same settings.
    pub(crate) one_set_of_settings: bool,
    pub(crate) holon: Option<HolonRules>,
    /// The rule by which its holons form, if that is not `planned`.
    pub(crate) formation: Option<String>,
    pub(crate) training: Option<Training>,
    pub(crate) saved: Option<Loader>,
    pub(crate) scorer: Option<Scorer>,
    /// It admits everything, so it need not be made or asked, and nothing need be measured for it.
    pub(crate) passive: bool,
    /// It decides by the length of its own queue alone.
    pub(crate) own_queue: bool,
    /// Those of its settings that have no effect, given the others, and why.
    pub(crate) idle: Option<(&'static [&'static str], &'static str)>,
}

/// What all the members of a holarchy must agree on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct HolonRules {
    pub size: u32,
    pub heartbeat: Duration,
}

#[derive(Clone)]
pub(crate) struct Training {
    pub steps: u32,
    pub seed: Option<u64>,
    /// The length of a step at a server of some capacity and some round trip to its senders.
    pub step: Arc<dyn Fn(Rate, Duration) -> Duration + Send + Sync>,
}

impl Needs {
    /// Nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// It negotiates, through [`BuildContext::negotiator`]. Its agents can then play in tournaments and audits.
    pub fn negotiation(self) -> Self {
        Self { negotiation: true, ..self }
    }

    /// It does nothing unless other agents run it too, so `callstorm live` refuses it. Negotiating and joining a holarchy
    /// imply this.
    pub fn partners(self) -> Self {
        Self { partners: true, ..self }
    }

    /// It consults its agent's strategy without negotiating, through [`BuildContext::strategy`].
    pub fn strategy(self) -> Self {
        Self { strategy: true, ..self }
    }

    /// It hands calls to any S-CSCF. A scenario that does not give `network.peers` then has 16.
    pub fn peers(self) -> Self {
        Self { peers: true, ..self }
    }

    /// Whether the agent's strategy has any effect.
    pub(crate) fn plays(&self) -> bool {
        self.negotiation || self.strategy
    }

    /// It joins a holarchy, through [`BuildContext::membership`]. A holon has up to `size` members, and its head
    /// sends a `heartbeat` this often.
    pub fn holon(self, size: u32, heartbeat: Duration) -> Self {
        Self { holon: Some(HolonRules { size, heartbeat }), ..self }
    }

    /// Its [holons](Self::holon) form by the rule of this name, and not by `planned`.
    pub fn formation(self, name: &str) -> Self {
        Self { formation: Some(name.to_owned()), ..self }
    }

    /// The rule by which its holons form.
    pub(crate) fn rule(&self) -> &str {
        self.formation.as_deref().unwrap_or(super::PLANNED)
    }

    /// It is trained before the run, for `steps` steps under loads that change every 25 steps. `step` gives the length
    /// of one at a server of some capacity and some round trip to its senders. With no `seed`, that of the run decides the training too.
    ///
    /// What the controller shows as `Insight::learned` at the end becomes [`BuildContext::learned`] in the run.
    /// Only servers with a limited capacity are trained.
    pub fn training(
        self,
        steps: u32,
        seed: Option<u64>,
        step: impl Fn(Rate, Duration) -> Duration + Send + Sync + 'static,
    ) -> Self {
        Self { training: (steps > 0).then(|| Training { steps, seed, step: Arc::new(step) }), ..self }
    }

    /// In place of training, `load` finds what the agent of each name has learned before.
    pub fn saved(self, load: impl Fn(&str) -> Result<Learned, InvalidSetting> + Send + Sync + 'static) -> Self {
        Self { saved: Some(Arc::new(load)), ..self }
    }

    /// How it scores a stretch of time at a server of some capacity. The results then give each server's `score`.
    pub fn score(self, score: impl Fn(&Totals, Rate) -> f64 + Send + Sync + 'static) -> Self {
        Self { scorer: Some(Arc::new(score)), ..self }
    }
}

/// What a controller is given when it is made for one agent.
pub struct BuildContext {
    pub(crate) capacity: Rate,
    pub(crate) training: bool,
    pub(crate) learned: Option<Learned>,
    pub(crate) negotiator: Box<dyn Fn(Thresholds) -> Negotiator>,
    pub(crate) membership: Box<dyn Fn(&Needs) -> Membership>,
    pub(crate) strategy: Box<dyn Fn() -> Box<dyn Strategy>>,
    pub(crate) needs: Needs,
    /// The method of [`Needs`] that should have been called for something that was taken.
    pub(crate) undeclared: Cell<Option<&'static str>>,
}

impl BuildContext {
    /// The agent's own nominal capacity; infinite if it is unlimited.
    pub fn capacity(&self) -> Rate {
        self.capacity
    }

    /// Whether this is a training run, in which a learner should explore.
    pub fn is_training(&self) -> bool {
        self.training
    }

    /// What the agent has learned in training or was loaded with, if that is a `T`.
    pub fn learned<T: Send + Sync + 'static>(&self) -> Option<Arc<T>> {
        self.learned.as_ref()?.get()
    }

    /// A negotiator with the scenario's protocol, and this agent's strategy and utility. It needs [`Needs::negotiation`].
    pub fn negotiator(&self, thresholds: Thresholds) -> Negotiator {
        if !self.needs.negotiation {
            self.undeclared.set(Some("negotiation"));
        }
        (self.negotiator)(thresholds)
    }

    /// The strategy that the scenario gives this agent. It needs [`Needs::strategy`].
    pub fn strategy(&self) -> Box<dyn Strategy> {
        if !self.needs.strategy {
            self.undeclared.set(Some("strategy"));
        }
        (self.strategy)()
    }

    /// The agent's place in the holarchy. It needs [`Needs::holon`].
    pub fn membership(&self) -> Membership {
        if self.needs.holon.is_none() {
            self.undeclared.set(Some("holon"));
        }
        (self.membership)(&self.needs)
    }
}
