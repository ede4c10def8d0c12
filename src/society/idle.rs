//! Finds the changes to a scenario that no agent will ever read.
//!
//! A file may hold tables for parts that it does not use, so that one key swaps the part. A key that is typed with
//! `--set` or `--vary` is meant to matter.

use super::Society;
use crate::Scenario;
use crate::scenario::keys;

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
        let runs = |kind: &str| {
            self.settings.gain.as_ref().is_some_and(|gain| gain.control == kind)
                || agents().any(|agent| self.crew.post(agent).is_some_and(|post| post.kind == kind))
        };
        let negotiates = runs("oc") || runs("rlc");
        match keys::split(key)?[..] {
            // The score of `oc` is reckoned by the settings of `rlc`.
            ["control", "rlc", ..] if negotiates => None,
            ["control", kind, ..] if kind != "kind" && !runs(kind) => Some(format!("no agent runs {kind}")),
            ["negotiation" | "strategy", ..] | ["agent", _, "strategy", ..] if !negotiates => {
                Some("only oc and rlc negotiate, and no agent runs either".to_owned())
            }
            ["negotiation", protocol, _, ..] if protocol != self.settings.negotiation.protocol => {
                Some(format!("negotiation.protocol is not {protocol}"))
            }
            ["strategy", name, _, ..] if !agents().any(|agent| self.crew.strategy(agent) == Some(name)) => {
                Some(format!("no agent plays {name}"))
            }
            _ => None,
        }
    }
}
