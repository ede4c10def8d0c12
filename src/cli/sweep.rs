//! `callstorm sweep`, and the command that its Slurm tasks run.

use std::path::PathBuf;

use clap::Args;

use super::{Jobs, ScenarioArguments, study};
use crate::error::Result;
use crate::lab::Lab;
use crate::study::folder::StudyFolder;
pub(super) use crate::study::folder::complete_here;
use crate::study::plan::split_varied;
use crate::study::{Slurm, Sweep, slurm};

#[derive(Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
    /// Vary a key over a list (KEY=A,B) or a range with both ends (KEY=FROM:TO:STEP)
    #[arg(long, value_name = "KEY=VALUES")]
    vary: Vec<String>,
    /// The replications at each point [default: 5]
    #[arg(long, value_name = "N")]
    reps: Option<u64>,
    /// The study's folder. The same command goes on from where it stopped
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    jobs: Jobs,
    #[command(flatten)]
    cluster: Cluster,
}

#[derive(Args)]
pub(super) struct Cluster {
    /// Run as a Slurm job array; the folder and this program must be visible to the nodes
    #[arg(long, requires = "out")]
    slurm: bool,
    /// The most tasks in the array [default: 200]
    #[arg(long, value_name = "N", requires = "slurm")]
    tasks: Option<u64>,
    /// Options for sbatch, such as --partition=short
    #[arg(last = true, value_name = "SBATCH OPTIONS", requires = "slurm")]
    sbatch: Vec<String>,
}

impl Cluster {
    pub fn get(&self) -> Option<Slurm> {
        self.slurm.then(|| Slurm { tasks: self.tasks, options: self.sbatch.clone() })
    }
}

#[derive(Args)]
pub(super) struct TaskArguments {
    folder: PathBuf,
    task: u32,
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    tasks: u32,
    /// Do one of the runs that were cut off
    #[arg(long)]
    alone: bool,
    #[command(flatten)]
    jobs: Jobs,
}

pub(super) fn run(lab: &Lab, arguments: &Arguments) -> Result<()> {
    let sweep = Sweep {
        scenario: arguments.scenario.load()?,
        vary: arguments.vary.iter().map(|text| split_varied(text)).collect::<Result<_>>()?,
        reps: arguments.reps,
        slurm: arguments.cluster.get(),
    };
    study::run(&arguments.jobs, Some(&arguments.out), None, |options| lab.sweep(&sweep, options))
}

pub(super) fn run_task(lab: &Lab, arguments: &TaskArguments) -> Result<()> {
    let folder = StudyFolder::join(&arguments.folder)?;
    let share = if arguments.alone { slurm::Share::Alone } else { slurm::Share::OneOf(arguments.tasks.into()) };
    slurm::run_task(lab, &folder, arguments.task.into(), share, arguments.jobs.get())
}
