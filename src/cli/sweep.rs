//! `callstorm sweep`, and the command that its Slurm tasks run.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::Args;

use super::{Jobs, ScenarioArguments, print, progress, say};
use crate::error::Result;
use crate::lab::Lab;
use crate::render::count;
use crate::study::folder::StudyFolder;
use crate::study::plan::Study;
use crate::study::{report, slurm};

#[derive(Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    pub scenario: ScenarioArguments,
    /// Vary a key over a list (KEY=A,B) or a range with both ends (KEY=FROM:TO:STEP)
    #[arg(long, value_name = "KEY=VALUES")]
    vary: Vec<String>,
    /// The replications at each point [default: 5]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    reps: Option<u64>,
    /// The study's folder. The same command goes on from where it stopped
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    jobs: Jobs,
    /// Run as a Slurm job array; the folder and this program must be visible to the nodes
    #[arg(long)]
    slurm: bool,
    /// The most tasks in the array
    #[arg(long, value_name = "N", default_value_t = 200, requires = "slurm", value_parser = clap::value_parser!(u64).range(1..=1_000_000))]
    tasks: u64,
    /// Options for sbatch, such as --partition=short
    #[arg(last = true, value_name = "SBATCH OPTIONS", requires = "slurm")]
    sbatch: Vec<String>,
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

/// Does the runs that are missing, on this machine.
pub(super) fn complete_here(
    lab: &Lab,
    folder: &mut StudyFolder,
    jobs: NonZeroUsize,
    progress: &dyn Fn(),
) -> Result<()> {
    folder.forget_failures()?;
    folder.work(lab, 0..folder.study.runs(), jobs, "local", &|_| Ok(()), progress)
}

pub(super) fn run(lab: &Lab, arguments: &Arguments) -> Result<()> {
    let warn = &mut |warning: &str| say(format_args!("warning: {warning}"));
    let study = Study::new(lab, arguments.scenario.load()?, &arguments.vary, arguments.reps, warn)?;
    let mut folder = StudyFolder::claim(&arguments.out, study)?;
    let (runs, done) = (folder.study.runs(), folder.journal.done());
    let resumed = if done > 0 { format!(", of which {} are done", count(done)) } else { String::new() };
    say(format_args!(
        "{} runs: {} point(s) with {} replication(s){resumed}",
        count(runs),
        count(folder.study.points()),
        count(folder.study.reps)
    ));
    folder.mixed_versions().iter().for_each(|warning| warn(warning));
    let meter = progress::Runs::new(runs.saturating_sub(done));
    if arguments.slurm {
        slurm::complete(lab, &mut folder, arguments.tasks, &arguments.sbatch, &|line| meter.say(&line), &|recorded| {
            meter.reach(recorded.saturating_sub(done))
        })?;
    } else {
        complete_here(lab, &mut folder, arguments.jobs.get(), &|| meter.advance())?;
    }
    drop(meter);
    let findings = folder.finish()?;
    print(&report::plain(&folder.study, &findings))?;
    super::point_to_report(&arguments.out);
    folder.check_failures()
}

pub(super) fn run_task(lab: &Lab, arguments: &TaskArguments) -> Result<()> {
    let folder = StudyFolder::join(&arguments.folder)?;
    let share = if arguments.alone { slurm::Share::Alone } else { slurm::Share::OneOf(arguments.tasks.into()) };
    slurm::run_task(lab, &folder, arguments.task.into(), share, arguments.jobs.get())
}
