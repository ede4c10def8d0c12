//! The places that have a course of load of their own, from steps or from a trace.

use std::collections::BTreeMap;
use std::sync::Arc;

use callstorm_agents::network::{Network, Routing};
use callstorm_agents::{Course, Slot};
use callstorm_import::Notes;

use super::network::Shape;
use super::traffic::{rates_of, read_trace};
use crate::error::{Problem, require};
use crate::scenario::keys;
use crate::scenario::traffic::{PlaceSettings, Step};

/// The course of each endpoint that has one. One with a trace gets its `slots`, and a course with no steps.
pub(super) fn build(
    places: &[PlaceSettings],
    network: &Network,
    shape: &Shape,
    slots: &mut Vec<Arc<[Slot]>>,
    notes: &mut Notes,
) -> Result<BTreeMap<u32, Arc<Course>>, Problem> {
    let mut courses = BTreeMap::new();
    for (index, place) in places.iter().enumerate() {
        let outer = keys::item("traffic.place", index);
        let key = |name| keys::child(&outer, name);
        require!(place.steps.is_some() != place.trace.is_some(), &outer, "give either steps or a trace");
        require!(place.repeat.is_none() || place.trace.is_none(), key("repeat"), "only steps can repeat");
        require!(!place.on.is_empty(), key("on"), "name at least one P-CSCF or domain");
        let traced = place.trace.as_ref().map(|trace| read_trace(trace, &key("trace"), notes)).transpose()?;
        let traced: Arc<[Slot]> = traced.unwrap_or_default().into();
        slots.resize(network.endpoints.len(), Arc::default());
        for name in &place.on {
            let endpoint = find(name, &key("on"), network, shape)?;
            let course = match &place.steps {
                Some(steps) => course_of(steps, place, &outer, network.endpoints[endpoint].share, shape)?,
                None => Course::default(),
            };
            let is_first = courses.insert(endpoint as u32, Arc::new(course)).is_none();
            require!(is_first, key("on"), "{name} has been given a course already");
            slots[endpoint] = traced.clone();
        }
    }
    Ok(courses)
}

/// The course of a place that has this `share` of the traffic.
fn course_of(steps: &[Step], place: &PlaceSettings, outer: &str, share: f64, shape: &Shape) -> Result<Course, Problem> {
    let mut rates = rates_of(steps, &keys::child(outer, "steps"), shape)?;
    for ((_, rate), _) in rates.iter_mut().zip(steps).filter(|(_, step)| step.load.is_some()) {
        *rate *= share;
    }
    let round = place.repeat.map(|round| round.0);
    let fits = round.is_none_or(|round| steps.iter().all(|step| step.at < round));
    require!(fits, keys::child(outer, "repeat"), "it must be later than the last step");
    Ok(Course::new(&rates, round))
}

/// The endpoint where the sessions of this P-CSCF or domain begin.
fn find(name: &str, key: &str, network: &Network, shape: &Shape) -> Result<usize, Problem> {
    let agent = shape.place(&network.nodes, name, key)?;
    let endpoint = match network.routing {
        Routing::Domains(_) => Some(network.node(agent).site as usize),
        _ => network.endpoints.iter().position(|endpoint| endpoint.entry == agent),
    };
    let endpoint = endpoint.filter(|endpoint| network.endpoints[*endpoint].share > 0.0);
    endpoint
        .ok_or_else(|| Problem::new(key, format!("no sessions begin at {name}; name a P-CSCF or a domain that sends")))
}
