//! The calling side: INVITE, one ACK for each 2xx, and BYE when the call has lasted its time. A caller who runs out of
//! patience sends CANCEL, and ends the call at once if it is answered all the same.

use std::sync::Arc;

use callstorm_protocols::random::Random;
use callstorm_protocols::sip::{Call, ClientStep, InviteClient, Kind, Method, SipMessage, Status};
use callstorm_protocols::{Duration, Time};

use super::redials::Redials;
use super::requests::Requests;
use crate::actors::Port;
use crate::engine::{Slot, Timed};
use crate::measure::{Ending, Record, Session};

struct Outgoing {
    call: Arc<Call>,
    invite: InviteClient,
    /// Until the call has an outcome.
    undecided: Option<Session>,
    holding: Duration,
    hang_up: Time,
    /// When the caller's patience ends.
    give_up: Time,
    phase: Phase,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Phase {
    Waiting,
    /// It has given up, and may not send CANCEL until a provisional response has come.
    GivenUp,
    Cancelled,
    Answered,
}

impl Outgoing {
    fn deadline(&self) -> Time {
        self.invite.deadline().min(self.hang_up).min(self.give_up)
    }

    /// Enters the outcome, and returns the session if this is its first.
    fn decide(&mut self, outcome: Ending, port: &mut Port) -> Option<Session> {
        self.give_up = Time::NEVER;
        self.undecided.take().inspect(|session| port.end(*session, outcome))
    }

    fn cancel_if_due(&mut self, requests: &mut Requests, port: &mut Port) {
        if self.phase == Phase::GivenUp && self.invite.is_proceeding() {
            self.phase = Phase::Cancelled;
            requests.send(self.call.clone(), Method::Cancel, port);
        }
    }
}

pub(super) struct Caller {
    calls: Timed<u64, Outgoing>,
    holding_times: Random,
    pub redials: Redials,
}

impl Caller {
    pub fn new(holding_times: Random, redials: Redials) -> Self {
        Self { calls: Timed::new(), holding_times, redials }
    }

    pub fn next_due(&self) -> Time {
        self.calls.next_due()
    }

    pub fn undecided_since(&self, since: Time) -> u64 {
        self.calls.values().filter(|call| call.undecided.is_some_and(|session| session.began >= since)).count() as u64
    }

    pub fn dial(&mut self, id: u64, session: Session, port: &mut Port) {
        port.record(Record::Offered(session));
        let route = port.network().route(session.source, session.destination);
        let call = Arc::new(Call {
            id,
            began: port.now,
            class: session.class,
            worth: session.worth,
            route,
            reversed: false,
            hand_overs: Vec::new(),
        });
        port.send_sip(&call, 0, Kind::Request(Method::Invite));
        // Drawn now, so that a call is as long under one controller as under another.
        let holding = self.holding_times.exponential(port.plan.traffic.holding.as_secs_f64());
        let invite = InviteClient::start(port.now, &port.plan.timers);
        let give_up = port.plan.traffic.patience.map_or(Time::NEVER, |patience| port.now + patience);
        let outgoing = Outgoing {
            call,
            invite,
            undecided: Some(session),
            holding,
            hang_up: Time::NEVER,
            give_up,
            phase: Phase::Waiting,
        };
        self.calls.insert(id, outgoing, invite.deadline().min(give_up));
    }

    /// The length of a call is drawn at random, and every other timer has a fixed length.
    fn arm(&mut self, slot: Slot, deadline: Time, hang_up: Time) {
        if deadline == hang_up { self.calls.arm_irregularly(slot, deadline) } else { self.calls.arm(slot, deadline) }
    }

    pub fn on_response(&mut self, message: &SipMessage, status: Status, requests: &mut Requests, port: &mut Port) {
        let Some((slot, outgoing)) = self.calls.get_mut(&message.call.id) else { return };
        let step = outgoing.invite.on_response(status, port.now, &port.plan.timers);
        match step {
            ClientStep::PassUp if status == Status::Ok && outgoing.phase != Phase::Answered => {
                // The response brings the route that the call really took.
                if !Arc::ptr_eq(&outgoing.call, &message.call) {
                    outgoing.call = message.call.clone();
                }
                let is_wanted = outgoing.decide(Ending::Succeeded, port).is_some();
                outgoing.hang_up = port.now + if is_wanted { outgoing.holding } else { Duration::ZERO };
                outgoing.phase = Phase::Answered;
                port.send_sip(&message.call, 0, Kind::Ack);
            }
            ClientStep::PassUp if status == Status::Ok => port.resend_sip(&message.call, 0, Kind::Ack),
            ClientStep::AckAndPassUp => {
                let outcome = if status == Status::RequestTimeout { Ending::Failed } else { Ending::Rejected };
                if let Some(session) = outgoing.decide(outcome, port) {
                    self.redials.consider(session, status == Status::ServiceUnavailable, port);
                }
                port.send_sip(&message.call, 0, Kind::AckFailure);
            }
            ClientStep::Ack => port.resend_sip(&message.call, 0, Kind::AckFailure),
            _ => outgoing.cancel_if_due(requests, port),
        }
        let (deadline, hang_up) = (outgoing.deadline(), outgoing.hang_up);
        self.arm(slot, deadline, hang_up);
    }

    /// The callee has ended the call.
    pub fn hung_up_on(&mut self, id: u64) {
        if let Some((_, outgoing)) = self.calls.get_mut(&id) {
            outgoing.hang_up = Time::NEVER;
        }
    }

    pub fn on_timer(&mut self, requests: &mut Requests, port: &mut Port) -> bool {
        let Some((slot, _, outgoing)) = self.calls.pop(|outgoing| Arc::strong_count(&outgoing.call)) else {
            return false;
        };
        let live = outgoing.deadline() <= port.now;
        let step = outgoing.invite.on_timer(port.now);
        if step == ClientStep::Retransmit {
            port.resend_sip(&outgoing.call, 0, Kind::Request(Method::Invite));
        }
        if (step == ClientStep::TimedOut || outgoing.give_up <= port.now)
            && let Some(session) = outgoing.decide(Ending::Failed, port)
        {
            self.redials.consider(session, false, port);
            outgoing.phase = Phase::GivenUp;
            outgoing.cancel_if_due(requests, port);
        }
        if outgoing.hang_up <= port.now {
            outgoing.hang_up = Time::NEVER;
            requests.send(outgoing.call.clone(), Method::Bye, port);
        }
        match (outgoing.deadline(), outgoing.hang_up) {
            (Time::NEVER, _) => self.calls.remove(slot),
            (deadline, hang_up) => self.arm(slot, deadline, hang_up),
        }
        live
    }
}
