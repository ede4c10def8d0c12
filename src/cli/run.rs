//! `callstorm run`.

use std::path::PathBuf;

use callstorm_agents::{Options, Simulation, Tap};
use clap::Args;
use indicatif::ProgressBar;

use super::{ScenarioArguments, print, progress};
use crate::error::Result;
use crate::results::folder::RunFolder;
use crate::results::text;
use crate::society::Observer;
use crate::{Lab, files};

#[derive(Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
    /// Print the results as one JSON object
    #[arg(long)]
    json: bool,
    /// Write the summary, the timeline, the resolved scenario and a report into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Have the scheduler grant one instant at a time, to check that windows change nothing
    #[arg(long)]
    one_instant: bool,
}

struct Watchers {
    options: Options,
    bar: ProgressBar,
    folder: Option<RunFolder>,
}

impl Observer for Watchers {
    fn options(&self) -> Options {
        self.options
    }

    fn wants_rows(&self) -> bool {
        self.folder.is_some()
    }

    fn look(&mut self, simulation: &mut Simulation, is_last: bool) -> Result<()> {
        self.bar.set_position(simulation.now().as_nanos());
        let traces = simulation.take_traces();
        self.folder.as_mut().map_or(Ok(()), |folder| folder.look(simulation, &traces, is_last))
    }
}

pub(super) fn run(lab: &Lab, arguments: &Arguments) -> Result<()> {
    let mut society = arguments.scenario.society(lab)?;
    let folder = arguments.out.as_ref().map(|path| RunFolder::create(path, &society)).transpose()?;
    if society.needs_training() {
        let _spinner = progress::spinner("training the learners");
        society.train(lab)?;
    }
    let options =
        Options { one_instant: arguments.one_instant, tap: if folder.is_some() { Tap::Control } else { Tap::Nothing } };
    let bar = progress::bar(society.end.as_nanos(), "running {wide_bar} {percent}%, {eta} left");
    let mut watchers = Watchers { options, bar, folder };
    let summary = society.run(lab, &mut watchers)?;
    watchers.bar.finish_and_clear();
    print(&if arguments.json { files::json(&summary)? } else { text::plain(&society, &summary) })?;
    if let (Some(folder), Some(path)) = (watchers.folder, &arguments.out) {
        folder.finish(&society, &summary)?;
        super::point_to_report(path);
    }
    Ok(())
}
