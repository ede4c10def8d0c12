//! Every server posts a price for a call, and every sender sends the calls that are worth the sum of the prices on their route.
//! With prices at which no server has too much work, that is the optimum (Kelly, Maulloo and Tan).
//!
//! A server finds its price with no gain to tune. Each sender tells it how many calls it would send there at each price, and it
//! posts the price at which those just fill it. A call that passes several priced servers is worth more than their prices by some
//! surplus. The sender offers each of them an equal part of that, so that together they cannot overshoot.

use std::collections::BTreeMap;

use callstorm_interface::negotiation::{
    Content, Demand, Lot, Message, Performative, Protocol, RouteDemand, Strategy, Table,
};
use callstorm_interface::settings::NonNegative;
use callstorm_interface::{AgentId, Duration, Rate, Time, Value};
use serde::{Deserialize, Serialize};

use super::ratio;
use super::supply::{WAIT, supply};

/// A sender reports to the servers that ask a price after this many terms, and to the others in one of this many reports.
const TERMS_PER_REPORT: u64 = 2;
const REPORTS_PER_GREETING: u32 = 5;
/// A server that has answered none of this many reports is taken to be down.
const MOST_UNANSWERED: u32 = 5;
/// A sender's calls that are nearly worth their price are reported in about this many steps.
const STEPS: f64 = 16.0;
/// A server that is in demand looks at its price after this many rounds. It posts at most this many messages for each call that it
/// can take.
const ROUNDS_PER_POST: u64 = 2;
const POSTS_PER_CALL: f64 = 4.0;

/// The table `negotiation.prices`.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct PricesSettings {
    /// The time that a server aims to need for the work that it has in hand.
    pub wait: Duration,
    /// What a second of a call's set-up delay costs. A server asks at least for the delay that a call causes to the others.
    pub delay_cost: NonNegative,
}

impl Default for PricesSettings {
    fn default() -> Self {
        Self { wait: WAIT, delay_cost: NonNegative(0.0) }
    }
}

#[derive(Debug, Serialize)]
struct Posted {
    price: f64,
}

/// What a server asks its strategy in each term. The answer is the least price that it will take, which is 0 by default.
#[derive(Debug, Clone, Serialize, Deserialize)]
struct LeastPrice {
    question: String,
    demand: Demand,
    room: Rate,
}

/// One agent's side of the market, as a sender and as a server.
#[derive(Debug)]
pub struct Prices {
    settings: PricesSettings,
    /// As a sender: when it next reports, how often it has, and how many reports each server has left unanswered.
    next_report: Time,
    reports: u32,
    unanswered: BTreeMap<AgentId, u32>,
    /// As a server: each sender's last report and when that lapses, and their sum.
    bids: BTreeMap<AgentId, (Demand, Time)>,
    demand: Demand,
    next_term: Time,
    least_price: f64,
    /// The price that it last posted, and when.
    price: f64,
    posted: Time,
    /// Its occupancy and its backlog, as means over about ten terms.
    occupancy: f64,
    backlog: f64,
}

impl Prices {
    /// An agent that has heard no price and asks none.
    pub fn new(settings: PricesSettings) -> Self {
        Self {
            settings,
            next_report: Time::NEVER,
            reports: 0,
            unanswered: BTreeMap::new(),
            bids: BTreeMap::new(),
            demand: Demand::default(),
            next_term: Time::ZERO,
            least_price: 0.0,
            price: 0.0,
            posted: Time::ZERO,
            occupancy: 0.0,
            backlog: 0.0,
        }
    }

    /// What a sender would pay each server on its routes for each of its calls.
    fn bids(is_due: impl Fn(AgentId, &Table) -> bool, table: &mut Table) -> BTreeMap<AgentId, Vec<Lot>> {
        let routes = table.calls_by_route();
        let step = routes.iter().map(|own| own.calls.rate()).sum::<Rate>() / STEPS;
        let mut bids = BTreeMap::<AgentId, Vec<Lot>>::new();
        for RouteDemand { route, calls, .. } in routes.into_iter().filter(|own| own.calls.rate() > 0.0) {
            let price: f64 = route.iter().map(|server| table.toll(*server)).sum();
            let declared = table.declare_for(route[1], route[route.len() - 1], calls.clone());
            if declared != calls {
                // A strategy that holds calls back sends no more than it has declared.
                let rate = declared.rate_above(price).min(calls.rate());
                let least = if rate > 0.0 { calls.worth_at(rate).unwrap_or(0.0) } else { f64::INFINITY };
                table.limit_route(&route, rate, least, table.lapse(route[1]));
            }
            let priced = route.iter().filter(|server| table.toll(**server) > 0.0).count();
            for server in route.iter().copied().filter(|server| is_due(*server, table)) {
                let (own, bid) = (table.toll(server), bids.entry(server).or_default());
                let sharers = (priced + usize::from(own == 0.0)) as f64;
                let offered =
                    in_steps(&declared, step).map(|lot| Lot::new(lot.rate, own + (lot.worth - price) / sharers));
                bid.extend(offered.filter(|lot| price.is_finite() && lot.worth > 0.0));
            }
        }
        bids
    }

    fn report(&mut self, table: &mut Table) {
        let greets = self.reports <= 1 || self.reports.is_multiple_of(REPORTS_PER_GREETING);
        self.reports += 1;
        let is_due = |server: AgentId, table: &Table| {
            let is_awaited = self.unanswered.get(&server).is_some_and(|count| *count > 0);
            (greets || is_awaited || table.toll(server) > 0.0) && table.agents().binary_search(&server).is_ok()
        };
        let bids = Self::bids(is_due, table);
        let lifetime = table.situation().term * (3 * TERMS_PER_REPORT * u64::from(REPORTS_PER_GREETING));
        let conversation = table.open();
        for (server, lots) in bids {
            if table.willingness(server) == 0.0 {
                continue;
            }
            let unanswered = self.unanswered.entry(server).or_default();
            *unanswered += 1;
            if *unanswered > MOST_UNANSWERED {
                table.pay_toll(server, f64::INFINITY, table.lapse(server));
            }
            let content = Content::Bids { lots: lots.into_iter().collect() };
            table.send(server, Message::new(Performative::Propose, conversation, 1, table.now() + lifetime, content));
        }
        table.close(conversation, true);
    }

    /// Sums the reports up, and settles the least price.
    fn begin_term(&mut self, table: &mut Table) {
        self.bids.retain(|_, (_, lapses)| table.now() < *lapses);
        self.demand = self.bids.values().flat_map(|(bid, _)| bid.lots().iter().copied()).collect();
        let server = table.situation();
        self.occupancy += (server.occupancy - self.occupancy) / 10.0;
        self.backlog += (server.backlog - self.backlog) / 10.0;
        // In a queue with random service, one more call delays the others by its own wait times occupancy / (1 - occupancy).
        let wait = ratio(self.backlog, server.steady_room);
        let toll = self.settings.delay_cost.0 * wait * self.occupancy / (1.0 - self.occupancy).max(0.01);
        let question =
            LeastPrice { question: "least price".to_owned(), demand: self.demand.clone(), room: server.steady_room };
        let asked = if self.bids.is_empty() { 0.0 } else { table.ask(question, 0.0_f64) };
        table.require(asked.is_finite(), "its strategy's least price must be finite");
        self.least_price = toll.max(asked);
        if !self.bids.is_empty() {
            table.record_price(table.me(), self.price);
        }
    }

    /// Tells every sender the price at which the demand would just fill the server, if that has changed or is about to lapse.
    fn post(&mut self, pause: Duration, table: &mut Table) {
        let lag = pause + self.bids.keys().map(|sender| table.round_trip(*sender)).max().unwrap_or_default();
        let supply = supply(table.situation(), self.settings.wait, lag);
        let price = self.demand.worth_at(supply).unwrap_or(0.0).max(self.least_price);
        if price == self.price && (price == 0.0 || table.now() < self.posted + table.situation().term) {
            return;
        }
        self.price = price;
        self.posted = table.now();
        let conversation = table.open();
        for sender in self.bids.keys() {
            let content = Content::of(Posted { price });
            table.send(*sender, Message::new(Performative::Inform, conversation, 1, table.lapse(*sender), content));
        }
        table.close(conversation, true);
    }
}

/// A sender sends ever fewer of a lot as the price nears its worth. These are the prices at which each `step` of it drops out.
fn in_steps(calls: &Demand, step: Rate) -> impl Iterator<Item = Lot> {
    calls.lots().iter().flat_map(move |lot| {
        let steps = (lot.rate / step).ceil().clamp(1.0, STEPS);
        let worth = move |place: u32| lot.worth * (1.0 - Table::NEARLY * (f64::from(place) + 0.5) / steps);
        (0..steps as u32).map(move |place| Lot::new(lot.rate / steps, worth(place)))
    })
}

impl Protocol for Prices {
    fn start(&mut self, table: &mut Table) {
        // The agents do not keep step.
        let phase = table.situation().term.mul_f64(table.random().uniform());
        if table.senders().binary_search(&table.me()).is_ok() {
            self.report(table);
            self.next_report = table.now() + phase + table.situation().term;
        }
        table.wake_in(phase);
    }

    fn wake(&mut self, table: &mut Table) {
        let (now, term) = (table.now(), table.situation().term);
        if now >= self.next_report {
            self.next_report = now + term * TERMS_PER_REPORT;
            self.report(table);
        }
        if now >= self.next_term {
            self.next_term = now + term;
            self.begin_term(table);
        }
        let server = table.situation();
        let for_senders = Duration::from_secs_f64(self.bids.len() as f64 / (POSTS_PER_CALL * server.capacity));
        let pause = (server.round * ROUNDS_PER_POST).max(for_senders);
        let is_in_demand = self.price > 0.0 || 2.0 * server.arriving > server.steady_room;
        self.post(pause, table);
        table.wake_in(if is_in_demand { pause } else { term.max(pause) });
    }

    fn may_read_upstreams(&self, _: Time) -> bool {
        false
    }

    fn receive(&mut self, from: AgentId, message: &Message, table: &mut Table) {
        if let Content::Bids { lots } = &message.content {
            self.bids.insert(from, (lots.clone(), message.deadline));
            let content = Content::of(Posted { price: self.price });
            table.send(from, Message::new(Performative::Inform, message.conversation, 2, table.lapse(from), content));
        } else if let Some(Posted { price }) = message.content.get() {
            self.unanswered.insert(from, 0);
            if table.willingness(from) > 0.0 {
                table.pay_toll(from, *price, message.deadline);
            }
        }
    }
}

/// As a server under [`Prices`], it asks the price at which the demand that it is told of would earn it most.
#[derive(Debug)]
pub struct Monopolist;

impl Strategy for Monopolist {
    fn answer(&mut self, question: &Value, default: Value) -> Value {
        let Some(LeastPrice { demand, room, .. }) = question.get() else { return default };
        let revenues = demand.lots().iter().scan(0.0, |sold: &mut Rate, lot| {
            *sold += lot.rate;
            Some((sold.min(*room) * lot.worth, lot.worth))
        });
        revenues.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(default, |(_, price)| Value::new(price))
    }
}
