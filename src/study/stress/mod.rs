//! `callstorm stress`: controllers on a seeded draw of cases, and against RFC 5390.

mod case;
mod draw;
mod ranking;
mod requirements;
mod score;
mod thinning;

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::path::Path;

use itertools::Itertools;
pub(crate) use ranking::{Entry, Ranking};

use self::case::Case;
use super::journal::Journal;
use super::pool;
use super::record::{Record, VERSION};
use crate::error::{Error, Result};
use crate::files;
use crate::lab::Lab;
use crate::society::Society;

/// The format of a folder. It says which kinds of case are drawn.
const FORMAT: u32 = 2;
const MANIFEST: &str = "stress.json";
/// The metric under which a record keeps a requirement's figure.
const FIGURE: &str = "figure";

pub(crate) struct StressPlan {
    seed: u64,
    controls: Vec<String>,
    /// How many cases were asked for, if any number was.
    count: Option<usize>,
    cases: Vec<Case>,
    journal: Option<Journal>,
}

impl StressPlan {
    /// With no `controls`, it takes every controller of calls that needs no training.
    pub fn new(lab: &Lab, mut controls: Vec<String>, seed: u64, cases: Option<usize>) -> Result<Self> {
        let society = |control: &str| Society::new(lab, &requirements::ALL[0].case().scenario(control)?);
        if controls.is_empty() {
            let is_ready = |name: &String| society(name).is_ok_and(|society| !society.needs_training());
            controls = lab.controllers.parts().map(|part| part.name.clone()).filter(is_ready).collect();
        }
        for (place, control) in controls.iter().enumerate() {
            society(control).map_err(|error| Error::input(format_args!("--control {control}: {error}")))?;
            if controls[..place].contains(control) {
                return Err(Error::input(format_args!("--control {control}: it is named twice")));
            }
        }
        let mut plan = Self { seed, controls, count: cases, cases: Vec::new(), journal: None };
        plan.draw(FORMAT);
        Ok(plan)
    }

    fn draw(&mut self, format: u32) {
        let count = self.count.unwrap_or(draw::usual_count(format));
        self.cases = (0..count).map(|number| draw::case(self.seed, number, format)).collect();
    }

    /// Keeps its runs in a folder, and takes up those that are there. A folder of an earlier format keeps its own cases.
    pub fn keep_in(&mut self, folder: &Path) -> Result<()> {
        files::claim_folder(folder, MANIFEST)?;
        let path = folder.join(MANIFEST);
        let held = std::fs::read(&path)
            .ok()
            .map(|held| serde_json::from_slice::<serde_json::Value>(&held).unwrap_or_default());
        let format = if held.as_ref().is_some_and(|held| held["format"] == 1) { 1 } else { FORMAT };
        self.draw(format);
        let cases = self.cases.len();
        let manifest = serde_json::json!({ "format": format, "version": VERSION, "seed": self.seed, "controls": self.controls, "cases": cases });
        let differs =
            |key: &&str| held.as_ref().map_or(folder.join("journal").exists(), |held| held[key] != manifest[key]);
        if let Some(key) = ["format", "seed", "controls", "cases"].into_iter().find(differs) {
            return Err(Error::input(format_args!(
                "--out {}: that folder holds other runs, which differ in their {key}; name another folder",
                folder.display()
            )));
        }
        if held.is_none() {
            files::write(&path, files::json(&manifest)?)?;
        }
        self.journal = Some(Journal::open(folder)?);
        Ok(())
    }

    /// A warning if another version made any of the runs that it has taken up.
    pub fn other_versions(&self) -> Option<String> {
        let others = self.journal.as_ref()?.versions.iter().filter(|version| *version != VERSION).join(" and ");
        (!others.is_empty()).then(|| {
            format!(
                "This folder holds runs of Callstorm {others}, whose models may differ from those of {VERSION}. To have them all \
                 from this version, name a new folder."
            )
        })
    }

    /// The runs of one controller: one for each case, and then one for each requirement.
    fn stride(&self) -> usize {
        self.cases.len() + requirements::ALL.len()
    }

    /// The controllers' runs come first, and then a search for each case.
    pub fn runs(&self) -> u64 {
        (self.controls.len() * self.stride() + self.cases.len()) as u64
    }

    pub fn done(&self) -> u64 {
        self.journal.as_ref().map_or(0, Journal::done)
    }

    fn perform(&self, lab: &Lab, run: u64) -> Record {
        let (control, place) = (self.controls.get(run as usize / self.stride()), run as usize % self.stride());
        let requirement = place.checked_sub(self.cases.len()).map(|place| &requirements::ALL[place]);
        let attempt = || match (control, requirement) {
            (None, _) => thinning::best(lab, &self.cases[place]),
            (Some(control), None) => lab.run_anywhere(&self.cases[place].scenario(control)?),
            (Some(control), Some(requirement)) => lab.run_anywhere(&requirement.case().scenario(control)?),
        };
        let outcome = super::plan::catch_panic(attempt);
        let figure = outcome.as_ref().ok().zip(requirement).map(|(summary, requirement)| (requirement.figure)(summary));
        let mut record = Record::new(run, outcome);
        record.metrics.extend(figure.map(|figure| (FIGURE.to_owned(), figure)));
        record.breakdown.clear();
        record
    }

    pub fn complete(mut self, lab: &Lab, jobs: NonZeroUsize, progress: &dyn Fn()) -> Result<Ranking> {
        let (mut records, mut journal) = (BTreeMap::new(), self.journal.take());
        if let Some(journal) = &mut journal {
            journal.merge(false)?;
            let kept: Vec<u64> = (0..self.runs()).filter(|run| journal.has(*run)).collect();
            records = kept.into_iter().map(|run| Ok((run, journal.get(run)?))).collect::<Result<_>>()?;
        }
        let mut writer = journal.as_ref().map(|journal| journal.writer("local")).transpose()?;
        let missing: Vec<u64> = (0..self.runs()).rev().filter(|run| !records.contains_key(run)).collect();
        pool::spread(
            lab,
            missing.into_iter(),
            jobs,
            |run| self.perform(lab, *run),
            |run, record| {
                writer.iter_mut().try_for_each(|writer| writer.append(&record))?;
                records.insert(run, record);
                progress();
                Ok(())
            },
        )?;
        writer.map_or(Ok(()), |writer| writer.close())?;
        journal.iter_mut().try_for_each(|journal| journal.refresh().and_then(|()| journal.merge(true)))?;
        Ok(Ranking::new(&self, &Vec::from_iter(records.into_values())))
    }
}
