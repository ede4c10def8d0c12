//! One episode of an environment: a run in steps, with actions going in, and observations and rewards coming out.

use callstorm::control::Totals;
use callstorm::negotiation::{Demand, Lot};
use callstorm::{AgentId, AgentSnapshot, Duration, Rate, Run};
use callstorm_agents::controllers::learning::actions;
use callstorm_protocols::quantity::ratio;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::errors::in_engine;
use crate::external::Action;
use crate::lab::{Lab, Scenario};
use crate::run::{Held, Outcome};
use crate::values::{seconds, span};

const FEATURES: [&str; 10] =
    ["arriving", "admitted", "succeeded", "failed", "open", "delay", "occupancy", "queued", "quota", "income"];
/// No feature goes further from zero.
const BOUND: f64 = 10.0;
/// An action of 1 is this many times the agent's scale as a rate, and this many times the true worth as a bid.
const HIGHEST: f64 = 2.0;

struct Learner {
    name: String,
    /// The sessions a second that its figures are divided by.
    scale: Rate,
    /// Its place among the run's agents.
    place: usize,
    /// Sessions enter the network here.
    is_sender: bool,
    totals: Totals,
    seen: Sums,
    gained: Gained,
}

/// What an agent has seen since time zero.
#[derive(Default)]
struct Sums {
    succeeded: f64,
    worth: f64,
    income: f64,
}

/// The utility gained since time zero. A reward is what a step adds to it, so the rewards add up to the utility in the
/// results, even where that is no sum over calls.
#[derive(Default)]
struct Gained(f64);

impl Gained {
    /// What was added, now that the utility has been `mean` a second over `seconds`.
    fn rise_to(&mut self, mean: f64, seconds: f64) -> f64 {
        let total = mean * seconds;
        total - std::mem::replace(&mut self.0, total)
    }
}

impl Learner {
    /// The observation, in the order of [`FEATURES`].
    fn observe(&mut self, agent: &AgentSnapshot) -> [f32; 10] {
        let step = agent.totals.since(&std::mem::replace(&mut self.totals, agent.totals));
        let figure = |name| agent.insight.figures.iter().find(|(known, _)| *known == name).map(|(_, figure)| *figure);
        let count = |name| figure(name).unwrap_or(0.0);
        let rate = |count: f64| step.per_second(count) / self.scale;
        let features = [
            rate(step.arrived as f64),
            rate(count("admitted")),
            rate(count("succeeded")),
            rate(count("failed")),
            count("open") / self.scale,
            ratio(count("delays"), count("succeeded")),
            step.occupancy(),
            f64::from(agent.load) / self.scale,
            figure("quota").map_or(-1.0, |quota| quota / self.scale),
            rate(count("income")),
        ];
        self.seen.succeeded += count("succeeded");
        self.seen.worth += count("worth");
        self.seen.income += count("income");
        features.map(|feature| feature.clamp(-BOUND, BOUND) as f32)
    }

    /// Its utility per second since time zero. A server that has no calls of its own values those that pass it.
    fn utility(&self, run: &Run, senders: &[(AgentId, f64, f64)], agent: AgentId) -> f64 {
        if let Some((_, utility, _)) = senders.iter().find(|(sender, ..)| self.is_sender && *sender == agent) {
            return *utility;
        }
        let Sums { succeeded, worth, income } = self.seen;
        let elapsed = seconds(run.now());
        let calls = Demand::from_iter([Lot::new(ratio(succeeded, elapsed), ratio(worth, succeeded))]);
        run.utility_of(agent, &calls) + ratio(income, elapsed)
    }
}

#[pyclass(module = "callstorm._native")]
pub(crate) struct Episode {
    run: Held,
    learners: Vec<Learner>,
    action: String,
    step: Duration,
    capacity: Rate,
    team_gained: Gained,
}

/// Each agent's observation, each one's own reward, the team's reward, the time, and whether the run has ended.
type Step = (Vec<[f32; 10]>, Vec<f64>, f64, f64, bool);

impl Episode {
    fn action(&self, learner: &Learner, value: Option<f64>) -> PyResult<Action> {
        let Some(value) = value else { return Ok(Action::Keep) };
        let refuse = |rule: &str| {
            PyValueError::new_err(format!("the action of {} is {value}, and must be {rule}", learner.name))
        };
        match self.action.as_str() {
            "thresholds" => {
                let chosen = actions().get(value as usize).filter(|_| value >= 0.0 && value.fract() == 0.0);
                let rule = || refuse(&format!("a whole number from 0 to {}", actions().len() - 1));
                chosen.copied().map(Action::Thresholds).ok_or_else(rule)
            }
            _ if value.is_nan() => Err(refuse("a number")),
            "rate" => Ok(Action::Rate(value.clamp(0.0, 1.0) * HIGHEST * learner.scale)),
            _ => Ok(Action::Bid(value.clamp(0.0, 1.0) * HIGHEST)),
        }
    }
}

#[pymethods]
impl Episode {
    #[classattr]
    const FEATURES: [&'static str; 10] = FEATURES;
    #[classattr]
    const BOUND: f64 = BOUND;

    #[staticmethod]
    fn thresholds() -> Vec<(u32, u32)> {
        actions().iter().map(|action| (action.warning, action.constraint)).collect()
    }

    #[new]
    fn new(
        py: Python<'_>,
        lab: &Lab,
        scenario: &Scenario,
        scales: Vec<(String, Rate, bool)>,
        action: String,
        step: f64,
        capacity: Rate,
    ) -> PyResult<Self> {
        let run = in_engine(py, || lab.0.start_unrecorded(&scenario.0))?;
        let agents = in_engine(py, || run.agents())?;
        let learner = |(name, scale, is_sender): (String, Rate, bool)| {
            let place = agents.iter().position(|agent| agent.name == name);
            let place = place.ok_or_else(|| PyValueError::new_err(format!("the scenario has no agent {name}")))?;
            let (totals, seen, gained) = Default::default();
            Ok(Learner { name, scale, place, is_sender, totals, seen, gained })
        };
        let learners = scales.into_iter().map(learner).collect::<PyResult<_>>()?;
        Ok(Self { run: Held::new(run), learners, action, step: span(step)?, capacity, team_gained: Gained::default() })
    }

    fn observe(&mut self, py: Python<'_>) -> PyResult<Vec<[f32; 10]>> {
        let run = self.run.get()?;
        let agents = in_engine(py, || run.agents())?;
        Ok(self.learners.iter_mut().map(|learner| learner.observe(&agents[learner.place])).collect())
    }

    fn step(&mut self, py: Python<'_>, values: Vec<Option<f64>>) -> PyResult<Step> {
        let actions = self.learners.iter().zip(values).map(|(learner, value)| self.action(learner, value));
        let (actions, run) = (actions.collect::<PyResult<Vec<_>>>()?, self.run.get()?);
        let began = run.now();
        in_engine(py, || {
            self.learners.iter().zip(actions).try_for_each(|(learner, action)| run.decide(&learner.name, action))?;
            run.advance(self.step)
        })?;
        let observations = self.observe(py)?;
        let run = self.run.get()?;
        let now = seconds(run.now());
        let length = (run.now() - began).as_secs_f64();
        let (rewards, team) = in_engine(py, || {
            let senders = run.utilities()?;
            let reward = |learner: &mut Learner| {
                let utility = learner.utility(run, &senders, AgentId::new(learner.place));
                ratio(learner.gained.rise_to(utility, now), length * learner.scale)
            };
            // Payments only move utility between agents.
            let team = senders.iter().map(|(_, utility, payments)| utility - payments).sum();
            Ok((self.learners.iter_mut().map(reward).collect(), team))
        })?;
        let team = ratio(self.team_gained.rise_to(team, now), length * self.capacity);
        Ok((observations, rewards, team, now, run.is_finished()))
    }

    fn finish(&mut self, py: Python<'_>) -> PyResult<Outcome> {
        self.run.finish(py)
    }
}
