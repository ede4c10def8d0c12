//! The CSCF: one actor for every signalling server, with a monitor, a control function and a stimulator.

mod meter;
mod monitor;
mod processor;
mod proxy;
mod relay;
mod stimulator;

use std::rc::Rc;

use callstorm_protocols::sip::{self, Kind, Method};
use callstorm_protocols::{AgentId, Time};
pub use monitor::{Monitor, Totals};

use self::processor::Processor;
use self::relay::Relays;
use self::stimulator::Stimulator;
use crate::engine::{Behaviour, Inspect, Payload, Port, Staff};
use crate::measure::AgentState;
use crate::network::{Costs, Role};
use crate::plan::Plan;

/// Work for the processor.
#[derive(Debug)]
enum Job {
    Sip(sip::Message),
    /// Answer this INVITE with 503.
    Reject(sip::Message),
}

impl Job {
    /// It counts towards the load.
    #[inline]
    fn is_load(&self) -> bool {
        matches!(self, Self::Sip(message) if message.kind == Kind::Request(Method::Invite))
    }

    /// It is no part of setting a call up.
    #[inline]
    fn is_background(&self) -> bool {
        !matches!(self, Self::Sip(message) if message.key().method == Method::Invite)
    }
}

pub(crate) struct Cscf {
    role: Role,
    queue_limit: u32,
    message_limit: u32,
    costs: Costs,
    monitor: Monitor,
    stimulator: Stimulator,
    processor: Processor<Job>,
    relays: Relays,
}

impl Cscf {
    pub fn new(plan: &Plan, me: AgentId, staff: Rc<dyn Staff>) -> Self {
        let (node, costs) = (plan.network.node(me), plan.network.costs);
        let stimulator = Stimulator::new(plan, me, staff);
        let service_times = costs.exponential.then(|| plan.random(me, "service"));
        Self {
            role: node.role,
            queue_limit: node.queue_limit,
            message_limit: node.message_limit,
            costs,
            monitor: Monitor::new(node.capacity, stimulator.has_controller()),
            stimulator,
            processor: Processor::new(node.capacity * plan.traffic.flow.messages_per_unit(), service_times),
            relays: Relays::new(),
        }
    }

    /// Whether the queue has room for one more message. If not, the message counts as dropped.
    #[inline]
    fn has_room(&mut self, is_load: bool) -> bool {
        let full = self.monitor.queue >= self.message_limit || is_load && self.monitor.load >= self.queue_limit;
        self.monitor.totals.dropped += u64::from(full);
        !full
    }

    #[inline]
    fn enqueue(&mut self, job: Job, port: &mut Port) {
        if self.processor.is_unlimited() {
            return self.serve(job, port);
        }
        self.monitor.queue += 1;
        self.monitor.load += u32::from(job.is_load());
        self.processor.push(job, port.now);
    }

    fn enqueue_urgent(&mut self, job: Job, cost: f64, port: &mut Port) {
        if self.processor.is_unlimited() {
            return self.serve(job, port);
        }
        self.monitor.queue += 1;
        self.processor.push_urgent(job, cost, port.now);
    }

    #[inline]
    fn finish_job(&mut self, port: &mut Port) {
        let Some((job, cost)) = self.processor.finish(port.now) else { return };
        self.monitor.queue -= 1;
        self.monitor.load -= u32::from(job.is_load());
        self.monitor.totals.work += cost;
        if job.is_background() {
            self.monitor.totals.background += cost;
        }
        self.serve(job, port);
    }

    #[inline]
    fn serve(&mut self, job: Job, port: &mut Port) {
        match job {
            Job::Sip(message) => self.serve_sip(message, port),
            Job::Reject(invite) => self.relays.reject(&invite, port),
        }
    }
}

impl Behaviour for Cscf {
    #[inline]
    fn next_due(&self) -> Time {
        self.processor.done_at().min(self.relays.next_due()).min(self.stimulator.wake_at())
    }

    #[inline]
    fn on_due(&mut self, port: &mut Port) -> bool {
        self.monitor.advance(port.now);
        if self.processor.done_at() <= port.now {
            self.finish_job(port);
        } else if self.relays.next_due() <= port.now {
            return self.on_sip_timer(port);
        } else {
            self.stimulator.wake(&self.monitor, port);
        }
        true
    }

    #[inline]
    fn on_message(&mut self, from: AgentId, payload: Payload, port: &mut Port) {
        self.monitor.advance(port.now);
        match payload {
            Payload::Start => drop(self.stimulator.consult(&self.monitor, port, |control, agent| control.start(agent))),
            Payload::Script(_) => {}
            Payload::Control(message) => {
                self.monitor.totals.busy += self.processor.interrupt(self.costs.control);
                self.stimulator.consult(&self.monitor, port, |control, agent| control.receive(from, &*message, agent));
            }
            Payload::Sip(message) => self.on_sip(message, port),
        }
    }

    fn describe(&self, inspect: &Inspect, state: &mut AgentState) {
        state.totals = self.monitor.totals_at(inspect.now);
        (state.load, state.queue) = (self.monitor.load, self.monitor.queue);
        state.insight = self.stimulator.insight(inspect.now);
    }
}
