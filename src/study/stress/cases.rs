//! The seeded draw of networks and incidents.

use callstorm_protocols::random::Random;

use crate::error::Result;
use crate::scenario::Scenario;

/// The steady tandems come first, and then each incident twice.
const TANDEMS: usize = 30;
const INCIDENTS: [&str; 9] =
    ["surge", "bursts", "slow server", "outage", "cheats", "outsiders", "retries", "grid", "graph"];
pub(super) const CASES: usize = TANDEMS + 2 * INCIDENTS.len();
/// A run lasts about the time of this many calls at capacity, within these many seconds.
const CALLS: f64 = 9000.0;
const SECONDS: (f64, f64) = (24.0, 240.0);

/// A scenario, as changes to the built-in tandem.
#[derive(Debug, Clone)]
pub(super) struct Case {
    pub kind: &'static str,
    pub description: String,
    /// The highest load, from which the search for the best thinning starts.
    pub peak: f64,
    changes: Vec<String>,
}

impl Case {
    /// `changes` are `KEY=VALUE` parted by spaces.
    pub fn new(kind: &'static str, changes: &str) -> Self {
        Self {
            kind,
            description: String::new(),
            peak: 1.0,
            changes: changes.split_whitespace().map(str::to_owned).collect(),
        }
    }

    pub fn scenario(&self, control: &str) -> Result<Scenario> {
        let mut scenario = Scenario::built_in("tandem")?;
        scenario.set("control.kind", &format!("{control:?}"))?;
        self.changes
            .iter()
            .filter_map(|change| change.split_once('='))
            .try_for_each(|(key, value)| scenario.set(key, value))?;
        Ok(scenario)
    }

    /// The command that runs it again.
    pub fn command(&self, control: &str) -> String {
        let quoted = |change: &String| {
            if change.contains(['[', '{']) { format!(" --set \"{change}\"") } else { format!(" --set {change}") }
        };
        format!(
            "callstorm run tandem --set control.kind={control}{}",
            self.changes.iter().map(quoted).collect::<String>()
        )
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
    Vec::from_iter(ring.chain(chords).map(|(from, to)| format!("{{between=['d{from}','d{to}']}}"))).join(",")
}

pub(super) fn draw(seed: u64, number: usize) -> Case {
    let random = &mut Random::new(seed, "stress", &number.to_string());
    let kind = number.checked_sub(TANDEMS).map_or("tandem", |place| INCIDENTS[place % INCIDENTS.len()]);
    let is_large = ["grid", "graph"].contains(&kind);
    let capacity = between(random, 20.0, if is_large { 150.0 } else { 600.0 }).round();
    let (delay, load) = (between(random, 0.2, if kind == "graph" { 10.0 } else { 30.0 }), between(random, 0.9, 8.0));
    let loss = if random.chance(0.3) { 0.0 } else { (random.uniform() * 100.0).round() / 10_000.0 };
    let least_senders = if ["cheats", "outsiders"].contains(&kind) { 2.0 } else { 1.0 };
    let senders = between(random, least_senders, if is_large { 20.0 } else { 150.0 }).round() as usize;
    let [service, transport] = [["fixed", "exponential"], ["udp", "tcp"]].map(|pair| pair[random.below(2)]);
    let seconds = (CALLS / capacity).clamp(SECONDS.0, SECONDS.1).round();
    let at = |part: f64| (seconds * part).round();
    let a_quarter = |change: &str| {
        Vec::from_iter((1..=senders.div_ceil(4)).map(|n| format!("agent.p-cscf-{n}.{change}"))).join(" ")
    };
    let outage = |action: &str, undo: &str| {
        format!(
            "event=[{{at={},action='{action}',agent='s-cscf-1'}},{{at={},action='{undo}',agent='s-cscf-1'}}]",
            at(0.45),
            at(0.65)
        )
    };
    let (peak, more) = match kind {
        "surge" => (
            load.max(2.0),
            format!(
                "traffic.steps=[{{at=0,load=0.6}},{{at={},load={}}},{{at={},load=0.6}}]",
                at(0.45),
                load.max(2.0),
                at(0.75)
            ),
        ),
        "bursts" => (load, "traffic.arrivals=bursty traffic.burst=5".to_owned()),
        "slow server" => (load, outage("slow", "restore")),
        "outage" => (load, outage("crash", "recover")),
        "cheats" => (load, a_quarter("cheats=true")),
        "outsiders" => (load, a_quarter("control=none")),
        "retries" => (load, "traffic.patience=5s traffic.redial.chance=0.5".to_owned()),
        "grid" => (
            load,
            format!(
                "network.kind=grid traffic.flow=call network.s_cscf.count=3 network.failover.tries=2 {}",
                outage("crash", "recover")
            ),
        ),
        "graph" => (load, format!("network.kind=graph network.p_cscf.count=1 network.link=[{}]", graph(random, 6))),
        _ => (load, String::new()),
    };
    let changes = format!(
        "seed={} duration={seconds} warmup={} traffic.holding={} traffic.load={load} network.s_cscf.capacity={capacity} \
         network.p_cscf.count={senders} network.link_delay={delay}ms network.link_loss={loss} network.service={service} \
         network.transport={transport} {more}",
        random.below(1_000_000),
        at(0.35),
        at(0.06),
    );
    let senders = if kind == "graph" { 6 } else { senders };
    let description = format!(
        "capacity {capacity}, {senders} sender(s), {delay} ms, {:.2}% loss, {service}, {transport}, load {peak}",
        loss * 100.0
    );
    Case { description, peak, ..Case::new(kind, &changes) }
}
