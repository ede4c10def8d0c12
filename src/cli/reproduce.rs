//! `callstorm reproduce`.

use std::collections::BTreeMap;
use std::path::PathBuf;

use clap::Args;

use super::{Jobs, print, progress, say, sweep};
use crate::error::{Error, Result};
use crate::files;
use crate::lab::Lab;
use crate::render::count;
use crate::reproduce::{self, Data, Recording};
use crate::study::folder::StudyFolder;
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
    #[command(flatten)]
    jobs: Jobs,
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

    let (mut folders, mut recorded) = (Vec::new(), Vec::new());
    for (place, paper) in papers.iter().enumerate() {
        let (studies, over_time) = (paper.designs)(arguments.quick);
        for design in studies {
            let path = arguments.out.join("studies").join(format!("{}-{}", paper.name, design.name));
            let folder = StudyFolder::claim(&path, design.study(lab, &arguments.set)?)?;
            folder
                .mixed_versions()
                .iter()
                .for_each(|warning| say(format_args!("warning: {}: {warning}", path.display())));
            folders.push((place, design.name, folder));
        }
        for design in over_time {
            let study = design.study(lab, &arguments.set)?;
            recorded.push((place, design.name, study));
        }
    }
    let missing = folders.iter().map(|(.., folder)| folder.study.runs().saturating_sub(folder.journal.len()));
    let runs = missing.chain(recorded.iter().map(|(.., study)| study.runs())).sum();
    say(format_args!("{} runs to do", count(runs)));

    let meter = progress::Runs::new(runs);
    let mut data: Vec<_> = papers.into_iter().map(|paper| (paper, Data::default())).collect();
    for (place, name, mut folder) in folders {
        sweep::complete_here(lab, &mut folder, jobs, &|| meter.advance())?;
        folder.finish()?;
        folder.check_failures()?;
        data[place].1.add(name, &mut folder)?;
    }
    for (place, name, study) in recorded {
        let mut recordings = BTreeMap::new();
        pool::spread(
            lab,
            0..study.runs(),
            jobs,
            |run| Recording::of(lab, &study, *run),
            |run, recording| {
                recordings.insert(run, recording?);
                meter.advance();
                Ok(())
            },
        )?;
        data[place].1.recordings.insert(name, (study, recordings.into_values().collect()));
    }
    drop(meter);
    print(&reproduce::conclude(&arguments.out, &data, arguments.quick)?)?;
    super::point_to_report(&arguments.out);
    Ok(())
}
