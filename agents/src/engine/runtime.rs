//! The actors of one run on the caller's thread. They work only while the caller is inside one of these methods.

use actix::{Actor, Addr, AsyncContext, Context, Recipient};
use callstorm_protocols::{AgentId, Duration, Time};
use tokio::sync::oneshot;
use tokio::task::LocalSet;

use super::host::{Host, Inspect};
use super::scheduler::{Advance, AgentSlot, Census, Scheduler};
use super::{EngineError, Model, Process, Supervisor};

/// Starts the agents of a run, in the order of their ids.
pub(crate) struct Launcher<M: Model, S: Supervisor<M>> {
    scheduler: Addr<Scheduler<M, S>>,
    slots: Vec<AgentSlot<M>>,
    agents: Vec<Recipient<Inspect<M>>>,
}

impl<M: Model, S: Supervisor<M>> Launcher<M, S> {
    /// Starts the next agent. No message may reach it faster than `lookahead`, or come from a later `stage`.
    pub fn launch(&mut self, process: impl Process<M>, stage: usize, lookahead: Duration) {
        let address = Host::new(process, AgentId::new(self.slots.len()), self.scheduler.clone()).start();
        self.slots.push(AgentSlot::new(address.clone().recipient(), stage, lookahead));
        self.agents.push(address.recipient());
    }
}

pub(crate) struct Engine<M: Model, S: Supervisor<M>> {
    scheduler: Addr<Scheduler<M, S>>,
    agents: Vec<Recipient<Inspect<M>>>,
    tasks: LocalSet,
}

/// Lets the actors work until `future` is ready. They need no runtime of their own, and the future is kept out of the
/// budget of any that the caller is in, so a run can be stepped from asynchronous code too.
fn block_on<T>(tasks: &LocalSet, future: impl Future<Output = T>) -> T {
    pollster::block_on(tasks.run_until(tokio::task::unconstrained(future)))
}

impl<M: Model, S: Supervisor<M>> Engine<M, S> {
    /// Starts the scheduler and the agents that `launch` gives it. No window is longer than `epoch`.
    pub fn start(epoch: Duration, launch: impl FnOnce(&mut Launcher<M, S>)) -> Self {
        let (tasks, mut agents) = (LocalSet::new(), Vec::new());
        let create = |context: &mut Context<Scheduler<M, S>>| {
            let mut launcher = Launcher { scheduler: context.address(), slots: Vec::new(), agents: Vec::new() };
            launch(&mut launcher);
            agents = launcher.agents;
            Scheduler::new(launcher.slots, epoch)
        };
        let scheduler = block_on(&tasks, async { Scheduler::create(create) });
        Self { scheduler, agents, tasks }
    }

    /// Plays every event before `until`, unless the supervisor stops it sooner. Returns the supervisor, and the time
    /// of the next event.
    pub fn advance(&self, until: Time, supervisor: Box<S>) -> Result<(Box<S>, Time), EngineError> {
        let (reply, answer) = oneshot::channel();
        self.scheduler.do_send(Advance { until, supervisor, reply });
        let (supervisor, next) = block_on(&self.tasks, answer).map_err(|_| EngineError::Stopped)?;
        Ok((supervisor, next?))
    }

    /// Every agent's answer to `query`.
    pub fn inspect(&self, query: M::Query) -> Result<Vec<M::State>, EngineError> {
        block_on(&self.tasks, async {
            let mut states = Vec::with_capacity(self.agents.len());
            for agent in &self.agents {
                states.push(agent.send(Inspect(query)).await.map_err(|_| EngineError::Stopped)?);
            }
            Ok(states)
        })
    }

    /// How many of the messages in flight pass a test.
    pub fn count_in_flight(&self, counts: impl Fn(&M::Payload) -> bool + Send + 'static) -> Result<u64, EngineError> {
        block_on(&self.tasks, self.scheduler.send(Census(Box::new(counts)))).map_err(|_| EngineError::Stopped)
    }
}
