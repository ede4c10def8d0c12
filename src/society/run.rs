//! Runs a society to its end, stopping at regular times for whoever watches.

use std::rc::Rc;

use callstorm_agents::{Options, Simulation};
use callstorm_protocols::{Duration, Time};

use super::Society;
use crate::error::Result;
use crate::results::summary::Gain;
use crate::{Lab, Summary};

/// After a trace has ended, this is how often the run looks whether its last call has too.
const DRAIN_STEP: Duration = Duration::from_millis(100);
/// A stop ends every window, so a run that nobody records is stopped seldom.
const SHORTEST_STEP: Duration = Duration::from_secs(1);
const MOST_ROWS: u64 = 1_000_000;

/// Watches a run. It cannot change the result.
pub(crate) trait Observer {
    fn options(&self) -> Options {
        Options::default()
    }

    /// Whether to stop at the end of every row of the timeline, rather than a hundred times at most.
    fn wants_rows(&self) -> bool {
        false
    }

    /// Called at each stop, the last of which is the end.
    fn look(&mut self, _simulation: &mut Simulation, _is_last: bool) -> Result<()> {
        Ok(())
    }
}

/// Nobody watches.
pub(crate) struct Quiet;

impl Observer for Quiet {}

impl Society {
    /// Starts the actors with the tables that the learners have now.
    pub fn start(&self, options: Options) -> Result<Simulation> {
        Ok(Simulation::new(self.plan.clone(), Rc::new(self.crew.clone()), options)?)
    }

    /// The time that a row of the timeline covers.
    pub fn interval(&self) -> Duration {
        let default = Duration::from_secs(self.end.as_nanos().div_ceil(MOST_ROWS * 1_000_000_000).max(1));
        self.settings.output.interval.map_or(default, |interval| interval.0)
    }

    /// Trains the learners and runs.
    pub fn run(&mut self, lab: &Lab, observer: &mut dyn Observer) -> Result<Summary> {
        self.train(lab)?;
        let mut simulation = self.start(observer.options())?;
        let step = if observer.wants_rows() {
            self.interval()
        } else {
            Duration::from_nanos(self.end.as_nanos().div_ceil(100)).max(SHORTEST_STEP)
        };
        let (mut end, mut stop) = (self.end, Time::ZERO + step);
        loop {
            simulation.advance(stop.min(end))?;
            if simulation.now() == end && self.settings.duration.is_none() && simulation.open_sessions() > 0 {
                end = simulation.next_event().max(end) + DRAIN_STEP;
            }
            let is_last = simulation.now() == end || end == Time::NEVER;
            if is_last || simulation.now() == stop {
                observer.look(&mut simulation, is_last)?;
                stop = stop + step;
            }
            if is_last {
                let mut summary = Summary::new(self, &simulation.results()?);
                drop(simulation);
                if let (Some(baseline), Some(gain)) = (&mut self.baseline, &self.settings.gain) {
                    summary.gain = Some(Gain::new(&summary, &baseline.run(lab, &mut Quiet)?, gain.weight.0));
                }
                return Ok(summary);
            }
        }
    }
}
