//! A drawn society: a chain of servers, and senders whose calls each pass a stretch of it.

use callstorm_protocols::random::Random;
use itertools::{Itertools, chain};
use serde_json::{Value, json};

use crate::error::Result;
use crate::scenario::{Scenario, keys};
use crate::study::audit::two_digits;
use crate::study::players::{Players, strategy_key};

/// The length of a run in seconds, before and after it is shrunk.
const SECONDS: (u32, u32) = (16, 4);
/// The warm-up is never shrunk, or a failure could turn into one of the first seconds, when no deal stands yet.
const WARMUP: &str = "3s";
/// A much slower server could not answer within SIP's timers, whatever the protocol.
const LEAST_CAPACITY: f64 = 40.0;
/// What the audited scenario says of its own society. Its controller, its protocol and its utility are kept.
const NOT_KEPT: [&str; 14] = [
    "network",
    "traffic",
    "agent",
    "event",
    "faults",
    "selection",
    "strategy",
    "tournament",
    "study",
    "lesson",
    "gain",
    "output",
    "duration",
    "warmup",
];

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Server {
    pub name: String,
    pub capacity: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Sender {
    pub name: String,
    pub rate: f64,
    /// The least and the greatest worth of a call.
    worth: (f64, f64),
    delay_ms: u32,
    /// The servers that its calls pass, in the order of the chain.
    pub route: Vec<String>,
}

impl Sender {
    /// What all its calls are worth, per second.
    pub fn worth_offered(&self) -> f64 {
        self.rate * (self.worth.0 + self.worth.1) / 2.0
    }

    fn is_like(&self, other: &Self) -> bool {
        *self == Self { name: self.name.clone(), ..other.clone() }
    }
}

/// An agent is down, or the link of a sender is cut, between two shares of the run. All are over by its half.
#[derive(Debug, Clone, PartialEq)]
struct Fault {
    agent: String,
    is_cut: bool,
    span: (f64, f64),
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Draft {
    pub servers: Vec<Server>,
    pub senders: Vec<Sender>,
    faults: Vec<Fault>,
    loss: f64,
    pub seconds: u32,
}

/// A number whose logarithm is uniform.
fn between(least: f64, most: f64, random: &mut Random) -> f64 {
    two_digits(least * libm::pow(most / least, random.uniform()))
}

fn one_of<T: Copy>(choices: &[T], random: &mut Random) -> T {
    choices[random.below(choices.len())]
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

impl Draft {
    pub fn drawn(random: &mut Random) -> Self {
        let names: Vec<String> =
            (1..=one_of(&[1, 1, 1, 2, 3], random)).map(|number| format!("server-{number}")).collect();
        let mut senders: Vec<Sender> = Vec::new();
        for number in 1..=2 + random.below(4) {
            let (one, other, worth) =
                (random.below(names.len()), random.below(names.len()), between(0.5, 10.0, random));
            let fresh = Sender {
                name: format!("sender-{number}"),
                rate: between(8.0, 160.0, random),
                worth: (worth, two_digits(worth * one_of(&[1.0, 1.0, 3.0], random))),
                delay_ms: one_of(&[1, 1, 1, 5, 20, 50], random),
                route: if number == 1 { names.clone() } else { names[one.min(other)..=one.max(other)].to_vec() },
            };
            let twin = senders.last().filter(|_| random.chance(0.3)).cloned();
            senders.push(twin.map_or(fresh.clone(), |twin| Sender { name: fresh.name, ..twin }));
        }
        let mut draft = Self { servers: Vec::new(), senders, faults: Vec::new(), loss: 0.0, seconds: SECONDS.0 };
        let is_light = random.chance(0.2);
        for name in names {
            let load = if is_light { between(0.3, 0.8, random) } else { between(1.1, 3.0, random) };
            let on_an_edge = (!is_light && random.chance(0.4)).then(|| draft.capacity_on_an_edge(&name, random));
            let capacity = on_an_edge.unwrap_or(draft.offered(&name) / load);
            draft.servers.push(Server { capacity: two_digits(capacity).max(LEAST_CAPACITY), name });
        }
        draft.loss = one_of(&[0.0, 0.0, 0.0, 0.01, 0.05], random);
        let agents = chain(draft.senders.iter().map(|it| &it.name), draft.servers.iter().map(|it| &it.name));
        let mut agents: Vec<(usize, String)> = agents.cloned().enumerate().collect();
        for _ in 0..one_of(&[0, 0, 1, 1, 2], random) {
            let ((place, agent), from) =
                (agents.swap_remove(random.below(agents.len())), 0.1 + 0.25 * random.uniform());
            let span = (two_digits(from), two_digits(from + between(0.01, 0.15, random)));
            draft.faults.push(Fault { agent, is_cut: place < draft.senders.len() && random.chance(0.3), span });
        }
        draft
    }

    /// A capacity that is just enough for some of a server's worthiest senders. Rules tend to go wrong for the next one,
    /// which wins very little.
    fn capacity_on_an_edge(&self, server: &str, random: &mut Random) -> f64 {
        let senders = self.senders.iter().filter(|sender| sender.route.iter().any(|it| it == server));
        let senders = senders.sorted_by(|one, other| other.worth.1.total_cmp(&one.worth.1)).collect_vec();
        let served = 1 + random.below((senders.len() - 1).max(1));
        senders[..served].iter().map(|sender| sender.rate).sum::<f64>() * between(1.0, 1.3, random)
    }

    /// The calls a second that are bound for a server.
    pub fn offered(&self, server: &str) -> f64 {
        self.senders.iter().filter(|sender| sender.route.iter().any(|it| it == server)).map(|sender| sender.rate).sum()
    }

    /// The pairs of senders that differ only in their names, each in both orders.
    pub fn twins(&self) -> impl Iterator<Item = (&Sender, &Sender)> {
        let spared = self.senders.iter().filter(|sender| self.faults.iter().all(|fault| fault.agent != sender.name));
        spared.clone().cartesian_product(spared).filter(|(one, other)| one.name != other.name && one.is_like(other))
    }

    pub fn faults(&self) -> usize {
        self.faults.len()
    }

    pub fn describe(&self) -> String {
        let (senders, servers) = (counted(self.senders.len(), "sender"), counted(self.servers.len(), "server"));
        let faults = (!self.faults.is_empty()).then(|| counted(self.faults.len(), "fault"));
        let loss = (self.loss > 0.0).then(|| format!("{}% loss", 100.0 * self.loss));
        let mut parts: Vec<String> = chain!([senders, servers], faults, loss).collect();
        let last = parts.pop().unwrap_or_default();
        format!("{} and {last}", parts.join(", "))
    }

    fn without(&self, agent: &str) -> Self {
        let mut rest = self.clone();
        rest.senders.iter_mut().for_each(|sender| sender.route.retain(|server| server != agent));
        rest.senders.retain(|sender| sender.name != agent && !sender.route.is_empty());
        rest.servers = self.servers.iter().filter(|server| rest.offered(&server.name) > 0.0).cloned().collect();
        let is_there = |name: &String| {
            chain(rest.senders.iter().map(|it| &it.name), rest.servers.iter().map(|it| &it.name)).contains(name)
        };
        rest.faults = self.faults.iter().filter(|fault| is_there(&fault.agent)).cloned().collect();
        rest
    }

    /// The societies that are one step smaller, the greatest steps first.
    pub fn smaller(&self) -> Vec<Self> {
        let with = |change: &dyn Fn(&mut Self)| {
            let mut changed = self.clone();
            change(&mut changed);
            changed
        };
        let fewer_servers = self.servers.iter().map(|server| self.without(&server.name));
        let fewer_senders = self.senders.iter().map(|sender| self.without(&sender.name));
        // A sender may be needed only for its load. The others then take that over, or the servers shrink with it.
        let as_loaded = fewer_senders.clone().flat_map(|rest| {
            let factor = |server: &Server| rest.offered(&server.name) / self.offered(&server.name);
            let (mut smaller, mut busier) = (rest.clone(), rest.clone());
            smaller
                .servers
                .iter_mut()
                .for_each(|server| server.capacity = two_digits(server.capacity * factor(server)));
            let least = rest.servers.iter().map(factor).fold(1.0, f64::min);
            busier.senders.iter_mut().for_each(|sender| sender.rate = two_digits(sender.rate / least));
            [Some(busier), Some(smaller).filter(|it| it.servers.iter().all(|server| server.capacity >= LEAST_CAPACITY))]
        });
        let fewer_faults = (0..self.faults.len()).map(|place| with(&|it| _ = it.faults.remove(place)));
        let simpler = [
            with(&|it| it.loss = 0.0),
            with(&|it| it.senders.iter_mut().for_each(|sender| sender.delay_ms = 1)),
            with(&|it| it.senders.iter_mut().for_each(|sender| sender.worth.1 = sender.worth.0)),
            with(&|it| it.seconds = (it.seconds / 2).max(SECONDS.1)),
        ];
        let all = chain!(fewer_servers, fewer_senders, as_loaded.flatten(), fewer_faults, simpler);
        all.filter(|other| other != self && !other.senders.is_empty()).collect()
    }

    fn network(&self) -> Value {
        let edge = |name: &str| json!({ "name": name, "role": "p-cscf" });
        let exits: Vec<&String> = self.senders.iter().filter_map(|sender| sender.route.last()).unique().collect();
        let servers = chain!(
            self.senders.iter().map(|sender| edge(&sender.name)),
            self.servers.iter().map(|it| json!({ "name": it.name, "role": "s-cscf", "capacity": it.capacity })),
            exits.iter().map(|server| edge(&exit_of(server))),
        );
        let links = chain!(
            self.senders
                .iter()
                .map(|it| json!({ "between": [it.name, it.route[0]], "delay": format!("{}ms", it.delay_ms) })),
            self.servers.windows(2).map(|pair| json!({ "between": [pair[0].name, pair[1].name] })),
            exits.iter().map(|server| json!({ "between": [server, exit_of(server)] })),
        );
        json!({ "kind": "custom", "link_loss": self.loss, "server": servers.collect::<Value>(), "link": links.collect::<Value>() })
    }

    fn traffic(&self) -> Value {
        let demand = |Sender { name, rate, worth: (least, most), route, .. }: &Sender| {
            let worth = if least == most { json!(least) } else { json!({ "uniform": [least, most] }) };
            json!({ "from": name, "to": exit_of(&route[route.len() - 1]), "share": rate, "worth": worth })
        };
        let rate: f64 = self.senders.iter().map(|sender| sender.rate).sum();
        json!({ "rate": (10.0 * rate).round() / 10.0, "holding": "1s", "demand": self.senders.iter().map(demand).collect::<Value>() })
    }

    pub fn events(&self) -> Vec<Value> {
        let events = |Fault { agent, is_cut, span }: &Fault| {
            let first_server = self.senders.iter().find(|sender| sender.name == *agent).map(|sender| &sender.route[0]);
            let (actions, key, target) = match first_server.filter(|_| *is_cut) {
                Some(server) => (["cut", "repair"], "link", json!([agent, server])),
                None => (["crash", "recover"], "agent", json!(agent)),
            };
            let at = |share: f64| format!("{:.0}ms", 1000.0 * share * f64::from(self.seconds));
            [(span.0, actions[0]), (span.1, actions[1])]
                .map(|(share, action)| json!({ "at": at(share), "action": action, key: target }))
        };
        self.faults.iter().flat_map(events).collect()
    }

    /// It under the audited protocol. Senders are honest, and servers play as the scenario's first one does.
    pub fn scenario(&self, players: &Players, seed: u64) -> Result<Scenario> {
        let mut scenario = players.scenario.clone();
        NOT_KEPT.iter().for_each(|key| scenario.forget(key));
        let events = Some(self.events()).filter(|events| !events.is_empty()).map(|events| ("event", events.into()));
        let values =
            [("seed", json!(seed)), ("duration", json!(format!("{}s", self.seconds))), ("warmup", json!(WARMUP))];
        for (key, value) in chain!(values, [("network", self.network()), ("traffic", self.traffic())], events) {
            scenario.set_value(key, value)?;
        }
        let strategy = players.servers().first().and_then(|server| players.scenario.get(&strategy_key(server)));
        for (server, strategy) in self.servers.iter().cartesian_product(strategy) {
            scenario.set_value(&keys::child(&keys::child("agent", &server.name), "strategy"), strategy.clone())?;
        }
        Ok(scenario)
    }
}

/// The P-CSCF where the calls leave whose last server this is.
fn exit_of(server: &str) -> String {
    server.replace("server", "exit")
}
