//! Runs a user's source of traffic at one endpoint, and checks what it asks for.

use callstorm_protocols::random::Random;
use callstorm_protocols::{Duration, Rate, Time};

use super::Port;
use crate::control::Environment;
use crate::measure::Report;
use crate::plan::{Flow, Plan};
use crate::traffic::{NextCall, Origin, Source};

/// A source that begins more sessions than this in a row, each at once after the last, would keep time from passing.
const MOST_HASTY_CALLS: u32 = 100_000;
const HASTY: Duration = Duration::from_nanos(100);

/// What a source has said of its next session.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Chosen {
    pub class: Option<u16>,
    pub destination: Option<u32>,
}

pub(super) struct OwnSource {
    source: Box<dyn Source>,
    endpoint: u32,
    random: Random,
    rate: Rate,
    pub next: Time,
    chosen: Chosen,
    hasty_calls: u32,
}

impl OwnSource {
    pub fn new(source: Box<dyn Source>, endpoint: u32, random: Random) -> Self {
        Self { source, endpoint, random, rate: 0.0, next: Time::NEVER, chosen: Chosen::default(), hasty_calls: 0 }
    }

    pub fn set_rate(&mut self, rate: Rate, port: &mut Port) {
        self.rate = rate;
        if self.next == Time::NEVER {
            self.ask(port);
        }
    }

    /// Takes the session that is due.
    pub fn take(&mut self, port: &mut Port) -> Chosen {
        let chosen = self.chosen;
        self.ask(port);
        chosen
    }

    fn ask(&mut self, port: &mut Port) {
        self.next = Time::NEVER;
        let name = port.name_of(port.network().endpoints[self.endpoint as usize].entry);
        let mut origin = Origin { name, now: port.now, rate: self.rate, random: &mut self.random };
        let Some(call) = self.source.next(&mut origin) else { return };
        self.hasty_calls = if call.gap < HASTY { self.hasty_calls + 1 } else { 0 };
        match self.check(&call, &port.plan) {
            Ok(chosen) => {
                self.chosen = chosen;
                self.next = port.now + call.gap;
            }
            Err(rule) => port.report(Report::Violation(rule)),
        }
    }

    fn check(&self, call: &NextCall, plan: &Plan) -> Result<Chosen, String> {
        if self.hasty_calls > MOST_HASTY_CALLS {
            return Err(format!("its source began {MOST_HASTY_CALLS} sessions with no time between them"));
        }
        let class = |name: &String| {
            let place = plan.traffic.classes.iter().position(|class| class.name == *name);
            place.map(|place| place as u16).ok_or_else(|| format!("its source named {name:?}, which is no class"))
        };
        let network = &plan.network;
        let destination = |name: &String| {
            let place = network.endpoints.iter().position(|endpoint| network.node(endpoint.entry).name == *name);
            let is_reached = |place: &u32| plan.traffic.flow == Flow::Call && network.joins(self.endpoint, *place);
            let reached = place.map(|place| place as u32).filter(is_reached);
            reached.ok_or_else(|| format!("its source named {name:?}, which is no P-CSCF that its calls can reach"))
        };
        Ok(Chosen {
            class: call.class.as_ref().map(class).transpose()?,
            destination: call.destination.as_ref().map(destination).transpose()?,
        })
    }
}
