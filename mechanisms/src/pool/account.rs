//! A head's account of what its members have done for each other, and what each is paid.

use std::collections::BTreeMap;
use std::sync::Arc;

use callstorm_interface::control::Agent;
use callstorm_interface::holon::Group;
use callstorm_interface::{AgentId, Time};

use super::game::{self, MOST_FOR_ALL_GROUPS, Position};
use super::matching::{Report, Service};
use super::settings::PoolSettings;
use crate::ratio;

/// A group would leave only for more than this share of the holon's gain.
const NOTABLE_GAIN: f64 = 0.01;

/// One member since the last settlement.
#[derive(Debug)]
struct Member {
    servers: Arc<[AgentId]>,
    /// The calls that it said it had too many, and had room for.
    reported: Position,
    /// The calls that other members did serve for it, and that it served for them.
    actual: Position,
    /// What it has gained since the account was opened.
    gain: f64,
}

/// The account of one holon, for as long as its members stay the same.
#[derive(Debug)]
pub(super) struct Account {
    opened: Time,
    settled: Time,
    members: Vec<Member>,
    /// By server since the last settlement: the calls that were served for it, and by it.
    calls: BTreeMap<AgentId, Position>,
    /// By server, what it has gained.
    gains: BTreeMap<AgentId, f64>,
    /// What each group of members could have gained by itself. It is empty in a large holon.
    alternatives: Vec<f64>,
}

impl Account {
    pub fn open<'a>(reports: impl Iterator<Item = &'a Report>, now: Time) -> Self {
        let (reported, actual) = Default::default();
        let member = |report: &Report| Member { servers: report.servers.clone(), reported, actual, gain: 0.0 };
        let members: Vec<Member> = reports.map(member).collect();
        let gains = members.iter().flat_map(|member| member.servers.iter()).map(|server| (*server, 0.0)).collect();
        let groups = if members.len() <= MOST_FOR_ALL_GROUPS { 1 << members.len() } else { 0 };
        Self { opened: now, settled: now, members, calls: BTreeMap::new(), gains, alternatives: vec![0.0; groups] }
    }

    /// Whether these are the reports of its members, and of all of them.
    pub fn is_of<'a>(&self, reports: impl Iterator<Item = &'a Report>) -> bool {
        reports.map(|report| &report.servers).eq(self.members.iter().map(|member| &member.servers))
    }

    /// The members' reports have held for this many seconds.
    pub fn note<'a>(&mut self, reports: impl Iterator<Item = &'a Report>, seconds: f64) {
        for (member, report) in self.members.iter_mut().zip(reports) {
            member.reported.need += seconds * report.need;
            member.reported.offer += seconds * report.offer();
        }
    }

    /// Books a service that one member did for another. Returns whether it is one.
    pub fn book(&mut self, service: &Service) -> bool {
        let member_of = |server: AgentId| self.members.iter().position(|member| member.servers.contains(&server));
        let parties = member_of(service.giver).zip(member_of(service.helper));
        let Some((giver, helper)) = parties.filter(|(giver, helper)| giver != helper) else { return false };
        self.members[giver].actual.need += service.calls;
        self.members[helper].actual.offer += service.calls;
        self.calls.entry(service.giver).or_default().need += service.calls;
        self.calls.entry(service.helper).or_default().offer += service.calls;
        true
    }

    /// The game since the last settlement. Its value is the calls that were really served: the scarce side brings only
    /// those, and the other side all that it reported.
    fn game(&self) -> Vec<Position> {
        let surplus: f64 = self.members.iter().map(|member| member.reported.offer - member.reported.need).sum();
        let position = |&Member { actual, reported, .. }: &Member| match surplus < 0.0 {
            true => Position { need: actual.need.max(reported.need), ..actual },
            false => Position { offer: actual.offer.max(reported.offer), ..actual },
        };
        self.members.iter().map(position).collect()
    }

    /// Closes a round, and pays each server so that it has its share of the gain.
    pub fn settle(&mut self, settings: &PoolSettings, agent: &mut Agent<'_>) {
        let (game, calls) = (self.game(), std::mem::take(&mut self.calls));
        if !self.alternatives.is_empty() && !calls.is_empty() {
            let sums = self.alternatives.iter_mut().zip(game::values(&game));
            sums.for_each(|(sum, value)| *sum += settings.gain() * value);
        }
        for (member, share) in self.members.iter_mut().zip(game::shares(&game, settings.payment)) {
            let (gain, all) = (settings.gain() * share, member.actual.need + member.actual.offer);
            for server in member.servers.iter() {
                let own = calls.get(server).copied().unwrap_or_default();
                // A holon passes its gain on to its servers by the calls that each was party to.
                let part = if all > 0.0 { (own.need + own.offer) / all } else { 1.0 / member.servers.len() as f64 };
                *self.gains.entry(*server).or_default() += part * gain;
                leave_with(*server, settings.gain() * own.need, part * gain, agent);
            }
            member.gain += gain;
            (member.reported, member.actual) = Default::default();
        }
        self.settled = agent.now();
    }

    /// Enters the shares and the stability of the holon.
    pub fn describe(&self, group: &mut Group) {
        let seconds = (self.settled - self.opened).as_secs_f64();
        group.since = self.opened;
        group.shares = self.gains.iter().map(|(server, gain)| (*server, ratio(*gain, seconds))).collect();
        let gains: Vec<f64> = self.members.iter().map(|member| member.gain).collect();
        group.would_leave = (!self.alternatives.is_empty()).then(|| {
            let leavers = game::would_leave(&self.alternatives, &gains, NOTABLE_GAIN * gains.iter().sum::<f64>());
            leavers.into_iter().flat_map(|member| self.members[member].servers.iter().copied()).collect()
        });
    }
}

/// A helper collects its cost from the giver at once, so that it is not out of pocket if its report is lost. Only the gain
/// beyond that is left for a head to share.
pub(super) fn collect_cost(service: &Service, settings: &PoolSettings, agent: &mut Agent<'_>) {
    let cost = service.calls * settings.cost.0;
    leave_with(service.giver, cost, 0.0, agent);
    leave_with(service.helper, -cost, 0.0, agent);
}

/// The two parties of a service share no holon any more, so the giver keeps the gain.
pub(super) fn leave_unshared(service: &Service, settings: &PoolSettings, agent: &mut Agent<'_>) {
    agent.credit(service.giver, service.calls * settings.gain());
}

/// Pays a server to which the hand-overs were worth `value`, so that it is left with `gain`. All money passes through the
/// agent, and what it pays and collects in one settlement differs by just its own payment.
fn leave_with(server: AgentId, value: f64, gain: f64, agent: &mut Agent<'_>) {
    if value != 0.0 {
        agent.credit(server, value);
    }
    if gain != value && server != agent.id() {
        agent.pay(server, gain - value);
    }
}
