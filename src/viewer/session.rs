//! One scenario on one page: one run, or two in step on the same arrivals.

use std::time::Instant;

use callstorm_agents::Action;
use callstorm_agents::controllers::learning::{actions, state_names};
use callstorm_protocols::{Duration, Time};
use serde::Deserialize;
use serde_json::{Value, json};

use super::diagram::{Diagram, check_size};
use super::log::Stop;
use super::side::Side;
use crate::error::{Error, Result};
use crate::lab::Lab;
use crate::run::{Event, Layout};
use crate::scenario::Scenario;

/// An answer comes after about this much wall time, however far the run has got. That decides where a frame falls, and
/// nothing in the run.
const PATIENCE: std::time::Duration = std::time::Duration::from_millis(80);
/// The run moves this far between looks at the wall clock.
const STRIDE: Duration = Duration::from_millis(20);

/// How one side differs from the scenario.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Variant {
    control: Option<String>,
    /// With the lesson's change.
    changed: bool,
}

/// How far to go.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(tag = "mode", rename_all = "lowercase")]
pub(super) enum Pace {
    Time { seconds: Duration },
    Message,
    Negotiation,
}

pub(super) struct Session {
    diagram: Diagram,
    /// Each with whether it has the lesson's change.
    sides: Vec<(Side, bool)>,
}

fn vary(lab: &Lab, original: &Scenario, variant: &Variant) -> Result<(Scenario, Layout)> {
    let mut scenario = original.clone();
    if variant.changed {
        for change in Layout::of(lab, original)?.lesson.iter().flat_map(|lesson| &lesson.set) {
            let (key, value) = change
                .split_once('=')
                .ok_or_else(|| Error::input(format_args!("lesson.set: write {change} as KEY=VALUE")))?;
            scenario.set_by("lesson.set", key, value)?;
        }
    }
    if let Some(kind) = &variant.control {
        let part = lab.controllers.find(kind, "control")?;
        scenario.set_by("the choice of", "control.kind", &format!("{:?}", part.name))?;
    }
    let layout = Layout::of(lab, &scenario)?;
    check_size(&layout)?;
    Ok((scenario, layout))
}

impl Session {
    pub fn new(lab: &Lab, scenario: &Scenario, variants: &[Variant]) -> Result<Self> {
        if !(1..=2).contains(&variants.len()) {
            return Err(Error::input("ask for one side or two"));
        }
        let varied = variants.iter().map(|variant| vary(lab, scenario, variant)).collect::<Result<Vec<_>>>()?;
        let names = |layout: &Layout| layout.network.nodes.iter().map(|node| node.name.clone()).collect::<Vec<_>>();
        if varied.iter().any(|(_, layout)| names(layout) != names(&varied[0].1)) {
            return Err(Error::input("the two sides must have the same agents"));
        }
        let diagram = Diagram::new(&varied[0].1);
        let side = |((scenario, layout), variant): ((Scenario, Layout), &Variant)| {
            Ok((Side::new(lab, &scenario, layout, diagram.links.len())?, variant.changed))
        };
        Ok(Self { sides: varied.into_iter().zip(variants).map(side).collect::<Result<_>>()?, diagram })
    }

    pub fn side(&self, side: usize) -> Result<&Side> {
        self.sides.get(side).map(|(side, _)| side).ok_or_else(|| Error::input("there is no such side"))
    }

    fn now(&self) -> Time {
        self.sides[0].0.run.now()
    }

    pub fn describe(&mut self) -> Result<Value> {
        let frame = self.frame(None)?;
        let layout = &self.sides[0].0.layout;
        let side = |(side, changed): &(Side, bool)| json!({ "control": side.layout.control, "changed": changed });
        Ok(json!({
            "name": layout.name,
            "kind": layout.kind,
            "flow": layout.flow,
            "capacity": layout.capacity,
            "load": frame["load"],
            "duration_s": layout.end.as_secs_f64(),
            "lesson": layout.lesson,
            "agents": super::diagram::agents(layout),
            "links": self.diagram.links.iter().map(|(a, b)| json!([a.index(), b.index()])).collect::<Value>(),
            "sides": self.sides.iter().map(side).collect::<Value>(),
            "q": { "states": state_names(), "actions": actions().iter().map(|action| json!([action.warning, action.constraint])).collect::<Value>() },
            "frame": frame,
        }))
    }

    fn frame(&mut self, stop: Option<Value>) -> Result<Value> {
        let (now, layout) = (self.now(), &self.sides[0].0.layout);
        let (mut rate, mut cuts) = (None, std::collections::BTreeSet::new());
        for action in self.sides[0].0.run.actions_so_far() {
            match action {
                Action::Rate(new) => rate = Some(new),
                Action::Cut(a, b) => cuts.extend(self.diagram.link(a, b, &layout.network)),
                Action::Repair(a, b) => cuts.retain(|link| Some(*link) != self.diagram.link(a, b, &layout.network)),
                _ => {}
            }
        }
        let load = rate.zip(layout.capacity).map(|(rate, capacity)| rate / capacity);
        let sides = self.sides.iter_mut().map(|(side, _)| side.frame()).collect::<Result<Value>>()?;
        Ok(json!({ "time_s": now.as_secs_f64(), "load": load, "stop": stop, "cuts": cuts, "sides": sides }))
    }

    pub fn advance(&mut self, pace: Pace) -> Result<Value> {
        let (started, mut found) = (Instant::now(), None);
        let (end, stop) = match pace {
            Pace::Time { seconds } => (self.now() + seconds, None),
            Pace::Message => (self.now() + Duration::from_secs(60), Some(Stop::AnyMessage)),
            Pace::Negotiation => (self.now() + Duration::from_secs(60), Some(Stop::Opening)),
        };
        while found.is_none() && self.now() < end && started.elapsed() < PATIENCE {
            // To stop at a message it goes from one instant to the next, since there is no going back.
            let instant = self.sides[0].0.run.next_event() + Duration::from_nanos(1);
            let until = if stop.is_some() { instant.min(self.now() + STRIDE) } else { self.now() + STRIDE }.min(end);
            for (place, (side, _)) in self.sides.iter_mut().enumerate() {
                found = found.or(side.advance(until, &self.diagram, stop.filter(|_| place == 0))?);
            }
        }
        self.frame(found)
    }

    /// Makes an event happen now, on every side.
    pub fn act(&mut self, event: &Event) -> Result<Value> {
        for (side, _) in &mut self.sides {
            side.run.inject(event)?;
        }
        self.advance(Pace::Time { seconds: Duration::from_nanos(1) })
    }
}
