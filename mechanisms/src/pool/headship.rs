//! The work of a head, in every holon that it heads: reports go up, and grants come down.

use std::collections::BTreeMap;

use callstorm_interface::control::{Agent, Membership};
use callstorm_interface::holon::Group;
use callstorm_interface::{AgentId, Time};

use super::account::{Account, leave_unshared};
use super::matching::{Grant, Matching, Rates, Report, Service, lapse};
use super::settings::PoolSettings;

/// One holon, as its head keeps it.
#[derive(Debug)]
struct Holon {
    matching: Matching,
    account: Account,
    /// The services that have been reported since the last period.
    services: Vec<Service>,
}

/// The holons that an agent heads, by level. It learns of one from the reports that it is sent.
#[derive(Debug, Default)]
pub(super) struct Headship(BTreeMap<u32, Holon>);

/// What a head acts on.
#[derive(Clone, Copy)]
pub(super) struct Standing<'a> {
    pub membership: &'a Membership,
    pub settings: &'a PoolSettings,
}

impl Standing<'_> {
    /// The level and the head of the holon around the agent's own at `level`. Level 0 is the agent itself.
    pub fn above(&self, level: u32) -> Option<(u32, AgentId)> {
        let above =
            if level == 0 { self.membership.head().map(|head| (1, head)) } else { self.membership.above(level) };
        above.filter(|(level, _)| *level <= self.settings.levels.0)
    }

    pub fn lapse(&self, sender: AgentId, agent: &Agent<'_>) -> Time {
        lapse(agent.now(), self.settings.period.0, agent.round_trip(sender))
    }
}

impl Headship {
    /// Sends a report to `head`, which may be the agent itself.
    pub fn send(&mut self, head: AgentId, report: Report, standing: Standing<'_>, agent: &mut Agent<'_>) {
        if head == agent.id() { self.hear(head, report, standing, agent) } else { agent.send(head, report) }
    }

    pub fn hear(&mut self, member: AgentId, mut report: Report, standing: Standing<'_>, agent: &Agent<'_>) {
        let account = || Account::open(std::iter::empty(), agent.now());
        let fresh = || Holon { matching: Matching::default(), account: account(), services: Vec::new() };
        let holon = self.0.entry(report.level).or_insert_with(fresh);
        holon.services.append(&mut report.services);
        holon.matching.hear(member, report, standing.lapse(member, agent));
    }

    /// A grant has come from `head`. It is returned if it is for the agent's own calls.
    pub fn receive(&mut self, head: AgentId, grant: Grant, standing: Standing<'_>, agent: &Agent<'_>) -> Option<Rates> {
        let is_below = |level: u32| standing.above(level) == Some((grant.level, head));
        if is_below(0) {
            return Some(grant.helpers);
        }
        let (_, holon) = self.0.iter_mut().find(|(level, _)| is_below(**level))?;
        holon.matching.receive_grant(grant.helpers, standing.lapse(head, agent));
        None
    }

    /// Books the services in each holon, and reports what is left of its need or its room to the one above.
    pub fn report_up(&mut self, settles: bool, standing: Standing<'_>, agent: &mut Agent<'_>) {
        let mut done = 0;
        while let Some((&level, holon)) = self.0.range_mut(done + 1..).next() {
            done = level;
            holon.matching.forget(agent.now(), |member| standing.membership.holds(member, level));
            let mut unbooked = holon.keep_account(settles, standing.settings, agent);
            let is_empty = holon.matching.reports().next().is_none();
            if let Some((above, head)) = standing.above(level).filter(|_| !is_empty) {
                let report = holon.matching.as_one(above, std::mem::take(&mut unbooked));
                self.send(head, report, standing, agent);
            } else if is_empty {
                self.0.remove(&level);
            }
            unbooked.iter().for_each(|service| leave_unshared(service, standing.settings, agent));
        }
    }

    /// Gives each holon's members their grants, from the top down. Returns the one for the agent's own calls.
    pub fn grant_down(&mut self, standing: Standing<'_>, agent: &mut Agent<'_>) -> Option<Rates> {
        let (mut own, levels): (_, Vec<u32>) = (None, self.0.keys().copied().collect());
        for level in levels.into_iter().rev() {
            for (member, helpers) in self.0[&level].matching.grants() {
                match member == agent.id() {
                    true => own = self.receive(member, Grant { level, helpers }, standing, agent),
                    false if helpers.is_empty() => {}
                    false => agent.send(member, Grant { level, helpers }),
                }
            }
        }
        own
    }

    pub fn describe(&self, group: &mut Group) {
        self.0.get(&group.id.0).iter().for_each(|holon| holon.account.describe(group));
    }
}

impl Holon {
    /// Returns the services that are not between two of its members.
    fn keep_account(&mut self, settles: bool, settings: &PoolSettings, agent: &mut Agent<'_>) -> Vec<Service> {
        let mut services = std::mem::take(&mut self.services);
        if !self.account.is_of(self.matching.reports()) {
            services.retain(|service| !self.account.book(service));
            self.account.settle(settings, agent);
            self.account = Account::open(self.matching.reports(), agent.now());
        }
        self.account.note(self.matching.reports(), settings.period.0.as_secs_f64());
        services.retain(|service| !self.account.book(service));
        if settles {
            self.account.settle(settings, agent);
        }
        services
    }
}
