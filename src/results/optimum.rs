//! The best that could have been made of the calls on offer, beside what was: the linear programme of each phase of a run.
//!
//! A concave utility values the means of the whole measured time, as the results do. That ties the phases together, so they are
//! then solved as one.

use std::collections::BTreeMap;

use callstorm_agents::Action;
use callstorm_agents::measure::{Phase, Readings};
use callstorm_agents::network::{Network, Role, Routing};
use callstorm_mechanisms::market::{Market, Usage, Want};
use callstorm_protocols::negotiation::{Demand, Lot, Utility};
use callstorm_protocols::quantity::ratio;
use callstorm_protocols::sip::MESSAGES_PER_CALL;
use callstorm_protocols::{AgentId, Duration, Rate, Time};

use crate::society::Society;

/// A utility that is no sum over calls is followed by this many straight lines.
const CHORDS: u32 = 128;

/// The source and the destination of a flow, as endpoints.
pub(crate) type Ends = (u32, u32);

/// Means over some phases. Rates are per second.
#[derive(Debug, Clone, Default)]
pub(crate) struct Comparison {
    /// The highest sum of utilities, if the optimum is known.
    pub best: Option<f64>,
    /// What one more call a second of capacity at a server would add to that. Those with none are left out.
    shadow_prices: BTreeMap<AgentId, f64>,
    pub optimal_rates: BTreeMap<Ends, Rate>,
    /// What happened.
    pub prices: BTreeMap<AgentId, f64>,
    pub rates: BTreeMap<Ends, Rate>,
}

/// Whether any call can use the capacity of this server: it is an S-CSCF of a grid, or of a network that shares its servers.
fn is_pooled(server: AgentId, network: &Network) -> bool {
    network.node(server).role == Role::SCscf && (network.grid().is_some() || network.shares_servers())
}

/// The network as the script has left it at some time.
struct Conditions<'a> {
    network: &'a Network,
    /// By agent, and last that of all the S-CSCFs that [any call can use](is_pooled).
    capacities: Vec<Rate>,
    cuts: Vec<(AgentId, AgentId)>,
    peers: BTreeMap<AgentId, Vec<AgentId>>,
}

impl<'a> Conditions<'a> {
    fn at(time: Time, society: &'a Society) -> Self {
        let network = &*society.plan.network;
        let mut past: Vec<_> = society.script.iter().filter(|scripted| scripted.at <= time).collect();
        past.sort_by_key(|scripted| scripted.at);
        let mut capacities: Vec<Rate> = network.nodes.iter().map(|node| node.capacity).collect();
        let (mut down, mut cuts) = (Vec::new(), Vec::new());
        for scripted in past {
            match scripted.action {
                Action::Slow(agent, factor) => capacities[agent.index()] = network.node(agent).capacity / factor,
                Action::Crash(agent) => down.push(agent),
                Action::Recover(agent) => down.retain(|other| *other != agent),
                Action::Cut(a, b) => cuts.push((a, b)),
                Action::Repair(a, b) => cuts.retain(|cut| !network.is_same_link((a, b), *cut)),
                Action::Rate(_) | Action::Focus(_) => {}
            }
        }
        down.iter().for_each(|agent| capacities[agent.index()] = 0.0);
        let pooled = network.agents().filter(|agent| is_pooled(*agent, network));
        capacities.push(pooled.map(|server| capacities[server.index()]).sum());
        Self { network, capacities, cuts, peers: BTreeMap::new() }
    }

    /// What a call takes of each server, unless a link on its route is cut.
    fn usage(&self, route: &[AgentId]) -> Option<Usage> {
        let is_cut = |hop: &[AgentId]| self.cuts.iter().any(|cut| self.network.crosses(hop[0], hop[1], *cut));
        let databases = route.iter().filter_map(|server| self.network.node(*server).hss);
        let (mut usage, mut pooled) = (Usage::new(), f64::from(self.network.grid().is_some()));
        for (hop, server) in route.iter().copied().chain(databases).enumerate() {
            if !is_pooled(server, self.network) {
                usage.push((server.index(), 1.0));
                continue;
            }
            pooled += 1.0;
            // Unless the P-CSCF turns to another itself, the server has at least the work of handing the call over.
            if hop > 1 || self.network.failover.is_none() {
                usage.push((server.index(), 1.0 / MESSAGES_PER_CALL));
            }
        }
        usage.extend((pooled > 0.0).then_some((self.network.nodes.len(), pooled)));
        (!route.windows(2).any(is_cut)).then_some(usage)
    }

    /// The ways of a flow's calls: its routes, and in a custom network each of those with a peer in one server's place.
    fn usages(&mut self, (from, to): Ends) -> Vec<Usage> {
        let network = self.network;
        let routes = network.routes(from, to);
        let mut usages: Vec<Usage> = routes.iter().filter_map(|route| self.usage(route)).collect();
        let has_own_peers = matches!(network.routing, Routing::Listed(_)) && !network.shares_servers();
        for route in routes.iter().filter(|_| has_own_peers) {
            for (hop, server) in route.iter().enumerate() {
                let peers = self.peers.entry(*server).or_insert_with(|| network.peers(*server)).clone();
                for peer in peers.into_iter().filter(|peer| !route.contains(peer)) {
                    let mut other = route.clone();
                    other[hop] = peer;
                    // Unless the P-CSCF turns to the peer itself, handing a call over is one message's work.
                    let handing = network.failover.is_none().then_some((server.index(), 1.0 / MESSAGES_PER_CALL));
                    usages.extend(self.usage(&other).map(|usage| usage.into_iter().chain(handing).collect()));
                }
            }
        }
        usages
    }
}

/// How a sender's utility enters the programme.
enum Valuation {
    /// It is a sum over calls.
    Additive,
    /// It is a concave function of the number of calls, or else of their worth. The lots are the pieces of that function.
    Concave { counts_calls: bool, pieces: Demand },
}

fn whole(utility: &dyn Utility, calls: &Demand) -> f64 {
    utility.value(calls, calls.rate())
}

fn value_alone(utility: &dyn Utility, lot: Lot) -> f64 {
    whole(utility, &Demand::from_iter([lot])) / lot.rate
}

impl Valuation {
    fn of(utility: &dyn Utility, calls: &Demand) -> Self {
        let all = whole(utility, calls);
        let is_all = |value: f64| (value - all).abs() <= 1e-9 * all.abs();
        let halves =
            calls.lots().iter().map(|lot| lot.rate * value_alone(utility, Lot::new(lot.rate / 2.0, lot.worth)));
        if is_all(halves.sum()) {
            return Self::Additive;
        }
        let counts_calls = is_all(whole(utility, &calls.scaled(1.0, 2.0)));
        let amount = |carried: Rate| if counts_calls { carried } else { calls.worth_of(carried) };
        // The pieces are short at first, where such a function bends most.
        let end = |piece: u32| calls.rate() * (f64::from(piece) / f64::from(CHORDS)).powi(2);
        let piece = |piece: u32| {
            let width = amount(end(piece + 1)) - amount(end(piece));
            Lot::new(width, ratio(utility.value(calls, end(piece + 1)) - utility.value(calls, end(piece)), width))
        };
        Self::Concave { counts_calls, pieces: (0..CHORDS).map(piece).collect() }
    }
}

/// One phase in the programme. Its calls and its capacities are multiplied by its share of the measured time.
struct Weighted {
    start: Time,
    weight: f64,
    demands: BTreeMap<Ends, Demand>,
}

/// For each source, its utility and how that enters the programme.
type Valuations = BTreeMap<u32, (Box<dyn Utility>, Valuation)>;

fn valuations(society: &Society, phases: &[Weighted]) -> Valuations {
    let mut lots = BTreeMap::<u32, Vec<Lot>>::new();
    for ((source, _), calls) in phases.iter().flat_map(|phase| &phase.demands) {
        lots.entry(*source).or_default().extend(calls.lots());
    }
    let value = |(source, lots): (u32, Vec<Lot>)| {
        let utility = society.parts.utility(society.plan.network.endpoints[source as usize].entry);
        let valuation = Valuation::of(&*utility, &lots.into_iter().collect());
        (source, (utility, valuation))
    };
    lots.into_iter().map(value).collect()
}

/// Each phase has servers of its own, which follow those of the phase before.
fn market(society: &Society, phases: &[Weighted], valuations: &Valuations) -> Market {
    let mut market = Market::default();
    let mut curves = BTreeMap::new();
    for (source, (_, valuation)) in valuations {
        if let Valuation::Concave { pieces, .. } = valuation {
            curves.insert(*source, market.curves.len());
            market.curves.push(pieces.clone());
        }
    }
    for Weighted { start, weight, demands } in phases {
        let mut conditions = Conditions::at(*start, society);
        let first = market.capacities.len();
        market.capacities.extend(conditions.capacities.iter().map(|capacity| capacity * weight));
        for (ends, calls) in demands {
            let (utility, valuation) = &valuations[&ends.0];
            let valued = |lot: &Lot| match valuation {
                Valuation::Additive => Lot::new(lot.rate, value_alone(&**utility, *lot)),
                Valuation::Concave { counts_calls: true, .. } => Lot::new(lot.rate, 1.0),
                Valuation::Concave { .. } => *lot,
            };
            let mut routes = conditions.usages(*ends);
            routes.iter_mut().flatten().for_each(|(server, _)| *server += first);
            let lots = calls.lots().iter().map(valued).collect();
            market.wants.push(Want { routes, lots, curve: curves.get(&ends.0).copied() });
        }
    }
    market
}

impl Comparison {
    /// Over these phases, each with its start and its length. The calls on offer at a source are multiplied by its `factor`.
    pub fn new<'a>(
        society: &Society,
        phases: impl Iterator<Item = (Time, Duration, &'a Phase)>,
        seconds: f64,
        factor: impl Fn(u32) -> f64,
    ) -> Self {
        let mut sums = Self { best: society.plan.flow_counts.map(|_| 0.0), ..Self::default() };
        let mut prices = BTreeMap::<AgentId, Readings>::new();
        let mut weighted = Vec::new();
        for (start, length, phase) in phases {
            for (ends, count) in &phase.carried {
                *sums.rates.entry(*ends).or_default() += *count as f64 / seconds;
            }
            for (server, readings) in phase.prices() {
                let sum = prices.entry(server).or_default();
                *sum = sum.and(readings);
            }
            let mut demands = phase.demands(seconds);
            demands.iter_mut().for_each(|((source, _), calls)| *calls = calls.scaled(factor(*source), 1.0));
            weighted.push(Weighted { start, weight: length.as_secs_f64() / seconds, demands });
        }
        weighted.retain(|phase| phase.weight > 0.0);
        let valuations = valuations(society, &weighted);
        let are_apart = valuations.values().all(|(_, valuation)| matches!(valuation, Valuation::Additive));
        for phases in weighted.chunk_by(|_, _| !are_apart) {
            sums.add_optimum(society, phases, &valuations);
        }
        sums.prices = prices.into_iter().filter_map(|(server, readings)| Some((server, readings.mean()?))).collect();
        sums
    }

    pub fn shadow_price(&self, server: AgentId) -> Option<f64> {
        self.best.map(|_| self.shadow_prices.get(&server).copied().unwrap_or(0.0))
    }

    fn add_optimum(&mut self, society: &Society, phases: &[Weighted], valuations: &Valuations) {
        let network = &society.plan.network;
        let Some((allocation, prices)) = market(society, phases, valuations).clear_with_prices() else {
            self.best = None;
            return;
        };
        self.best = self.best.map(|best| best + allocation.value);
        for (ends, rates) in phases.iter().flat_map(|phase| phase.demands.keys()).zip(&allocation.rates) {
            *self.optimal_rates.entry(*ends).or_default() += rates.iter().sum::<Rate>();
        }
        for (phase, prices) in phases.iter().zip(prices.chunks(network.nodes.len() + 1)) {
            for server in network.agents() {
                let of_pool = if is_pooled(server, network) { prices[network.nodes.len()] } else { 0.0 };
                let price = prices[server.index()] + of_pool;
                if price > 0.0 {
                    *self.shadow_prices.entry(server).or_default() += phase.weight * price;
                }
            }
        }
    }
}
