//! Holons that form by self-interest, or at random for comparison.
//!
//! An agent with a need greets some of its peers, and each side learns of the other's holon. Whoever expects more of the
//! other holon asks its head to be taken in. A head does the same for its whole holon, one level up.

mod choice;
mod profile;
mod seat;
mod vote;

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use callstorm_interface::control::{Agent, ControlMessage};
use callstorm_interface::holon::{Formation, Group};
use callstorm_interface::{AgentId, Rate};

use self::choice::Outlook;
pub(super) use self::profile::Profile;
use self::profile::{SLOTS, Surpluses};
use self::seat::Seat;
use super::Knowledge;
use super::hand_over::is_in_reach;
use super::settings::PoolSettings;

/// The heartbeats between two joins of a member, and between two rounds of greetings.
const JOIN_BEATS: u64 = 5;
/// The peers that are greeted in one round.
const GREETED: usize = 6;

type Message = crate::formation::HolonMessage<Member, View>;

/// A server, or a holon as one member of a larger one.
#[derive(Debug, Clone)]
struct Member {
    surpluses: Arc<Surpluses>,
    servers: Arc<[AgentId]>,
    /// The servers that it has given up as helpers.
    distrusted: Arc<[AgentId]>,
    /// Its order of the candidates for head.
    ballot: Arc<[AgentId]>,
}

impl Member {
    fn has_ranked(&self, candidates: &[AgentId]) -> bool {
        self.ballot.len() == candidates.len() && candidates.iter().all(|candidate| self.ballot.contains(candidate))
    }
}

/// A holon as one of its members knows it.
#[derive(Debug)]
struct Holon {
    level: usize,
    founder: AgentId,
    head: AgentId,
    term: u64,
    /// The head's place in the order of succession when it claimed that term.
    claimed_from: usize,
    roster: Vec<(AgentId, Member)>,
}

/// What a hello or a heartbeat carries.
#[derive(Debug, Clone)]
struct View {
    holon: Arc<Holon>,
    /// Who waits for an answer.
    greeter: Option<AgentId>,
    /// The levels through which it has been passed up.
    climbed: usize,
}

impl View {
    fn of(holon: Arc<Holon>) -> Self {
        Self { holon, greeter: None, climbed: 0 }
    }
}

/// The rule of formation of one agent.
pub(super) struct Coalitions {
    settings: PoolSettings,
    knowledge: Rc<RefCell<Knowledge>>,
    /// By level. It has a seat at one level only while it heads its holon at the level below.
    seats: Vec<Seat>,
    beats: u64,
}

impl Coalitions {
    pub fn new(settings: PoolSettings, knowledge: Rc<RefCell<Knowledge>>) -> Self {
        Self { settings, knowledge, seats: Vec::new(), beats: 0 }
    }

    /// The agent, or the holon that it heads, as a member at `level`.
    fn own(&self, level: usize, agent: &mut Agent<'_>) -> Member {
        let knowledge = &mut *self.knowledge.borrow_mut();
        let below = level.checked_sub(1).map(|below| &self.seats[below]);
        let sum = |seat: &Seat| std::array::from_fn(|slot| seat.roster.iter().map(|it| it.1.surpluses[slot]).sum());
        let surpluses: [Rate; SLOTS] = below.map_or(knowledge.profile.surpluses, sum);
        let mut servers: Vec<AgentId> = below.map_or(vec![agent.id()], |seat| seat.servers().collect());
        servers.sort();
        let candidates = self.seats.get(level).map(Seat::members).filter(|members| members.len() > 1);
        let ballot = candidates.map(|candidates| knowledge.player.ballot(candidates, agent)).unwrap_or_default();
        let of_members = |seat: &Seat| seat.roster.iter().flat_map(|(_, member)| member.distrusted.to_vec()).collect();
        let distrusted = below.map_or_else(|| knowledge.distrusted.as_slice().into(), of_members);
        Member { surpluses: Arc::new(surpluses), servers: servers.into(), distrusted, ballot: ballot.into() }
    }

    /// Gives up the seats above a holon that it no longer heads, and takes one above each that it does head.
    fn arrange_seats(&mut self, agent: &mut Agent<'_>) {
        let led = self.seats.iter().take_while(|seat| seat.leads()).count();
        self.seats.drain((led + 1).min(self.seats.len())..).for_each(|mut seat| seat.leave(agent));
        while self.seats.len() < self.settings.levels.0 as usize && self.seats.iter().all(Seat::leads) {
            let level = self.seats.len();
            self.seats.push(Seat::alone(level, self.own(level, agent), self.settings.heartbeat.0, agent));
        }
    }

    fn beat(&mut self, level: usize, agent: &mut Agent<'_>) {
        let (me, is_round) = (agent.id(), self.beats.is_multiple_of(JOIN_BEATS));
        self.seats[level].drop_the_silent(agent);
        let own = self.own(level, agent);
        let seat = &mut self.seats[level];
        let has_voted = seat.place_of(me).is_some_and(|place| seat.roster[place].1.ballot == own.ballot);
        seat.update(me, own.clone(), agent.now());
        seat.asked.take_if(|(_, until)| *until <= agent.now());
        if seat.leads() {
            seat.count_votes(self.settings.vote, me);
            seat.send_heartbeats(agent);
        } else if let Some(head) = seat.leadership.head().filter(|_| is_round || !has_voted) {
            agent.send(head, Message::Join(level, own.clone()));
        }
        if is_round && !self.settings.forms_at_random() {
            self.reconsider(level, agent);
        }
        self.ask_the_best(level, &own, agent);
        if is_round {
            self.greet(level, &own, agent);
        }
    }

    /// Leaves a holon that is of no use, and as a head puts out a member that is a burden to all.
    fn reconsider(&mut self, level: usize, agent: &mut Agent<'_>) {
        let (seat, payment) = (&mut self.seats[level], self.settings.payment);
        if seat.roster.len() > 1 && Outlook::within(&seat.roster, payment, agent).is_void() {
            agent.note(|| format!("leaves its holon of level {}, in which it neither gains nor helps", level + 1));
            agent.record_regrouping();
            seat.leave(agent);
        } else if let Some(member) = seat.leads().then(|| choice::unwanted(&seat.roster, payment)).flatten() {
            self.put_out(level, member, agent);
        }
    }

    fn put_out(&mut self, level: usize, member: AgentId, agent: &mut Agent<'_>) {
        let (seat, name) = (&mut self.seats[level], agent.name_of(member).to_owned());
        agent.note(|| format!("its holon of level {} does better without {name}", level + 1));
        agent.record_regrouping();
        if member == agent.id() {
            seat.send_heartbeats(agent);
            seat.leave(agent);
        } else {
            seat.remove(member, agent);
            agent.send(member, Message::Transfer(level, member));
        }
    }

    fn greet(&self, level: usize, own: &Member, agent: &mut Agent<'_>) {
        let seat = &self.seats[level];
        let is_looking = match self.settings.forms_at_random() {
            true => seat.roster.len() < self.settings.size.0 as usize,
            false => own.surpluses.iter().any(|surplus| *surplus < 0.0),
        };
        let mut peers = if is_looking { agent.peers() } else { Vec::new() };
        peers.retain(|peer| seat.servers().all(|server| server != *peer) && is_in_reach(*peer, agent));
        let view = View { greeter: Some(agent.id()), ..View::of(seat.holon(agent.id())) };
        for _ in 0..GREETED.min(peers.len()) {
            let peer = peers.swap_remove(agent.random().below(peers.len()));
            agent.send(peer, Message::Hello(view.clone()));
        }
    }

    /// Asks the head of the best holon that it has heard of, if that beats its own and would have it.
    fn ask_the_best(&mut self, level: usize, own: &Member, agent: &mut Agent<'_>) {
        let (seat, settings, me) = (&mut self.seats[level], &self.settings, agent.id());
        let mut known = std::mem::take(&mut seat.known);
        let routes = &self.knowledge.borrow().routes;
        let is_of_use = |(other, _): &(AgentId, Member)| level > 0 || !routes.shared_with.contains(other);
        known.retain(|holon| holon.roster.iter().all(|(other, _)| seat.place_of(*other).is_none()));
        known.retain(|holon| settings.forms_at_random() || holon.roster.iter().any(is_of_use));
        if known.is_empty() || seat.asked.is_some() {
            return;
        }
        let present = Outlook::within(&seat.roster, settings.payment, agent);
        let mut best = None;
        for holon in known {
            let Some(roster) = choice::admitting(&holon.roster, (me, own), present.contribution, settings) else {
                continue;
            };
            let (is_better, rank) = if settings.forms_at_random() {
                (roster.len() > seat.roster.len(), (agent.random().uniform(), 0.0))
            } else {
                let outlook = Outlook::within(&roster, settings.payment, agent);
                (outlook.beats(&present, own), (outlook.share, outlook.contribution))
            };
            if is_better && best.is_none_or(|(_, held)| rank > held) {
                best = Some((holon.head, rank));
            }
        }
        if let Some((head, _)) = best {
            seat.asked = Some((head, agent.now() + settings.heartbeat.0 * 2 + agent.round_trip(head)));
            agent.send(head, Message::Merge(level, vec![(me, own.clone())], Some(present.contribution)));
        }
    }

    /// A hello is for whoever speaks for this agent at the greeter's level.
    fn receive_hello(&mut self, view: &View, agent: &mut Agent<'_>) {
        let seats = self.seats.len();
        if let Some(seat) = self.seats.get_mut(view.holon.level) {
            seat.known.push(view.holon.clone());
            view.greeter.iter().for_each(|to| agent.send(*to, Message::Hello(View::of(seat.holon(agent.id())))));
        } else if let Some(head) = self.seats.last().and_then(|seat| seat.leadership.head())
            && view.greeter.is_some()
            && view.climbed < seats
        {
            agent.send(head, Message::Hello(View { climbed: seats, ..view.clone() }));
        }
    }

    /// Its heartbeat is a head's yes.
    fn receive_request(&mut self, level: usize, asker: (AgentId, &Member), given_up: Rate, agent: &mut Agent<'_>) {
        // Two that have asked each other would both refuse, and do so again in every round. One of them withdraws.
        if let Some(seat) = self.seats.get_mut(level).filter(|_| agent.id() < asker.0) {
            seat.asked.take_if(|(asked, _)| *asked == asker.0);
        }
        let is_free = |seat: &&mut Seat| seat.leads() && seat.asked.is_none() && seat.place_of(asker.0).is_none();
        let seat = self.seats.get_mut(level).filter(is_free);
        let after = seat.as_ref().and_then(|seat| choice::admitting(&seat.roster, asker, given_up, &self.settings));
        let Some((seat, after)) = seat.zip(after) else { return agent.send(asker.0, Message::Answer(level, false)) };
        let replaced = seat.members().into_iter().find(|member| after.iter().all(|(kept, _)| kept != member));
        seat.admit(asker.0, asker.1.clone(), agent);
        replaced.into_iter().for_each(|member| self.put_out(level, member, agent));
        self.seats[level].send_heartbeats(agent);
    }

    fn receive_heartbeat(&mut self, from: AgentId, holon: &Holon, agent: &mut Agent<'_>) {
        match self.seats.get_mut(holon.level) {
            Some(seat) if seat.place_of(from).is_some() => seat.follow(holon, agent),
            Some(seat) if seat.asked.is_some_and(|(asked, _)| asked == from) => {
                let name = agent.name_of(from).to_owned();
                agent.note(|| format!("joins the holon of level {} that {name} heads", holon.level + 1));
                agent.record_regrouping();
                seat.enter(holon, agent);
            }
            _ => agent.send(from, Message::Leave(holon.level)),
        }
    }

    /// The seat from which it heads a holon. Levels count from 1 here, as in the results.
    fn led(&self, level: u32) -> Option<&Seat> {
        self.seats.get((level as usize).checked_sub(1)?).filter(|seat| seat.leads())
    }
}

impl Formation for Coalitions {
    fn head(&self) -> Option<AgentId> {
        self.seats.first()?.leadership.head()
    }

    /// A holon with only one member is shown at the first level alone.
    fn groups(&self) -> Vec<Group> {
        let id = |seat: &Seat| (seat.level as u32 + 1, seat.founder);
        let shown: Vec<&Seat> = self.seats.iter().filter(|seat| seat.level == 0 || seat.roster.len() > 1).collect();
        let group = |(place, seat): (usize, &&Seat)| {
            let mut group = Group::new(id(seat), seat.servers().collect());
            (group.parent, group.term) = (shown.get(place + 1).copied().map(id), seat.leadership.term());
            group.members.sort();
            group
        };
        shown.iter().enumerate().filter(|(_, seat)| seat.leads()).map(group).collect()
    }

    fn start(&mut self, agent: &mut Agent<'_>) {
        self.arrange_seats(agent);
        self.beats = agent.random().below(JOIN_BEATS as usize) as u64;
        let phase = agent.random().uniform();
        agent.wake_in(self.settings.heartbeat.0.mul_f64(phase));
    }

    fn wake(&mut self, agent: &mut Agent<'_>) {
        self.beats += 1;
        for level in 0..self.settings.levels.0 as usize {
            if level < self.seats.len() {
                self.beat(level, agent);
                self.arrange_seats(agent);
            }
        }
        agent.wake_in(self.settings.heartbeat.0);
    }

    fn receive(&mut self, from: AgentId, message: &dyn ControlMessage, agent: &mut Agent<'_>) {
        let Some(message) = message.get::<Message>() else { return };
        match message {
            Message::Hello(view) => self.receive_hello(view, agent),
            Message::Heartbeat(_, view) => self.receive_heartbeat(from, &view.holon, agent),
            Message::Join(level, state) => {
                if !self.seats.get_mut(*level).is_some_and(|seat| seat.update(from, state.clone(), agent.now())) {
                    agent.send(from, Message::Leave(*level));
                }
            }
            Message::Leave(level) => self.seats.get_mut(*level).into_iter().for_each(|seat| seat.remove(from, agent)),
            Message::Merge(level, askers, given_up) => {
                let given_up = given_up.unwrap_or_default();
                askers.iter().for_each(|(asker, state)| self.receive_request(*level, (*asker, state), given_up, agent));
            }
            Message::Answer(level, _) => self.seats.get_mut(*level).into_iter().for_each(|seat| seat.asked = None),
            Message::Transfer(level, _) => {
                let seat = self.seats.get_mut(*level).filter(|seat| seat.leadership.head() == Some(from));
                seat.into_iter().for_each(|seat| seat.leave(agent));
            }
        }
        self.arrange_seats(agent);
    }

    fn above(&self, level: u32) -> Option<(u32, AgentId)> {
        self.led(level)?;
        Some((level + 1, self.seats.get(level as usize)?.leadership.head()?))
    }

    fn holds(&self, agent: AgentId, level: u32) -> bool {
        self.led(level).is_some_and(|seat| seat.servers().any(|server| server == agent))
    }
}
