//! What a run has given.

use std::fmt;

use crate::error::Error;
use crate::results::timeline::{PlotData, Timeline};
use crate::results::{Summary, report, text};
use crate::society::Society;

/// What a run has given.
#[derive(Clone)]
#[non_exhaustive]
pub struct Outcome {
    /// What `run --json` prints.
    pub summary: Summary,
    /// What `timeline.csv` holds.
    pub timeline: Timeline,
    pub(super) society: Society,
}

impl fmt::Debug for Outcome {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Outcome").field("summary", &self.summary).field("timeline", &self.timeline).finish()
    }
}

impl Outcome {
    /// What `run` prints.
    pub fn text(&self) -> String {
        text::plain(&self.society, &self.summary)
    }

    /// What `report.html` holds.
    pub fn report(&self) -> Result<String, Error> {
        let mut plot_data = PlotData::default();
        plot_data.add(&self.timeline);
        Ok(report::html(&self.society, &self.summary, &plot_data, &self.society.resolved_toml()?))
    }
}
