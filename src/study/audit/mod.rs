//! Audits a protocol. In a search, each player in turn tries every deviation, on the seeds on which it also plays honestly.
//! The best of many noisy gains is too high, so the deviation that wins the search is then measured again on fresh seeds.

mod findings;
mod gain;
mod report;

use std::num::NonZeroUsize;
use std::ops::Range;

pub(crate) use findings::Findings;
use itertools::iproduct;

use self::gain::{Deviation, Payoff};
use super::players::{Players, set_strategy, strategy_key};
use super::pool;
use crate::error::{Error, Result};
use crate::lab::Lab;
use crate::results::Summary;
use crate::scenario::{Scenario, keys};

const MOST_RUNS: usize = 1_000_000;
/// The winner is measured again on twice as many seeds as the search had, and on this many at least.
const LEAST_FRESH_SEEDS: usize = 10;
/// The place of honest play among the plays.
const HONEST: usize = 0;

/// A strategy, with one of its settings changed or none.
#[derive(Debug, Clone)]
struct Play {
    strategy: String,
    setting: Option<(String, f64)>,
}

impl Play {
    fn label(&self) -> String {
        match &self.setting {
            Some((setting, value)) => format!("{}, {setting} = {value}", self.strategy),
            None => self.strategy.clone(),
        }
    }
}

/// One player with one play, each by its place.
#[derive(Debug, Clone, Copy)]
struct Trial {
    player: usize,
    play: usize,
}

/// What the search has found.
#[derive(Default)]
struct Search {
    /// By player, and then by replication.
    honest: Vec<Vec<Payoff>>,
    /// The highest share first.
    deviations: Vec<Deviation>,
    /// The deviations that could not be played, each with the reason.
    skipped: Vec<String>,
}

pub(crate) struct AuditPlan {
    players: Players,
    /// The honest play first, and then the deviations.
    plays: Vec<Play>,
}

/// An audit that is being performed.
struct Auditor<'a> {
    audit: &'a AuditPlan,
    lab: &'a Lab,
    jobs: NonZeroUsize,
    progress: &'a dyn Fn(),
}

impl AuditPlan {
    pub fn new(lab: &Lab, scenario: Scenario, reps: Option<u32>) -> Result<Self> {
        let plays = lab.strategies.competitors().flat_map(|part| {
            let settings = std::iter::once(None).chain(part.variants.iter().cloned().map(Some));
            settings.map(|setting| Play { strategy: part.name.clone(), setting })
        });
        let audit = Self { players: Players::new(lab, scenario, reps)?, plays: plays.collect() };
        if audit.runs() > MOST_RUNS {
            return Err(Error::input(format_args!(
                "an audit may have {MOST_RUNS} runs at most; lower --reps, or list fewer in tournament.players"
            )));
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

    /// Each seed of the search has one for each player and play, and the scenario as it is. Each fresh seed has two.
    pub fn runs(&self) -> usize {
        let on_each_seed = self.players.names.len() * self.plays.len() + 1;
        on_each_seed.saturating_mul(self.players.reps).saturating_add(2 * self.fresh_reps().len())
    }

    fn run(&self, lab: &Lab, trial: Trial, rep: usize) -> Result<Payoff> {
        let player = &self.players.names[trial.player];
        let play = &self.plays[trial.play];
        let mut scenario = self.players.scenario.clone();
        set_strategy(&mut scenario, player, &play.strategy)?;
        if let Some((setting, value)) = &play.setting {
            let key = keys::child(&keys::child(&strategy_key(player), &play.strategy), setting);
            scenario.set(&key, &value.to_string())?;
        }
        Ok(Payoff::new(&self.players.run(lab, scenario, rep)?, player, &self.players.senders))
    }

    fn excuse(&self, trial: Trial, error: &Error) -> String {
        format!("{} cannot play {}: {error}", self.players.names[trial.player], self.plays[trial.play].label())
    }

    pub fn perform(&self, lab: &Lab, jobs: NonZeroUsize, progress: &dyn Fn()) -> Result<Findings> {
        let auditor = Auditor { audit: self, lab, jobs, progress };
        let as_given = auditor.run_as_given()?;
        let mut search = auditor.search()?;
        let winner = auditor.measure_winner(&mut search)?;
        Findings::new(self, &as_given, search, winner)
    }
}

impl Auditor<'_> {
    fn run_as_given(&self) -> Result<Vec<Summary>> {
        let players = &self.audit.players;
        let reps = Vec::from_iter(self.audit.search_reps());
        let lab = self.lab;
        let run = |rep: &usize| players.run(lab, players.scenario.clone(), *rep);
        pool::map(lab, &reps, self.jobs, run, self.progress)?.into_iter().collect()
    }

    /// For each trial its payoffs by replication, or the error of the first run that failed.
    fn measure(&self, trials: &[Trial], reps: Range<usize>) -> Result<Vec<Result<Vec<Payoff>>>> {
        let Self { audit, lab, jobs, progress } = *self;
        let runs: Vec<(Trial, usize)> = iproduct!(trials.iter().copied(), reps.clone()).collect();
        let payoffs = pool::map(lab, &runs, jobs, |(trial, rep)| audit.run(lab, *trial, *rep), progress)?;
        Ok(payoffs.chunks(reps.len()).map(|of_trial| of_trial.iter().cloned().collect()).collect())
    }

    fn search(&self) -> Result<Search> {
        let audit = self.audit;
        let trials = iproduct!(0..audit.players.names.len(), 0..audit.plays.len());
        let trials: Vec<Trial> = trials.map(|(player, play)| Trial { player, play }).collect();
        let mut search = Search::default();
        for (trial, payoffs) in trials.iter().copied().zip(self.measure(&trials, audit.search_reps())?) {
            match payoffs {
                _ if trial.play == HONEST => search.honest.push(payoffs?),
                Ok(deviant) => {
                    let honest = &search.honest[trial.player];
                    search.deviations.push(Deviation::new(audit, trial, honest, &deviant));
                }
                Err(error) => search.skipped.push(audit.excuse(trial, &error)),
            }
        }
        search.deviations.sort_by(|a, b| b.mean_share().total_cmp(&a.mean_share()));
        Ok(search)
    }

    /// The search's best deviation on fresh seeds. One that cannot be played there is skipped, and the next takes its place.
    fn measure_winner(&self, search: &mut Search) -> Result<Option<Deviation>> {
        while let Some(trial) = search.deviations.first().map(|best| best.trial) {
            let payoffs = self.measure(&[Trial { play: HONEST, ..trial }, trial], self.audit.fresh_reps())?;
            let honest = payoffs[0].clone()?;
            match &payoffs[1] {
                Ok(deviant) => return Ok(Some(Deviation::new(self.audit, trial, &honest, deviant))),
                Err(error) => search.skipped.push(self.audit.excuse(trial, error)),
            }
            search.deviations.remove(0);
        }
        Ok(None)
    }
}
