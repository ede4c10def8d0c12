//! The users behind a P-CSCF, who refresh their registrations and try again when that fails. During an outage ever
//! more of them are trying, and a storm meets the network when it returns.

use std::sync::Arc;

use callstorm_protocols::Time;
use callstorm_protocols::random::Random;
use callstorm_protocols::sip::{Call, Method};

use super::requests::Requests;
use crate::actors::Port;
use crate::measure::Record;
use crate::plan::Registrations;

/// Keeps the ids of registrations apart from those of calls.
const ID_MARK: u64 = 1 << 39;

pub(super) struct Population {
    settings: Registrations,
    endpoint: u32,
    random: Random,
    /// Those who are not in the middle of a REGISTER: with a registration, and without.
    registered: u32,
    waiting: u32,
    next: Time,
    sent: u64,
}

impl Population {
    pub fn new(settings: Registrations, endpoint: u32, random: Random) -> Self {
        let mut population =
            Self { settings, endpoint, random, registered: settings.users.0, waiting: 0, next: Time::NEVER, sent: 0 };
        population.redraw(Time::ZERO);
        population
    }

    pub fn next_due(&self) -> Time {
        self.next
    }

    /// Refreshes and retries a second. Both waits are exponential, so the next of either can be drawn afresh at any time.
    fn rates(&self) -> (f64, f64) {
        (
            f64::from(self.registered) / self.settings.refresh.0.as_secs_f64(),
            f64::from(self.waiting) / self.settings.retry.0.as_secs_f64(),
        )
    }

    fn redraw(&mut self, now: Time) {
        let (refreshes, retries) = self.rates();
        self.next = if refreshes + retries > 0.0 {
            now + self.random.exponential(1.0 / (refreshes + retries))
        } else {
            Time::NEVER
        };
    }

    pub fn register(&mut self, requests: &mut Requests, port: &mut Port) {
        let (refreshes, retries) = self.rates();
        if self.random.chance(retries / (refreshes + retries)) {
            self.waiting -= 1
        } else {
            self.registered -= 1
        }
        self.redraw(port.now);
        self.sent += 1;
        let (id, route) = (
            u64::from(self.endpoint) << 40 | ID_MARK | self.sent,
            port.network().endpoints[self.endpoint as usize].registration.clone(),
        );
        let call = Call { id, began: port.now, class: 0, worth: 0.0, route, reversed: false, hand_overs: Vec::new() };
        requests.send(Arc::new(call), Method::Register, port);
    }

    /// A REGISTER that was sent at `began` has been answered, or has timed out.
    pub fn conclude(&mut self, began: Time, succeeded: bool, port: &mut Port) {
        port.record(Record::Registered(began, succeeded.then(|| port.now - began)));
        if succeeded {
            self.registered += 1
        } else {
            self.waiting += 1
        }
        self.redraw(port.now);
    }
}
