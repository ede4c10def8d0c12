//! `callstorm stress`.

use std::path::PathBuf;

use clap::Args;

use super::{Jobs, print, progress, say};
use crate::error::{Error, Result};
use crate::files;
use crate::lab::Lab;
use crate::study::stress::Stress;

#[derive(Args)]
pub(super) struct Arguments {
    /// A controller to test; repeat it for more [default: every one that needs no training]
    #[arg(long = "control", value_name = "KIND")]
    controls: Vec<String>,
    /// The seed from which the cases are drawn
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// How many cases. The first 30 are steady tandems, and the rest have incidents [default: 48]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    cases: Option<u16>,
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
    let mut stress = Stress::new(lab, arguments.controls.clone(), arguments.seed, arguments.cases.map(usize::from))?;
    arguments.out.iter().try_for_each(|folder| stress.keep_in(folder))?;
    let (runs, done) = (stress.runs(), stress.done());
    say(format_args!("{runs} runs{}", if done > 0 { format!(", of which {done} are done") } else { String::new() }));
    let meter = progress::Runs::new(runs.saturating_sub(done));
    let ranking = stress.complete(lab, arguments.jobs.get(), &|| meter.advance())?;
    drop(meter);
    if let Some(folder) = &arguments.out {
        ranking.write(folder)?;
        super::point_to_report(folder);
    }
    print(&if arguments.json { files::json(&ranking)? } else { ranking.plain() })?;
    let failed = |cause| {
        Err(Error::failure(format_args!(
            "{} run(s) failed, and count as carrying nothing. The first: {cause}",
            ranking.failures.len()
        )))
    };
    ranking.failures.first().map_or(Ok(()), failed)
}
