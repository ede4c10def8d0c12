//! Builds the network that a scenario describes.

mod grid;
mod mesh;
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
            session_limit: tier.session_limit.map_or(u32::MAX, |limit| limit.0),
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
        NetworkKind::Grid => &[Flow::Request, Flow::Call],
        NetworkKind::Mesh => &[Flow::Service],
    };
    let flow = *settings.traffic.flow.get_or_insert(flows[0]);
    let names: Vec<&str> = flows.iter().map(|flow| flow.name()).collect();
    require!(flows.contains(&flow), "traffic.flow", "this kind of network carries the flow {}", names.join(" or "));
    network.link_delay.get_or_insert(Duration::from_millis((network.kind != NetworkKind::Mesh).into()));
    if network.kind == NetworkKind::Mesh {
        network.mesh.get_or_insert_default();
    }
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

/// Refuses the keys that this kind of network would ignore.
fn refuse_strays(settings: &Settings) -> Result<(), Problem> {
    use NetworkKind::{Grid, Mesh, Tandem};
    let (network, traffic) = (&settings.network, &settings.traffic);
    let mut uses = vec![
        ("network.mesh".to_owned(), network.mesh.is_some(), Mesh),
        ("network.link_spread".to_owned(), network.link_spread.0 > 0.0, Grid),
        ("traffic.spread".to_owned(), traffic.spread.0 > 0.0, Grid),
        ("traffic.reverse".to_owned(), traffic.reverse.0 > 0.0, Tandem),
    ];
    for (name, own) in &settings.agent {
        uses.push((keys::child("agent", name) + ".share", own.share.is_some(), Grid));
        uses.push((keys::child("agent", name) + ".link_delay", own.link_delay.is_some(), Grid));
    }
    for (key, used, kind) in uses {
        require!(
            !used || network.kind == kind,
            key,
            "this applies only where network.kind is \"{}\"",
            format!("{kind:?}").to_lowercase()
        );
    }
    Ok(())
}

/// The `place`th of `count` factors that range evenly from `1 - spread` to `1 + spread`, both excluded.
fn spread_factor(spread: f64, place: usize, count: usize) -> f64 {
    1.0 + spread * ((2 * place + 1) as f64 / count as f64 - 1.0)
}

fn apply_own_settings(settings: &Settings, nodes: &mut [Node]) -> Result<(), Problem> {
    let network = &settings.network;
    for (role, tier) in [(Role::PCscf, network.p_cscf), (Role::ICscf, network.i_cscf), (Role::SCscf, network.s_cscf)] {
        let count = nodes.iter().filter(|node| node.role == role).count();
        for (place, node) in nodes.iter_mut().filter(|node| node.role == role).enumerate() {
            node.capacity *= spread_factor(tier.spread.map_or(0.0, |spread| spread.0), place, count);
        }
    }
    let names = by_name(nodes);
    let agents = settings.agent.keys().map(|name| named(&names, name, &keys::child("agent", name)));
    for (agent, own) in agents.collect::<Result<Vec<_>, _>>()?.into_iter().zip(settings.agent.values()) {
        let node = &mut nodes[agent.index()];
        node.capacity = own.capacity.map_or(node.capacity, |capacity| capacity.0);
        node.queue_limit = own.queue_limit.map_or(node.queue_limit, |limit| limit.0);
        node.session_limit = own.session_limit.map_or(node.session_limit, |limit| limit.0);
    }
    if settings.traffic.flow == Some(Flow::Request) {
        // An S-CSCF holds a request for just as long as its messages are in the queue.
        for node in nodes.iter_mut().filter(|node| node.role == Role::SCscf) {
            let limit =
                std::mem::replace(&mut node.session_limit, u32::MAX).saturating_mul(settings.traffic.messages.0);
            node.message_limit = node.message_limit.min(limit);
        }
    }
    Ok(())
}

pub(crate) use mesh::busiest_link_share;

pub(super) fn build(settings: &mut Settings) -> Result<(Network, Shape), Problem> {
    fill_defaults(settings)?;
    super::classes::fill_defaults(&mut settings.traffic)?;
    refuse_strays(settings)?;
    let given = &settings.network;
    let mut roster = Roster { settings: given, nodes: Vec::new() };
    let Layout { links, endpoints, routing, mut visits } = match given.kind {
        NetworkKind::Tandem => tandem::lay_out(settings, &mut roster)?,
        NetworkKind::Grid => grid::lay_out(settings, &mut roster)?,
        NetworkKind::Mesh => mesh::lay_out(settings, &mut roster)?,
    };
    let mut nodes = roster.nodes;
    apply_own_settings(settings, &mut nodes)?;

    if let Links::Grid(grid) = &links {
        grid::pool_servers(grid, &nodes, &mut visits);
    }
    let saturates_at =
        nodes.iter().zip(&visits).map(|(node, visits)| node.capacity / visits).fold(f64::INFINITY, f64::min);
    let capacity = saturates_at.is_finite().then(|| tidy(saturates_at));
    let shape = match &links {
        Links::Grid(grid) => {
            let [proxies, interrogators, servers] =
                [grid.proxies().count(), grid.interrogators().count(), grid.servers().count()];
            Shape {
                nodes: proxies + interrogators + servers,
                links: proxies as u64 * servers as u64,
                components: 1,
                capacity,
                visits,
            }
        }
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
