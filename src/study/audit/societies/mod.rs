//! Checks properties in drawn societies, and shrinks a society in which one fails.
//!
//! Each society runs once. One run settles a property that must always hold. For one that must hold on average, the run
//! only gives a suspicion, and the worst few are tried on fresh seeds.

mod draft;
mod properties;

use std::collections::BTreeMap;
use std::ops::Range;

use callstorm_protocols::random::Random;
use itertools::{Itertools, chain};
use serde::Serialize;
use serde_json::json;

use self::draft::Draft;
use self::properties::{Case, Check, RUNS_END, Subject};
use super::report::percent;
use super::written;
use crate::error::{Error, Result};
use crate::lab::{Lab, REFUSING};
use crate::scenario::Scenario;
use crate::society::Society;
use crate::study::batches::Batches;
use crate::study::players::{Players, set_strategy, utility};
use crate::study::replication_seed;
use crate::study::statistics::Sample;
use crate::study::trial::{Depth, Evidence, IDLE, Line, REVIVAL, SILENCE, Trial};

/// The suspicions of each property that are tried on fresh seeds.
const SUSPECTS: usize = 4;
/// The replications that confirm a suspicion, that guide the shrinking, and that measure the society which is handed back.
/// The second range of each is run only where the first leaves doubt.
type Looks = [Range<u64>; 2];
const CONFIRMING: Looks = [100..110, 110..140];
const SHRINKING: Looks = [200..204, 204..216];
const MEASURING: Looks = [300..316, 316..348];
/// The societies that run in one batch. Their evidence is in memory together.
const AT_ONCE: usize = 500;
/// The variance of larger figures could overflow.
const LARGEST_FIGURE: f64 = 1e100;
/// A sequence chart shows this many messages at most.
const LONGEST_CHART: usize = 40;

/// What was found of one property.
#[derive(Debug, Serialize)]
pub(super) struct Verdict {
    pub name: String,
    pub statement: String,
    pub holds: bool,
    #[serde(flatten)]
    pub failure: Option<Failure>,
}

/// The smallest society that was found in which a property fails.
#[derive(Debug, Serialize)]
pub(super) struct Failure {
    pub finding: String,
    /// The mean figure on fresh seeds, for a property that is judged on average.
    figure: Option<Sample>,
    pub society: String,
    senders: usize,
    servers: usize,
    faults: usize,
    pub scenario: String,
    #[serde(skip)]
    pub conversation: Vec<Line>,
}

/// A society with the seed of its first run.
#[derive(Debug, Clone)]
struct Drawn {
    draft: Draft,
    seed: u64,
}

/// One figure that is above a property's tolerance.
#[derive(Debug, Clone)]
struct Suspicion {
    society: Drawn,
    subject: Subject,
    figure: f64,
}

/// One run of a society, with the utility of each sender that was also run staying out.
type Runs = Result<(Evidence, BTreeMap<String, f64>)>;

fn drawn(players: &Players, number: usize) -> Drawn {
    let mut random = Random::new(players.society.plan.seed, "audit", &format!("society {number}"));
    Drawn { draft: Draft::drawn(&mut random), seed: random.bits() >> 40 }
}

/// Refuses a scenario whose protocol cannot be taken into another society.
pub(super) fn check_setting(lab: &Lab, players: &Players) -> Result<()> {
    let refuse = |cause: &dyn std::fmt::Display| Error::input(format_args!("--societies: in a drawn society, {cause}"));
    let society = Society::new(lab, &drawn(players, 0).draft.scenario(players, 1)?).map_err(|error| refuse(&error))?;
    let nobody = "nobody would negotiate; give the controller in control.kind, and not to single agents";
    society.parts.senders().first().map(drop).ok_or_else(|| refuse(&nobody))
}

fn figures(check: &Check, draft: &Draft, runs: &Runs) -> Vec<(Subject, f64)> {
    match runs {
        Ok((run, outside)) => (check.figures)(&Case { draft, run, outside }),
        Err(error) if check.name == RUNS_END => {
            vec![(Subject { complaint: format!("the run fails: {error}"), ..Subject::default() }, 1.0)]
        }
        Err(_) => Vec::new(),
    }
}

struct Checker<'a> {
    lab: &'a Lab,
    players: &'a Players,
    batches: &'a Batches<'a>,
}

impl Checker<'_> {
    fn scenario(&self, society: &Drawn, rep: u64) -> Result<Scenario> {
        society.draft.scenario(self.players, replication_seed(society.seed, rep))
    }

    /// Runs societies, each on one replication and with these senders staying out in turn.
    fn run(&self, wanted: &[(&Drawn, u64, Vec<String>)]) -> Result<Vec<Runs>> {
        let mut trials = Vec::new();
        for (society, rep, leavers) in wanted {
            let scenario = self.scenario(society, *rep)?;
            trials.push(Trial::new(scenario.clone(), Depth::Inspection));
            for leaver in leavers {
                let mut scenario = scenario.clone();
                set_strategy(&mut scenario, leaver, REFUSING)?;
                trials.push(Trial::new(scenario, Depth::Summary));
            }
        }
        let mut outcomes = self.batches.run(trials, |evidence| evidence)?.into_iter();
        let of_society = |(.., leavers): &(&Drawn, u64, Vec<String>)| {
            let run = outcomes.next()?;
            let outside = leavers.iter().zip(&mut outcomes);
            let outside = outside.filter_map(|(name, run)| Some((name.clone(), utility(&run.ok()?.summary, name))));
            let outside = outside.collect();
            Some(run.map(|run| (run, outside)))
        };
        Ok(wanted.iter().filter_map(of_society).collect())
    }

    /// For each property, the worst figure of each society in which it is above the tolerance. Only the worst few are kept,
    /// or for a property that must always hold the smallest societies.
    fn screen(&self, checks: &[Check], count: usize) -> Result<Vec<Vec<Suspicion>>> {
        let mut suspicions = vec![Vec::new(); checks.len()];
        for numbers in &(0..count).chunks(AT_ONCE) {
            let societies: Vec<Drawn> = numbers.map(|number| drawn(self.players, number)).collect();
            let senders = |society: &Drawn| society.draft.senders.iter().map(|sender| sender.name.clone()).collect();
            let runs = self.run(&societies.iter().map(|society| (society, 0, senders(society))).collect_vec())?;
            for (check, suspicions) in checks.iter().zip(&mut suspicions) {
                let worst = |(society, runs): (&Drawn, &Runs)| {
                    let above = figures(check, &society.draft, runs)
                        .into_iter()
                        .filter(|it| it.1 > check.tolerance.unwrap_or(0.0));
                    let (subject, figure) = above.max_by(|one, other| one.1.total_cmp(&other.1))?;
                    Some(Suspicion { society: society.clone(), subject, figure })
                };
                suspicions.extend(societies.iter().zip(&runs).filter_map(worst));
                match check.tolerance {
                    Some(_) => suspicions.sort_by(|one, other| other.figure.total_cmp(&one.figure)),
                    None => {
                        suspicions.sort_by_key(|it| it.society.draft.senders.len() + it.society.draft.servers.len())
                    }
                }
                suspicions.truncate(SUSPECTS);
            }
        }
        Ok(suspicions)
    }

    /// The figures about a subject, if their mean is above the tolerance by more than that of the worst of `rivals` would be
    /// by chance.
    fn proven(
        &self,
        check: &Check,
        society: &Drawn,
        subject: &Subject,
        looks: Looks,
        rivals: usize,
    ) -> Result<Option<Sample>> {
        let is_there = society.draft.senders.iter().any(|sender| sender.name == subject.agent);
        let leavers = Vec::from_iter((check.needs_outside && is_there).then(|| subject.agent.clone()));
        let (mut sample, chances) = (Sample::default(), rivals * looks.len());
        for reps in looks {
            let runs = self.run(&reps.map(|rep| (society, rep, leavers.clone())).collect_vec())?;
            let figures = runs.iter().flat_map(|runs| figures(check, &society.draft, runs));
            let figures = figures.filter(|(about, figure)| about == subject && !figure.is_nan());
            figures.for_each(|(_, figure)| sample.add(figure.clamp(-LARGEST_FIGURE, LARGEST_FIGURE)));
            let excess = sample.shifted(-check.tolerance.unwrap_or(0.0));
            if excess.is_above_chance(chances) {
                return Ok(Some(sample));
            } else if excess.mean().is_none_or(|mean| mean <= 0.0) {
                break;
            }
        }
        Ok(None)
    }

    /// The same failure in a smaller society, if it shows there.
    fn failing(&self, check: &Check, society: Drawn, subject: &Subject) -> Result<Option<Suspicion>> {
        if check.tolerance.is_none() {
            let runs = self.run(&[(&society, 0, Vec::new())])?;
            let found =
                runs.iter().flat_map(|runs| figures(check, &society.draft, runs)).find(|(_, figure)| *figure > 0.0);
            return Ok(found.map(|(subject, figure)| Suspicion { society, subject, figure }));
        }
        let figure = self.proven(check, &society, subject, SHRINKING, 1)?.and_then(|sample| sample.mean());
        Ok(figure.map(|figure| Suspicion { society, subject: subject.clone(), figure }))
    }

    /// Ever smaller societies that fail, beginning with the one that is given.
    fn shrink(&self, check: &Check, first: Suspicion) -> Result<Vec<Suspicion>> {
        let mut steps = vec![first];
        loop {
            let last = &steps[steps.len() - 1];
            let mut smaller = last.society.draft.smaller().into_iter().map(|draft| Drawn { draft, ..last.society });
            match smaller.find_map(|society| self.failing(check, society, &last.subject).transpose()) {
                Some(next) => steps.push(next?),
                None => return Ok(steps),
            }
        }
    }

    /// The smallest society in which a property fails. `rivals` is the number of suspicions that the audit may try in all.
    fn judge(&self, check: &Check, suspicions: Vec<Suspicion>, rivals: usize) -> Result<Option<Failure>> {
        for suspicion in suspicions {
            let Suspicion { society, subject, .. } = &suspicion;
            let confirmed =
                check.tolerance.map(|_| self.proven(check, society, subject, CONFIRMING, rivals)).transpose()?;
            if confirmed == Some(None) {
                continue;
            }
            self.batches.note(&format!("{} fails; looking for the smallest society that shows it", check.name));
            let steps = self.shrink(check, suspicion)?;
            let Some(confirmed) = confirmed.flatten() else {
                return self.failure(check, &steps[steps.len() - 1], None).map(Some);
            };
            // The shrinking has chosen among many societies on the same seeds, so its last steps may have been luck.
            for step in steps[1..].iter().rev() {
                if let Some(sample) = self.proven(check, &step.society, &step.subject, MEASURING, 1)? {
                    return self.failure(check, step, Some(sample)).map(Some);
                }
            }
            return self.failure(check, &steps[0], Some(confirmed)).map(Some);
        }
        Ok(None)
    }

    fn failure(&self, check: &Check, found: &Suspicion, figure: Option<Sample>) -> Result<Failure> {
        let (Suspicion { society, subject, .. }, draft) = (found, &found.society.draft);
        let mut scenario = self.scenario(society, 0)?;
        let transcript =
            self.batches.run(vec![Trial::new(scenario.clone(), Depth::Transcript)], |run| run.transcript)?;
        let transcript = transcript.into_iter().flatten().flatten().collect_vec();
        if subject.is_afterwards {
            continue_past_the_load(&mut scenario, draft, subject.conversation.is_none())?;
        }
        let shown = figure.map(|figure| if check.in_percent { percent(&figure) } else { figure.shown() });
        Ok(Failure {
            finding: shown.map_or(subject.complaint.clone(), |shown| subject.complaint.replace("{}", &shown)),
            figure,
            society: draft.describe(),
            senders: draft.senders.len(),
            servers: draft.servers.len(),
            faults: draft.faults(),
            scenario: written(self.lab, &scenario)?,
            conversation: conversation_about(subject, transcript, f64::from(draft.seconds)),
        })
    }
}

/// Adds the silence and the light load that an inspection adds, and may measure only their end.
fn continue_past_the_load(scenario: &mut Scenario, draft: &Draft, only_the_end: bool) -> Result<()> {
    let (end, silence) = (f64::from(draft.seconds), SILENCE.as_secs_f64());
    let load = |at: f64, load: f64| json!({ "at": format!("{at}s"), "action": "load", "load": load });
    scenario.set_value("event", chain(draft.events(), [load(end, 0.0), load(end + silence, REVIVAL.0)]).collect())?;
    let warmup = if only_the_end { end + silence - IDLE.as_secs_f64() } else { 0.0 };
    scenario.set("warmup", &format!("{warmup}s"))?;
    scenario.set("duration", &format!("{}s", end + silence + REVIVAL.1.as_secs_f64()))
}

/// The conversation that a failure names. Otherwise it is one of the last in which its agent took part while the failure
/// lasted: the longest of five, since some protocols answer in a conversation of their own.
fn conversation_about(subject: &Subject, transcript: Vec<Line>, end: f64) -> Vec<Line> {
    let involves = |line: &&Line| subject.agent.is_empty() || line.from == subject.agent || line.to == subject.agent;
    let recent = transcript.iter().rev().filter(|line| subject.is_afterwards || line.time_s < end).filter(involves);
    let recent = recent.map(|line| &line.conversation).unique().take(5);
    let longest = recent.max_by_key(|name| transcript.iter().filter(|line| line.conversation == **name).count());
    let name = subject.conversation.as_ref().or(longest).cloned();
    transcript.into_iter().filter(|line| Some(&line.conversation) == name.as_ref()).take(LONGEST_CHART).collect()
}

/// The verdict on each property in `count` societies.
pub(super) fn check(lab: &Lab, players: &Players, count: usize, batches: &Batches) -> Result<Vec<Verdict>> {
    let (checker, checks) = (Checker { lab, players, batches }, properties::all(lab));
    batches.note(&format!("checking {} properties in {count} societies", checks.len()));
    batches.expect((0..count).map(|number| 1 + drawn(players, number).draft.senders.len()).sum());
    let suspicions = checker.screen(&checks, count)?;
    let rivals = SUSPECTS * checks.iter().filter(|check| check.tolerance.is_some()).count();
    let verdict = |(check, suspicions): (Check, Vec<Suspicion>)| {
        let failure = checker.judge(&check, suspicions, rivals)?;
        Ok(Verdict { name: check.name, statement: check.statement, holds: failure.is_none(), failure })
    };
    checks.into_iter().zip(suspicions).map(verdict).collect()
}
