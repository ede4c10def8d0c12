//! One CSCF's part in the delay update protocol.
//!
//! The I-CSCF's choice changes only with its table, so instead of being asked for every request it tells each of its
//! P-CSCFs when the choice changes, over a link with no delay. The sessions go where a look-up would have sent them.
//!
//! On demand, the I-CSCF has no timer of its own. It is woken by a demand or a report, and acts once in an interval at most.

use std::sync::Arc;

use callstorm_protocols::delay_update::{DelayTable, Mode, Update, UpdateSettings};
use callstorm_protocols::random::Random;
use callstorm_protocols::{AgentId, Duration, Time};

use super::Cscf;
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
    /// Since its last tick, a P-CSCF has had a request to place.
    has_demand: bool,
    /// Since its last tick, an S-CSCF has reported.
    has_news: bool,
}

pub(crate) struct Updates {
    settings: UpdateSettings,
    due: Time,
    /// An interval after the last tick.
    rested: Time,
    ticks: u64,
    interrogator: Option<Interrogator>,
}

fn send(port: &mut Port, to: AgentId, update: Update) {
    port.send(to, Payload::Control(crate::control::Topic::Control, Arc::new(update)));
}

impl Interrogator {
    fn reporter_count(&self, grid: &Grid) -> u64 {
        (self.proxies.len() + grid.server_delays.len()) as u64
    }

    /// Asks those whom the mode says to ask at this tick.
    fn pull(&mut self, mode: Mode, tick: u64, grid: &Grid, port: &mut Port) {
        let has_demand = std::mem::take(&mut self.has_demand);
        let mut reporters = self.proxies.iter().map(|proxy| proxy.0).chain(grid.servers());
        match mode {
            Mode::Push => {}
            Mode::OnDemandPull if !has_demand => {}
            Mode::BroadcastPull | Mode::OnDemandPull => {
                reporters.for_each(|reporter| send(port, reporter, Update::RequestBroadcast));
            }
            Mode::SinglePull => {
                if let Some(reporter) = reporters.nth((tick % self.reporter_count(grid)) as usize) {
                    send(port, reporter, Update::RequestSingle);
                }
            }
        }
    }

    /// Tells each P-CSCF whose best server has changed.
    fn assign(&mut self, settings: UpdateSettings, tick: u64, grid: &Grid, port: &mut Port) {
        let ticks_per_cycle = if settings.mode == Mode::SinglePull { self.reporter_count(grid) } else { 1 };
        let patience = (settings.interval.0 * ticks_per_cycle * 3).max(Duration::from_secs(1));
        for (proxy, links, assigned) in &mut self.proxies {
            let best = links.as_ref().and_then(|links| self.table.best(links, port.now, patience, &mut self.random));
            if let Some(server) = best.filter(|_| best != *assigned || tick.is_multiple_of(REPEAT_AFTER)) {
                *assigned = best;
                send(port, *proxy, Update::Assign(server));
            }
        }
    }
}

impl Cscf {
    /// If updates are on demand, tells this P-CSCF's I-CSCF that it has a request to place. The request does not wait.
    #[inline]
    pub(super) fn demand_update(&self, port: &mut Port) {
        if self.updates.as_ref().is_some_and(|updates| updates.settings.mode == Mode::OnDemandPull)
            && let Some(interrogator) = port.network().grid().map(|grid| grid.interrogator_of(port.me))
        {
            send(port, interrogator, Update::Demand);
        }
    }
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
            has_demand: false,
            has_news: false,
        });
        let ticks_itself = match settings.mode {
            Mode::Push => true,
            Mode::BroadcastPull | Mode::SinglePull => interrogator.is_some(),
            Mode::OnDemandPull => false,
        };
        let due = if ticks_itself { now } else { Time::NEVER };
        Self { settings, due, rested: now, ticks: 0, interrogator }
    }

    pub fn due(&self) -> Time {
        self.due
    }

    /// Sets the timer, unless it is running.
    fn wake(&mut self, now: Time) {
        self.due = self.due.min(self.rested.max(now));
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
        let on_demand = self.settings.mode == Mode::OnDemandPull;
        self.rested = port.now + self.settings.interval.0;
        self.due = if on_demand { Time::NEVER } else { self.rested };
        self.ticks += 1;
        let Some(interrogator) = &mut self.interrogator else {
            let me = port.me;
            let listens = |other: &AgentId| grid.server_index(me).is_some() || grid.interrogator_of(me) == *other;
            return grid
                .interrogators()
                .filter(listens)
                .for_each(|other| send(port, other, Self::report(grid, me, stay)));
        };
        interrogator.pull(self.settings.mode, self.ticks, grid, port);
        // After a quiet time every server would seem to have fallen silent, until the answers to this pull come.
        if std::mem::take(&mut interrogator.has_news) || !on_demand {
            interrogator.assign(self.settings, self.ticks, grid, port);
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
            (Update::Demand, Some(interrogator)) => {
                interrogator.has_demand = true;
                self.wake(port.now);
            }
            (Update::ServerDelay(delay), Some(interrogator)) => {
                interrogator.table.hear(grid.server_index(from)?, *delay, port.now);
                interrogator.has_news = true;
                self.wake(port.now);
            }
            (Update::LinkDelays(links), Some(interrogator)) => {
                interrogator.proxies.iter_mut().find(|proxy| proxy.0 == from)?.1 = Some(links.clone())
            }
            _ => {}
        }
        None
    }
}
