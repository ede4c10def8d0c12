//! The holarchy that a run starts with, formed from the traffic that the scenario leads one to expect.

use std::collections::BTreeMap;

use callstorm_agents::Plan;
use callstorm_protocols::holon::HolonPlan;
use callstorm_protocols::{AgentId, Duration};

use super::network::Shape;
use super::parts::Parts;
use crate::error::{Problem, require};

/// Groups the agents whose controllers need a holon. A P-CSCF goes with the S-CSCF that serves its users.
pub(super) fn form(plan: &Plan, shape: &Shape, parts: &Parts) -> Result<HolonPlan, Problem> {
    let holonic = |agent: &AgentId| parts.controller(*agent).and_then(|spec| Some((spec, spec.needs.holon?)));
    let members: Vec<AgentId> = plan.network.agents().filter(|agent| holonic(agent).is_some()).collect();
    let mut size = 2;
    if let Some((first, rules)) = members.first().and_then(holonic) {
        size = rules.size;
        let sound = size >= 2 && rules.heartbeat >= Duration::from_millis(1);
        require!(sound, &first.key, "a holon must have room for two, and a heartbeat of at least 1ms");
        for (spec, own) in members.iter().filter_map(holonic) {
            let alike = spec.name == first.name && own == rules;
            require!(alike, &spec.key, "the agents of a holarchy must share one kind, size and heartbeat");
            let agrees = !spec.needs.one_set_of_settings || spec.resolved == first.resolved;
            require!(agrees, &spec.key, "the members of one holarchy must have the same settings");
        }
    }
    let served = plan.network.endpoints.iter().map(|endpoint| endpoint.entry).zip(shape.serving.iter().copied());
    let followers: BTreeMap<_, _> =
        served.filter(|(proxy, server)| proxy != server && holonic(proxy).and(holonic(server)).is_some()).collect();
    let servers: Vec<_> = members.into_iter().filter(|member| !followers.contains_key(member)).collect();
    Ok(HolonPlan::form(&servers, followers, &shape.exchanges, size as usize, plan.seed))
}
