//! Tells a scenario from a graph and a trace, for a file that was given where a scenario is expected.

use std::path::Path;

use super::{ImportError, graph, trace};

/// What a file holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// Keys and values, in TOML or JSON.
    Scenario,
    /// Nodes and links.
    Graph,
    /// Calls over time.
    Trace,
}

/// Whether a line is a TOML table, a TOML key with its value, or the start of JSON.
fn opens_scenario(line: &str) -> bool {
    let is_key = |key: &str| key.trim().chars().all(|c| c.is_alphanumeric() || "._-\"'".contains(c));
    line.starts_with(['[', '{']) || line.split_once('=').is_some_and(|(key, _)| is_key(key))
}

/// Goes by the file's extension and by its text.
pub fn of(path: &Path, text: &str) -> Result<Kind, ImportError> {
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let opening = text.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with('#'));
    if graph::has_markup(text)
        || graph::foreign::is_marked(text)
        || ["edges", "edgelist", "el", "ncol"].contains(&extension.as_str())
    {
        return Ok(Kind::Graph);
    } else if ["toml", "json"].contains(&extension.as_str())
        || opening.is_none_or(opens_scenario) && !text.starts_with("sep=")
    {
        return Ok(Kind::Scenario);
    }
    match trace::has_times(text) {
        Some(true) => Ok(Kind::Trace),
        Some(false) => Ok(Kind::Graph),
        None => Err(ImportError::new(
            "this could be a trace or a graph; name it in a scenario as traffic.trace.file, or as network.file with network.kind = \"graph\"",
        )),
    }
}
