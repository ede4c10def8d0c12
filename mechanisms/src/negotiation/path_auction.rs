//! An auction of whole routes. In every term an auctioneer asks each server what it has for sale, and each sender for its bids. It
//! awards the rates of the highest declared worth, and charges each sender what the others lose by its taking part, which is the
//! rule of Vickrey, Clarke and Groves. No sender can be left with one server of a route and not the next.
//!
//! All agents know the order in which they hold the office. One that has not heard an earlier agent call for bids for a while takes
//! it up, and lays it down when it hears one again.

use std::collections::BTreeMap;

use callstorm_interface::negotiation::{
    Content, ConversationId, Demand, Lot, Message, Performative, Protocol, Route, Table,
};
use callstorm_interface::{AgentId, Duration, Rate, Time};
use serde::{Deserialize, Serialize};

use super::ratio;
use super::supply::{WAIT, supply};
use crate::market::{Market, Want};

/// A sender bids for its calls in about this many lots, and in at least two for each flow whose calls differ.
const LOTS: f64 = 24.0;
/// A bid or an offer stands for this many lapses, in case the next are lost.
const LAPSES_VALID: u64 = 2;

/// The table `negotiation.path-auction`.
#[derive(Debug, Clone, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct PathAuctionSettings {
    /// The agent that holds the auctions while it is up. By default the first that has no calls of its own.
    pub auctioneer: Option<String>,
    /// The time that a server aims to need for the work that it has in hand.
    pub wait: Duration,
}

impl Default for PathAuctionSettings {
    fn default() -> Self {
        Self { auctioneer: None, wait: WAIT }
    }
}

/// The calls to one destination, and the routes that they may take.
#[derive(Debug, Clone, Serialize)]
struct FlowBid {
    routes: Vec<Route>,
    calls: Demand,
}

/// An agent's answer to a call for bids, as a server and as a sender.
#[derive(Debug, Clone, Serialize)]
struct Bid {
    room: Rate,
    flows: Vec<FlowBid>,
}

type PriceList = BTreeMap<AgentId, f64>;

#[derive(Debug, Serialize)]
struct Award {
    quotas: Vec<(Route, Rate)>,
    /// The price at which the market clears at each server that has one, and the share of those that this sender pays.
    prices: PriceList,
    share: f64,
}

/// One agent's side of the auctions.
#[derive(Debug)]
pub struct PathAuction {
    settings: PathAuctionSettings,
    /// The agents in the order in which they hold the office.
    succession: Vec<AgentId>,
    /// As a sender, the true calls of its last bid.
    flows: Vec<FlowBid>,
    /// As the auctioneer: the open auction, when the next may begin, and each agent's last bid with when that lapses.
    open: Option<ConversationId>,
    next_auction: Time,
    bids: BTreeMap<AgentId, (Bid, Time)>,
    unanswered: usize,
    /// How long an award stands. Each auction waits for the farthest agent, so that one decides it for all.
    lifetime: Duration,
}

/// `calls` in lots of about the rate `step`, each at the mean worth of its calls.
fn in_lots(calls: &Demand, step: Rate) -> Demand {
    let step = step.min(calls.rate() / 2.0);
    let mut lots = Vec::<Lot>::new();
    for lot in calls.lots() {
        match lots.last_mut().filter(|last| last.rate + lot.rate <= step * (1.0 + 1e-9)) {
            Some(last) => {
                last.worth += (lot.worth - last.worth) * lot.rate / (last.rate + lot.rate);
                last.rate += lot.rate;
            }
            None => lots.push(*lot),
        }
    }
    lots.into_iter().collect()
}

impl PathAuction {
    /// An agent that has heard of no auction yet.
    pub fn new(settings: &PathAuctionSettings) -> Self {
        Self {
            settings: settings.clone(),
            succession: Vec::new(),
            flows: Vec::new(),
            open: None,
            next_auction: Time::ZERO,
            bids: BTreeMap::new(),
            unanswered: 0,
            lifetime: Duration::ZERO,
        }
    }

    fn rank(&self, agent: AgentId) -> usize {
        self.succession.iter().position(|other| *other == agent).unwrap_or(usize::MAX)
    }

    /// Waits for an earlier agent, and the longer the later its own place is. That agent's auction ends at `deadline`.
    fn stand_by(&mut self, holder: AgentId, deadline: Time, table: &mut Table) {
        let patience = (table.lapse(holder) - table.now() + (deadline - table.now()))
            .mul_f64(1.0 + self.rank(table.me()) as f64 / 2.0);
        self.open.take().into_iter().for_each(|conversation| table.close(conversation, false));
        table.wake_in(if holder == table.me() { Duration::ZERO } else { patience });
    }

    fn bid(&mut self, auctioneer: AgentId, deadline: Time, table: &mut Table) -> Bid {
        let mut flows = BTreeMap::<Option<AgentId>, FlowBid>::new();
        for own in table.calls_by_route() {
            let flow = flows
                .entry(own.route.last().copied())
                .or_insert(FlowBid { routes: Vec::new(), calls: Demand::default() });
            flow.calls = flow.calls.lots().iter().chain(own.calls.lots()).copied().collect();
            flow.routes.push(own.route);
        }
        self.flows = if table.willingness(auctioneer) > 0.0 { flows.into_values().collect() } else { Vec::new() };
        let step = self.flows.iter().map(|flow| flow.calls.rate()).sum::<Rate>() / LOTS;
        let wanted = self.flows.iter().filter(|flow| flow.calls.rate() > 0.0);
        let declare = |flow: &FlowBid| {
            let end = flow.routes[0].last().copied().unwrap_or(auctioneer);
            FlowBid {
                routes: flow.routes.clone(),
                calls: table.declare_for(auctioneer, end, in_lots(&flow.calls, step)),
            }
        };
        let flows = wanted.map(declare).collect();
        // Its offer takes effect when the auction has waited for the farthest agent, and stands until the next has.
        let waiting = (deadline - table.now() - table.situation().round).max(table.round_trip(auctioneer));
        let lag = waiting + waiting.max(table.situation().term).mul_f64(0.5);
        Bid { room: supply(table.situation(), self.settings.wait, lag), flows }
    }

    fn call_for_bids(&mut self, table: &mut Table) {
        let (conversation, agents) = (table.open(), table.agents().to_vec());
        let deadline = agents.iter().map(|agent| table.reply_by(*agent)).fold(table.now(), Ord::max);
        self.lifetime = agents.iter().map(|agent| table.lapse(*agent) - table.now()).max().unwrap_or_default();
        self.open = Some(conversation);
        self.unanswered = agents.len();
        self.next_auction = table.now() + table.situation().term;
        for agent in agents {
            table.send(agent, Message::new(Performative::Cfp, conversation, 1, deadline, Content::Nothing));
        }
        table.wake_in(deadline - table.now());
    }

    /// The market of these bids, and whose each flow is. A server that should have answered and has not is taken to be down.
    fn market(&self, table: &Table) -> (Market, Vec<(AgentId, &FlowBid)>) {
        let flows: Vec<_> =
            self.bids.iter().flat_map(|(agent, (bid, _))| bid.flows.iter().map(|flow| (*agent, flow))).collect();
        let routes = flows.iter().flat_map(|(_, flow)| &flow.routes).flat_map(|route| route.iter());
        let servers = routes.chain(table.agents()).map(|server| server.index() + 1).max().unwrap_or(0);
        let mut capacities = vec![f64::INFINITY; servers];
        for server in table.agents() {
            capacities[server.index()] = self.bids.get(server).map_or(0.0, |(bid, _)| bid.room);
        }
        let usage = |route: &Route| route.iter().map(|server| (server.index(), 1.0)).collect();
        let want = |(_, flow): &(_, &FlowBid)| Want {
            routes: flow.routes.iter().map(usage).collect(),
            lots: flow.calls.clone(),
            curve: None,
        };
        (Market { capacities, wants: flows.iter().map(want).collect(), curves: Vec::new() }, flows)
    }

    /// Each sender's award, and the prices.
    fn awards(&self, table: &Table) -> Option<(Vec<(AgentId, Award)>, PriceList)> {
        let (market, flows) = self.market(table);
        let (allocation, shadow_prices) = market.clear_with_prices()?;
        let price = |server: &AgentId| {
            if self.bids.contains_key(server) { shadow_prices[server.index()] } else { f64::INFINITY }
        };
        let prices: BTreeMap<_, _> =
            table.agents().iter().map(|server| (*server, price(server))).filter(|(_, price)| *price > 0.0).collect();
        let mut awards = Vec::new();
        for sender in table.senders() {
            let (mut quotas, mut value, mut at_prices) = (Vec::new(), 0.0, 0.0);
            for ((_, flow), rates) in flows.iter().zip(&allocation.rates).filter(|((owner, _), _)| owner == sender) {
                value += flow.calls.worth_of(rates.iter().sum());
                for (route, rate) in flow.routes.iter().zip(rates) {
                    at_prices += rate * route.iter().map(|server| shadow_prices[server.index()]).sum::<f64>();
                    quotas.push((route.clone(), *rate));
                }
            }
            // What the others lose is never more than the sender's calls would cost at the prices that clear the market.
            let mut share = 1.0;
            if at_prices > 0.0 {
                let others = market.wants.iter().zip(&flows).filter(|(_, (owner, _))| owner != sender);
                let wants = others.map(|(want, _)| want.clone()).collect();
                let without = Market { capacities: market.capacities.clone(), wants, curves: Vec::new() }.clear()?;
                share = ratio(without.value - (allocation.value - value), at_prices).clamp(0.0, 1.0);
            }
            awards.push((*sender, Award { quotas, prices: prices.clone(), share }));
        }
        Some((awards, prices))
    }

    fn clear(&mut self, conversation: ConversationId, table: &mut Table) {
        self.bids.retain(|_, (_, lapses)| table.now() < *lapses);
        let cleared = self.awards(table);
        let agreed = cleared.is_some();
        let (awards, prices) = cleared.unwrap_or_default();
        for (sender, award) in awards {
            let (until, content) = (table.now() + self.lifetime, Content::of(award));
            table.send(sender, Message::new(Performative::AcceptProposal, conversation, 1, until, content));
        }
        for (server, _) in self.bids.iter().filter(|(_, (bid, _))| bid.room.is_finite()) {
            table.record_price(*server, prices.get(server).copied().unwrap_or(0.0));
        }
        table.close(conversation, agreed);
        table.wake_in(self.next_auction - table.now());
    }

    /// As a sender, keeps to its quotas with the worthiest of its calls, and pays for those that are set up.
    fn keep_to(&self, award: &Award, until: Time, table: &mut Table) {
        let price = |server: &AgentId| award.prices.get(server).copied().unwrap_or(0.0);
        let quota = |route: &Route| award.quotas.iter().find(|(won, _)| won == route).map_or(0.0, |(_, rate)| *rate);
        for flow in &self.flows {
            let won: Rate = flow.routes.iter().map(quota).sum();
            let last_won = if won > 0.0 { flow.calls.worth_at(won).unwrap_or(0.0) } else { f64::INFINITY };
            let first_lost = flow.calls.beyond(won * (1.0 + 1e-6)).worth_at(0.0).unwrap_or(0.0);
            for route in &flow.routes {
                // Its next calls will not be just those that it bid for, so between the two it goes by the price.
                let least = route.iter().map(price).sum::<f64>().min(last_won).max(first_lost);
                table.limit_route(route, quota(route), least, until);
                for server in route.iter() {
                    let toll = if price(server).is_finite() { award.share * price(server) } else { f64::INFINITY };
                    table.pay_toll(*server, toll, until);
                }
            }
        }
    }
}

impl Protocol for PathAuction {
    fn start(&mut self, table: &mut Table) {
        let named = self.settings.auctioneer.as_ref().and_then(|name| table.agent_named(name));
        self.succession = table.agents().to_vec();
        self.succession.sort_by_key(|agent| (Some(*agent) != named, table.senders().binary_search(agent).is_ok()));
        table.calls_by_route();
        self.stand_by(self.succession[0], table.now(), table);
    }

    fn wake(&mut self, table: &mut Table) {
        match self.open.take() {
            Some(conversation) => self.clear(conversation, table),
            None => self.call_for_bids(table),
        }
    }

    fn may_read_upstreams(&self, _: Time) -> bool {
        false
    }

    fn receive(&mut self, from: AgentId, message: &Message, table: &mut Table) {
        if message.performative == Performative::Cfp {
            if self.rank(from) < self.rank(table.me()) {
                self.stand_by(from, message.deadline, table);
            }
            let bid = self.bid(from, message.deadline, table);
            table.send(from, message.reply(Performative::Propose, Content::of(bid)));
        } else if let Some(award) = message.content.get() {
            self.keep_to(award, message.deadline, table);
        } else if let Some(bid) = message.content.get::<Bid>() {
            let lapses = table.now() + self.lifetime * LAPSES_VALID;
            self.bids.insert(from, (bid.clone(), lapses));
            self.unanswered -= usize::from(self.open == Some(message.conversation));
            if let Some(conversation) = self.open.take_if(|_| self.unanswered == 0) {
                self.clear(conversation, table);
            }
        }
    }
}
