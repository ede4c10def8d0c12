//! [`Lab::stress`].

use super::options::check_count;
use super::{Estimate, Ranked, StudyOptions, StudyReport};
use crate::error::Error;
use crate::lab::Lab;
use crate::study::output::Output;
use crate::study::stress::{Entry, Ranking, StressPlan};

const MOST_CASES: u64 = 65_535;

/// Scores controllers on a seeded draw of networks and incidents, and against RFC 5390.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Stress {
    /// The controllers. With none, it takes every one that needs no training.
    pub controls: Vec<String>,
    /// The seed from which the cases are drawn. By default 1.
    pub seed: Option<u64>,
    /// How many cases. By default 69, or 48 in a folder of release 0.2.
    pub cases: Option<u64>,
}

fn ranked(entry: &Entry) -> Ranked {
    Ranked {
        name: entry.control.clone(),
        rank: entry.rank,
        score: Estimate::of(entry.score),
        behind_best: Estimate::of(entry.behind_best),
    }
}

fn failure(ranking: &Ranking) -> Option<Error> {
    let first = ranking.failures.first()?;
    let count = ranking.failures.len();
    Some(Error::failure(format_args!("{count} run(s) failed, and count as carrying nothing. The first: {first}")))
}

impl Lab {
    /// Does what `callstorm stress` does. The figures are the controllers, the best first.
    pub fn stress(&self, stress: &Stress, options: &StudyOptions) -> Result<StudyReport<Vec<Ranked>>, Error> {
        let jobs = options.checked_jobs()?;
        check_count("--cases", stress.cases, MOST_CASES)?;
        let cases = stress.cases.map(|cases| cases as usize);
        let mut plan = StressPlan::new(self, stress.controls.clone(), stress.seed.unwrap_or(1), cases)?;
        options.out.iter().try_for_each(|folder| plan.keep_in(folder))?;
        let runs = plan.runs();
        let done = plan.done();
        let resumed = if done > 0 { format!(", of which {done} are done") } else { String::new() };
        options.listener().note(&format!("{runs} runs{resumed}"));
        plan.other_versions().iter().for_each(|warning| options.listener().warn(warning));
        let ranking = plan.complete(self, jobs, &options.counter(runs.saturating_sub(done)))?;
        let output = Output::new(options.out.as_deref());
        ranking.write(&output)?;
        let figures = ranking.ranking.iter().map(ranked).collect();
        Ok(StudyReport { figures, text: ranking.plain(), failure: failure(&ranking), output })
    }
}
