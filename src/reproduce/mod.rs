//! The four papers as built-in studies, with each claim beside our measurement.
//!
//! What a paper leaves out is chosen once, for all its claims and every controller alike. A claim's figure is worked out
//! for each replication, and `claim.rs` holds the interval of those against what the paper says. `parameter.rs` shows what
//! other choices would have given.

mod admission;
mod claim;
mod data;
mod parameter;
mod profit;
mod report;
mod rlc;
mod selection;

pub(crate) use data::{Batch, Data, Recording};
pub(crate) use report::conclude;

use self::claim::Claim;
use self::data::Design;
use self::parameter::Parameter;
use crate::error::{Error, Result};
use crate::lab::Lab;
use crate::render::Chart;
use crate::scenario::hints;

/// One paper.
pub(crate) struct Paper {
    pub name: &'static str,
    citation: &'static str,
    /// Its studies and its runs over time, in full or quick.
    designs: fn(bool) -> (Vec<Design>, Vec<Design>),
    read: fn(&Data) -> Reading,
    omitted: &'static [Parameter],
}

impl Paper {
    /// What is to be run for the verdicts, with `changes` of the user's.
    pub fn batch(&self, lab: &Lab, quick: bool, changes: &[String]) -> Result<Batch> {
        let (studies, recorded) = (self.designs)(quick);
        let plan = |designs: Vec<Design>| -> Result<Vec<_>> {
            designs.iter().map(|design| Ok((design.name.clone(), design.study(lab, changes)?))).collect()
        };
        Ok(Batch { suffix: String::new(), studies: plan(studies)?, recorded: plan(recorded)? })
    }

    /// What is to be run besides, for the other values of the parameters that it omits.
    pub fn other_batches(&self, lab: &Lab, chosen: &Batch) -> Result<Vec<Batch>> {
        let mut batches = Vec::new();
        for parameter in self.omitted {
            batches.extend(parameter.batches(lab, chosen)?);
        }
        Ok(batches)
    }
}

/// A paper with the data of its batches.
pub(crate) struct Measured {
    pub paper: &'static Paper,
    pub chosen: Data,
    pub others: Vec<Data>,
}

/// What was made of a paper's data.
#[derive(Default)]
pub(crate) struct Reading {
    claims: Vec<Claim>,
    /// Each with its file's name.
    figures: Vec<(String, Chart)>,
    tables: Vec<crate::results::text::TitledRows<'static>>,
}

const PAPERS: [Paper; 4] = [rlc::PAPER, profit::PAPER, admission::PAPER, selection::PAPER];

/// The paper of that name, or all.
pub(crate) fn papers(name: Option<&str>) -> Result<Vec<&'static Paper>> {
    let chosen: Vec<_> = PAPERS.iter().filter(|paper| name.is_none_or(|name| name == paper.name)).collect();
    let unknown = |name| {
        Error::input(format_args!("{name}: {}", hints::no_such("paper", name, PAPERS.iter().map(|paper| paper.name))))
    };
    name.filter(|_| chosen.is_empty()).map_or(Ok(chosen), |name| Err(unknown(name)))
}
