//! One CSCF's part in the delay update protocol.
//!
//! The I-CSCF's choice changes only with its table, so instead of being asked for every request it tells each of its
//! P-CSCFs when the choice changes, over a link with no delay. The sessions go where a look-up would have sent them.

use std::sync::Arc;

use callstorm_protocols::delay_update::{DelayTable, Mode, Update, UpdateSettings};
use callstorm_protocols::random::Random;
use callstorm_protocols::{AgentId, Duration, Time};

use crate::actors::{Payload, Port};
use crate::network::{Grid, Role};
use crate::plan::Plan;

/// An unchanged assignment is repeated after this many intervals, in case it was lost.
const REPEAT_AFTER: u64 = 100;

/// A P-CSCF, the link delays that it reported and the server that it was last given.
type Proxy = (AgentId, Option<Arc<[Duration]>>, Option<usize>);

/// What an I-CSCF keeps.
struct Interrogator {
    table: DelayTable,
    proxies: Vec<Proxy>,
    random: Random,
}

pub(crate) struct Updates {
    settings: UpdateSettings,
    due: Time,
    ticks: u64,
    interrogator: Option<Interrogator>,
}

fn send(port: &mut Port, to: AgentId, update: Update) {
    port.send(to, Payload::Control(Arc::new(update)));
}

impl Updates {
    pub fn new(settings: UpdateSettings, plan: &Plan, grid: &Grid, me: AgentId, now: Time) -> Self {
        let interrogator = (plan.network.node(me).role == Role::ICscf).then(|| Interrogator {
            table: DelayTable::new(grid.server_delays.len(), settings.smoothing),
            proxies: grid
                .proxies()
                .filter(|proxy| grid.interrogator_of(*proxy) == me)
                .map(|proxy| (proxy, None, None))
                .collect(),
            random: plan.random(me, "selection"),
        });
        let ticks_itself = interrogator.is_some() || settings.mode == Mode::Push;
        Self { settings, due: if ticks_itself { now } else { Time::NEVER }, ticks: 0, interrogator }
    }

    pub fn due(&self) -> Time {
        self.due
    }

    /// `stay` is how long a message that reached this agent now would stay.
    fn report(grid: &Grid, me: AgentId, stay: Duration) -> Update {
        if grid.server_index(me).is_some() {
            Update::ServerDelay(stay)
        } else {
            Update::LinkDelays(grid.server_delays.clone())
        }
    }

    pub fn tick(&mut self, grid: &Grid, stay: Duration, port: &mut Port) {
        let (me, interval) = (port.me, self.settings.interval.0);
        (self.due, self.ticks) = (port.now + interval, self.ticks + 1);
        let Some(interrogator) = &mut self.interrogator else {
            let listens = |other: &AgentId| grid.server_index(me).is_some() || grid.interrogator_of(me) == *other;
            return grid
                .interrogators()
                .filter(listens)
                .for_each(|other| send(port, other, Self::report(grid, me, stay)));
        };
        let count = (interrogator.proxies.len() + grid.server_delays.len()) as u64;
        let mut reporters = interrogator.proxies.iter().map(|proxy| proxy.0).chain(grid.servers());
        match self.settings.mode {
            Mode::Push => {}
            Mode::BroadcastPull => reporters.for_each(|reporter| send(port, reporter, Update::RequestBroadcast)),
            Mode::SinglePull => reporters
                .nth((self.ticks % count) as usize)
                .into_iter()
                .for_each(|reporter| send(port, reporter, Update::RequestSingle)),
        }
        let cycle = if self.settings.mode == Mode::SinglePull { interval * count } else { interval };
        let patience = (cycle * 3).max(Duration::from_secs(1));
        for (proxy, links, assigned) in &mut interrogator.proxies {
            let best = links
                .as_ref()
                .and_then(|links| interrogator.table.best(links, port.now, patience, &mut interrogator.random));
            if let Some(server) = best.filter(|_| best != *assigned || self.ticks.is_multiple_of(REPEAT_AFTER)) {
                *assigned = best;
                send(port, *proxy, Update::Assign(server));
            }
        }
    }

    /// Returns the server that this P-CSCF has been assigned, if that is what the message says.
    pub fn receive(
        &mut self,
        from: AgentId,
        update: &Update,
        grid: &Grid,
        stay: Duration,
        port: &mut Port,
    ) -> Option<usize> {
        match (update, &mut self.interrogator) {
            (Update::Assign(server), _) => return Some(*server),
            (Update::RequestBroadcast | Update::RequestSingle, _) => {
                send(port, from, Self::report(grid, port.me, stay))
            }
            (Update::ServerDelay(delay), Some(interrogator)) => {
                interrogator.table.hear(grid.server_index(from)?, *delay, port.now)
            }
            (Update::LinkDelays(links), Some(interrogator)) => {
                interrogator.proxies.iter_mut().find(|proxy| proxy.0 == from)?.1 = Some(links.clone())
            }
            _ => {}
        }
        None
    }
}
