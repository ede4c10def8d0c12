//! Callers who try again.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use callstorm_protocols::Time;
use callstorm_protocols::random::Random;

use crate::actors::Port;
use crate::measure::Session;

pub(super) struct Redials {
    random: Random,
    /// When, with the source, the destination, the class and the bits of the worth.
    waiting: BinaryHeap<Reverse<(Time, u32, u32, u16, u64)>>,
}

impl Redials {
    pub fn new(random: Random) -> Self {
        Self { random, waiting: BinaryHeap::new() }
    }

    pub fn next_due(&self) -> Time {
        self.waiting.peek().map_or(Time::NEVER, |Reverse((at, ..))| *at)
    }

    /// A call has come to nothing. A caller who was `told_to_wait` by a 503 honours its Retry-After.
    pub fn consider(
        &mut self,
        Session { source, destination, class, worth, .. }: Session,
        told_to_wait: bool,
        port: &Port,
    ) {
        let Some(redial) = port.plan.traffic.redial.filter(|redial| self.random.chance(redial.chance.0)) else {
            return;
        };
        let barred = port.network().retry_after.filter(|_| told_to_wait).unwrap_or_default();
        let at = port.now + barred + self.random.exponential(redial.wait.0.as_secs_f64());
        self.waiting.push(Reverse((at, source, destination, class, worth.to_bits())));
    }

    /// The next try, if one is due.
    pub fn take(&mut self, now: Time) -> Option<Session> {
        let Reverse((_, source, destination, class, worth)) =
            (self.next_due() <= now).then(|| self.waiting.pop())??;
        Some(Session { began: now, source, destination, class, worth: f64::from_bits(worth) })
    }
}
