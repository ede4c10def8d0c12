//! The actor around every agent. It takes a window from the scheduler, plays the agent's events in their total
//! order, and keeps the hash of that history.

use std::panic::{AssertUnwindSafe, catch_unwind};

use actix::{Actor, Addr, Context, Handler, Message, MessageResult};
use callstorm_protocols::random::mix;
use callstorm_protocols::{AgentId, Time};

use super::scheduler::{Done, Scheduler};
use super::{Content, EngineError, History, Mailbox, Model, Process, Supervisor};

/// Tells an agent to handle everything before `until`.
pub(super) struct Grant<M: Model> {
    pub until: Time,
    pub mailbox: Box<Mailbox<M>>,
}

impl<M: Model> Message for Grant<M> {
    type Result = ();
}

/// Asks an agent for its state.
pub(super) struct Inspect<M: Model>(pub M::Query);

impl<M: Model> Message for Inspect<M> {
    type Result = M::State;
}

pub(super) struct Host<M: Model, S: Supervisor<M>, P> {
    process: P,
    me: AgentId,
    now: Time,
    scheduler: Addr<Scheduler<M, S>>,
    history: History,
}

impl<M: Model, S: Supervisor<M>, P: Process<M>> Host<M, S, P> {
    pub fn new(process: P, me: AgentId, scheduler: Addr<Scheduler<M, S>>) -> Self {
        Self { process, me, now: Time::ZERO, scheduler, history: History::default() }
    }

    /// Plays every event before `until`, and returns the time of the next.
    fn play(&mut self, until: Time) -> Time {
        self.process.mailbox().sort_inbox();
        loop {
            let due = self.process.next_due();
            let inbox = &mut self.process.mailbox().inbox;
            let mail = inbox.front().filter(|mail| mail.at < due || mail.at == due && mail.payload.class() == 0);
            let (now, has_mail) = mail.map_or((due, false), |mail| (mail.at, true));
            if now >= until {
                return now;
            }
            self.now = now;
            let mut digest = 0;
            if has_mail && let Some(mail) = inbox.pop_front() {
                digest = mix(u64::from(mail.order().1) + 1, mail.payload.digest());
                self.process.on_message(now, mail.from(), mail.payload);
            } else if !self.process.on_due(now) {
                continue;
            }
            self.history.hash = mix(self.history.hash, now.as_nanos() ^ digest);
            self.history.events += 1;
        }
    }
}

impl<M: Model, S: Supervisor<M>, P: Process<M>> Actor for Host<M, S, P> {
    type Context = Context<Self>;
}

impl<M: Model, S: Supervisor<M>, P: Process<M>> Handler<Grant<M>> for Host<M, S, P> {
    type Result = ();

    fn handle(&mut self, Grant { until, mut mailbox }: Grant<M>, _: &mut Context<Self>) {
        std::mem::swap(self.process.mailbox(), &mut mailbox);
        // A panic in a user's controller would end this actor and leave the scheduler waiting for ever.
        let next = catch_unwind(AssertUnwindSafe(|| self.play(until))).map_err(|panic| {
            let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            let message = text.unwrap_or("no message").to_owned();
            Box::new(EngineError::Panicked { agent: self.me, time: self.now, message })
        });
        std::mem::swap(self.process.mailbox(), &mut mailbox);
        self.scheduler.do_send(Done { agent: self.me, next, mailbox });
    }
}

impl<M: Model, S: Supervisor<M>, P: Process<M>> Handler<Inspect<M>> for Host<M, S, P> {
    type Result = MessageResult<Inspect<M>>;

    fn handle(&mut self, Inspect(query): Inspect<M>, _: &mut Context<Self>) -> Self::Result {
        MessageResult(self.process.describe(query, self.history))
    }
}
