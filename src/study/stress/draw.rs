//! The seeded draw of networks and incidents.

use callstorm_protocols::random::Random;
use itertools::Itertools;

use super::case::{Case, Yardstick};

/// The steady tandems come first, then each incident twice, and then each of the later kinds three times.
const TANDEMS: usize = 30;
const INCIDENTS: [&str; 9] =
    ["surge", "bursts", "slow server", "outage", "cheats", "outsiders", "retries", "grid", "graph"];
const LATER_KINDS: [&str; 7] =
    ["light", "light bursts", "slow and idle", "restart", "aftermath", "legacy server", "chain"];
const FIRST_CASES: usize = TANDEMS + 2 * INCIDENTS.len();
/// A run lasts about the time of this many calls at capacity, within these many seconds.
const CALLS: f64 = 9000.0;
const SECONDS: (f64, f64) = (24.0, 240.0);
/// Calls must flow again this many seconds after an overload.
const RECOVERY: f64 = 5.0;
const NO_CONTROL: &str = "agent.s-cscf-1.control=none agent.s-cscf-2.control=none";

/// How many cases a test in a folder of this format has by default.
pub(super) fn usual_count(format: u32) -> usize {
    if format == 1 { FIRST_CASES } else { FIRST_CASES + 3 * LATER_KINDS.len() }
}

/// A folder of format 1 has none of the later kinds.
fn kind_of(number: usize, format: u32) -> &'static str {
    match (number.checked_sub(TANDEMS), number.checked_sub(FIRST_CASES)) {
        (None, _) => "tandem",
        (_, Some(place)) if format > 1 => LATER_KINDS[place % LATER_KINDS.len()],
        (Some(place), _) => INCIDENTS[place % INCIDENTS.len()],
    }
}

/// A number whose logarithm is uniform, to two decimals.
fn between(random: &mut Random, low: f64, high: f64) -> f64 {
    (low * libm::pow(high / low, random.uniform()) * 100.0).round() / 100.0
}

/// A ring of domains with a few chords.
fn graph(random: &mut Random, domains: usize) -> String {
    let ring = (0..domains).map(|from| (from, (from + 1) % domains));
    let chords: Vec<_> =
        (0..domains / 2).filter(|_| random.chance(0.5)).map(|from| (from, from + domains / 2)).collect();
    ring.chain(chords).map(|(from, to)| format!("{{between=['d{from}','d{to}']}}")).join(",")
}

/// Unequal servers in a row. Each sender's calls enter at one of them and leave at another, or at the same.
fn chain(random: &mut Random, capacity: f64, senders: usize) -> String {
    let length = 3 + random.below(4);
    let mut servers = Vec::new();
    let mut links = Vec::from_iter((1..length).map(|n| format!("{{between=['s{}','s{n}']}}", n - 1)));
    let mut demands = Vec::new();
    for n in 0..length {
        let capacity = (capacity * between(random, 0.7, 1.4)).round();
        servers.push(format!("{{name='s{n}',role='s-cscf',capacity={capacity}}}"));
    }
    for n in 0..senders {
        for end in ["from", "to"] {
            servers.push(format!("{{name='{end}{n}',role='p-cscf'}}"));
            links.push(format!("{{between=['{end}{n}','s{}']}}", random.below(length)));
        }
        demands.push(format!("{{from='from{n}',to='to{n}',share={}}}", between(random, 1.0, 4.0)));
    }
    let [servers, links, demands] = [servers, links, demands].map(|items| items.join(","));
    format!("network.kind=custom network.server=[{servers}] network.link=[{links}] traffic.demand=[{demands}]")
}

/// What is drawn for a case of any kind.
struct Basis {
    capacity: f64,
    /// Of a link, in milliseconds.
    delay: f64,
    load: f64,
    loss: f64,
    senders: usize,
    service: &'static str,
    transport: &'static str,
    seconds: f64,
}

impl Basis {
    fn draw(kind: &str, random: &mut Random) -> Self {
        let is_large = ["grid", "graph", "chain"].contains(&kind);
        let capacity = between(random, 20.0, if is_large { 150.0 } else { 600.0 }).round();
        let delay = match kind {
            "graph" | "chain" => between(random, 0.2, 10.0),
            "slow and idle" => between(random, 30.0, 200.0),
            _ => between(random, 0.2, 30.0),
        };
        let load = match kind {
            "light" | "light bursts" | "slow and idle" => between(random, 0.3, 0.7),
            "restart" | "aftermath" | "legacy server" | "chain" => between(random, 1.5, 5.0),
            _ => between(random, 0.9, 8.0),
        };
        let loss = if random.chance(0.3) { 0.0 } else { (random.uniform() * 100.0).round() / 10_000.0 };
        let senders = match kind {
            "cheats" | "outsiders" => between(random, 2.0, 150.0),
            "chain" => between(random, 5.0, 13.0),
            _ => between(random, 1.0, if is_large { 20.0 } else { 150.0 }),
        };
        let [service, transport] = [["fixed", "exponential"], ["udp", "tcp"]].map(|pair| pair[random.below(2)]);
        let seconds = (CALLS / capacity).clamp(SECONDS.0, SECONDS.1).round();
        // The optimum takes no account of lost messages.
        let loss = if kind == "chain" { 0.0 } else { loss };
        Self { capacity, delay, load, loss, senders: senders.round() as usize, service, transport, seconds }
    }

    /// The time at this part of the run.
    fn at(&self, part: f64) -> f64 {
        (self.seconds * part).round()
    }

    fn warmup(&self) -> f64 {
        self.at(0.35)
    }

    fn a_quarter(&self, change: &str) -> String {
        (1..=self.senders.div_ceil(4)).map(|n| format!("agent.p-cscf-{n}.{change}")).join(" ")
    }

    fn outage(&self, action: &str, undo: &str) -> String {
        events("s-cscf-1", [(self.at(0.45), action), (self.at(0.65), undo)])
    }

    /// The changes that make it a case of this kind.
    fn incident(&self, kind: &str, random: &mut Random) -> String {
        let mut perhaps_no_control = || if random.chance(0.5) { NO_CONTROL } else { "" };
        match kind {
            "surge" => steps(&[(0.0, 0.6), (self.at(0.45), self.load.max(2.0)), (self.at(0.75), 0.6)]),
            "bursts" => "traffic.arrivals=bursty traffic.burst=5".to_owned(),
            "slow server" => self.outage("slow", "restore"),
            "outage" => self.outage("crash", "recover"),
            "cheats" => self.a_quarter("cheats=true"),
            "outsiders" => self.a_quarter("control=none"),
            "retries" => "traffic.patience=5s traffic.redial.chance=0.5".to_owned(),
            "grid" => format!(
                "network.kind=grid traffic.flow=call network.s_cscf.count=3 network.failover.tries=2 {}",
                self.outage("crash", "recover")
            ),
            "graph" => format!("network.kind=graph network.p_cscf.count=1 network.link=[{}]", graph(random, 6)),
            "light" => perhaps_no_control().to_owned(),
            "light bursts" => format!("traffic.arrivals=bursty traffic.burst=5 {}", perhaps_no_control()),
            "slow and idle" => NO_CONTROL.to_owned(),
            "restart" => {
                let agent = ["p-cscf-1", "s-cscf-1", "s-cscf-2"][random.below(3)];
                events(agent, [(self.at(0.2), "crash"), (self.at(0.2) + 1.0, "recover")])
            }
            "aftermath" => {
                let loads = steps(&[(0.0, self.load), (self.warmup() - RECOVERY, 0.5)]);
                format!("{loads} {}", perhaps_no_control())
            }
            "legacy server" => {
                let faster = format!("agent.s-cscf-1.capacity={}", 2.0 * self.capacity);
                match random.below(3) {
                    0 => NO_CONTROL.to_owned(),
                    1 => format!("{faster} agent.s-cscf-2.control=none"),
                    _ => format!("network.i_cscf.capacity={}", (self.capacity / 2.0).round()),
                }
            }
            "chain" => chain(random, self.capacity, self.senders),
            _ => String::new(),
        }
    }
}

fn events(agent: &str, actions: [(f64, &str); 2]) -> String {
    let events = actions.map(|(at, action)| format!("{{at={at},action='{action}',agent='{agent}'}}"));
    format!("event=[{}]", events.join(","))
}

fn steps(loads: &[(f64, f64)]) -> String {
    format!("traffic.steps=[{}]", loads.iter().map(|(at, load)| format!("{{at={at},load={load}}}")).join(","))
}

/// The case with this number, counted from zero, in a folder of this format.
pub(super) fn case(seed: u64, number: usize, format: u32) -> Case {
    let random = &mut Random::new(seed, "stress", &number.to_string());
    let kind = kind_of(number, format);
    let basis = Basis::draw(kind, random);
    let incident = basis.incident(kind, random);
    let Basis { capacity, delay, load, loss, senders, service, transport, seconds } = basis;
    // A chain names its own senders.
    let count = if kind == "chain" { String::new() } else { format!("network.p_cscf.count={senders}") };
    let changes = format!(
        "seed={} duration={seconds} warmup={} traffic.holding={} traffic.load={load} network.s_cscf.capacity={capacity} \
         {count} network.link_delay={delay}ms network.link_loss={loss} network.service={service} \
         network.transport={transport} {incident}",
        random.below(1_000_000),
        basis.warmup(),
        basis.at(0.06),
    );
    let peak = if kind == "surge" { load.max(2.0) } else { load };
    let senders = if kind == "graph" { 6 } else { senders };
    let description = format!(
        "capacity {capacity}, {senders} sender(s), {delay} ms, {:.2}% loss, {service}, {transport}, load {peak}",
        loss * 100.0
    );
    let yardstick = if ["aftermath", "chain"].contains(&kind) { Yardstick::Optimum } else { Yardstick::Thinning };
    let mut case = Case::new(kind, &changes);
    (case.description, case.peak, case.yardstick) = (description, peak, yardstick);
    case.has_room = kind == "aftermath";
    case
}
