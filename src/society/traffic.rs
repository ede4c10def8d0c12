//! Builds the traffic that a scenario describes, and refuses a run that could never finish.

use std::sync::Arc;

use callstorm_agents::network::Network;
use callstorm_agents::{Action, Flow, Scripted, Slot, Traffic, Worths};
use callstorm_protocols::quantity::NonNegative;
use callstorm_protocols::random::{Random, Weights};
use callstorm_protocols::{Duration, Rate, Time};

use super::network::Shape;
use crate::error::{Problem, require};
use crate::scenario::keys;
use crate::scenario::settings::Settings;
use crate::scenario::traffic::Step;
use callstorm_import::Notes;
use callstorm_import::trace::{self, TraceSettings};

pub(super) const HIGHEST_RATE: Rate = 1e7;
const MOST_SESSIONS: f64 = 1e10;
/// Calls that are being set up, are in progress, or whose transactions linger.
const MOST_CALLS_AT_ONCE: f64 = 1e7;
const MOST_MESSAGES: u32 = 10_000;

pub(super) struct OfferedTraffic {
    pub traffic: Traffic,
    pub script: Vec<Scripted>,
    /// When a trace's last slot is over.
    pub trace_end: Option<Time>,
    /// No session comes after that.
    pub has_only_traces: bool,
    /// The share of the script's rate that is offered, which is that of the places with no course of their own.
    common_share: f64,
    /// The key that sets the rate.
    key: &'static str,
}

/// A rate that is given as such or as a load, by the keys `rate` and `load` of the table `outer`.
pub(super) fn rate_of(
    rate: Option<NonNegative>,
    load: Option<NonNegative>,
    outer: &str,
    shape: &Shape,
) -> Result<Rate, Problem> {
    let (key, rate) = match (rate, load, shape.capacity) {
        (Some(rate), None, _) => ("rate", rate.0),
        (None, Some(load), Some(capacity)) => ("load", load.0 * capacity),
        (None, Some(_), None) => {
            return Err(Problem::new(
                keys::child(outer, "load"),
                "every server is unlimited, so a load means nothing; give a rate",
            ));
        }
        _ => return Err(Problem::new(outer, "give either a rate or a load")),
    };
    require!(
        rate <= HIGHEST_RATE,
        keys::child(outer, key),
        "that is {rate:e} sessions a second, and the limit is {HIGHEST_RATE:e}"
    );
    Ok(rate)
}

/// When each of the steps at `key` starts, and its rate.
pub(super) fn rates_of(steps: &[Step], key: &str, shape: &Shape) -> Result<Vec<(Duration, Rate)>, Problem> {
    require!(!steps.is_empty(), key, "give at least one step");
    let mut rates = Vec::<(Duration, Rate)>::new();
    for (index, step) in steps.iter().enumerate() {
        let key = keys::item(key, index);
        let is_later = rates.last().is_none_or(|(before, _)| *before < step.at);
        require!(is_later, format!("{key}.at"), "each step must be later than the one before");
        rates.push((step.at, rate_of(step.rate, step.load, &key, shape)?));
    }
    Ok(rates)
}

pub(super) fn build(
    settings: &mut Settings,
    network: &Network,
    shape: &Shape,
    notes: &mut Notes,
) -> Result<OfferedTraffic, Problem> {
    let given = &mut settings.traffic;
    let flow = given.flow.unwrap_or_default();
    let ways = [
        ("traffic.load", given.load.is_some()),
        ("traffic.rate", given.rate.is_some()),
        ("traffic.steps", given.steps.is_some()),
        ("traffic.trace", given.trace.is_some()),
    ];
    let mut used = ways.into_iter().filter(|(_, used)| *used).map(|(key, _)| key);
    let key = used.next().unwrap_or_else(|| {
        given.load = Some(NonNegative(if flow == Flow::Call { 2.0 } else { 0.8 }));
        "traffic.load"
    });
    if let Some(second) = used.next() {
        return Err(Problem::new(second, format!("{key} is given too; keep one of load, rate, steps and trace")));
    }

    let (mut script, mut slots) = (Vec::<Scripted>::new(), Vec::new());
    let end_of = |slot: &Slot| slot.start + slot.length.max(Duration::from_nanos(1));
    let mut trace_end = None;
    if let Some(trace) = &given.trace {
        let whole = read_trace(trace, key, notes)?;
        trace_end = whole.last().map(end_of);
        slots = share_out(whole, network, settings.seed);
    } else if let Some(steps) = &given.steps {
        let step = |(at, rate)| Scripted { at: Time::ZERO + at, action: Action::Rate(rate) };
        script.extend(rates_of(steps, key, shape)?.into_iter().map(step));
    } else {
        script.push(Scripted {
            at: Time::ZERO,
            action: Action::Rate(rate_of(given.rate, given.load, "traffic", shape)?),
        });
    }

    let courses = super::places::build(&given.place, network, shape, &mut slots, notes)?;
    let trace_end = slots.iter().filter_map(|own| own.last().map(end_of)).max().max(trace_end);
    let others = (0..).zip(&network.endpoints).filter(|(place, _)| !courses.contains_key(place));
    let common_share = if courses.is_empty() { 1.0 } else { others.map(|(_, endpoint)| endpoint.share).sum() };
    let has_only_traces =
        (given.trace.is_some() || common_share == 0.0) && given.place.iter().all(|place| place.trace.is_some());

    let (classes, mix) = super::classes::build(
        &settings.traffic,
        network,
        settings.network.mesh.as_ref().map_or(1.0, |mesh| mesh.capacity.0),
    );
    let given = &settings.traffic;
    let mut focus = None;
    if let Some(wanted) = &given.focus {
        let before = Time::ZERO + wanted.from.unwrap_or_default();
        let background = script
            .iter()
            .rfind(|step| step.at <= before)
            .map_or(0.0, |step| if let Action::Rate(rate) = step.action { rate } else { 0.0 });
        focus = Some(super::focus::build(wanted, settings, network, shape, background, &mut script)?);
    }
    let messages = given.messages.0;
    require!(
        flow == Flow::Request || messages == 1,
        "traffic.messages",
        "this applies only where traffic.flow is \"request\""
    );
    require!(messages <= MOST_MESSAGES, "traffic.messages", "a request may have {MOST_MESSAGES} messages at most");
    let mean_server = network.grid().map(|grid| {
        let mean = |sum: f64| Duration::from_secs_f64(sum / grid.server_delays.len() as f64);
        let time = mean(grid.servers().map(|server| 1.0 / network.node(server).capacity).sum());
        (time, mean(grid.server_delays.iter().map(|delay| delay.as_secs_f64()).sum()))
    });
    let traffic = Traffic {
        flow,
        classes,
        worths: Worths { classes: super::classes::worths(given), flows: shape.flow_worths.clone() },
        mix,
        holding: given.holding,
        messages,
        slots,
        courses,
        focus,
        mean_server: mean_server.unwrap_or_default(),
        registrations: given.registrations,
        arrivals: given.arrivals,
        burst: given.burst.0,
        patience: given.patience.map(|span| span.0),
        redial: given.redial,
        peak_rate: 0.0,
    };
    Ok(OfferedTraffic { traffic, script, trace_end, has_only_traces, common_share, key })
}

/// Reads the trace whose settings stand at `outer`.
pub(super) fn read_trace(settings: &TraceSettings, outer: &str, notes: &mut Notes) -> Result<Vec<Slot>, Problem> {
    let file = settings.file.display();
    let trace = trace::read(settings).map_err(|error| {
        Problem::new(error.key.map_or(outer.to_owned(), |key| format!("{outer}.{key}")), format!("{file}: {error}"))
    })?;
    notes.add(&settings.file, &trace.warnings, trace.reading);
    let slot = |slot: &trace::Slot| Slot {
        start: Time::from_nanos(slot.start_ns),
        length: Duration::from_nanos(slot.length_ns),
        calls: slot.calls,
    };
    Ok(trace.slots.iter().map(slot).collect())
}

/// Gives each call of a trace to an endpoint, by lot in proportion to the endpoints' shares.
fn share_out(slots: Vec<Slot>, network: &Network, seed: u64) -> Vec<Arc<[Slot]>> {
    let mut random = Random::new(seed, "trace", "endpoints");
    let sources: Vec<_> = network.endpoints.iter().enumerate().filter(|(_, endpoint)| endpoint.share > 0.0).collect();
    let weights = Weights::new(sources.iter().map(|(_, endpoint)| endpoint.share));
    let mut parts = vec![Vec::<Slot>::new(); network.endpoints.len()];
    for slot in slots {
        // A huge slot is dealt in bundles, which keeps the total exact and the time short.
        let bundle = if sources.len() == 1 { slot.calls } else { slot.calls.div_ceil(100_000) };
        let mut left = slot.calls;
        while left > 0 {
            let (part, calls) = (&mut parts[sources[weights.draw(&mut random)].0], bundle.min(left));
            match part.last_mut() {
                Some(last) if (last.start, last.length) == (slot.start, slot.length) => last.calls += calls,
                _ => part.push(Slot { calls, ..slot }),
            }
            left -= calls;
        }
    }
    parts.into_iter().map(Arc::from).collect()
}

impl OfferedTraffic {
    /// Each stretch of constant Poisson rate before `end`: its length in seconds, and the rate.
    fn periods(&self, end: Time) -> impl Iterator<Item = (f64, Rate)> {
        let mut script = self.script.clone();
        script.sort_by_key(|scripted| scripted.at);
        let (mut usual, mut extra) = (0.0, 0.0);
        let total = |scripted: Scripted| {
            match scripted.action {
                Action::Rate(rate) => usual = rate * self.common_share,
                Action::Focus(rate) => extra = rate,
                _ => {}
            }
            (scripted.at, usual + extra)
        };
        let changes: Vec<_> = script.into_iter().map(total).collect();
        let ends: Vec<Time> = changes.iter().skip(1).map(|change| change.0).chain([end]).collect();
        changes.into_iter().zip(ends).map(move |((start, rate), next)| ((next.min(end) - start).as_secs_f64(), rate))
    }

    pub fn find_peak(&mut self) {
        let of_places: Rate = self.traffic.courses.values().map(|course| course.peak()).sum();
        self.traffic.peak_rate = of_places + self.periods(Time::NEVER).map(|(_, rate)| rate).fold(0.0, f64::max);
    }

    /// Returns how many sessions the run will offer, or refuses it as too large.
    pub fn check_size(&self, end: Time, endpoints: usize, settings: &Settings) -> Result<f64, Problem> {
        let slots = || self.traffic.slots.iter().flat_map(|slots| slots.iter()).filter(|slot| slot.start < end);
        let traced: f64 = slots().map(|slot| slot.calls as f64).sum();
        let of_places: f64 = self.traffic.courses.values().map(|course| course.expected_by(end)).sum();
        let key = if self.traffic.courses.is_empty() { self.key } else { "traffic.place" };
        let expected = traced + of_places + self.periods(end).map(|(length, rate)| length * rate).sum::<f64>();
        let signals = self.traffic.classes.iter().map(|class| class.signals).fold(self.traffic.messages, u32::max);
        let work = expected * f64::from(signals);
        let culprit = if self.traffic.peak_rate * 300.0 > MOST_SESSIONS || traced > 0.0 { key } else { "duration" };
        require!(
            work <= MOST_SESSIONS,
            culprit,
            "the run would offer {work:.1e} sessions or messages, and the limit is {MOST_SESSIONS:e}"
        );

        if let Some(users) = self.traffic.registrations {
            let (all, pace) = (
                f64::from(users.users.0) * endpoints as f64,
                users.refresh.0.min(users.retry.0 + Duration::from_secs(32)),
            );
            let sent = all * end.as_secs_f64() / pace.as_secs_f64();
            require!(
                all <= MOST_CALLS_AT_ONCE && sent <= MOST_SESSIONS && all / pace.as_secs_f64() <= 1e5,
                "traffic.registrations",
                "{all:.1e} users would send {sent:.1e} REGISTERs; the limits are {MOST_CALLS_AT_ONCE:e} users, {MOST_SESSIONS:e} REGISTERs and 1e5 a second"
            );
        }

        let stay = if self.traffic.flow == Flow::Call { settings.traffic.holding.as_secs_f64() + 32.0 } else { 1.0 };
        let in_slot = |slot: &Slot| slot.calls as f64 * (stay / slot.length.as_secs_f64()).min(1.0);
        let at_once = slots().map(in_slot).fold(self.traffic.peak_rate * stay, f64::max).min(expected);
        let most = MOST_CALLS_AT_ONCE;
        require!(
            at_once <= most,
            key,
            "about {at_once:.1e} sessions would be in flight at once, and the limit is {most:e}"
        );
        Ok(expected)
    }
}
