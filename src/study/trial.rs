//! One run that a study asks for by its whole scenario, and what that run shows.

use std::collections::BTreeMap;

use callstorm_agents::{Options, Tap, Totals, Trace, Traced};
use callstorm_protocols::negotiation::{Commitments, Message};
use callstorm_protocols::quantity::ratio;
use callstorm_protocols::{AgentId, Duration, Time};
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::lab::Lab;
use crate::results::Summary;
use crate::results::conversations::{conversation_name, label};
use crate::run::{AgentSnapshot, Event, Run, Watch};
use crate::scenario::Scenario;

/// How often the agents of an inspected run are looked at.
const SAMPLING: Duration = Duration::from_millis(100);
/// After its duration, an inspected run has no calls for this long. That is longer than SIP's longest timeout.
pub(super) const SILENCE: Duration = Duration::from_secs(40);
/// No money should move in this last part of the silence.
pub(super) const IDLE: Duration = Duration::from_secs(5);
/// The run then has this light load, for this long.
pub(super) const REVIVAL: (f64, Duration) = (0.3, Duration::from_secs(3));

/// How closely a run is looked at.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Depth {
    Summary,
    Inspection,
    /// As well as inspecting it, keep the messages of its negotiations.
    Transcript,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Trial {
    #[serde(with = "crate::scenario::Stored")]
    pub scenario: Scenario,
    pub depth: Depth,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Evidence {
    pub summary: Summary,
    /// By name. It is empty unless the run was inspected.
    pub agents: BTreeMap<String, Inspected>,
    pub transcript: Vec<Line>,
}

/// What an inspection shows of one agent.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Inspected {
    /// In the last third of the measured time.
    pub late: Work,
    /// Under the light load after the silence.
    pub revived: Work,
    /// The quotas that others held at it, and its room, each summed over the samples after the warm-up that had any quota.
    pub promised: f64,
    pub room: f64,
    pub longest_obligation_s: f64,
    /// A conversation that it opened before the silence, and had not closed after it.
    pub unclosed: Option<String>,
    /// What it paid or was paid in the last part of the silence.
    pub idle_money: f64,
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Work {
    pub rejected_share: f64,
    pub occupancy: f64,
}

impl Work {
    fn of(totals: &Totals) -> Self {
        Self { rejected_share: ratio(totals.rejected as f64, totals.arrived as f64), occupancy: totals.occupancy() }
    }
}

/// One message of a negotiation.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Line {
    pub conversation: String,
    pub time_s: f64,
    pub from: String,
    pub to: String,
    pub label: String,
    pub is_lost: bool,
}

/// A run that is being inspected.
struct Inspection {
    run: Run,
    /// By agent.
    found: Vec<Inspected>,
}

fn commitments(agent: &AgentSnapshot) -> Option<&Commitments> {
    agent.insight.commitments.as_deref()
}

impl Inspection {
    fn sample(&mut self, counts: bool) -> Result<()> {
        let (agents, mut promised) = (self.run.agents()?, BTreeMap::<AgentId, f64>::new());
        for (server, quota) in agents.iter().filter_map(commitments).flat_map(|bound| &bound.quotas) {
            // An infinite quota is none. A sum of huge ones could overflow, and JSON has no infinity.
            *promised.entry(*server).or_default() += if quota.is_finite() { quota.min(1e100) } else { 0.0 };
        }
        for (agent, found) in agents.iter().zip(&mut self.found) {
            let Some(bound) = commitments(agent) else { continue };
            found.longest_obligation_s = found.longest_obligation_s.max(bound.longest_obligation.as_secs_f64());
            if let Some(promised) = promised.get(&agent.id).filter(|_| counts && bound.room.is_finite()) {
                (found.promised, found.room) = (found.promised + promised, found.room + bound.room);
            }
        }
        Ok(())
    }

    /// Plays until `end`, and returns each agent's work in that time. With `counts`, promises are summed.
    fn watch_until(&mut self, end: Time, counts: bool) -> Result<Vec<Work>> {
        let before = self.run.agents()?;
        while self.run.now() < end {
            self.run.advance_to(end.min(self.run.now() + SAMPLING))?;
            self.sample(counts)?;
        }
        let work = |(now, before): (AgentSnapshot, AgentSnapshot)| Work::of(&now.totals.since(&before.totals));
        Ok(self.run.agents()?.into_iter().zip(before).map(work).collect())
    }

    /// All that each sender has been paid.
    fn money(&self) -> Result<Vec<(usize, f64)>> {
        let seconds = self.run.now().as_secs_f64();
        Ok(self.run.utilities()?.into_iter().map(|(agent, _, payments)| (agent.index(), payments * seconds)).collect())
    }

    fn watch_the_silence(&mut self) -> Result<()> {
        let began = self.run.now();
        self.run.inject(&Event::load(0.0))?;
        self.watch_until(began + Duration::from_secs(1), false)?;
        self.run.advance_to(began + (SILENCE - IDLE))?;
        let before = self.money()?;
        self.run.advance_to(began + SILENCE)?;
        for ((sender, before), (_, after)) in before.into_iter().zip(self.money()?) {
            self.found[sender].idle_money = (after - before).abs();
        }
        for agent in self.run.agents()? {
            let oldest = commitments(&agent).and_then(|bound| bound.oldest_conversation);
            let unclosed = oldest.filter(|(_, opened)| *opened < began + IDLE);
            let name = |(conversation, _)| conversation_name(conversation, &self.run.society().plan.network);
            self.found[agent.id.index()].unclosed = unclosed.map(name);
        }
        Ok(())
    }

    fn transcript(&mut self) -> Vec<Line> {
        let traces = self.run.take_messages();
        let network = &self.run.society().plan.network;
        let line = |trace: &Trace| {
            let Traced::Control(_, message) = &trace.what else { return None };
            Some(Line {
                conversation: conversation_name(message.get::<Message>()?.conversation, network),
                time_s: trace.sent.as_secs_f64(),
                from: network.node(trace.from).name.clone(),
                to: network.nodes.get(trace.to.index())?.name.clone(),
                label: label(&**message, network),
                is_lost: trace.arrives.is_none(),
            })
        };
        traces.iter().filter_map(line).collect()
    }

    fn complete(mut self) -> Result<Evidence> {
        let (warmup, end) = (self.run.society().plan.warmup, self.run.society().end);
        self.watch_until(warmup, false)?;
        self.watch_until(warmup + (end - warmup).mul_f64(2.0 / 3.0), true)?;
        let late = self.watch_until(end, true)?;
        let summary = self.run.summary_so_far()?;
        self.watch_the_silence()?;
        self.run.inject(&Event::load(REVIVAL.0))?;
        let revived = self.watch_until(self.run.now() + REVIVAL.1, false)?;
        let transcript = self.transcript();
        let names = self.run.society().plan.network.nodes.iter().map(|node| node.name.clone());
        let found = itertools::izip!(self.found, late, revived);
        let agents = names.zip(found.map(|(found, late, revived)| Inspected { late, revived, ..found })).collect();
        Ok(Evidence { summary, agents, transcript })
    }
}

impl Trial {
    pub fn new(scenario: Scenario, depth: Depth) -> Self {
        Self { scenario, depth }
    }

    /// Does it on this thread.
    pub(super) fn perform(&self, lab: &Lab) -> Result<Evidence> {
        let tap = match self.depth {
            Depth::Summary => {
                let summary = lab.run_alone(&self.scenario)?;
                return Ok(Evidence { summary, agents: BTreeMap::new(), transcript: Vec::new() });
            }
            Depth::Inspection => Tap::Nothing,
            Depth::Transcript => Tap::Control,
        };
        let run = lab.watch(
            &self.scenario,
            Watch { options: Options { tap, ..Options::default() }, rows: None, endless: true },
        )?;
        let found = vec![Inspected::default(); run.society().plan.network.nodes.len()];
        Inspection { run, found }.complete()
    }
}
