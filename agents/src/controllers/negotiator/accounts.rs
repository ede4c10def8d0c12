//! A negotiator's money, and what its deals are worth to it besides money and calls.

use std::collections::{BTreeMap, VecDeque};

use callstorm_protocols::negotiation::{Duty, Obligation};
use callstorm_protocols::{AgentId, Duration, Time};
use rustc_hash::FxHashMap;

use crate::control::{Agent, Arrival};
use crate::measure::Report;

/// What runs by the second in a deal with one partner.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Item {
    /// Money that the agent pays.
    Payment,
    /// Utility that it gains.
    Utility,
}

#[derive(Debug)]
struct Running {
    per_second: f64,
    since: Time,
    until: Time,
}

/// A price for one call, and when it lapses.
type Price = (f64, Time);

/// What one upstream is charged. A new price applies to the calls that it sends once it has been told.
#[derive(Debug, Default)]
struct Tariff {
    current: Price,
    /// Each with the time at which the first of those calls can arrive.
    announced: VecDeque<(Time, Price)>,
}

impl Tariff {
    fn at(&mut self, now: Time) -> &Price {
        while let Some(&(_, price)) = self.announced.front().filter(|(from, _)| *from <= now) {
            self.current = price;
            self.announced.pop_front();
        }
        &self.current
    }

    fn announce(&mut self, price: Price, now: Time, round_trip: Duration) {
        self.at(now);
        self.announced.push_back((now + round_trip, price));
    }
}

#[derive(Debug, Default)]
pub(super) struct Accounts {
    running: BTreeMap<(AgentId, Item), Running>,
    /// What each upstream pays for a call that is set up.
    charges: BTreeMap<AgentId, Tariff>,
    /// What each downstream charges for one, or if that is negative pays for one that is shed.
    prices: BTreeMap<AgentId, Price>,
    /// The admitted calls that will be charged for if they are set up.
    open: FxHashMap<u64, (AgentId, f64)>,
    /// The tolls that each of its own calls owes if it is set up.
    tolls: FxHashMap<u64, Vec<(AgentId, f64)>>,
    /// All that it believes it has gained by its deals, besides calls.
    pub income: f64,
}

fn millionths(amount: f64) -> i64 {
    (amount * 1e6).round() as i64
}

fn in_force(price: Option<&Price>, now: Time) -> Option<f64> {
    price.filter(|(price, until)| *price != 0.0 && now < *until).map(|(price, _)| *price)
}

impl Accounts {
    pub fn receive(&mut self, payer: AgentId, amount: f64, agent: &mut Agent<'_>) {
        self.income += amount;
        agent.report(Report::Paid(payer, -millionths(amount)));
    }

    /// Ends an item, and enters it for the time that it stood.
    fn close(&mut self, partner: AgentId, item: Item, agent: &mut Agent<'_>) {
        let Some(Running { per_second, since, until }) = self.running.remove(&(partner, item)) else { return };
        let amount = per_second * (agent.now().min(until) - since).as_secs_f64();
        match item {
            Item::Payment => self.receive(partner, -amount, agent),
            Item::Utility => {
                self.income += amount;
                agent.report(Report::Accrued(millionths(amount)));
            }
        }
    }

    fn replace(&mut self, partner: AgentId, item: Item, per_second: f64, until: Time, agent: &mut Agent<'_>) {
        self.close(partner, item, agent);
        if per_second != 0.0 {
            self.running.insert((partner, item), Running { per_second, since: agent.now(), until });
        }
    }

    pub fn take_on(&mut self, Obligation { duty, partner, figure, until }: Obligation, agent: &mut Agent<'_>) {
        match duty {
            Duty::Pay => self.replace(partner, Item::Payment, figure, until, agent),
            Duty::Accrue => self.replace(partner, Item::Utility, figure, until, agent),
            Duty::Charge => {
                let tariff = self.charges.entry(partner).or_default();
                tariff.announce((figure, until), agent.now(), agent.round_trip(partner));
            }
            Duty::Metered => _ = self.prices.insert(partner, (figure, until)),
            // The end of a quota is the end of its price.
            Duty::Limit if until <= agent.now() => {
                [Item::Payment, Item::Utility].into_iter().for_each(|item| self.close(partner, item, agent));
                self.prices.remove(&partner);
            }
            _ => {}
        }
    }

    /// Enters what has lapsed without being replaced.
    pub fn settle(&mut self, agent: &mut Agent<'_>) {
        while let Some((&(partner, item), _)) = self.running.iter().find(|(_, running)| running.until <= agent.now()) {
            self.close(partner, item, agent);
        }
    }

    pub fn admitted(&mut self, arrival: &Arrival<'_>, now: Time) {
        let Some(upstream) = arrival.upstream else { return };
        if let Some(price) = in_force(self.charges.get_mut(&upstream).map(|tariff| tariff.at(now)), now) {
            self.open.insert(arrival.session, (upstream, price));
        }
    }

    pub fn owe(&mut self, session: u64, tolls: Vec<(AgentId, f64)>) {
        if !tolls.is_empty() {
            self.tolls.insert(session, tolls);
        }
    }

    pub fn ended(&mut self, session: u64, is_set_up: bool, ahead: &[AgentId], agent: &mut Agent<'_>) {
        if let Some((upstream, price)) = self.open.remove(&session).filter(|_| is_set_up) {
            self.receive(upstream, price, agent);
        }
        for (server, toll) in self.tolls.remove(&session).filter(|_| is_set_up).unwrap_or_default() {
            self.receive(server, -toll, agent);
        }
        // A downstream enters its own charges. The agent only reckons what they will be.
        let charges =
            ahead.iter().filter(|_| is_set_up).filter_map(|next| in_force(self.prices.get(next), agent.now()));
        self.income -= charges.map(|price| price.max(0.0)).sum::<f64>();
    }

    /// A call has been shed for `downstream`.
    pub fn shed(&mut self, downstream: AgentId, agent: &mut Agent<'_>) {
        if let Some(price) = in_force(self.prices.get(&downstream), agent.now()).filter(|price| *price < 0.0) {
            self.receive(downstream, -price, agent);
        }
    }
}
