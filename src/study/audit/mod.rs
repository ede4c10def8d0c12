//! Audits a protocol: each player in turn tries every deviation, on the seeds on which it also plays honestly.

mod findings;

use std::num::NonZeroUsize;

pub(crate) use findings::Findings;

use super::players::{Players, set_strategy, strategy_key};
use super::pool;
use crate::error::{Error, Result};
use crate::lab::Lab;
use crate::results::Summary;
use crate::scenario::{Scenario, keys};

const MOST_RUNS: usize = 1_000_000;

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

/// What the audit keeps of one player in one run.
#[derive(Debug, Clone, Copy)]
struct Payoff {
    utility: f64,
    payments: f64,
}

pub(crate) struct Audit {
    players: Players,
    /// The honest play first, and then the deviations.
    plays: Vec<Play>,
}

impl Audit {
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

    /// One for each player, play and replication, and the scenario as it is on each replication.
    pub fn runs(&self) -> usize {
        (self.players.names.len() * self.plays.len() + 1).saturating_mul(self.players.reps)
    }

    fn try_one(&self, lab: &Lab, place: usize) -> Result<Payoff> {
        let (pair, rep) = (place / self.players.reps, place % self.players.reps);
        let (player, play) = (&self.players.names[pair / self.plays.len()], &self.plays[pair % self.plays.len()]);
        let mut scenario = self.players.scenario.clone();
        set_strategy(&mut scenario, player, &play.strategy)?;
        if let Some((setting, value)) = &play.setting {
            let key = keys::child(&keys::child(&strategy_key(player), &play.strategy), setting);
            scenario.set(&key, &value.to_string())?;
        }
        let summary = self.players.run(lab, scenario, rep)?;
        let own = summary.agents.iter().find(|agent| agent.name == *player);
        let figure =
            |figure: fn(&crate::results::summary::AgentSummary) -> Option<f64>| own.and_then(figure).unwrap_or(0.0);
        Ok(Payoff { utility: figure(|own| own.utility), payments: figure(|own| own.payments) })
    }

    pub fn perform(self, lab: &Lab, jobs: NonZeroUsize, mut progress: impl FnMut()) -> Result<Findings> {
        let mut as_given: Vec<(usize, Summary)> = Vec::new();
        let run = |rep: &usize| self.players.run(lab, self.players.scenario.clone(), *rep);
        pool::spread(lab, 0..self.players.reps, jobs, run, |rep, summary| {
            as_given.push((rep, summary?));
            progress();
            Ok(())
        })?;
        as_given.sort_by_key(|(rep, _)| *rep);

        let mut payoffs = vec![Err(Error::failure("it was not run")); self.runs() - self.players.reps];
        pool::spread(
            lab,
            0..payoffs.len(),
            jobs,
            |place| self.try_one(lab, *place),
            |place, payoff| {
                payoffs[place] = payoff;
                progress();
                Ok(())
            },
        )?;
        Findings::new(&self, &as_given.into_iter().map(|(_, summary)| summary).collect::<Vec<_>>(), &payoffs)
    }
}
