//! The agents of one thread, and the windows that they are granted.
//!
//! If the earliest work of any agent is at `t`, nothing new can reach an agent before `t` plus the least delay of the links
//! into it, so it may safely run until then. Only agents with work in their window are woken.

use std::cell::RefCell;
use std::pin::Pin;
use std::rc::Rc;
use std::sync::Arc;
use std::task::{self, Waker};

use actix::{AsyncContext, Context};
use callstorm_protocols::{AgentId, Duration, Time};

use super::calendar::Calendar;
use super::host::{Address, Grant, Host};
use super::mailbox::{Envelope, Inbox};
use super::rendezvous::{Packet, Rendezvous};
use super::{Content, EngineError, Model, Process, Supervisor};

/// The supervisor is asked for an interruption after this many windows.
const WINDOWS_PER_POLL: usize = 1024;

/// Where one agent runs.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Placement {
    pub thread: u16,
    /// No message goes from a later stage to an earlier one, so within an epoch each stage runs to the end before the next begins.
    pub stage: u16,
    /// Its place among the agents of its thread, in the order of their ids.
    pub place: u32,
}

struct AgentSlot<M: Model> {
    inbox: Inbox<M::Payload>,
    /// The actor in its context.
    actor: Pin<Box<dyn Future<Output = ()>>>,
    lookahead: Duration,
    /// The end of its latest window.
    granted: Time,
}

pub(crate) struct Shard<M: Model> {
    thread: usize,
    placements: Arc<[Placement]>,
    slots: Vec<AgentSlot<M>>,
    addresses: Vec<Box<dyn Address<M>>>,
    /// By stage.
    calendars: Vec<Calendar>,
    widest: Duration,
    grant: Rc<RefCell<Grant<M>>>,
    due: Vec<usize>,
    sent: Vec<Envelope<M::Payload>>,
    /// What the other threads get at the end of this round.
    packet: Packet<M>,
    rendezvous: Arc<Rendezvous<M>>,
    unpolled: usize,
}

/// Lets an actor work. Nothing but this wakes it.
pub(super) fn poll(actor: &mut Pin<Box<dyn Future<Output = ()>>>) {
    let _ = actor.as_mut().poll(&mut task::Context::from_waker(Waker::noop()));
}

impl<M: Model> Drop for Shard<M> {
    fn drop(&mut self) {
        self.rendezvous.abandon();
    }
}

impl<M: Model> Shard<M> {
    pub(super) fn new(thread: usize, placements: Arc<[Placement]>, rendezvous: Arc<Rendezvous<M>>) -> Self {
        let agents = placements.iter().filter(|placement| usize::from(placement.thread) == thread).count();
        let stages = 0..=placements.iter().map(|placement| placement.stage).max().unwrap_or(0);
        let (inbox, outbox, states) = Default::default();
        let grant = Grant {
            until: None,
            is_asked: false,
            awaited: None,
            inbox,
            outbox,
            next: Time::NEVER,
            error: None,
            states,
        };
        Self {
            thread,
            placements,
            slots: Vec::with_capacity(agents),
            addresses: Vec::with_capacity(agents),
            calendars: stages.map(|_| Calendar::new(agents)).collect(),
            widest: Duration::ZERO,
            grant: Rc::new(RefCell::new(grant)),
            due: Vec::new(),
            sent: Vec::new(),
            packet: Packet::new(rendezvous.threads()),
            rendezvous,
            unpolled: 0,
        }
    }

    /// The agents that belong to this thread, in the order in which they must be launched.
    pub fn agents(&self) -> Vec<AgentId> {
        let own =
            self.placements.iter().enumerate().filter(|(_, placement)| usize::from(placement.thread) == self.thread);
        own.map(|(agent, _)| AgentId::new(agent)).collect()
    }

    /// Starts the next agent. No message may reach it faster than `lookahead`.
    pub fn launch(&mut self, agent: AgentId, process: impl Process<M>, lookahead: Duration) {
        let context = Context::new();
        self.addresses.push(Box::new(context.address()));
        let actor = Box::pin(context.into_future(Host::new(process, agent, self.grant.clone())));
        self.slots.push(AgentSlot { inbox: Inbox::default(), actor, lookahead, granted: Time::ZERO });
        self.widest = self.widest.max(lookahead);
        self.deliver(Envelope::new(Time::ZERO, agent, agent, M::Payload::START));
    }

    /// Puts a message into its receiver's inbox, or into the packet for that one's thread.
    #[inline]
    pub(super) fn deliver(&mut self, envelope: Envelope<M::Payload>) {
        let Placement { thread, stage, place } = self.placements[envelope.to.index()];
        if usize::from(thread) != self.thread {
            self.packet.earliest = self.packet.earliest.min(envelope.at);
            return self.packet.mail[usize::from(thread)].push(envelope);
        }
        let slot = &mut self.slots[place as usize];
        if envelope.at < slot.granted {
            self.grant.borrow_mut().fail(EngineError::IntoThePast(envelope.from()));
        }
        self.calendars[usize::from(stage)].bring_forward(place as usize, envelope.at);
        slot.inbox.push(envelope);
    }

    /// Grants a window to every agent of a stage that has work in it.
    fn round(&mut self, stage: usize, earliest: Time, horizon: Time) {
        let (mut due, slots) = (std::mem::take(&mut self.due), &self.slots);
        self.calendars[stage].due_before((earliest + self.widest).min(horizon), &mut |place, time| {
            if time < earliest + slots[place].lookahead {
                due.push(place);
            }
        });
        for &place in &due {
            let slot = &mut self.slots[place];
            slot.granted = (earliest + slot.lookahead).min(horizon);
            let mut grant = self.grant.borrow_mut();
            grant.until = Some(slot.granted);
            std::mem::swap(&mut grant.inbox, &mut slot.inbox);
            drop(grant);
            poll(&mut slot.actor);
            let awaited = || self.grant.borrow_mut().awaited.take();
            while let Some(envelope) = awaited() {
                self.addresses[place].post(envelope);
                poll(&mut slot.actor);
            }
            let mut grant = self.grant.borrow_mut();
            std::mem::swap(&mut grant.inbox, &mut slot.inbox);
            self.calendars[stage].set(place, grant.next);
        }
        self.unpolled += due.len() + 1;
        self.calendars[stage].settle(&mut due);
        let mut sent = std::mem::take(&mut self.sent);
        std::mem::swap(&mut sent, &mut self.grant.borrow_mut().outbox.mail);
        sent.drain(..).for_each(|envelope| self.deliver(envelope));
        self.due = due;
        self.sent = sent;
    }

    /// Ends a round together with the other threads. Returns the earliest of all their times, or `None` if one has failed.
    /// The first thread has the supervisor, and gives it what all have recorded.
    #[inline]
    fn meet(&mut self, own: Time, mut supervisor: Option<&mut (dyn Supervisor<M> + '_)>) -> Option<Time> {
        let mut grant = self.grant.borrow_mut();
        if let Some(supervisor) = &mut supervisor {
            supervisor.collect(&mut grant.outbox.output);
            if self.unpolled >= WINDOWS_PER_POLL
                && std::mem::take(&mut self.unpolled) > 0
                && supervisor.is_interrupted()
            {
                grant.fail(EngineError::Interrupted);
            }
        }
        if self.rendezvous.threads() == 1 {
            return grant.error.is_none().then_some(own);
        }
        (self.packet.earliest, self.packet.has_failed) = (self.packet.earliest.min(own), grant.error.is_some());
        std::mem::swap(&mut self.packet.output, &mut grant.outbox.output);
        drop(grant);
        let mut sent = std::mem::take(&mut self.sent);
        let earliest = self.rendezvous.exchange(self.thread, &mut self.packet, &mut sent, supervisor);
        sent.drain(..).for_each(|envelope| self.deliver(envelope));
        self.sent = sent;
        earliest
    }

    /// Plays every event before `horizon`, in step with the other threads. Returns the time of the next event of any, or
    /// `None` if one has failed.
    pub(super) fn play(
        &mut self,
        horizon: Time,
        mut supervisor: Option<&mut (dyn Supervisor<M> + '_)>,
    ) -> Option<Time> {
        for stage in 0..self.calendars.len() {
            loop {
                let earliest = self.meet(self.calendars[stage].earliest(), supervisor.as_deref_mut())?;
                if earliest >= horizon {
                    break;
                }
                self.round(stage, earliest, horizon);
            }
        }
        self.meet(self.calendars.iter().map(Calendar::earliest).fold(Time::NEVER, Time::min), supervisor)
    }

    pub(super) fn take_error(&mut self) -> Option<EngineError> {
        self.grant.borrow_mut().error.take()
    }

    /// Every agent's answer to `query`.
    pub(super) fn inspect(&mut self, query: M::Query) -> Result<Vec<M::State>, EngineError> {
        self.grant.borrow_mut().states.reserve_exact(self.slots.len());
        for (slot, address) in self.slots.iter_mut().zip(&self.addresses) {
            address.inspect(query);
            self.grant.borrow_mut().is_asked = true;
            poll(&mut slot.actor);
        }
        let states = std::mem::take(&mut self.grant.borrow_mut().states);
        self.take_error().map_or(Ok(states), Err)
    }

    /// How many of the messages on their way to these agents pass a test.
    pub(super) fn count_in_flight(&self, counts: impl Fn(&M::Payload) -> bool) -> u64 {
        self.slots.iter().flat_map(|slot| &slot.inbox.mail).filter(|mail| counts(&mail.payload)).count() as u64
    }
}
