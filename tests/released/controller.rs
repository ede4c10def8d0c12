//! A controller of your own: a server with a long queue tells the P-CSCF where a call entered to pause.
//!
//! ```sh
//! cargo run --release --example controller -- run --set control.kind=pause
//! ```

use std::fmt;
use std::process::ExitCode;

use callstorm::control::{Agent, Arrival, ControlMessage, Controller, Verdict};
use callstorm::{AgentId, Duration, Lab, Time};
use serde::{Deserialize, Serialize};

/// The table `control.pause`.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Settings {
    queue: u32,
    pause: Duration,
}

impl Default for Settings {
    fn default() -> Self {
        Self { queue: 40, pause: Duration::from_millis(10) }
    }
}

/// Any type that can describe itself can be a message.
struct Stop(Duration);

impl fmt::Display for Stop {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "stop for {}", self.0)
    }
}

struct Pause {
    settings: Settings,
    stopped_until: Time,
}

impl Controller for Pause {
    fn admit(&mut self, arrival: &Arrival<'_>, agent: &mut Agent<'_>) -> Verdict {
        if agent.monitor().queue() > self.settings.queue {
            agent.send(arrival.entry, Stop(self.settings.pause));
        }
        Verdict::admit_if(agent.now() >= self.stopped_until)
    }

    fn receive(&mut self, _from: AgentId, message: &dyn ControlMessage, agent: &mut Agent<'_>) {
        if let Some(Stop(pause)) = message.get() {
            self.stopped_until = agent.now() + *pause;
        }
    }
}

/// The built-in parts, and this one.
pub fn lab() -> Lab {
    let make = |settings: &Settings| Pause { settings: *settings, stopped_until: Time::ZERO };
    Lab::new().controller("pause", "tells the source to pause when the queue is long", make)
}

fn main() -> ExitCode {
    lab().main()
}
