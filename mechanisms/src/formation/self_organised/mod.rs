//! Holons that form themselves. An agent starts alone, and knows only the load that it exchanges with its neighbours.
//!
//! Every agent has a seat at level 1, and the head of a holon that has neighbours takes a seat for it at the next level. The
//! rules are the same at each. Whatever an agent believes of others lapses unless it is renewed: a member whose head is
//! silent is alone again, and merging then elects a new head. So the holarchy mends itself after any loss, crash or cut.

mod merging;
mod message;

use std::collections::BTreeMap;
use std::sync::Arc;

use callstorm_interface::control::{Agent, Arrival, ControlMessage, Meters};
use callstorm_interface::holon::{Formation, FormationContext, Group};
use callstorm_interface::{AgentId, Duration, Time};

use self::message::{FormationMessage, Member, NeighbourLoad, Place};

/// How far back the load between two agents looks.
const HORIZON: Duration = Duration::from_secs(4);
const MOST_LEVELS: usize = 8;
/// What has not been renewed for this many beats has lapsed.
const PATIENCE: f64 = 5.5;
/// P-CSCFs may be many, so they are greeted, and renew their membership, only once in this many beats.
const FOLLOWERS_BEATS: u64 = 5;
/// An agent measures its loads for this many beats before it proposes anything.
const FIRST_BEATS: u64 = 7;
/// A head takes a seat at the next level once its holon has been unchanged for this many beats.
const STEADY_BEATS: u64 = 2;

/// An agent's part in one holon.
#[derive(Debug)]
struct Seat {
    head: AgentId,
    /// What it holds itself.
    own: Member,
    /// As a member: when it last heard its head, and what that said of the holons from this one out.
    heard: Time,
    places: Vec<Place>,
    /// As a head: the other members, with when each was last heard.
    members: BTreeMap<AgentId, (Member, Time)>,
    changed: Time,
    /// To whom it has proposed, whether that was to move alone, and until when it waits for the answer.
    proposal: Option<(AgentId, bool, Time)>,
}

impl Seat {
    fn new(head: AgentId, own: Member, now: Time) -> Self {
        Self { head, own, heard: now, places: Vec::new(), members: BTreeMap::new(), changed: now, proposal: None }
    }

    fn size(&self) -> u32 {
        1 + self.members.values().filter(|(part, _)| !part.servers.is_empty()).count() as u32
    }

    fn is_waiting(&self, now: Time) -> bool {
        self.proposal.is_some_and(|(.., until)| now < until)
    }
}

/// One agent's side of the merging and splitting.
#[derive(Debug)]
pub struct SelfOrganised {
    size: u32,
    heartbeat: Duration,
    me: AgentId,
    /// From level 1 out. It heads every holon but perhaps the last.
    seats: Vec<Seat>,
    loads: Meters,
    /// What each neighbouring server last said of itself, and when.
    neighbours: BTreeMap<AgentId, (Arc<[Place]>, Time)>,
    /// As a P-CSCF, the server that it goes with.
    anchor: Option<AgentId>,
    /// As a server, the head that it last told its P-CSCFs of.
    announced: Option<AgentId>,
    beats: u64,
    next_beat: Time,
}

impl SelfOrganised {
    /// An agent that is alone.
    pub fn new(context: &FormationContext) -> Self {
        let (seats, loads, neighbours, anchor, announced) = Default::default();
        Self {
            size: context.size,
            heartbeat: context.heartbeat,
            me: AgentId::new(0),
            seats,
            loads,
            neighbours,
            anchor,
            announced,
            beats: 0,
            next_beat: Time::NEVER,
        }
    }

    /// The head of its holon at a level, which counts from 1, if it has a seat there.
    fn head_at(&self, level: u32) -> Option<AgentId> {
        Some(self.seats.get(level as usize - 1)?.head)
    }

    /// The holon that it heads at a level, as one part.
    fn whole(&self, level: usize) -> Member {
        let seat = &self.seats[level];
        Member::union(seat.members.values().map(|(part, _)| part).chain([&seat.own]))
    }

    /// The holons around it, from the innermost out.
    fn places(&self) -> Vec<Place> {
        let of_seat = |seat: &Seat| {
            if seat.head == self.me { vec![Place { head: self.me, size: seat.size() }] } else { seat.places.clone() }
        };
        self.seats.iter().flat_map(of_seat).collect()
    }

    fn has_lapsed(&self, heard: Time, is_follower: bool, now: Time) -> bool {
        now - heard > self.heartbeat.mul_f64(PATIENCE) * if is_follower { FOLLOWERS_BEATS } else { 1 }
    }

    fn note_change(&mut self, level: usize, agent: &mut Agent<'_>) {
        self.seats[level].changed = agent.now();
        agent.record_regrouping();
    }

    /// Gives up its seats above `level`. The members of holons that it headed there are alone again.
    fn resign_above(&mut self, level: usize, agent: &mut Agent<'_>) {
        for (seat, above) in self.seats.drain(level + 1..).zip(level + 1..) {
            agent.send(seat.head, FormationMessage::Leave(above));
            seat.members.into_keys().for_each(|member| agent.send(member, FormationMessage::Transfer(above, member)));
        }
    }

    /// Takes `head` as its head at a level. That may be the agent itself, which is then alone.
    fn follow(&mut self, level: usize, head: AgentId, agent: &mut Agent<'_>) {
        self.resign_above(level, agent);
        let seat = &mut self.seats[level];
        if seat.head != head {
            agent.send(seat.head, FormationMessage::Leave(level));
        }
        *seat = Seat::new(head, std::mem::take(&mut seat.own), agent.now());
        // Until the head answers, its holon is taken to be full.
        seat.places = vec![Place { head, size: self.size }];
        agent.send(head, FormationMessage::Join(level, seat.own.clone()));
        let text = format!("at level {}, follow {}", level + 1, agent.name_of(head));
        agent.note(|| if head == self.me { format!("alone at level {}", level + 1) } else { text });
        self.note_change(level, agent);
    }

    /// Itself, with its links to the servers that it has lately heard.
    fn own_part(&mut self, agent: &Agent<'_>) -> Member {
        let (now, is_follower) = (agent.now(), agent.is_edge(self.me));
        let mut neighbours = std::mem::take(&mut self.neighbours);
        neighbours.retain(|_, (_, heard)| !self.has_lapsed(*heard, is_follower, now));
        self.neighbours = neighbours;
        let link = |(neighbour, load)| {
            Some(NeighbourLoad { neighbour, load, places: self.neighbours.get(&neighbour)?.0.clone() })
        };
        let (alone, links) = (vec![self.me], self.loads.rates(now).filter_map(link).collect());
        if is_follower {
            Member { followers: alone, links, ..Member::default() }
        } else {
            Member { servers: alone, links, ..Member::default() }
        }
    }

    /// A P-CSCF joins the holon of the server with which it exchanges most, and stays with one unless another has twice as much.
    fn follow_anchor(&mut self, renews: bool, agent: &mut Agent<'_>) {
        self.seats[0].own = self.own_part(agent);
        let pull = |link: &&NeighbourLoad| link.load * if Some(link.neighbour) == self.anchor { 2.0 } else { 1.0 };
        let anchor = self.seats[0].own.links.iter().max_by(|a, b| pull(a).total_cmp(&pull(b)));
        let head = anchor.and_then(|link| link.places.first()).map_or(self.me, |place| place.head);
        self.anchor = anchor.map(|link| link.neighbour);
        let seat = &self.seats[0];
        if seat.head != self.me && (head == self.me || self.has_lapsed(seat.heard, true, agent.now())) {
            self.follow(0, self.me, agent);
        } else if renews || head != seat.head {
            // It has a new head only once that one has answered.
            agent.send(head, FormationMessage::Join(0, seat.own.clone()));
        }
    }

    /// A server's beat at one level. Returns whether it should have a seat at the next.
    fn beat_at(&mut self, level: usize, agent: &mut Agent<'_>) -> bool {
        let now = agent.now();
        self.seats[level].own = if level == 0 { self.own_part(agent) } else { self.whole(level - 1) };
        let seat = &self.seats[level];
        if seat.head != self.me {
            let is_cut_off =
                self.has_lapsed(seat.changed, false, now) && !seat.own.loads(level).contains_key(&seat.head);
            if is_cut_off || self.has_lapsed(seat.heard, false, now) {
                self.follow(level, self.me, agent);
            } else {
                agent.send(seat.head, FormationMessage::Join(level, seat.own.clone()));
            }
        }
        let silent = self.seats[level]
            .members
            .iter()
            .filter(|(_, (part, heard))| self.has_lapsed(*heard, part.servers.is_empty(), now));
        for member in silent.map(|(member, _)| *member).collect::<Vec<_>>() {
            self.seats[level].members.remove(&member);
            self.note_change(level, agent);
        }
        if self.beats < FIRST_BEATS {
            return false;
        }
        self.propose(level, level == 0 && self.beats.is_multiple_of(3) && self.beats > 2 * FIRST_BEATS, agent);
        let seat = &self.seats[level];
        let is_ready =
            || now - seat.changed >= self.heartbeat * STEADY_BEATS && self.best_merger(level, self.me).is_none();
        seat.head == self.me
            && level + 1 < MOST_LEVELS
            && !self.whole(level).links.is_empty()
            && (self.seats.len() > level + 1 || is_ready())
    }

    fn beat_as_server(&mut self, agent: &mut Agent<'_>) {
        let (now, mut level) = (agent.now(), 0);
        while self.beat_at(level, agent) {
            level += 1;
            if level == self.seats.len() {
                self.seats.push(Seat::new(self.me, Member::default(), now));
            }
        }
        self.resign_above(level, agent);
        let (places, head) = (Arc::<[Place]>::from(self.places()), self.head_at(1));
        let greets_followers =
            std::mem::replace(&mut self.announced, head) != head || self.beats.is_multiple_of(FOLLOWERS_BEATS);
        for (neighbour, _) in self.loads.rates(now) {
            if greets_followers || !agent.is_edge(neighbour) {
                agent.send(neighbour, FormationMessage::Hello(places.clone()));
            }
        }
    }

    fn hear(&mut self, from: AgentId, message: &FormationMessage, agent: &mut Agent<'_>) {
        let (now, me, is_follower) = (agent.now(), self.me, agent.is_edge(self.me));
        let is_head =
            |seats: &[Seat], level: usize, head: AgentId| seats.get(level).is_some_and(|seat| seat.head == head);
        match *message {
            FormationMessage::Hello(ref places) => {
                self.neighbours.insert(from, (places.clone(), now));
                if is_follower {
                    self.follow_anchor(false, agent);
                }
            }
            FormationMessage::Join(level, ref part)
                if is_head(&self.seats, level, me)
                    && (part.servers.is_empty() || self.seats[level].members.contains_key(&from)) =>
            {
                self.seats[level].members.insert(from, (part.clone(), now));
                agent.send(from, FormationMessage::Heartbeat(level, self.places().split_off(level).into()));
            }
            FormationMessage::Join(level, _) => agent.send(from, FormationMessage::Transfer(level, from)),
            FormationMessage::Heartbeat(level, ref places) => {
                if is_follower && !is_head(&self.seats, 0, from) {
                    self.follow(0, from, agent);
                }
                if let Some(seat) = self.seats.get_mut(level).filter(|seat| seat.head == from) {
                    (seat.heard, seat.places) = (now, places.to_vec());
                }
            }
            FormationMessage::Leave(level) => {
                if self
                    .seats
                    .get_mut(level)
                    .and_then(|seat| seat.members.remove(&from))
                    .is_some_and(|(part, _)| !part.servers.is_empty())
                {
                    self.note_change(level, agent);
                }
            }
            FormationMessage::Merge(level, ref parts, given_up) => {
                let agrees = self.consider(level, parts, given_up, agent);
                agent.send(from, FormationMessage::Answer(level, agrees));
            }
            FormationMessage::Answer(level, agreed) => self.conclude(level, from, agreed, agent),
            FormationMessage::Transfer(level, head) if is_head(&self.seats, level, from) => {
                self.follow(level, head, agent)
            }
            FormationMessage::Transfer(..) => {}
        }
    }
}

impl Formation for SelfOrganised {
    fn start(&mut self, agent: &mut Agent<'_>) {
        self.me = agent.id();
        self.seats = vec![Seat::new(self.me, self.own_part(agent), agent.now())];
        self.next_beat = agent.now() + self.heartbeat.mul_f64(agent.random().uniform());
        agent.wake_at(self.next_beat);
    }

    fn see(&mut self, arrival: &Arrival<'_>, agent: &mut Agent<'_>) {
        arrival
            .upstream
            .into_iter()
            .chain(arrival.downstream)
            .for_each(|neighbour| self.loads.add(neighbour, agent.now(), HORIZON));
    }

    fn wake(&mut self, agent: &mut Agent<'_>) {
        if self.next_beat <= agent.now() {
            (self.next_beat, self.beats) = (agent.now() + self.heartbeat, self.beats + 1);
            if !agent.is_edge(self.me) {
                self.beat_as_server(agent);
            } else if self.beats.is_multiple_of(FOLLOWERS_BEATS) {
                self.follow_anchor(true, agent);
            }
        }
        agent.wake_at(self.next_beat);
    }

    fn receive(&mut self, from: AgentId, message: &dyn ControlMessage, agent: &mut Agent<'_>) {
        if let Some(message) = message.get() {
            self.hear(from, message, agent);
        }
    }

    fn head(&self) -> Option<AgentId> {
        self.head_at(1)
    }

    fn groups(&self) -> Vec<Group> {
        let places = self.places();
        let group = |level: usize| {
            let Member { servers, followers, .. } = self.whole(level);
            let members = if level == 0 { [servers, followers].concat() } else { servers };
            let mut group = Group::new((level as u32 + 1, self.me), members);
            group.parent = places.get(level + 1).map(|place| (level as u32 + 2, place.head));
            group
        };
        let headed = (0..self.seats.len()).filter(|level| self.seats[*level].head == self.me);
        headed.map(group).collect()
    }

    fn above(&self, level: u32) -> Option<(u32, AgentId)> {
        Some((level + 1, self.head_at(level + 1)?))
    }

    fn holds(&self, agent: AgentId, level: u32) -> bool {
        let mut members = self.seats.iter().take(level as usize).flat_map(|seat| seat.members.values());
        agent == self.me || members.any(|(part, _)| part.holds(agent))
    }
}
