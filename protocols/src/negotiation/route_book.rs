//! A sender's own calls by their route, and the terms on which it may send them.

use std::collections::{BTreeMap, VecDeque};

use super::{Demand, Lot, Quote, Route, Utility};
use crate::quantity::ratio;
use crate::{AgentId, Duration, Rate, Time};

/// A demand is the calls of this long a time.
const WINDOW: Duration = Duration::from_secs(2);
/// See [`Table::NEARLY`](super::Table::NEARLY).
pub(super) const NEARLY: f64 = 0.1;
/// Under a limit, a sender may run this many calls ahead of its rate or behind it.
const SLACK: f64 = 2.0;
/// A call that is worth nothing counts as worth this, so that a price can let some such calls go and not all.
const LEAST_VALUE: f64 = 1e-30;

#[derive(Debug, Clone, Copy)]
pub(super) struct RouteLimit {
    pub rate: Rate,
    pub least: f64,
    pub until: Time,
}

#[derive(Debug)]
struct Page {
    route: Route,
    /// When each recent call came, and its worth.
    recent: VecDeque<(Time, f64)>,
    limit: Option<RouteLimit>,
    /// The calls that it may yet send of those that are only just worth sending, and when that was counted.
    credit: f64,
    counted: Time,
}

/// The recent calls that were sent, against which one more is valued.
#[derive(Debug, Default)]
struct Sent {
    calls: VecDeque<(Time, f64)>,
    worth: f64,
}

#[derive(Debug, Default)]
pub(super) struct RouteBook {
    /// When the protocol first showed an interest in routes. Until then nothing is kept.
    pub since: Option<Time>,
    pages: Vec<Page>,
    places: BTreeMap<Route, usize>,
    tolls: BTreeMap<AgentId, (f64, Time)>,
    sent: Sent,
}

impl RouteBook {
    pub fn knows(&self, route: &[AgentId]) -> bool {
        self.places.contains_key(route)
    }

    fn page(&mut self, route: &[AgentId]) -> &mut Page {
        let place = self.places.get(route).copied().unwrap_or(self.pages.len());
        if place == self.pages.len() {
            let route = Route::from(route);
            self.places.insert(route.clone(), place);
            self.pages.push(Page { route, recent: VecDeque::new(), limit: None, credit: 0.0, counted: Time::ZERO });
        }
        &mut self.pages[place]
    }

    pub fn add_route(&mut self, route: &[AgentId]) {
        self.page(route);
    }

    pub fn set_limit(&mut self, route: &[AgentId], limit: RouteLimit) {
        self.page(route).limit = Some(limit);
    }

    pub fn set_toll(&mut self, server: AgentId, price: f64, until: Time) {
        self.tolls.insert(server, (price, until));
    }

    pub fn toll(&self, server: AgentId, now: Time) -> f64 {
        self.tolls.get(&server).filter(|(_, until)| now < *until).map_or(0.0, |(price, _)| *price)
    }

    pub fn quote(&self, route: &[AgentId], now: Time) -> Quote {
        let limit = self.places.get(route).and_then(|place| self.pages[*place].limit);
        let price = route.iter().map(|server| self.toll(*server, now)).sum();
        Quote { price, quota: limit.filter(|limit| now < limit.until).map(|limit| limit.rate) }
    }

    /// Each server after the sender on a route that has a limit, with that limit.
    pub fn limits(&self, now: Time) -> impl Iterator<Item = (AgentId, Rate)> {
        let limits =
            self.pages.iter().filter_map(move |page| Some((page, page.limit.filter(|it| now < it.until)?.rate)));
        limits.flat_map(|(page, rate)| page.route.iter().skip(1).map(move |server| (*server, rate)))
    }

    /// The seconds that the recent calls cover.
    fn seconds(&self, now: Time) -> f64 {
        (now - self.since.unwrap_or(now)).min(WINDOW).as_secs_f64()
    }

    /// What one more call a second of some worth would add to the utility, beside those that are being sent.
    fn valuer<'a>(&self, utility: &'a dyn Utility, now: Time) -> impl Fn(f64) -> f64 + use<'a> {
        let count = self.sent.calls.len() as f64;
        let sent = Lot::new(ratio(count, self.seconds(now)), ratio(self.sent.worth, count));
        let whole = |calls: Demand| utility.value(&calls, calls.rate());
        let without = whole(Demand::from_iter([sent]));
        // Rounded, so that values which are equal but for the arithmetic are a tie.
        move |worth| {
            f64::from((whole(Demand::from_iter([sent, Lot::new(1.0, worth)])) - without) as f32).max(LEAST_VALUE)
        }
    }

    fn forget_sent(&mut self, now: Time) {
        while let Some((_, worth)) = self.sent.calls.front().copied().filter(|(at, _)| now - *at > WINDOW) {
            self.sent.calls.pop_front();
            self.sent.worth = if self.sent.calls.is_empty() { 0.0 } else { self.sent.worth - worth };
        }
    }

    pub fn demands(&mut self, utility: &dyn Utility, now: Time) -> Vec<(Route, Demand)> {
        self.forget_sent(now);
        let (value, each) = (self.valuer(utility, now), ratio(1.0, self.seconds(now)));
        let demand = |page: &mut Page| {
            page.forget(now);
            let calls: Demand = page.recent.iter().map(|(_, worth)| Lot::new(each, *worth)).collect();
            (page.route.clone(), calls.lots().iter().map(|lot| Lot::new(lot.rate, value(lot.worth))).collect())
        };
        self.pages.iter_mut().map(demand).collect()
    }

    /// Counts a new call, and says whether the terms let it go.
    pub fn offer(&mut self, route: &[AgentId], worth: f64, utility: &dyn Utility, now: Time) -> bool {
        self.forget_sent(now);
        let Quote { price, quota } = self.quote(route, now);
        let value = if price > 0.0 || quota.is_some() { self.valuer(utility, now)(worth) } else { f64::INFINITY };
        let page = self.page(route);
        page.forget(now);
        page.recent.push_back((now, worth));
        match page.limit.filter(|limit| now < limit.until) {
            _ if value < price => false,
            Some(limit) => page.passes_limit(value, limit, now),
            None => page.passes_share(ratio(1.0 - ratio(price, value), NEARLY)),
        }
    }

    pub fn count_sent(&mut self, worth: f64, now: Time) {
        self.sent.calls.push_back((now, worth));
        self.sent.worth += worth;
    }
}

impl Page {
    fn forget(&mut self, now: Time) {
        while self.recent.front().is_some_and(|(at, _)| now - *at > WINDOW) {
            self.recent.pop_front();
        }
    }

    /// Lets this share of such calls go, evenly spaced.
    fn passes_share(&mut self, share: f64) -> bool {
        if share >= 1.0 {
            return true;
        }
        self.credit = self.credit.clamp(-0.5, 0.5) + share;
        let passes = self.credit >= 0.5;
        self.credit -= f64::from(passes);
        passes
    }

    fn passes_limit(&mut self, value: f64, limit: RouteLimit, now: Time) -> bool {
        self.credit = (self.credit + limit.rate * (now - self.counted).as_secs_f64()).min(SLACK);
        self.counted = now;
        let is_clearly_worth_it = value * (1.0 - NEARLY) > limit.least;
        let fills_in = value >= limit.least * (1.0 - 1e-6) && limit.rate > 0.0 && self.credit > 0.0;
        let passes = is_clearly_worth_it || fills_in;
        self.credit = (self.credit - f64::from(passes)).max(-SLACK);
        passes
    }
}
