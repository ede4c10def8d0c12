//! Builds the actors of a run, and tells the engine how far ahead each may safely work.

use std::num::NonZeroU16;
use std::rc::Rc;
use std::sync::Arc;

use callstorm_protocols::Duration;

use super::{Factories, Options, placement};
use crate::actors::{Connected, Cscf, GridFeedback, Port, Signalling, SignallingPoint, Users};
use crate::engine::{Engine, EngineError, Placement, Shard};
use crate::network::Role;
use crate::plan::{Flow, Plan};

/// An epoch spans about this many arrivals at most, which bounds the mail that waits between two stages.
const ARRIVALS_PER_EPOCH: f64 = 500_000.0;
/// A further thread pays where each has about this many events in a round.
const EVENTS_PER_THREAD: f64 = 100.0;
const MOST_UNASKED_THREADS: usize = 8;

/// As many threads as the events of a round keep busy. `work` is the share of the sessions that passes each agent.
fn threads_that_pay(plan: &Plan, work: &[f64], window: Duration) -> usize {
    let events_per_visit = if plan.traffic.flow == Flow::Call { 10.0 } else { 2.0 };
    let (all, most) = (work.iter().sum::<f64>(), work.iter().copied().fold(0.0, f64::max));
    let events = plan.traffic.peak_rate * all * events_per_visit * window.as_secs_f64();
    let cores = std::thread::available_parallelism().map_or(1, |cores| cores.get().min(MOST_UNASKED_THREADS));
    // No thread can take less than the busiest agent's work.
    ((events / EVENTS_PER_THREAD).min(all / most / 2.0) as usize).clamp(1, cores)
}

pub(super) fn start(
    plan: &Arc<Plan>,
    factories: Factories,
    work: &[f64],
    options: Options,
) -> Result<Engine<Signalling>, EngineError> {
    let network = &plan.network;
    let mut endpoints = vec![None; network.nodes.len()];
    for (place, endpoint) in network.endpoints.iter().enumerate() {
        endpoints[endpoint.users.index()] = Some(place as u32);
    }
    // Where nothing flows back, no link leads into a tier from itself or from a later one.
    let one_way =
        !options.one_instant && plan.traffic.flow == Flow::Request && factories().feedback() == GridFeedback::default();
    let epoch = Duration::from_secs_f64((ARRIVALS_PER_EPOCH / plan.traffic.peak_rate).clamp(1e-6, 1.0));
    let lookaheads: Arc<[Duration]> = match (options.one_instant, one_way) {
        (true, _) => vec![Duration::from_nanos(1); network.nodes.len()].into(),
        (false, true) => vec![Duration::from_nanos(u64::MAX); network.nodes.len()].into(),
        (false, false) => network.lookaheads().into(),
    };

    let window = lookaheads.iter().copied().fold(epoch, Duration::min);
    let count =
        options.threads.map_or_else(|| threads_that_pay(plan, work, window), |count| NonZeroU16::get(count).into());
    let mut places = vec![0; count];
    let place = |(node, thread): (&crate::network::Node, u16)| {
        places[usize::from(thread)] += 1;
        Placement {
            thread,
            stage: u16::from(one_way && node.role == Role::SCscf),
            place: places[usize::from(thread)] - 1,
        }
    };
    let placements = network.nodes.iter().zip(placement::threads(network, work, count)).map(place).collect();

    let (plan, endpoints) = (plan.clone(), Arc::<[Option<u32>]>::from(endpoints));
    Engine::start(placements, epoch, move |shard: &mut Shard<Signalling>| {
        let (plan, factory) = (Rc::new(plan.clone()), factories());
        for agent in shard.agents() {
            let (port, lookahead) = (Port::new(agent, plan.clone(), options.tap), lookaheads[agent.index()]);
            match (plan.network.node(agent).role, endpoints[agent.index()]) {
                (Role::Users, Some(endpoint)) => {
                    shard.launch(agent, Connected(Users::new(&plan, agent, endpoint, &*factory), port), lookahead)
                }
                (Role::SignallingPoint, Some(endpoint)) => {
                    let point = SignallingPoint::new(&plan, agent, endpoint, factory.clone());
                    shard.launch(agent, Connected(point, port), lookahead);
                }
                (_, endpoint) => {
                    shard.launch(agent, Connected(Cscf::new(&plan, agent, endpoint, factory.clone()), port), lookahead)
                }
            }
        }
    })
}
