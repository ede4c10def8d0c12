//! Turns listed events and random faults into the script.

use std::collections::BTreeMap;

use callstorm_agents::network::{Network, Role};
use callstorm_agents::{Action, Scripted};
use callstorm_protocols::random::Random;
use callstorm_protocols::{AgentId, Time};

use super::network::Shape;
use super::traffic::rate_of;
use crate::error::{Problem, require};
use crate::scenario::events::{EventSettings, FaultSettings, Verb};
use crate::scenario::keys;
use crate::scenario::settings::Settings;

const DEFAULT_SLOWDOWN: f64 = 2.0;
const MOST_FAULTS: f64 = 100_000.0;

/// The action of one event, which stands at `outer`.
pub(crate) fn action(event: &EventSettings, outer: &str, network: &Network, shape: &Shape) -> Result<Action, Problem> {
    let key = |name: &str| keys::child(outer, name);
    let takes: &[&str] = match event.action {
        Verb::Crash | Verb::Recover | Verb::Restore => &["agent"],
        Verb::Slow => &["agent", "factor"],
        Verb::Cut | Verb::Repair => &["link"],
        Verb::Load => &["rate", "load"],
    };
    let given = [
        event.agent.is_some(),
        event.link.is_some(),
        event.factor.is_some(),
        event.rate.is_some(),
        event.load.is_some(),
    ];
    for (name, given) in ["agent", "link", "factor", "rate", "load"].into_iter().zip(given) {
        require!(!given || takes.contains(&name), key(name), "this action takes only {}", takes.join(" and "));
    }
    let missing = || Problem::new(key("action"), format!("this action needs the key {}", takes[0]));
    let agent = || shape.place(&network.nodes, event.agent.as_ref().ok_or_else(missing)?, &key("agent"));
    let link = || {
        let [a, b] = event
            .link
            .as_ref()
            .ok_or_else(missing)?
            .each_ref()
            .map(|end| shape.place(&network.nodes, end, &key("link")));
        let (a, b) = (a?, b?);
        require!(
            a != b && network.path(a, b).is_some_and(|path| path.hops == 1),
            key("link"),
            "no link joins these two"
        );
        Ok((a, b))
    };
    Ok(match event.action {
        Verb::Crash => Action::Crash(agent()?),
        Verb::Recover => Action::Recover(agent()?),
        Verb::Slow => {
            let agent = agent()?;
            require!(
                network.node(agent).capacity.is_finite(),
                key("agent"),
                "its capacity is unlimited, so it cannot be slowed"
            );
            Action::Slow(agent, event.factor.map_or(DEFAULT_SLOWDOWN, |factor| factor.0))
        }
        Verb::Restore => Action::Slow(agent()?, 1.0),
        Verb::Cut => link().map(|(a, b)| Action::Cut(a, b))?,
        Verb::Repair => link().map(|(a, b)| Action::Repair(a, b))?,
        Verb::Load => Action::Rate(rate_of(event.rate, event.load, outer, shape)?),
    })
}

/// One fault and its cure: a crash, a slowdown or a cut, with equal chance.
fn draw_fault(servers: &[AgentId], network: &Network, random: &mut Random) -> (Action, Action) {
    let agent = servers[random.below(servers.len())];
    let kind = random.below(3);
    if kind == 1 && network.node(agent).capacity.is_finite() {
        return (Action::Slow(agent, DEFAULT_SLOWDOWN), Action::Slow(agent, 1.0));
    }
    let is_linked = |other: &AgentId| {
        network.node(*other).site != network.node(agent).site
            && network.path(agent, *other).is_some_and(|path| path.hops == 1)
    };
    let neighbours: Vec<AgentId> = servers.iter().copied().filter(|_| kind == 2).filter(is_linked).collect();
    match neighbours.get(random.below(neighbours.len())) {
        Some(&other) => (Action::Cut(agent, other), Action::Repair(agent, other)),
        None => (Action::Crash(agent), Action::Recover(agent)),
    }
}

fn add_faults(
    faults: &FaultSettings,
    seed: u64,
    network: &Network,
    end: Time,
    script: &mut Vec<Scripted>,
) -> Result<(), Problem> {
    let (mut at, until) = (Time::ZERO + faults.from, faults.until.map_or(end, |until| Time::ZERO + until));
    let expected = (until - at).as_secs_f64() / faults.every.0.as_secs_f64();
    require!(
        expected <= MOST_FAULTS,
        "faults.every",
        "that would be {expected:.0} faults, and the limit is {MOST_FAULTS}"
    );
    let servers: Vec<_> = network.agents().filter(|agent| network.node(*agent).role != Role::Users).collect();
    let (mut random, mut ailing) = (Random::new(seed, "world", "faults"), BTreeMap::new());
    loop {
        at = at + random.exponential(faults.every.0.as_secs_f64());
        if at >= until {
            return Ok(());
        }
        let (fault, cure) = draw_fault(&servers, network, &mut random);
        let over = (at + random.exponential(faults.lasting.0.as_secs_f64())).min(until);
        // What is already broken does not break again, since one cure would end both faults.
        let busy_until = ailing.entry(format!("{fault:?}")).or_insert(Time::ZERO);
        if *busy_until <= at {
            *busy_until = over;
            script.extend([Scripted { at, action: fault }, Scripted { at: over, action: cure }]);
        }
    }
}

pub(super) fn add(
    settings: &Settings,
    network: &Network,
    shape: &Shape,
    end: Time,
    script: &mut Vec<Scripted>,
) -> Result<(), Problem> {
    if let Some(faults) = &settings.faults {
        add_faults(faults, settings.seed, network, end, script)?;
    }
    for (place, event) in settings.event.iter().enumerate() {
        let key = keys::item("event", place);
        let ends = settings.duration.is_some() || event.action != Verb::Load;
        require!(ends, key + ".action", "Poisson arrivals never end, so give a duration");
        script.push(Scripted {
            at: Time::ZERO + event.at,
            action: action(event, &keys::item("event", place), network, shape)?,
        });
    }
    Ok(())
}
