//! The scheduler actor. It grants windows, not events.
//!
//! If the earliest work of any agent is at `t`, nothing new can reach an agent before `t` plus the least delay of
//! the links into it, so it may safely run until then. Only agents with work in their window are woken.

use std::collections::VecDeque;
use std::sync::Arc;

use actix::{Actor, Context, Handler, Message, Recipient};
use callstorm_protocols::{AgentId, Duration, Time};
use tokio::sync::oneshot;

use super::calendar::Calendar;
use super::envelope::{Envelope, Mailbox, Payload, Trace};
use super::host::Grant;
use crate::measure::Ledger;
use crate::plan::{Action, Plan, Scripted};

/// A run stops rather than fill the machine's memory.
const MOST_IN_FLIGHT: u64 = 10_000_000;
/// An epoch spans about this many arrivals at most, which bounds the mail that waits between two stages.
const ARRIVALS_PER_EPOCH: f64 = 500_000.0;

/// With thousands of grants in the mailboxes at once, each would have left the cache by its turn.
const GRANTS_AT_ONCE: usize = 16;

/// Why a run could not go on.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Failure {
    /// An agent's code panicked.
    #[error("{agent} panicked at {time}: {message}")]
    Panicked {
        /// Its name.
        agent: String,
        /// When.
        time: Time,
        /// The panic's message.
        message: String,
    },
    /// An agent broke a rule of negotiation.
    #[error("{agent} violated the protocol at {time}: {rule}")]
    Violation {
        /// Its name.
        agent: String,
        /// When.
        time: Time,
        /// The rule.
        rule: &'static str,
    },
    /// Sessions pile up without bound.
    #[error("more than {MOST_IN_FLIGHT} sessions are in flight at {0}; lower the load or shorten the run")]
    TooManyInFlight(Time),
    /// The engine broke down.
    #[error("the engine failed: {0}")]
    Engine(String),
}

/// What the scheduler keeps for the caller, who holds it between two advances.
#[derive(Debug)]
pub(super) struct RunState {
    pub ledger: Ledger,
    pub traces: Vec<Trace>,
    /// What has yet to happen, in order.
    pub script: VecDeque<Scripted>,
    /// The time of the next event.
    pub next: Time,
    pub failure: Option<Failure>,
}

/// "Run everything before `until`."
pub(super) struct Advance {
    pub until: Time,
    pub state: Box<RunState>,
    pub reply: oneshot::Sender<Box<RunState>>,
}

impl Message for Advance {
    type Result = ();
}

/// An agent returns its mailbox, with the time of its next work.
pub(super) struct Done {
    pub agent: AgentId,
    pub next: Result<Time, Box<Failure>>,
    pub mailbox: Box<Mailbox>,
}

impl Message for Done {
    type Result = ();
}

/// Asks how many sessions begun at or after this time are on a link.
pub(super) struct Census(pub Time);

impl Message for Census {
    type Result = u64;
}

struct AgentSlot {
    address: Recipient<Grant>,
    mailbox: Option<Box<Mailbox>>,
    lookahead: Duration,
    stage: usize,
    /// The end of its latest window.
    granted: Time,
}

/// Agents that can reach each other. No message goes from a later stage to an earlier one, so within an epoch each
/// stage runs to the end before the next begins.
struct Stage {
    calendar: Calendar,
    widest: Duration,
}

pub(super) struct Scheduler {
    plan: Arc<Plan>,
    slots: Vec<AgentSlot>,
    stages: Vec<Stage>,
    stage: usize,
    epoch: Duration,
    horizon: Time,
    outstanding: usize,
    returned: Vec<AgentId>,
    due: Vec<usize>,
    task: Option<Advance>,
}

impl Scheduler {
    /// `agents` gives each agent's address, stage and lookahead.
    pub fn new(plan: Arc<Plan>, agents: Vec<(Recipient<Grant>, usize, Duration)>) -> Self {
        let mut stages = Vec::new();
        let mut slots = Vec::with_capacity(agents.len());
        let count = agents.len();
        for (address, stage, lookahead) in agents {
            while stages.len() <= stage {
                stages.push(Stage { calendar: Calendar::new(count), widest: Duration::ZERO });
            }
            stages[stage].widest = stages[stage].widest.max(lookahead);
            slots.push(AgentSlot { address, mailbox: Some(Box::default()), lookahead, stage, granted: Time::ZERO });
        }
        let epoch = Duration::from_secs_f64((ARRIVALS_PER_EPOCH / plan.traffic.peak_rate).clamp(1e-6, 1.0));
        let (returned, due) = (Vec::new(), Vec::new());
        let stage = stages.len();
        let mut scheduler =
            Self { plan, slots, stages, stage, epoch, horizon: Time::ZERO, outstanding: 0, returned, due, task: None };
        for agent in scheduler.plan.network.agents() {
            scheduler.deliver(Envelope::new(Time::ZERO, agent, agent, Payload::Start));
        }
        scheduler
    }

    /// Returns false if the receiver has already lived past the message's time.
    #[inline]
    fn deliver(&mut self, envelope: Envelope) -> bool {
        let slot = &mut self.slots[envelope.to.index()];
        let in_time = envelope.at >= slot.granted;
        self.stages[slot.stage].calendar.bring_forward(envelope.to.index(), envelope.at);
        if let Some(mailbox) = &mut slot.mailbox {
            mailbox.inbox.push_back(envelope);
            mailbox.unsorted += 1;
        }
        in_time
    }

    fn announce(&mut self, Scripted { at, action }: Scripted) {
        let network = self.plan.network.clone();
        let concerned: Vec<AgentId> = match action {
            Action::Crash(agent) | Action::Recover(agent) | Action::Slow(agent, _) => vec![agent],
            Action::Cut(..) | Action::Repair(..) => network.agents().collect(),
            Action::Rate(_) | Action::Focus(_) => network.endpoints.iter().map(|endpoint| endpoint.users).collect(),
        };
        for agent in concerned {
            self.deliver(Envelope::new(at, agent, agent, Payload::Script(action)));
        }
    }

    /// Once every mailbox of a round is back: posts the mail and enters the records.
    fn empty_mailboxes(&mut self, state: &mut RunState) {
        while let Some(agent) = self.returned.pop() {
            let Some(mailbox) = &mut self.slots[agent.index()].mailbox else { continue };
            state.ledger.enter(mailbox.records.drain(..));
            state.traces.append(&mut mailbox.traces);
            let mut outbox = std::mem::take(&mut mailbox.outbox);
            for envelope in outbox.drain(..) {
                if !self.deliver(envelope) {
                    let sender = &self.plan.network.node(agent).name;
                    state.failure = Some(Failure::Engine(format!("{sender} sent a message into the past")));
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
        self.empty_mailboxes(&mut task.state);
        while task.state.failure.is_none() {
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
            let scripted = task.state.script.front().map_or(Time::NEVER, |next| next.at);
            task.state.next = self.stages.iter().map(|stage| stage.calendar.earliest()).fold(scripted, Time::min);
            if let Some((time, agent, rule)) = task.state.ledger.violation {
                task.state.failure =
                    Some(Failure::Violation { agent: self.plan.network.node(agent).name.clone(), time, rule });
            } else if task.state.ledger.open() > MOST_IN_FLIGHT {
                task.state.failure = Some(Failure::TooManyInFlight(self.horizon));
            } else if task.state.next >= task.until {
                break;
            } else {
                (self.stage, self.horizon) = (0, (task.state.next + self.epoch).min(task.until));
                while let Some(&next) = task.state.script.front().filter(|next| next.at < self.horizon) {
                    task.state.script.pop_front();
                    self.announce(next);
                }
            }
        }
        // The caller waits for this unless it has gone, and then nobody needs the state.
        let _ = task.reply.send(task.state);
    }
}

impl Actor for Scheduler {
    type Context = Context<Self>;
}

impl Handler<Advance> for Scheduler {
    type Result = ();

    fn handle(&mut self, task: Advance, _: &mut Context<Self>) {
        self.task = Some(task);
        self.proceed();
    }
}

impl Handler<Done> for Scheduler {
    type Result = ();

    fn handle(&mut self, Done { agent, next, mailbox }: Done, _: &mut Context<Self>) {
        let slot = &mut self.slots[agent.index()];
        slot.mailbox = Some(mailbox);
        match (next, &mut self.task) {
            (Ok(next), _) => self.stages[slot.stage].calendar.set(agent.index(), next),
            (Err(failure), Some(task)) => drop(task.state.failure.get_or_insert(*failure)),
            (Err(_), None) => {}
        }
        self.returned.push(agent);
        self.outstanding -= 1;
        self.wake_next();
        if self.outstanding == 0 {
            self.proceed();
        }
    }
}

impl Handler<Census> for Scheduler {
    type Result = u64;

    fn handle(&mut self, Census(since): Census, _: &mut Context<Self>) -> u64 {
        let mail = self.slots.iter().flat_map(|slot| &slot.mailbox).flat_map(|mailbox| &mailbox.inbox);
        mail.filter_map(|mail| mail.payload.session()).filter(|session| session.began >= since).count() as u64
    }
}
