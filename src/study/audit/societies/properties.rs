//! What should hold in every society. Each property gives figures that should not be above its tolerance.

use std::collections::BTreeMap;

use itertools::chain;

use super::draft::{Draft, Sender};
use crate::lab::Lab;
use crate::render::number;
use crate::results::summary::AgentSummary;
use crate::study::Property;
use crate::study::players::utility;
use crate::study::trial::{Evidence, IDLE, Inspected, SILENCE, Work};

/// An obligation that lasts longer than this would outlive a partner that has crashed by too much.
const LONGEST_OBLIGATION: f64 = 30.0;
/// Accounts are kept in millionths.
const ROUNDING: f64 = 1e-3;
/// A server has room for the calls that would bring it to this occupancy.
const FULL: f64 = 0.9;
/// A sender that carries next to nothing is set against this share of the worth of all its calls.
const LEAST_SCALE: f64 = 0.05;

/// One society on one seed.
pub(super) struct Case<'a> {
    pub draft: &'a Draft,
    pub run: &'a Evidence,
    /// For some senders, the utility on the same seed when that sender alone refuses to take part.
    pub outside: &'a BTreeMap<String, f64>,
}

/// What one figure is about.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Subject {
    pub agent: String,
    /// What is wrong, with `{}` in the place of the figure if that is shown.
    pub complaint: String,
    /// It shows only after the load has ended.
    pub is_afterwards: bool,
    pub conversation: Option<String>,
}

type Figures = Vec<(Subject, f64)>;

pub(super) struct Check {
    pub name: String,
    pub statement: String,
    /// Where it has to hold only on average, the mean figure that is still no failure.
    pub tolerance: Option<f64>,
    /// It needs the runs in which one sender stays out.
    pub needs_outside: bool,
    /// Its figures are shares.
    pub in_percent: bool,
    pub figures: Box<dyn Fn(&Case<'_>) -> Figures>,
}

/// The property that fails when a run does.
pub(super) const RUNS_END: &str = "runs-end";

fn about(agent: &str, complaint: &str) -> Subject {
    Subject { agent: agent.to_owned(), complaint: format!("{agent} {complaint}"), ..Subject::default() }
}

fn afterwards(agent: &str, complaint: &str) -> Subject {
    Subject { is_afterwards: true, ..about(agent, complaint) }
}

impl Case<'_> {
    fn agent(&self, name: &str) -> Option<&AgentSummary> {
        self.run.summary.agents.iter().find(|agent| agent.name == name)
    }

    fn utility(&self, name: &str) -> f64 {
        utility(&self.run.summary, name)
    }

    /// A sender's utility before any payment.
    fn carried(&self, name: &str) -> f64 {
        self.utility(name) - self.agent(name).and_then(|agent| agent.payments).unwrap_or(0.0)
    }

    /// What a difference in a sender's utility is set against.
    fn scale(&self, name: &str) -> f64 {
        let sender = self.draft.senders.iter().find(|sender| sender.name == name);
        self.carried(name).max(LEAST_SCALE * sender.map_or(1.0, Sender::worth_offered))
    }

    fn senders(&self) -> impl Iterator<Item = &str> {
        self.draft.senders.iter().map(|sender| sender.name.as_str())
    }

    fn conversations_end(&self) -> Figures {
        let unclosed = |(name, agent): (&String, &Inspected)| {
            let complaint = format!("has a conversation open {SILENCE} after the last call");
            Some((Subject { conversation: Some(agent.unclosed.clone()?), ..afterwards(name, &complaint) }, 1.0))
        };
        self.run.agents.iter().filter_map(unclosed).collect()
    }

    fn obligations_lapse(&self) -> Figures {
        let faults = |(name, agent): (&String, &Inspected)| {
            let lasting = format!("binds itself for over {LONGEST_OBLIGATION} s at once");
            let paying = format!("still pays or is paid {} after the last call", SILENCE - IDLE);
            [
                (about(name, &lasting), agent.longest_obligation_s - LONGEST_OBLIGATION),
                (afterwards(name, &paying), agent.idle_money - ROUNDING),
            ]
        };
        self.run.agents.iter().flat_map(faults).collect()
    }

    fn money_is_conserved(&self) -> Figures {
        let payments = self.run.summary.agents.iter().filter_map(|agent| agent.payments);
        let (sum, turnover) =
            payments.fold((0.0, 0.0), |(sum, turnover), paid: f64| (sum + paid, turnover + paid.abs()));
        let complaint = format!("the payments of all agents sum to {} a second", number(sum));
        vec![(Subject { complaint, ..Subject::default() }, f64::abs(sum) - ROUNDING - 1e-12 * turnover)]
    }

    fn nobody_overpays(&self) -> Figures {
        let complaint = "is honest, and pays {} more than its calls are worth";
        self.senders().map(|name| (about(name, complaint), -self.utility(name) / self.scale(name))).collect()
    }

    fn taking_part_pays(&self) -> Figures {
        let loss = |(name, outside): (&String, &f64)| {
            let loss = (outside - self.utility(name)) / self.scale(name).max(*outside);
            (about(name, "is honest, and gets {} less than if it refused to take part"), loss)
        };
        self.outside.iter().map(loss).collect()
    }

    fn promises_fit(&self) -> Figures {
        let overloaded = self.draft.servers.iter().filter(|server| self.draft.offered(&server.name) > server.capacity);
        let excess = |name: &String| {
            let Inspected { promised, room, .. } = self.run.agents[name];
            (about(name, "has {} more quota out than it has room"), (promised / room.max(1.0) - 1.0).min(100.0))
        };
        overloaded.map(|server| excess(&server.name)).collect()
    }

    fn room_is_used(&self) -> Figures {
        let everywhere: Vec<String> = self.draft.servers.iter().map(|server| server.name.clone()).collect();
        let senders = self.draft.senders.iter().map(|sender| (&sender.name, &sender.route));
        let needless = |name: &String, route: &[String], work: fn(&Inspected) -> Work| {
            let busiest = route.iter().map(|server| work(&self.run.agents[server]).occupancy).fold(0.0, f64::max);
            work(&self.run.agents[name]).rejected_share.min(FULL - busiest).max(0.0)
        };
        let both = |(name, route): (&String, &Vec<String>)| {
            let revived = "rejects {} of its calls at a light load, long after an overload";
            [
                (
                    about(name, "rejects {} of its calls or more, although there is room for them"),
                    needless(name, route, |it| it.late),
                ),
                (afterwards(name, revived), needless(name, route, |it| it.revived)),
            ]
        };
        chain(senders, everywhere.iter().map(|name| (name, &everywhere))).flat_map(both).collect()
    }

    fn alike_fare_alike(&self) -> Figures {
        let lag = |one: &str, other: &str| {
            let lag = (self.utility(other) - self.utility(one)) / self.scale(one).max(self.scale(other));
            (about(one, &format!("is just like {other}, and gets {{}} less")), lag)
        };
        self.draft.twins().map(|(one, other)| lag(&one.name, &other.name)).collect()
    }
}

fn built_in(name: &str, statement: &str, tolerance: Option<f64>, figures: fn(&Case<'_>) -> Figures) -> Check {
    let (name, statement) = (name.to_owned(), statement.to_owned());
    Check { name, statement, tolerance, needs_outside: false, in_percent: true, figures: Box::new(figures) }
}

fn of_user(property: &Property) -> Check {
    let complaint = if property.on_average { "its margin is below zero by {}" } else { "it does not hold" };
    let (subject, margin) =
        (Subject { complaint: complaint.to_owned(), ..Subject::default() }, property.margin.clone());
    Check {
        name: property.name.clone(),
        statement: property.statement.clone(),
        tolerance: property.on_average.then_some(0.0),
        needs_outside: false,
        in_percent: false,
        figures: Box::new(move |case| vec![(subject.clone(), -margin(&case.run.summary))]),
    }
}

/// The built-in properties, and then the user's. One of the user's replaces a built-in one of its name.
#[rustfmt::skip]
pub(super) fn all(lab: &Lab) -> Vec<Check> {
    let taking_part = "An honest sender does no worse than by staying out.";
    let built_in = [
        built_in(RUNS_END, "No run ends in an error.", None, |_| Vec::new()),
        built_in("conversations-end", "Every conversation ends.", None, |case| case.conversations_end()),
        built_in("obligations-lapse", "Every obligation lapses.", None, |case| case.obligations_lapse()),
        built_in("money-is-conserved", "Money is neither made nor lost.", None, |case| case.money_is_conserved()),
        built_in("nobody-overpays", "An honest sender never pays more than it gets.", Some(0.03), |case| case.nobody_overpays()),
        Check { needs_outside: true, ..built_in("taking-part-pays", taking_part, Some(0.05), |case| case.taking_part_pays()) },
        built_in("promises-fit", "No more is promised than there is.", Some(0.1), |case| case.promises_fit()),
        built_in("room-is-used", "No call is rejected while there is room for it.", Some(0.05), |case| case.room_is_used()),
        built_in("alike-fare-alike", "Senders that are alike fare alike.", Some(0.05), |case| case.alike_fare_alike()),
    ];
    let kept = built_in.into_iter().filter(|check| lab.own_properties().all(|own| own.name != check.name));
    kept.chain(lab.own_properties().map(of_user)).collect()
}
