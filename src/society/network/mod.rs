//! Builds the network that a scenario describes.

mod tandem;

use std::collections::BTreeMap;

use callstorm_agents::Flow;
use callstorm_agents::network::{Costs, Endpoint, Links, Network, Node, Role, Routing};
use callstorm_protocols::{AgentId, Duration, Rate};
use serde::Serialize;

use crate::error::{Problem, require};
use crate::scenario::keys;
use crate::scenario::network::{Capacity, NetworkKind, NetworkSettings, Service};
use crate::scenario::settings::Settings;

const MOST_AGENTS: usize = 200_000;

/// What `check` says of a network.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Shape {
    pub nodes: usize,
    pub links: u64,
    pub components: usize,
    /// The offered rate at which the first tier or server saturates; `None` if none ever does.
    pub capacity: Option<Rate>,
    /// For each agent, the work that one offered session brings it, in its own units of capacity.
    #[serde(skip)]
    pub visits: Vec<f64>,
}

/// The agents of a network that is being built.
struct Roster<'a> {
    settings: &'a NetworkSettings,
    nodes: Vec<Node>,
}

impl Roster<'_> {
    /// Adds an agent with its role's capacity.
    fn add(&mut self, name: String, role: Role, site: usize) -> AgentId {
        let tier = match role {
            Role::PCscf => self.settings.p_cscf,
            Role::ICscf => self.settings.i_cscf,
            Role::SCscf => self.settings.s_cscf,
            _ => Default::default(),
        };
        self.nodes.push(Node {
            name,
            role,
            site: site as u32,
            capacity: tier.capacity.unwrap_or(Capacity::UNLIMITED).0,
            queue_limit: self.settings.queue_limit.0,
            message_limit: self.settings.message_limit.map_or(u32::MAX, |limit| limit.0),
        });
        AgentId::new(self.nodes.len() - 1)
    }

    /// Adds the agent that is called after its role and `number`.
    fn add_numbered(&mut self, role: Role, number: usize, site: usize) -> AgentId {
        self.add(format!("{}-{number}", role.name()), role, site)
    }
}

/// What is particular to one kind of network.
struct Layout {
    links: Links,
    endpoints: Vec<Endpoint>,
    routing: Routing,
    /// By agent; see [`Shape::visits`].
    visits: Vec<f64>,
}

/// The visits of listed routes, each with its share of the traffic.
fn visits_of<'a>(agents: usize, routes: impl IntoIterator<Item = (&'a [AgentId], f64)>) -> Vec<f64> {
    let mut visits = vec![0.0; agents];
    for (route, share) in routes {
        route.iter().for_each(|agent| visits[agent.index()] += share);
    }
    visits
}

/// Every agent by its name.
pub(crate) fn by_name(nodes: &[Node]) -> BTreeMap<&str, AgentId> {
    let servers = nodes.iter().enumerate().filter(|(_, node)| node.role != Role::Users);
    servers.map(|(index, node)| (node.name.as_str(), AgentId::new(index))).collect()
}

/// The agent that the value of `key` names.
pub(crate) fn named(names: &BTreeMap<&str, AgentId>, name: &str, key: &str) -> Result<AgentId, Problem> {
    names.get(name).copied().ok_or_else(|| Problem::new(key, keys::no_such("agent", name, names.keys().copied())))
}

/// Fills in the defaults that depend on the kind of network.
fn fill_defaults(settings: &mut Settings) -> Result<Flow, Problem> {
    let network = &mut settings.network;
    let flows: &[Flow] = match network.kind {
        NetworkKind::Tandem => &[Flow::Call],
    };
    let flow = *settings.traffic.flow.get_or_insert(flows[0]);
    let names: Vec<&str> = flows.iter().map(|flow| flow.name()).collect();
    require!(flows.contains(&flow), "traffic.flow", "this kind of network carries the flow {}", names.join(" or "));
    network.link_delay.get_or_insert(Duration::from_millis(1));
    network.service.get_or_insert(if flow == Flow::Call { Service::Fixed } else { Service::Exponential });
    network.p_cscf.capacity.get_or_insert(Capacity::UNLIMITED);
    network.i_cscf.capacity.get_or_insert(Capacity::UNLIMITED);
    network.s_cscf.capacity.get_or_insert(Capacity(300.0));
    for (key, tier) in [("p_cscf", network.p_cscf), ("i_cscf", network.i_cscf), ("s_cscf", network.s_cscf)] {
        let count = tier.count.map_or(1, |count| count.0 as usize);
        require!(
            count <= MOST_AGENTS / 4,
            format!("network.{key}.count"),
            "a tier may have {} servers at most",
            MOST_AGENTS / 4
        );
    }
    Ok(flow)
}

fn apply_own_settings(settings: &Settings, nodes: &mut [Node]) -> Result<(), Problem> {
    let names = by_name(nodes);
    let agents = settings.agent.keys().map(|name| named(&names, name, &keys::child("agent", name)));
    for (agent, own) in agents.collect::<Result<Vec<_>, _>>()?.into_iter().zip(settings.agent.values()) {
        let node = &mut nodes[agent.index()];
        node.capacity = own.capacity.map_or(node.capacity, |capacity| capacity.0);
        node.queue_limit = own.queue_limit.map_or(node.queue_limit, |limit| limit.0);
    }
    Ok(())
}

pub(super) fn build(settings: &mut Settings) -> Result<(Network, Shape), Problem> {
    fill_defaults(settings)?;
    let given = &settings.network;
    let mut roster = Roster { settings: given, nodes: Vec::new() };
    let Layout { links, endpoints, routing, visits } = match given.kind {
        NetworkKind::Tandem => tandem::lay_out(settings, &mut roster)?,
    };
    let mut nodes = roster.nodes;
    apply_own_settings(settings, &mut nodes)?;

    let saturates_at =
        nodes.iter().zip(&visits).map(|(node, visits)| node.capacity / visits).fold(f64::INFINITY, f64::min);
    let capacity = saturates_at.is_finite().then(|| tidy(saturates_at));
    let shape = match &links {
        Links::Listed(sites) => Shape {
            nodes: sites.count(),
            links: sites.links().count() as u64,
            components: sites.components(),
            capacity,
            visits,
        },
    };
    let exponential = given.service == Some(Service::Exponential);
    let costs = Costs { exponential, rejection: given.rejection_cost.0, control: given.control_cost.0 };
    let (link_delay, link_loss) = (given.link_delay.unwrap_or_default(), given.link_loss.0);
    Ok((Network { nodes, links, link_delay, link_loss, endpoints, routing, costs }, shape))
}

/// Removes the last digits, which summing shares has disturbed.
fn tidy(rate: Rate) -> Rate {
    format!("{rate:.11e}").parse().unwrap_or(rate)
}
