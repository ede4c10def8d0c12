//! What the page may ask. These routes are between the page and its own server, and may change with any release.

use std::collections::VecDeque;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::log::Filter;
use super::session::{Pace, Session, Variant};
use crate::error::{Error, Result};
use crate::lab::Lab;
use crate::run::{Event, Layout};
use crate::scenario::Scenario;
use crate::scenario::{built_in, typed};

/// Each open page has a session, and the oldest gives way.
const MOST_SESSIONS: usize = 4;

pub(super) struct Api<'a> {
    lab: &'a Lab,
    /// The one from the command line first.
    scenarios: Vec<(Scenario, &'static str)>,
    sessions: VecDeque<(u64, Session)>,
    opened: u64,
}

#[derive(Deserialize)]
struct Open {
    scenario: String,
    sides: Vec<Variant>,
}

fn read<T: DeserializeOwned>(body: &Value) -> Result<T> {
    Ok(typed::read(body, "request")?)
}

impl<'a> Api<'a> {
    pub fn new(lab: &'a Lab, start: Scenario) -> Result<Self> {
        super::diagram::check_size(&Layout::of(lab, &start)?)?;
        let mut scenarios = built_in::ALL
            .iter()
            .map(|(name, text)| Ok((Scenario::built_in(name)?, built_in::summary(text))))
            .collect::<Result<Vec<_>>>()?;
        match scenarios.iter_mut().find(|(known, _)| known.name() == start.name()) {
            Some((known, _)) => *known = start.clone(),
            None => scenarios.insert(0, (start.clone(), "From the command line")),
        }
        scenarios.insert(0, (start, ""));
        Ok(Self { lab, scenarios, sessions: VecDeque::new(), opened: 0 })
    }

    fn catalog(&self) -> Value {
        let scenario = |(scenario, summary): &(Scenario, &str)| json!({ "name": scenario.name(), "summary": summary, "lesson": scenario.value()["lesson"]["title"] });
        let controllers = self
            .lab
            .controllers
            .parts()
            .map(|part| json!({ "name": part.name, "summary": part.summary, "flows": part.flows }));
        json!({
            "start": self.scenarios[0].0.name(),
            "scenarios": self.scenarios[1..].iter().map(scenario).collect::<Value>(),
            "controllers": controllers.collect::<Value>(),
        })
    }

    fn open(&mut self, Open { scenario, sides }: Open) -> Result<Value> {
        let found = self.scenarios.iter().find(|(known, _)| known.name() == scenario);
        let (scenario, _) = found.ok_or_else(|| Error::input("there is no such scenario"))?;
        let mut session = Session::new(self.lab, scenario, &sides)?;
        self.opened += 1;
        let mut description = session.describe()?;
        description["session"] = self.opened.into();
        self.sessions.truncate(MOST_SESSIONS - 1);
        self.sessions.push_front((self.opened, session));
        Ok(description)
    }

    pub fn answer(&mut self, route: &str, body: Value) -> Result<Value> {
        match route {
            "catalog" => return Ok(self.catalog()),
            "open" => return self.open(read(&body)?),
            _ => {}
        }
        let place = self.sessions.iter().position(|(number, _)| body["session"] == *number);
        let place =
            place.ok_or_else(|| Error::input("this run has been closed to make room for newer ones; open it again"))?;
        self.sessions.make_contiguous()[..=place].rotate_right(1);
        let (session, side) = (&mut self.sessions[0].1, body["side"].as_u64().unwrap_or(0) as usize);
        match route {
            "advance" => session.advance(read::<Pace>(&body)?),
            "act" => session.act(&Event(body["event"].clone())),
            "messages" => Ok(session.side(side)?.messages(&read::<Filter>(&body)?)),
            "agent" => session.side(side)?.inspect(read(&body["agent"])?),
            "scenario" => session.side(side)?.replay(),
            _ => Err(Error::input("there is no such route")),
        }
    }
}
