//! The holarchy that a run starts with, formed from the traffic that the scenario leads one to expect.

use std::collections::BTreeMap;
use std::sync::Arc;

use callstorm_agents::Plan;
use callstorm_protocols::AgentId;
use callstorm_protocols::holon::Holarchy;

use super::crew::Post;
use super::network::Shape;
use crate::error::{Problem, require};
use crate::scenario::keys;

/// Groups the agents that run `hoc` or `whoc`. A P-CSCF goes with the S-CSCF that serves its users.
pub(super) fn form(plan: &Plan, shape: &Shape, posts: &[Option<Arc<Post>>]) -> Result<Holarchy, Problem> {
    let holonic =
        |agent: &AgentId| posts[agent.index()].as_ref().filter(|post| ["hoc", "whoc"].contains(&post.kind.as_str()));
    let members: Vec<AgentId> = plan.network.agents().filter(|agent| holonic(agent).is_some()).collect();
    let mut size = 2;
    if let Some(first) = members.first().and_then(holonic) {
        size = first.settings["size"].as_u64().unwrap_or(2);
        require!(size >= 2, keys::child(&first.key, "size"), "a holon must have room for two");
        let odd = members.iter().filter_map(holonic).find(|post| {
            post.kind != first.kind
                || post.settings["size"] != size
                || post.settings["heartbeat"] != first.settings["heartbeat"]
        });
        require!(
            odd.is_none(),
            odd.map_or("", |post| &post.key),
            "the agents of a holarchy must share one kind, size and heartbeat"
        );
    }
    let served = plan.network.endpoints.iter().map(|endpoint| endpoint.entry).zip(shape.serving.iter().copied());
    let followers: BTreeMap<_, _> =
        served.filter(|(proxy, server)| proxy != server && holonic(proxy).and(holonic(server)).is_some()).collect();
    let servers: Vec<_> = members.into_iter().filter(|member| !followers.contains_key(member)).collect();
    Ok(Holarchy::form(&servers, followers, &shape.exchanges, size as usize, plan.seed))
}
