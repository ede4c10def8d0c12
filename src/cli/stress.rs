//! `callstorm stress`.

use std::path::PathBuf;

use clap::Args;

use super::{Jobs, study};
use crate::error::Result;
use crate::lab::Lab;
use crate::study::Stress;

#[derive(Args)]
pub(super) struct Arguments {
    /// A controller to test; repeat it for more [default: every one that needs no training]
    #[arg(long = "control", value_name = "KIND")]
    controls: Vec<String>,
    /// The seed from which the cases are drawn [default: 1]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// How many cases. The first 30 are steady tandems, and the rest have incidents [default: 69]
    #[arg(long, value_name = "N")]
    cases: Option<u64>,
    /// Print the results as one JSON object
    #[arg(long)]
    json: bool,
    /// Write the results and a report into this folder. The same command goes on from where it stopped
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    jobs: Jobs,
}

pub(super) fn run(lab: &Lab, arguments: &Arguments) -> Result<()> {
    let stress = Stress { controls: arguments.controls.clone(), seed: arguments.seed, cases: arguments.cases };
    let json = arguments.json.then_some("ranking.json");
    study::run(&arguments.jobs, arguments.out.as_ref(), json, |options| lab.stress(&stress, options))
}
