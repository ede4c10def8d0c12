//! `callstorm tournament`.

use std::path::PathBuf;

use clap::Args;

use super::{Jobs, ScenarioArguments, print, progress, say};
use crate::error::Result;
use crate::files;
use crate::lab::Lab;
use crate::study::tournament::Tournament;

#[derive(Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    pub scenario: ScenarioArguments,
    /// Write the matches, the payoffs, the ranking, the equilibria and a report into this folder
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The seeds on which each pair meets [default: 5]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    reps: Option<u32>,
    #[command(flatten)]
    jobs: Jobs,
}

pub(super) fn run(lab: &Lab, arguments: &Arguments) -> Result<()> {
    let tournament = Tournament::new(lab, arguments.scenario.load_or("market")?, arguments.reps)?;
    files::claim_folder(&arguments.out, "ranking.csv")?;
    say(format_args!("{} matches", tournament.matches()));
    let bar = progress::Runs::new(tournament.matches() as u64);
    let standings = tournament.play(lab, arguments.jobs.get(), || bar.advance())?;
    drop(bar);
    standings.write(&arguments.out)?;
    super::point_to_report(&arguments.out);
    print(&standings.plain())
}
