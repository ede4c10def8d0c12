//! A value of any type, as a message or a question carries it.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Serialize, Serializer};

trait Held: Any + Send + Sync {
    fn to_json(&self) -> serde_json::Value;
}

impl<T: Serialize + Any + Send + Sync> Held for T {
    fn to_json(&self) -> serde_json::Value {
        serde_json::to_value(self).unwrap_or_else(|cause| format!("(cannot be shown: {cause})").into())
    }
}

/// A value of any type that serde can write. It keeps its type on the way, and is written out only for whoever watches
/// the run, and for a part in another language.
#[derive(Clone)]
pub struct Value(Arc<dyn Held>);

impl Value {
    /// Holds `value`.
    pub fn new(value: impl Serialize + Any + Send + Sync) -> Self {
        match (&value as &dyn Any).downcast_ref::<Self>() {
            Some(held) => held.clone(),
            None => Self(Arc::new(value)),
        }
    }

    /// The value, if it is a `T`.
    pub fn get<T: Any>(&self) -> Option<&T> {
        (&*self.0 as &dyn Any).downcast_ref()
    }

    /// The value as a `T`, if it is one or has the fields of one. A value from Python can be read only in this way.
    pub fn read<T: Any + Clone + DeserializeOwned>(&self) -> Option<T> {
        self.get().cloned().or_else(|| serde_json::from_value(self.0.to_json()).ok())
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.to_json().serialize(serializer)
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        self.0.to_json() == other.0.to_json()
    }
}

impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.0.to_json(), out)
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}
