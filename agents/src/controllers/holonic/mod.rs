//! `hoc` and `whoc`, after Khazaei's holonic controllers, whose equations we have not seen.
//!
//! An overloaded member reports to its head. The head shares the member's room among the sources by their predicted
//! demand, allots to those inside its holon, and goes to its own head only for the rest. A head is the CSCF that its
//! holon has elected, so it is an actor that can crash like any other.

mod membership;

use std::collections::BTreeMap;

use callstorm_protocols::allotment::{Limit, shares};
use callstorm_protocols::holon::{Overload, OverloadMessage};
use callstorm_protocols::nlms::Nlms;
use callstorm_protocols::quantity::{Count, Fraction, Period, ratio};
use callstorm_protocols::{AgentId, Duration, Time};
pub use membership::{FormationMaker, Membership};
use serde::{Deserialize, Serialize};

use super::end_to_end::EndToEnd;
use crate::control::{Agent, Arrival, ControlMessage, Controller, Insight, Observation, Verdict};
use crate::measure::{HolonEvent, Report};

/// The order and the step of the filter that predicts a source's demand.
const PREDICTOR: (usize, f64) = (3, 0.1);

/// The tables `control.hoc` and `control.whoc`.
#[derive(Debug, Clone, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct HolonicSettings {
    /// The most S-CSCFs in a holon of level 1, and the most holons in a higher one.
    pub size: Count,
    /// The rule by which the holons form: "planned", "self-organised" or one of your own.
    pub formation: String,
    /// 0 gives every source the same share of its demand; 1 gives max-min fair rates.
    pub fairness: Fraction,
    /// The wait in an overloaded queue to aim for.
    pub target_wait: Duration,
    /// The time between an overloaded member's reports.
    pub period: Period,
    /// The time between a head's heartbeats.
    pub heartbeat: Period,
    /// For whoc, how often the top head considers regrouping.
    pub regroup: Period,
}

impl Default for HolonicSettings {
    fn default() -> Self {
        Self {
            size: Count(4),
            formation: "planned".to_owned(),
            fairness: Fraction(0.0),
            target_wait: Duration::from_millis(25),
            period: Period::from_millis(50),
            heartbeat: Period::from_millis(200),
            regroup: Period::from_millis(5000),
        }
    }
}

/// Which of the two.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum HolonicKind {
    /// `hoc`: loss percentages, in a fixed holarchy.
    Loss,
    /// `whoc`: windows, in a holarchy that follows the traffic.
    Window,
}

/// Holonic control at one agent.
#[derive(Debug)]
pub struct Holonic {
    settings: HolonicSettings,
    kind: HolonicKind,
    ends: EndToEnd,
    membership: Membership,
    /// As a head: for each overloaded member, when its overload began and a predictor for each source.
    predictors: BTreeMap<AgentId, (Time, BTreeMap<AgentId, Nlms>)>,
}

impl Holonic {
    /// A member of the holarchy that the run starts with.
    pub fn new(settings: HolonicSettings, kind: HolonicKind, membership: Membership) -> Self {
        let membership = match kind {
            HolonicKind::Window => membership.regrouping(settings.regroup.0),
            HolonicKind::Loss => membership,
        };
        Self {
            ends: EndToEnd::new(settings.target_wait, settings.period.0),
            settings,
            kind,
            membership,
            predictors: BTreeMap::new(),
        }
    }

    fn predict(&mut self, case: &mut Overload) {
        let (since, filters) = self.predictors.entry(case.server).or_default();
        if std::mem::replace(since, case.since) != case.since {
            filters.clear();
        }
        for (source, demand) in &mut case.demands {
            let filter = filters.entry(*source).or_insert_with(|| Nlms::new(PREDICTOR.0, PREDICTOR.1, *demand));
            filter.observe(*demand);
            *demand = filter.predict().clamp(*demand / 2.0, *demand * 2.0);
        }
    }

    /// Acts as the head of its holon at `level`, or of the next above that it has.
    fn settle(&mut self, level: u32, mut case: Overload, agent: &mut Agent<'_>) {
        // Sources that take turns have too few calls for a prediction.
        if level == 1 && case.interval <= self.settings.period.0 {
            self.predict(&mut case);
        }
        let demands: Vec<_> = case.demands.iter().map(|demand| demand.1).collect();
        let above = self.membership.above(level);
        let mut outside = Vec::new();
        for (&(source, demand), share) in case.demands.iter().zip(shares(case.room, &demands, self.settings.fairness.0))
        {
            if above.is_some() && !self.membership.holds(source, level) {
                outside.push((source, demand));
                continue;
            }
            case.room = (case.room - share).max(0.0);
            let limit = match self.kind {
                HolonicKind::Loss => Limit::Loss(ratio((demand - share).max(0.0), demand)),
                HolonicKind::Window => Limit::Window(share * case.interval.as_secs_f64()),
            };
            self.ends.allot(source, &case, limit, agent);
        }
        match above.filter(|_| !outside.is_empty()) {
            Some((level, head)) => self.hand_to(head, level, Overload { demands: outside, ..case }, agent),
            None => {
                let settled = HolonEvent::Settled { server: case.server, since: case.since, level };
                agent.report(Report::Holon(settled));
            }
        }
    }

    fn hand_to(&mut self, head: AgentId, level: u32, case: Overload, agent: &mut Agent<'_>) {
        match level {
            _ if head == agent.id() => self.settle(level, case, agent),
            1 => agent.send(head, OverloadMessage::Report(case)),
            _ => agent.send(head, OverloadMessage::Escalate(level, case)),
        }
    }

    fn set_timer(&self, agent: &mut Agent<'_>) {
        agent.wake_at(self.ends.next_survey().min(self.membership.next_due()));
    }
}

impl Controller for Holonic {
    fn start(&mut self, agent: &mut Agent<'_>) {
        self.membership.start(agent);
        self.set_timer(agent);
    }

    fn admit(&mut self, arrival: &Arrival<'_>, agent: &mut Agent<'_>) -> Verdict {
        self.membership.admit(arrival, agent);

        let admits = self.ends.admit(arrival, agent);
        agent.wake_by(self.ends.next_survey());
        Verdict::admit_if(admits)
    }

    fn wake(&mut self, agent: &mut Agent<'_>) {
        self.membership.wake(agent);
        if let Some(case) = self.ends.survey(agent) {
            self.hand_to(self.membership.head().unwrap_or(agent.id()), 1, case, agent);
        }
        self.set_timer(agent);
    }

    fn receive(&mut self, from: AgentId, message: &dyn ControlMessage, agent: &mut Agent<'_>) {
        match message.get() {
            Some(OverloadMessage::Report(case)) => self.settle(1, case.clone(), agent),
            Some(OverloadMessage::Escalate(level, case)) => self.settle(*level, case.clone(), agent),
            _ => {
                self.membership.receive(from, message, agent);
                self.ends.receive(from, message, agent);
            }
        }
        self.set_timer(agent);
    }

    fn observe(&mut self, observation: &Observation<'_>, agent: &mut Agent<'_>) {
        self.ends.observe(observation, agent.now());
    }

    fn insight(&self, now: Time) -> Insight {
        Insight { holons: self.membership.insight(now).holons, ..self.ends.insight(now) }
    }
}
