//! Carries a Python exception from a part, through the engine, to whoever started the run.
//!
//! The traits of parts return no errors, so an exception is kept here while the part unwinds. The engine catches that, as
//! it does a panic, and names the agent and the time.

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::time::{Duration, Instant};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use send_wrapper::SendWrapper;

/// A run looks for Ctrl-C this often.
const SIGNAL_POLL: Duration = Duration::from_millis(50);

thread_local! {
    /// The exceptions that parts on this thread have raised, oldest first.
    static RAISED: RefCell<Vec<PyErr>> = const { RefCell::new(Vec::new()) };
    static POLLED: Cell<Instant> = Cell::new(Instant::now());
}

fn helpers(py: Python<'_>) -> PyResult<Bound<'_, PyModule>> {
    py.import("callstorm._errors")
}

/// Runs a part's Python code, and unwinds if that raises.
pub(crate) fn in_python<T>(act: impl FnOnce(Python<'_>) -> PyResult<T>) -> T {
    Python::attach(|py| {
        act(py).unwrap_or_else(|error| {
            let raised = error.into_value(py).into_bound(py);
            let text =
                helpers(py).and_then(|helpers| helpers.call_method1("describe", (&raised,))?.extract::<String>());
            RAISED.with_borrow_mut(|all| all.push(PyErr::from_value(raised.into_any())));
            resume_unwind(Box::new(text.unwrap_or_default()))
        })
    })
}

/// Whether a handler of a signal has raised, as that of Ctrl-C does.
pub(crate) fn is_signalled() -> bool {
    if POLLED.get().elapsed() < SIGNAL_POLL {
        return false;
    }
    POLLED.set(Instant::now());
    let raised = Python::try_attach(|py| py.check_signals().err()).flatten();
    raised.map(|error| RAISED.with_borrow_mut(|all| all.push(error))).is_some()
}

fn of_panic(panic: &(dyn std::any::Any + Send)) -> PyErr {
    let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
    PyRuntimeError::new_err(text.unwrap_or("the engine failed").to_owned())
}

/// Runs Rust code that one part has called and that may call another, whose exception is raised in the first.
pub(crate) fn nested<T>(act: impl FnOnce() -> T) -> PyResult<T> {
    catch_unwind(AssertUnwindSafe(act))
        .map_err(|panic| RAISED.with_borrow_mut(Vec::pop).unwrap_or_else(|| of_panic(&*panic)))
}

/// A part's own exception with the agent and the time, or else one of the package's.
fn exception(py: Python<'_>, error: Option<&callstorm::Error>, raised: Option<PyErr>) -> PyResult<PyErr> {
    let culprit = error.and_then(callstorm::Error::agent).map(|(name, time)| (name, time.as_secs_f64()));
    let exception = match (raised, error) {
        (None, Some(error)) if error.is_bad_input() => {
            helpers(py)?.call_method1("ScenarioError", (error.to_string(), error.key(), error.hint()))?
        }
        (None, error) => helpers(py)?.call_method1("RunError", (error.map(ToString::to_string),))?,
        (Some(raised), _) => helpers(py)?.call_method1("locate", (raised.into_value(py), culprit))?,
    };
    Ok(PyErr::from_value(exception))
}

/// Runs the engine while other Python threads go on.
pub(crate) fn in_engine<T>(py: Python<'_>, act: impl FnOnce() -> Result<T, callstorm::Error>) -> PyResult<T> {
    // The closure never leaves this thread. The wrapper says so to `detach`.
    let act = SendWrapper::new(act);
    let outcome = py.detach(|| SendWrapper::new(catch_unwind(AssertUnwindSafe(act.take())))).take();
    let raised = RAISED.take().into_iter().next();
    match (outcome, raised) {
        (Ok(Ok(value)), None) => Ok(value),
        (Err(panic), None) => Err(of_panic(&*panic)),
        (outcome, raised) => Err(exception(py, outcome.ok().and_then(Result::err).as_ref(), raised)?),
    }
}

/// Whether a part on this thread has raised since the engine was entered.
pub(crate) fn has_raised() -> bool {
    RAISED.with_borrow(|all| !all.is_empty())
}

/// An error unless a handle is `usable`, which it is only while its part is being asked something.
pub(crate) fn require_turn(usable: bool, handle: &str) -> PyResult<()> {
    let refuse =
        || PyRuntimeError::new_err(format!("the {handle} can be used only while the engine is calling its part"));
    usable.then_some(()).ok_or_else(refuse)
}
