//! A run as its caller holds it: advance, look, advance again.

use std::rc::Rc;
use std::sync::Arc;

use actix::{Actor, Addr, AsyncContext, Context, Recipient};

use callstorm_protocols::{AgentId, Duration, Time};
use tokio::runtime::Runtime;
use tokio::sync::oneshot;
use tokio::task::LocalSet;

use super::envelope::{Tap, Trace};
use super::host::{Behaviour, Grant, Host, Inspect};
use super::port::Port;
use super::scheduler::{Advance, Census, Failure, RunState, Scheduler};
use crate::control::Controller;
use crate::cscf::Cscf;
use crate::measure::{AgentState, Interval, Ledger, Results};
use crate::network::Role;
use crate::plan::{Action, Plan, Scripted};
use crate::selection::Selector;
use crate::signalling_point::SignallingPoint;
use crate::users::Users;

/// Gives each agent its parts.
pub trait AgentFactory {
    /// A fresh control function for `agent`, or `None` if it has none.
    fn controller(&self, agent: AgentId) -> Option<Box<dyn Controller>>;

    /// A fresh selection scheme for a P-CSCF of a grid.
    fn selector(&self, agent: AgentId) -> Box<dyn Selector>;

    /// What the agents of a grid need to hear from each other.
    fn feedback(&self) -> GridFeedback;
}

/// What must flow back from the S-CSCFs of a grid.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct GridFeedback {
    /// A notice for each request.
    pub notices: bool,
    /// The delay update protocol.
    pub updates: Option<callstorm_protocols::delay_update::UpdateSettings>,
}

/// How to run. Nothing here changes the results.
#[derive(Debug, Clone, Copy, Default)]
pub struct Options {
    /// Grant one instant at a time instead of windows.
    pub one_instant: bool,
    /// Which messages to keep for [`Simulation::take_traces`].
    pub tap: Tap,
}

/// A running society. It owns a single-threaded actix runtime, which works only during a call.
pub struct Simulation {
    plan: Arc<Plan>,
    now: Time,
    scheduler: Addr<Scheduler>,
    agents: Vec<Recipient<Inspect>>,
    state: Option<Box<RunState>>,
    /// Every agent's state at the end of the warm-up.
    baseline: Option<Vec<AgentState>>,
    tasks: LocalSet,
    runtime: Runtime,
}

fn broke(cause: impl ToString) -> Failure {
    Failure::Engine(cause.to_string())
}

fn launch<B: Behaviour>(
    behaviour: B,
    port: Port,
    scheduler: Addr<Scheduler>,
) -> (Recipient<Grant>, Recipient<Inspect>) {
    let address = Host::new(behaviour, port, scheduler).start();
    (address.clone().recipient(), address.recipient())
}

impl Simulation {
    /// Starts the actors, at time zero.
    pub fn new(plan: Arc<Plan>, factory: Rc<dyn AgentFactory>, options: Options) -> Result<Self, Failure> {
        let runtime = tokio::runtime::Builder::new_current_thread().build().map_err(broke)?;
        let tasks = LocalSet::new();
        let mut agents = Vec::new();
        let cast = |context: &mut Context<Scheduler>| {
            let network = &plan.network;
            let mut endpoints = vec![None; network.nodes.len()];
            for (place, endpoint) in network.endpoints.iter().enumerate() {
                endpoints[endpoint.users.index()] = Some(place as u32);
            }
            // Where nothing flows back, no link leads into a tier from itself or from a later one.
            let one_way = plan.traffic.flow == crate::Flow::Request && factory.feedback() == GridFeedback::default();
            let mut slots = Vec::new();
            for (agent, lookahead) in network.agents().zip(network.lookaheads()) {
                let (port, scheduler) = (Port::new(agent, plan.clone(), options.tap), context.address());
                let (address, window) = match (network.node(agent).role, endpoints[agent.index()]) {
                    (Role::Users, Some(endpoint)) => launch(Users::new(&plan, agent, endpoint), port, scheduler),
                    (Role::SignallingPoint, Some(endpoint)) => {
                        launch(SignallingPoint::new(&plan, agent, endpoint, factory.clone()), port, scheduler)
                    }
                    (_, endpoint) => launch(Cscf::new(&plan, agent, endpoint, factory.clone()), port, scheduler),
                };
                agents.push(window);
                slots.push(match (options.one_instant, one_way) {
                    (true, _) => (address, 0, Duration::from_nanos(1)),
                    (false, true) => {
                        (address, usize::from(network.node(agent).role == Role::SCscf), Duration::from_nanos(u64::MAX))
                    }
                    (false, false) => (address, 0, lookahead),
                });
            }
            Scheduler::new(plan.clone(), slots)
        };
        let scheduler = tasks.block_on(&runtime, async { Scheduler::create(cast) });
        let mut script = plan.script.clone();
        script.sort_by_key(|scripted| scripted.at);
        let ledger = Ledger::new(&plan);
        let state = RunState { ledger, traces: Vec::new(), script: script.into(), next: Time::ZERO, failure: None };
        Ok(Self {
            plan,
            now: Time::ZERO,
            scheduler,
            agents,
            state: Some(Box::new(state)),
            baseline: None,
            tasks,
            runtime,
        })
    }

    /// What is being run.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// Every event before this time has happened.
    pub fn now(&self) -> Time {
        self.now
    }

    /// No event comes before this time.
    pub fn next_event(&self) -> Time {
        self.state.as_ref().map_or(Time::NEVER, |state| state.next.max(self.now))
    }

    /// The sessions that have begun and not ended, warm-up or not.
    pub fn open_sessions(&self) -> u64 {
        self.state.as_ref().map_or(0, |state| state.ledger.open())
    }

    /// Plays every event before `until`.
    pub fn advance(&mut self, until: Time) -> Result<(), Failure> {
        if self.baseline.is_none() && until >= self.plan.warmup {
            self.play(self.plan.warmup)?;
            self.baseline = Some(self.agents()?);
        }
        self.play(until)
    }

    fn play(&mut self, until: Time) -> Result<(), Failure> {
        let state = self.state.take().ok_or_else(|| broke("the run has already failed"))?;
        let (reply, answer) = oneshot::channel();
        self.scheduler.do_send(Advance { until, state, reply });
        let mut state = self.tasks.block_on(&self.runtime, answer).map_err(broke)?;
        if let Some(failure) = state.failure.take() {
            return Err(failure);
        }
        (self.state, self.now) = (Some(state), self.now.max(until));
        Ok(())
    }

    /// Makes something happen now, just as if the script had listed it last.
    pub fn inject(&mut self, action: Action) {
        if let Some(state) = &mut self.state {
            let place = state.script.partition_point(|scripted| scripted.at <= self.now);
            state.script.insert(place, Scripted { at: self.now, action });
            state.next = self.now;
        }
    }

    /// Every agent's state now.
    pub fn agents(&self) -> Result<Vec<AgentState>, Failure> {
        self.inspect(None)
    }

    fn inspect(&self, census: Option<Time>) -> Result<Vec<AgentState>, Failure> {
        let ask = Inspect { now: self.now, census };
        self.tasks.block_on(&self.runtime, async {
            let mut states = Vec::with_capacity(self.agents.len());
            for agent in &self.agents {
                states.push(agent.send(ask).await.map_err(broke)?);
            }
            Ok(states)
        })
    }

    /// What happened since this was last called.
    pub fn take_interval(&mut self) -> Interval {
        self.state.as_mut().map(|state| std::mem::take(&mut state.ledger.interval)).unwrap_or_default()
    }

    /// The tapped messages since this was last called, by time and then by sender.
    pub fn take_traces(&mut self) -> Vec<Trace> {
        let mut traces = self.state.as_mut().map(|state| std::mem::take(&mut state.traces)).unwrap_or_default();
        traces.sort_by_key(|trace| (trace.sent, trace.from));
        traces
    }

    /// The results so far.
    pub fn results(&self) -> Result<Results, Failure> {
        let state = self.state.as_ref().ok_or_else(|| broke("the run has already failed"))?;
        let agents = self.inspect(Some(self.plan.warmup))?;
        let on_links =
            self.tasks.block_on(&self.runtime, self.scheduler.send(Census(self.plan.warmup))).map_err(broke)?;
        Ok(Results {
            measured: self.now - self.plan.warmup,
            fingerprint: crate::measure::fingerprint(&agents),
            in_flight: agents.iter().map(|agent| agent.open_sessions).sum::<u64>() + on_links,
            ledger: state.ledger.clone(),
            baseline: self.baseline.clone().unwrap_or_else(|| agents.clone()),
            agents,
        })
    }
}
