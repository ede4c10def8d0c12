//! `oc` and `rlc`: Khazaei's agent. Its queue has three regions. Up to Tw it is safe, past Tw it negotiates, and past
//! Tc it rejects. `oc` is given the thresholds and `rlc` learns them.

use std::collections::BTreeMap;

use callstorm_protocols::negotiation::{Action, Message, Neighbour, Protocol, Table};
use callstorm_protocols::quantity::{Count, ratio};
use callstorm_protocols::random::Random;
use callstorm_protocols::{AgentId, Duration, Rate, Time};
use serde::{Deserialize, Serialize};

use super::learning::Learner;
use super::{Agent, Arrival, ControlMessage, Controller, Insight, Verdict};
use crate::measure::Record;

/// After each restart an agent numbers its conversations from this much further on.
const CONVERSATIONS_PER_LIFE: u64 = 1_000_000_000;

/// The borders of the three regions, in queued INVITEs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Thresholds {
    /// Tw, the end of the safe region.
    pub warning: u32,
    /// Tc, the start of the constraint region.
    pub constraint: u32,
}

impl Thresholds {
    /// The region that a call enters when it finds `load` INVITEs queued: 0 safe, 1 warning, 2 constraint.
    pub fn region(self, load: u32) -> usize {
        usize::from(load >= self.warning) + usize::from(load >= self.constraint)
    }
}

/// The table `control.oc`.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct OcSettings {
    /// Tw: the agent negotiates while more INVITEs than this are queued.
    pub tw: Count,
    /// Tc: it rejects a call that would make more than this.
    pub tc: Count,
}

impl Default for OcSettings {
    fn default() -> Self {
        Self { tw: Count(17), tc: Count(37) }
    }
}

/// How one agent negotiates.
pub struct Terms {
    /// Its side of the protocol.
    pub protocol: Box<dyn Protocol>,
    /// The time between rounds.
    pub round: Duration,
}

/// Khazaei's agent.
pub struct Negotiator {
    thresholds: Thresholds,
    learner: Option<Learner>,
    terms: Terms,
    table: Table,
    next_round: Time,
    /// What it has agreed to shed and until when, for one downstream or for itself.
    shedding: BTreeMap<Option<AgentId>, (Rate, Time)>,
}

impl Negotiator {
    /// `oc`.
    pub fn fixed(settings: OcSettings, terms: Terms) -> Self {
        Self::new(Thresholds { warning: settings.tw.0, constraint: settings.tc.0 }, None, terms)
    }

    /// `rlc`.
    pub fn learning(learner: Learner, terms: Terms) -> Self {
        Self::new(learner.thresholds(), Some(learner), terms)
    }

    fn new(thresholds: Thresholds, learner: Option<Learner>, terms: Terms) -> Self {
        // The seat is taken for real in `start`, when the agent is known.
        let table = Table::new(AgentId::new(0), 0, Random::new(0, "", ""));
        Self { thresholds, learner, terms, table, next_round: Time::NEVER, shedding: BTreeMap::new() }
    }

    /// Shows the protocol what the monitor sees, lets it act, and carries its actions out.
    fn sit(&mut self, agent: &mut Agent<'_>, act: impl FnOnce(&mut dyn Protocol, &mut Table)) {
        let (monitor, round) = (agent.monitor(), self.terms.round);
        let situation = self.table.situation_mut();
        (situation.now, situation.round) = (agent.now(), round);
        (situation.load, situation.warning_threshold) = (monitor.load(), self.thresholds.warning);
        situation.occupancy = if monitor.busy_for() >= round { 1.0 } else { monitor.occupancy() };
        (situation.capacity, situation.arriving) = (monitor.capacity(), monitor.arriving());
        situation.is_edge = agent.is_edge(agent.id());
        let neighbour = |(other, rate)| Neighbour::new(other, rate, agent.round_trip(other), agent.is_edge(other));
        situation.upstreams.clear();
        situation.upstreams.extend(monitor.upstreams().map(neighbour));
        situation.downstreams.clear();
        situation.downstreams.extend(monitor.downstreams().map(neighbour));

        act(&mut *self.terms.protocol, &mut self.table);

        for action in self.table.take_actions() {
            match action {
                Action::Send(to, message) => agent.send(to, message),
                Action::Shed(target, rate, until) => drop(self.shedding.insert(target, (rate, until))),
                Action::Concluded(conclusion) => {
                    let ending = if conclusion.agreed { "in agreement" } else { "with no agreement" };
                    agent.note(|| format!("the negotiation ended {ending} after {} round(s)", conclusion.rounds));
                    agent.port.record(Record::Negotiated(Box::new(conclusion)));
                }
            }
        }
        if self.next_round == Time::NEVER && self.table.open_conversations() > 0 {
            self.next_round = agent.now() + round;
        }
    }

    fn set_alarm(&self, agent: &mut Agent<'_>) {
        *agent.wake_at = self.next_round.min(self.learner.as_ref().map_or(Time::NEVER, Learner::step_ends));
    }

    fn sheds(&self, target: Option<AgentId>, on_offer: Rate, agent: &mut Agent<'_>) -> bool {
        let held = self.shedding.get(&target).filter(|(_, until)| agent.now() < *until);
        held.is_some_and(|(rate, _)| agent.random().chance(ratio(*rate, on_offer)))
    }
}

impl Controller for Negotiator {
    fn start(&mut self, agent: &mut Agent<'_>) {
        self.table = Table::new(
            agent.id(),
            agent.port.restarts * CONVERSATIONS_PER_LIFE,
            agent.port.plan.random(agent.id(), "negotiation"),
        );
    }

    fn admit(&mut self, arrival: &Arrival<'_>, agent: &mut Agent<'_>) -> Verdict {
        let monitor = agent.monitor();
        let region = self.thresholds.region(monitor.load());
        if let Some(learner) = &mut self.learner {
            learner.count(region, agent);
        }
        if monitor.load() > self.thresholds.warning && self.next_round == Time::NEVER {
            let (load, tw) = (monitor.load(), self.thresholds.warning);
            agent.note(|| format!("{load} INVITEs are queued, past Tw = {tw}, so negotiate"));
            self.next_round = agent.now() + self.terms.round;
            self.sit(agent, |protocol, table| protocol.round(table));
        }
        self.set_alarm(agent);
        let shed = region == 2
            || self.sheds(None, monitor.arriving(), agent)
            || arrival.downstream.is_some_and(|next| self.sheds(Some(next), monitor.offered_to(next), agent));
        Verdict::admit_if(!shed)
    }

    fn wake(&mut self, agent: &mut Agent<'_>) {
        if let Some(learner) = self.learner.as_mut().filter(|learner| learner.step_ends() <= agent.now()) {
            learner.end_step(agent);
            self.thresholds = learner.thresholds();
        }
        if self.next_round <= agent.now() {
            self.next_round = Time::NEVER;
            self.sit(agent, |protocol, table| protocol.round(table));
            if !self.table.situation().is_safe() {
                self.next_round = agent.now() + self.terms.round;
            }
        }
        self.set_alarm(agent);
    }

    fn receive(&mut self, from: AgentId, message: &dyn ControlMessage, agent: &mut Agent<'_>) {
        if let Some(message) = message.get::<Message>() {
            self.table.count(message);
            self.sit(agent, |protocol, table| protocol.receive(from, message, table));
            self.set_alarm(agent);
        }
    }

    fn insight(&self, now: Time) -> Insight {
        let mut insight = Insight {
            warning_threshold: Some(self.thresholds.warning),
            constraint_threshold: Some(self.thresholds.constraint),
            throttles: self.shedding.values().filter(|(rate, until)| *rate > 0.0 && now < *until).count(),
            open_conversations: self.table.open_conversations(),
            ..Insight::default()
        };
        if let Some(learner) = &self.learner {
            learner.show(&mut insight);
        }
        insight
    }
}
