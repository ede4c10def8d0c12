//! One scenario on one page: one run, or two in step on the same arrivals.

use std::time::Instant;

use callstorm_agents::Action;
use callstorm_agents::control::learning::{actions, state_names};
use callstorm_protocols::{Duration, Time};
use serde::Deserialize;
use serde_json::{Value, json};

use super::log::Stop;
use super::picture::{Picture, check_size};
use super::side::Side;
use crate::error::{Error, Result};
use crate::scenario::events::EventSettings;
use crate::society::{Society, events};
use crate::{Lab, Scenario};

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
    picture: Picture,
    /// Each with whether it has the lesson's change.
    sides: Vec<(Side, bool)>,
    /// Every action so far and to come, from which the load and the cuts follow.
    script: Vec<callstorm_agents::Scripted>,
}

fn society(lab: &Lab, original: &Scenario, variant: &Variant) -> Result<Society> {
    let mut scenario = original.clone();
    if variant.changed {
        for change in Society::new(lab, original)?.settings.lesson.iter().flat_map(|lesson| &lesson.set) {
            let (key, value) = change
                .split_once('=')
                .ok_or_else(|| Error::input(format_args!("lesson.set: write {change} as KEY=VALUE")))?;
            scenario.set_by("lesson.set", key, value)?;
        }
    }
    if let Some(kind) = &variant.control {
        let part = lab.controllers.get(kind).ok_or_else(|| Error::input("there is no such controller"))?;
        scenario.set_by("the choice of", "control.kind", &format!("{:?}", part.name))?;
    }
    let mut society = Society::new(lab, &scenario)?;
    check_size(&society)?;
    society.train(lab)?;
    Ok(society)
}

impl Session {
    pub fn new(lab: &Lab, scenario: &Scenario, variants: &[Variant]) -> Result<Self> {
        if !(1..=2).contains(&variants.len()) {
            return Err(Error::input("ask for one side or two"));
        }
        let societies = variants.iter().map(|variant| society(lab, scenario, variant)).collect::<Result<Vec<_>>>()?;
        let names =
            |society: &Society| society.plan.network.nodes.iter().map(|node| node.name.clone()).collect::<Vec<_>>();
        if societies.iter().any(|society| names(society) != names(&societies[0])) {
            return Err(Error::input("the two sides must have the same agents"));
        }
        let (picture, mut script) = (Picture::new(&societies[0]), societies[0].plan.script.clone());
        script.sort_by_key(|scripted| scripted.at);
        let side =
            |(society, variant): (Society, &Variant)| Ok((Side::new(society, picture.links.len())?, variant.changed));
        Ok(Self { sides: societies.into_iter().zip(variants).map(side).collect::<Result<_>>()?, picture, script })
    }

    pub fn side(&self, side: usize) -> Result<&Side> {
        self.sides.get(side).map(|(side, _)| side).ok_or_else(|| Error::input("there is no such side"))
    }

    fn now(&self) -> Time {
        self.sides[0].0.simulation.now()
    }

    pub fn describe(&mut self) -> Result<Value> {
        let frame = self.frame(None)?;
        let society = &self.sides[0].0.society;
        let side = |(side, changed): &(Side, bool)| json!({ "control": side.society.settings.control.kind, "changed": changed });
        Ok(json!({
            "name": society.name,
            "kind": society.settings.network.kind,
            "flow": society.plan.traffic.flow,
            "capacity": society.shape.capacity,
            "load": frame["load"],
            "duration_s": society.end.as_secs_f64(),
            "lesson": society.settings.lesson,
            "agents": super::picture::agents(society),
            "links": self.picture.links.iter().map(|(a, b)| json!([a.index(), b.index()])).collect::<Value>(),
            "sides": self.sides.iter().map(side).collect::<Value>(),
            "q": { "states": state_names(), "actions": actions().iter().map(|action| json!([action.warning, action.constraint])).collect::<Value>() },
            "frame": frame,
        }))
    }

    fn frame(&mut self, stop: Option<Value>) -> Result<Value> {
        let (now, society) = (self.now(), &self.sides[0].0.society);
        let (mut rate, mut cuts) = (None, std::collections::BTreeSet::new());
        for scripted in self.script.iter().take_while(|scripted| scripted.at <= now) {
            match scripted.action {
                Action::Rate(new) => rate = Some(new),
                Action::Cut(a, b) => cuts.extend(self.picture.link(a, b, &society.plan.network)),
                Action::Repair(a, b) => {
                    cuts.retain(|link| Some(*link) != self.picture.link(a, b, &society.plan.network))
                }
                _ => {}
            }
        }
        let load = rate.zip(society.shape.capacity).map(|(rate, capacity)| rate / capacity);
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
            let instant = self.sides[0].0.simulation.next_event() + Duration::from_nanos(1);
            let until = if stop.is_some() { instant.min(self.now() + STRIDE) } else { self.now() + STRIDE }.min(end);
            for (place, (side, _)) in self.sides.iter_mut().enumerate() {
                found = found.or(side.advance(until, &self.picture, stop.filter(|_| place == 0))?);
            }
        }
        self.frame(found)
    }

    /// Makes an event happen now, on every side.
    pub fn act(&mut self, event: EventSettings) -> Result<Value> {
        let (now, society) = (self.now(), &self.sides[0].0.society);
        let event = EventSettings { at: now - Time::ZERO, ..event };
        let explain = |problem: crate::error::Problem| Error::input(problem.message);
        let action = events::action(&event, "event", &society.plan.network, &society.shape).map_err(explain)?;
        for (side, _) in &mut self.sides {
            side.simulation.inject(
                events::action(&event, "event", &side.society.plan.network, &side.society.shape).map_err(explain)?,
            );
            side.society.settings.event.push(event.clone());
        }
        self.script.insert(
            self.script.partition_point(|scripted| scripted.at <= now),
            callstorm_agents::Scripted { at: now, action },
        );
        self.advance(Pace::Time { seconds: Duration::from_nanos(1) })
    }
}
