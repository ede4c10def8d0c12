//! Builds the actors of a run, and tells the engine how far ahead each may safely work.

use std::rc::Rc;
use std::sync::Arc;

use callstorm_protocols::Duration;

use super::Options;
use super::run_state::RunState;
use crate::actors::{AgentFactory, Connected, Cscf, GridFeedback, Port, Signalling, SignallingPoint, Users};
use crate::engine::{Engine, Launcher};
use crate::network::Role;
use crate::plan::{Flow, Plan};

/// An epoch spans about this many arrivals at most, which bounds the mail that waits between two stages.
const ARRIVALS_PER_EPOCH: f64 = 500_000.0;

pub(super) fn start(
    plan: &Arc<Plan>,
    factory: &Rc<dyn AgentFactory>,
    options: Options,
) -> Engine<Signalling, RunState> {
    let network = &plan.network;
    let mut endpoints = vec![None; network.nodes.len()];
    for (place, endpoint) in network.endpoints.iter().enumerate() {
        endpoints[endpoint.users.index()] = Some(place as u32);
    }
    // Where nothing flows back, no link leads into a tier from itself or from a later one.
    let one_way = plan.traffic.flow == Flow::Request && factory.feedback() == GridFeedback::default();
    let epoch = Duration::from_secs_f64((ARRIVALS_PER_EPOCH / plan.traffic.peak_rate).clamp(1e-6, 1.0));
    Engine::start(epoch, |launcher: &mut Launcher<Signalling, RunState>| {
        for (agent, lookahead) in network.agents().zip(network.lookaheads()) {
            let (port, role) = (Port::new(agent, plan.clone(), options.tap), network.node(agent).role);
            let (stage, lookahead) = match (options.one_instant, one_way) {
                (true, _) => (0, Duration::from_nanos(1)),
                (false, true) => (usize::from(role == Role::SCscf), Duration::from_nanos(u64::MAX)),
                (false, false) => (0, lookahead),
            };
            match (role, endpoints[agent.index()]) {
                (Role::Users, Some(endpoint)) => {
                    launcher.launch(Connected(Users::new(plan, agent, endpoint), port), stage, lookahead);
                }
                (Role::SignallingPoint, Some(endpoint)) => {
                    let point = SignallingPoint::new(plan, agent, endpoint, factory.clone());
                    launcher.launch(Connected(point, port), stage, lookahead);
                }
                (_, endpoint) => {
                    let cscf = Cscf::new(plan, agent, endpoint, factory.clone());
                    launcher.launch(Connected(cscf, port), stage, lookahead);
                }
            }
        }
    })
}
