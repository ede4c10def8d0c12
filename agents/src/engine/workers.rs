//! The further threads of a run. Each is an actix arbiter with one worker actor, which holds that thread's agents.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc;

use actix::{Actor, Addr, Arbiter, Context, Handler, Message, System};

use super::shard::Shard;
use super::{EngineError, Model};

/// Something to do with a thread's agents.
struct Job<M: Model>(Box<Work<M>>);

type Work<M> = dyn FnOnce(&mut Shard<M>) + Send;

impl<M: Model> Message for Job<M> {
    type Result = ();
}

/// It has no agents if making them has failed.
struct Worker<M: Model>(Option<Shard<M>>);

impl<M: Model> Actor for Worker<M> {
    type Context = Context<Self>;
}

impl<M: Model> Handler<Job<M>> for Worker<M> {
    type Result = ();

    fn handle(&mut self, Job(job): Job<M>, _: &mut Context<Self>) {
        if let Some(shard) = &mut self.0 {
            job(shard);
        }
    }
}

pub(super) struct Workers<M: Model> {
    addresses: Vec<Addr<Worker<M>>>,
    arbiters: Vec<Arbiter>,
}

impl<M: Model> Drop for Workers<M> {
    fn drop(&mut self) {
        self.arbiters.iter().for_each(|arbiter| _ = arbiter.stop());
        self.arbiters.drain(..).for_each(|arbiter| _ = arbiter.join());
    }
}

impl<M: Model> Workers<M> {
    /// Starts `count` threads, numbered from 1, and has each make its own agents. `meanwhile` makes those of this thread. A
    /// panic in making a part goes on here, as it would with one thread.
    pub fn start<T>(
        count: usize,
        make: impl Fn(usize) -> Shard<M> + Clone + Send + 'static,
        meanwhile: impl FnOnce() -> T,
    ) -> Result<(Self, T), EngineError> {
        let mut workers = Self { addresses: Vec::new(), arbiters: Vec::new() };
        if count > 0 {
            // An arbiter needs a system, which must not be made on a caller's thread that may have its own.
            let arbiters = std::thread::Builder::new().spawn(move || {
                System::new().block_on(async { std::iter::repeat_with(Arbiter::new).take(count).collect() })
            });
            workers.arbiters = arbiters.ok().and_then(|thread| thread.join().ok()).ok_or(EngineError::Stopped)?;
        }
        let (made, outcomes) = mpsc::channel();
        for (thread, arbiter) in (1..).zip(&workers.arbiters) {
            let (make, made) = (make.clone(), made.clone());
            workers.addresses.push(Worker::start_in_arbiter(&arbiter.handle(), move |_| {
                let shard = catch_unwind(AssertUnwindSafe(|| make(thread)));
                let (shard, panic) = shard.map_or_else(|panic| (None, Some(panic)), |shard| (Some(shard), None));
                let _ = made.send(panic);
                Worker(shard)
            }));
        }
        let own = meanwhile();
        drop(made);
        match outcomes.iter().flatten().next() {
            Some(panic) => std::panic::resume_unwind(panic),
            None => Ok((workers, own)),
        }
    }

    /// Has every thread do `job`, and this one `own`. Returns the results in the order of the threads.
    pub fn everywhere<T: Send + 'static>(
        &self,
        job: impl Fn(&mut Shard<M>) -> T + Clone + Send + 'static,
        own: impl FnOnce() -> T,
    ) -> Result<Vec<T>, EngineError> {
        let ask = |address: &Addr<Worker<M>>| {
            let ((reply, answer), job) = (mpsc::channel(), job.clone());
            address.do_send(Job(Box::new(move |shard| _ = reply.send(job(shard)))));
            answer
        };
        let answers: Vec<_> = self.addresses.iter().map(ask).collect();
        let others = answers.into_iter().map(|answer| answer.recv().map_err(|_| EngineError::Stopped));
        std::iter::once(Ok(own())).chain(others).collect()
    }
}
