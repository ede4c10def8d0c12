//! What the page may ask. These routes are between the page and its own server, and may change with any release.

use std::sync::{Arc, Mutex};

use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::choice::{Choice, Chosen};
use super::classroom::{Classroom, Visitor};
use super::driver::Order;
use super::limits::{Limits, TimeSlices, check_drawable};
use super::market::{self, Market};
use super::session::OpenRun;
use super::{hand, lock};
use crate::error::{Error, Result};
use crate::lab::Lab;
use crate::lab::registry::Description;
use crate::run::{Event, Layout};
use crate::scenario::{Scenario, built_in, typed};

/// Which link a request has come by.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Role {
    /// The one user of a viewer that is no classroom.
    Alone,
    Lecturer,
    Student,
}

pub(super) enum Refusal {
    /// The visitor may not ask this.
    Forbidden(&'static str),
    Failed(Error),
}

impl<E: Into<Error>> From<E> for Refusal {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

pub(super) struct Api {
    lab: Lab,
    limits: Limits,
    /// The one from the command line first.
    scenarios: Vec<(Scenario, &'static str)>,
    /// What a page's runs are held against: the scenario from the command line.
    start: Layout,
    classroom: Mutex<Classroom>,
    market: Mutex<Option<Market>>,
    slices: Mutex<TimeSlices>,
    cores: usize,
}

fn read<T: DeserializeOwned>(body: &Value) -> Result<T> {
    Ok(typed::read(body, "request")?)
}

impl Api {
    pub fn new(lab: &Lab, start: Scenario, limits: Limits) -> Result<Self> {
        let layout = Layout::of(lab, &start)?;
        check_drawable(&layout)?;
        let mut scenarios = built_in::ALL
            .iter()
            .map(|(name, text)| Ok((Scenario::built_in(name)?, built_in::summary(text))))
            .collect::<Result<Vec<_>>>()?;
        match scenarios.iter_mut().find(|(known, _)| known.name() == start.name()) {
            Some((known, _)) => *known = start.clone(),
            None => scenarios.insert(0, (start.clone(), "From the command line")),
        }
        scenarios.insert(0, (start, ""));
        Ok(Self {
            lab: lab.clone(),
            limits,
            scenarios,
            start: layout,
            classroom: Mutex::default(),
            market: Mutex::default(),
            slices: Mutex::default(),
            cores: crate::study::pool::all_cores().get(),
        })
    }

    fn catalog(&self, role: Role, visitor: Option<Visitor>) -> Value {
        let scenario = |(scenario, summary): &(Scenario, &str)| json!({ "name": scenario.name(), "summary": summary, "lesson": scenario.value()["lesson"]["title"] });
        let part = |part: &Description| json!({ "name": part.name, "summary": part.summary, "flows": part.flows });
        json!({
            "role": role,
            "name": visitor.and_then(|visitor| lock(&self.classroom).name_of(visitor).map(str::to_owned)),
            "start": self.scenarios[0].0.name(),
            "scenarios": self.scenarios[1..].iter().map(scenario).collect::<Value>(),
            "controllers": self.lab.controllers.parts().map(part).collect::<Value>(),
            "protocols": self.lab.protocols.parts().map(part).collect::<Value>(),
            "strategies": self.lab.strategies.competitors().map(part).collect::<Value>(),
        })
    }

    fn scenario(&self, name: &str) -> Result<&Scenario> {
        let found = self.scenarios.iter().find(|(known, _)| known.name() == name);
        found.map(|(scenario, _)| scenario).ok_or_else(|| Error::input("there is no such scenario"))
    }

    fn check(&self, choice: &Choice) -> Result<Vec<Chosen>> {
        let sides = choice.check(&self.lab, self.scenario(&choice.scenario)?, &self.limits)?;
        let Layout { senders, network, .. } = &sides[0].layout;
        match &choice.hand {
            Some(hand) if senders.iter().all(|sender| network.node(*sender).name != hand.agent) => Err(Error::input(
                format_args!("{} is no sender that negotiates, so it cannot be played by hand", hand.agent),
            )),
            _ => Ok(sides),
        }
    }

    /// Keeps a session for a visitor, and waits until its runs have started.
    fn begin(&self, visitor: Visitor, session: &Arc<OpenRun>) -> Result<(u64, Value)> {
        let number = lock(&self.classroom).add(visitor, session.clone());
        let mut description = session.describe()?;
        description["session"] = number.into();
        Ok((number, description))
    }

    fn open(&self, visitor: Visitor, choice: &Choice) -> Result<Value> {
        let (seats, plays) = (
            hand::seats(choice.hand.iter().map(|hand| hand.agent.clone())),
            choice.hand.as_ref().map(|hand| hand.plays),
        );
        let session = Arc::new(OpenRun::new(&self.lab, self.check(choice)?, seats, plays, &self.limits)?);
        let (_, mut description) = self.begin(visitor, &session)?;
        description["text"] =
            choice.text.clone().map_or_else(|| self.scenario(&choice.scenario)?.editable_text(), Ok)?.into();
        Ok(description)
    }

    fn open_market(&self, body: &Value) -> Result<Value> {
        let count: u32 = read(&body["seats"])?;
        if !(2..=market::MOST_SEATS).contains(&count) {
            return Err(Error::input(format_args!("a market has from 2 to {} seats", market::MOST_SEATS)));
        }
        let mut scenario = self.scenario(market::SCENARIO)?.clone();
        scenario.set_value("network.p_cscf.count", count.into())?;
        scenario.set_value("network.s_cscf.capacity", (count * market::CAPACITY_PER_SEAT).into())?;
        let choice =
            Choice { sides: vec![Default::default()], protocol: read(&body["protocol"])?, ..Choice::default() };
        let sides = choice.check(&self.lab, &scenario, &self.limits)?;
        let Layout { senders, network, .. } = &sides[0].layout;
        let seats = hand::seats(senders.iter().map(|sender| network.node(*sender).name.clone()));
        let session = Arc::new(OpenRun::new(&self.lab, sides, seats, None, &self.limits)?);
        let (number, mut description) = self.begin(Visitor::Owner, &session)?;
        description["text"] = scenario.editable_text()?.into();
        lock(&self.market).replace(Market::new(number, session)).inspect(Market::close);
        Ok(description)
    }

    /// Who is here, and the market if one is open. A student's `bid` is entered first.
    fn class(&self, visitor: Visitor, bid: Option<f64>) -> Result<Value> {
        let (classroom, mut market) = (lock(&self.classroom), lock(&self.market));
        if let Some(factor) = bid {
            market.as_mut().ok_or_else(|| Error::input("no market is open"))?.bid(visitor, factor)?;
        }
        let market = market.as_mut().map(|market| market.describe(visitor, &classroom)).transpose()?;
        let students = (visitor == Visitor::Owner).then(|| Vec::from_iter(classroom.present()));
        Ok(json!({ "students": students, "market": market }))
    }

    fn act(&self, session: &OpenRun, event: &Value) -> Result<Value> {
        let layout = &session.layout;
        let rate = event["rate"]
            .as_f64()
            .or(event["load"].as_f64().zip(layout.capacity).map(|(load, capacity)| load * capacity));
        self.limits.check_rate(rate.unwrap_or(0.0) * f64::from(layout.messages), "event", &self.start)?;
        session.order(Order::Act(Event(event.clone())))
    }

    fn ask_session(&self, session: &OpenRun, route: &str, body: &Value) -> Result<Value> {
        let side = body["side"].as_u64().unwrap_or(0) as usize;
        let slice = || lock(&self.slices).next(self.cores);
        match route {
            "advance" => session.order(Order::Advance(read(body)?, slice())),
            "act" => self.act(session, &body["event"]),
            "answer" => session.answer(read(&body["number"])?, read(&body["answer"])?),
            "messages" => session.with_side(side, |side| Ok(side.messages(&read(body)?))),
            "agent" => session.with_side(side, |side| side.inspect(read(&body["agent"])?)),
            "results" => session.with_side(side, |side| side.results(read(&body["agent"])?)),
            "scenario" => session.replay(side),
            _ => Err(Error::input("there is no such route")),
        }
    }

    /// `key` is what `join` gave a student. No lock is held while a run works, so one visitor never waits for another.
    pub fn answer(&self, role: Role, key: &str, route: &str, body: &Value) -> Result<Value, Refusal> {
        let visitor = if role == Role::Student { lock(&self.classroom).recognise(key) } else { Some(Visitor::Owner) };
        Ok(match (route, visitor) {
            ("catalog", _) => self.catalog(role, visitor),
            ("join", None) => {
                let (name, key) = lock(&self.classroom).join(&read::<String>(&body["name"])?)?;
                json!({ "name": name, "key": key })
            }
            (_, None) => return Err(Refusal::Forbidden("join the class first; reload the page")),
            ("open-market" | "close-market", _) if role != Role::Lecturer => {
                return Err(Refusal::Forbidden("only the lecturer may do that"));
            }
            ("open-market", _) => self.open_market(body)?,
            ("close-market", _) => json!({ "closed": lock(&self.market).take().is_some() }),
            ("class", Some(visitor)) => self.class(visitor, read(&body["bid"])?)?,
            ("check", _) => json!({ "trains": self.check(&read(body)?)?.iter().any(|side| side.layout.trains) }),
            ("open", Some(visitor)) => self.open(visitor, &read(body)?)?,
            (_, Some(visitor)) => {
                let session = lock(&self.classroom).session(visitor, body["session"].as_u64())?;
                self.ask_session(&session, route, body)?
            }
        })
    }
}
