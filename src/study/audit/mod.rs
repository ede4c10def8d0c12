//! Audits a protocol. A search looks for the best deviation of each kind, on the seeds on which the deviators also play
//! honestly. The best of many noisy gains is too high, so each winner is then measured again on fresh seeds. An audit may
//! also check properties in drawn societies.

mod attempt;
mod false_names;
mod findings;
mod gain;
mod report;
mod search;
mod societies;
mod variation;

use std::ops::Range;

pub(crate) use findings::Findings;

use self::attempt::{Kind, Play};
use self::search::Search;
use super::batches::Batches;
use super::players::{Players, Roles};
use super::trial::{Depth, Trial};
use crate::error::{Error, Result};
use crate::lab::Lab;
use crate::scenario::Scenario;
use crate::society::Society;

const MOST_RUNS: usize = 1_000_000;
const BUDGET_PER_SEED: usize = 120;
/// A winner is measured again on twice as many seeds as the search had, and on this many at least.
const LEAST_FRESH_SEEDS: usize = 10;

pub(crate) struct AuditPlan {
    players: Players,
    /// The registered strategies but the honest one, each also with the settings that it lists for audits.
    listed: Vec<Play>,
    honest: Play,
    budget: usize,
    societies: usize,
}

/// A scenario as a text that runs from any folder.
fn written(lab: &Lab, scenario: &Scenario) -> Result<String> {
    let society = Society::new(lab, scenario)?;
    if society.input_files().next().is_some() { society.resolved_toml() } else { scenario.editable_text() }
}

/// What an audit draws has two significant digits, so that a label or a scenario tells all of it.
fn two_digits(value: f64) -> f64 {
    format!("{value:.1e}").parse().unwrap_or(value)
}

impl AuditPlan {
    pub fn new(
        lab: &Lab,
        scenario: Scenario,
        reps: Option<u32>,
        budget: Option<u64>,
        societies: usize,
    ) -> Result<Self> {
        let plays = lab.strategies.competitors().flat_map(|part| {
            let settings = std::iter::once(None).chain(part.variants.iter().cloned().map(Some));
            settings.map(|setting| Play::Listed { strategy: part.name.clone(), setting })
        });
        let mut listed: Vec<Play> = plays.collect();
        let (honest, players) = (listed.remove(0), Players::new(lab, scenario, reps, Roles::Any)?);
        let budget = budget.map_or(BUDGET_PER_SEED.saturating_mul(players.reps), |budget| budget as usize);
        let audit = Self { players, listed, honest, budget, societies };
        if audit.runs() > MOST_RUNS {
            return Err(Error::input(format_args!(
                "an audit may have {MOST_RUNS} runs at most; lower --reps or --budget, or list fewer in tournament.players"
            )));
        }
        if societies > 0 {
            societies::check_setting(lab, &audit.players)?;
        }
        Ok(audit)
    }

    fn search_reps(&self) -> Range<usize> {
        0..self.players.reps
    }

    fn fresh_reps(&self) -> Range<usize> {
        let first = self.players.reps;
        first..first + (2 * first).max(LEAST_FRESH_SEEDS)
    }

    /// The runs of the search. Each seed has one for each player and registered strategy, and the scenario as it is.
    /// Each fresh seed has about four for each kind of deviation.
    fn runs(&self) -> usize {
        let on_each_seed = self.players.names.len() * (self.listed.len() + 1) + 1;
        let fresh = 4 * Kind::ALL.len() * self.fresh_reps().len();
        on_each_seed.saturating_mul(self.players.reps).saturating_add(fresh).saturating_add(self.budget)
    }

    pub(super) fn perform(&self, lab: &Lab, batches: &Batches) -> Result<Findings> {
        batches.note(&format!("searching for deviations, in about {} runs", self.runs()));
        batches.expect(self.runs());
        let as_given = |rep| Ok(Trial::new(self.players.seeded(self.players.scenario.clone(), rep)?, Depth::Summary));
        let as_given = batches.begin(&self.search_reps().map(as_given).collect::<Result<Vec<_>>>()?)?;
        let outcome = Search::new(self, lab, &as_given[0], batches).perform()?;
        let verdicts = (self.societies > 0).then(|| societies::check(lab, &self.players, self.societies, batches));
        Findings::new(self, lab, &as_given, outcome, verdicts.transpose()?)
    }
}
