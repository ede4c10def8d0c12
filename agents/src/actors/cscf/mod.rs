//! The CSCF: one actor for every signalling server, with a monitor, a control function and a stimulator.

mod buffer;
mod failover;
mod faults;
mod processor;
mod proxy;
mod relay;
mod requests;
mod routes;
mod updates;

use std::rc::Rc;

use callstorm_protocols::delay_update::Update;
use callstorm_protocols::sip::{self, Kind, Method};
use callstorm_protocols::{AgentId, Time};

use self::buffer::Buffer;
use self::failover::Retries;
use self::processor::Processor;
use self::relay::Relays;
use self::requests::Requests;
pub(crate) use self::requests::{Notice, Request};
use self::routes::RouteChoices;
use self::updates::Updates;
use super::stimulator::Stimulator;
use crate::actors::AgentState;
use crate::actors::source::SessionSource;
use crate::actors::{AgentFactory, Behaviour, Inspect, Payload, Port};
use crate::control::ControlMessage;
use crate::monitor::Monitor;
use crate::network::{Costs, Role};
use crate::plan::Plan;
use crate::selection::Selection;

/// Work for the processor.
#[derive(Debug)]
enum Job {
    Sip(sip::SipMessage),
    /// Answer this INVITE or REGISTER with 503.
    Reject(sip::SipMessage),
    /// Pass this INVITE to a peer.
    HandOver(sip::SipMessage, AgentId),
    Request(Request),
    /// Answer this I-CSCF's question about a request.
    Query(sip::SipMessage),
}

impl Job {
    /// The session that is lost if this job is.
    fn session(&self) -> Option<crate::measure::Session> {
        if let Self::Request(request) = self { request.session() } else { None }
    }

    /// It counts towards the load.
    #[inline]
    fn is_load(&self) -> bool {
        matches!(self, Self::Sip(message) if message.kind == Kind::Request(Method::Invite))
            || matches!(self, Self::Query(_))
    }

    /// It is no part of setting a call up.
    #[inline]
    fn is_background(&self) -> bool {
        !matches!(self, Self::Sip(message) if message.key().method == Method::Invite)
    }
}

pub(crate) struct Cscf {
    role: Role,
    hss: Option<AgentId>,
    down: bool,
    queue_limit: u32,
    message_limit: u32,
    buffer: Buffer,
    session_limit: u32,
    /// Sessions that were admitted here and are not known to have ended.
    open: u32,
    /// The S-CSCFs of this grid tell the P-CSCFs when a request has been served.
    notices: bool,
    costs: Costs,
    monitor: Monitor,
    stimulator: Stimulator,
    processor: Processor<Job>,
    relays: Relays,
    /// Present if the network has failover or Retry-After.
    retries: Option<Box<Retries>>,
    requests: Requests,
    /// The arrivals of requests, which have no user agent.
    source: Option<SessionSource>,
    selection: Option<Selection>,
    /// Present at a P-CSCF where there is a choice of routes.
    routes: Option<Box<RouteChoices>>,
    updates: Option<Box<Updates>>,
}

impl Cscf {
    pub fn new(plan: &Plan, me: AgentId, endpoint: Option<u32>, factory: Rc<dyn AgentFactory>) -> Self {
        let (notices, (selection, updates)) =
            (factory.feedback().notices, Self::selection_parts(plan, me, &*factory, Time::ZERO));
        let (node, costs) = (plan.network.node(me), plan.network.costs);
        let per_unit = if node.role == Role::Hss { 1.0 } else { plan.traffic.flow.messages_per_unit() };
        let source = endpoint.map(|endpoint| SessionSource::new(plan, me, endpoint, &*factory));
        let stimulator = Stimulator::new(plan, me, factory);
        let service_times = costs.exponential.then(|| plan.random(me, "service"));
        Self {
            role: node.role,
            hss: node.hss,
            down: false,
            queue_limit: node.queue_limit,
            message_limit: node.message_limit,
            buffer: Buffer::new(plan.network.buffer),
            session_limit: node.session_limit,
            open: 0,
            notices,
            costs,
            monitor: Monitor::new(node.capacity, node.queue_limit, stimulator.has_controller())
                .rejecting_at(costs.rejection),
            stimulator,
            processor: Processor::new(node.capacity * per_unit, service_times),
            relays: Relays::new(),
            retries: (plan.network.failover.is_some() || plan.network.retry_after.is_some()).then(Box::default),
            requests: Requests::default(),
            source,
            selection,
            routes: (node.role == Role::PCscf && plan.network.has_choice_of_routes())
                .then(|| Box::new(RouteChoices::new(plan.random(me, "selection")))),
            updates,
        }
    }

    /// What an agent of a grid needs for S-CSCF selection.
    fn selection_parts(
        plan: &Plan,
        me: AgentId,
        factory: &dyn AgentFactory,
        now: Time,
    ) -> (Option<Selection>, Option<Box<Updates>>) {
        let Some(grid) = plan.network.grid() else { return (None, None) };
        let selects = plan.network.node(me).role == Role::PCscf;
        let selection = selects.then(|| factory.selector()).map(|selector| Selection {
            wants_answers: selector.wants_answers(),
            selector,
            random: plan.random(me, "selection"),
            assigned: None,
        });
        (selection, factory.feedback().updates.map(|settings| Box::new(Updates::new(settings, plan, grid, me, now))))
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
        self.buffer.served(self.monitor.queue);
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
            Job::HandOver(invite, peer) => relay::pass_to(peer, invite, port),
            Job::Request(request) => self.serve_request(request, port),
            Job::Query(request) => port.send(request.receiver(), Payload::Query(request)),
        }
    }

    /// Plays its part in the delay update protocol: on a message, or else on its timer.
    fn update(&mut self, message: Option<(AgentId, &Update)>, port: &mut Port) {
        let plan = port.plan.clone();
        let (Some(updates), Some(grid)) = (&mut self.updates, plan.network.grid()) else { return };
        let stay = self.processor.time_for(self.monitor.queue + 1);
        let Some((from, update)) = message else { return updates.tick(grid, stay, port) };
        if let (Some(server), Some(selection)) = (updates.receive(from, update, grid, stay, port), &mut self.selection)
        {
            selection.assigned = Some(server);
        }
    }
}

impl Behaviour for Cscf {
    #[inline]
    fn next_due(&self) -> Time {
        let timers = self
            .relays
            .next_due()
            .min(self.stimulator.wake_at())
            .min(self.retries.as_ref().map_or(Time::NEVER, |retries| retries.next_due()))
            .min(self.updates.as_ref().map_or(Time::NEVER, |updates| updates.due()));
        timers.min(self.processor.done_at()).min(self.source.as_ref().map_or(Time::NEVER, SessionSource::next))
    }

    #[inline]
    fn on_due(&mut self, port: &mut Port) -> bool {
        self.monitor.advance(port.now);
        if self.processor.done_at() <= port.now {
            self.finish_job(port);
        } else if let Some(source) = self.source.as_mut().filter(|source| source.next() <= port.now) {
            let (id, session) = source.take(port);
            self.begin_request(id, session, port);
        } else if self.relays.next_due() <= port.now {
            return self.on_sip_timer(port);
        } else if self.retries.as_ref().is_some_and(|retries| retries.next_due() <= port.now) {
            return self.on_silence(port);
        } else if self.stimulator.wake_at() <= port.now {
            self.stimulator.wake(&self.monitor, port);
        } else {
            self.update(None, port);
        }
        true
    }

    #[inline]
    fn on_message(&mut self, from: AgentId, payload: Payload, port: &mut Port) {
        self.monitor.advance(port.now);
        match payload {
            Payload::Script(action) => self.obey(action, port),
            _ if self.down => port.lose(&payload),
            Payload::Sip(_) if self.buffer.is_full(self.monitor.queue) => self.monitor.totals.dropped += 1,
            Payload::Request(request) => self.on_request(from, request, port),
            Payload::Notice(notice) => self.on_notice(notice, port),
            Payload::Start => self.stimulator.start(&self.monitor, port),
            Payload::Decision(decision) => self.stimulator.decide(&*decision, &self.monitor, port),
            Payload::Query(request) if self.role != Role::Hss => port.relay_sip(request),
            Payload::Query(request) => {
                if self.has_room(true) {
                    self.enqueue(Job::Query(request), port);
                }
            }
            Payload::Signal(_) | Payload::Control(..) => {}
            Payload::Sip(message) => self.on_sip(message, port),
        }
    }

    fn on_control(&mut self, from: AgentId, message: &dyn ControlMessage, port: &mut Port) {
        self.monitor.advance(port.now);
        if self.down {
            return;
        } else if self.buffer.is_full(self.monitor.queue) {
            self.monitor.totals.dropped += 1;
            return;
        }
        self.monitor.totals.busy += self.processor.interrupt(self.costs.control);
        match message.get::<Update>() {
            Some(update) => self.update(Some((from, update)), port),
            None => self.stimulator.receive(from, message, &self.monitor, port),
        }
    }

    fn describe(&self, inspect: &Inspect, state: &mut AgentState) {
        state.totals = self.monitor.totals_at(inspect.now);
        (state.load, state.queue, state.down) = (self.monitor.load, self.monitor.queue, self.down);
        state.insight = self.stimulator.insight(inspect.now);
        if let Some(since) = inspect.census {
            let sessions = self.processor.jobs().filter_map(Job::session);
            state.open_sessions = sessions.filter(|session| session.began >= since).count() as u64;
        }
    }
}
