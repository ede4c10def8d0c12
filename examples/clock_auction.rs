//! An English clock auction, in which each sender's strategy decides when to leave. `python/clock_auction.py` is the same in
//! Python.
//!
//! ```sh
//! cargo run --release --example clock_auction -- run market --set negotiation.protocol=clock
//! ```

use std::collections::BTreeMap;
use std::process::ExitCode;

use callstorm::negotiation::{Content, ConversationId, Message, Performative, Protocol, Strategy, Table};
use callstorm::{AgentId, Lab, NoSettings, Rate, Value};
use serde::Serialize;

/// The price of a call rises by this much in each round.
const STEP: f64 = 0.3;

/// The server's call, and the question that each sender then puts to its strategy: do you stay in?
#[derive(Clone, Copy, Serialize)]
struct Clock {
    price: f64,
}

#[derive(Serialize)]
struct Wanted {
    rate: Rate,
}

#[derive(Default)]
struct ClockAuction {
    conversation: Option<ConversationId>,
    round: u32,
    /// What each sender wants at the present price, and what it wanted at the one before.
    wanted: BTreeMap<AgentId, Rate>,
    before: BTreeMap<AgentId, Rate>,
}

impl ClockAuction {
    fn call(&mut self, conversation: ConversationId, senders: Vec<AgentId>, table: &mut Table) {
        let clock = Clock { price: f64::from(self.round) * STEP };
        self.round += 1;
        let deadline = senders.iter().map(|sender| table.reply_by(*sender)).fold(table.now(), Ord::max);
        for sender in senders {
            table.send(sender, Message::new(Performative::Cfp, conversation, self.round, deadline, Content::of(clock)));
        }
        table.wake_in(deadline - table.now());
    }
}

impl Protocol for ClockAuction {
    /// An overloaded server sells its room to the senders that are next to it.
    fn term(&mut self, table: &mut Table) {
        let upstreams = table.situation().upstreams.iter();
        let senders: Vec<AgentId> = upstreams.filter(|other| other.is_edge).map(|other| other.agent).collect();
        if self.conversation.is_none() && !senders.is_empty() {
            let conversation = table.open();
            *self = Self { conversation: Some(conversation), ..Self::default() };
            self.call(conversation, senders, table);
        }
    }

    /// The answers are due. The clock goes on while the senders want more than there is.
    fn wake(&mut self, table: &mut Table) {
        let Some(conversation) = self.conversation else { return };
        let left = table.situation().room - self.wanted.values().sum::<Rate>();
        if left < 0.0 {
            // A sender that has left is not called again, and its quota will be 0.
            let staying = self.wanted.keys().copied().collect();
            self.before.values_mut().for_each(|rate| *rate = 0.0);
            self.before.append(&mut self.wanted);
            return self.call(conversation, staying, table);
        }
        // What is left goes to the calls that were given up in the last round, and all pay the price before it.
        let price = f64::from(self.round.saturating_sub(2)) * STEP;
        let given_up = self.before.values().sum::<Rate>() - self.wanted.values().sum::<Rate>();
        for (sender, before) in &self.before {
            let wanted = self.wanted.get(sender).copied().unwrap_or(0.0);
            let quota = wanted + (before - wanted).max(0.0) * left / given_up.max(left).max(1e-9);
            table.award_by_the_call(*sender, conversation, self.round, quota, quota * price, price);
        }
        table.note_demand(self.before.values().sum());
        table.measure("clock_price", price);
        table.close(conversation, true);
        self.conversation = None;
    }

    fn receive(&mut self, from: AgentId, message: &Message, table: &mut Table) {
        if let Some(&clock) = message.content.get::<Clock>() {
            let need = table.need(from);
            let rate: Rate = need.lots().iter().filter(|lot| lot.worth > clock.price).map(|lot| lot.rate).sum();
            if table.ask(clock, rate > 0.0) {
                table.send(from, message.reply(Performative::Propose, Content::of(Wanted { rate })));
            }
        } else if let Some(Wanted { rate }) = message.content.get() {
            if (Some(message.conversation), message.round) == (self.conversation, self.round) {
                self.wanted.insert(from, *rate);
            }
        } else {
            table.keep_to(from, message);
        }
    }
}

/// Leaves the auction once the price is above a half, whatever its calls are worth.
struct Thrifty;

impl Strategy for Thrifty {
    fn answer(&mut self, question: &Value, default: Value) -> Value {
        match question.get::<Clock>() {
            Some(clock) if clock.price > 0.5 => Value::new(false),
            _ => default,
        }
    }
}

/// The built-in parts, and these two.
pub fn lab() -> Lab {
    Lab::new()
        .protocol("clock", "raises the price until the demand fits", |_: &NoSettings| ClockAuction::default())
        .strategy("thrifty", "leaves a clock auction early", |_: &NoSettings| Thrifty)
}

fn main() -> ExitCode {
    lab().main()
}
