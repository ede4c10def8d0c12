//! One way to deviate: who does, and how each of them plays.

use callstorm_protocols::negotiation::strategies::{Deviating, Phase, RouteLie};
use itertools::{Itertools, chain};
use serde::Serialize;
use serde_json::{Value, json};

use super::false_names;
use crate::error::Result;
use crate::lab::DEVIATING;
use crate::scenario::{Scenario, keys};
use crate::study::players::{Players, set_strategy, strategy_key};

/// Who deviates.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Kind {
    Player,
    Server,
    Coalition,
    FalseName,
}

impl Kind {
    pub const ALL: [Self; 4] = [Self::Player, Self::Server, Self::Coalition, Self::FalseName];
}

/// How one agent plays.
#[derive(Debug, Clone, PartialEq)]
pub(super) enum Play {
    /// A registered strategy, with one of its settings changed or none.
    Listed {
        strategy: String,
        setting: Option<(String, f64)>,
    },
    Searched(Deviating),
}

/// `name × factor` for each factor that is not 1.
fn factors<const N: usize>(named: [(&str, f64); N]) -> String {
    let lies = named.iter().filter(|(_, factor)| *factor != 1.0).map(|(name, factor)| format!("{name} × {factor}"));
    Some(lies.format(", ").to_string()).filter(|lies| !lies.is_empty()).unwrap_or("honest".to_owned())
}

fn describe(play: &Deviating) -> String {
    let phase = |phase: &Phase| {
        let Phase { lasting, rate, worth, room, willingness, compliance } = *phase;
        let (willingness, compliance) = (("willingness", willingness.0), ("compliance", compliance.0));
        let lies = factors([("rate", rate.0), ("worth", worth.0), ("room", room.0), willingness, compliance]);
        if play.phases.len() > 1 { format!("{lies} for {}", lasting.0) } else { lies }
    };
    let route = |(place, lie): (usize, &RouteLie)| {
        format!("on route {}, {}", place + 1, factors([("rate", lie.rate.0), ("worth", lie.worth.0)]))
    };
    let routes = play.routes.iter().enumerate().filter(|(_, lie)| **lie != RouteLie::default()).map(route);
    let beta = (play.beta.0 != 1.0).then(|| format!("concedes with beta = {}", play.beta.0));
    let others: Vec<String> = chain(routes, beta).collect();
    let phases = Some(play.phases.iter().map(phase).join(", then ")).filter(|it| it != "honest" || others.is_empty());
    chain(phases, others).join("; ")
}

/// `value` without the keys that it shares with `default`.
fn without_defaults(mut value: Value, default: &Value) -> Value {
    value.as_object_mut().into_iter().for_each(|table| table.retain(|key, own| *own != default[key]));
    value
}

fn settings_of(play: &Deviating) -> Value {
    let mut settings = json!(play);
    for (key, default) in [("phases", json!(Phase::default())), ("routes", json!(RouteLie::default()))] {
        let items = settings[key].as_array_mut().into_iter().flatten();
        items.for_each(|item| *item = without_defaults(item.take(), &default));
    }
    without_defaults(settings, &json!(Deviating::default()))
}

impl Play {
    fn label(&self) -> String {
        match self {
            Self::Listed { strategy, setting: Some((setting, value)) } => format!("{strategy}, {setting} = {value}"),
            Self::Listed { strategy, setting: None } => strategy.clone(),
            Self::Searched(play) => describe(play),
        }
    }

    fn give_to(&self, agent: &str, scenario: &mut Scenario) -> Result<()> {
        let table = |strategy: &str| keys::child(&strategy_key(agent), strategy);
        match self {
            Self::Listed { strategy, setting } => {
                set_strategy(scenario, agent, strategy)?;
                let Some((setting, value)) = setting else { return Ok(()) };
                scenario.set(&keys::child(&table(strategy), setting), &value.to_string())
            }
            Self::Searched(play) => {
                set_strategy(scenario, agent, DEVIATING)?;
                scenario.set_value(&table(DEVIATING), settings_of(play))
            }
        }
    }
}

/// One way to deviate.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Attempt {
    /// Those who deviate, by their true names.
    pub members: Vec<String>,
    /// One for each member, and one more for a false name.
    pub plays: Vec<Play>,
    /// The share of its calls that the one member sends under a false name.
    pub false_share: Option<f64>,
}

impl Attempt {
    /// The same members, each with this play.
    pub fn with_all_playing(&self, play: &Play) -> Self {
        Self { members: self.members.clone(), plays: vec![play.clone(); self.members.len()], false_share: None }
    }

    pub fn who(&self) -> String {
        self.members.join(" and ")
    }

    pub fn label(&self) -> String {
        let plays = match self.plays.iter().all_equal_value() {
            Ok(play) if self.plays.len() == 1 => play.label(),
            Ok(play) => format!("each {}", play.label()),
            Err(_) => self.plays.iter().map(|play| format!("({})", play.label())).join(" and "),
        };
        let split = self.false_share.map(|share| format!("{:.0}% of its calls under a second name", 100.0 * share));
        chain(split, [plays]).join(", ")
    }

    /// The scenario in which it is played, and the agents there whose utilities are its members'.
    pub fn stage(&self, players: &Players) -> Result<(Scenario, Vec<String>)> {
        let (mut scenario, mut agents) = (players.scenario.clone(), self.members.clone());
        if let Some(share) = self.false_share {
            agents.push(false_names::add(&mut scenario, &players.society, &self.members[0], share)?);
        }
        agents.iter().zip(&self.plays).try_for_each(|(agent, play)| play.give_to(agent, &mut scenario))?;
        Ok((scenario, agents))
    }
}
