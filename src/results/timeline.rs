//! A run over time: one row for each interval, warm-up included.

use callstorm_agents::AgentState;
use callstorm_agents::measure::{Interval, Ledger};
use callstorm_protocols::{AgentId, Duration, Time};

use super::measures;
use super::senders::SenderColumns;
use crate::society::Society;

/// The busiest servers get columns of their own, up to this many.
const MOST_WATCHED: usize = 8;
/// What [`PlotData`] keeps, at most.
const MOST_POINTS: usize = 1200;

const MOST_ROWS: u64 = 1_000_000;

const COLUMNS: [&str; 12] = [
    "time_s",
    "offered",
    "goodput",
    "delay_mean_s",
    "rejected",
    "late",
    "failed",
    "retransmissions",
    "control_messages",
    "throttles",
    "response_ratio",
    "registered",
];
const AGENT_COLUMNS: [&str; 5] = ["occupancy", "queue", "load", "tw", "tc"];

/// A run over time, as in `timeline.csv`. A figure that was not measured is NaN.
#[derive(Debug, Clone, Default)]
pub struct Timeline {
    pub(crate) columns: Vec<String>,
    pub(crate) rows: Vec<Vec<f64>>,
}

impl Timeline {
    /// The names of the columns. The first is `time_s`, the start of the row. A part's measure gets a column, with its mean
    /// in each row, once it is first recorded.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// A row for each interval, with a figure for each column.
    pub fn rows(&self) -> &[Vec<f64>] {
        &self.rows
    }

    /// The figures of one column, if there is one of that name.
    pub fn column(&self, name: &str) -> Option<Vec<f64>> {
        let place = self.columns.iter().position(|known| known == name)?;
        Some(self.rows.iter().map(|row| row[place]).collect())
    }

    /// Adds a row that has these columns, which may be more than the earlier rows had.
    pub(crate) fn push(&mut self, columns: &[String], row: Vec<f64>) {
        if columns.len() > self.columns.len() {
            self.columns = columns.to_vec();
            self.rows.iter_mut().for_each(|earlier| earlier.resize(columns.len(), f64::NAN));
        }
        self.rows.push(row);
    }
}

/// The time that a row of the timeline covers.
pub(crate) fn interval(society: &Society) -> Duration {
    let default = Duration::from_secs(society.end.as_nanos().div_ceil(MOST_ROWS * 1_000_000_000).max(1));
    society.settings.output.interval.map_or(default, |interval| interval.0)
}

/// Takes the rows of a timeline. A figure that was not measured is NaN.
pub(crate) struct Sampler {
    pub header: Vec<String>,
    /// The names of the servers that have columns.
    pub watched: Vec<(AgentId, String)>,
    pub(super) senders: SenderColumns,
    /// The measures of parts that have the last columns, in their order.
    measures: Vec<String>,
    registers: bool,
    last_time: Time,
    last_states: Vec<AgentState>,
}

impl Sampler {
    pub fn new(society: &Society) -> Self {
        let network = &society.plan.network;
        let focus = society.plan.traffic.focus.as_ref().map(|focus| focus.destination as usize);
        let focused = focus.map(|place| society.shape.serving.get(place).unwrap_or(&network.endpoints[place].entry));
        let strain = |agent: &AgentId| {
            if Some(agent) == focused {
                f64::INFINITY
            } else {
                society.shape.visits[agent.index()] / network.node(*agent).capacity
            }
        };
        let mut busiest: Vec<AgentId> =
            network.agents().filter(|agent| network.node(*agent).capacity.is_finite()).collect();
        busiest.sort_by(|a, b| strain(b).total_cmp(&strain(a)));
        busiest.truncate(if society.is_live { 0 } else { MOST_WATCHED });
        busiest.sort_unstable();
        let watched: Vec<_> = busiest.into_iter().map(|agent| (agent, network.node(agent).name.clone())).collect();
        let own = watched.iter().flat_map(|(_, name)| AGENT_COLUMNS.map(|column| format!("{column}.{name}")));
        let senders = SenderColumns::new(society);
        let header = COLUMNS.map(str::to_owned).into_iter().chain(own).chain(senders.header()).collect();
        Self {
            header,
            watched,
            senders,
            measures: Vec::new(),
            registers: society.plan.traffic.registrations.is_some(),
            last_time: Time::ZERO,
            last_states: vec![AgentState::default(); network.nodes.len()],
        }
    }

    /// The row for the time since the last one.
    pub fn row(
        &mut self,
        now: Time,
        Interval { sessions, registrations, measures }: Interval,
        states: Vec<AgentState>,
        ledger: &Ledger,
    ) -> Vec<f64> {
        let length = (now - self.last_time).as_secs_f64();
        let rate = |count: u64| count as f64 / length;
        let gained = |count: fn(&AgentState) -> u64| {
            rate(states.iter().map(count).sum::<u64>() - self.last_states.iter().map(count).sum::<u64>())
        };
        let figures = states.iter().flat_map(|agent| &agent.insight.figures);
        let ratios: Vec<f64> = figures.filter(|(name, _)| *name == "response_ratio").map(|(_, ratio)| *ratio).collect();
        let mut row = vec![
            self.last_time.as_secs_f64(),
            rate(sessions.offered),
            rate(sessions.succeeded),
            sessions.mean_delay().unwrap_or(f64::NAN),
            rate(sessions.rejected),
            rate(sessions.late),
            rate(sessions.failed),
            gained(|agent| agent.retransmissions),
            gained(|agent| agent.control_messages),
            states.iter().map(|agent| agent.insight.throttles).sum::<usize>() as f64,
            ratios.iter().sum::<f64>() / ratios.len() as f64,
            if self.registers { rate(registrations.succeeded) } else { f64::NAN },
        ];
        for (agent, _) in &self.watched {
            let state = &states[agent.index()];
            let totals = state.totals.since(&self.last_states[agent.index()].totals);
            row.extend([
                totals.occupancy(),
                totals.per_second(totals.queue_seconds),
                totals.per_second(totals.load_seconds),
            ]);
            let thresholds = [state.insight.warning_threshold, state.insight.constraint_threshold];
            row.extend(thresholds.map(|threshold| threshold.map_or(f64::NAN, f64::from)));
        }
        self.senders.extend(&mut row, ledger, &states, length, now);
        for name in measures.keys() {
            if !self.measures.contains(name) {
                self.measures.push(name.clone());
                self.header.push(measures::column(name, &self.header));
            }
        }
        row.extend(self.measures.iter().map(|name| measures[name].mean().unwrap_or(f64::NAN)));
        self.last_time = now;
        self.last_states = states;
        row
    }
}

/// A timeline for plotting, whose size does not grow with the run: when it is full, neighbouring rows are averaged.
#[derive(Default)]
pub(crate) struct PlotData {
    pub columns: Vec<String>,
    /// For each point and column, the sum of the measured values and their number.
    points: Vec<Vec<(f64, u32)>>,
    halvings: u32,
    rows: u64,
}

impl PlotData {
    pub fn add(&mut self, timeline: &Timeline) {
        if timeline.columns.len() > self.columns.len() {
            self.columns.clone_from(&timeline.columns);
            self.points.iter_mut().for_each(|point| point.resize(timeline.columns.len(), (0.0, 0)));
        }
        timeline.rows.iter().for_each(|row| self.add_row(row));
    }

    fn add_row(&mut self, row: &[f64]) {
        if self.rows >> self.halvings == MOST_POINTS as u64 {
            let merge =
                |pair: &[Vec<(f64, u32)>]| pair[0].iter().zip(&pair[1]).map(|(a, b)| (a.0 + b.0, a.1 + b.1)).collect();
            self.points = self.points.chunks_exact(2).map(merge).collect();
            self.halvings += 1;
        }
        let place = (self.rows >> self.halvings) as usize;
        self.points.resize(place + 1, vec![(0.0, 0); row.len()]);
        for (sum, value) in self.points[place].iter_mut().zip(row).filter(|(_, value)| value.is_finite()) {
            *sum = (sum.0 + value, sum.1 + 1);
        }
        self.rows += 1;
    }

    /// Time and the value of one column.
    pub fn column(&self, column: usize) -> impl Iterator<Item = (f64, f64)> {
        let mean = |(sum, count): (f64, u32)| sum / f64::from(count);
        self.points.iter().map(move |point| (mean(point[0]), mean(point[column])))
    }
}
