//! A rule of formation and a source of traffic of one's own.

use callstorm::control::{Agent, ControlMessage};
use callstorm::holon::{Formation, Group};
use callstorm::traffic::{NextCall, Origin, Source};
use callstorm::{AgentId, Duration, Lab, NoSettings};

use crate::support::*;

#[derive(serde::Serialize, serde::Deserialize)]
struct Capital {
    name: Option<String>,
}

/// Every agent tells the capital once that it has joined.
#[derive(Default)]
struct Centralised {
    name: String,
    head: Option<AgentId>,
    members: Vec<AgentId>,
}

impl Formation for Centralised {
    fn start(&mut self, agent: &mut Agent<'_>) {
        self.head = agent.agent_named(&self.name);
        agent.wake_in(Duration::from_millis(100));
    }

    fn wake(&mut self, agent: &mut Agent<'_>) {
        agent.send(self.head.unwrap(), "join");
    }

    fn receive(&mut self, from: AgentId, message: &dyn ControlMessage, _: &mut Agent<'_>) {
        self.members.extend(message.get::<&str>().map(|_| from));
    }

    fn head(&self) -> Option<AgentId> {
        self.head
    }

    fn groups(&self) -> Vec<Group> {
        let head = self.head.filter(|_| !self.members.is_empty());
        Vec::from_iter(head.map(|head| Group::new((1, head), [&[head], &self.members[..]].concat())))
    }
}

#[test]
fn the_holons_of_ones_own_rule_settle_overloads_and_show_in_the_results() {
    let make = |capital: &Capital, _: &_| Centralised { name: capital.name.clone().unwrap(), ..Default::default() };
    let lab = Lab::new().formation("centralised", "", make);
    let changes = "control.kind=hoc control.hoc.formation=centralised formation.centralised.name=s-cscf-2";
    let summary = run_in(&lab, "market", changes);
    let holons = &summary.holarchy.as_ref().unwrap().holons;
    let deciders = summary.agents.iter().filter(|agent| agent.control.is_some()).count();
    assert_eq!((holons.len(), holons[0].head.as_str(), holons[0].members.len()), (1, "s-cscf-2", deciders));
    assert!(goodput(&summary) > 0.95 && agent(&summary, "s-cscf-2").control_messages > 100);

    let error = refusal("market", "control.kind=hoc control.hoc.formation=self-organized");
    assert!(error.contains("control.hoc.formation") && error.contains("self-organised"), "{error}");
}

/// A hundred sessions, 10 ms apart.
struct Hundred(u32);

impl Source for Hundred {
    fn next(&mut self, _: &mut Origin<'_>) -> Option<NextCall> {
        self.0 += 1;
        (self.0 <= 100).then(|| NextCall::after(Duration::from_millis(10)))
    }
}

#[test]
fn a_source_of_ones_own_feeds_every_kind_of_network() {
    let lab = Lab::new().source("hundred", "", |_: &NoSettings| Hundred(0));
    for (name, places) in [("market", 2), ("selection", 4), ("mesh", 20)] {
        let summary = run_in(&lab, name, "traffic.source=hundred duration=2s warmup=0");
        assert_eq!(summary.sessions.offered, 100 * places, "{name}");
    }
    assert!(refusal("market", "traffic.source=hundred").contains("no such source of traffic"));
}
