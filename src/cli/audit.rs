//! `callstorm audit`.

use std::path::PathBuf;

use clap::Args;

use super::sweep::Cluster;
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
    /// The runs that the search may use beyond those of the registered strategies [default: 120 for each seed]
    #[arg(long, value_name = "RUNS")]
    budget: Option<u64>,
    /// Also check the protocol's properties in this many drawn societies; 50 is a good start
    #[arg(long, value_name = "N")]
    societies: Option<u64>,
    /// Print the results as one JSON object
    #[arg(long)]
    json: bool,
    /// Write the results, the scenarios that show them and a report into this folder. An audit that was stopped goes on from there
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    jobs: Jobs,
    #[command(flatten)]
    cluster: Cluster,
}

pub(super) fn run(lab: &Lab, arguments: &Arguments) -> Result<()> {
    let audit = Audit {
        scenario: arguments.scenario.load_or("market")?,
        reps: arguments.reps,
        budget: arguments.budget,
        societies: arguments.societies,
        slurm: arguments.cluster.get(),
    };
    let json = arguments.json.then_some("audit.json");
    study::run(&arguments.jobs, arguments.out.as_ref(), json, |options| lab.audit(&audit, options))
}
