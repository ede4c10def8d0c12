//! Messages in flight, and the boxes in which the scheduler and an agent pass them to each other.

use std::collections::VecDeque;

use callstorm_protocols::{AgentId, Time};

use super::{Content, Model};

#[derive(Debug)]
pub(super) struct Envelope<P> {
    pub at: Time,
    /// The payload's class in the top two bits, and the sender below them.
    rank: u32,
    pub to: AgentId,
    pub payload: P,
}

impl<P: Content> Envelope<P> {
    const SENDER_BITS: u32 = 30;

    #[inline]
    pub fn new(at: Time, from: AgentId, to: AgentId, payload: P) -> Self {
        Self { at, rank: payload.class() << Self::SENDER_BITS | from.index() as u32, to, payload }
    }

    #[inline]
    pub fn from(&self) -> AgentId {
        AgentId::new((self.rank & ((1 << Self::SENDER_BITS) - 1)) as usize)
    }

    /// One sender's messages reach an inbox in the order sent, so a stable sort by this completes the total order.
    #[inline]
    pub fn order(&self) -> (Time, u32) {
        (self.at, self.rank)
    }
}

/// What agents send and record. One serves a whole thread, and is lent to each agent for its window.
pub(crate) struct Outbox<M: Model> {
    pub(super) mail: Vec<Envelope<M::Payload>>,
    pub output: M::Output,
}

impl<M: Model> Default for Outbox<M> {
    fn default() -> Self {
        Self { mail: Vec::new(), output: M::Output::default() }
    }
}

impl<M: Model> Outbox<M> {
    /// Sends a message that arrives at `at`.
    #[inline]
    pub fn post(&mut self, at: Time, from: AgentId, to: AgentId, payload: M::Payload) {
        self.mail.push(Envelope::new(at, from, to, payload));
    }
}

/// The messages on their way to one agent.
pub(super) struct Inbox<P> {
    pub mail: VecDeque<Envelope<P>>,
    /// How many envelopes at the back came since it was last in order.
    unsorted: usize,
}

impl<P> Default for Inbox<P> {
    fn default() -> Self {
        Self { mail: VecDeque::new(), unsorted: 0 }
    }
}

impl<P: Content> Inbox<P> {
    #[inline]
    pub fn push(&mut self, envelope: Envelope<P>) {
        self.mail.push_back(envelope);
        self.unsorted += 1;
    }

    /// Sorts by time alone, keeping the order of ties. Each envelope's time and place are packed into one word, which
    /// sorts several times faster than the envelopes would. Returns false, having done nothing useful, if they do not
    /// fit or if ties are so many that putting them right one by one would be slow.
    fn sort_by_time(&mut self) -> bool {
        const PLACE_BITS: u32 = 20;
        let mail = self.mail.make_contiguous();
        let (earliest, latest) =
            mail.iter().fold((Time::NEVER, Time::ZERO), |(low, high), next| (low.min(next.at), high.max(next.at)));
        if mail.len() >> PLACE_BITS > 0 || (latest - earliest).as_nanos() >> (64 - PLACE_BITS) > 0 {
            return false;
        }
        let mut keys: Vec<u64> =
            (0..).zip(&*mail).map(|(place, next)| (next.at - earliest).as_nanos() << PLACE_BITS | place).collect();
        keys.sort_unstable();
        if keys.windows(2).filter(|pair| pair[0] >> PLACE_BITS == pair[1] >> PLACE_BITS).count() > 8 {
            return false;
        }
        let take = |key: &u64| {
            let next = &mut mail[(key & ((1 << PLACE_BITS) - 1)) as usize];
            Envelope { payload: std::mem::replace(&mut next.payload, P::START), ..*next }
        };
        self.mail = keys.iter().map(take).collect();
        true
    }

    #[inline]
    pub fn sort(&mut self) {
        let (length, mut fresh) = (self.mail.len(), std::mem::take(&mut self.unsorted));
        if fresh > 8 {
            if !self.sort_by_time() {
                return self.mail.make_contiguous().sort_by_key(Envelope::order);
            }
            fresh = length;
        }
        for mut place in length - fresh..length {
            while place > 0 && self.mail[place].order() < self.mail[place - 1].order() {
                self.mail.swap(place, place - 1);
                place -= 1;
            }
        }
    }
}
