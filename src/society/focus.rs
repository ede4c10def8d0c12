//! Extra sessions for one destination, which come equally from every other endpoint that can reach it.

use callstorm_agents::network::{Network, Routing};
use callstorm_agents::{Action, Focus, Scripted};
use callstorm_protocols::{Rate, Time};

use super::network::{Shape, busiest_link_share, by_name, named};
use super::traffic::HIGHEST_RATE;
use crate::error::{Problem, require};
use crate::scenario::settings::Settings;
use crate::scenario::traffic::FocusSettings;

/// Adds the focus to the script. `background` is the rate of the other sessions when it starts.
pub(super) fn build(
    wanted: &FocusSettings,
    settings: &Settings,
    network: &Network,
    shape: &Shape,
    background: Rate,
    script: &mut Vec<Scripted>,
) -> Result<Focus, Problem> {
    let key = "traffic.focus.on";
    let (destination, server, work) = match &network.routing {
        Routing::Mesh(mesh) => {
            let point = named(&by_name(&network.nodes), &wanted.on, key)?;
            // Every answer leaves the destination, by one of its links.
            (
                point.index(),
                point,
                super::classes::mean_signals(&settings.traffic) / 2.0
                    * busiest_link_share(mesh, network.nodes.len(), 1),
            )
        }
        Routing::Selected => {
            return Err(Problem::new(
                "traffic.focus",
                "a grid has no destinations; selection.random.weights makes one server hot",
            ));
        }
        _ => {
            let agent = shape.place(&network.nodes, &wanted.on, key)?;
            let serves = |place: &usize| network.endpoints[*place].entry == agent || shape.serving[*place] == agent;
            let in_domain = |place: &usize| {
                matches!(network.routing, Routing::Domains(_)) && *place as u32 == network.node(agent).site
            };
            let place = (0..network.endpoints.len()).find(|place| serves(place) || in_domain(place));
            let place = place
                .ok_or_else(|| Problem::new(key, "no user is served there; name a P-CSCF, its S-CSCF or a domain"))?;
            (place, shape.serving[place], 1.0)
        }
    };
    let reaches = |source: usize| network.joins(source as u32, destination as u32);
    let sources = (0..network.endpoints.len()).filter(|source| reaches(*source)).count();
    require!(sources > 0, key, "no call can reach it");
    let shares = (0..network.endpoints.len()).map(|source| f64::from(reaches(source)) / sources as f64).collect();

    let (capacity, offered) = (network.node(server).capacity, background * shape.visits[server.index()]);
    let (key, rate) = match (wanted.rate, wanted.load) {
        (Some(rate), None) => ("traffic.focus.rate", rate.0),
        (None, Some(load)) => ("traffic.focus.load", (load.0 * capacity - offered) / work),
        _ => return Err(Problem::new("traffic.focus", "give either a rate or a load")),
    };
    require!(rate.is_finite(), key, "the destination's capacity is unlimited, so a load means nothing; give a rate");
    require!(
        rate >= 0.0,
        key,
        "the other traffic alone offers the destination {:.2} of its capacity",
        offered / capacity
    );
    require!(rate <= HIGHEST_RATE, key, "that is {rate:e} sessions a second, and the limit is {HIGHEST_RATE:e}");
    let from = Time::ZERO + wanted.from.unwrap_or_default();
    script.push(Scripted { at: from, action: Action::Focus(rate) });
    if let Some(until) = wanted.until {
        require!(Time::ZERO + until > from, "traffic.focus.until", "it must be later than from");
        script.push(Scripted { at: Time::ZERO + until, action: Action::Focus(0.0) });
    }
    Ok(Focus { destination: destination as u32, shares })
}
