//! The actor around every agent. It takes windows from the scheduler, plays the agent's events in their total order, and
//! keeps the hash of that history.
//!
//! An agent has only an event or two in most windows, and an actix message there and back would cost several times as
//! much as those. So the actor waits in its own context for windows, which the scheduler leaves in a [`Grant`] before it
//! polls that context. When the next event is a message for its mailbox, the actor stops and waits for that. The scheduler
//! sends it, and its handler goes on with the window.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::Pin;
use std::rc::Rc;
use std::task::{self, Poll};

use actix::{Actor, ActorFuture, Addr, AsyncContext, Context, Handler, Message};
use callstorm_protocols::random::mix;
use callstorm_protocols::{AgentId, Time};

use super::mailbox::{Envelope, Inbox};
use super::{Content, EngineError, History, Model, Outbox, Process};

/// What passes between the scheduler and the agents of one thread.
pub(super) struct Grant<M: Model> {
    /// The agent that is polled next is to handle everything before this time.
    pub until: Option<Time>,
    /// Or it is to answer a question in its actix mailbox.
    pub is_asked: bool,
    /// The message at which that agent has stopped, and which the scheduler must now send it.
    pub awaited: Option<Envelope<M::Payload>>,
    pub inbox: Inbox<M::Payload>,
    pub outbox: Box<Outbox<M>>,
    /// The time of that agent's next work.
    pub next: Time,
    /// The first failure.
    pub error: Option<EngineError>,
    /// The answers to [`Inspect`].
    pub states: Vec<M::State>,
}

impl<M: Model> Grant<M> {
    /// Keeps `error`, unless there has been one before.
    pub fn fail(&mut self, error: EngineError) {
        self.error.get_or_insert(error);
    }
}

/// Asks an agent for its state.
struct Inspect<M: Model>(M::Query);

impl<M: Model> Message for Inspect<M> {
    type Result = ();
}

pub(crate) struct Host<M: Model, P> {
    process: P,
    me: AgentId,
    now: Time,
    grant: Rc<RefCell<Grant<M>>>,
    history: History,
}

impl<M: Model, P: Process<M>> Host<M, P> {
    pub(super) fn new(process: P, me: AgentId, grant: Rc<RefCell<Grant<M>>>) -> Self {
        Self { process, me, now: Time::ZERO, grant, history: History::default() }
    }

    /// A panic in a user's part must end the run with an error that names the agent.
    #[cold]
    fn failure(&self, panic: &(dyn std::any::Any + Send)) -> EngineError {
        EngineError::Panicked { agent: self.me, time: self.now, message: super::panic_message(panic) }
    }

    /// Does `first`, and then plays the window that it has been granted as far as it can. Returns whether it now waits for
    /// a message in its mailbox.
    #[inline]
    fn work(&mut self, first: impl FnOnce(&mut P, Time)) -> bool {
        let grant = &mut *self.grant.borrow_mut();
        let Some(until) = grant.until.take() else { return false };
        std::mem::swap(self.process.outbox(), &mut grant.outbox);
        let window = || {
            first(&mut self.process, self.now);
            play(&mut self.process, &mut grant.inbox, until, &mut self.now, &mut self.history)
        };
        match catch_unwind(AssertUnwindSafe(window)) {
            Ok(Stop::Until(next)) => grant.next = next,
            Ok(Stop::For(envelope)) => {
                grant.until = Some(until);
                grant.awaited = Some(envelope);
            }
            Err(panic) => grant.fail(self.failure(&*panic)),
        }
        std::mem::swap(self.process.outbox(), &mut grant.outbox);
        grant.awaited.is_some()
    }

    /// For a handler: has the agent take a message at the virtual time for which it was sent, and goes on with the window.
    pub fn react(&mut self, context: &mut Context<Self>, take: impl FnOnce(&mut P, Time)) {
        if !self.work(take) {
            context.wait(Windows);
        }
    }
}

/// Why an agent has stopped playing.
enum Stop<P> {
    /// Its window is over, and its next event is at this time.
    Until(Time),
    /// Its next event is this message, which must come through its mailbox.
    For(Envelope<P>),
}

/// Plays the events before `until`, up to the first that is a message for the mailbox. Most windows have an event or two,
/// so a call for each would add 3% to a run.
#[inline(always)]
fn play<M: Model>(
    process: &mut impl Process<M>,
    inbox: &mut Inbox<M::Payload>,
    until: Time,
    clock: &mut Time,
    history: &mut History,
) -> Stop<M::Payload> {
    inbox.sort();
    loop {
        let due = process.next_due();
        let mail = inbox.mail.front().filter(|mail| mail.at < due || mail.at == due && mail.payload.class() == 0);
        let (now, has_mail) = mail.map_or((due, false), |mail| (mail.at, true));
        if now >= until {
            return Stop::Until(now);
        }
        *clock = now;
        if has_mail && let Some(mail) = inbox.mail.pop_front() {
            history.add(now, mix(u64::from(mail.order().1) + 1, mail.payload.digest()));
            if mail.payload.is_for_mailbox() {
                return Stop::For(mail);
            }
            process.on_message(now, mail.from(), mail.payload);
        } else if process.on_due(now) {
            history.add(now, 0);
        }
    }
}

impl History {
    #[inline]
    fn add(&mut self, now: Time, digest: u64) {
        self.hash = mix(self.hash, now.as_nanos() ^ digest);
        self.events += 1;
    }
}

/// Takes each window that is granted, and ends when the actor has a message to read.
struct Windows;

impl<M: Model, P: Process<M>> ActorFuture<Host<M, P>> for Windows {
    type Output = ();

    fn poll(
        self: Pin<&mut Self>,
        host: &mut Host<M, P>,
        _: &mut Context<Host<M, P>>,
        _: &mut task::Context<'_>,
    ) -> Poll<()> {
        let awaits_message = host.work(|_, _| {});
        let is_asked = std::mem::take(&mut host.grant.borrow_mut().is_asked);
        if awaits_message || is_asked { Poll::Ready(()) } else { Poll::Pending }
    }
}

/// An actor's address, whatever kind of agent it holds.
pub(super) trait Address<M: Model> {
    fn post(&self, envelope: Envelope<M::Payload>);

    fn inspect(&self, query: M::Query);
}

impl<M: Model, P: Process<M>> Address<M> for Addr<Host<M, P>> {
    fn post(&self, envelope: Envelope<M::Payload>) {
        P::post(self, envelope.from(), envelope.payload);
    }

    fn inspect(&self, query: M::Query) {
        self.do_send(Inspect(query));
    }
}

impl<M: Model, P: Process<M>> Actor for Host<M, P> {
    type Context = Context<Self>;

    fn started(&mut self, context: &mut Context<Self>) {
        context.wait(Windows);
    }
}

impl<M: Model, P: Process<M>> Handler<Inspect<M>> for Host<M, P> {
    type Result = ();

    fn handle(&mut self, Inspect(query): Inspect<M>, context: &mut Context<Self>) {
        let state = catch_unwind(AssertUnwindSafe(|| self.process.describe(query, self.history)));
        let grant = &mut *self.grant.borrow_mut();
        match state {
            Ok(state) => grant.states.push(state),
            Err(panic) => grant.fail(self.failure(&*panic)),
        }
        context.wait(Windows);
    }
}
