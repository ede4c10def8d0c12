//! What messages and questions carry, on its way from Python and back.

use callstorm::Value;
use callstorm::negotiation::Content;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList};
use serde::ser::Error;
use serde::{Serialize, Serializer};

use crate::agent::copied;
use crate::negotiation::Demand;
use crate::values::{AgentId, Object, from_json};

/// A Python object in a [`Value`].
struct Foreign(Py<PyAny>);

impl Serialize for Foreign {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let written = |py: Python<'_>| py.import("callstorm._content")?.call_method1("written", (&self.0,))?.extract();
        let text: String = Python::attach(written).map_err(S::Error::custom)?;
        serde_json::from_str::<serde_json::Value>(&text).map_err(S::Error::custom)?.serialize(serializer)
    }
}

pub(crate) fn value_of(object: Bound<'_, PyAny>) -> Value {
    Value::new(Foreign(object.unbind()))
}

/// The Python object in `value` or, for a value from Rust, its fields.
pub(crate) fn object_of<'py>(py: Python<'py>, value: &Value) -> Object<'py> {
    match value.get() {
        Some(Foreign(object)) => Ok(object.bind(py).clone()),
        None => plain_object(py, &serde_json::json!(value)),
    }
}

fn plain_object<'py>(py: Python<'py>, value: &serde_json::Value) -> Object<'py> {
    let text = |text: &str| match callstorm::AgentId::from_written(text) {
        Some(agent) => AgentId(agent).into_bound_py_any(py),
        None => text.into_bound_py_any(py),
    };
    match value {
        serde_json::Value::String(own) => text(own),
        serde_json::Value::Array(items) => {
            let items = items.iter().map(|item| plain_object(py, item)).collect::<PyResult<Vec<_>>>()?;
            Ok(PyList::new(py, items)?.into_any())
        }
        serde_json::Value::Object(fields) => {
            let object = PyDict::new(py);
            for (key, field) in fields {
                object.set_item(text(key)?, plain_object(py, field)?)?;
            }
            Ok(object.into_any())
        }
        _ => from_json(py, value),
    }
}

/// One of the built-in kinds of content, if `given` is a dict of that shape.
fn built_in(given: &Bound<'_, PyDict>) -> Option<Content> {
    let item = |name: &str| given.get_item(name).ok().flatten();
    let figure = |name: &str| item(name)?.extract::<f64>().ok();
    Some(match item("kind")?.extract::<String>().ok()?.as_str() {
        "nothing" => Content::Nothing,
        "bids" => Content::Bids { lots: item("lots")?.cast::<Demand>().ok()?.get().0.clone() },
        "custom" => Content::Custom { figures: item("figures")?.extract().ok()? },
        "reduction" => Content::Reduction { rate: figure("rate")? },
        "share" => Content::Share { rate: figure("rate")?, offered: figure("offered")? },
        "passed" => Content::Passed { rate: figure("rate")?, offered: figure("offered")? },
        "task" => Content::Task { rate: figure("rate")? },
        "quota" => Content::Quota { rate: figure("rate")?, price: figure("price")? },
        "offer" => Content::Offer { rate: figure("rate")? },
        _ => return None,
    })
}

/// Reads nothing, a `Demand`, a dict as `Message.content` gives it, or any other value, which is copied.
pub(crate) fn read(given: Option<&Bound<'_, PyAny>>) -> PyResult<Content> {
    let Some(given) = given.filter(|given| !given.is_none()) else { return Ok(Content::Nothing) };
    if let Ok(lots) = given.cast::<Demand>() {
        return Ok(Content::Bids { lots: lots.get().0.clone() });
    } else if let Some(content) = given.cast::<PyDict>().ok().and_then(built_in) {
        return Ok(content);
    }
    let own = given.py().import("callstorm._content")?.call_method1("carried", (given,))?;
    let names_agents = || {
        own.try_iter().is_ok_and(|mut items| items.any(|item| item.is_ok_and(|item| item.is_instance_of::<AgentId>())))
    };
    let figures = own.extract::<Vec<f64>>().ok().filter(|_| !names_agents());
    let value = value_of(copied(&own)?);
    Ok(match figures {
        Some(figures) => Content::Figures { figures, value },
        None => Content::Value { value },
    })
}

/// `Message.content`.
pub(crate) fn shown<'py>(py: Python<'py>, content: &Content) -> Object<'py> {
    let own = |value| copied(&object_of(py, value)?);
    let fields = PyDict::new(py);
    let value = match content {
        Content::Value { value } => {
            let value = own(value)?;
            fields.set_item("kind", "value")?;
            fields.set_item("value", &value)?;
            value
        }
        Content::Bids { lots } => {
            let lots = Demand(lots.clone()).into_bound_py_any(py)?;
            fields.set_item("kind", "bids")?;
            fields.set_item("lots", &lots)?;
            lots
        }
        // JSON would lose an infinity.
        Content::Custom { figures } | Content::Figures { figures, .. } => {
            fields.set_item("kind", "custom")?;
            fields.set_item("figures", figures)?;
            if let Content::Figures { value, .. } = content { own(value)? } else { figures.into_bound_py_any(py)? }
        }
        _ => {
            let plain = from_json(py, content)?;
            fields.call_method1("update", (&plain,))?;
            if *content == Content::Nothing { py.None().into_bound(py) } else { plain }
        }
    };
    py.import("callstorm._content")?.call_method1("Content", (fields, value))
}
