//! `callstorm run`.

use std::path::PathBuf;

use callstorm_agents::{Flow, Options, Simulation, Tap};
use callstorm_protocols::{Duration, Time};
use clap::Args;
use indicatif::ProgressBar;

use super::{ScenarioArguments, print, progress, say};
use crate::capture::Capture;
use crate::error::{Error, Result};
use crate::results::folder::RunFolder;
use crate::results::text;
use crate::society::{Observer, Society};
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
    /// Write the calls as SIP over UDP into this capture file, warm-up included
    #[arg(long, value_name = "FILE")]
    pcap: Option<PathBuf>,
    /// Capture only from this virtual time, such as 100s
    #[arg(long, value_name = "TIME", requires = "pcap")]
    pcap_from: Option<Duration>,
    /// Capture only until this virtual time
    #[arg(long, value_name = "TIME", requires = "pcap")]
    pcap_until: Option<Duration>,
    /// Have the scheduler grant one instant at a time, to check that windows change nothing
    #[arg(long)]
    one_instant: bool,
}

struct Watchers {
    options: Options,
    bar: ProgressBar,
    folder: Option<RunFolder>,
    capture: Option<Capture>,
}

impl Observer for Watchers {
    fn options(&self) -> Options {
        self.options
    }

    fn wants_rows(&self) -> bool {
        self.folder.is_some() || self.capture.is_some()
    }

    fn look(&mut self, simulation: &mut Simulation, is_last: bool) -> Result<()> {
        self.bar.set_position(simulation.now().as_nanos());
        let traces = simulation.take_traces();
        if let Some(capture) = &mut self.capture {
            capture.add(&traces, &simulation.plan().network)?;
        }
        self.folder.as_mut().map_or(Ok(()), |folder| folder.look(simulation, &traces, is_last))
    }
}

fn capture_window(arguments: &Arguments, society: &Society) -> Result<std::ops::Range<Time>> {
    let (from, until) = (
        Time::ZERO + arguments.pcap_from.unwrap_or_default(),
        arguments.pcap_until.map_or(Time::NEVER, |until| Time::ZERO + until),
    );
    if arguments.pcap.is_some() && society.plan.traffic.flow != Flow::Call {
        return Err(Error::input("--pcap: only the flow \"call\" speaks SIP"));
    } else if from >= until.min(society.end) {
        return Err(Error::input("--pcap-from: it must be earlier than --pcap-until and than the end of the run"));
    }
    Ok(from..until)
}

pub(super) fn run(lab: &Lab, arguments: &Arguments) -> Result<()> {
    let mut society = arguments.scenario.society(lab)?;
    let window = capture_window(arguments, &society)?;
    let folder = arguments.out.as_ref().map(|path| RunFolder::create(path, &society)).transpose()?;
    let capture = arguments.pcap.as_ref().map(|path| Capture::create(path, window)).transpose()?;
    if society.needs_training() {
        let _spinner = progress::spinner("training the learners");
        society.train(lab)?;
    }
    let tap = if capture.is_some() {
        Tap::Everything
    } else if folder.is_some() {
        Tap::Control
    } else {
        Tap::Nothing
    };
    let options = Options { one_instant: arguments.one_instant, tap };
    let bar = progress::bar(society.end.as_nanos(), "running {wide_bar} {percent}%, {eta} left");
    let mut watchers = Watchers { options, bar, folder, capture };
    let summary = society.run(lab, &mut watchers)?;
    watchers.bar.finish_and_clear();
    print(&if arguments.json { files::json(&summary)? } else { text::plain(&society, &summary) })?;
    watchers.capture.map_or(Ok(()), Capture::finish)?;
    if let (Some(folder), Some(path)) = (watchers.folder, &arguments.out) {
        if let Some(file) = folder.stale_q_tables() {
            say(format_args!("warning: {} is of an earlier run, since this one has no learners", file.display()));
        }
        folder.finish(&society, &summary)?;
        super::point_to_report(path);
    }
    Ok(())
}
