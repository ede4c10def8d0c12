//! What a pool asks of an agent's strategy.

use callstorm_interface::control::Agent;
use callstorm_interface::negotiation::{Demand, Lot, Strategy};
use callstorm_interface::{AgentId, Rate, Value};
use serde::Serialize;

/// Sums of reports could overflow with larger rates.
const LARGEST_RATE: Rate = 1e12;

/// Asks a strategy in what order it would have these `candidates` as its head. They come in the default order.
#[derive(Debug, Serialize)]
struct Vote {
    question: &'static str,
    candidates: Vec<String>,
}

/// A strategy whose answers are checked. One that breaks a rule ends the run.
pub(super) struct Player(pub Box<dyn Strategy>);

/// `answer` if it lies between 0 and `most`.
fn checked(answer: f64, most: f64, what: &str, agent: &mut Agent<'_>) -> f64 {
    if (0.0..=most).contains(&answer) {
        return answer;
    }
    agent.fail(&format!("its strategy gave {what} that is not a number from 0 to {most}"));
    0.0
}

impl Player {
    /// The need that it reports to `head`.
    pub fn need(&mut self, head: AgentId, truth: Rate, worth: f64, agent: &mut Agent<'_>) -> Rate {
        let declared = self.0.declare(head, Demand::from_iter([Lot::new(truth, worth)]));
        checked(declared.rate(), LARGEST_RATE, "a need", agent)
    }

    /// The room that it offers to `head`.
    pub fn offer(&mut self, head: AgentId, room: Rate, agent: &mut Agent<'_>) -> Rate {
        let answer = self.0.declare_room(room, agent.now());
        self.willingness(head, agent) * checked(answer, LARGEST_RATE, "a room", agent)
    }

    fn willingness(&mut self, partner: AgentId, agent: &mut Agent<'_>) -> f64 {
        checked(self.0.willingness(partner, agent.now()), 1.0, "a willingness", agent)
    }

    /// Whether it serves a call that `giver` has handed to it.
    pub fn serves(&mut self, giver: AgentId, agent: &mut Agent<'_>) -> bool {
        let compliance = checked(self.0.compliance(giver, agent.now()), 1.0, "a compliance", agent);
        self.willingness(giver, agent) > 0.0 && (compliance == 1.0 || agent.random().chance(compliance))
    }

    /// Its order of the candidates for head. By default it likes the nearest best, and itself least, since a head has more
    /// work.
    pub fn ballot(&mut self, mut candidates: Vec<AgentId>, agent: &mut Agent<'_>) -> Vec<AgentId> {
        candidates.sort_by_key(|candidate| (*candidate == agent.id(), agent.round_trip(*candidate), *candidate));
        let names: Vec<String> = candidates.iter().map(|candidate| agent.name_of(*candidate).to_owned()).collect();
        let answer =
            self.0.answer(&Value::new(Vote { question: "vote", candidates: names.clone() }), Value::new(names.clone()));
        let answer: Vec<String> = answer.read().unwrap_or_default();
        if answer.len() != names.len() || !names.iter().all(|name| answer.contains(name)) {
            agent.fail("its strategy gave a vote that is not a list of the candidates' names, each of them once");
            return candidates;
        }
        let named = |name: &String| names.iter().position(|known| known == name).map(|place| candidates[place]);
        answer.iter().filter_map(named).collect()
    }
}
