//! What an audit has found.

use serde::Serialize;

use super::AuditPlan;
use super::attempt::{Kind, Play};
use super::gain::Deviation;
use super::search::{Outcome, Winner};
use super::societies::Verdict;
use crate::error::Result;
use crate::lab::{Lab, REFUSING};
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
    /// The shares that the best deviations of the other kinds gain, if any was tried.
    server_gain: Option<f64>,
    coalition_gain: Option<f64>,
    false_name_gain: Option<f64>,
    /// The best deviation of each kind.
    pub(super) kinds: Vec<Winner>,
    /// The runs in which deviations were looked for and measured.
    pub(super) runs: usize,
    /// How many societies were drawn, and what was found in them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) societies: Option<usize>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) properties: Vec<Verdict>,
    /// The deviation of one player that gained the highest share in the search, as it did on the fresh seeds.
    pub best_deviation: Option<Deviation>,
    pub(super) players: Vec<Player>,
    /// In the scenario as it is given, every agent that pays or is paid.
    pub(super) payments: Vec<Payments>,
    /// In the scenario as it is given, the welfare over the best possible.
    pub(super) efficiency: Sample,
    /// On the seeds of the search, the highest share first.
    pub(super) deviations: Vec<Deviation>,
    /// What the audit could not test, in words.
    pub(super) cautions: Vec<String>,
    /// The deviations that could not be played, each with the reason.
    pub skipped: Vec<String>,
    #[serde(skip)]
    pub(super) scenario_name: String,
    #[serde(skip)]
    pub(super) scenario_toml: String,
}

fn player(name: &str, deviations: &[Deviation]) -> Player {
    let own = || deviations.iter().filter(|tried| tried.agent == name);
    let refuses = |play: &Play| matches!(play, Play::Listed { strategy, .. } if strategy == REFUSING);
    Player {
        name: name.to_owned(),
        honest_utility: own().next().map(|best| best.honest).unwrap_or_default(),
        gain_from_taking_part: own().find(|tried| refuses(&tried.attempt.plays[0])).map(|it| it.gain.scaled(-1.0)),
        best_deviation: own().next().cloned(),
    }
}

fn cautions(audit: &AuditPlan, lab: &Lab, as_given: &[Summary], search: &Outcome) -> Vec<String> {
    let changes_nothing = |strategy: &str| {
        let mut tried = search.deviations.iter().filter(|tried| tried.deviation.starts_with(strategy)).peekable();
        tried.peek().is_some() && tried.all(|tried| tried.gain.mean() == Some(0.0))
    };
    let is_light = as_given.iter().all(|run| run.sessions.rejected == 0);
    let cautions = [
        (is_light, "No call is rejected in this scenario, so there is little to gain in it. Raise its load."),
        (
            !is_light && changes_nothing("overstating"),
            "What a player declares changed nothing. Lies in the answers to a protocol's own questions are tried only by your own strategies.",
        ),
        (
            !is_light && changes_nothing(REFUSING),
            "Refusing changed nothing, so whether taking part pays was not tested.",
        ),
        (
            search.skipped.iter().any(|reason| reason.contains(" cannot play ")),
            "Some deviations ended the run in an error. If the protocol is at fault, one cheat can bring it down.",
        ),
        (
            audit.societies == 0 && !lab.properties.is_empty(),
            "Your own properties are checked only in drawn societies.",
        ),
    ];
    cautions.into_iter().filter(|(applies, _)| *applies).map(|(_, caution)| caution.to_owned()).collect()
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
        lab: &Lab,
        as_given: &[Summary],
        search: Outcome,
        properties: Option<Vec<Verdict>>,
    ) -> Result<Self> {
        let society = &audit.players.society;
        let best = |kind: Kind| search.winners.iter().find(|winner| winner.kind == kind).map(|it| &it.deviation);
        let (winner, gain) = (best(Kind::Player).cloned(), |kind| best(kind).map(Deviation::mean_share));
        let share = winner.as_ref().map(|winner| winner.share).unwrap_or_default();
        Ok(Self {
            format: FORMAT,
            cautions: cautions(audit, lab, as_given, &search),
            protocol: society.parts.protocol.name.clone(),
            seed: society.plan.seed,
            reps: audit.search_reps().len(),
            fresh_reps: audit.fresh_reps().len(),
            exploitability: share.mean().unwrap_or(0.0),
            exploitability_ci95: share.interval(),
            more_than_chance: share.is_above_chance(1),
            server_gain: gain(Kind::Server),
            coalition_gain: gain(Kind::Coalition),
            false_name_gain: gain(Kind::FalseName),
            kinds: search.winners,
            runs: search.runs,
            societies: properties.as_ref().map(|_| audit.societies),
            properties: properties.unwrap_or_default(),
            best_deviation: winner,
            players: audit.players.names.iter().map(|name| player(name, &search.deviations)).collect(),
            payments: payments(as_given),
            efficiency: as_given.iter().filter_map(|run| run.welfare?.efficiency).collect(),
            deviations: search.deviations,
            skipped: search.skipped,
            scenario_name: society.name.clone(),
            scenario_toml: society.resolved_toml()?,
        })
    }
}
