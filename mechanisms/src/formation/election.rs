//! Who heads a holon, as one member believes.
//!
//! A head sends heartbeats. A member that misses them claims the next term, after a wait that grows with its place in
//! the order of succession, so that normally only one does. The higher term wins, and within a term the earlier place.

use callstorm_interface::{AgentId, Duration, Time};

/// One member's view of one holon.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Leadership {
    /// The head, with its place in the order of succession; `None` after a restart.
    head: Option<(AgentId, usize)>,
    term: u64,
    heard: Time,
    me: (AgentId, usize),
    heartbeat: Duration,
}

impl Leadership {
    /// The view of the member `me`, which has place `rank`. `founder` is the head of term 0, if that can be assumed.
    pub fn new(me: AgentId, rank: usize, founder: Option<AgentId>, heartbeat: Duration, now: Time) -> Self {
        Self { head: founder.map(|founder| (founder, 0)), term: 0, heard: now, me: (me, rank), heartbeat }
    }

    /// The head.
    pub fn head(&self) -> Option<AgentId> {
        self.head.map(|head| head.0)
    }

    /// The term.
    pub fn term(&self) -> u64 {
        self.term
    }

    /// This member is the head.
    pub fn leads(&self) -> bool {
        self.head == Some(self.me)
    }

    /// When this member gives the head up: after three and a half heartbeats, and half a one for each place.
    pub fn patience_ends(&self) -> Time {
        if self.leads() { Time::NEVER } else { self.heard + self.heartbeat.mul_f64(3.5 + 0.5 * self.me.1 as f64) }
    }

    /// The order of succession has changed, and this member now has place `rank`.
    pub fn take_place(&mut self, rank: usize) {
        self.me.1 = rank;
    }

    /// Takes the headship, for the next term.
    pub fn claim(&mut self) {
        (self.head, self.term) = (Some(self.me), self.term + 1);
    }

    /// The member with place `rank` says that it is the head of `term`.
    pub fn hear(&mut self, from: AgentId, rank: usize, term: u64, now: Time) {
        if term > self.term || term == self.term && self.head.is_none_or(|(_, held)| rank <= held) {
            (self.head, self.term, self.heard) = (Some((from, rank)), term, now);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rivals_in_one_term_agree_on_the_earlier_and_a_deposed_head_yields() {
        let leadership = |rank| {
            Leadership::new(AgentId::new(rank), rank, Some(AgentId::new(0)), Duration::from_millis(200), Time::ZERO)
        };
        let (mut old, mut first, mut second) = (leadership(0), leadership(1), leadership(2));
        assert!(old.leads() && first.patience_ends() < second.patience_ends());
        first.claim();
        second.claim();
        first.hear(AgentId::new(2), 2, 1, Time::ZERO);
        first.hear(AgentId::new(0), 0, 0, Time::ZERO);
        for other in [&mut old, &mut second] {
            other.hear(AgentId::new(1), 1, 1, Time::ZERO);
        }
        assert!([old, first, second].iter().all(|leadership| leadership.head() == Some(AgentId::new(1))));
    }
}
