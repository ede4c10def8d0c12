//! `callstorm audit`.

use std::path::PathBuf;

use clap::Args;

use super::{Jobs, ScenarioArguments, study};
use crate::error::Result;
use crate::lab::Lab;
use crate::study::Audit;

#[derive(Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
    /// The seeds on which each deviation is tried [default: 5]
    #[arg(long, value_name = "N")]
    reps: Option<u64>,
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
    let audit = Audit { scenario: arguments.scenario.load_or("market")?, reps: arguments.reps };
    let json = arguments.json.then_some("audit.json");
    study::run(&arguments.jobs, arguments.out.as_ref(), json, |options| lab.audit(&audit, options))
}
