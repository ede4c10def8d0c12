//! One agent's life in a planned holarchy: heartbeats, elections, joining, leaving and regrouping.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use callstorm_interface::control::{Agent, Arrival, ControlMessage, Meters};
use callstorm_interface::holon::{Exchange, Formation, FormationContext, Group, HolonPlan};
use callstorm_interface::{AgentId, Duration, Rate, Time};

use super::election::Leadership;

/// A member renews its membership after this many heartbeats, and is dropped after four times as many.
const BEATS_PER_JOIN: u64 = 5;
/// A new holarchy must keep this much more of the load within holons, or the groups would never be still.
const REGROUP_MARGIN: f64 = 0.1;
/// How far back the load between two servers looks.
const EXCHANGE_HORIZON: Duration = Duration::from_secs(2);

/// What the members of a holon say to each other.
#[derive(Debug, Clone)]
enum GroupMessage {
    /// Member to head: I am here, and this is the load that I exchange. Between heads, the same for a whole holon.
    Join(Vec<Exchange>),
    /// Member to its former head.
    Leave,
    /// A member claims the headship of a holon, for a new term.
    Elect(Claim),
    /// The head is alive.
    Heartbeat(Claim),
    /// The top head has formed a new holarchy.
    Regroup(Arc<HolonPlan>),
}

/// "I am the head."
#[derive(Debug, Clone)]
struct Claim {
    /// The holarchy that the sender believes in, by which a member that missed a regrouping catches up.
    holarchy: Arc<HolonPlan>,
    /// The holon's place in it.
    holon: usize,
    /// Rises with each election.
    term: u64,
}

impl fmt::Display for GroupMessage {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let level = |claim: &Claim| claim.holarchy.holons[claim.holon].level;
        match self {
            Self::Join(_) => out.write_str("join"),
            Self::Leave => out.write_str("leave"),
            Self::Elect(claim) => write!(out, "elect me (level {}, term {})", level(claim), claim.term),
            Self::Heartbeat(claim) => write!(out, "heartbeat (level {})", level(claim)),
            Self::Regroup(holarchy) => write!(out, "regroup (epoch {})", holarchy.epoch.0),
        }
    }
}

/// One agent's view of the holarchy that all began with, or of a later one that a top head has sent.
#[derive(Debug)]
pub struct Planned {
    me: AgentId,
    holarchy: Arc<HolonPlan>,
    heartbeat: Duration,
    regroup: Option<Duration>,
    /// The holons in which this agent has a say, from the innermost out.
    holons: Vec<(usize, Leadership)>,
    next_beat: Time,
    beats: u64,
    next_regroup: Time,
    /// As a head: who has joined, and when that lapses.
    joined: BTreeMap<AgentId, Time>,
    /// New calls by the server before.
    upstreams: Meters,
    /// As a head: the loads that members have told of, and when.
    exchanges: BTreeMap<(AgentId, AgentId), (Rate, Time)>,
}

/// A member far down the order of succession waits long before it stands, so it gets only one heartbeat in this many, and
/// renews its membership that much less often. The messages of a holon then grow as the logarithm of its size.
fn slowness(rank: usize) -> u64 {
    rank as u64 / 8 + 1
}

fn id_of(holarchy: &HolonPlan, holon: usize) -> (u32, AgentId) {
    (holarchy.holons[holon].level, holarchy.holons[holon].members[0])
}

impl Planned {
    /// An agent that has yet to take its places.
    pub fn new(context: &FormationContext) -> Self {
        let (holons, joined, upstreams, exchanges) = Default::default();
        Self {
            me: AgentId::new(0),
            holarchy: context.plan.clone(),
            heartbeat: context.heartbeat,
            regroup: context.regroup,
            holons,
            next_beat: Time::NEVER,
            beats: 0,
            next_regroup: Time::NEVER,
            joined,
            upstreams,
            exchanges,
        }
    }

    /// Takes its places in the holarchy. After a restart the founders may long have been replaced, so it waits to hear.
    fn enter_holons(&mut self, founders_lead: bool, agent: &Agent<'_>) {
        let (me, now) = (agent.id(), agent.now());
        let leadership = |holon: usize| {
            let members = &self.holarchy.holons[holon].members;
            let rank = members.iter().position(|member| *member == me)?;
            Some((holon, Leadership::new(me, rank, founders_lead.then_some(members[0]), self.heartbeat, now)))
        };
        self.holons = self.holarchy.around(me).filter_map(leadership).collect();
        (self.next_beat, self.beats) = (now, 0);
        self.next_regroup = self.regroup.map_or(Time::NEVER, |period| now + period);
        self.joined.clear();
    }

    /// Its innermost holon at `level` or above, and the level and head of the next one out, if it knows them.
    fn holon_at(&self, level: u32) -> (usize, Option<(u32, AgentId)>) {
        let mut outwards = self.holarchy.around(self.me).filter(|holon| self.holarchy.holons[*holon].level >= level);
        let (holon, parent) = (outwards.next().unwrap_or(usize::MAX), outwards.next());
        let leadership = self.holons.iter().find(|(holon, _)| Some(*holon) == parent);
        (
            holon,
            leadership.and_then(|(holon, leadership)| Some((self.holarchy.holons[*holon].level, leadership.head()?))),
        )
    }

    fn is_inside(&self, agent: AgentId, holon: usize) -> bool {
        self.holarchy.around(agent).any(|around| around == holon)
    }

    fn next_due(&self) -> Time {
        self.holons.iter().map(|(_, leadership)| leadership.patience_ends()).fold(self.next_beat, Time::min)
    }

    fn tell_members(&self, holon: usize, term: u64, message: fn(Claim) -> GroupMessage, agent: &mut Agent<'_>) {
        for (rank, member) in self.holarchy.holons[holon].members.iter().enumerate() {
            let message = message(Claim { holarchy: self.holarchy.clone(), holon, term });
            if matches!(message, GroupMessage::Elect(_)) || self.beats.is_multiple_of(slowness(rank)) {
                agent.send(*member, message);
            }
        }
    }

    fn slowness_of(&self, member: AgentId) -> u64 {
        let home = self.holarchy.around(member).next().map(|home| &self.holarchy.holons[home].members);
        slowness(home.and_then(|members| members.iter().position(|other| *other == member)).unwrap_or(0))
    }

    /// Its own loads, and as a head those of its members.
    fn known_exchanges(&self, agent: &Agent<'_>) -> Vec<Exchange> {
        let own = self.upstreams.rates(agent.now()).map(|(upstream, rate)| (upstream, agent.id(), rate));
        own.chain(self.exchanges.iter().map(|((from, to), (rate, _))| (*from, *to, *rate))).collect()
    }

    /// Joins the head of the innermost holon that it does not lead itself. Above level 1 that only passes loads on.
    fn join(&self, agent: &mut Agent<'_>) {
        let Some(place) = self.holons.iter().position(|(_, leadership)| !leadership.leads()) else { return };
        let heads_above = self
            .holons
            .iter()
            .enumerate()
            .filter(|(above, _)| *above == place || *above > 0 && self.holons[above - 1].1.leads());
        for (_, (_, leadership)) in heads_above.filter(|(above, _)| *above == 0 || self.regroup.is_some()) {
            if let Some(head) = leadership.head() {
                agent.send(head, GroupMessage::Join(self.known_exchanges(agent)));
            }
        }
    }

    fn on_timer(&mut self, agent: &mut Agent<'_>) {
        let now = agent.now();
        for place in 0..self.holons.len() {
            let (holon, leadership) = &mut self.holons[place];
            if leadership.patience_ends() <= now {
                leadership.claim();
                let (holon, term, id) = (*holon, leadership.term(), id_of(&self.holarchy, *holon));
                agent.note(|| format!("the head at level {} is silent, so take over for term {term}", id.0));
                agent.record_election(id);
                self.tell_members(holon, term, GroupMessage::Elect, agent);
            }
        }
        if now < self.next_beat {
            return;
        }
        let memory = self.heartbeat * (4 * BEATS_PER_JOIN);
        self.joined.retain(|_, lapses| now < *lapses);
        self.exchanges.retain(|_, (_, told)| now - *told < memory);
        for (holon, leadership) in self.holons.iter().filter(|(_, leadership)| leadership.leads()) {
            self.tell_members(*holon, leadership.term(), GroupMessage::Heartbeat, agent);
        }
        if self.beats.is_multiple_of(BEATS_PER_JOIN * self.slowness_of(agent.id())) {
            self.join(agent);
        }
        (self.next_beat, self.beats) = (now + self.heartbeat, self.beats + 1);
        if let Some(period) = self.regroup.filter(|_| self.next_regroup <= now) {
            self.next_regroup = now + period;
            self.consider_regrouping(agent);
        }
    }

    fn consider_regrouping(&mut self, agent: &mut Agent<'_>) {
        let Some(&(top, _)) = self
            .holons
            .last()
            .filter(|(top, leadership)| leadership.leads() && self.holarchy.holons[*top].parent.is_none())
        else {
            return;
        };
        let Some(fresh) =
            self.holarchy.regrouped(top, &self.known_exchanges(agent), REGROUP_MARGIN, agent.id()).map(Arc::new)
        else {
            return;
        };
        agent.note(|| "the traffic has shifted, so regroup".to_owned());
        agent.record_regrouping();
        for member in fresh.holons.iter().filter(|holon| holon.level == 1).flat_map(|holon| &holon.members) {
            agent.send(*member, GroupMessage::Regroup(fresh.clone()));
        }
        self.adopt(&fresh, agent);
    }

    fn adopt(&mut self, holarchy: &Arc<HolonPlan>, agent: &mut Agent<'_>) {
        if holarchy.epoch > self.holarchy.epoch {
            let former = self.head();
            self.holarchy = holarchy.clone();
            self.enter_holons(true, agent);
            former
                .filter(|former| Some(*former) != self.head())
                .into_iter()
                .for_each(|former| agent.send(former, GroupMessage::Leave));
        }
    }

    fn hear(&mut self, from: AgentId, message: &GroupMessage, agent: &mut Agent<'_>) {
        let (now, me) = (agent.now(), agent.id());
        match message {
            GroupMessage::Join(exchanges) => {
                if self.holarchy.around(from).next() == self.holarchy.around(me).next() {
                    self.joined.insert(from, now + self.heartbeat * (4 * BEATS_PER_JOIN * self.slowness_of(from)));
                }
                // A head passes on only what came from below, so that no figure goes round in a circle.
                let is_below =
                    self.holons.iter().any(|(holon, leadership)| leadership.leads() && self.is_inside(from, *holon));
                let told = exchanges.iter().filter(|(_, to, _)| is_below && *to != me);
                self.exchanges.extend(told.map(|(from, to, rate)| ((*from, *to), (*rate, now))));
            }
            GroupMessage::Leave => drop(self.joined.remove(&from)),
            GroupMessage::Regroup(holarchy) => self.adopt(holarchy, agent),
            GroupMessage::Elect(claim) | GroupMessage::Heartbeat(claim) => {
                self.adopt(&claim.holarchy, agent);
                let former = self.head();
                let leadership = self
                    .holons
                    .iter_mut()
                    .find(|(holon, _)| *holon == claim.holon && claim.holarchy.epoch == self.holarchy.epoch);
                let rank = claim.holarchy.holons[claim.holon].members.iter().position(|member| *member == from);
                if let (Some((_, leadership)), Some(rank)) = (leadership, rank) {
                    leadership.hear(from, rank, claim.term, now);
                }
                if self.head() != former {
                    former.into_iter().for_each(|former| agent.send(former, GroupMessage::Leave));
                    self.join(agent);
                }
            }
        }
    }
}

impl Formation for Planned {
    fn start(&mut self, agent: &mut Agent<'_>) {
        self.me = agent.id();
        self.enter_holons(agent.restarts() == 0, agent);
        agent.wake_at(self.next_due());
    }

    fn see(&mut self, arrival: &Arrival<'_>, agent: &mut Agent<'_>) {
        if let (Some(upstream), Some(_)) = (arrival.upstream, self.regroup) {
            self.upstreams.add(upstream, agent.now(), EXCHANGE_HORIZON);
        }
    }

    fn wake(&mut self, agent: &mut Agent<'_>) {
        self.on_timer(agent);
        agent.wake_at(self.next_due());
    }

    fn receive(&mut self, from: AgentId, message: &dyn ControlMessage, agent: &mut Agent<'_>) {
        if let Some(message) = message.get() {
            self.hear(from, message, agent);
            agent.wake_at(self.next_due());
        }
    }

    fn head(&self) -> Option<AgentId> {
        self.holons.first()?.1.head()
    }

    fn groups(&self) -> Vec<Group> {
        let group = |(holon, leadership): &(usize, Leadership)| {
            let known = &self.holarchy.holons[*holon];
            let present = |member: &AgentId| {
                known.level > 1 || leadership.head() == Some(*member) || self.joined.contains_key(member)
            };
            let members = known.members.iter().copied().filter(present).collect();
            let mut group = Group::new(id_of(&self.holarchy, *holon), members);
            group.parent = known.parent.map(|parent| id_of(&self.holarchy, parent));
            group.term = leadership.term();
            group
        };
        self.holons.iter().filter(|(_, leadership)| leadership.leads()).map(group).collect()
    }

    fn above(&self, level: u32) -> Option<(u32, AgentId)> {
        self.holon_at(level).1
    }

    fn holds(&self, agent: AgentId, level: u32) -> bool {
        self.is_inside(agent, self.holon_at(level).0)
    }
}
