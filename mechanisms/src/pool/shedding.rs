//! The calls that nobody has room for are shed where they enter, since refusing one later is work too.

use std::collections::BTreeMap;
use std::fmt;

use callstorm_interface::control::Agent;
use callstorm_interface::{AgentId, Duration, Time};

/// A server tells at most this many edges in one period, however many there are.
const NOTICES_PER_PERIOD: u32 = 8;
/// The bounds of the time for which a notice holds, in periods.
const VALIDITY: (f64, f64) = (20.0, 100.0);
/// A smaller relative change of the acceptance is worth no notice.
const NOTABLE_CHANGE: f64 = 0.03;

/// Server to edge: let through only this share of the calls that pass me.
#[derive(Debug, Clone, Copy)]
pub(super) struct Notice {
    acceptance: f64,
    validity: Duration,
}

impl fmt::Display for Notice {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "let {:.0}% through", 100.0 * self.acceptance)
    }
}

/// Notices by the other party, each with the time at which it was given.
#[derive(Debug, Default)]
pub(super) struct Notices(BTreeMap<AgentId, (Notice, Time)>);

impl Notices {
    pub fn keep(&mut self, party: AgentId, notice: Notice, now: Time) {
        self.0.insert(party, (notice, now));
    }

    fn in_force(&self, party: AgentId, now: Time) -> Option<&(Notice, Time)> {
        self.0.get(&party).filter(|(notice, given)| now < *given + notice.validity)
    }

    /// The share of the calls that goes through under the notice to or from `party`.
    pub fn acceptance(&self, party: AgentId, now: Time) -> f64 {
        self.in_force(party, now).map_or(1.0, |(notice, _)| notice.acceptance)
    }

    /// How many hold calls back.
    pub fn count(&self, now: Time) -> usize {
        self.0.keys().filter(|party| self.acceptance(**party, now) < 1.0).count()
    }
}

/// What a server has told the edges.
#[derive(Debug)]
pub(super) struct Shedding {
    pub told: Notices,
    acceptance: f64,
    notices_left: u32,
    period: Duration,
}

impl Shedding {
    pub fn new(period: Duration) -> Self {
        Self { told: Notices::default(), acceptance: 1.0, notices_left: 0, period }
    }

    /// A period begins, in which this share of the calls should get through.
    pub fn aim_at(&mut self, acceptance: f64, now: Time) {
        (self.acceptance, self.notices_left) = (acceptance, NOTICES_PER_PERIOD);
        self.told.0.retain(|_, (notice, given)| now < *given + notice.validity);
    }

    /// The notice for an edge whose call has just come, if one is due. So the busiest edges hear first.
    pub fn notice_for(&mut self, edge: AgentId, agent: &Agent<'_>) -> Option<Notice> {
        let now = agent.now();
        let is_due = match self.told.in_force(edge, now) {
            None => self.acceptance < 1.0,
            Some((last, given)) => {
                let has_changed = (self.acceptance - last.acceptance).abs() > NOTABLE_CHANGE * last.acceptance;
                let runs_out = last.acceptance < 1.0 && now - *given > last.validity.mul_f64(0.25);
                (has_changed && now - *given >= self.period) || runs_out
            }
        };
        self.notices_left = self.notices_left.checked_sub(1).filter(|_| is_due)?;
        let round = self.told.0.len() as f64 / f64::from(NOTICES_PER_PERIOD);
        let validity = self.period.mul_f64((4.0 * round).clamp(VALIDITY.0, VALIDITY.1));
        let notice = Notice { acceptance: self.acceptance, validity };
        self.told.keep(edge, notice, now);
        Some(notice)
    }
}
