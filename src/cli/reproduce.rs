//! `callstorm reproduce`.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use clap::Args;

use super::{Jobs, print, progress, say, sweep};
use crate::error::{Error, Result};
use crate::files;
use crate::lab::Lab;
use crate::render::count;
use crate::reproduce::{self, Batch, Data, Measured, Recording};
use crate::study::folder::StudyFolder;
use crate::study::plan::Study;
use crate::study::pool;

const MARK: &str = "reproduction.json";

#[derive(Args)]
pub(super) struct Arguments {
    /// rlc, profit, admission or selection [default: all four]
    paper: Option<String>,
    /// Write the claims, the figures, a report and each study into this folder
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Short runs and few points: about a minute
    #[arg(long)]
    quick: bool,
    /// Change a key in every study, to see what depends on a parameter that a paper omits
    #[arg(long, value_name = "KEY=VALUE", requires = "paper")]
    set: Vec<String>,
    /// Also measure the claims at other values of the parameters that the papers omit [default: true, but false with
    /// --quick or --set]
    #[arg(long, value_name = "BOOL", conflicts_with = "set")]
    ranges: Option<bool>,
    #[command(flatten)]
    jobs: Jobs,
}

/// A batch whose studies have their folders.
struct Claimed {
    suffix: String,
    folders: Vec<(String, StudyFolder)>,
    recorded: Vec<(String, Study)>,
}

impl Claimed {
    fn new(out: &Path, paper: &str, Batch { suffix, studies, recorded }: Batch) -> Result<Self> {
        let mut folders = Vec::new();
        for (name, study) in studies {
            let path = out.join("studies").join(format!("{paper}-{name}{suffix}"));
            let folder = StudyFolder::claim(&path, study)?;
            if let Some(warning) = folder.mixed_versions() {
                say(format_args!("warning: {}: {warning}", path.display()));
            }
            folders.push((name, folder));
        }
        Ok(Self { suffix, folders, recorded })
    }

    fn missing_runs(&self) -> u64 {
        let missing = self.folders.iter().map(|(_, folder)| folder.study.runs().saturating_sub(folder.journal.len()));
        missing.chain(self.recorded.iter().map(|(_, study)| study.runs())).sum()
    }

    fn complete(self, lab: &Lab, jobs: NonZeroUsize, progress: &dyn Fn()) -> Result<Data> {
        let mut data = Data::new(self.suffix);
        for (name, mut folder) in self.folders {
            sweep::complete_here(lab, &mut folder, jobs, progress)?;
            folder.finish()?;
            folder.check_failures()?;
            data.add(name, &mut folder)?;
        }
        for (name, study) in self.recorded {
            let mut recordings = BTreeMap::new();
            let record = |run: &u64| Recording::of(lab, &study, *run);
            pool::spread(lab, 0..study.runs(), jobs, record, |run, recording| {
                recordings.insert(run, recording?);
                progress();
                Ok(())
            })?;
            data.add_recorded(name, study, recordings.into_values().collect());
        }
        Ok(data)
    }
}

pub(super) fn run(lab: &Lab, arguments: &Arguments) -> Result<()> {
    let (papers, jobs) = (reproduce::papers(arguments.paper.as_deref())?, arguments.jobs.get());
    files::claim_folder(&arguments.out, MARK)?;
    let mark = serde_json::json!({ "format": 1, "paper": arguments.paper, "quick": arguments.quick });
    if std::fs::read(arguments.out.join(MARK))
        .is_ok_and(|held| serde_json::from_slice::<serde_json::Value>(&held).ok().as_ref() != Some(&mark))
    {
        return Err(Error::input(format_args!(
            "--out {}: that folder holds another choice of papers or of --quick; name another",
            arguments.out.display()
        )));
    }
    files::write(&arguments.out.join(MARK), files::json(&mark)?)?;

    let with_ranges = arguments.ranges.unwrap_or(!arguments.quick && arguments.set.is_empty());
    let mut claimed = Vec::new();
    for paper in papers {
        let chosen = paper.batch(lab, arguments.quick, &arguments.set)?;
        let others = if with_ranges { paper.other_batches(lab, &chosen)? } else { Vec::new() };
        let claim = |batch| Claimed::new(&arguments.out, paper.name, batch);
        let chosen = claim(chosen)?;
        let others = others.into_iter().map(claim).collect::<Result<Vec<_>>>()?;
        claimed.push((paper, chosen, others));
    }
    let batches = claimed.iter().flat_map(|(_, chosen, others)| others.iter().chain([chosen]));
    let runs = batches.map(Claimed::missing_runs).sum();
    say(format_args!("{} runs to do", count(runs)));

    let meter = progress::Runs::new(runs);
    let complete = |batch: Claimed| batch.complete(lab, jobs, &|| meter.advance());
    let mut measured = Vec::new();
    for (paper, chosen, others) in claimed {
        let chosen = complete(chosen)?;
        let others = others.into_iter().map(complete).collect::<Result<_>>()?;
        measured.push(Measured { paper, chosen, others });
    }
    drop(meter);
    print(&reproduce::conclude(&arguments.out, &measured, arguments.quick)?)?;
    super::point_to_report(&arguments.out);
    Ok(())
}
