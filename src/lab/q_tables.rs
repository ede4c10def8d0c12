//! The file `q-tables.json`.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use callstorm_agents::control::Learned;
use callstorm_agents::controllers::learning::{QTable, actions, state_names};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::error::Result;
use crate::files;
use crate::scenario::typed;
use callstorm_import as import;

const FORMAT: u32 = 1;
const MOST_BYTES: u64 = 512 << 20;

/// Q-tables by the name of their agent.
#[derive(Debug, Clone, Default)]
pub(crate) struct QTables(pub BTreeMap<String, Arc<QTable>>);

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored {
    format: u32,
    /// The rows.
    states: Vec<String>,
    /// The columns, as Tw and Tc.
    actions: Vec<[u32; 2]>,
    agents: BTreeMap<String, Arc<QTable>>,
}

fn columns() -> Vec<[u32; 2]> {
    actions().iter().map(|action| [action.warning, action.constraint]).collect()
}

impl QTables {
    /// The Q-tables among what some agents have learned.
    pub fn among<'a>(learned: impl Iterator<Item = (&'a String, &'a Learned)>) -> Self {
        Self(learned.filter_map(|(name, learned)| Some((name.clone(), learned.get()?))).collect())
    }

    pub fn to_json(&self) -> Result<String> {
        files::json(&Stored { format: FORMAT, states: state_names(), actions: columns(), agents: self.0.clone() })
    }

    pub(super) fn read(path: &Path) -> Result<Self, String> {
        let text = import::text::read(path, MOST_BYTES, &mut Vec::new()).map_err(|cause| cause.to_string())?;
        let value: Value = serde_json::from_str(&text).map_err(|cause| format!("this is not valid JSON: {cause}"))?;
        if value["format"] != FORMAT {
            return Err(format!(
                "its format is {}, and this release reads Q-tables of format {FORMAT}",
                value["format"]
            ));
        }
        if value.get("states").is_none() {
            return Err("it holds no Q-tables; name the q-tables.json that run --out writes".to_owned());
        }
        let stored: Stored = typed::read(&value, "").map_err(|problem| problem.to_string())?;
        if stored.states != state_names() || stored.actions != columns() {
            return Err("its states or actions are not those of rlc".to_owned());
        }
        Ok(Self(stored.agents))
    }
}
