//! Social learning: now and then a sender asks a neighbour how it is doing, and copies its strategy if it is doing better.
//!
//! A sender's payoff is its own reckoning over the last period: the utility of its calls that were set up, and what its
//! deals paid or cost it. It learns a neighbour's strategy and payoff only from that neighbour's answer.

use std::fmt;
use std::sync::Arc;

use callstorm_protocols::negotiation::{AgentSide, Strategy, Table};
use callstorm_protocols::{AgentId, Duration, Time};
use rustc_hash::FxHashMap;

use super::demand::lot_of;
use crate::control::{Agent, Arrival, ControlMessage};
use crate::measure::CallTally;

struct Question;

impl fmt::Display for Question {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("how are you doing?")
    }
}

struct Answer {
    strategy: Arc<str>,
    payoff: f64,
}

impl fmt::Display for Answer {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} earns me {:.1}/s", self.strategy, self.payoff)
    }
}

/// What an imitator is given by configuration.
pub struct Imitation {
    /// The names of the strategies that it may play.
    pub strategies: Vec<Arc<str>>,
    /// Makes the one at a place in that list.
    pub make: Box<dyn Fn(usize) -> Box<dyn Strategy>>,
    /// The place of the one that it starts with.
    pub first: usize,
    /// Whom it may ask.
    pub neighbours: Vec<AgentId>,
    /// The time over which it reckons its payoff.
    pub period: Duration,
    /// The chance that it asks at the end of a period.
    pub chance: f64,
    /// The chance that it takes a strategy at random instead.
    pub mutation: f64,
}

pub(super) struct Imitator {
    given: Imitation,
    playing: usize,
    /// The end of the present period, and when that began with what income.
    pub period_ends: Time,
    began: (Time, f64),
    /// The lot and the worth of each call that has yet to end, and the calls of each lot that were set up in this period.
    open: FxHashMap<u64, (f64, f64)>,
    set_up: Vec<(f64, CallTally)>,
    /// Per second, in the last whole period with its present strategy.
    payoff: Option<f64>,
}

impl Imitator {
    pub fn new(given: Imitation) -> Self {
        let (began, open, set_up) = Default::default();
        Self { playing: given.first, given, period_ends: Time::NEVER, began, open, set_up, payoff: None }
    }

    pub fn strategy(&self) -> Arc<str> {
        self.given.strategies[self.playing].clone()
    }

    /// The first period is stretched by lot, so that the imitators do not all move at once.
    pub fn start(&mut self, agent: &mut Agent<'_>) {
        self.begin_period(0.0, agent.now());
        self.period_ends = self.period_ends + self.given.period.mul_f64(agent.random().uniform());
    }

    fn begin_period(&mut self, income: f64, now: Time) {
        (self.began, self.period_ends) = ((now, income), now + self.given.period);
        self.set_up.clear();
    }

    pub fn admitted(&mut self, arrival: &Arrival<'_>) {
        self.open.extend(arrival.upstream.is_none().then_some((arrival.session, (lot_of(arrival), arrival.worth))));
    }

    pub fn ended(&mut self, session: u64, is_set_up: bool) {
        let Some((lot, worth)) = self.open.remove(&session).filter(|_| is_set_up) else { return };
        let place = self.set_up.iter().position(|(known, _)| *known == lot).unwrap_or(self.set_up.len());
        if place == self.set_up.len() {
            self.set_up.push((lot, CallTally::default()));
        }
        self.set_up[place].1.add(worth);
    }

    fn adopt(&mut self, strategy: usize, income: f64, table: &mut Table, now: Time) {
        if strategy != self.playing {
            table.set_strategy((self.given.make)(strategy));
            (self.playing, self.payoff) = (strategy, None);
            self.begin_period(income, now);
        }
    }

    /// `income` is all that its deals have given it so far.
    pub fn end_period(&mut self, income: f64, table: &mut Table, agent: &mut Agent<'_>) {
        let (now, seconds) = (agent.now(), (agent.now() - self.began.0).as_secs_f64());
        let carried = CallTally::demand(&Vec::from_iter(self.set_up.iter().map(|(_, calls)| *calls)), &[], seconds);
        self.payoff = Some(table.utility().value(&carried, carried.rate()) + (income - self.began.1) / seconds);
        self.begin_period(income, now);
        if agent.random().chance(self.given.mutation) {
            let strategy = agent.random().below(self.given.strategies.len());
            agent.note(|| format!("try {} by chance", self.given.strategies[strategy]));
            self.adopt(strategy, income, table, now);
        } else if agent.random().chance(self.given.chance) {
            let neighbour = agent.random().below(self.given.neighbours.len());
            self.given.neighbours.get(neighbour).into_iter().for_each(|neighbour| agent.send(*neighbour, Question));
        }
    }

    pub fn receive(
        &mut self,
        from: AgentId,
        message: &dyn ControlMessage,
        income: f64,
        table: &mut Table,
        agent: &mut Agent<'_>,
    ) {
        let Some(own) = self.payoff else { return };
        if message.get::<Question>().is_some() {
            agent.send(from, Answer { strategy: self.strategy(), payoff: own });
        } else if let Some(Answer { strategy, payoff }) = message.get().filter(|answer: &&Answer| answer.payoff > own)
            && let Some(place) =
                self.given.strategies.iter().position(|known| known == strategy).filter(|place| *place != self.playing)
        {
            let neighbour = agent.name_of(from).to_owned();
            agent.note(|| format!("{neighbour} earns {payoff:.1}/s against my {own:.1}/s, so play {strategy}"));
            self.adopt(place, income, table, agent.now());
        }
    }
}
