//! What a deviation gains, and what that gain is set against.

use std::collections::BTreeMap;

use itertools::Itertools;
use serde::Serialize;

use super::AuditPlan;
use super::attempt::Attempt;
use crate::error::Result;
use crate::results::Summary;
use crate::study::batches::Batches;
use crate::study::statistics::Sample;
use crate::study::trial::{Depth, Evidence, Trial};

/// A gain is set against at least this share of the worth that a sender carries. Where honest senders pay that whole worth,
/// their utility is about zero, and a share of that would be noise.
const LEAST_SHARE_OF_WORTH: f64 = 0.05;
const LEAST_BASE: f64 = 1e-9;

/// What the audit keeps of one run.
#[derive(Debug, Clone, Copy)]
struct Payoff {
    /// That of the deviators together.
    utility: f64,
    /// The mean over all senders of their utility, and of the same before any payment.
    senders_utility: f64,
    senders_worth: f64,
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    values.collect::<Sample>().mean().unwrap_or(0.0)
}

/// The utility and the payments of each agent that has any.
type Accounts = BTreeMap<String, (f64, f64)>;

fn accounts(summary: Summary) -> Accounts {
    let agents = summary.agents.into_iter();
    agents.filter_map(|agent| Some((agent.name, (agent.utility?, agent.payments.unwrap_or(0.0))))).collect()
}

impl Payoff {
    fn new(accounts: &Accounts, deviators: &[String], senders: &[String]) -> Self {
        let account = |agent: &String| accounts.get(agent).copied().unwrap_or_default();
        Self {
            utility: deviators.iter().map(|agent| account(agent).0).sum(),
            senders_utility: mean(senders.iter().map(|sender| account(sender).0)),
            senders_worth: mean(senders.iter().map(account).map(|(utility, payments)| utility - payments)),
        }
    }
}

/// The deviators' honest utility. For senders who win next to nothing, the mean sender's stands in for it.
fn base(honest: &[Payoff], are_senders: bool) -> f64 {
    let own = mean(honest.iter().map(|payoff| payoff.utility));
    let senders = if are_senders { mean(honest.iter().map(|payoff| payoff.senders_utility)) } else { 0.0 };
    let worth = mean(honest.iter().map(|payoff| payoff.senders_worth));
    own.abs().max(senders.abs()).max(LEAST_SHARE_OF_WORTH * worth).max(LEAST_BASE)
}

/// One deviation, as it did on some seeds.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Deviation {
    #[serde(skip)]
    pub(super) attempt: Attempt,
    pub agent: String,
    pub deviation: String,
    /// The deviators' utility per second, less that of honest play on the same seed.
    pub gain: Sample,
    /// The same as a share of `base`.
    pub share: Sample,
    /// The honest utility that the gain is set against.
    pub base: f64,
    /// Their own, which may be far less.
    pub honest_utility: f64,
    #[serde(skip)]
    pub(super) honest: Sample,
}

impl Deviation {
    pub fn mean_share(&self) -> f64 {
        self.share.mean().unwrap_or(0.0)
    }
}

/// Does the runs of attempts and of honest play, each once, and keeps their payoffs.
pub(super) struct Payoffs<'a> {
    audit: &'a AuditPlan,
    batches: &'a Batches<'a>,
    /// By who deviates and how, and then by replication.
    known: BTreeMap<[String; 2], BTreeMap<usize, Result<Payoff>>>,
    /// The runs so far.
    pub runs: usize,
}

/// Two attempts with one key are the same runs.
pub(super) fn key(attempt: &Attempt) -> [String; 2] {
    [attempt.who(), attempt.label()]
}

impl<'a> Payoffs<'a> {
    pub fn new(audit: &'a AuditPlan, batches: &'a Batches<'a>) -> Self {
        Self { audit, batches, known: BTreeMap::new(), runs: 0 }
    }

    /// Whether the attempt has been run on any seed.
    pub fn has(&self, attempt: &Attempt) -> bool {
        self.known.contains_key(&key(attempt))
    }

    /// Runs each attempt on each of its replications, beside honest play, unless that has been done.
    pub fn measure<'b>(&mut self, wanted: impl IntoIterator<Item = (&'b Attempt, usize)>) -> Result<()> {
        let players = &self.audit.players;
        let paired = |(attempt, rep): (&Attempt, usize)| {
            [(attempt.with_all_playing(&self.audit.honest), rep), (attempt.clone(), rep)]
        };
        let is_new =
            |(attempt, rep): &(Attempt, usize)| !self.known.get(&key(attempt)).is_some_and(|it| it.contains_key(rep));
        let new = wanted.into_iter().flat_map(paired).filter(is_new).unique_by(|(attempt, rep)| (key(attempt), *rep));
        let (mut trials, mut places) = (Vec::new(), Vec::new());
        for (attempt, rep) in new {
            let (scenario, deviators) = attempt.stage(players)?;
            trials.push(Trial::new(players.seeded(scenario, rep)?, Depth::Summary));
            places.push((key(&attempt), rep, deviators));
        }
        self.runs += trials.len();
        let outcomes = self.batches.run(trials, |run: Evidence| accounts(run.summary))?;
        for ((key, rep, deviators), accounts) in places.into_iter().zip(outcomes) {
            let payoff = accounts.map(|accounts| Payoff::new(&accounts, &deviators, &players.senders));
            self.known.entry(key).or_default().insert(rep, payoff);
        }
        Ok(())
    }

    /// How an attempt has done on those of `reps` on which it was measured. The outer error is a failure of honest play,
    /// and the inner one a failure of the attempt's own run.
    pub fn deviation(&self, attempt: &Attempt, reps: std::ops::Range<usize>) -> Result<Result<Deviation>> {
        let (own, honest) =
            (&self.known[&key(attempt)], &self.known[&key(&attempt.with_all_playing(&self.audit.honest))]);
        let honest: Vec<Payoff> = own.range(reps.clone()).map(|(rep, _)| honest[rep].clone()).try_collect()?;
        let deviant: Result<Vec<Payoff>> = own.range(reps).map(|(_, payoff)| payoff.clone()).collect();
        Ok(deviant.map(|deviant| {
            let gain: Sample =
                deviant.iter().zip(&honest).map(|(deviant, honest)| deviant.utility - honest.utility).collect();
            let base = base(&honest, self.audit.players.senders.contains(&attempt.members[0]));
            let honest: Sample = honest.iter().map(|payoff| payoff.utility).collect();
            Deviation {
                attempt: attempt.clone(),
                agent: attempt.who(),
                deviation: attempt.label(),
                gain,
                share: gain.scaled(1.0 / base),
                base,
                honest_utility: honest.mean().unwrap_or(0.0),
                honest,
            }
        }))
    }
}
