//! The calling side: INVITE, one ACK for each 2xx, and BYE when the call has lasted its time.

use std::sync::Arc;

use callstorm_protocols::random::Random;
use callstorm_protocols::sip::{Call, ClientStep, InviteClient, Kind, Message, Method, Status};
use callstorm_protocols::{Duration, Time};
use rustc_hash::FxHashMap;

use super::requests::Requests;
use crate::actors::Port;
use crate::engine::TimerQueue;
use crate::measure::{Outcome, Record, Session};

struct Outgoing {
    call: Arc<Call>,
    invite: InviteClient,
    /// Until the call has an outcome.
    undecided: Option<Session>,
    holding: Duration,
    hang_up: Time,
    armed: Time,
}

impl Outgoing {
    fn deadline(&self) -> Time {
        self.invite.deadline().min(self.hang_up)
    }

    fn decide(&mut self, outcome: Outcome, port: &mut Port) {
        if let Some(session) = self.undecided.take() {
            port.end(session, outcome);
        }
    }
}

pub(super) struct Caller {
    calls: FxHashMap<u64, Outgoing>,
    timers_due: TimerQueue<u64>,
    holding_times: Random,
}

impl Caller {
    pub fn new(holding_times: Random) -> Self {
        Self { calls: FxHashMap::default(), timers_due: TimerQueue::new(), holding_times }
    }

    pub fn next_due(&self) -> Time {
        self.timers_due.next()
    }

    pub fn undecided_since(&self, since: Time) -> u64 {
        self.calls.values().filter(|call| call.undecided.is_some_and(|session| session.began >= since)).count() as u64
    }

    pub fn dial(&mut self, id: u64, session: Session, port: &mut Port) {
        port.record(Record::Offered(session));
        let route = port.network().route(session.source, session.destination);
        let call =
            Arc::new(Call { id, began: port.now, class: session.class, route, reversed: false, handed_over_by: None });
        port.send_sip(&call, 0, Kind::Request(Method::Invite));
        // Drawn now, so that a call is as long under one controller as under another.
        let holding = self.holding_times.exponential(port.plan.traffic.holding.as_secs_f64());
        let invite = InviteClient::start(port.now, &port.plan.timers);
        let mut outgoing =
            Outgoing { call, invite, undecided: Some(session), holding, hang_up: Time::NEVER, armed: Time::NEVER };
        self.timers_due.arm(id, &mut outgoing.armed, invite.deadline());
        self.calls.insert(id, outgoing);
    }

    pub fn on_response(&mut self, message: &Message, status: Status, port: &mut Port) {
        let Some(outgoing) = self.calls.get_mut(&message.call.id) else { return };
        let step = outgoing.invite.on_response(status, port.now, &port.plan.timers);
        match step {
            ClientStep::PassUp if status == Status::Ok && outgoing.undecided.is_some() => {
                // The response brings the route that the call really took.
                outgoing.call = message.call.clone();
                outgoing.hang_up = port.now + outgoing.holding;
                outgoing.decide(Outcome::Succeeded, port);
                port.send_sip(&message.call, 0, Kind::Ack);
            }
            ClientStep::PassUp if status == Status::Ok => port.resend_sip(&message.call, 0, Kind::Ack),
            ClientStep::AckAndPassUp => {
                outgoing
                    .decide(if status == Status::RequestTimeout { Outcome::Failed } else { Outcome::Rejected }, port);
                port.send_sip(&message.call, 0, Kind::AckFailure);
            }
            ClientStep::Ack => port.resend_sip(&message.call, 0, Kind::AckFailure),
            _ => {}
        }
        let deadline = outgoing.deadline();
        self.timers_due.arm(message.call.id, &mut outgoing.armed, deadline);
    }

    /// The callee has ended the call.
    pub fn hung_up_on(&mut self, id: u64) {
        if let Some(outgoing) = self.calls.get_mut(&id) {
            outgoing.hang_up = Time::NEVER;
        }
    }

    pub fn on_timer(&mut self, requests: &mut Requests, port: &mut Port) -> bool {
        let Some(id) = self.timers_due.pop() else { return false };
        let Some(outgoing) = self.calls.get_mut(&id).filter(|outgoing| outgoing.armed == port.now) else {
            return false;
        };
        let live = outgoing.deadline() <= port.now;
        match outgoing.invite.on_timer(port.now) {
            ClientStep::Retransmit => port.resend_sip(&outgoing.call, 0, Kind::Request(Method::Invite)),
            ClientStep::TimedOut => outgoing.decide(Outcome::Failed, port),
            _ => {}
        }
        if outgoing.hang_up <= port.now {
            outgoing.hang_up = Time::NEVER;
            requests.send(outgoing.call.clone(), Method::Bye, port);
        }
        outgoing.armed = Time::NEVER;
        match outgoing.deadline() {
            Time::NEVER => drop(self.calls.remove(&id)),
            deadline => self.timers_due.arm(id, &mut outgoing.armed, deadline),
        }
        live
    }
}
