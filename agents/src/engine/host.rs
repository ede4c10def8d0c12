//! The actor around every agent. It takes a window from the scheduler, plays the agent's events in their total
//! order, and keeps the hash of that history.

use std::panic::{AssertUnwindSafe, catch_unwind};

use actix::{Actor, Addr, Context, Handler, Message, MessageResult};
use callstorm_protocols::random::mix;
use callstorm_protocols::{AgentId, Time};

use super::envelope::{Mailbox, Payload};
use super::port::Port;
use super::scheduler::{Done, Failure, Scheduler};
use crate::measure::AgentState;
use crate::plan::Action;

/// What makes one kind of agent.
pub(crate) trait Behaviour: Unpin + 'static {
    /// When its next timer, service completion or arrival is due.
    fn next_due(&self) -> Time;

    /// Handles one thing that is due. Returns false for a timer that had been overtaken, which is no event.
    fn on_due(&mut self, port: &mut Port) -> bool;

    fn on_message(&mut self, from: AgentId, payload: Payload, port: &mut Port);

    /// Fills in what an observer may see. It cannot change the agent.
    fn describe(&self, inspect: &Inspect, state: &mut AgentState);
}

/// "Handle everything before `until`."
pub(super) struct Grant {
    pub until: Time,
    pub mailbox: Box<Mailbox>,
}

impl Message for Grant {
    type Result = ();
}

/// Asks an agent for its state.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Inspect {
    pub now: Time,
    /// Also count the open sessions that began at or after this time.
    pub census: Option<Time>,
}

impl Message for Inspect {
    type Result = AgentState;
}

pub(super) struct Host<B> {
    behaviour: B,
    port: Port,
    scheduler: Addr<Scheduler>,
    history: u64,
    events: u64,
}

impl<B: Behaviour> Host<B> {
    pub fn new(behaviour: B, port: Port, scheduler: Addr<Scheduler>) -> Self {
        Self { behaviour, port, scheduler, history: 0, events: 0 }
    }

    /// Plays every event before `until`, and returns the time of the next.
    fn play(&mut self, until: Time) -> Time {
        self.port.mailbox.sort_inbox();
        let tracing = tracing::enabled!(tracing::Level::TRACE);
        loop {
            let due = self.behaviour.next_due();
            let mail = self
                .port
                .mailbox
                .inbox
                .front()
                .filter(|mail| mail.at < due || mail.at == due && mail.payload.class() == 0);
            let (now, has_mail) = mail.map_or((due, false), |mail| (mail.at, true));
            if now >= until {
                return now;
            }
            self.port.now = now;
            let mut digest = 0;
            if has_mail && let Some(mail) = self.port.mailbox.inbox.pop_front() {
                if tracing {
                    self.log(mail.from(), &mail.payload);
                }
                digest = mix(u64::from(mail.order().1) + 1, mail.payload.digest());
                match mail.payload {
                    Payload::Script(Action::Cut(a, b)) => self.port.cuts.push((a, b)),
                    Payload::Script(Action::Repair(a, b)) => self.repair(a, b),
                    _ => self.behaviour.on_message(mail.from(), mail.payload, &mut self.port),
                }
            } else if !self.behaviour.on_due(&mut self.port) {
                continue;
            }
            self.history = mix(self.history, now.as_nanos() ^ digest);
            self.events += 1;
        }
    }

    #[cold]
    fn repair(&mut self, a: AgentId, b: AgentId) {
        let network = &self.port.plan.network;
        self.port.cuts.retain(|cut| !(network.crosses(a, b, *cut) && network.crosses(cut.0, cut.1, (a, b))));
    }

    #[cold]
    fn log(&self, from: AgentId, payload: &Payload) {
        let name = |agent| &self.port.network().node(agent).name;
        tracing::trace!(time = %self.port.now, agent = %name(self.port.me), from = %name(from), "{payload:?}");
    }
}

impl<B: Behaviour> Actor for Host<B> {
    type Context = Context<Self>;
}

impl<B: Behaviour> Handler<Grant> for Host<B> {
    type Result = ();

    fn handle(&mut self, Grant { until, mut mailbox }: Grant, _: &mut Context<Self>) {
        std::mem::swap(&mut self.port.mailbox, &mut mailbox);
        // A panic in a user's controller would end this actor and leave the scheduler waiting for ever.
        let next = catch_unwind(AssertUnwindSafe(|| self.play(until))).map_err(|panic| {
            let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            let agent = self.port.network().node(self.port.me).name.clone();
            Box::new(Failure::Panicked { agent, time: self.port.now, message: text.unwrap_or("no message").to_owned() })
        });
        std::mem::swap(&mut self.port.mailbox, &mut mailbox);
        self.scheduler.do_send(Done { agent: self.port.me, next, mailbox });
    }
}

impl<B: Behaviour> Handler<Inspect> for Host<B> {
    type Result = MessageResult<Inspect>;

    fn handle(&mut self, inspect: Inspect, _: &mut Context<Self>) -> Self::Result {
        let mut state = AgentState {
            history: self.history,
            events: self.events,
            retransmissions: self.port.retransmissions,
            control_messages: self.port.control_messages,
            invites: self.port.invites,
            refusals: self.port.refusals,
            ..AgentState::default()
        };
        self.behaviour.describe(&inspect, &mut state);
        MessageResult(state)
    }
}
