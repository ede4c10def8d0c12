//! A server's side of `auto`: while it has a queue, it posts the price at which its senders' bids fill its room.

use std::collections::{BTreeMap, VecDeque};

use callstorm_protocols::priority::Standing;
use callstorm_protocols::{AgentId, Duration, Rate, Time};

use super::gauge::Gauge;
use super::market::{Bid, Bids, Demand, Grant, Price, Rank, clear};
use super::{AutoSettings, Constants};
use crate::control::{Agent, Arrival};

/// What a server knows of one sender.
#[derive(Debug, Default)]
struct Account {
    /// Its last bids, and when they came.
    bids: Option<(Demand, Time)>,
    /// When it last had calls to send.
    active: Time,
    /// The calls a second that it may send, and by how many calls it is over that.
    due: Rate,
    excess: f64,
    /// The calls that it may have sent before it heard the last price.
    on_the_way: f64,
}

impl Account {
    fn bids_within(&self, span: Duration, now: Time) -> Option<&Demand> {
        self.bids.as_ref().filter(|(_, heard)| now - *heard < span).map(|(bids, _)| bids)
    }
}

/// The time from the first price to the last.
#[derive(Debug)]
struct Sale {
    accounts: BTreeMap<AgentId, Account>,
    /// The last price for a sender that it does not know.
    price: Option<Price>,
    /// At the last price: what the senders would send, what it counted on getting, and what it had room for.
    demand: Rate,
    asked: Rate,
    room: Rate,
    /// Some price has turned calls away.
    has_refused: bool,
}

#[derive(Debug)]
pub(super) struct Server {
    constants: Constants,
    settings: AutoSettings,
    gauge: Gauge,
    /// The last calls that arrived. They stand for the bids of a sender that makes none.
    arrivals: VecDeque<(Time, AgentId, Bid)>,
    sale: Option<Sale>,
}

impl Server {
    pub fn new(constants: Constants, settings: AutoSettings, agent: &Agent<'_>) -> Self {
        let gauge = Gauge::new(constants, settings.target_wait, agent);
        Self { constants, settings, gauge, arrivals: VecDeque::new(), sale: None }
    }

    /// Its room, if it is turning calls away.
    pub fn room(&self) -> Option<Rate> {
        self.sale.as_ref().filter(|sale| sale.demand > sale.room).map(|sale| sale.room)
    }

    /// Begins a sale if a queue has built up. With capacity to spare the price stays free, and only tells senders of the wait.
    fn watch(&mut self, agent: &mut Agent<'_>) {
        self.gauge.read(None, agent);
        let quiet = if self.gauge.has_spare() { self.gauge.affordable_wait() } else { 2.0 * self.gauge.short_wait() };
        if self.gauge.wait(agent) <= quiet {
            return;
        }
        let queue = agent.monitor().queue();
        agent.note(|| format!("{queue} messages are queued: it begins to post prices"));
        let account = |&(active, sender, _): &(Time, AgentId, Bid)| (sender, Account { active, ..Account::default() });
        let accounts = self.arrivals.iter().map(account).collect();
        self.sale = Some(Sale { accounts, price: None, demand: 0.0, asked: 0.0, room: 0.0, has_refused: false });
        self.gauge.begin();
        agent.wake_at(agent.now());
    }

    /// It rejects a call itself only if its sender ignores the price, or prices have not kept the queue short.
    pub fn admit(&mut self, arrival: &Arrival<'_>, standing: Standing, agent: &mut Agent<'_>) -> bool {
        let bid = Bid::of(arrival);
        self.arrivals.push_back((agent.now(), arrival.entry, bid));
        if self.arrivals.len() as f64 > self.constants.memory {
            self.arrivals.pop_front();
        }
        if self.sale.is_none() {
            self.watch(agent);
        }
        let Some(sale) = &mut self.sale else { return true };
        let account = sale.accounts.entry(arrival.entry).or_insert_with(|| {
            sale.price.into_iter().for_each(|price| agent.send(arrival.entry, price));
            Account::default()
        });
        account.active = agent.now();

        let leeway = if standing.is_preferred() { 2.0 } else { 1.0 };
        let is_over_due = account.excess > leeway * self.constants.sample + account.on_the_way;
        let is_too_long = self.gauge.wait(agent) > leeway * self.gauge.affordable_wait() + self.gauge.grace(agent);
        // A full queue drops the INVITE, and a copy comes later. That helps only if the queue clears.
        let is_full = agent.monitor().load() >= agent.monitor().queue_limit() && !self.gauge.has_spare();
        let admits = !(is_over_due || is_too_long || is_full);
        account.excess += f64::from(admits) * bid.calls;
        admits
    }

    pub fn hear(&mut self, from: AgentId, demand: &Demand, now: Time) {
        let Some(account) = self.sale.as_mut().and_then(|sale| sale.accounts.get_mut(&from)) else { return };
        // Bids only fade unless the sender has had a call.
        if account.bids.as_ref().is_none_or(|(last, _)| demand.bids.total() > last.bids.total()) {
            account.active = now;
        }
        account.bids = Some((demand.clone(), now));
    }

    /// Each sender's bids, in the order of the accounts. For one that has made none lately, they are its calls that arrived.
    fn bids(&self, sale: &Sale, price: &Price, now: Time) -> Vec<Bids> {
        let age = |time: Time| (now - time).as_secs_f64();
        let kept = self.arrivals.front().map_or(0.0, |(first, ..)| age(*first));
        let span = kept.min(price.horizon).max(1.0 / self.gauge.capacity());
        // Such calls rank with those that cross the most servers, so that a sender gains nothing by making no bids.
        let heard = sale.accounts.values().filter_map(|account| account.bids_within(price.valid, now));
        let servers = heard.map(|demand| demand.servers).max().unwrap_or(1);
        let mut seen = BTreeMap::<AgentId, Bids>::new();
        if sale.accounts.values().any(|account| account.bids_within(price.valid, now).is_none()) {
            for (_, sender, bid) in self.arrivals.iter().rev().take_while(|(time, ..)| age(*time) <= span) {
                seen.entry(*sender).or_default().add(Bid { calls: bid.calls / span, ..bid.crossing(servers) });
            }
        }
        let own = |(sender, account): (&AgentId, &Account)| {
            account
                .bids_within(price.valid, now)
                .map(|demand| demand.bids.clone())
                .or_else(|| seen.remove(sender))
                .unwrap_or_default()
        };
        sale.accounts.iter().map(own).collect()
    }

    /// The price for each sender. It asks to be woken for the next, unless these are the last.
    pub fn post(&mut self, agent: &mut Agent<'_>) -> Vec<(AgentId, Price)> {
        let Some(mut sale) = self.sale.take() else { return Vec::new() };
        let (now, Constants { posts, lags, memory, margin, .. }) = (agent.now(), self.constants);
        let stretch = self.gauge.read(Some(sale.demand).filter(|_| sale.has_refused), agent);
        let (capacity, wait) = (self.gauge.capacity(), self.gauge.wait(agent));
        sale.accounts.retain(|_, account| (now - account.active).as_secs_f64() * capacity < memory);

        let interval = self.gauge.short_wait().max(sale.accounts.len() as f64 / (posts * capacity));
        let farthest = sale.accounts.keys().map(|sender| agent.round_trip(*sender)).max().unwrap_or_default();
        let lag = interval + farthest.as_secs_f64();
        let horizon = lags * lag;
        // A price outlasts a few that are lost, and a connection that stalls.
        let valid = Duration::from_secs_f64(horizon) + agent.t1() * 2;
        let mut price = Price { rank: Rank::FREE, share: 1.0, wait, horizon, valid };
        if self.gauge.has_spare() && wait <= self.gauge.short_wait() || sale.accounts.is_empty() {
            agent.note(|| "it has capacity to spare: it stops posting prices".to_owned());
            return Vec::from_iter(
                sale.accounts.keys().map(|sender| (*sender, Price { valid: Duration::ZERO, ..price })),
            );
        }

        let bids = self.bids(&sale, &price, now);
        self.gauge.learn(sale.asked, &stretch, horizon);
        let demand = bids.iter().map(Bids::total).sum();
        (sale.demand, sale.room) = (demand, self.gauge.room(horizon, agent));
        // While it works off a backlog it is busy with few new calls, which says little of its level.
        sale.asked = sale.room.max(self.gauge.level() / 2.0).min(demand);

        let grants = clear(&mut price, &bids, sale.room, self.settings.fairness.0);
        sale.has_refused |= !price.is_free();
        let settle = |((sender, account), grant): ((&AgentId, &mut Account), Grant)| {
            let allowed = account.due * (1.0 + margin) * stretch.elapsed.as_secs_f64();
            account.excess = if price.is_free() { 0.0 } else { (account.excess - allowed).max(0.0) };
            (account.due, account.on_the_way) = (grant.calls, grant.wanted * lag);
            (*sender, Price { share: grant.share, ..price })
        };
        let prices = sale.accounts.iter_mut().zip(grants).map(settle).collect();
        self.sale = Some(Sale { price: Some(price), ..sale });
        agent.wake_in(Duration::from_secs_f64(interval));
        prices
    }
}
