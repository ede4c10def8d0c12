//! Finds the changes to a scenario that no agent will ever read.
//!
//! A file may hold tables for parts that it does not use, so that one key swaps the part. A key that is typed with
//! `--set` or `--vary` is meant to matter.

use super::Society;
use crate::scenario::{Scenario, keys};

impl Society {
    /// A warning for each changed key that has no effect. These stand apart from `warnings`, since at a study's other
    /// points a key may have one.
    pub fn idle_changes(&self, scenario: &Scenario) -> Vec<String> {
        scenario
            .changed_keys()
            .filter_map(|key| Some(format!("{key} has no effect: {}", self.why_idle(key)?)))
            .collect()
    }

    fn why_idle(&self, key: &str) -> Option<String> {
        let agents = || self.plan.network.agents();
        let controllers = || [self].into_iter().chain(self.baseline.as_deref()).flat_map(|run| run.parts.controllers());
        let runs = |kind: &str| controllers().any(|(_, spec)| spec.name == kind);
        let negotiates = controllers().any(|(_, spec)| spec.needs.negotiation);
        let scores = |kind: &str| self.parts.scorer.as_ref().is_some_and(|(scorer, _)| scorer == kind);
        let is_played = |name: &str| {
            let is_listed = self.population.iter().flat_map(|all| &all.strategies).any(|spec| spec.name == name);
            is_listed || agents().any(|agent| self.parts.played(agent) == Some(name))
        };
        let unused = |kind: &str, setting: &str| {
            let reasons = controllers().filter(|(_, spec)| spec.name == kind).map(|(_, spec)| spec.needs.idle);
            let reasons = reasons.map(|idle| idle.filter(|(settings, _)| settings.contains(&setting)));
            Some(reasons.collect::<Option<Vec<_>>>()?.first()?.1.to_owned())
        };
        match keys::split(key)?[..] {
            ["control", kind, setting] if runs(kind) => unused(kind, setting),
            // A negotiator that does not learn is scored by the settings of one that does.
            ["control", kind, ..] if negotiates && scores(kind) => None,
            ["control", kind, ..] if kind != "kind" && !runs(kind) => Some(format!("no agent runs {kind}")),
            ["negotiation", ..] if !negotiates => Some("no agent runs a controller that negotiates".to_owned()),
            ["strategy", ..] | ["agent", _, "strategy", ..] if !controllers().any(|(_, spec)| spec.needs.plays()) => {
                Some("no agent runs a controller that negotiates".to_owned())
            }
            ["negotiation", protocol, _, ..] if protocol != self.settings.negotiation.protocol => {
                Some(format!("negotiation.protocol is not {protocol}"))
            }
            ["strategy", name, _, ..] if !is_played(name) => Some(format!("no agent plays {name}")),
            _ => None,
        }
    }
}
