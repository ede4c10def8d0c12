//! Callers who try again.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use callstorm_protocols::Time;
use callstorm_protocols::random::Random;

use crate::actors::Port;
use crate::measure::Session;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct NextTry {
    at: Time,
    source: u32,
    destination: u32,
    class: u16,
    worth_bits: u64,
}

pub(super) struct Redials {
    random: Random,
    waiting: BinaryHeap<Reverse<NextTry>>,
}

impl Redials {
    pub fn new(random: Random) -> Self {
        Self { random, waiting: BinaryHeap::new() }
    }

    pub fn next_due(&self) -> Time {
        self.waiting.peek().map_or(Time::NEVER, |Reverse(next)| next.at)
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
        self.waiting.push(Reverse(NextTry { at, source, destination, class, worth_bits: worth.to_bits() }));
    }

    /// The next try, if one is due.
    pub fn take(&mut self, now: Time) -> Option<Session> {
        let Reverse(NextTry { source, destination, class, worth_bits, .. }) =
            (self.next_due() <= now).then(|| self.waiting.pop())??;
        Some(Session { began: now, source, destination, class, worth: f64::from_bits(worth_bits) })
    }
}
