//! Python objects as strategies, protocols, utilities and selectors.

use std::any::Any;

use callstorm::negotiation::{self, Protocol, Response, Strategy, Utility};
use callstorm::selection::{self, Selector, UpdateSettings};
use callstorm::{Duration, Rate, Time, Value as AnyValue};
use pyo3::exceptions::{PyIndexError, PyRuntimeError};
use pyo3::prelude::*;
use scoped_tls_hkt::scoped_thread_local;
use serde_json::{Map, Value};

use crate::agent::Parcel;
use crate::content::{object_of, value_of};
use crate::errors::{in_python, require_turn};
use crate::negotiation::{Bargain, Demand, Message, response};
use crate::random::Random;
use crate::table::{self, Table};
use crate::values::{AgentId, from_json, seconds};

/// The settings of a Python part, which its class checks.
pub(crate) type Settings = Map<String, Value>;

/// One agent's object of a user's class.
pub(crate) struct Instance {
    pub object: Py<PyAny>,
    /// The methods that it does not just inherit. Only these are called, so the others cost nothing.
    methods: Vec<(String, Py<PyAny>)>,
}

impl Instance {
    /// `registration` is a `callstorm._registration.Registration`.
    pub fn new(registration: &Py<PyAny>, settings: &Settings) -> Self {
        in_python(|py| {
            let (object, methods) =
                registration.bind(py).call_method1("make", (from_json(py, settings)?,))?.extract()?;
            Ok(Self { object, methods })
        })
    }

    pub fn call<T>(&self, name: &str, call: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<T>) -> Option<T> {
        let (_, method) = self.methods.iter().find(|(known, _)| known == name)?;
        Some(in_python(|py| {
            call(method.bind(py)).inspect_err(|error| {
                // An error with no traceback arose in reading the answer, and would not say whose that was.
                if error.traceback(py).is_none() {
                    let _ = error.add_note(py, format!("in calling {}", method.bind(py)));
                }
            })
        }))
    }
}

impl Strategy for Instance {
    fn declare(&mut self, partner: callstorm::AgentId, need: negotiation::Demand) -> negotiation::Demand {
        let declared = self.call("declare", |it| {
            Ok(it.call1((AgentId(partner), Demand(need.clone())))?.cast::<Demand>()?.get().0.clone())
        });
        declared.unwrap_or(need)
    }

    fn declare_for(
        &mut self,
        partner: callstorm::AgentId,
        bound_for: callstorm::AgentId,
        need: negotiation::Demand,
        now: Time,
    ) -> negotiation::Demand {
        let arguments = || (AgentId(partner), AgentId(bound_for), Demand(need.clone()), seconds(now));
        let declared = self.call("declare_for", |it| Ok(it.call1(arguments())?.cast::<Demand>()?.get().0.clone()));
        declared.unwrap_or_else(|| self.declare(partner, need))
    }

    fn declare_room(&mut self, room: Rate, now: Time) -> Rate {
        self.call("declare_room", |it| it.call1((room, seconds(now)))?.extract()).unwrap_or(room)
    }

    fn willingness(&mut self, partner: callstorm::AgentId, now: Time) -> f64 {
        self.call("willingness", |it| it.call1((AgentId(partner), seconds(now)))?.extract()).unwrap_or(1.0)
    }

    fn aspiration(&mut self, progress: f64) -> f64 {
        self.call("aspiration", |it| it.call1((progress,))?.extract()).unwrap_or(1.0 - progress)
    }

    fn respond(&mut self, bargain: &negotiation::Bargain) -> Response {
        let own = self.call("respond", |it| response(&it.call1((Bargain(bargain.clone()),))?));
        own.or_else(|| bargain.zeuthen()).unwrap_or_else(|| Response::HoldOutFor(self.aspiration(bargain.progress())))
    }

    fn answer(&mut self, question: &AnyValue, default: AnyValue) -> AnyValue {
        let ask = |it: &Bound<'_, PyAny>| {
            it.call1((object_of(it.py(), question)?, object_of(it.py(), &default)?)).map(value_of)
        };
        self.call("answer", ask).unwrap_or(default)
    }

    fn awarded(&mut self, partner: callstorm::AgentId, need: &negotiation::Demand, quota: Rate, price: f64) {
        self.call("awarded", |it| it.call1((AgentId(partner), Demand(need.clone()), quota, price)).map(drop));
    }

    fn seed(&mut self, random: callstorm::Random) {
        in_python(|py| self.object.bind(py).call_method1("seed", (Random::own(random),)).map(drop));
    }

    fn decide(&mut self, decision: &dyn Any) {
        if let Some(Parcel(decision)) = decision.downcast_ref() {
            self.call("decide", |it| it.call1((decision,)).map(drop));
        }
    }

    fn compliance(&mut self, partner: callstorm::AgentId, now: Time) -> f64 {
        self.call("compliance", |it| it.call1((AgentId(partner), seconds(now)))?.extract()).unwrap_or(1.0)
    }

    fn let_down(&mut self, partner: callstorm::AgentId, now: Time) {
        self.call("let_down", |it| it.call1((AgentId(partner), seconds(now))).map(drop));
    }

    fn polices(&mut self, partner: callstorm::AgentId, now: Time) -> bool {
        self.call("polices", |it| it.call1((AgentId(partner), seconds(now)))?.extract()).unwrap_or(false)
    }
}

impl Protocol for Instance {
    fn start(&mut self, table: &mut negotiation::Table) {
        table::lend(table, || self.call("start", |it| it.call1((Table,)).map(drop)));
    }

    fn wake(&mut self, table: &mut negotiation::Table) {
        table::lend(table, || self.call("wake", |it| it.call1((Table,)).map(drop)));
    }

    fn term(&mut self, table: &mut negotiation::Table) {
        table::lend(table, || self.call("term", |it| it.call1((Table,)).map(drop)));
    }

    fn round(&mut self, table: &mut negotiation::Table) {
        table::lend(table, || self.call("round", |it| it.call1((Table,)).map(drop)));
    }

    fn receive(&mut self, from: callstorm::AgentId, message: &negotiation::Message, table: &mut negotiation::Table) {
        let arguments = (AgentId(from), Message(message.clone()), Table);
        table::lend(table, || self.call("receive", |it| it.call1(arguments).map(drop)));
    }
}

impl Utility for Instance {
    fn value(&self, demand: &negotiation::Demand, carried: Rate) -> f64 {
        let own = self.call("value", |it| it.call1((Demand(demand.clone()), carried))?.extract());
        own.unwrap_or_else(|| demand.worth_of(carried))
    }

    fn lasting(&self, duration: Duration) -> f64 {
        self.call("lasting", |it| it.call1((duration.as_secs_f64(),))?.extract()).unwrap_or(0.0)
    }
}

trait Choice {
    fn lend(&mut self, act: &mut dyn FnMut(&mut selection::Candidates<'_>));
}

impl Choice for selection::Candidates<'_> {
    fn lend(&mut self, act: &mut dyn FnMut(&mut selection::Candidates<'_>)) {
        act(self);
    }
}

scoped_thread_local!(static mut CHOICE: for<'a> &'a mut (dyn Choice + 'a));

fn with<T>(mut act: impl FnMut(&mut selection::Candidates<'_>) -> T) -> PyResult<T> {
    require_turn(CHOICE.is_set(), "list of candidates")?;
    let mut result = None;
    CHOICE.with(|choice| choice.lend(&mut |servers| result = Some(act(servers))));
    result.ok_or_else(|| PyRuntimeError::new_err("the candidates were not lent"))
}

/// The servers to choose from, as a P-CSCF knows them.
#[pyclass(module = "callstorm", frozen)]
pub(crate) struct Candidates;

#[pymethods]
impl Candidates {
    #[getter]
    fn count(&self) -> PyResult<usize> {
        with(|servers| servers.count())
    }

    #[getter]
    fn link_delays(&self) -> PyResult<Vec<f64>> {
        with(|servers| servers.link_delays().iter().map(|delay| delay.as_secs_f64()).collect())
    }

    #[getter]
    fn prices(&self) -> PyResult<Vec<f64>> {
        with(|routes| (0..routes.count()).map(|route| routes.quote(route).price).collect())
    }

    #[getter]
    fn quotas(&self) -> PyResult<Vec<Option<f64>>> {
        with(|routes| (0..routes.count()).map(|route| routes.quote(route).quota).collect())
    }

    #[getter]
    fn now(&self) -> PyResult<f64> {
        with(|servers| seconds(servers.now()))
    }

    #[getter]
    fn messages(&self) -> PyResult<u32> {
        with(|servers| servers.messages())
    }

    #[getter]
    fn assigned(&self) -> PyResult<Option<usize>> {
        with(|servers| servers.assigned())
    }

    #[getter]
    fn random(&self) -> Random {
        Random::lent(|draw| with(|servers| draw(servers.random())))
    }
}

impl Selector for Instance {
    fn select(&mut self, servers: &mut selection::Candidates<'_>) -> usize {
        let count = servers.count();
        let select = |it: &Bound<'_, PyAny>| {
            let choice: i64 = it.call1((Candidates,))?.extract()?;
            let refuse = || {
                PyIndexError::new_err(format!("select chose {choice}, and the servers count from 0 to {}", count - 1))
            };
            usize::try_from(choice).ok().filter(|choice| *choice < count).ok_or_else(refuse)
        };
        CHOICE.set(servers, || self.call("select", select)).unwrap_or(0)
    }

    fn wants_answers(&self) -> bool {
        self.methods.iter().any(|(name, _)| name == "answered")
    }

    fn answered(&mut self, server: usize, messages: u32, stay: Option<Duration>) {
        self.call("answered", |it| it.call1((server, messages, stay.map(Duration::as_secs_f64))).map(drop));
    }

    fn withdrawn(&mut self, route: usize, messages: u32) {
        if self.call("withdrawn", |it| it.call1((route, messages)).map(drop)).is_none() {
            self.answered(route, messages, None);
        }
    }

    fn updates(&self) -> Option<UpdateSettings> {
        in_python(|py| self.object.bind(py).getattr("wants_updates")?.is_truthy()).then(UpdateSettings::default)
    }
}
