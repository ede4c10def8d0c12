//! `callstorm live`.

use std::net::SocketAddr;
use std::path::PathBuf;

use clap::Args;

use super::{ScenarioArguments, print, say};
use crate::error::{Error, Result};
use crate::files;
use crate::lab::Lab;
use crate::live::{Dropped, Live, Served, Signals};
use crate::results::folder::RunFolder;
use crate::results::text;

#[derive(Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    pub scenario: ScenarioArguments,
    /// Where callers reach the proxy, such as 127.0.0.1:5065; port 0 takes any free one
    #[arg(long, value_name = "ADDRESS:PORT")]
    listen: SocketAddr,
    /// The SIP server. No request goes anywhere else
    #[arg(long, value_name = "ADDRESS:PORT")]
    server: SocketAddr,
    /// Print the results as one JSON object
    #[arg(long)]
    json: bool,
    /// Write the summary, the timeline and a report into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

fn check_addresses(listen: SocketAddr, server: SocketAddr) -> Result<()> {
    let is_own =
        server == listen || listen.ip().is_unspecified() && server.ip().is_loopback() && server.port() == listen.port();
    let faults = [
        (
            server.port() == 0 || server.ip().is_unspecified() || server.ip().is_multicast(),
            "name one server, with its port",
        ),
        (is_own, "that is where the proxy itself listens"),
        (listen.is_ipv4() != server.is_ipv4(), "it and --listen must both be IPv4 or both IPv6"),
        (listen.ip().is_loopback() && !server.ip().is_loopback(), "it cannot be reached from a --listen on loopback"),
    ];
    let fault = faults.into_iter().find(|(is_wrong, _)| *is_wrong);
    fault.map_or(Ok(()), |(_, cause)| Err(Error::input(format_args!("--server {server}: {cause}"))))
}

pub(super) fn run(lab: &Lab, arguments: &Arguments) -> Result<()> {
    check_addresses(arguments.listen, arguments.server)?;
    let live = Live::new(lab, &arguments.scenario.load_or("kamailio")?)?;
    let society = &live.society;
    // They are caught until the results are written, since a terminal that closes may send more than one.
    let signals = Signals::catch().map_err(Error::failure)?;
    let mut folder = arguments.out.as_ref().map(|path| RunFolder::create(path, society)).transpose()?;
    let warn = || live.warnings.iter().for_each(|warning| say(format_args!("warning: {warning}")));
    let ready = |own| {
        // Scripts read the address from the first line.
        say(format_args!("listening on {own}, in front of {}. Ctrl-C stops it.", arguments.server));
        warn();
    };
    let row = &mut |row| folder.as_mut().map_or(Ok(()), |folder| folder.add(&row, &[], &society.plan.network));
    let Served { summary, dropped, unsent_messages, failure } =
        live.serve((arguments.listen, arguments.server), &signals, ready, row)?;

    let mut json = serde_json::to_value(&summary).map_err(Error::failure)?;
    json["dropped_datagrams"] = serde_json::to_value(dropped).map_err(Error::failure)?;
    let json = files::json(&json)?;
    let written = folder.zip(arguments.out.as_ref()).map_or(Ok(()), |(folder, path)| {
        folder.finish(society, &summary, &Default::default())?;
        files::write(&path.join("summary.json"), &json)?;
        super::point_to_report(path);
        Ok(())
    });

    // The start may have been days ago, so the warnings stand beside the results too.
    warn();
    if unsent_messages > 0 {
        say(format_args!("warning: the controller sent {unsent_messages} control message(s), which nobody received"));
    }
    let Dropped { malformed, stray, over_the_limit, unsent } = dropped;
    let counts = format!(
        "\nDatagrams dropped: {malformed} malformed, {stray} stray, {over_the_limit} over the limit, {unsent} unsent.\n"
    );
    let printed = print(&if arguments.json { json } else { text::plain(society, &summary) + &counts });
    failure.map_or(written.and(printed), Err)
}
