//! The controller `pool`: the members of a holon serve each other's calls.
//!
//! Every period a server reports its need or its room to its head, and one with a need is granted helpers. It hands them
//! calls when its queue grows, and has the edges shed what nobody has room for.

mod account;
mod formation;
mod game;
mod gauge;
mod hand_over;
mod headship;
mod matching;
mod player;
mod settings;
mod shedding;

use std::cell::RefCell;
use std::fmt;
use std::rc::Rc;

use callstorm_interface::control::{
    Agent, Arrival, ControlMessage, Controller, Insight, Membership, Observation, Verdict,
};
use callstorm_interface::negotiation::Strategy;
use callstorm_interface::{AgentId, Time};

use self::formation::{Coalitions, Profile};
use self::gauge::Gauge;
use self::hand_over::{Guests, Helpers, Receipt, Routes};
use self::headship::{Headship, Standing};
use self::matching::{Grant, Report};
use self::player::Player;
pub use self::settings::PoolSettings;
use self::shedding::{Notice, Notices, Shedding};

/// Past these fills of its queue a server hands calls over, and refuses those of others.
const HANDS_OVER: f64 = 0.15;
const REFUSES_GUESTS: f64 = 0.8;
/// The periods between a helper's receipts, and between a head's settlements.
const RECEIPTS: u64 = 2;
const SETTLEMENTS: u64 = 5;

/// What an agent knows of itself, which both its controller and its rule of formation use.
struct Knowledge {
    profile: Profile,
    routes: Routes,
    /// The helpers that it has given up for now.
    distrusted: Vec<AgentId>,
    player: Player,
}

/// The controller `pool`.
pub struct Pool {
    settings: PoolSettings,
    /// Only an S-CSCF keeps it.
    membership: Option<Membership>,
    knowledge: Rc<RefCell<Knowledge>>,
    gauge: Gauge,
    /// What servers have asked of it as an edge.
    notices: Notices,
    shedding: Shedding,
    helpers: Helpers,
    guests: Guests,
    headship: Headship,
    periods: u64,
    next_period: Time,
}

impl fmt::Debug for Pool {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Pool").field("gauge", &self.gauge).field("helpers", &self.helpers).finish_non_exhaustive()
    }
}

impl Pool {
    /// Without a `membership` the agent stays alone.
    pub fn new(settings: PoolSettings, membership: Option<Membership>, strategy: Box<dyn Strategy>) -> Self {
        let profile = Profile::new(settings.memory.0);
        let knowledge = Rc::new(RefCell::new(Knowledge {
            profile,
            routes: Routes::default(),
            distrusted: Vec::new(),
            player: Player(strategy),
        }));
        let rule = (settings.clone(), knowledge.clone());
        let by_own_rule = |membership: Membership| match settings.has_own_formation() {
            true => membership.following(move |_| Coalitions::new(rule.0.clone(), rule.1.clone())),
            false => membership,
        };
        Self {
            membership: membership.map(by_own_rule),
            knowledge,
            gauge: Gauge::default(),
            notices: Notices::default(),
            shedding: Shedding::new(settings.period.0),
            helpers: Helpers::new(settings.period.0),
            guests: Guests::default(),
            headship: Headship::default(),
            periods: 0,
            next_period: Time::NEVER,
            settings,
        }
    }

    fn begin_period(&mut self, agent: &mut Agent<'_>) {
        self.periods += 1;
        self.gauge.update(agent);
        for helper in self.helpers.review(agent) {
            let name = agent.name_of(helper).to_owned();
            agent.note(|| format!("hands no more calls to {name}, which has served none of the last"));
            self.knowledge.borrow_mut().player.0.let_down(helper, agent.now());
        }
        self.knowledge.borrow_mut().distrusted = self.helpers.shunned().collect();
        if self.periods.is_multiple_of(RECEIPTS) {
            self.guests.send_receipts(agent);
        }
        self.pool(agent);
        let acceptance = self.gauge.acceptance(self.helpers.usable(), agent.monitor());
        self.shedding.aim_at(acceptance, agent.now());
    }

    /// Does a period's work as a member, and as a head.
    fn pool(&mut self, agent: &mut Agent<'_>) {
        let Some(membership) = &self.membership else { return };
        let (standing, me) = (Standing { membership, settings: &self.settings }, agent.id());
        let knowledge = &mut *self.knowledge.borrow_mut();
        let services = self.guests.take_services(me);
        services.iter().for_each(|service| account::collect_cost(service, &self.settings, agent));
        if let Some((level, head)) = standing.above(0) {
            let mut report = Report { level, servers: [me].into(), services, ..Report::default() };
            if self.gauge.need() > 0.0 {
                report.need = knowledge.player.need(head, self.gauge.need(), self.settings.worth.0, agent);
            } else {
                report.offers.push((me, knowledge.player.offer(head, self.gauge.offer(), agent)));
            }
            knowledge.profile.add(report.offer() - report.need, agent.now());
            // It asks again for what it was granted at servers that it cannot use.
            if report.need > 0.0 {
                report.need += self.gauge.credible(self.helpers.unusable());
            }
            self.headship.send(head, report, standing, agent);
        }
        self.headship.report_up(self.periods.is_multiple_of(SETTLEMENTS), standing, agent);
        if let Some(granted) = self.headship.grant_down(standing, agent) {
            self.helpers.receive_grant(&granted, standing.lapse(me, agent), &knowledge.routes, agent);
        }
    }

    /// Whether a call that enters here gets past the notices of the servers on its route.
    fn lets_in(&self, arrival: &Arrival<'_>, agent: &mut Agent<'_>) -> bool {
        let (me, now) = (agent.id(), agent.now());
        let route = arrival.ahead.iter().chain([&me]);
        let acceptance: f64 = route.map(|server| self.notices.acceptance(*server, now)).product();
        acceptance == 1.0 || agent.random().chance(acceptance)
    }

    fn admit_guest(&mut self, giver: AgentId, arrival: &Arrival<'_>, agent: &mut Agent<'_>) -> Verdict {
        let has_room = self.gauge.fill(agent.monitor()) <= REFUSES_GUESTS;
        let serves = has_room && self.knowledge.borrow_mut().player.serves(giver, agent);
        if serves {
            self.guests.admit(arrival, giver);
        }
        Verdict::admit_if(serves)
    }

    fn admit_own(&mut self, arrival: &Arrival<'_>, agent: &mut Agent<'_>) -> Verdict {
        let (edge, now) = (arrival.entry, agent.now());
        self.gauge.count(self.shedding.told.acceptance(edge, now));
        match self.shedding.notice_for(edge, agent) {
            Some(notice) if edge == agent.id() => self.notices.keep(edge, notice, now),
            Some(notice) => agent.send(edge, notice),
            None => {}
        }
        if let Some(membership) = &mut self.membership {
            membership.admit(arrival, agent);
            self.knowledge.borrow_mut().routes.see(arrival);
        }
        let fill = self.gauge.fill(agent.monitor());
        let helper = if fill > HANDS_OVER { self.helpers.choose(arrival, now) } else { None };
        helper.map_or(Verdict::admit_if(!self.gauge.is_full(agent.monitor())), Verdict::HandOver)
    }
}

impl Controller for Pool {
    fn start(&mut self, agent: &mut Agent<'_>) {
        self.gauge = Gauge::new(agent);
        let is_edge = agent.is_edge(agent.id());
        self.membership.take_if(|_| is_edge);
        self.membership.iter_mut().for_each(|membership| membership.start(agent));
        if self.membership.is_some() || agent.monitor().capacity().is_finite() {
            self.next_period = agent.now() + self.settings.period.0.mul_f64(agent.random().uniform());
            agent.wake_by(self.next_period);
        }
    }

    fn admit(&mut self, arrival: &Arrival<'_>, agent: &mut Agent<'_>) -> Verdict {
        match arrival.handed_over_by {
            // The work of a REGISTER counts as background, and it cannot be handed over.
            _ if arrival.is_registration => Verdict::admit_if(self.gauge.fill(agent.monitor()) <= HANDS_OVER),
            Some(giver) => self.admit_guest(giver, arrival, agent),
            None if arrival.entry == agent.id() && !self.lets_in(arrival, agent) => Verdict::Reject,
            None => self.admit_own(arrival, agent),
        }
    }

    fn wake(&mut self, agent: &mut Agent<'_>) {
        self.membership.iter_mut().for_each(|membership| membership.wake(agent));
        if self.next_period <= agent.now() {
            self.next_period = agent.now() + self.settings.period.0;
            self.begin_period(agent);
        }
        agent.wake_by(self.next_period);
    }

    fn receive(&mut self, from: AgentId, message: &dyn ControlMessage, agent: &mut Agent<'_>) {
        if let Some(notice) = message.get::<Notice>() {
            return self.notices.keep(from, *notice, agent.now());
        }
        let Some(membership) = &mut self.membership else { return };
        membership.receive(from, message, agent);
        let standing = Standing { membership, settings: &self.settings };
        if let Some(report) = message.get::<Report>() {
            self.headship.hear(from, report.clone(), standing, agent);
        } else if message.get::<Receipt>().is_some() {
            self.helpers.receive_receipt(from);
        } else if let Some(grant) = message.get::<Grant>()
            && let Some(granted) = self.headship.receive(from, grant.clone(), standing, agent)
        {
            self.helpers.receive_grant(&granted, standing.lapse(from, agent), &self.knowledge.borrow().routes, agent);
        }
    }

    fn observe(&mut self, observation: &Observation<'_>, _: &mut Agent<'_>) {
        if let Observation::Ended { session, delay, .. } = observation {
            self.guests.end(*session, *delay);
        }
    }

    fn decide(&mut self, decision: &dyn ControlMessage, _: &mut Agent<'_>) {
        self.knowledge.borrow_mut().player.0.decide(decision);
    }

    fn insight(&self, now: Time) -> Insight {
        let mut insight = self.membership.as_ref().map(|membership| membership.insight(now)).unwrap_or_default();
        insight.holons.iter_mut().for_each(|group| self.headship.describe(group));
        insight.throttles = self.notices.count(now);
        if self.membership.is_some() {
            insight.figures = vec![("need", self.gauge.need()), ("room", self.gauge.offer())];
        }
        insight
    }
}
