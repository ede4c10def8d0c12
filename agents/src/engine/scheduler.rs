//! The scheduler actor. It grants windows, not events.
//!
//! If the earliest work of any agent is at `t`, nothing new can reach an agent before `t` plus the least delay of
//! the links into it, so it may safely run until then. Only agents with work in their window are woken.

use actix::{Actor, Context, Handler, Message, Recipient};
use callstorm_protocols::{AgentId, Duration, Time};
use tokio::sync::oneshot;

use super::calendar::Calendar;
use super::host::Grant;
use super::mailbox::Envelope;
use super::{Content, EngineError, Mailbox, Model, Supervisor};

/// With thousands of grants in the mailboxes at once, each would have left the cache by its turn.
const GRANTS_AT_ONCE: usize = 16;
/// The supervisor is asked for an interruption after this many windows, and at the end of each epoch.
const WINDOWS_PER_POLL: usize = 256;

/// Tells the scheduler to run everything before `until`. The reply brings the supervisor back, with the time of the
/// next event.
pub(super) struct Advance<S> {
    pub until: Time,
    pub supervisor: Box<S>,
    pub reply: oneshot::Sender<(Box<S>, Result<Time, EngineError>)>,
}

impl<S> Message for Advance<S> {
    type Result = ();
}

/// An agent returns its mailbox, with the time of its next work.
pub(super) struct Done<M: Model> {
    pub agent: AgentId,
    pub next: Result<Time, Box<EngineError>>,
    pub mailbox: Box<Mailbox<M>>,
}

impl<M: Model> Message for Done<M> {
    type Result = ();
}

/// Asks how many of the messages in flight pass a test.
pub(super) struct Census<P>(pub Box<dyn Fn(&P) -> bool + Send>);

impl<P> Message for Census<P> {
    type Result = u64;
}

/// What the scheduler keeps for one agent.
pub(super) struct AgentSlot<M: Model> {
    address: Recipient<Grant<M>>,
    mailbox: Option<Box<Mailbox<M>>>,
    lookahead: Duration,
    stage: usize,
    /// The end of its latest window.
    granted: Time,
}

impl<M: Model> AgentSlot<M> {
    pub fn new(address: Recipient<Grant<M>>, stage: usize, lookahead: Duration) -> Self {
        Self { address, mailbox: Some(Box::default()), lookahead, stage, granted: Time::ZERO }
    }
}

/// Agents that can reach each other. No message goes from a later stage to an earlier one, so within an epoch each
/// stage runs to the end before the next begins.
struct Stage {
    calendar: Calendar,
    widest: Duration,
}

pub(super) struct Scheduler<M: Model, S> {
    slots: Vec<AgentSlot<M>>,
    stages: Vec<Stage>,
    stage: usize,
    epoch: Duration,
    horizon: Time,
    outstanding: usize,
    unpolled: usize,
    returned: Vec<AgentId>,
    due: Vec<usize>,
    task: Option<Advance<S>>,
    error: Option<EngineError>,
}

impl<M: Model, S: Supervisor<M>> Scheduler<M, S> {
    /// No window is longer than `epoch`.
    pub fn new(slots: Vec<AgentSlot<M>>, epoch: Duration) -> Self {
        let mut stages = Vec::new();
        for slot in &slots {
            while stages.len() <= slot.stage {
                stages.push(Stage { calendar: Calendar::new(slots.len()), widest: Duration::ZERO });
            }
            stages[slot.stage].widest = stages[slot.stage].widest.max(slot.lookahead);
        }
        let (returned, due, task, error) = Default::default();
        let (stage, horizon) = (stages.len(), Time::ZERO);
        let mut scheduler =
            Self { slots, stages, stage, epoch, horizon, outstanding: 0, unpolled: 0, returned, due, task, error };
        for agent in (0..scheduler.slots.len()).map(AgentId::new) {
            scheduler.deliver(Envelope::new(Time::ZERO, agent, agent, M::Payload::START));
        }
        scheduler
    }

    /// Returns false if the receiver has already lived past the message's time.
    #[inline]
    fn deliver(&mut self, envelope: Envelope<M::Payload>) -> bool {
        let slot = &mut self.slots[envelope.to.index()];
        let in_time = envelope.at >= slot.granted;
        self.stages[slot.stage].calendar.bring_forward(envelope.to.index(), envelope.at);
        if let Some(mailbox) = &mut slot.mailbox {
            mailbox.inbox.push_back(envelope);
            mailbox.unsorted += 1;
        }
        in_time
    }

    /// Once every mailbox of a round is back: delivers the messages and collects the output.
    fn empty_mailboxes(&mut self, supervisor: &mut S) {
        while let Some(agent) = self.returned.pop() {
            let Some(mailbox) = &mut self.slots[agent.index()].mailbox else { continue };
            supervisor.collect(&mut mailbox.output);
            let mut outbox = std::mem::take(&mut mailbox.outbox);
            for envelope in outbox.drain(..) {
                if !self.deliver(envelope) {
                    self.error = Some(EngineError::IntoThePast(agent));
                }
            }
            if let Some(mailbox) = &mut self.slots[agent.index()].mailbox {
                mailbox.outbox = outbox;
            }
        }
    }

    /// Grants a window to every agent of the current stage that has work in it.
    fn grant(&mut self, earliest: Time) {
        let (slots, due, horizon) = (&mut self.slots, &mut self.due, self.horizon);
        let stage = &self.stages[self.stage];
        stage.calendar.due_before((earliest + stage.widest).min(horizon), &mut |agent, time| {
            if time < earliest + slots[agent].lookahead {
                due.push(agent);
            }
        });
        for agent in due.iter() {
            slots[*agent].granted = (earliest + slots[*agent].lookahead).min(horizon);
        }
        self.outstanding = due.len();
        self.unpolled += due.len();
        (0..GRANTS_AT_ONCE).for_each(|_| self.wake_next());
    }

    #[inline]
    fn wake_next(&mut self) {
        if let Some(slot) = self.due.pop().map(|agent| &mut self.slots[agent])
            && let Some(mailbox) = slot.mailbox.take()
        {
            slot.address.do_send(Grant { until: slot.granted, mailbox });
        }
    }

    /// Goes on until agents are at work or the task is done.
    fn proceed(&mut self) {
        let Some(mut task) = self.task.take() else { return };
        self.empty_mailboxes(&mut task.supervisor);
        let outcome = loop {
            if let Some(error) = self.error.take() {
                break Err(error);
            }
            if self.unpolled >= WINDOWS_PER_POLL || self.stage == self.stages.len() {
                self.unpolled = 0;
                if task.supervisor.is_interrupted() {
                    break Err(EngineError::Interrupted);
                }
            }
            if let Some(stage) = self.stages.get(self.stage) {
                let earliest = stage.calendar.earliest();
                if earliest < self.horizon {
                    self.grant(earliest);
                    self.task = Some(task);
                    return;
                }
                self.stage += 1;
                continue;
            }
            let scripted = task.supervisor.next_scripted();
            let next = self.stages.iter().map(|stage| stage.calendar.earliest()).fold(scripted, Time::min);
            if !task.supervisor.allows_more(self.horizon) || next >= task.until {
                break Ok(next);
            }
            (self.stage, self.horizon) = (0, (next + self.epoch).min(task.until));
            task.supervisor.announce(self.horizon, &mut |at, agent, payload| {
                self.deliver(Envelope::new(at, agent, agent, payload));
            });
        };
        // The caller waits for this unless it has gone, and then nobody needs it.
        let _ = task.reply.send((task.supervisor, outcome));
    }
}

impl<M: Model, S: Supervisor<M>> Actor for Scheduler<M, S> {
    type Context = Context<Self>;
}

impl<M: Model, S: Supervisor<M>> Handler<Advance<S>> for Scheduler<M, S> {
    type Result = ();

    fn handle(&mut self, task: Advance<S>, _: &mut Context<Self>) {
        self.task = Some(task);
        self.proceed();
    }
}

impl<M: Model, S: Supervisor<M>> Handler<Done<M>> for Scheduler<M, S> {
    type Result = ();

    fn handle(&mut self, Done { agent, next, mailbox }: Done<M>, _: &mut Context<Self>) {
        let slot = &mut self.slots[agent.index()];
        slot.mailbox = Some(mailbox);
        match next {
            Ok(next) => self.stages[slot.stage].calendar.set(agent.index(), next),
            Err(error) => drop(self.error.get_or_insert(*error)),
        }
        self.returned.push(agent);
        self.outstanding -= 1;
        self.wake_next();
        if self.outstanding == 0 {
            self.proceed();
        }
    }
}

impl<M: Model, S: Supervisor<M>> Handler<Census<M::Payload>> for Scheduler<M, S> {
    type Result = u64;

    fn handle(&mut self, Census(counts): Census<M::Payload>, _: &mut Context<Self>) -> u64 {
        let mail = self.slots.iter().flat_map(|slot| &slot.mailbox).flat_map(|mailbox| &mailbox.inbox);
        mail.filter(|mail| counts(&mail.payload)).count() as u64
    }
}
