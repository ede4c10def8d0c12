//! Reduction rounds with many senders, which the paper does not consider.
//!
//! Asking every sender in every round would cost more than the calls do, and a sender with a call a second cannot shed a
//! rate. So in each round past Tw the agent asks only a few, in turn, to shed everything for a while, and sheds the rest
//! itself. The longer it stays past Tw, the more senders are shut.

use std::collections::BTreeMap;

use callstorm_interface::negotiation::{Content, ConversationId, Message, Neighbour, Performative, Situation, Table};
use callstorm_interface::{AgentId, Duration, Time};

/// Up to this many senders are always asked one by one.
const FEW: f64 = 4.0;
/// The requests for each call of its capacity, while it is past Tw.
const REQUESTS_PER_CALL: f64 = 2.0;
/// A sender stays shut for this many times as long as it takes to ask them all.
const HOLD: f64 = 3.0;
const LONGEST_HOLD: f64 = 10.0;

#[derive(Debug, Default)]
pub(super) struct Crowd {
    /// Until when each sender has been asked to shed.
    shut: BTreeMap<AgentId, Time>,
    /// The requests that it may still send.
    credit: f64,
}

impl Crowd {
    fn senders(&self, agent: &Situation) -> f64 {
        let unasked = agent.upstreams.iter().filter(|link| !self.shut.contains_key(&link.agent));
        (unasked.count() + self.shut.len()) as f64
    }

    /// Whether there are too many senders to ask them all in a round.
    pub fn is_large(&mut self, agent: &Situation) -> bool {
        self.shut.retain(|_, until| agent.now < *until + Duration::from_secs(1));
        self.senders(agent) > FEW.max(REQUESTS_PER_CALL * agent.capacity * agent.round.as_secs_f64())
    }

    /// Asks the senders that have been open longest.
    pub fn ask(&mut self, conversation: ConversationId, round: u32, table: &mut Table) {
        let agent = table.situation();
        let (now, pace, rate) = (agent.now, REQUESTS_PER_CALL * agent.capacity, agent.arriving.max(agent.capacity));
        let hold = Duration::from_secs_f64((HOLD * self.senders(agent) / pace).min(LONGEST_HOLD));
        self.credit = self.credit.min(1.0) + pace * agent.round.as_secs_f64();
        let opened =
            |link: &Neighbour| (self.shut.get(&link.agent).copied().unwrap_or(Time::ZERO), link.agent, link.round_trip);
        let open: Vec<_> = agent.upstreams.iter().map(opened).filter(|(since, ..)| *since <= now).collect();
        let mut open: Vec<_> = open
            .into_iter()
            .map(|(since, sender, round_trip)| (since, table.random().bits(), sender, round_trip))
            .collect();
        open.sort_unstable();
        for (.., sender, round_trip) in open.into_iter().take(self.credit as usize) {
            let until = now + round_trip + hold;
            self.credit -= 1.0;
            self.shut.insert(sender, until);
            table.expect(sender, 0.0, until);
            table.send(
                sender,
                Message::new(Performative::Request, conversation, round, until, Content::Reduction { rate }),
            );
        }
    }
}
