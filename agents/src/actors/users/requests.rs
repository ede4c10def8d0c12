//! A user agent's non-INVITE transactions, on both sides.

use std::sync::Arc;

use callstorm_protocols::Time;
use callstorm_protocols::sip::{
    Call, ClientStep, Kind, Method, NonInviteClient, NonInviteServer, SipMessage, Status, TransactionKey,
};

use super::registrations::Population;
use crate::actors::Port;
use crate::engine::Timed;

enum Side {
    Client(NonInviteClient, Arc<Call>),
    Server(NonInviteServer),
}

impl Side {
    fn deadline(&self) -> Time {
        match self {
            Self::Client(client, _) => client.deadline(),
            Self::Server(server) => server.deadline(),
        }
    }
}

/// A transaction, and whether this agent is its server: a call may end at the endpoint where it began.
type Key = (TransactionKey, bool);

pub(super) struct Requests {
    open: Timed<Key, Side>,
}

impl Requests {
    pub fn new() -> Self {
        Self { open: Timed::new() }
    }

    pub fn next_due(&self) -> Time {
        self.open.next_due()
    }

    fn keep(&mut self, key: Key, side: Side) {
        let deadline = side.deadline();
        self.open.insert(key, side, deadline);
    }

    pub fn send(&mut self, call: Arc<Call>, method: Method, port: &mut Port) {
        port.send_sip(&call, 0, Kind::Request(method));
        let key = TransactionKey { call: call.id, method, reversed: call.reversed };
        self.keep((key, false), Side::Client(NonInviteClient::start(port.now, &port.plan.timers), call));
    }

    pub fn on_response(
        &mut self,
        message: &SipMessage,
        status: Status,
        population: Option<&mut Population>,
        port: &mut Port,
    ) {
        let key = (message.key(), false);
        if let Some((slot, Side::Client(client, _))) = self.open.get_mut(&key) {
            let is_final = client.on_response(status, port.now, &port.plan.timers) == ClientStep::PassUp
                && !status.is_provisional();
            if let Some(population) = population.filter(|_| is_final && key.0.method == Method::Register) {
                population.conclude(message.call.began, status == Status::Ok, port);
            }
            let deadline = client.deadline();
            self.open.arm(slot, deadline);
        }
    }

    /// Answers a request with 200.
    pub fn answer(&mut self, message: &SipMessage, port: &mut Port) {
        let (key, timers) = (message.key(), port.plan.timers);
        if let Some(Side::Server(server)) = self.open.get(&(key, true)) {
            return port.respond(&message.call, message.hop, key.method, server.on_repeated_request());
        }
        let mut server = NonInviteServer::start(port.now, &timers);
        port.respond(&message.call, message.hop, key.method, server.respond(Status::Ok, port.now, &timers));
        self.keep((key, true), Side::Server(server));
    }

    pub fn on_timer(&mut self, population: Option<&mut Population>, port: &mut Port) -> bool {
        let touch = |side: &Side| if let Side::Client(_, call) = side { Arc::strong_count(call) } else { 0 };
        let Some((slot, key, side)) = self.open.pop(touch) else { return false };
        let live = side.deadline() <= port.now;
        match side {
            Side::Client(client, call) => match (client.on_timer(port.now), population) {
                (ClientStep::Retransmit, _) => port.resend_sip(call, 0, Kind::Request(key.0.method)),
                (ClientStep::TimedOut, Some(population)) if key.0.method == Method::Register => {
                    population.conclude(call.began, false, port)
                }
                _ => {}
            },
            Side::Server(server) => drop(server.on_timer(port.now, &port.plan.timers)),
        }
        let deadline = side.deadline();
        self.open.arm_or_remove(slot, deadline);
        live
    }
}
