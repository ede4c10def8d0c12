//! `callstorm audit`.

use std::path::PathBuf;

use clap::Args;

use super::{Jobs, ScenarioArguments, print, progress, say};
use crate::error::Result;
use crate::files;
use crate::lab::Lab;
use crate::study::audit::Audit;

#[derive(Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    pub scenario: ScenarioArguments,
    /// The seeds on which each deviation is tried [default: 5]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    reps: Option<u32>,
    /// Print the results as one JSON object
    #[arg(long)]
    json: bool,
    /// Write the results, every deviation and a report into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    jobs: Jobs,
}

pub(super) fn run(lab: &Lab, arguments: &Arguments) -> Result<()> {
    let audit = Audit::new(lab, arguments.scenario.load_or("market")?, arguments.reps)?;
    arguments.out.iter().try_for_each(|folder| files::claim_folder(folder, "audit.json"))?;
    say(format_args!("{} runs", audit.runs()));
    let bar = progress::Runs::new(audit.runs() as u64);
    let findings = audit.perform(lab, arguments.jobs.get(), &|| bar.advance())?;
    drop(bar);
    findings.skipped.iter().for_each(|reason| say(format_args!("warning: {reason}")));
    print(&if arguments.json { files::json(&findings)? } else { findings.plain() })?;
    if let Some(folder) = &arguments.out {
        findings.write(folder)?;
        super::point_to_report(folder);
    }
    Ok(())
}
