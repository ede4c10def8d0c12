//! The actors of one run, as the caller holds them. They work only while the caller is inside one of these methods, and
//! need no runtime of the caller's, so a run can be stepped from asynchronous code too.

use std::cell::RefCell;
use std::pin::Pin;
use std::sync::{Arc, mpsc};

use actix::{Addr, AsyncContext, Context, Handler};
use callstorm_protocols::{Duration, Time};

use super::rendezvous::Rendezvous;
use super::scheduler::{Advance, Ask, Census, Scheduler, Survey};
use super::shard::{Placement, Shard, poll};
use super::workers::Workers;
use super::{EngineError, Model, Supervisor};

pub(crate) struct Engine<M: Model> {
    address: Addr<Scheduler<M>>,
    scheduler: RefCell<Pin<Box<dyn Future<Output = ()>>>>,
}

impl<M: Model> Engine<M> {
    /// Starts the scheduler, and has `launch` start the agents of each thread on that thread. No window is longer than `epoch`.
    pub fn start(
        placements: Arc<[Placement]>,
        epoch: Duration,
        launch: impl Fn(&mut Shard<M>) + Clone + Send + 'static,
    ) -> Result<Self, EngineError> {
        let others = placements.iter().map(|placement| usize::from(placement.thread)).max().unwrap_or(0);
        let (rendezvous, shared) = (Arc::new(Rendezvous::new(others + 1)), placements.clone());
        let make = move |thread| {
            let mut shard = Shard::new(thread, shared.clone(), rendezvous.clone());
            launch(&mut shard);
            shard
        };
        let (workers, own) = Workers::start(others, make.clone(), || make(0))?;
        let context = Context::new();
        let address = context.address();
        let scheduler = Scheduler { own, workers, placements, epoch, horizon: Time::ZERO, next: Time::ZERO };
        Ok(Self { address, scheduler: RefCell::new(Box::pin(context.into_future(scheduler))) })
    }

    fn ask<Q: Send + 'static, A: Send + 'static>(&self, question: Q) -> Result<A, EngineError>
    where
        Scheduler<M>: Handler<Ask<Q, A>, Context = Context<Scheduler<M>>>,
    {
        let (reply, answer) = mpsc::channel();
        self.address.do_send(Ask(question, reply));
        poll(&mut self.scheduler.borrow_mut());
        answer.try_recv().map_err(|_| EngineError::Stopped)?
    }

    /// Plays every event before `until`, unless the supervisor stops it sooner. Returns the supervisor, and the time
    /// of the next event.
    pub fn advance<S: Supervisor<M>>(&self, until: Time, supervisor: Box<S>) -> Result<(Box<S>, Time), EngineError> {
        self.ask(Advance { until, supervisor })
    }

    /// Every agent's answer to `query`.
    pub fn inspect(&self, query: M::Query) -> Result<Vec<M::State>, EngineError> {
        self.ask(Survey(query))
    }

    /// How many of the messages in flight pass a test.
    pub fn count_in_flight(
        &self,
        counts: impl Fn(&M::Payload) -> bool + Send + Sync + 'static,
    ) -> Result<u64, EngineError> {
        self.ask(Census(Arc::new(counts)))
    }
}
