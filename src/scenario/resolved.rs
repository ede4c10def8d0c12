//! Writes a scenario with every default filled in.

use serde_json::Value;

use super::settings::Settings;
use crate::error::{Error, Result};

/// The first line of every scenario that Callstorm writes.
pub(crate) const HEADER: &str = "# Written by Callstorm, with every default filled in.";

pub(crate) fn to_toml(settings: &Settings) -> Result<String> {
    /// TOML has no null, and an empty table says nothing.
    fn prune(value: &mut Value) -> bool {
        match value {
            Value::Null => false,
            Value::Object(table) => {
                table.retain(|_, value| prune(value));
                !table.is_empty()
            }
            Value::Array(items) => items.iter_mut().map(prune).count() > 0,
            _ => true,
        }
    }
    let mut value = serde_json::to_value(settings).map_err(Error::failure)?;
    prune(&mut value);
    Ok(format!("{HEADER}\n{}", toml::to_string(&value).map_err(Error::failure)?))
}
