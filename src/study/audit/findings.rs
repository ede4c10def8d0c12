//! What an audit has found.

use serde::Serialize;

use super::gain::Deviation;
use super::{AuditPlan, Search};
use crate::error::Result;
use crate::lab::REFUSING;
use crate::results::Summary;
use crate::study::statistics::Sample;

const FORMAT: u32 = 1;

/// One player, on the seeds of the search.
#[derive(Debug, Serialize)]
pub(super) struct Player {
    pub name: String,
    pub honest_utility: Sample,
    /// Its utility when honest, less that when it refuses to take part.
    pub gain_from_taking_part: Option<Sample>,
    pub best_deviation: Option<Deviation>,
}

#[derive(Debug, Serialize)]
pub(super) struct Payments {
    pub name: String,
    pub received: Sample,
}

/// The content of `audit.json`.
#[derive(Debug, Serialize)]
pub(crate) struct Findings {
    format: u32,
    pub(super) protocol: String,
    seed: u64,
    /// The seeds of the search, and those on which its winner was measured again.
    pub(super) reps: usize,
    pub(super) fresh_reps: usize,
    /// The share that `best_deviation` gains, and half the width of its interval.
    exploitability: f64,
    exploitability_ci95: Option<f64>,
    pub more_than_chance: bool,
    /// The deviation that gained the highest share in the search, as it did on the fresh seeds.
    pub best_deviation: Option<Deviation>,
    pub(super) players: Vec<Player>,
    /// In the scenario as it is given, every agent that pays or is paid.
    pub(super) payments: Vec<Payments>,
    /// In the scenario as it is given, the welfare over the best possible.
    pub(super) efficiency: Sample,
    /// On the seeds of the search, the highest share first.
    pub(super) deviations: Vec<Deviation>,
    /// The deviations that could not be played, each with the reason.
    pub skipped: Vec<String>,
    #[serde(skip)]
    pub(super) scenario_name: String,
    #[serde(skip)]
    pub(super) scenario_toml: String,
}

fn player(audit: &AuditPlan, search: &Search, place: usize) -> Player {
    let own = || search.deviations.iter().filter(|tried| tried.trial.player == place);
    let refusing = own().find(|tried| audit.plays[tried.trial.play].strategy == REFUSING);
    Player {
        name: audit.players.names[place].clone(),
        honest_utility: search.honest[place].iter().map(|payoff| payoff.utility).collect(),
        gain_from_taking_part: refusing.map(|refusing| refusing.gain.scaled(-1.0)),
        best_deviation: own().next().cloned(),
    }
}

fn payments(runs: &[Summary]) -> Vec<Payments> {
    let of_agent = |place: usize| runs.iter().map(move |run| run.agents[place].payments);
    let paying = (0..runs[0].agents.len()).filter(|place| of_agent(*place).any(|paid| paid.is_some()));
    let payments = |place: usize| Payments {
        name: runs[0].agents[place].name.clone(),
        received: of_agent(place).map(|paid| paid.unwrap_or(0.0)).collect(),
    };
    paying.map(payments).collect()
}

impl Findings {
    /// `as_given` has the scenario's own run on each seed of the search.
    pub(super) fn new(
        audit: &AuditPlan,
        as_given: &[Summary],
        search: Search,
        winner: Option<Deviation>,
    ) -> Result<Self> {
        let society = &audit.players.society;
        let share = winner.as_ref().map(|winner| winner.share).unwrap_or_default();
        Ok(Self {
            format: FORMAT,
            protocol: society.parts.protocol.name.clone(),
            seed: society.plan.seed,
            reps: audit.search_reps().len(),
            fresh_reps: audit.fresh_reps().len(),
            exploitability: share.mean().unwrap_or(0.0),
            exploitability_ci95: share.interval(),
            more_than_chance: share.is_above_chance(1),
            best_deviation: winner,
            players: (0..audit.players.names.len()).map(|place| player(audit, &search, place)).collect(),
            payments: payments(as_given),
            efficiency: as_given.iter().filter_map(|run| run.welfare?.efficiency).collect(),
            deviations: search.deviations,
            skipped: search.skipped,
            scenario_name: society.name.clone(),
            scenario_toml: society.resolved_toml()?,
        })
    }
}
