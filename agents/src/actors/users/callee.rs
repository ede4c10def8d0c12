//! The called side. It answers at once, repeats its 2xx on any transport until the ACK comes, and hangs up if none
//! does (RFC 3261 section 13.3.1.4).

use std::sync::Arc;

use callstorm_protocols::Time;
use callstorm_protocols::sip::{Call, InviteServer, Kind, Method, Retransmitter, SipMessage, Status};

use super::requests::Requests;
use crate::actors::Port;
use crate::engine::Timed;

struct Incoming {
    call: Arc<Call>,
    hop: u16,
    invite: InviteServer,
    /// Repeats the 2xx; off once the ACK has come.
    answer: Retransmitter,
}

impl Incoming {
    fn deadline(&self) -> Time {
        self.invite.deadline().min(self.answer.due())
    }
}

pub(super) struct Callee {
    calls: Timed<u64, Incoming>,
}

impl Callee {
    pub fn new() -> Self {
        Self { calls: Timed::new() }
    }

    pub fn next_due(&self) -> Time {
        self.calls.next_due()
    }

    pub fn on_invite(&mut self, message: &SipMessage, port: &mut Port) {
        let (call, hop, timers) = (&message.call, message.hop, port.plan.timers);
        if let Some(incoming) = self.calls.get(&call.id) {
            return port.respond(call, hop, Method::Invite, incoming.invite.on_repeated_request());
        }
        let mut invite = InviteServer::start();
        for status in [Status::Trying, Status::Ringing, Status::Ok] {
            port.respond(call, hop, Method::Invite, invite.respond(status, port.now, &timers));
        }
        let answer = Retransmitter::start(port.now, &timers);
        self.calls.insert(call.id, Incoming { call: call.clone(), hop, invite, answer }, answer.due());
    }

    /// An ACK or a BYE shows that the caller has the 2xx.
    pub fn confirm(&mut self, id: u64) {
        if let Some((_, incoming)) = self.calls.get_mut(&id) {
            incoming.answer = Retransmitter::OFF;
        }
    }

    pub fn on_timer(&mut self, requests: &mut Requests, port: &mut Port) -> bool {
        let Some((slot, _, incoming)) = self.calls.pop(|incoming| Arc::strong_count(&incoming.call)) else {
            return false;
        };
        if incoming.invite.deadline() <= port.now {
            if incoming.answer.due() != Time::NEVER {
                let route = incoming.call.route.iter().rev().copied().collect();
                requests.send(
                    Arc::new(Call { route, reversed: true, hand_overs: Vec::new(), ..*incoming.call }),
                    Method::Bye,
                    port,
                );
            }
            self.calls.remove(slot);
            return true;
        }
        let live = incoming.answer.fire(port.now);
        if live {
            port.resend_sip(&incoming.call, incoming.hop, Kind::Response(Method::Invite, Status::Ok));
        }
        let deadline = incoming.deadline();
        self.calls.arm(slot, deadline);
        live
    }
}
