//! `callstorm list` and `callstorm check`.

use std::collections::BTreeMap;

use serde_json::json;

use crate::error::Result;
use crate::files;
use crate::lab::Lab;
use crate::lab::registry::Registry;
use crate::render::{count, number, text_table};
use crate::scenario::{FORMAT, built_in};
use crate::society::Society;

fn section<'a>(title: &str, entries: impl Iterator<Item = (&'a str, &'a str)>) -> String {
    let rows: Vec<_> = entries.map(|(name, summary)| vec![format!("  {name:<24}"), summary.to_owned()]).collect();
    format!("{title}\n{}", text_table(&[], &rows))
}

fn parts<T: ?Sized, C>(title: &str, registry: &Registry<T, C>) -> String {
    section(title, registry.parts().map(|part| (part.name.as_str(), part.summary.as_str())))
}

pub(super) fn list(lab: &Lab) -> String {
    [
        section(
            "Scenarios (callstorm run NAME)",
            built_in::ALL.iter().map(|(name, text)| (*name, built_in::summary(text))),
        ),
        parts("Controllers (control.kind)", &lab.controllers),
        parts("Selection schemes (selection.kind)", &lab.selectors),
        parts("Protocols (negotiation.protocol)", &lab.protocols),
        parts("Strategies (strategy, or agent.NAME.strategy)", &lab.strategies),
        parts("Utilities (utility, or agent.NAME.utility)", &lab.utilities),
        parts("Rules of formation (control.hoc.formation)", &lab.formations),
    ]
    .into_iter()
    .chain(lab.sources.names().next().map(|_| parts("Sources of traffic (traffic.source)", &lab.sources)))
    .collect::<Vec<_>>()
    .join("\n")
}

pub(super) fn check(society: &Society, as_json: bool) -> Result<String> {
    let (network, shape) = (&society.plan.network, &society.shape);
    let mut controls = BTreeMap::<&str, usize>::new();
    for (_, spec) in society.parts.controllers() {
        *controls.entry(&spec.name).or_default() += 1;
    }
    let (flow, sessions) = (society.plan.traffic.flow.name(), society.expected.round() as u64);
    let (duration, warmup) = (society.end.as_secs_f64(), society.plan.warmup.as_secs_f64());
    if as_json {
        return files::json(&json!({
            "format": FORMAT,
            "seed": society.plan.seed,
            "duration_s": duration,
            "warmup_s": warmup,
            "network": shape,
            "traffic": { "flow": flow, "expected_sessions": sessions },
            "control": controls,
            "agents": crate::society::network::by_name(&network.nodes).keys().collect::<Vec<_>>(),
            "files": society.readings,
            "warnings": society.warnings,
        }));
    }
    let controls: Vec<String> = controls.iter().map(|(kind, agents)| format!("{kind} at {agents} agent(s)")).collect();
    let files: String = society.readings.iter().map(|file| format!("\n{}", text_table(&[], &file.rows()))).collect();
    Ok(format!(
        "{} is valid.\nnetwork   {} nodes, {} links, {} component(s)\ncapacity  {}\ntraffic   about {} {flow}s\n\
         control   {}\nrun       {} s, of which {} s are warm-up; seed {}\n{files}",
        society.name,
        count(shape.nodes as u64),
        count(shape.links),
        shape.components,
        shape.capacity.map_or("unlimited".to_owned(), |capacity| format!("{} sessions/s", number(capacity))),
        count(sessions),
        controls.join(", "),
        number(duration),
        number(warmup),
        society.plan.seed,
    ))
}
