//! The actor around every agent. It takes windows from the scheduler, plays the agent's events in their total order, and
//! keeps the hash of that history.
//!
//! An agent has only an event or two in most windows, and an actix message there and back would cost several times as
//! much as those. So the actor waits in its own context for windows, which the scheduler leaves in a [`Grant`] before it
//! polls that context. Everything else reaches it through its actix mailbox.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::Pin;
use std::rc::Rc;
use std::task::{self, Poll};

use actix::{Actor, ActorFuture, AsyncContext, Context, Handler, Message};
use callstorm_protocols::random::mix;
use callstorm_protocols::{AgentId, Time};

use super::mailbox::Inbox;
use super::{Content, EngineError, History, Model, Outbox, Process};

/// What passes between the scheduler and the agents of one thread.
pub(super) struct Grant<M: Model> {
    /// The agent that is polled next is to handle everything before this time.
    pub until: Option<Time>,
    /// Or it is to read its actix mailbox.
    pub has_message: bool,
    pub inbox: Inbox<M::Payload>,
    pub outbox: Box<Outbox<M>>,
    /// The time of that agent's next work.
    pub next: Time,
    /// The first failure.
    pub error: Option<EngineError>,
    /// The answers to [`Inspect`].
    pub states: Vec<M::State>,
}

/// Asks an agent for its state.
pub(super) struct Inspect<M: Model>(pub M::Query);

impl<M: Model> Message for Inspect<M> {
    type Result = ();
}

pub(super) struct Host<M: Model, P> {
    process: P,
    me: AgentId,
    now: Time,
    grant: Rc<RefCell<Grant<M>>>,
    history: History,
}

impl<M: Model, P: Process<M>> Host<M, P> {
    pub fn new(process: P, me: AgentId, grant: Rc<RefCell<Grant<M>>>) -> Self {
        Self { process, me, now: Time::ZERO, grant, history: History::default() }
    }

    /// A panic in a user's part must end the run with an error that names the agent.
    #[cold]
    fn failure(&self, panic: &(dyn std::any::Any + Send)) -> EngineError {
        let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        EngineError::Panicked { agent: self.me, time: self.now, message: text.unwrap_or("no message").to_owned() }
    }

    #[inline]
    fn take_window(&mut self) {
        let grant = &mut *self.grant.borrow_mut();
        let Some(until) = grant.until.take() else { return };
        std::mem::swap(self.process.outbox(), &mut grant.outbox);
        let window = || play(&mut self.process, &mut grant.inbox, until, &mut self.now, &mut self.history);
        match catch_unwind(AssertUnwindSafe(window)) {
            Ok(next) => grant.next = next,
            Err(panic) => drop(grant.error.get_or_insert(self.failure(&*panic))),
        }
        std::mem::swap(self.process.outbox(), &mut grant.outbox);
    }
}

/// Plays every event before `until`, and returns the time of the next.
#[inline]
fn play<M: Model>(
    process: &mut impl Process<M>,
    inbox: &mut Inbox<M::Payload>,
    until: Time,
    clock: &mut Time,
    history: &mut History,
) -> Time {
    inbox.sort();
    loop {
        let due = process.next_due();
        let mail = inbox.mail.front().filter(|mail| mail.at < due || mail.at == due && mail.payload.class() == 0);
        let (now, has_mail) = mail.map_or((due, false), |mail| (mail.at, true));
        if now >= until {
            return now;
        }
        *clock = now;
        let mut digest = 0;
        if has_mail && let Some(mail) = inbox.mail.pop_front() {
            digest = mix(u64::from(mail.order().1) + 1, mail.payload.digest());
            process.on_message(now, mail.from(), mail.payload);
        } else if !process.on_due(now) {
            continue;
        }
        history.hash = mix(history.hash, now.as_nanos() ^ digest);
        history.events += 1;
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
        host.take_window();
        if std::mem::take(&mut host.grant.borrow_mut().has_message) { Poll::Ready(()) } else { Poll::Pending }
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
            Err(panic) => drop(grant.error.get_or_insert(self.failure(&*panic))),
        }
        context.wait(Windows);
    }
}
