//! A run as its caller holds it: advance, look, advance again.

mod assembly;
mod failure;
mod placement;
mod run_state;

use std::num::NonZeroU16;
use std::rc::Rc;
use std::sync::Arc;

use callstorm_protocols::{AgentId, Duration, Time};
pub use failure::Failure;

use self::run_state::{Input, RunState};
use crate::actors::{AgentFactory, AgentState, Inspect, Payload, Signalling, Tap, Trace, fingerprint};
use crate::control::ControlMessage;
use crate::engine::{Engine, EngineError};
use crate::measure::{Interval, Ledger};
use crate::plan::{Action, Plan, Scripted};

/// How to run. Nothing here changes the results.
#[derive(Debug, Clone, Copy)]
pub struct Options {
    /// Grant one instant at a time instead of windows.
    pub one_instant: bool,
    /// Which messages to keep for [`Simulation::take_traces`].
    pub tap: Tap,
    /// How many threads to spread the agents over. `None` takes as many as are likely to make it faster.
    pub threads: Option<NonZeroU16>,
}

impl Default for Options {
    fn default() -> Self {
        Self { one_instant: false, tap: Tap::Nothing, threads: Some(NonZeroU16::MIN) }
    }
}

/// Makes each thread's factory on that thread, since parts need not be `Send`.
pub type Factories = Arc<dyn Fn() -> Rc<dyn AgentFactory> + Send + Sync>;

/// Says whether the user wants a run stopped.
pub type Interrupt = Arc<dyn Fn() -> bool + Send + Sync>;

/// Everything measured so far.
#[derive(Debug, Clone)]
pub struct Results {
    /// The time since the warm-up.
    pub measured: Duration,
    /// A hash of every agent's event history.
    pub fingerprint: u64,
    /// Sessions begun after the warm-up that are still open, counted where they are and not by subtraction.
    pub in_flight: u64,
    /// The sessions.
    pub ledger: Ledger,
    /// The agents now.
    pub agents: Vec<AgentState>,
    /// The agents at the end of the warm-up.
    pub baseline: Vec<AgentState>,
}

/// A running society. Its actors work only during a call.
pub struct Simulation {
    plan: Arc<Plan>,
    now: Time,
    next_event: Time,
    engine: Engine<Signalling>,
    /// The script and the measurements, or why the run has stopped.
    state: Result<Box<RunState>, Failure>,
    /// Every agent's state at the end of the warm-up.
    baseline: Option<Vec<AgentState>>,
}

impl Simulation {
    /// Starts the actors, at time zero. Actions of the script at one instant happen in the order listed. `work` is the share
    /// of the sessions that is expected to pass each agent.
    pub fn new(
        plan: Arc<Plan>,
        script: &[Scripted],
        factories: Factories,
        work: &[f64],
        options: Options,
    ) -> Result<Self, Failure> {
        let engine = assembly::start(&plan, factories, work, options)
            .map_err(|error| Failure::of_engine(error, &plan.network))?;
        let state = Ok(Box::new(RunState::new(&plan, script)));
        Ok(Self { plan, now: Time::ZERO, next_event: Time::ZERO, engine, state, baseline: None })
    }

    /// Has the run fail soon after `interrupt` first returns true.
    pub fn stop_on(&mut self, interrupt: Option<Interrupt>) {
        if let Ok(state) = &mut self.state {
            state.interrupt = interrupt;
        }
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
        self.next_event.max(self.now)
    }

    /// The sessions that have begun and not ended, warm-up or not.
    pub fn open_sessions(&self) -> u64 {
        self.state.as_ref().map_or(0, |state| state.ledger.open())
    }

    /// Plays every event before `until`. Once that has failed, it fails again for the same reason.
    pub fn advance(&mut self, until: Time) -> Result<(), Failure> {
        if self.baseline.is_none() && until >= self.plan.warmup {
            self.play(self.plan.warmup)?;
            self.baseline = Some(self.agents()?);
        }
        self.play(until)
    }

    fn explain(&self, error: EngineError) -> Failure {
        Failure::of_engine(error, &self.plan.network)
    }

    fn play(&mut self, until: Time) -> Result<(), Failure> {
        let state = std::mem::replace(&mut self.state, Err(Failure::Engine(String::new())));
        self.state = state.and_then(|state| {
            let (mut state, next_event) = self.engine.advance(until, state).map_err(|error| self.explain(error))?;
            state.failure.take().map_or(Ok(()), Err)?;
            (self.now, self.next_event) = (self.now.max(until), next_event);
            Ok(state)
        });
        self.state.as_ref().map(drop).map_err(Failure::clone)
    }

    fn schedule(&mut self, input: Input) {
        if let Ok(state) = &mut self.state {
            state.schedule(self.now, input);
            self.next_event = self.now;
        }
    }

    /// Makes something happen now, just as if the script had listed it last.
    pub fn inject(&mut self, action: Action) {
        self.schedule(Input::Action(action));
    }

    /// Passes a decision to an agent's control function now. It is ordered like a scripted event.
    pub fn decide(&mut self, agent: AgentId, decision: Arc<dyn ControlMessage>) {
        self.schedule(Input::Decision(agent, decision));
    }

    /// Every agent's state now.
    pub fn agents(&self) -> Result<Vec<AgentState>, Failure> {
        self.inspect(None)
    }

    fn inspect(&self, census: Option<Time>) -> Result<Vec<AgentState>, Failure> {
        self.state.as_ref().map_err(Failure::clone)?;
        self.engine.inspect(Inspect { now: self.now, census }).map_err(|error| self.explain(error))
    }

    /// The measurements so far.
    pub fn ledger(&self) -> Result<&Ledger, Failure> {
        self.state.as_ref().map(|state| &state.ledger).map_err(Failure::clone)
    }

    /// What happened since this was last called.
    pub fn take_interval(&mut self) -> Interval {
        self.state.as_mut().map(|state| state.ledger.take_interval()).unwrap_or_default()
    }

    /// The tapped messages since this was last called, by time and then by sender.
    pub fn take_traces(&mut self) -> Vec<Trace> {
        let mut traces = self.state.as_mut().map(|state| std::mem::take(&mut state.traces)).unwrap_or_default();
        traces.sort_by_key(|trace| (trace.sent, trace.from));
        traces
    }

    /// The results so far.
    pub fn results(&self) -> Result<Results, Failure> {
        let (state, warmup) = (self.state.as_ref().map_err(Failure::clone)?, self.plan.warmup);
        let agents = self.inspect(Some(warmup))?;
        let is_measured = move |payload: &Payload| payload.session().is_some_and(|session| session.began >= warmup);
        let on_links = self.engine.count_in_flight(is_measured).map_err(|error| self.explain(error))?;
        Ok(Results {
            measured: self.now - warmup,
            fingerprint: fingerprint(&agents),
            in_flight: agents.iter().map(|agent| agent.open_sessions).sum::<u64>() + on_links,
            ledger: state.ledger.clone(),
            baseline: self.baseline.clone().unwrap_or_else(|| agents.clone()),
            agents,
        })
    }
}
