//! The scheduler actor. It divides a run into epochs, within which the agents of every thread are granted windows and not
//! single events. Between two epochs it announces the script, and asks the supervisor whether to go on.

use std::sync::Arc;
use std::sync::mpsc::Sender;

use actix::{Actor, Context, Handler, Message};
use callstorm_protocols::{Duration, Time};

use super::mailbox::Envelope;
use super::shard::{Placement, Shard};
use super::workers::Workers;
use super::{EngineError, Model, Supervisor};

/// A request to the scheduler, with where its answer goes.
pub(super) struct Ask<Q, A>(pub Q, pub Sender<Result<A, EngineError>>);

impl<Q, A> Message for Ask<Q, A> {
    type Result = ();
}

/// Run everything before `until`. The answer brings the supervisor back, with the time of the next event.
pub(super) struct Advance<S> {
    pub until: Time,
    pub supervisor: Box<S>,
}

/// What does every agent answer to this?
pub(super) struct Survey<Q>(pub Q);

/// How many of the messages in flight pass this test?
pub(super) struct Census<P>(pub Arc<dyn Fn(&P) -> bool + Send + Sync>);

pub(super) struct Scheduler<M: Model> {
    /// The agents of the caller's thread. They are dropped first, which tells the others not to wait for them.
    pub own: Shard<M>,
    pub workers: Workers<M>,
    pub placements: Arc<[Placement]>,
    /// No window is longer.
    pub epoch: Duration,
    /// Every event before this time has happened.
    pub horizon: Time,
    /// The time of the agents' next event.
    pub next: Time,
}

impl<M: Model> Actor for Scheduler<M> {
    type Context = Context<Self>;
}

impl<M: Model> Scheduler<M> {
    /// Plays one epoch. Of several agents that fail in one round, the first is named, however many threads there are.
    fn play(&mut self, horizon: Time, supervisor: &mut dyn Supervisor<M>) -> Result<Time, EngineError> {
        supervisor
            .announce(horizon, &mut |at, agent, payload| self.own.deliver(Envelope::new(at, agent, agent, payload)));
        let play = move |shard: &mut Shard<M>, supervisor: Option<&mut dyn Supervisor<M>>| {
            (shard.play(horizon, supervisor), shard.take_error())
        };
        let mut outcomes =
            self.workers.everywhere(move |shard| play(shard, None), || play(&mut self.own, Some(supervisor)))?;
        let error = outcomes.iter_mut().filter_map(|(_, error)| error.take()).min_by_key(EngineError::agent);
        error.map_or(outcomes[0].0.ok_or(EngineError::Stopped), Err)
    }

    fn advance(&mut self, until: Time, supervisor: &mut dyn Supervisor<M>) -> Result<Time, EngineError> {
        loop {
            let next = self.next.min(supervisor.next_scripted());
            if supervisor.is_interrupted() {
                return Err(EngineError::Interrupted);
            } else if !supervisor.allows_more(self.horizon) || next >= until {
                return Ok(next);
            }
            self.horizon = (next + self.epoch).min(until);
            self.next = self.play(self.horizon, supervisor)?;
        }
    }

    fn survey(&mut self, query: M::Query) -> Result<Vec<M::State>, EngineError> {
        let mut answers = self.workers.everywhere(move |shard| shard.inspect(query), || self.own.inspect(query))?;
        if answers.len() == 1 {
            return answers.swap_remove(0);
        }
        let mut answers =
            answers.into_iter().map(|states| states.map(Vec::into_iter)).collect::<Result<Vec<_>, _>>()?;
        Ok(self.placements.iter().filter_map(|placement| answers[usize::from(placement.thread)].next()).collect())
    }
}

impl<M: Model, S: Supervisor<M>> Handler<Ask<Advance<S>, (Box<S>, Time)>> for Scheduler<M> {
    type Result = ();

    fn handle(
        &mut self,
        Ask(Advance { until, mut supervisor }, reply): Ask<Advance<S>, (Box<S>, Time)>,
        _: &mut Context<Self>,
    ) {
        let _ = reply.send(self.advance(until, &mut *supervisor).map(|next| (supervisor, next)));
    }
}

impl<M: Model> Handler<Ask<Survey<M::Query>, Vec<M::State>>> for Scheduler<M> {
    type Result = ();

    fn handle(&mut self, Ask(Survey(query), reply): Ask<Survey<M::Query>, Vec<M::State>>, _: &mut Context<Self>) {
        let _ = reply.send(self.survey(query));
    }
}

impl<M: Model> Handler<Ask<Census<M::Payload>, u64>> for Scheduler<M> {
    type Result = ();

    fn handle(&mut self, Ask(Census(counts), reply): Ask<Census<M::Payload>, u64>, _: &mut Context<Self>) {
        let count = move |shard: &mut Shard<M>| shard.count_in_flight(&*counts);
        let _ = reply
            .send(self.workers.everywhere(count.clone(), || count(&mut self.own)).map(|counts| counts.iter().sum()));
    }
}
