//! One run as the page watches it.

use callstorm_agents::controllers::learning::QTable;
use callstorm_agents::{Options, Tap, Totals, Traced};
use callstorm_protocols::{Duration, Time};
use serde_json::{Value, json};

use super::diagram::Diagram;
use super::log::{Filter, Log, Stop, describe};
use crate::error::{Error, Result};
use crate::lab::Lab;
use crate::results::holarchy::{heads, holon_name};
use crate::run::{AgentSnapshot, Layout, Run, Watch};
use crate::scenario::Scenario;

/// The time that a point of the plots covers.
const ROW: Duration = Duration::from_millis(500);
/// The columns of the timeline that the page plots.
const PLOTTED: [&str; 4] = ["offered", "goodput", "rejected", "delay_mean_s"];

pub(super) struct Side {
    pub layout: Layout,
    pub run: Run,
    log: Log,
    /// Since the last frame, each link's messages and control messages.
    traffic: Vec<[u32; 2]>,
    /// The agents' totals at the ends of the last two rows, which recent rates are measured from.
    earlier: [Vec<Totals>; 2],
    row_ends: Time,
}

impl Side {
    pub fn new(lab: &Lab, scenario: &Scenario, layout: Layout, links: usize) -> Result<Self> {
        let options = Options { tap: Tap::Everything, ..Options::default() };
        let run = lab.watch(scenario, Watch { options, rows: Some(ROW), endless: true })?;
        let agents = layout.network.nodes.len();
        let earlier = [(); 2].map(|()| vec![Totals::default(); agents]);
        Ok(Self {
            layout,
            run,
            log: Log::new(agents),
            traffic: vec![[0; 2]; links],
            earlier,
            row_ends: Time::ZERO + ROW,
        })
    }

    /// Returns the first message on the way that `stop` asks for.
    pub fn advance(&mut self, until: Time, diagram: &Diagram, stop: Option<Stop>) -> Result<Option<Value>> {
        while self.row_ends <= until {
            self.run.advance_to(self.row_ends)?;
            let totals = self.run.agents()?.iter().map(|agent| agent.totals).collect();
            self.earlier = [std::mem::take(&mut self.earlier[1]), totals];
            self.row_ends = self.row_ends + ROW;
        }
        self.run.advance_to(until)?;
        let (network, mut found) = (&self.layout.network, None);
        for trace in self.run.take_messages() {
            if let Some(link) = diagram.link(trace.from, trace.to, network) {
                self.traffic[link][usize::from(matches!(trace.what, Traced::Control(_)))] += 1;
            }
            if found.is_none() && stop.is_some_and(|stop| stop.is_at(&trace)) {
                found = Some(describe(&trace, network));
            }
            self.log.keep(trace);
        }
        Ok(found)
    }

    fn recent(&self, agent: &AgentSnapshot) -> Totals {
        agent.totals.since(&self.earlier[0][agent.id.index()])
    }

    /// The plots' points since the last frame, each at the end of its row.
    fn points(&mut self) -> Vec<Value> {
        let timeline = self.run.take_timeline();
        let point = |row: &Vec<f64>| {
            let figures = timeline.columns().iter().map(String::as_str).zip(row.iter().copied());
            figures.filter(|(name, _)| PLOTTED.contains(name)).chain([("time_s", row[0] + ROW.as_secs_f64())]).collect()
        };
        timeline.rows().iter().map(point).collect()
    }

    pub fn frame(&mut self) -> Result<Value> {
        let (rows, agents, network) = (self.points(), self.run.agents()?, &self.layout.network);
        let agent = |agent: &AgentSnapshot| {
            json!({
                "load": agent.load,
                "queue": agent.queue,
                "occupancy": self.recent(agent).occupancy(),
                "tw": agent.capacity.and(agent.insight.warning_threshold),
                "tc": agent.capacity.and(agent.insight.constraint_threshold),
                "down": agent.crashed,
                "throttles": agent.insight.throttles,
            })
        };
        let holons = heads(agents.iter().map(|agent| &agent.insight)).into_iter().map(|(head, view)| {
            json!({
                "name": holon_name(view.id, network),
                "level": view.id.0,
                "head": head.index(),
                "parent": view.parent.map(|parent| holon_name(parent, network)),
                "members": view.members.iter().map(|member| member.index()).collect::<Value>(),
            })
        });
        Ok(json!({
            "fingerprint": self.run.fingerprint()?,
            "rows": rows,
            "agents": agents.iter().map(agent).collect::<Value>(),
            "holons": holons.collect::<Value>(),
            "traffic": self.traffic.iter_mut().map(std::mem::take).collect::<Vec<_>>(),
        }))
    }

    pub fn messages(&self, filter: &Filter) -> Value {
        self.log.search(filter, &self.layout.network)
    }

    pub fn inspect(&self, place: usize) -> Result<Value> {
        let agents = self.run.agents()?;
        let agent = agents.get(place).ok_or_else(|| Error::input("there is no such agent"))?;
        let (insight, recent) = (&agent.insight, self.recent(agent));
        Ok(json!({
            "name": agent.name,
            "control": agent.control,
            "strategy": agent.strategy,
            "monitor": {
                "load": agent.load,
                "queue": agent.queue,
                "occupancy": recent.occupancy(),
                "arriving": recent.per_second(recent.arrived as f64),
                "rejected_total": agent.totals.rejected,
                "dropped_total": agent.totals.dropped,
            },
            "warning_threshold": agent.capacity.and(insight.warning_threshold),
            "constraint_threshold": agent.capacity.and(insight.constraint_threshold),
            "throttles": insight.throttles,
            "figures": insight.figures.iter().map(|(name, figure)| (*name, *figure)).collect::<Value>(),
            "notes": self.log.notes(agent.id),
            "q_table": insight.learned.as_ref().and_then(|learned| learned.get::<QTable>()),
        }))
    }

    /// The run so far, with what was done to it, as a scenario.
    pub fn replay(&self) -> Result<Value> {
        let (text, fingerprint) = (self.run.replay()?, self.run.fingerprint()?);
        Ok(json!({ "file_name": format!("callstorm-{fingerprint}.toml"), "text": text, "fingerprint": fingerprint }))
    }
}
