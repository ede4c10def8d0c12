//! From a scenario to a society that is ready to run. Every check on input happens here, before anything runs.

mod classes;
pub(crate) mod crew;
pub(crate) mod events;
mod focus;
mod holarchy;
mod idle;
pub(crate) mod network;
mod q_tables;
mod run;
mod traffic;
pub(crate) mod training;

use std::sync::Arc;

use callstorm_agents::{AgentFactory, Plan};
use callstorm_protocols::sip::Timers;
use callstorm_protocols::{Duration, Time};
pub(crate) use q_tables::QTables;
pub(crate) use run::{Observer, Quiet};
use serde_json::Value;

use self::crew::Crew;
use self::network::Shape;
use crate::error::{Error, Problem, Result, require};
use crate::scenario::settings::Settings;
use crate::scenario::{FORMAT, keys};
use crate::{Lab, Scenario};

const DEFAULT_DURATION: Duration = Duration::from_secs(300);
/// The first line of every scenario that Callstorm writes.
pub(crate) const RESOLVED_HEADER: &str = "# Written by Callstorm, with every default filled in.";

#[derive(Clone)]
pub(crate) struct Society {
    pub name: String,
    /// The scenario with its defaults filled in and its paths made absolute.
    pub settings: Settings,
    pub plan: Arc<Plan>,
    pub shape: Shape,
    pub crew: Crew,
    /// When the run ends, or for a trace with no duration the earliest that it may.
    pub end: Time,
    /// The sessions that the run is expected to offer.
    pub expected: f64,
    pub warnings: Vec<String>,
    /// What the gain is measured against.
    baseline: Option<Box<Society>>,
}

impl Society {
    pub fn new(lab: &Lab, scenario: &Scenario) -> Result<Self> {
        let built = Self::read(scenario).and_then(|settings| Self::build(lab, settings, scenario.name()));
        built.map_err(|problem| Self::explain(lab, scenario, problem))
    }

    /// Adds where the key stands, and for one that does not exist the nearest that does.
    pub fn explain(lab: &Lab, scenario: &Scenario, mut problem: Problem) -> Error {
        if let Some(siblings) = problem.message.strip_prefix(keys::UNKNOWN) {
            let siblings: Vec<&str> = siblings.split_whitespace().collect();
            let meant = keys::meant(scenario.as_typed(&problem.key), &problem.key, &siblings, &lab.known_keys());
            let slid_under_a_table = |key: &str| problem.key.ends_with(&format!(".{key}")) && !key.contains('.');
            let hint = meant.map(|key| {
                let advice = if slid_under_a_table(&key) { " In a file it goes above the first [table]." } else { "" };
                format!("; did you mean {key}?{advice}")
            });
            problem.message = keys::UNKNOWN.to_owned() + &hint.unwrap_or_default();
        }
        scenario.explain(problem)
    }

    /// The traces, graphs and Q-tables that it reads.
    pub fn input_files(&self) -> Vec<std::path::PathBuf> {
        let tables = self.crew.learners().filter_map(|(.., learning)| learning.q_tables);
        tables
            .chain(self.settings.network.file.clone())
            .chain(self.settings.traffic.trace.iter().map(|trace| trace.file.clone()))
            .collect()
    }

    fn read(scenario: &Scenario) -> Result<Settings, Problem> {
        // A later format may have keys that this release does not know, so the version is checked first.
        let format = scenario.value().get("format").and_then(Value::as_u64).unwrap_or(FORMAT.into());
        require!(format == u64::from(FORMAT), "format", "this release of Callstorm reads format {FORMAT}");
        let mut settings: Settings = keys::read(scenario.value(), "")?;
        if let Some(trace) = &mut settings.traffic.trace {
            trace.file = scenario.path("traffic.trace.file", &trace.file);
        }
        if let Some(file) = &mut settings.network.file {
            *file = scenario.path("network.file", file);
        }
        let own = settings
            .agent
            .iter_mut()
            .filter_map(|(name, agent)| Some((keys::child("agent", name) + ".control", agent.control.as_mut()?)));
        for (key, control) in own.chain([("control".to_owned(), &mut settings.control)]) {
            if let Some(Value::String(file)) = control.tables.get_mut("rlc").and_then(|rlc| rlc.get_mut("q_tables")) {
                *file = scenario.path(&format!("{key}.rlc.q_tables"), file.as_ref()).display().to_string();
            }
        }
        Ok(settings)
    }

    fn build(lab: &Lab, mut settings: Settings, name: &str) -> Result<Self, Problem> {
        require!(i64::try_from(settings.seed).is_ok(), "seed", "a seed may be {} at most, as in TOML", i64::MAX);
        let mut warnings = Vec::new();
        let (network, shape) = network::build(&mut settings, &mut warnings)?;
        let mut offer = traffic::build(&mut settings, &network, &shape, &mut warnings)?;

        let end = match (settings.duration, offer.trace_end) {
            (None, Some(end)) => end,
            _ => Time::ZERO + *settings.duration.get_or_insert(DEFAULT_DURATION),
        };
        require!(end > Time::ZERO, "duration", "a run must last some time");
        events::add(&settings, &network, &shape, end, &mut offer.script)?;
        warnings.extend(beyond_the_end(&settings, offer.trace_end));
        offer.find_peak();
        let steady = offer.trace_end.is_none() && offer.script.len() == 1;
        let half = Duration::from_nanos(end.as_nanos() / 2);
        let warmup = Time::ZERO + *settings.warmup.get_or_insert(if steady { half } else { Duration::ZERO });
        require!(
            warmup < end,
            "warmup",
            "the warm-up must be shorter than the duration, {}, which includes it",
            end - Time::ZERO
        );
        let expected = offer.check_size(end, network.endpoints.len(), &settings)?;

        let timers = Timers { t1: settings.network.t1.0, transport: settings.network.transport };
        let plan = Plan {
            seed: settings.seed,
            network: Arc::new(network),
            traffic: offer.traffic,
            timers,
            warmup,
            script: offer.script,
        };
        let crew = Crew::new(lab, &mut settings, &plan, &shape)?;
        check_periodic_work(&settings, &plan, &crew, end)?;
        let baseline = Self::baseline(lab, &settings)?;
        Ok(Self {
            name: name.to_owned(),
            settings,
            plan: Arc::new(plan),
            shape,
            crew,
            end,
            expected,
            warnings,
            baseline,
        })
    }

    fn baseline(lab: &Lab, settings: &Settings) -> Result<Option<Box<Self>>, Problem> {
        let Some(gain) = &settings.gain else { return Ok(None) };
        lab.selectors.find(&gain.selection, "gain.selection")?;
        lab.controllers.find(&gain.control, "gain.control")?;
        let mut plain = Settings { gain: None, ..settings.clone() };
        (plain.selection.kind, plain.control.kind) = (Some(gain.selection.clone()), Some(gain.control.clone()));
        plain.agent.values_mut().for_each(|own| own.control = None);
        let baseline = Self::build(lab, plain, "baseline").map_err(|problem| Problem::new("gain", problem.message))?;
        Ok(Some(Box::new(baseline)))
    }

    /// The scenario with every default filled in, which runs to the same fingerprint.
    pub fn resolved_toml(&self) -> Result<String> {
        resolved_toml(&self.settings)
    }
}

/// A warning for each thing that the scenario holds and its duration cuts off.
fn beyond_the_end(settings: &Settings, trace_end: Option<Time>) -> Vec<String> {
    let Some(duration) = settings.duration else { return Vec::new() };
    let trace = trace_end.map(|end| end - Time::ZERO).filter(|length| *length > duration).map(|length| {
        format!("the trace lasts {length} and the duration is {duration}, so its later calls are not offered")
    });
    let late = settings.event.iter().position(|event| event.at >= duration);
    let event = late.map(|place| format!("event[{place}] never happens, since the duration is {duration}"));
    trace.into_iter().chain(event).collect()
}

/// Refuses a run whose heartbeats, updates or rows alone would never end, however little traffic it has.
fn check_periodic_work(settings: &Settings, plan: &Plan, crew: &Crew, end: Time) -> Result<(), Problem> {
    const MOST_TICKS: f64 = 1e10;
    const MOST_ROWS: f64 = 1e8;
    let seconds = end.as_secs_f64();
    let heartbeat = |agent| crew.post(agent)?.settings.get("heartbeat")?.as_str()?.parse::<Duration>().ok();
    let periods = plan
        .network
        .agents()
        .filter_map(|agent| heartbeat(agent).or(crew.feedback().updates.map(|updates| updates.interval.0)));
    let ticks: f64 = periods.map(|period| seconds / period.as_secs_f64().max(1e-3)).sum();
    require!(
        ticks <= MOST_TICKS,
        "duration",
        "the agents would send {ticks:.1e} heartbeats or updates, and the limit is {MOST_TICKS:e}"
    );
    let rows = settings.output.interval.map_or(0.0, |interval| seconds / interval.0.as_secs_f64());
    require!(
        rows <= MOST_ROWS,
        "output.interval",
        "the timeline would have {rows:.1e} rows, and the limit is {MOST_ROWS:e}"
    );
    Ok(())
}

pub(crate) fn resolved_toml(settings: &Settings) -> Result<String> {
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
    Ok(format!("{RESOLVED_HEADER}\n{}", toml::to_string(&value).map_err(Error::failure)?))
}
