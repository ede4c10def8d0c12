//! Ways to run the product that the tests share.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use callstorm::summary::AgentSummary;
use callstorm::{Lab, Scenario, Summary};

/// One lab for all tests, so that they share its training.
static LAB: LazyLock<Lab> = LazyLock::new(Lab::new);

/// A built-in scenario, or TOML text, with changes written as `key=value` and parted by spaces.
pub fn scenario(source: &str, changes: &str) -> Scenario {
    let loaded =
        if source.contains('=') || source.is_empty() { Scenario::from_toml(source) } else { Scenario::load(source) };
    let mut scenario = loaded.unwrap();
    for (key, value) in changes.split_whitespace().map(|change| change.split_once('=').unwrap()) {
        scenario.set(key, value).unwrap();
    }
    scenario
}

/// Runs a scenario, and checks on the way that every session is accounted for.
pub fn run(source: &str, changes: &str) -> Summary {
    run_in(&LAB, source, changes)
}

pub fn run_in(lab: &Lab, source: &str, changes: &str) -> Summary {
    let summary = lab.run(&scenario(source, changes)).unwrap_or_else(|error| panic!("{changes}: {error}"));
    let s = summary.sessions;
    assert_eq!(s.offered, s.succeeded + s.late + s.rejected + s.failed + s.in_flight, "{changes}: {s:?}");
    summary
}

/// The message with which a scenario is refused.
pub fn refusal(source: &str, changes: &str) -> String {
    let error = LAB.check(&scenario(source, changes)).expect_err(changes);
    assert!(error.is_bad_input(), "{error}");
    error.to_string()
}

pub fn goodput(summary: &Summary) -> f64 {
    summary.goodput_normalized.unwrap()
}

pub fn delay(summary: &Summary) -> f64 {
    summary.delay_s.mean.unwrap()
}

pub fn rejected_share(summary: &Summary) -> f64 {
    summary.sessions.rejected as f64 / summary.sessions.offered as f64
}

pub fn agent<'a>(summary: &'a Summary, name: &str) -> &'a AgentSummary {
    summary.agents.iter().find(|agent| agent.name == name).unwrap()
}

pub fn utility(summary: &Summary, name: &str) -> f64 {
    agent(summary, name).utility.unwrap()
}

pub struct Output {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Output {
    pub fn json(&self) -> serde_json::Value {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        serde_json::from_str(&self.stdout).unwrap()
    }
}

/// A temporary folder in which to run the binary.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// The binary with arguments that are parted by spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_callstorm"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command
    }

    pub fn callstorm(&self, arguments: &str) -> Output {
        let output = self.command(arguments).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Output { status: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }

    pub fn succeed(&self, arguments: &str) -> Output {
        let output = self.callstorm(arguments);
        assert_eq!(output.status, Some(0), "{arguments}: {}", output.stderr);
        output
    }

    pub fn csv(&self, name: &str) -> Vec<HashMap<String, String>> {
        csv::Reader::from_path(self.path(name)).unwrap().deserialize().map(Result::unwrap).collect()
    }

    /// One column of `out/timeline.csv`, for the rows that start within `span` seconds.
    pub fn timeline(&self, column: &str, span: std::ops::Range<f64>) -> Vec<f64> {
        let rows =
            self.csv("out/timeline.csv").into_iter().filter(|row| span.contains(&row["time_s"].parse().unwrap()));
        let values: Vec<f64> = rows.map(|row| row[column].parse().unwrap_or(f64::NAN)).collect();
        assert!(!values.is_empty());
        values
    }
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// A file of the public data sets, which are not in the repository. `CALLSTORM_DATA` names their folder.
pub fn public_data(name: &str) -> String {
    let folder = std::env::var_os("CALLSTORM_DATA").expect("set CALLSTORM_DATA; see docs/development.md");
    std::path::absolute(Path::new(&folder).join(name)).unwrap().display().to_string()
}

/// Every built-in controller that works on SIP calls.
pub const CALL_CONTROLLERS: &[&str] = &[
    "none",
    "local-503",
    "hocc",
    "eocc",
    "oc",
    "rlc",
    "hoc",
    "whoc",
    "pool",
    "rfc7339",
    "rfc7415",
    "auto",
    "bang-bang",
    "ratio-occupancy",
    "call-spacing",
    "level",
    "ccm",
    "iccm",
];

/// Every built-in negotiation protocol.
pub const PROTOCOLS: &[&str] = &[
    "reduction-rounds",
    "contract-net",
    "alternating-offers",
    "monotonic-concession",
    "auction",
    "first-price-auction",
    "quota-trading",
];

/// The same cases on every run.
pub fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}

/// Abilene, lightly loaded but for one domain that is offered three times its capacity.
pub fn abilene(hot: &str) -> String {
    let file = public_data("topologies/Abilene.graphml");
    format!(
        "duration = 40\nnetwork = {{ kind = 'graph', file = '{file}' }}\ntraffic = {{ load = 0.3, holding = 3, focus = {{ on = '{hot}', load = 3 }} }}"
    )
}

pub fn success_ratio(sessions: callstorm::summary::Sessions) -> f64 {
    sessions.succeeded as f64 / (sessions.offered - sessions.in_flight) as f64
}
