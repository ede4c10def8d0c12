//! [`Lab::audit`].

use super::options::checked_reps;
use super::{Estimate, StudyOptions, StudyReport};
use crate::error::Error;
use crate::lab::Lab;
use crate::scenario::Scenario;
use crate::study::audit::{AuditPlan, Findings};

/// Asks whether a player gains by lying, refusing or cheating under a scenario's protocol.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Audit {
    /// Its table `tournament` may name the players.
    pub scenario: Scenario,
    /// The seeds of the search. By default the scenario's `tournament.reps`, or 5.
    pub reps: Option<u64>,
}

impl Audit {
    /// The audit that the scenario describes.
    pub fn new(scenario: Scenario) -> Self {
        Self { scenario, reps: None }
    }
}

/// The deviation that gained the largest share in an audit's search, as it did on fresh seeds.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Exploitability {
    /// Who deviates.
    pub agent: String,
    /// Its strategy, with any setting that was changed.
    pub deviation: String,
    /// What it gains, in utility per second.
    pub gain: Estimate,
    /// The same as a share of the honest utility.
    pub share: Estimate,
    /// The whole interval is above zero.
    pub more_than_chance: bool,
}

fn exploitability(findings: &Findings) -> Option<Exploitability> {
    let best = findings.best_deviation.as_ref()?;
    Some(Exploitability {
        agent: best.agent.clone(),
        deviation: best.deviation.clone(),
        gain: Estimate::of(best.gain),
        share: Estimate::of(best.share),
        more_than_chance: findings.more_than_chance,
    })
}

impl Lab {
    /// Does what `callstorm audit` does. There are no figures if no deviation could be played.
    pub fn audit(&self, audit: &Audit, options: &StudyOptions) -> Result<StudyReport<Option<Exploitability>>, Error> {
        let jobs = options.checked_jobs()?;
        let plan = AuditPlan::new(self, audit.scenario.clone(), checked_reps(audit.reps)?)?;
        let output = options.claim_output("audit.json")?;
        options.listener().note(&format!("{} runs", plan.runs()));
        let findings = plan.perform(self, jobs, &options.counter(plan.runs() as u64))?;
        findings.skipped.iter().for_each(|reason| options.listener().warn(reason));
        findings.write(&output)?;
        Ok(StudyReport { figures: exploitability(&findings), text: findings.plain(), failure: None, output })
    }
}
