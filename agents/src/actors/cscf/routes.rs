//! How a P-CSCF chooses a route for each of its calls, where the network has several between two places.

use std::collections::BTreeMap;
use std::sync::Arc;

use callstorm_protocols::negotiation::Quote;
use callstorm_protocols::random::Random;
use callstorm_protocols::sip::SipMessage;
use callstorm_protocols::{AgentId, Duration};
use rustc_hash::FxHashMap;

use crate::actors::Port;
use crate::actors::stimulator::Stimulator;
use crate::selection::{Candidates, Selector};

/// The routes to one destination, with a selector of their own.
struct Alternatives {
    routes: Vec<Vec<AgentId>>,
    /// The time on the links of each, one way.
    delays: Vec<Duration>,
    selector: Box<dyn Selector>,
}

pub(super) struct RouteChoices {
    random: Random,
    /// By the user agents at the far end.
    choices: BTreeMap<AgentId, Alternatives>,
    /// For each call that has yet to end, its far end and the route that it was given.
    open: FxHashMap<u64, (AgentId, usize)>,
}

impl RouteChoices {
    pub fn new(random: Random) -> Self {
        Self { random, choices: BTreeMap::new(), open: FxHashMap::default() }
    }

    /// Gives a new call the route that the selector picks.
    pub fn choose(&mut self, invite: &mut SipMessage, stimulator: &Stimulator, port: &Port) {
        let network = port.network();
        let [callers, .., last, callees] = invite.call.route[..] else { return };
        let choice = self.choices.entry(callees).or_insert_with(|| {
            let routes = network.routes_between(port.me, last);
            let delays = routes.iter().map(|route| network.link_time(route)).collect();
            Alternatives { routes, delays, selector: stimulator.factory().selector() }
        });
        if choice.routes.len() < 2 {
            return;
        }
        let quotes: Vec<Quote> = choice.routes.iter().map(|route| stimulator.quote(route, port.now)).collect();
        let place =
            Candidates::of_routes(&choice.delays, &quotes, port.now, &mut self.random).ask(&mut *choice.selector);
        Arc::make_mut(&mut invite.call).route = [&[callers], &choice.routes[place][..], &[callees]].concat();
        self.open.insert(invite.call.id, (callees, place));
    }

    /// A call that was sent has ended, with this delay if it was set up.
    pub fn answer(&mut self, call: u64, delay: Option<Duration>) {
        if let Some((choice, place)) = self.take(call) {
            choice.selector.answered(place, 1, delay.map(|delay| delay - choice.delays[place] * 2));
        }
    }

    /// A call was not sent after all.
    pub fn withdraw(&mut self, call: u64) {
        if let Some((choice, place)) = self.take(call) {
            choice.selector.withdrawn(place, 1);
        }
    }

    fn take(&mut self, call: u64) -> Option<(&mut Alternatives, usize)> {
        let (callees, place) = self.open.remove(&call)?;
        Some((self.choices.get_mut(&callees)?, place))
    }

    /// The agent has crashed.
    pub fn forget(&mut self) {
        self.choices.clear();
        self.open.clear();
    }
}
