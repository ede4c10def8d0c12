//! An actor's only way to the world: the clock, its links and the ledger. To a control function it is an [`Environment`].

use std::rc::Rc;
use std::sync::Arc;

use callstorm_protocols::overload::Via;
use callstorm_protocols::random::Random;
use callstorm_protocols::sip::{self, Transport};
use callstorm_protocols::{AgentId, Duration, Time};
use rustc_hash::FxHashMap;

use super::tcp::{self, Connection};
use super::{Handled, Payload, Signalling, Tap, Trace, Traced};
use crate::control::{ControlMessage, Environment, Topic, ViaParameters};
use crate::engine::Outbox;
use crate::measure::{Ending, Record, Report, Session};
use crate::network::{Network, Path, Role};
use crate::plan::Plan;

/// Each thread counts its own references, since they are taken for every call.
pub(crate) type SharedPlan = Rc<Arc<Plan>>;

pub(crate) struct Port {
    pub me: AgentId,
    pub now: Time,
    pub plan: SharedPlan,
    pub(super) outbox: Box<Outbox<Signalling>>,
    pub(super) retransmissions: u64,
    pub(super) control_messages: u64,
    pub(super) invites: u64,
    pub(super) refusals: u64,
    pub(super) redials: u64,
    pub(super) handled: Handled,
    pub via: ViaParameters,
    /// The call of the message that is being served, for the next message of that call. Counting references is slow.
    pub(super) spare_call: Option<Arc<sip::Call>>,
    /// The links that are cut. The agent does not know them; this is the world's side of the port.
    cuts: Vec<(AgentId, AgentId)>,
    tap: Tap,
    /// Control messages draw from a stream of their own, so that they do not shift the fate of the others.
    losses: [Random; 2],
    connections: FxHashMap<AgentId, Connection>,
}

impl Port {
    pub fn new(me: AgentId, plan: SharedPlan, tap: Tap) -> Self {
        Self {
            me,
            now: Time::ZERO,
            outbox: Box::default(),
            retransmissions: 0,
            control_messages: 0,
            invites: 0,
            refusals: 0,
            redials: 0,
            handled: Handled::default(),
            spare_call: None,
            via: ViaParameters::default(),
            cuts: Vec::new(),
            tap,
            losses: ["loss", "control loss"].map(|purpose| plan.random(me, purpose)),
            connections: FxHashMap::default(),
            plan,
        }
    }

    #[inline]
    pub fn network(&self) -> &Network {
        &self.plan.network
    }

    /// Puts a message on the link to `to`.
    #[inline]
    pub fn send(&mut self, to: AgentId, payload: Payload) {
        self.send_after(Duration::ZERO, to, payload);
    }

    /// As [`Self::send`], for a message that leaves after `wait`.
    #[inline]
    pub fn send_after(&mut self, wait: Duration, to: AgentId, payload: Payload) {
        let is_control = matches!(payload, Payload::Control(..));
        self.control_messages += u64::from(is_control);
        if let Payload::Sip(message) = &payload {
            self.invites += u64::from(message.kind == sip::Kind::Request(sip::Method::Invite));
            self.refusals += u64::from(matches!(message.kind, sip::Kind::Response(_, sip::Status::ServiceUnavailable)));
        }
        let arrives = match self.plan.network.path(self.me, to) {
            Some(_) if self.cuts.iter().any(|cut| self.plan.network.crosses(self.me, to, *cut)) => None,
            Some(path) if self.plan.network.link_loss > 0.0 => self.cross_lossy(to, path, is_control),
            path => path.map(|path| self.now + path.delay),
        }
        .map(|arrives| arrives + wait);
        if self.tap > Tap::Nothing
            && let Some(what) = Traced::of(&payload, self.tap)
        {
            self.outbox.output.traces.push(Trace { sent: self.now, arrives, from: self.me, to, what });
        }
        match arrives {
            Some(at) => self.outbox.post(at, self.me, to, payload),
            None => self.lose(&payload),
        }
    }

    /// A message is gone, and with it the session that it carried, if any.
    pub fn lose(&mut self, payload: &Payload) {
        if let Some(session) = payload.session() {
            self.end(session, Ending::Failed);
        }
    }

    fn cross_lossy(&mut self, to: AgentId, path: Path, is_control: bool) -> Option<Time> {
        let loss = 1.0 - libm::pow(1.0 - self.plan.network.link_loss, path.hops.into());
        let random = &mut self.losses[usize::from(is_control)];
        // Requests always go over TCP, as 3GPP has it.
        if self.plan.timers.transport == Transport::Udp && self.plan.traffic.flow != crate::plan::Flow::Request {
            return (!random.chance(loss)).then_some(self.now + path.delay);
        }
        let losses = (0..tcp::TRIES).find(|_| !random.chance(loss))?;
        Some(self.connections.entry(to).or_default().arrival(self.now, path.delay, losses))
    }

    /// Sends a SIP message as the agent at `hop` of the call's route.
    #[inline]
    pub fn send_sip(&mut self, call: &Arc<sip::Call>, hop: u16, kind: sip::Kind) {
        let call = self.spare_call.take_if(|spare| Arc::ptr_eq(spare, call)).unwrap_or_else(|| call.clone());
        self.pass_sip(call, hop, kind);
    }

    /// As [`Self::send_sip`], for a caller that has no more use for the `call`.
    pub fn pass_sip(&mut self, call: Arc<sip::Call>, hop: u16, kind: sip::Kind) {
        let via = match (self.via.supports, kind) {
            (None, _) => Via::Plain,
            (Some(_), sip::Kind::Response(..)) => {
                let upstream = self.network().neighbours(&call, hop).0;
                upstream
                    .and_then(|upstream| self.via.feedback.get(&upstream))
                    .map_or(Via::Plain, |feedback| Via::Feedback(*feedback))
            }
            (Some(algorithm), _) => Via::Supports(algorithm),
        };
        let message = sip::SipMessage { via, ..sip::SipMessage::from_hop(call, hop, kind) };
        self.send(message.receiver(), Payload::Sip(message));
    }

    /// Passes a message on as a stateless proxy, with the overload parameters that it came with.
    pub fn relay_sip(&mut self, sip::SipMessage { call, hop, kind, via }: sip::SipMessage) {
        let message = sip::SipMessage { via, ..sip::SipMessage::from_hop(call, hop, kind) };
        self.send(message.receiver(), Payload::Sip(message));
    }

    /// As [`Self::send_sip`], for a message that this agent has sent before.
    pub fn resend_sip(&mut self, call: &Arc<sip::Call>, hop: u16, kind: sip::Kind) {
        self.retransmissions += 1;
        self.send_sip(call, hop, kind);
    }

    /// Does what a server transaction asks for.
    pub fn respond(&mut self, call: &Arc<sip::Call>, hop: u16, method: sip::Method, step: sip::ServerStep) {
        match step {
            sip::ServerStep::Nothing => {}
            sip::ServerStep::Send(status) => self.send_sip(call, hop, sip::Kind::Response(method, status)),
            sip::ServerStep::Retransmit(status) => self.resend_sip(call, hop, sip::Kind::Response(method, status)),
        }
    }

    #[inline]
    pub fn record(&mut self, record: Record) {
        self.outbox.output.records.push(record);
    }

    /// Enters the end of a session. One that completes after its class's deadline is late.
    #[inline]
    pub fn end(&mut self, session: Session, outcome: Ending) {
        let delay = self.now - session.began;
        let deadline = self.plan.traffic.classes[usize::from(session.class)].deadline;
        let late = outcome == Ending::Succeeded && deadline.is_some_and(|deadline| delay > deadline);
        self.record(Record::Ended(session, if late { Ending::Late } else { outcome }, delay));
    }

    pub(super) fn cut(&mut self, a: AgentId, b: AgentId) {
        self.cuts.push((a, b));
    }

    #[cold]
    pub(super) fn repair(&mut self, a: AgentId, b: AgentId) {
        let network = &self.plan.network;
        self.cuts.retain(|cut| !network.is_same_link((a, b), *cut));
    }

    #[cold]
    pub(super) fn log(&self, from: AgentId, payload: &dyn std::fmt::Debug) {
        tracing::trace!(time = %self.now, agent = %self.name_of(self.me), from = %self.name_of(from), "{payload:?}");
    }
}

impl Environment for Port {
    fn now(&self) -> Time {
        self.now
    }

    fn name_of(&self, agent: AgentId) -> &str {
        self.network().nodes.get(agent.index()).map_or("nobody", |node| &node.name)
    }

    fn agent_named(&self, name: &str) -> Option<AgentId> {
        self.network().agent_named(name)
    }

    fn is_edge(&self, agent: AgentId) -> bool {
        self.network().nodes.get(agent.index()).is_some_and(|node| node.role == Role::PCscf)
    }

    fn peers(&self) -> Vec<AgentId> {
        self.network().peers(self.me)
    }

    fn round_trip(&self, agent: AgentId) -> Duration {
        self.network().delay(self.me, agent) * 2
    }

    fn t1(&self) -> Duration {
        self.plan.timers.t1
    }

    fn send_control(&mut self, to: AgentId, topic: Topic, message: Arc<dyn ControlMessage>) {
        self.send(to, Payload::Control(topic, message));
    }

    fn via(&mut self) -> &mut ViaParameters {
        &mut self.via
    }

    fn wants_notes(&self) -> bool {
        self.tap == Tap::Everything || tracing::enabled!(tracing::Level::DEBUG)
    }

    fn note(&mut self, text: String) {
        let (now, me) = (self.now, self.me);
        tracing::debug!(time = %now, agent = %self.name_of(me), "{text}");
        if self.tap == Tap::Everything {
            let what = Traced::Note(text);
            self.outbox.output.traces.push(Trace { sent: now, arrives: Some(now), from: me, to: me, what });
        }
    }

    fn report(&mut self, report: Report) {
        self.record(Record::Reported(self.now, self.me, Box::new(report)));
    }
}
