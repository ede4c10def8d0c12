//! One run as the page watches it.

use callstorm_agents::measure::{AgentState, Tally, fingerprint};
use callstorm_agents::{Options, Simulation, Tap, Traced};
use callstorm_protocols::{AgentId, Duration, Time};
use serde_json::{Value, json};

use super::log::{Filter, Log, Stop, describe};
use super::picture::Picture;
use crate::error::{Error, Result};
use crate::results::holarchy::{heads, holon_name};
use crate::society::{Society, resolved_toml};

/// The time that a point of the plots covers.
const ROW: Duration = Duration::from_millis(500);

pub(super) struct Side {
    pub society: Society,
    pub simulation: Simulation,
    log: Log,
    /// Since the last frame: the plots' points, and each link's messages and control messages.
    rows: Vec<Value>,
    traffic: Vec<[u32; 2]>,
    /// The agents at the ends of the last two rows, which recent rates are measured from.
    earlier: [Vec<AgentState>; 2],
    row_ends: Time,
}

impl Side {
    pub fn new(society: Society, links: usize) -> Result<Self> {
        let simulation = society.start(Options { tap: Tap::Everything, ..Options::default() })?;
        let earlier = [simulation.agents()?, simulation.agents()?];
        let log = Log::new(society.plan.network.nodes.len());
        Ok(Self {
            society,
            simulation,
            log,
            rows: Vec::new(),
            traffic: vec![[0; 2]; links],
            earlier,
            row_ends: Time::ZERO + ROW,
        })
    }

    /// Returns the first message on the way that `stop` asks for.
    pub fn advance(&mut self, until: Time, picture: &Picture, stop: Option<Stop>) -> Result<Option<Value>> {
        while self.row_ends <= until {
            self.simulation.advance(self.row_ends)?;
            let sessions: Tally = self.simulation.take_interval().sessions;
            let [offered, goodput, rejected] =
                [sessions.offered, sessions.succeeded, sessions.rejected].map(|count| count as f64 / ROW.as_secs_f64());
            let time = self.row_ends.as_secs_f64();
            self.rows.push(json!({ "time_s": time, "offered": offered, "goodput": goodput, "rejected": rejected, "delay_mean_s": sessions.mean_delay() }));
            self.earlier = [std::mem::take(&mut self.earlier[1]), self.simulation.agents()?];
            self.row_ends = self.row_ends + ROW;
        }
        self.simulation.advance(until)?;
        let (network, mut found) = (&self.society.plan.network, None);
        for trace in self.simulation.take_traces() {
            if let Some(link) = picture.link(trace.from, trace.to, network) {
                self.traffic[link][usize::from(matches!(trace.what, Traced::Control(_)))] += 1;
            }
            if found.is_none() && stop.is_some_and(|stop| stop.is_at(&trace)) {
                found = Some(describe(&trace, network));
            }
            self.log.keep(trace);
        }
        Ok(found)
    }

    pub fn frame(&mut self) -> Result<Value> {
        let (states, network) = (self.simulation.agents()?, &self.society.plan.network);
        let agent = |(agent, state): (AgentId, &AgentState)| {
            let limited = network.node(agent).capacity.is_finite();
            json!({
                "load": state.load,
                "queue": state.queue,
                "occupancy": state.totals.since(&self.earlier[0][agent.index()].totals).occupancy(),
                "tw": state.insight.warning_threshold.filter(|_| limited),
                "tc": state.insight.constraint_threshold.filter(|_| limited),
                "down": state.down,
                "throttles": state.insight.throttles,
            })
        };
        let holons = heads(network, &states).into_iter().map(|(head, view)| {
            json!({
                "name": holon_name(view.id, network),
                "level": view.id.0,
                "head": head.index(),
                "parent": view.parent.map(|parent| holon_name(parent, network)),
                "members": view.members.iter().map(|member| member.index()).collect::<Value>(),
            })
        });
        Ok(json!({
            "fingerprint": format!("{:016x}", fingerprint(&states)),
            "rows": std::mem::take(&mut self.rows),
            "agents": network.agents().zip(&states).map(agent).collect::<Value>(),
            "traffic": self.traffic.iter_mut().map(std::mem::take).collect::<Vec<_>>(),
            "holons": holons.collect::<Value>(),
        }))
    }

    pub fn messages(&self, filter: &Filter) -> Value {
        self.log.search(filter, &self.society.plan.network)
    }

    pub fn inspect(&self, place: usize) -> Result<Value> {
        let states = self.simulation.agents()?;
        let state = states.get(place).ok_or_else(|| Error::input("there is no such agent"))?;
        let (agent, insight, recent) =
            (AgentId::new(place), &state.insight, state.totals.since(&self.earlier[0][place].totals));
        let (node, crew) = (self.society.plan.network.node(agent), &self.society.crew);
        Ok(json!({
            "name": node.name,
            "control": crew.post(agent).map(|post| &post.kind),
            "strategy": crew.strategy(agent),
            "monitor": {
                "load": state.load,
                "queue": state.queue,
                "occupancy": recent.occupancy(),
                "arriving": recent.per_second(recent.arrived as f64),
                "rejected_total": state.totals.rejected,
                "dropped_total": state.totals.dropped,
            },
            "warning_threshold": insight.warning_threshold.filter(|_| node.capacity.is_finite()),
            "constraint_threshold": insight.constraint_threshold.filter(|_| node.capacity.is_finite()),
            "throttles": insight.throttles,
            "figures": insight.figures.iter().map(|(name, figure)| (*name, *figure)).collect::<Value>(),
            "notes": self.log.notes(agent),
            "q_table": insight.q_table,
        }))
    }

    /// The run so far, with what was done to it, as a scenario.
    pub fn replay(&self) -> Result<Value> {
        let (mut settings, length) = (self.society.settings.clone(), self.simulation.now() - Time::ZERO);
        if length == Duration::ZERO {
            return Err(Error::input("nothing has happened yet; play first"));
        }
        (settings.duration, settings.lesson) = (Some(length), None);
        settings.warmup = settings.warmup.filter(|warmup| *warmup < length).or(Some(Duration::ZERO));
        if let Some(faults) = &mut settings.faults {
            faults.until.get_or_insert(self.society.end - Time::ZERO);
        }
        let fingerprint = format!("{:016x}", fingerprint(&self.simulation.agents()?));
        Ok(
            json!({ "file_name": format!("callstorm-{fingerprint}.toml"), "text": resolved_toml(&settings)?, "fingerprint": fingerprint }),
        )
    }
}
