//! The registered parts of one kind, and reading the settings of each.

use std::path::PathBuf;
use std::sync::Arc;

use callstorm_agents::Flow;
use schemars::{Schema, SchemaGenerator};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::{InvalidSetting, Needs, ScenarioFacts};
use crate::error::{Cause, Problem, require};
use crate::scenario::{hints, keys, typed};

/// Makes one part for one agent. Only a controller has a context.
pub(crate) type Maker<T, C = ()> = Arc<dyn Fn(&C) -> Box<T> + Send + Sync>;
pub(super) type Check = Box<dyn Fn(&ScenarioFacts) -> Result<(), InvalidSetting> + Send + Sync>;
/// Reads a part's table, which stands at a key.
pub(super) type Reader<T, C> = Arc<dyn Fn(&Value, &str) -> Result<Reading<T, C>, Problem> + Send + Sync>;

/// What follows from a part's settings.
pub(super) struct Reading<T: ?Sized, C> {
    pub resolved: Value,
    pub make: Maker<T, C>,
    pub check: Check,
    pub needs: Needs,
}

/// Reads a part's settings, and returns them also with the defaults filled in. A key that the type would pass over is
/// refused, since a user's type need not refuse it itself.
pub(super) fn read_settings<S: DeserializeOwned + Serialize>(table: &Value, key: &str) -> Result<(S, Value), Problem> {
    require!(table.is_object(), key, "expected a table of settings");
    // A unit struct reads only from null.
    let unit = || S::deserialize(Value::Null).ok().filter(|_| table.as_object().is_some_and(Map::is_empty));
    let settings = typed::read(table, key).or_else(|problem| unit().ok_or(problem))?;
    let resolved = serde_json::to_value(&settings).map_err(|cause| Problem::new(key, cause.to_string()))?;
    let mut ignored = None;
    let _ = serde_ignored::deserialize::<_, _, S>(table, |path| ignored = Some(path.to_string().replace(".?", "")));
    let Some(path) = ignored else { return Ok((settings, resolved)) };
    let beside = path.rsplit_once('.').map_or(Some(&resolved), |(outer, _)| keys::get(&resolved, outer));
    let siblings = beside.and_then(Value::as_object).into_iter().flat_map(Map::keys).map(String::as_str);
    Err(Problem::new(format!("{key}.{path}"), Cause::unknown_key(siblings)))
}

/// `table` with the `declared` defaults filled in. A key that is not declared is refused.
pub(super) fn with_defaults(declared: &Map<String, Value>, table: &Value, key: &str) -> Result<Value, Problem> {
    let Some(given) = table.as_object() else { return Ok(table.clone()) };
    if let Some(unknown) = given.keys().find(|name| !declared.contains_key(*name)) {
        return Err(Problem::new(keys::child(key, unknown), Cause::unknown_key(declared.keys().map(String::as_str))));
    }
    let all = declared.iter().map(|(name, default)| (name.clone(), given.get(name).unwrap_or(default).clone()));
    Ok(all.filter(|(_, value)| !value.is_null()).collect())
}

/// What is known of a part before its settings are read.
#[derive(Clone)]
pub(crate) struct Description {
    pub name: String,
    pub summary: String,
    /// The flows that it makes sense for.
    pub flows: Vec<Flow>,
    /// Its settings that name files.
    pub files: Vec<String>,
    /// Its settings that name agents.
    pub agents: Vec<String>,
    /// For a strategy, the other values of its settings that an audit tries.
    pub variants: Vec<(String, f64)>,
    /// For a strategy, whether it is among those that are tried when none are named.
    pub competes: bool,
    /// Describes its settings; a user's part is described by its defaults instead.
    pub schema: Option<fn(&mut SchemaGenerator) -> Schema>,
    /// The names and defaults of its settings, where its type does not say.
    pub declared: Option<Map<String, Value>>,
}

/// A part with its settings, read and checked. Any number of agents may share it.
pub(crate) struct Spec<T: ?Sized, C = ()> {
    pub name: String,
    /// The key of its table of settings.
    pub key: String,
    /// That table with the defaults filled in, to write into the resolved scenario.
    pub resolved: Value,
    /// The files that the settings name.
    pub files: Vec<PathBuf>,
    /// The keys of the settings that name agents, and those names.
    pub agents: Vec<(String, String)>,
    pub needs: Needs,
    pub make: Maker<T, C>,
}

pub(crate) struct Registry<T: ?Sized, C = ()> {
    /// What one member is called.
    noun: &'static str,
    entries: Vec<(Description, Reader<T, C>)>,
}

impl<T: ?Sized, C> Clone for Registry<T, C> {
    fn clone(&self) -> Self {
        Self { noun: self.noun, entries: self.entries.clone() }
    }
}

impl<T: ?Sized, C> Registry<T, C> {
    pub fn new(noun: &'static str) -> Self {
        Self { noun, entries: Vec::new() }
    }

    /// A second part of one name takes the place of the first.
    pub(super) fn add(&mut self, description: Description, reader: Reader<T, C>) {
        match self.entries.iter_mut().find(|(known, _)| known.name == description.name) {
            Some(entry) => *entry = (description, reader),
            None => self.entries.push((description, reader)),
        }
    }

    pub fn parts(&self) -> impl Iterator<Item = &Description> {
        self.entries.iter().map(|(description, _)| description)
    }

    /// The strategies that are tried when none are named.
    pub fn competitors(&self) -> impl Iterator<Item = &Description> {
        self.parts().filter(|part| part.competes)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.parts().map(|part| part.name.as_str())
    }

    /// The part that is used where a scenario names none.
    pub fn first(&self) -> &str {
        &self.entries[0].0.name
    }

    fn entry(&self, name: &str, key: &str) -> Result<&(Description, Reader<T, C>), Problem> {
        let found = self.entries.iter().find(|(part, _)| part.name == name);
        found.ok_or_else(|| Problem::new(key, hints::no_such(self.noun, name, self.names())))
    }

    /// The part that the value of `key` names.
    pub fn find(&self, name: &str, key: &str) -> Result<&Description, Problem> {
        self.entry(name, key).map(|(description, _)| description)
    }

    /// Reads a part's table among `tables`, which stand at `outer`. An absent table is an empty one.
    fn read(&self, name: &str, tables: &Map<String, Value>, outer: &str) -> Result<Reading<T, C>, Problem> {
        let key = keys::child(outer, name);
        self.entry(name, &key)?.1(tables.get(name).unwrap_or(&Map::new().into()), &key)
    }

    /// A part's default settings, if it has defaults for all.
    pub(super) fn defaults(&self, name: &str) -> Option<Value> {
        self.read(name, &Map::new(), "").ok().map(|reading| reading.resolved)
    }

    /// What each part would need with its table among `tables`.
    pub fn needs<'a>(&'a self, tables: &'a Map<String, Value>) -> impl Iterator<Item = (&'a str, Needs)> {
        self.names().filter_map(|name| Some((name, self.read(name, tables, "").ok()?.needs)))
    }

    /// Reads and checks the part called `name`. The table at `outer` holds `tables` and the plain keys `beside`, of which
    /// the first names the part. The tables of other parts must be readable too.
    pub fn configure(
        &self,
        name: &str,
        tables: &Map<String, Value>,
        (outer, beside): (&str, &[&str]),
        facts: &ScenarioFacts,
    ) -> Result<Spec<T, C>, Problem> {
        self.configure_for(&keys::child(outer, beside[0]), name, tables, (outer, beside), facts)
    }

    /// As [`Self::configure`], for a part that is named by the key `chooser`, which may stand anywhere.
    pub fn configure_for(
        &self,
        chooser: &str,
        name: &str,
        tables: &Map<String, Value>,
        (outer, beside): (&str, &[&str]),
        facts: &ScenarioFacts,
    ) -> Result<Spec<T, C>, Problem> {
        for other in tables.keys().filter(|other| *other != name) {
            if !self.names().any(|known| known == other) {
                let siblings = beside.iter().copied().chain(self.names());
                return Err(Problem::new(keys::child(outer, other), Cause::unknown_key(siblings)));
            }
            self.read(other, tables, outer)?;
        }
        let key = keys::child(outer, name);
        let part = self.find(name, chooser)?;
        let Reading { resolved, make, check, needs } = self.read(name, tables, outer)?;
        let flows: Vec<&str> = part.flows.iter().map(|flow| flow.name()).collect();
        require!(
            part.flows.contains(&facts.flow),
            chooser,
            "{name} works on what the flow {} brings a server, and traffic.flow is {}",
            flows.join(" or "),
            facts.flow.name()
        );
        check(facts).map_err(|invalid| invalid.locate(chooser, &key, tables.get(name)))?;
        let files = part.files.iter().filter_map(|setting| Some(resolved[setting].as_str()?.into())).collect();
        let agent = |setting: &String| Some((keys::child(&key, setting), resolved[setting].as_str()?.to_owned()));
        let agents = part.agents.iter().filter_map(agent).collect();
        Ok(Spec { name: name.to_owned(), key, resolved, files, agents, needs, make })
    }
}
