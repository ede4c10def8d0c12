//! The side of a [`Table`] that the agent works. It is a trait so that protocols, which are not given it, cannot use it.

use std::sync::Arc;

use super::{Commitments, Effect, Message, Quote, Route, Situation, Strategy, Table, Utility};
use crate::random::Random;
use crate::{AgentId, Duration, Rate, Time};

/// What every agent knows of the others by configuration.
pub trait Directory {
    /// An agent's name, if there is such an agent.
    fn name_of(&self, agent: AgentId) -> Option<&str>;

    /// The server of this name.
    fn agent_named(&self, name: &str) -> Option<AgentId>;

    /// The agents that negotiate, in order.
    fn negotiators(&self) -> &[AgentId];

    /// Those of them that have calls of their own.
    fn senders(&self) -> &[AgentId];

    /// The link time between two agents and back.
    fn round_trip(&self, from: AgentId, to: AgentId) -> Duration;

    /// The routes between two P-CSCFs, where the network gives a choice.
    fn routes(&self, _from: AgentId, _to: AgentId) -> Vec<Route> {
        Vec::new()
    }
}

/// For tests with no network: agents have no names, and are 2 ms apart.
struct Nameless;

impl Directory for Nameless {
    fn name_of(&self, _: AgentId) -> Option<&str> {
        Some("agent")
    }

    fn agent_named(&self, _: &str) -> Option<AgentId> {
        None
    }

    fn negotiators(&self) -> &[AgentId] {
        &[]
    }

    fn senders(&self) -> &[AgentId] {
        &[]
    }

    fn round_trip(&self, _: AgentId, _: AgentId) -> Duration {
        Duration::from_millis(2)
    }
}

/// What an agent does with its table.
pub trait AgentSide {
    /// A table at which nothing has happened.
    fn new(
        me: AgentId,
        directory: Arc<dyn Directory>,
        random: Random,
        strategy: Box<dyn Strategy>,
        utility: Box<dyn Utility>,
    ) -> Self;

    /// One for a test of a protocol with no network.
    fn for_tests(me: AgentId) -> Self;

    /// Conversations are numbered from `last + 1`, so that a restarted agent repeats none.
    fn number_from(&mut self, last: u64);

    /// How it plays.
    fn strategy(&mut self) -> &mut dyn Strategy;

    /// Plays by `strategy` from now on.
    fn set_strategy(&mut self, strategy: Box<dyn Strategy>);

    /// What it wants.
    fn utility(&self) -> &dyn Utility;

    /// See [`Strategy::compliance`].
    fn compliance(&mut self, partner: AgentId) -> f64;

    /// See [`Strategy::declare_room`]. A server of unlimited capacity is not asked.
    fn declare_room(&mut self, room: Rate, now: Time) -> Rate;

    /// What the protocol will see.
    fn situation_mut(&mut self) -> &mut Situation;

    /// Notes a message that has come.
    fn hear(&mut self, message: &Message);

    /// See [`Table::note_demand`].
    fn noted_demand(&self) -> Rate;

    /// Whether the protocol deals in routes.
    fn keeps_routes(&self) -> bool;

    /// Counts a call of the agent's own, and says whether the tolls and the limit on its route let it go.
    fn offer_on(&mut self, route: &[AgentId], worth: f64) -> bool;

    /// Notes that such a call is sent. Returns the tolls that it owes if it is set up.
    fn send_on(&mut self, route: &[AgentId], worth: f64) -> Vec<(AgentId, f64)>;

    /// The terms on which it may use a route.
    fn quote(&self, route: &[AgentId], now: Time) -> Quote;

    /// How many conversations it has opened and not closed.
    fn open_conversations(&self) -> usize;

    /// What it is bound to, but for the limits that the agent keeps.
    fn commitments(&self, now: Time) -> Commitments;

    /// What the protocol has decided since this was last called.
    fn take_effects(&mut self) -> std::vec::Drain<'_, Effect>;
}

impl AgentSide for Table {
    fn new(
        me: AgentId,
        directory: Arc<dyn Directory>,
        random: Random,
        strategy: Box<dyn Strategy>,
        utility: Box<dyn Utility>,
    ) -> Self {
        Self {
            me,
            directory,
            strategy,
            utility,
            situation: Situation::default(),
            random,
            opened: 0,
            open: Vec::new(),
            noted_demand: 0.0,
            slowest_bidder: Duration::ZERO,
            longest_obligation: Duration::ZERO,
            routes: Default::default(),
            effects: Vec::new(),
        }
    }

    fn for_tests(me: AgentId) -> Self {
        let random = Random::new(1, "test", "table");
        let strategy = Box::new(super::strategies::Cooperative(1.0));
        let mut table = Self::new(me, Arc::new(Nameless), random, strategy, Box::new(super::Worth));
        table.situation.round = Duration::from_millis(10);
        table.situation.term = Duration::from_millis(100);
        table
    }

    fn number_from(&mut self, last: u64) {
        self.opened = last;
    }

    fn strategy(&mut self) -> &mut dyn Strategy {
        &mut *self.strategy
    }

    fn set_strategy(&mut self, strategy: Box<dyn Strategy>) {
        self.strategy = strategy;
    }

    fn utility(&self) -> &dyn Utility {
        &*self.utility
    }

    fn compliance(&mut self, partner: AgentId) -> f64 {
        let share = self.strategy.compliance(partner, self.situation.now);
        self.checked_share(share, "its strategy's compliance must be from 0 to 1")
    }

    fn declare_room(&mut self, room: Rate, now: Time) -> Rate {
        let declared = if room.is_finite() { self.strategy.declare_room(room, now) } else { room };
        let holds = declared == room || (declared.is_finite() && declared >= 0.0);
        self.require(holds, "its strategy declared a room that is negative or not finite");
        if holds { declared } else { room }
    }

    fn situation_mut(&mut self) -> &mut Situation {
        &mut self.situation
    }

    fn hear(&mut self, message: &Message) {
        self.count(message);
    }

    fn noted_demand(&self) -> Rate {
        self.noted_demand
    }

    fn keeps_routes(&self) -> bool {
        self.routes.since.is_some()
    }

    fn offer_on(&mut self, route: &[AgentId], worth: f64) -> bool {
        if let Some(last) = route.last().filter(|_| !self.routes.knows(route)) {
            self.directory.routes(self.me, *last).iter().for_each(|other| self.routes.add_route(other));
        }
        self.routes.offer(route, worth, &*self.utility, self.situation.now)
    }

    fn send_on(&mut self, route: &[AgentId], worth: f64) -> Vec<(AgentId, f64)> {
        self.routes.count_sent(worth, self.situation.now);
        let tolls = route.iter().map(|server| (*server, self.toll(*server)));
        tolls.filter(|(_, toll)| *toll > 0.0 && toll.is_finite()).collect()
    }

    fn quote(&self, route: &[AgentId], now: Time) -> Quote {
        self.routes.quote(route, now)
    }

    fn open_conversations(&self) -> usize {
        self.open.len()
    }

    fn commitments(&self, now: Time) -> Commitments {
        Commitments {
            oldest_conversation: self.open.first().map(|opened| (opened.id, opened.so_far.opened)),
            longest_obligation: self.longest_obligation,
            room: self.situation.room,
            quotas: self.routes.limits(now).collect(),
        }
    }

    fn take_effects(&mut self) -> std::vec::Drain<'_, Effect> {
        self.effects.drain(..)
    }
}
