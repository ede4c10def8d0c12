//! One case of a stress test.

use crate::error::Result;
use crate::scenario::Scenario;

/// What a controller's goodput is set against.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, Default)]
#[serde(rename_all = "lowercase")]
pub(super) enum Yardstick {
    /// The best fixed thinning.
    #[default]
    Thinning,
    /// The most calls possible, where no one share suits all routes or the whole run.
    Optimum,
}

/// A scenario, as changes to the built-in tandem.
#[derive(Debug, Clone)]
pub(super) struct Case {
    pub kind: &'static str,
    pub description: String,
    /// The highest load, from which the search for the best thinning starts.
    pub peak: f64,
    pub yardstick: Yardstick,
    /// The network has room for every call that is measured, whether or not thinning carries them all.
    pub has_room: bool,
    changes: Vec<String>,
}

impl Case {
    /// `changes` are `KEY=VALUE` parted by spaces.
    pub fn new(kind: &'static str, changes: &str) -> Self {
        Self {
            kind,
            description: String::new(),
            peak: 1.0,
            yardstick: Yardstick::Thinning,
            has_room: false,
            changes: changes.split_whitespace().map(str::to_owned).collect(),
        }
    }

    pub fn scenario(&self, control: &str) -> Result<Scenario> {
        let mut scenario = Scenario::built_in("tandem")?;
        scenario.set("control.kind", &format!("{control:?}"))?;
        self.changes
            .iter()
            .filter_map(|change| change.split_once('='))
            .try_for_each(|(key, value)| scenario.set(key, value))?;
        Ok(scenario)
    }

    /// The command that runs it again.
    pub fn command(&self, control: &str) -> String {
        let quoted = |change: &String| {
            if change.contains(['[', '{']) { format!(" --set \"{change}\"") } else { format!(" --set {change}") }
        };
        format!(
            "callstorm run tandem --set control.kind={control}{}",
            self.changes.iter().map(quoted).collect::<String>()
        )
    }
}
