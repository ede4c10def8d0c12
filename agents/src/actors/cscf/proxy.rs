//! SIP at a CSCF: what is decided when a message arrives, and what is done when its turn comes.

use std::sync::Arc;

use callstorm_protocols::overload::Via;
use callstorm_protocols::sip::{Call, Kind, Message, Method, Status};

use super::relay::Final;
use super::{Cscf, Job};
use crate::actors::{Payload, Port};
use crate::control::{Arrival, Leg, Observation, SipEvent, Verdict};
use crate::network::{Network, Role};
use crate::plan::Plan;

/// The set-up of a call, as a round trip to its last server.
fn leg_of(call: &Call, network: &Network) -> Leg {
    Leg { destination: call.route[call.route.len() - 2], empty: network.empty_call_time(&call.route) }
}

/// What a control function is told of a new INVITE.
fn arrival_of<'a>(invite: &'a Message, legs: &'a [Leg], plan: &'a Plan) -> Arrival<'a> {
    let call = &invite.call;
    let (upstream, downstream) = plan.network.neighbours(call, invite.hop);
    Arrival {
        session: call.id,
        class: &plan.traffic.classes[usize::from(call.class)],
        entry: call.route[1],
        upstream,
        downstream,
        supports: if let Via::Supports(algorithm) = invite.via { Some(algorithm) } else { None },
        ahead: &call.route[usize::from(invite.hop) + 1..],
        legs,
    }
}

impl Cscf {
    pub(super) fn on_sip(&mut self, message: Message, port: &mut Port) {
        let is_invite = message.kind == Kind::Request(Method::Invite);
        if self.role.decides() {
            if is_invite && !self.relays.knows(&message) {
                return self.on_new_call(message, port);
            }
            // The cost of a rejection includes its ACK.
            if message.kind == Kind::AckFailure && self.relays.rejected_here(&message) {
                return drop(self.relays.serve(message, port));
            }
        }
        if self.has_room(is_invite) {
            self.enqueue(Job::Sip(message), port);
        }
    }

    /// Only a new INVITE is ever shed, and that is decided on arrival.
    fn on_new_call(&mut self, mut invite: Message, port: &mut Port) {
        let plan = port.plan.clone();
        if let (Some(selection), Some(grid)) = (&mut self.selection, plan.network.grid()) {
            Arc::make_mut(&mut invite.call).route.insert(2, selection.select(grid, 1));
        }
        let leg = (invite.hop == 1 && self.stimulator.has_controller()).then(|| leg_of(&invite.call, &plan.network));
        let arrival = arrival_of(&invite, leg.as_slice(), &plan);
        let at_limit = self.open >= self.session_limit;
        self.monitor.totals.refuse_if(at_limit);
        let mut verdict =
            if at_limit { Verdict::Reject } else { self.stimulator.admit(&arrival, &mut self.monitor, port) };
        if let Verdict::HandOver(peer) = verdict {
            if invite.call.handed_over_by.is_none()
                && !invite.call.route.contains(&peer)
                && plan.network.peers(port.me).contains(&peer)
            {
                self.relays.open_handed_over(&invite, peer, port);
                return self.enqueue_urgent(Job::HandOver(invite, peer), 1.0, port);
            }
            verdict = Verdict::Admit;
        }
        if verdict != Verdict::Admit {
            self.tell_selector(invite.call.route[usize::from(invite.hop) + 1], 1, None, port);
        }
        if verdict == Verdict::Admit {
            self.open += 1;
            if self.has_room(true) {
                self.relays.open(&invite, false);
                self.enqueue(Job::Sip(invite), port);
            } else {
                self.observe_end(&invite.call, invite.hop, None, port);
            }
        } else if self.processor.urgent_jobs() < self.queue_limit as usize {
            self.relays.open(&invite, true);
            let cost = self.costs.rejection * plan.traffic.flow.messages_per_unit();
            self.enqueue_urgent(Job::Reject(invite), cost, port);
        } else {
            // Too busy even to say no.
            self.monitor.totals.rejected -= 1;
            self.monitor.totals.dropped += 1;
        }
    }

    pub(super) fn serve_sip(&mut self, message: Message, port: &mut Port) {
        if !self.role.decides() {
            return match (self.hss, message.kind) {
                (Some(hss), Kind::Request(Method::Invite | Method::Register)) => {
                    port.send(hss, Payload::Query(message))
                }
                _ => port.relay_sip(message),
            };
        }
        if port.via.supports.is_some() {
            self.show_via(&message, port);
        }
        // The registrar answers without a transaction, as RFC 3261 section 8.2.7 allows.
        if message.kind == Kind::Request(Method::Register) && self.role == Role::SCscf {
            return port.send_sip(&message.call, message.hop, Kind::Response(Method::Register, Status::Ok));
        }
        if let Some(Final { call, hop, status }) = self.relays.serve(message, port) {
            self.observe_end(&call, hop, Some(status), port);
        }
    }

    /// Shows the overload control of RFC 7339 what it needs of a message.
    fn show_via(&mut self, message: &Message, port: &mut Port) {
        let (upstream, downstream) = port.network().neighbours(&message.call, message.hop);
        let event = match (message.kind, downstream) {
            (Kind::Response(..), Some(server)) => SipEvent::Response(server, message.via),
            (Kind::Ack, _) => SipEvent::OtherRequest { upstream, downstream },
            // A copy ends in the server transaction, and goes no further.
            (Kind::Request(Method::Bye | Method::Register), _) => {
                SipEvent::OtherRequest { upstream, downstream: downstream.filter(|_| !self.relays.knows(message)) }
            }
            _ => return,
        };
        self.stimulator.consult(&self.monitor, port, |controller, agent| controller.on_sip(event, agent));
    }

    pub(super) fn on_sip_timer(&mut self, port: &mut Port) -> bool {
        let (live, ended) = self.relays.on_timer(port);
        if let Some(Final { call, hop, status }) = ended {
            if let Some(event) = port.network().neighbours(&call, hop).1.map(SipEvent::TimedOut) {
                self.stimulator.consult(&self.monitor, port, |controller, agent| controller.on_sip(event, agent));
            }
            self.observe_end(&call, hop, Some(status), port);
        }
        live
    }

    /// Tells the monitor and the control function how a call that was admitted here has ended.
    fn observe_end(&mut self, call: &Call, hop: u16, status: Option<Status>, port: &mut Port) {
        let delay = (status == Some(Status::Ok)).then(|| port.now - call.began);
        let deadline = port.plan.traffic.classes[usize::from(call.class)].deadline;
        self.monitor.totals.set_up += u64::from(delay.is_some_and(|delay| deadline.is_none_or(|limit| delay <= limit)));
        let ahead = &call.route[usize::from(hop) + 1..];
        self.open = self.open.saturating_sub(1);
        self.tell_selector(call.handed_over_by.unwrap_or(ahead[0]), 1, delay, port);
        if let Some(delay) = delay.filter(|_| hop == 1 && self.stimulator.has_controller()) {
            let leg = leg_of(call, port.network());
            self.stimulator.observe(&Observation::RoundTrip { leg, delay }, &self.monitor, port);
        }
        self.stimulator.observe(&Observation::Ended { session: call.id, delay, ahead }, &self.monitor, port);
    }
}
