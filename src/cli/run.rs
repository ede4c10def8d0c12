//! `callstorm run`.

use std::path::PathBuf;

use callstorm_agents::{Flow, Options, Tap};
use callstorm_protocols::{Duration, Time};
use clap::Args;

use super::{ScenarioArguments, print, progress, say};
use crate::capture::Capture;
use crate::error::{Error, Result};
use crate::files;
use crate::lab::Lab;
use crate::lab::q_tables::QTables;
use crate::results::folder::RunFolder;
use crate::results::{text, timeline};
use crate::run::{Run, Watch};
use crate::society::Society;

#[derive(Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    pub scenario: ScenarioArguments,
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
    /// Spread the agents over this many threads, which changes no result [default: as many as make it faster]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=64))]
    threads: Option<u16>,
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
    let society = arguments.scenario.society(lab)?;
    let window = capture_window(arguments, &society)?;
    let mut folder = arguments.out.as_ref().map(|path| RunFolder::create(path, &society)).transpose()?;
    let mut capture = arguments.pcap.as_ref().map(|path| Capture::create(path, window)).transpose()?;
    let tap = match (&capture, &folder) {
        (Some(_), _) => Tap::Everything,
        (None, Some(_)) => Tap::Control,
        (None, None) => Tap::Nothing,
    };
    // A log of several threads would not come out in one order.
    let threads = arguments.threads.or(tracing::enabled!(tracing::Level::DEBUG).then_some(1));
    let options =
        Options { one_instant: arguments.one_instant, tap, ..lab.options(threads.and_then(std::num::NonZeroU16::new)) };
    let interval = timeline::interval(&society);
    let watch = Watch { options, rows: folder.as_ref().map(|_| interval), endless: false };
    let spinner = society.needs_training().then(|| progress::spinner("training the learners"));
    let mut run = Run::new(lab, society.clone(), watch)?;
    drop(spinner);

    // A stop ends every window, so a run that nobody records is stopped only to move the bar.
    let hundredth = Duration::from_nanos(society.end.as_nanos().div_ceil(100)).max(Duration::from_secs(1));
    let bar = progress::bar(society.end.as_nanos(), "running {wide_bar} {percent}%, {eta} left");
    while !run.is_finished() {
        run.advance(if tap == Tap::Nothing { hundredth } else { interval })?;
        bar.set_position(run.now().as_nanos());
        let (traces, network) = (run.take_messages(), &society.plan.network);
        if let Some(capture) = &mut capture {
            capture.add(&traces, network)?;
        }
        if let Some(folder) = &mut folder {
            folder.add(&run.take_timeline(), &traces, network)?;
        }
    }
    let agents = if folder.is_some() { run.agents()? } else { Vec::new() };
    let q_tables =
        QTables::among(agents.iter().filter_map(|agent| Some((&agent.name, agent.insight.learned.as_ref()?))));
    let summary = run.finish()?.summary;
    drop(bar);

    print(&if arguments.json { files::json(&summary)? } else { text::plain(&society, &summary) })?;
    capture.map_or(Ok(()), Capture::finish)?;
    if let (Some(folder), Some(path)) = (folder, &arguments.out) {
        if let Some(file) = folder.stale_q_tables(&q_tables) {
            say(format_args!("warning: {} is of an earlier run, since this one has no learners", file.display()));
        }
        folder.finish(&society, &summary, &q_tables)?;
        super::point_to_report(path);
    }
    Ok(())
}
