//! A strategy that is all settings, so that an audit can search among its forms and write the best one down.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::Cooperative;
use crate::negotiation::{Demand, Strategy};
use crate::quantity::{Fraction, NonNegative, Period, Positive};
use crate::{AgentId, Duration, Rate, Time};

/// How it plays for a time. With every figure at 1 it is honest.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Phase {
    /// The length of the phase.
    pub lasting: Period,
    /// It declares this many times its calls.
    pub rate: NonNegative,
    /// It declares this many times their worth.
    pub worth: NonNegative,
    /// As a server, it declares this many times its room.
    pub room: NonNegative,
    /// The share of a request that it agrees to.
    pub willingness: Fraction,
    /// The share of its promises that it keeps.
    pub compliance: Fraction,
}

impl Default for Phase {
    fn default() -> Self {
        let (truth, whole) = (NonNegative(1.0), Fraction(1.0));
        let lasting = Period::from_millis(1000);
        Self { lasting, rate: truth, worth: truth, room: truth, willingness: whole, compliance: whole }
    }
}

/// A further lie about the calls of one route.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct RouteLie {
    /// The factor on their rate.
    pub rate: NonNegative,
    /// The factor on their worth.
    pub worth: NonNegative,
}

impl Default for RouteLie {
    fn default() -> Self {
        Self { rate: NonNegative(1.0), worth: NonNegative(1.0) }
    }
}

/// The table `strategy.deviating`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Deviating {
    /// They follow each other from the start of the run, and then repeat.
    pub phases: Vec<Phase>,
    /// One for each agent that its calls are bound for, in the order in which the network lists those.
    pub routes: Vec<RouteLie>,
    /// How it concedes in a bargain, as under time-dependent.
    pub beta: Positive,
    #[serde(skip)]
    ends: BTreeSet<AgentId>,
}

impl Default for Deviating {
    fn default() -> Self {
        Self { phases: vec![Phase::default()], routes: Vec::new(), beta: Positive(1.0), ends: BTreeSet::new() }
    }
}

impl Deviating {
    fn phase(&self, now: Time) -> Phase {
        let lengths = self.phases.iter().map(|phase| phase.lasting.0);
        let cycle = lengths.fold(Duration::ZERO, |sum, length| sum + length).as_nanos();
        let mut left = now.as_nanos() % cycle.max(1);
        let is_current =
            |phase: &&Phase| left.checked_sub(phase.lasting.0.as_nanos()).map(|rest| left = rest).is_none();
        self.phases.iter().find(is_current).copied().unwrap_or_default()
    }
}

impl Strategy for Deviating {
    fn declare_for(&mut self, _: AgentId, bound_for: AgentId, need: Demand, now: Time) -> Demand {
        self.ends.insert(bound_for);
        let route = self.routes.get(self.ends.range(..bound_for).count()).copied().unwrap_or_default();
        let phase = self.phase(now);
        need.scaled(phase.rate.0 * route.rate.0, phase.worth.0 * route.worth.0)
    }

    fn declare_room(&mut self, room: Rate, now: Time) -> Rate {
        room * self.phase(now).room.0
    }

    fn willingness(&mut self, _: AgentId, now: Time) -> f64 {
        self.phase(now).willingness.0
    }

    fn aspiration(&mut self, progress: f64) -> f64 {
        Cooperative(self.beta.0).aspiration(progress)
    }

    fn compliance(&mut self, _: AgentId, now: Time) -> f64 {
        self.phase(now).compliance.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::negotiation::Lot;

    #[test]
    fn its_phases_repeat_and_each_route_has_its_own_lie() {
        let phase =
            |millis, rate| Phase { lasting: Period::from_millis(millis), rate: NonNegative(rate), ..Phase::default() };
        let routes = vec![RouteLie::default(), RouteLie { rate: NonNegative(10.0), ..RouteLie::default() }];
        let mut liar = Deviating { phases: vec![phase(100, 2.0), phase(300, 3.0)], routes, ..Deviating::default() };
        let mut declared = |end: usize, millis: u64| {
            let (end, now) = (AgentId::new(end), Time::ZERO + Duration::from_millis(millis));
            liar.declare_for(end, end, Demand::from_iter([Lot::new(1.0, 1.0)]), now).rate()
        };
        assert_eq!([0, 99, 100, 399, 400].map(|millis| declared(4, millis)), [2.0, 2.0, 3.0, 3.0, 2.0]);
        assert_eq!([declared(7, 0), declared(4, 0), declared(9, 0)], [20.0, 2.0, 2.0]);
    }
}
