//! The yardstick of a stress test: no control but that every P-CSCF admits a fixed share of its calls, at random.

use callstorm_agents::control::{Agent, Arrival, Controller, Verdict};
use serde::{Deserialize, Serialize};

use super::case::Case;
use crate::error::Result;
use crate::lab::Lab;
use crate::results::Summary;

const NAME: &str = "stress-thinning";
/// The search starts by admitting this load, and moves by the first of these factors while that helps. It then tries the second.
const FIRST_LOAD: f64 = 0.85;
const STEPS: [f64; 2] = [0.85, 0.94];
/// Below this load a longer search could gain nothing that matters.
const LEAST_LOAD: f64 = 0.1;

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
struct Thinning {
    share: f64,
}

impl Controller for Thinning {
    fn admit(&mut self, arrival: &Arrival<'_>, agent: &mut Agent<'_>) -> Verdict {
        Verdict::admit_if(arrival.upstream.is_some() || agent.random().chance(self.share))
    }
}

/// The run with the highest goodput. Goodput rises with the share until the network collapses, so it climbs to the one peak.
pub(super) fn best(lab: &Lab, case: &Case) -> Result<Summary> {
    let lab = lab.clone().controller(NAME, "", Thinning::clone);
    let run = |load: f64| {
        let mut scenario = case.scenario(NAME)?;
        scenario.set(&format!("control.{NAME}.share"), &(load / case.peak).min(1.0).to_string())?;
        lab.run_alone(&scenario)
    };
    let first = FIRST_LOAD.min(case.peak);
    let mut best = (first, run(first)?);
    for (step, repeats) in STEPS.into_iter().zip([true, false]) {
        for factor in [step, 1.0 / step] {
            let (before, mut load) = (best.0, best.0 * factor);
            while load > LEAST_LOAD && load * step < case.peak {
                let summary = run(load)?;
                // In a collapse the goodput says little, so it goes on down until most of what it admits succeeds.
                let is_collapsed =
                    factor < 1.0 && summary.goodput_normalized.is_some_and(|goodput| goodput < 0.4 * load);
                let is_better = summary.goodput > best.1.goodput;
                if is_better {
                    best = (load, summary);
                }
                if !repeats || !is_better && !is_collapsed {
                    break;
                }
                load *= factor;
            }
            if best.0 != before {
                break;
            }
        }
    }
    Ok(best.1)
}
