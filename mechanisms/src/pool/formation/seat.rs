//! An agent's place in one holon: who is in it, who heads it, and how both are kept up.
//!
//! The head's heartbeats carry the roster in the order of the last vote. That is also the order of succession.

use std::collections::BTreeMap;
use std::sync::Arc;

use callstorm_interface::control::Agent;
use callstorm_interface::{AgentId, Duration, Time};

use super::vote::ranking;
use super::{Holon, JOIN_BEATS, Member, Message, View};
use crate::formation::Leadership;
use crate::pool::settings::Vote;

/// One agent's membership of one holon.
#[derive(Debug)]
pub(super) struct Seat {
    /// It counts from 0.
    pub level: usize,
    /// The agent itself is always among them.
    pub roster: Vec<(AgentId, Member)>,
    /// The member that the holon is named after.
    pub founder: AgentId,
    pub leadership: Leadership,
    /// The place in the order of succession from which it claimed its term, if it leads.
    claimed_from: usize,
    /// For a head, when each member was last heard.
    heard: BTreeMap<AgentId, Time>,
    heartbeat: Duration,
    /// The other holons that it has heard of since the last beat.
    pub known: Vec<Arc<Holon>>,
    /// The head that it has asked to take it in, and how long it waits for the answer.
    pub asked: Option<(AgentId, Time)>,
}

impl Seat {
    /// A holon of the agent alone.
    pub fn alone(level: usize, own: Member, heartbeat: Duration, agent: &Agent<'_>) -> Self {
        let me = agent.id();
        Self {
            level,
            roster: vec![(me, own)],
            founder: me,
            leadership: Leadership::new(me, 0, Some(me), heartbeat, agent.now()),
            claimed_from: 0,
            heard: BTreeMap::new(),
            heartbeat,
            known: Vec::new(),
            asked: None,
        }
    }

    pub fn leads(&self) -> bool {
        self.leadership.leads()
    }

    pub fn place_of(&self, agent: AgentId) -> Option<usize> {
        self.roster.iter().position(|(member, _)| *member == agent)
    }

    pub fn members(&self) -> Vec<AgentId> {
        self.roster.iter().map(|(member, _)| *member).collect()
    }

    /// Every server within the holon.
    pub fn servers(&self) -> impl Iterator<Item = AgentId> {
        self.roster.iter().flat_map(|(_, member)| member.servers.iter().copied())
    }

    /// The holon as it tells others of it.
    pub fn holon(&self, me: AgentId) -> Arc<Holon> {
        Arc::new(Holon {
            level: self.level,
            founder: self.founder,
            head: self.leadership.head().unwrap_or(me),
            term: self.leadership.term(),
            claimed_from: self.claimed_from,
            roster: self.roster.clone(),
        })
    }

    /// Takes in what a member says of itself. Returns whether it is one.
    pub fn update(&mut self, member: AgentId, state: Member, now: Time) -> bool {
        let Some(place) = self.place_of(member) else { return false };
        self.roster[place].1 = state;
        self.heard.insert(member, now);
        true
    }

    pub fn send_heartbeats(&self, agent: &mut Agent<'_>) {
        let view = View::of(self.holon(agent.id()));
        self.roster.iter().for_each(|(member, _)| agent.send(*member, Message::Heartbeat(self.level, view.clone())));
    }

    /// As the head, takes in a new member.
    pub fn admit(&mut self, newcomer: AgentId, state: Member, agent: &Agent<'_>) {
        self.roster.push((newcomer, state));
        self.heard.insert(newcomer, agent.now());
    }

    /// A member has gone. If that was the head, the first in the order of succession takes over.
    pub fn remove(&mut self, gone: AgentId, agent: &mut Agent<'_>) {
        self.roster.retain(|(member, _)| *member != gone);
        self.heard.remove(&gone);
        if self.leadership.head() == Some(gone) && self.place_of(agent.id()) == Some(0) {
            self.claim(agent);
        }
        self.name_after_a_member(agent);
    }

    /// A founder that has left may found another holon, and two must not have one name.
    fn name_after_a_member(&mut self, agent: &Agent<'_>) {
        if self.leads() && self.place_of(self.founder).is_none() {
            self.founder = agent.id();
        }
    }

    fn claim(&mut self, agent: &mut Agent<'_>) {
        self.claimed_from = self.place_of(agent.id()).unwrap_or(0);
        self.leadership.take_place(self.claimed_from);
        self.leadership.claim();
        self.heard = self.roster.iter().map(|(member, _)| (*member, agent.now())).collect();
        self.name_after_a_member(agent);
        if self.roster.len() > 1 {
            agent.record_election((self.level as u32 + 1, self.founder));
            agent.note(|| format!("heads its holon of level {} in term {}", self.level + 1, self.leadership.term()));
            self.send_heartbeats(agent);
        }
    }

    /// Tells those who count on it that it is gone, and is then alone.
    pub fn leave(&mut self, agent: &mut Agent<'_>) {
        let told = if self.leads() { self.members() } else { self.leadership.head().into_iter().collect() };
        told.into_iter().for_each(|other| agent.send(other, Message::Leave(self.level)));
        let own = self.roster.swap_remove(self.place_of(agent.id()).unwrap_or(0)).1;
        *self = Self::alone(self.level, own, self.heartbeat, agent);
    }

    /// Leaves its holon for one whose head has taken it in.
    pub fn enter(&mut self, holon: &Holon, agent: &mut Agent<'_>) {
        self.leave(agent);
        self.leadership = Leadership::new(agent.id(), 0, None, self.heartbeat, agent.now());
        self.follow(holon, agent);
    }

    /// A heartbeat has come. If the vote has put the agent first, it takes over.
    pub fn follow(&mut self, holon: &Holon, agent: &mut Agent<'_>) {
        self.leadership.hear(holon.head, holon.claimed_from, holon.term, agent.now());
        if self.leadership.head() != Some(holon.head) {
            return;
        }
        (self.roster, self.founder) = (holon.roster.clone(), holon.founder);
        match self.place_of(agent.id()) {
            Some(0) => self.claim(agent),
            place => self.leadership.take_place(place.unwrap_or(0)),
        }
    }

    /// Gives up the members, or the head, that have been silent for too long.
    pub fn drop_the_silent(&mut self, agent: &mut Agent<'_>) {
        let now = agent.now();
        if self.leads() {
            let patience = self.heartbeat.mul_f64(3.5 * JOIN_BEATS as f64);
            let is_silent = |member: &AgentId| self.heard.get(member).is_some_and(|heard| now - *heard > patience);
            let others = self.members().into_iter().filter(|member| *member != agent.id());
            for member in others.filter(is_silent).collect::<Vec<_>>() {
                self.remove(member, agent);
            }
        } else if self.leadership.patience_ends() <= now {
            self.roster.retain(|(member, _)| Some(*member) != self.leadership.head());
            self.claim(agent);
        }
    }

    /// As the head, puts the roster in the order of the vote, once every member has ranked all. It wins a tie itself.
    pub fn count_votes(&mut self, rule: Vote, me: AgentId) {
        let mut candidates = self.members();
        candidates.sort_by_key(|candidate| *candidate != me);
        let ballots: Vec<&[AgentId]> = self.roster.iter().map(|(_, member)| &*member.ballot).collect();
        if self.roster.iter().all(|(_, member)| member.has_ranked(&candidates)) {
            candidates = ranking(&candidates, &ballots, rule);
        }
        self.roster.sort_by_key(|(member, _)| candidates.iter().position(|candidate| candidate == member));
    }
}
