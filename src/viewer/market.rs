//! The shared market: one run of the lecturer's, in which each student sets the bid of one sender.
//!
//! It waits for nobody. A bid stands until it is changed, so a student who leaves holds nothing up.

use std::sync::Arc;

use serde_json::{Value, json};

use super::classroom::{Classroom, Visitor};
use super::hand::check_bid;
use super::lock;
use super::session::OpenRun;
use crate::error::{Error, Result};

/// The built-in scenario that it runs.
pub(super) const SCENARIO: &str = "classroom-market";
pub(super) const MOST_SEATS: u32 = 100;
/// The server's capacity grows with the class, by this many calls a second for each seat.
pub(super) const CAPACITY_PER_SEAT: u32 = 20;

pub(super) struct Market {
    /// The number of its session.
    number: u64,
    session: Arc<OpenRun>,
    /// Who has taken each seat so far. The other seats bid the truth.
    players: Vec<Visitor>,
}

impl Market {
    pub fn new(number: u64, session: Arc<OpenRun>) -> Self {
        Self { number, session, players: Vec::new() }
    }

    pub fn close(&self) {
        self.session.close();
    }

    /// A student's seat. One who has none takes the next that is free.
    fn seat_of(&mut self, visitor: Visitor) -> Option<usize> {
        let is_free = self.players.len() < self.session.layout.senders.len();
        if visitor != Visitor::Owner && !self.players.contains(&visitor) && is_free {
            self.players.push(visitor);
        }
        self.players.iter().position(|player| *player == visitor)
    }

    pub fn bid(&mut self, visitor: Visitor, factor: f64) -> Result<()> {
        check_bid(factor)?;
        let seat = self.seat_of(visitor).ok_or_else(|| Error::input("you have no seat in this market"))?;
        lock(&self.session.seats)[seat].standing_bid = factor;
        Ok(())
    }

    /// The scoreboard, and the visitor's own seat. Nobody is shown another's bid.
    pub fn describe(&mut self, visitor: Visitor, classroom: &Classroom) -> Result<Value> {
        let own = self.seat_of(visitor);
        let (now, scores, recent) = self
            .session
            .with_side(0, |side| Ok((side.latest.now, side.latest.scores.clone(), side.latest.payoffs.clone())))?;
        let score = |(seat, score): (usize, &crate::run::Payoff)| {
            let name = self.players.get(seat).and_then(|player| classroom.name_of(*player));
            json!({ "seat": seat, "name": name, "score": score.utility, "goodput": score.goodput, "payments": score.payments })
        };
        let own = own.map(|place| {
            let (seat, utility) = (&lock(&self.session.seats)[place], recent.get(place).map(|payoff| payoff.utility));
            json!({ "seat": place, "bid": seat.standing_bid, "lots": seat.need, "award": seat.award, "utility": utility })
        });
        Ok(json!({
            "number": self.number,
            "time_s": now.as_secs_f64(),
            "protocol": self.session.layout.protocol,
            "scores": scores.iter().enumerate().map(score).collect::<Value>(),
            "own": own,
        }))
    }
}
