//! Whether a run's calls are counted by flow, from which its optimum is worked out.

use callstorm_agents::network::{Destinations, Network};
use callstorm_agents::{Flow, FlowCounts, WorthRange};
use callstorm_protocols::{Duration, Time};

use super::traffic::OfferedTraffic;
use crate::scenario::settings::Settings;
use callstorm_import::Notes;

/// The linear programmes of a run may have about this many variables together, which takes a few seconds.
const MOST_VARIABLES: f64 = 200_000.0;
/// A drawn worth falls into about this many bands.
const BANDS: f64 = 50.0;
/// A load that changes by itself is taken to stand still for this long, or longer if the run would have more slices than this.
const SHORTEST_SLICE: Duration = Duration::from_secs(5);
const MOST_SLICES: u64 = 200;

/// `expected` is the number of sessions that the run will offer.
pub(super) fn choose(
    settings: &Settings,
    offer: &OfferedTraffic,
    network: &Network,
    end: Time,
    expected: f64,
    notes: &mut Notes,
) -> Option<FlowCounts> {
    let traffic = &offer.traffic;
    if traffic.flow != Flow::Call {
        return None;
    }
    let changes_by_itself =
        settings.traffic.trace.is_some() || settings.traffic.source.is_some() || !traffic.courses.is_empty();
    let slice = changes_by_itself.then(|| SHORTEST_SLICE.max(Duration::from_nanos(end.as_nanos() / MOST_SLICES)));
    let phases = offer.script.len() as f64 + slice.map_or(0.0, |slice| end.as_secs_f64() / slice.as_secs_f64());

    let destinations = network.endpoints.iter().map(|endpoint| match &endpoint.destinations {
        Destinations::Weighted(others, _) => others.len(),
        Destinations::Among(all) => all.len() - 1,
    });
    let flows = destinations.sum::<usize>() as f64;
    let of_flows = traffic.worths.flows.values().flatten().map(|(_, range)| range);
    let is_drawn = of_flows.chain(&traffic.worths.classes).copied().any(WorthRange::is_drawn);
    let lots = flows * phases * traffic.classes.len() as f64 * if is_drawn { BANDS } else { 1.0 };
    let routes = settings.network.routes.map_or(0.0, |most| f64::from(most.0));
    let variables = lots.min(expected) + routes * (flows * phases).min(expected);
    if variables > MOST_VARIABLES {
        notes.warnings.push(format!(
            "the network is too large for its optimum to be worked out, so welfare.best is left out: that would take \
             about {variables:.0} variables, and the limit is {MOST_VARIABLES}"
        ));
        return None;
    }
    Some(FlowCounts { slice })
}
