//! A family of interchangeable parts, each with a name and settings of its own type.

use std::sync::Arc;

use callstorm_agents::Flow;
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use crate::error::Problem;
use crate::scenario::keys;
use crate::society::crew::Hiring;

/// Makes one part for one agent.
pub(crate) type Maker<T> = Arc<dyn Fn(&Hiring<'_>) -> Box<T> + Send + Sync>;
/// Reads a part's table, which stands at a key, and returns it with the defaults filled in.
type Reader<T> = Box<dyn Fn(&Value, &str) -> Result<(Value, Maker<T>), Problem> + Send + Sync>;

/// Reads a part's settings, and returns them also with the defaults filled in. A key that the type would pass over is
/// refused, since a user's type need not refuse it itself.
fn read_settings<S: DeserializeOwned + Serialize>(table: &Value, key: &str) -> Result<(S, Value), Problem> {
    // A unit struct reads only from null.
    let unit = || S::deserialize(Value::Null).ok().filter(|_| table.as_object().is_some_and(Map::is_empty));
    let settings = keys::read(table, key).or_else(|problem| unit().ok_or(problem))?;
    let resolved = serde_json::to_value(&settings).map_err(|cause| Problem::new(key, cause.to_string()))?;
    let mut ignored = None;
    let _ = serde_ignored::deserialize::<_, _, S>(table, |path| ignored = Some(path.to_string().replace(".?", "")));
    let Some(path) = ignored else { return Ok((settings, resolved)) };
    let beside = path.rsplit_once('.').map_or(Some(&resolved), |(outer, _)| keys::get(&resolved, outer));
    let siblings = beside.and_then(Value::as_object).into_iter().flat_map(Map::keys).map(String::as_str);
    Err(Problem::new(format!("{key}.{path}"), keys::unknown(siblings)))
}

pub(crate) struct Part<T: ?Sized> {
    pub name: String,
    pub summary: String,
    /// The flows that it makes sense for.
    pub flows: &'static [Flow],
    /// Describes its settings; a user's part is described by its defaults instead.
    pub schema: Option<fn(&mut SchemaGenerator) -> Schema>,
    read: Reader<T>,
}

impl<T: ?Sized> Part<T> {
    pub fn only_for(&mut self, flows: &'static [Flow]) {
        self.flows = flows;
    }

    /// Reads its table among `tables`, which stand at `outer`. An absent table is an empty one.
    pub fn configure(&self, tables: &Map<String, Value>, outer: &str) -> Result<(Value, Maker<T>), Problem> {
        (self.read)(tables.get(&self.name).unwrap_or(&Map::new().into()), &keys::child(outer, &self.name))
    }
}

pub(crate) struct Family<T: ?Sized> {
    /// What one member is called.
    pub noun: &'static str,
    pub parts: Vec<Part<T>>,
}

impl<T: ?Sized + 'static> Family<T> {
    pub fn new(noun: &'static str) -> Self {
        Self { noun, parts: Vec::new() }
    }

    pub fn add<S>(
        &mut self,
        name: &str,
        summary: &str,
        make: impl Fn(&S, &Hiring<'_>) -> Box<T> + Send + Sync + 'static,
    ) -> &mut Part<T>
    where
        S: DeserializeOwned + Serialize + Send + Sync + 'static,
    {
        let make = Arc::new(make);
        let read: Reader<T> = Box::new(move |table, key| {
            crate::error::require!(table.is_object(), key, "expected a table of settings");
            let (settings, resolved) = read_settings::<S>(table, key)?;
            let make = make.clone();
            Ok((resolved, Arc::new(move |hiring| make(&settings, hiring))))
        });
        self.parts.retain(|part| part.name != name);
        let flows = &[Flow::Call, Flow::Request, Flow::Service];
        self.parts.push(Part { name: name.to_owned(), summary: summary.to_owned(), flows, schema: None, read });
        let last = self.parts.len() - 1;
        &mut self.parts[last]
    }

    /// As [`Self::add`], for settings that describe themselves.
    pub fn add_described<S>(&mut self, name: &str, summary: &str, make: fn(&S, &Hiring<'_>) -> Box<T>) -> &mut Part<T>
    where
        S: DeserializeOwned + Serialize + JsonSchema + Send + Sync + 'static,
    {
        let part = self.add(name, summary, make);
        part.schema = Some(S::json_schema);
        part
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.parts.iter().map(|part| part.name.as_str())
    }

    pub fn get(&self, name: &str) -> Option<&Part<T>> {
        self.parts.iter().find(|part| part.name == name)
    }

    /// The part that the value of `key` names.
    pub fn find(&self, name: &str, key: &str) -> Result<&Part<T>, Problem> {
        self.get(name).ok_or_else(|| Problem::new(key, keys::no_such(self.noun, name, self.names())))
    }

    /// Checks every table, chosen or not. `others` are the keys that may stand beside the tables.
    pub fn check(&self, tables: &Map<String, Value>, outer: &str, others: &[&str]) -> Result<(), Problem> {
        for name in tables.keys().filter(|name| !others.contains(&name.as_str())) {
            let Some(part) = self.get(name) else {
                let siblings = others.iter().copied().chain(self.names());
                return Err(Problem::new(keys::child(outer, name), keys::unknown(siblings)));
            };
            part.configure(tables, outer)?;
        }
        Ok(())
    }
}
