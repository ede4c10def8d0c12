//! What a deviation gains, and what that gain is set against.

use serde::Serialize;

use super::{AuditPlan, Trial};
use crate::results::Summary;
use crate::study::players::utility;
use crate::study::statistics::Sample;

/// A gain is set against at least this share of the worth that a sender carries. Where honest senders pay that whole worth,
/// their utility is about zero, and a share of that would be noise.
const LEAST_SHARE_OF_WORTH: f64 = 0.05;
const LEAST_BASE: f64 = 1e-9;

/// What the audit keeps of one run.
#[derive(Debug, Clone, Copy)]
pub(super) struct Payoff {
    /// That of the player who is being tried.
    pub utility: f64,
    /// The mean over all senders of their utility, and of the same before any payment.
    senders_utility: f64,
    senders_worth: f64,
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    values.collect::<Sample>().mean().unwrap_or(0.0)
}

impl Payoff {
    pub fn new(summary: &Summary, player: &str, senders: &[String]) -> Self {
        let senders = || summary.agents.iter().filter(|agent| senders.contains(&agent.name));
        let senders_utility = mean(senders().map(|sender| sender.utility.unwrap_or(0.0)));
        let senders_payments = mean(senders().map(|sender| sender.payments.unwrap_or(0.0)));
        Self { utility: utility(summary, player), senders_utility, senders_worth: senders_utility - senders_payments }
    }
}

/// The player's honest utility. For one who wins next to nothing, the mean sender's stands in for it.
fn base(honest: &[Payoff]) -> f64 {
    let own = mean(honest.iter().map(|payoff| payoff.utility));
    let senders = mean(honest.iter().map(|payoff| payoff.senders_utility));
    let worth = mean(honest.iter().map(|payoff| payoff.senders_worth));
    own.abs().max(senders.abs()).max(LEAST_SHARE_OF_WORTH * worth).max(LEAST_BASE)
}

/// One deviation by one player.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Deviation {
    #[serde(skip)]
    pub(super) trial: Trial,
    pub agent: String,
    pub deviation: String,
    /// Its utility per second, less that of honest play on the same seed.
    pub gain: Sample,
    /// The same as a share of `base`.
    pub share: Sample,
    /// The honest utility that the gain is set against.
    pub base: f64,
    /// The player's own, which may be far less.
    pub honest_utility: f64,
}

impl Deviation {
    /// The payoffs are on the same seeds.
    pub(super) fn new(audit: &AuditPlan, trial: Trial, honest: &[Payoff], deviant: &[Payoff]) -> Self {
        let gain: Sample =
            deviant.iter().zip(honest).map(|(deviant, honest)| deviant.utility - honest.utility).collect();
        let base = base(honest);
        Self {
            trial,
            agent: audit.players.names[trial.player].clone(),
            deviation: audit.plays[trial.play].label(),
            gain,
            share: gain.scaled(1.0 / base),
            base,
            honest_utility: mean(honest.iter().map(|payoff| payoff.utility)),
        }
    }

    pub fn mean_share(&self) -> f64 {
        self.share.mean().unwrap_or(0.0)
    }
}
