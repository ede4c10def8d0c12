//! A head matches its members' need with their room. To the head above, it reports only what is left.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use callstorm_interface::{AgentId, Duration, Rate, Time};

use crate::ratio;

/// A member is granted this many times its need, since calls come unevenly.
const MARGIN: f64 = 1.2;
/// A helper gives at least this share of its offer before the next is called on, so that a member has few helpers.
const LEAST_CALL: f64 = 0.5;

/// Servers, each with calls a second.
pub(super) type Rates = Vec<(AgentId, Rate)>;

/// Calls that one server has served for another.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Service {
    pub giver: AgentId,
    pub helper: AgentId,
    pub calls: f64,
}

/// Member to head. The member is a server, or a whole holon that its head speaks for.
#[derive(Debug, Clone, Default)]
pub(super) struct Report {
    /// The level of the holon that it is meant for.
    pub level: u32,
    pub servers: Arc<[AgentId]>,
    pub need: Rate,
    /// Its offer, and where that room is.
    pub offers: Rates,
    /// What its servers have done for others since the last report, where no head has shared the gain yet.
    pub services: Vec<Service>,
}

impl Report {
    pub fn offer(&self) -> Rate {
        total(&self.offers)
    }
}

impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.need > 0.0 {
            true => write!(out, "need {:.0} calls/s (level {})", self.need, self.level),
            false => write!(out, "offer {:.0} calls/s (level {})", self.offer(), self.level),
        }
    }
}

/// Head to member: these servers will take this many of your calls a second.
#[derive(Debug, Clone)]
pub(super) struct Grant {
    /// The level of the holon that gives it.
    pub level: u32,
    pub helpers: Rates,
}

impl fmt::Display for Grant {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "grant {:.0} calls/s (level {})", total(&self.helpers), self.level)
    }
}

pub(super) fn total(rates: &[(AgentId, Rate)]) -> Rate {
    rates.iter().map(|(_, rate)| rate).sum()
}

/// Takes up to `wanted` from the front of `supply`.
fn draw(supply: &mut [(AgentId, Rate)], mut wanted: Rate) -> Rates {
    let take = |(helper, left): &mut (AgentId, Rate)| {
        let taken = left.min(wanted);
        (*left, wanted) = (*left - taken, wanted - taken);
        (taken > 1e-9).then_some((*helper, taken))
    };
    supply.iter_mut().filter_map(take).collect()
}

/// What the head of one holon knows of need and room. All of it lapses unless it is renewed.
#[derive(Debug, Default)]
pub(super) struct Matching {
    /// By member: its latest report, and when that lapses.
    reports: BTreeMap<AgentId, (Report, Time)>,
    /// The latest grant from above, and when that lapses.
    from_above: (Rates, Time),
}

impl Matching {
    pub fn hear(&mut self, member: AgentId, report: Report, lapses: Time) {
        self.reports.insert(member, (report, lapses));
    }

    pub fn receive_grant(&mut self, helpers: Rates, lapses: Time) {
        self.from_above = (helpers, lapses);
    }

    /// Forgets what has lapsed, and the reports of those who are members no more.
    pub fn forget(&mut self, now: Time, is_member: impl Fn(AgentId) -> bool) {
        self.reports.retain(|member, (_, lapses)| now < *lapses && is_member(*member));
        if self.from_above.1 <= now {
            self.from_above.0.clear();
        }
    }

    pub fn reports(&self) -> impl Iterator<Item = &Report> {
        self.reports.values().map(|(report, _)| report)
    }

    fn need(&self) -> Rate {
        self.reports().map(|report| report.need).sum()
    }

    /// The room that the members give each other, and the room that is left.
    fn split_offers(&self) -> (Rates, Rates) {
        let offers: Rates = self.reports().flat_map(|report| report.offers.iter().copied()).collect();
        let wanted = MARGIN * self.need();
        let called = ratio(wanted, total(&offers)).clamp(LEAST_CALL, 1.0);
        let mut supply: Rates = offers.iter().map(|(helper, room)| (*helper, called * room)).collect();
        let given = draw(&mut supply, wanted);
        let left =
            offers.iter().zip(supply).map(|((helper, room), (_, spare))| (*helper, (1.0 - called) * room + spare));
        (given, left.filter(|(_, room)| *room > 1e-9).collect())
    }

    /// The holon as one member of the holon at `level`.
    pub fn as_one(&self, level: u32, services: Vec<Service>) -> Report {
        let (given, offers) = self.split_offers();
        let servers = self.reports().flat_map(|report| report.servers.iter().copied()).collect();
        Report { level, servers, need: (self.need() - total(&given)).max(0.0), offers, services }
    }

    /// The helpers of each member that has a need. Where room is short, each gets the same share of its need.
    pub fn grants(&self) -> Vec<(AgentId, Rates)> {
        let mut supply = self.split_offers().0;
        supply.extend(&self.from_above.0);
        let met = ratio(total(&supply), self.need()).min(MARGIN);
        let needy = self.reports.iter().filter(|(_, (report, _))| report.need > 0.0);
        needy.map(|(member, (report, _))| (*member, draw(&mut supply, met * report.need))).collect()
    }
}

/// When something from `sender` lapses, if it is renewed every `period`. Three in a row may be lost.
pub(super) fn lapse(now: Time, period: Duration, round_trip: Duration) -> Time {
    now + period * 4 + round_trip
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn no_room_is_given_twice_and_no_need_is_left_beside_room(
            surpluses in prop::collection::vec(-300.0..300.0f64, 1..9),
            from_above in 0.0..200.0f64,
        ) {
            let (mut matching, outsider) = (Matching::default(), AgentId::new(99));
            for (member, surplus) in surpluses.iter().enumerate().map(|(index, it)| (AgentId::new(index), *it)) {
                let offers = if surplus > 0.0 { vec![(member, surplus)] } else { Vec::new() };
                matching.hear(member, Report { need: (-surplus).max(0.0), offers, ..Report::default() }, Time::NEVER);
            }
            matching.receive_grant(vec![(outsider, from_above)], Time::NEVER);
            let (grants, up) = (matching.grants(), matching.as_one(2, Vec::new()));
            let given: Rates = grants.iter().flat_map(|(_, helpers)| helpers.clone()).chain(up.offers.clone()).collect();
            let given_by = |helper| given.iter().filter(|it| it.0 == helper).map(|it| it.1).sum::<f64>();
            for (index, surplus) in surpluses.iter().enumerate() {
                prop_assert!((given_by(AgentId::new(index)) - surplus.max(0.0)).abs() < 1e-6);
            }
            prop_assert!(given_by(outsider) <= from_above + 1e-6);
            prop_assert!((up.need - (-surpluses.iter().sum::<f64>()).max(0.0)).abs() < 1e-6);
            prop_assert!(up.need < 1e-6 || up.offers.is_empty());
            let met = |(member, helpers): &(AgentId, Rates)| total(helpers) / -surpluses[member.index()];
            prop_assert!(grants.iter().all(|grant| (met(grant) - met(&grants[0])).abs() < 1e-6));
        }
    }
}
