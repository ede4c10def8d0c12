//! `callstorm view`.

use std::net::SocketAddr;

use clap::Args;

use super::{ScenarioArguments, print, say};
use crate::error::Result;
use crate::lab::Lab;
use crate::viewer::{self, Addresses, Audience};

#[derive(Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    pub scenario: ScenarioArguments,
    /// The port on 127.0.0.1; 0 takes any free one [default: 5077 if that is free]
    #[arg(long, value_name = "N")]
    port: Option<u16>,
    /// Serve a class on this address, such as 0.0.0.0:5077, behind one secret link for the students and one for you
    #[arg(long, value_name = "ADDRESS:PORT", conflicts_with = "port")]
    classroom: Option<SocketAddr>,
}

pub(super) fn run(lab: &Lab, arguments: &Arguments) -> Result<()> {
    let audience = arguments.classroom.map_or(Audience::Alone(arguments.port), Audience::Classroom);
    viewer::serve(lab, arguments.scenario.load_or("lesson-basics")?, audience, |Addresses { own, students }| {
        match students {
            Some(students) => {
                print(&format!("Students: {students}\nLecturer: {own}\n"))?;
                say("Hand out the first link, and keep the second to yourself. Ctrl-C stops the server.");
            }
            None => {
                print(&format!("{own}\n"))?;
                say("Open that address in a browser. Ctrl-C stops the server.");
            }
        }
        Ok(())
    })
}
