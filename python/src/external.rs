//! The controller and the strategy through which a learner outside the run acts. They count what their own agent sees
//! between two actions, which is all that an observation holds.

use std::any::Any;
use std::collections::HashMap;
use std::fmt;

use callstorm::control::{
    Agent, Arrival, ControlMessage, Controller, Insight, Negotiator, Observation, Thresholds, Verdict,
};
use callstorm::negotiation::{Demand, Strategy};
use callstorm::selection::Quote;
use callstorm::{AgentId, Duration, Flow, Lab, Needs, NoSettings, Part, Rate, Time};
use callstorm_agents::controllers::OcSettings;
use callstorm_protocols::overload::LeakyBucket;

/// Under an admission rate, this many calls may pass at once after a lull.
const BURST: f64 = 10.0;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Action {
    Rate(Rate),
    Thresholds(Thresholds),
    /// Declare the calls at this many times their worth.
    Bid(f64),
    /// Go on as before.
    Keep,
}

impl fmt::Display for Action {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, out)
    }
}

/// What the agent has seen since the last action.
#[derive(Default)]
struct Seen {
    admitted: f64,
    succeeded: f64,
    failed: f64,
    /// The sum over the sessions that succeeded, in seconds.
    delays: f64,
    worth: f64,
    /// The negotiator's income at the last action.
    income_before: f64,
}

#[derive(Default)]
struct External {
    negotiator: Option<Negotiator>,
    bucket: Option<LeakyBucket>,
    /// The worth and the deadline of each session that was admitted and has not ended.
    open: HashMap<u64, (f64, Option<Duration>)>,
    seen: Seen,
}

impl External {
    fn income(&self) -> f64 {
        self.negotiator.as_ref().map_or(0.0, Negotiator::income)
    }
}

impl Controller for External {
    fn admit(&mut self, arrival: &Arrival<'_>, agent: &mut Agent<'_>) -> Verdict {
        let verdict = match &mut self.negotiator {
            Some(negotiator) => negotiator.admit(arrival, agent),
            None => Verdict::admit_if(self.bucket.as_mut().is_none_or(|bucket| bucket.admit(agent.now(), BURST))),
        };
        if verdict == Verdict::Admit && !arrival.is_registration {
            self.seen.admitted += 1.0;
            self.open.insert(arrival.session, (arrival.worth, arrival.class.deadline));
        }
        verdict
    }

    fn start(&mut self, agent: &mut Agent<'_>) {
        self.negotiator.iter_mut().for_each(|negotiator| negotiator.start(agent));
    }

    fn wake(&mut self, agent: &mut Agent<'_>) {
        self.negotiator.iter_mut().for_each(|negotiator| negotiator.wake(agent));
    }

    fn receive(&mut self, from: AgentId, message: &dyn ControlMessage, agent: &mut Agent<'_>) {
        self.negotiator.iter_mut().for_each(|negotiator| negotiator.receive(from, message, agent));
    }

    fn observe(&mut self, observation: &Observation<'_>, agent: &mut Agent<'_>) {
        self.negotiator.iter_mut().for_each(|negotiator| negotiator.observe(observation, agent));
        let Observation::Ended { session, delay, .. } = observation else { return };
        let Some((worth, deadline)) = self.open.remove(session) else { return };
        match delay.filter(|delay| deadline.is_none_or(|limit| *delay <= limit)) {
            Some(delay) => {
                self.seen.succeeded += 1.0;
                self.seen.delays += delay.as_secs_f64();
                self.seen.worth += worth;
            }
            None => self.seen.failed += 1.0,
        }
    }

    fn decide(&mut self, decision: &dyn ControlMessage, agent: &mut Agent<'_>) {
        self.seen = Seen { income_before: self.income(), ..Seen::default() };
        match (decision.get(), &mut self.negotiator) {
            (Some(&Action::Rate(rate)), _) => {
                self.bucket.get_or_insert(LeakyBucket::new(rate, agent.now())).set_rate(rate, agent.now());
            }
            (Some(&Action::Thresholds(thresholds)), Some(negotiator)) => negotiator.set_thresholds(thresholds),
            (_, Some(negotiator)) => negotiator.decide(decision, agent),
            _ => {}
        }
    }

    fn quote(&self, route: &[AgentId], now: Time) -> Quote {
        self.negotiator.as_ref().map(|negotiator| negotiator.quote(route, now)).unwrap_or_default()
    }

    fn insight(&self, now: Time) -> Insight {
        let mut insight = self.negotiator.as_ref().map(|negotiator| negotiator.insight(now)).unwrap_or_default();
        let Seen { admitted, succeeded, failed, delays, worth, income_before } = self.seen;
        insight.figures.extend([
            ("admitted", admitted),
            ("succeeded", succeeded),
            ("failed", failed),
            ("delays", delays),
            ("worth", worth),
            ("income", self.income() - income_before),
            ("open", self.open.len() as f64),
        ]);
        insight
    }
}

/// It declares its calls truly, and this many times their worth.
struct Bidder(f64);

impl Strategy for Bidder {
    fn declare(&mut self, _: AgentId, need: Demand) -> Demand {
        need.scaled(1.0, self.0)
    }

    fn decide(&mut self, decision: &dyn Any) {
        if let Some(Action::Bid(factor)) = decision.downcast_ref() {
            self.0 = *factor;
        }
    }
}

pub(crate) fn register(lab: Lab) -> Lab {
    let negotiating = Part::controller(
        "external-negotiator",
        "negotiates with the thresholds or the bids of a learner outside the run",
        |_: &NoSettings| Needs::new().negotiation(),
        |_, context| External {
            negotiator: Some(context.negotiator(OcSettings::default().thresholds())),
            ..External::default()
        },
    );
    lab.controller("external", "admits at the rate of a learner outside the run", |_: &NoSettings| External::default())
        .register(negotiating.only_for(&[Flow::Call]))
        .strategy("external", "bids as a learner outside the run says", |_: &NoSettings| Bidder(1.0))
}
