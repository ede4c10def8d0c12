//! Schemes that share a sender's calls among its routes, and shift them to the route that costs least.
//!
//! Sending every call by the best route would only make that the worst, and all senders would swing together. So each route
//! has a share, which falls at a pace that grows with how much more it costs than the best. What the routes lose is dealt out to them
//! evenly. The shares come to rest where all routes in use cost the same, which is Wardrop's equilibrium.

use callstorm_protocols::quantity::{NonNegative, ratio};
use callstorm_protocols::random::Weights;
use callstorm_protocols::{Duration, Time};
use serde::{Deserialize, Serialize};

use crate::selection::{Candidates, Selector};

/// A route that costs far more than the best would lose all the calls in this many seconds, if it got none back.
const SHIFT_S: f64 = 2.0;
/// Every route keeps this share, so that the sender learns when it has become better.
const LEAST_SHARE: f64 = 0.01;
/// A route's delay is the mean over about this many seconds.
const RECENT_S: f64 = 0.5;
/// A call that failed counts as one that took this many seconds. A route that has set up no call for as long seems broken.
const FAILURE_S: f64 = 2.0;

/// The table `selection.cheapest`.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct CheapestSettings {
    /// What a second of a call's set-up delay costs the sender. At 0, delay decides only between routes of equal price.
    pub delay_cost: NonNegative,
}

impl Default for CheapestSettings {
    fn default() -> Self {
        Self { delay_cost: NonNegative(0.0) }
    }
}

#[derive(Debug, Clone, Copy)]
struct Known {
    share: f64,
    /// The seconds that its calls have lately spent in servers.
    stay: f64,
    answered: Time,
    /// The calls that it has been given since one was last set up, and when the first of them was.
    unproven: u32,
    unproven_since: Time,
}

impl Known {
    fn new(share: f64) -> Self {
        Self { share, stay: 0.0, answered: Time::ZERO, unproven: 0, unproven_since: Time::ZERO }
    }

    /// SIP takes 32 s to give a call up, and a route that carries nothing is cheap. So the sender goes by the silence.
    fn seems_broken(&self, now: Time) -> bool {
        self.unproven > 0 && (now - self.unproven_since).as_secs_f64() > FAILURE_S
    }
}

/// `quickest` and `cheapest`.
#[derive(Debug)]
pub struct LeastCost {
    /// `None` if prices do not count.
    delay_cost: Option<f64>,
    routes: Vec<Known>,
    /// When it last chose.
    now: Time,
}

impl LeastCost {
    /// By the delays of the sender's own calls.
    pub fn quickest() -> Self {
        Self { delay_cost: None, routes: Vec::new(), now: Time::ZERO }
    }

    /// By the prices and the quotas, and then by those delays.
    pub fn cheapest(settings: CheapestSettings) -> Self {
        Self { delay_cost: Some(settings.delay_cost.0), ..Self::quickest() }
    }

    fn costs(&self, candidates: &Candidates<'_>) -> Vec<f64> {
        let delay = |route: usize| self.routes[route].stay + 2.0 * candidates.link_delay(route).as_secs_f64();
        let price = |route: usize| candidates.quote(route).price;
        let routes = 0..self.routes.len();
        match self.delay_cost.filter(|_| routes.clone().any(|route| price(route) != price(0))) {
            Some(cost) => routes.map(|route| price(route) + cost * delay(route)).collect(),
            None => routes.map(delay).collect(),
        }
    }

    fn shift(&mut self, candidates: &Candidates<'_>) {
        let step = ((candidates.now() - self.now).as_secs_f64() / SHIFT_S).min(1.0);
        let mut costs = self.costs(candidates);
        for (cost, _) in costs.iter_mut().zip(&self.routes).filter(|(_, route)| route.seems_broken(candidates.now())) {
            *cost = f64::INFINITY;
        }
        let least = costs.iter().copied().fold(f64::INFINITY, f64::min);
        let loss = |cost: f64| if cost > least { step * (1.0 - ratio(least, cost)) } else { 0.0 };
        let mut spare: Vec<f64> = self.routes.iter().map(|route| route.share - LEAST_SHARE).collect();
        spare.iter_mut().zip(costs).for_each(|(spare, cost)| *spare -= loss(cost));
        let level = level_for(&spare, 1.0 - LEAST_SHARE * spare.len() as f64);
        for (route, spare) in self.routes.iter_mut().zip(spare) {
            route.share = LEAST_SHARE + (spare - level).max(0.0);
        }
    }
}

/// The level above which the parts of `heights` add up to `total`.
fn level_for(heights: &[f64], total: f64) -> f64 {
    let mut falling = heights.to_vec();
    falling.sort_by(|a, b| b.total_cmp(a));
    let levels = falling.iter().zip(1..).scan(-total, |excess, (height, count)| {
        *excess += height;
        Some(*excess / f64::from(count))
    });
    levels.fold(f64::NEG_INFINITY, f64::max)
}

impl Selector for LeastCost {
    fn select(&mut self, candidates: &mut Candidates<'_>) -> usize {
        self.routes.resize(candidates.count(), Known::new(1.0 / candidates.count() as f64));
        self.shift(candidates);
        self.now = candidates.now();
        // Where a protocol has shared the calls out itself, its quotas stand.
        let quotas: Option<Vec<f64>> = (0..self.routes.len()).map(|route| candidates.quote(route).quota).collect();
        let quotas = quotas.filter(|quotas| self.delay_cost.is_some() && quotas.iter().sum::<f64>().is_normal());
        let weights = quotas.unwrap_or_else(|| self.routes.iter().map(|route| route.share).collect());
        let chosen = Weights::new(weights).draw(candidates.random());
        let route = &mut self.routes[chosen];
        if route.unproven == 0 {
            route.unproven_since = self.now;
        }
        route.unproven = route.unproven.saturating_add(1);
        chosen
    }

    fn wants_answers(&self) -> bool {
        true
    }

    fn answered(&mut self, route: usize, _: u32, stay: Option<Duration>) {
        if let Some(route) = self.routes.get_mut(route) {
            let weight = ((self.now - route.answered).as_secs_f64() / RECENT_S).min(1.0);
            route.stay += weight * (stay.map_or(FAILURE_S, Duration::as_secs_f64) - route.stay);
            route.answered = self.now;
            if stay.is_some() {
                route.unproven = 0;
            }
        }
    }

    fn withdrawn(&mut self, route: usize, _: u32) {
        if let Some(route) = self.routes.get_mut(route) {
            route.unproven = route.unproven.saturating_sub(1);
        }
    }
}
