//! The folder that `run --out` writes.

use std::path::{Path, PathBuf};

use callstorm_agents::{Simulation, Trace};

use super::timeline::{PlotData, Timeline};
use super::{Summary, conversations, report};
use crate::error::{Error, Result};
use crate::files::{self, PendingFile};
use crate::society::{QTables, RESOLVED_HEADER, Society};

pub(crate) struct RunFolder {
    path: PathBuf,
    timeline: Timeline,
    plot_data: PlotData,
    rows: PendingFile,
    conversations: PendingFile,
    q_tables: QTables,
}

impl RunFolder {
    /// Makes the folder before the run, so that a run is not lost for want of a place to put it.
    pub fn create(path: &Path, society: &Society) -> Result<Self> {
        let scenario = path.join("scenario.toml");
        if std::fs::read(&scenario).is_ok_and(|text| !text.starts_with(RESOLVED_HEADER.as_bytes())) {
            let scenario = scenario.display();
            return Err(Error::input(format_args!(
                "--out would overwrite {scenario}, which Callstorm did not write; name another folder"
            )));
        }
        files::claim_folder(path, "summary.json")?;
        let timeline = Timeline::new(society);
        let conversations = PendingFile::create(&path.join("conversations.jsonl"))?;
        let mut rows = PendingFile::create(&path.join("timeline.csv"))?;
        rows.put_row(&timeline.header)?;
        Ok(Self {
            path: path.to_owned(),
            timeline,
            plot_data: PlotData::default(),
            rows,
            conversations,
            q_tables: QTables::default(),
        })
    }

    pub fn look(&mut self, simulation: &mut Simulation, traces: &[Trace], is_last: bool) -> Result<()> {
        for line in traces.iter().filter_map(|trace| conversations::line(trace, &simulation.plan().network)) {
            self.conversations.put(line)?;
        }
        let row = self.timeline.row(simulation)?;
        self.plot_data.add(&row);
        if is_last {
            self.q_tables = QTables::of(&simulation.plan().network, &simulation.agents()?);
        }
        self.rows.put_row(row.into_iter().map(|value| files::cell(Some((value * 1e9).round() / 1e9))))
    }

    /// Q-tables that an earlier run left here, and that this one does not replace. They are kept, since they cost training.
    pub fn stale_q_tables(&self) -> Option<PathBuf> {
        Some(self.path.join("q-tables.json")).filter(|file| self.q_tables.0.is_empty() && file.exists())
    }

    pub fn finish(self, society: &Society, summary: &Summary) -> Result<()> {
        self.rows.finish()?;
        self.conversations.finish()?;
        let scenario = society.resolved_toml()?;
        files::write(&self.path.join("summary.json"), files::json(summary)?)?;
        files::write(&self.path.join("scenario.toml"), &scenario)?;
        if !self.q_tables.0.is_empty() {
            files::write(&self.path.join("q-tables.json"), self.q_tables.to_json()?)?;
        }
        files::write(
            &self.path.join("report.html"),
            report::html(society, summary, &self.timeline, &self.plot_data, &scenario),
        )
    }
}
