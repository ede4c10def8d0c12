//! SIP at a CSCF: what is decided when a message arrives, and what is done when its turn comes.

use std::sync::Arc;

use callstorm_protocols::overload::Via;
use callstorm_protocols::sip::{Call, Kind, Method, SipMessage, Status};

use super::relay::Final;
use super::{Cscf, Job};
use crate::actors::{Payload, Port};
use crate::control::{Arrival, Leg, Observation, SipEvent, Verdict, Waiting};
use crate::network::{Network, Role};
use crate::plan::{Class, Plan};

/// The set-up of a call, as a round trip to its last server.
fn leg_of(call: &Call, network: &Network) -> Leg {
    Leg { destination: call.route[call.route.len() - 2], empty: network.empty_call_time(&call.route) }
}

/// What a control function is told of a new INVITE.
pub(super) fn arrival_of<'a>(invite: &'a SipMessage, legs: &'a [Leg], plan: &'a Plan) -> Arrival<'a> {
    let call = &invite.call;
    let (upstream, downstream) = plan.network.neighbours(call, invite.hop);
    let class = &plan.traffic.classes[usize::from(call.class)];
    Arrival {
        session: call.id,
        class,
        worth: if invite.hop == 1 { call.worth } else { class.worth },
        entry: call.route[1],
        upstream,
        downstream,
        supports: if let Via::Supports(algorithm) = invite.via { Some(algorithm) } else { None },
        ahead: &call.route[usize::from(invite.hop) + 1..],
        legs,
        is_registration: false,
        handed_over_by: call.handed_over_by(invite.hop),
        call: Some(call),
        caller: Some(Waiting { agent: call.route[0], patience: plan.traffic.patience }),
    }
}

impl Cscf {
    pub(super) fn on_sip(&mut self, message: SipMessage, port: &mut Port) {
        let is_invite = message.kind == Kind::Request(Method::Invite);
        if self.role.decides() {
            if is_invite && !self.relays.knows(&message) {
                return self.on_new_call(message, port);
            }
            if message.kind == Kind::Request(Method::Register) && self.sheds_registration(&message, port) {
                return self.refuse(message, port);
            }
            if message.hop == 1 && self.stimulator.has_controller() {
                self.observe_first_response(&message, port);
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

    fn sheds_registration(&mut self, register: &SipMessage, port: &mut Port) -> bool {
        let plan = port.plan.clone();
        let Some(settings) =
            plan.traffic.registrations.filter(|settings| settings.shed && !self.relays.knows(register))
        else {
            return false;
        };
        let class = Class::new("registration".to_owned(), settings.worth.0, None, 0, None);
        let arrival =
            Arrival { class: &class, worth: class.worth, is_registration: true, ..arrival_of(register, &[], &plan) };
        self.stimulator.admit(&arrival, &mut self.monitor, port) == Verdict::Reject
    }

    fn observe_first_response(&mut self, message: &SipMessage, port: &mut Port) {
        let Kind::Response(Method::Invite, status) = message.kind else { return };
        let Some((call, _)) = self.relays.branch(message.call.id).filter(|(_, client)| client.is_calling()) else {
            return;
        };
        if let Some(server) = port.network().neighbours(call, message.hop).1 {
            let refused = status == Status::ServiceUnavailable;
            self.stimulator.observe(
                &Observation::FirstResponse { session: call.id, server, refused },
                &self.monitor,
                port,
            );
        }
    }

    /// Queues a 503 ahead of the ordinary work.
    fn refuse(&mut self, request: SipMessage, port: &mut Port) {
        if self.processor.urgent_jobs() >= self.queue_limit as usize {
            // Too busy even to say no.
            self.monitor.totals.rejected -= 1;
            self.monitor.totals.dropped += 1;
            return;
        }
        let mut cost = self.costs.rejection * port.plan.traffic.flow.messages_per_unit();
        if request.kind == Kind::Request(Method::Invite) {
            self.relays.open(&request, true);
        } else {
            // There is no ACK to pay for.
            cost /= 2.0;
        }
        self.enqueue_urgent(Job::Reject(request), cost, port);
    }

    /// A call is shed only by its first INVITE, and that is decided on arrival.
    fn on_new_call(&mut self, mut invite: SipMessage, port: &mut Port) {
        let plan = port.plan.clone();
        if let (Some(selection), Some(grid)) = (&mut self.selection, plan.network.grid()) {
            Arc::make_mut(&mut invite.call).route.insert(2, selection.select(grid, 1, port.now));
            self.demand_update(port);
        }
        if let Some(routes) = self.routes.as_mut().filter(|_| invite.hop == 1) {
            routes.choose(&mut invite, &self.stimulator, port);
        }
        if let Some(retries) = &self.retries {
            let chosen = invite.call.route[usize::from(invite.hop) + 1];
            retries.avoid_barred(&mut invite, port);
            if invite.call.route[usize::from(invite.hop) + 1] != chosen {
                self.tell_selector(chosen, 1, None, port);
            }
        }
        let leg = (invite.hop == 1 && self.stimulator.has_controller()).then(|| leg_of(&invite.call, &plan.network));
        let arrival = arrival_of(&invite, leg.as_slice(), &plan);
        let is_barred = self.retries.as_ref().is_some_and(|retries| retries.is_barred(arrival.downstream, port.now));
        let at_limit = is_barred || self.open >= self.session_limit;
        self.monitor.totals.refuse_if(at_limit);
        let mut verdict =
            if at_limit { Verdict::Reject } else { self.stimulator.admit(&arrival, &mut self.monitor, port) };
        if verdict == Verdict::Reject && !at_limit && self.retries.is_some() && self.divert(&mut invite, port) {
            (verdict, self.monitor.totals.rejected) = (Verdict::Admit, self.monitor.totals.rejected - 1);
        }
        let is_taken_over = invite.call.handed_over_by(invite.hop).is_some();
        if let Verdict::HandOver(peer) = verdict {
            // No server sees a call twice, so none is handed round in a circle.
            let is_new_to_peer = invite.call.agents().all(|agent| agent != peer);
            if !is_taken_over && is_new_to_peer && plan.network.may_stand_in(peer, port.me) {
                self.monitor.totals.handed_over += 1;
                self.relays.open_handed_over(&invite, peer, port);
                return self.enqueue_urgent(Job::HandOver(invite, peer), 1.0, port);
            }
            verdict = Verdict::Admit;
        }
        if verdict != Verdict::Admit {
            self.tell_selector(invite.call.route[usize::from(invite.hop) + 1], 1, None, port);
            self.routes.iter_mut().for_each(|routes| routes.withdraw(invite.call.id));
        }
        if verdict == Verdict::Admit {
            self.open += 1;
            self.monitor.totals.taken_over += u64::from(is_taken_over);
            if self.has_room(true) {
                self.relays.open(&invite, false);
                self.retries.iter_mut().for_each(|retries| retries.note_try(&invite.call, invite.hop, port));
                self.enqueue(Job::Sip(invite), port);
            } else {
                self.observe_end(&invite.call, invite.hop, None, port);
            }
        } else {
            self.refuse(invite, port);
        }
    }

    pub(super) fn serve_sip(&mut self, message: SipMessage, port: &mut Port) {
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
        if self.retries.is_some() && self.retry_on(&message, port) {
            return;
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
    fn show_via(&mut self, message: &SipMessage, port: &mut Port) {
        let (upstream, downstream) = port.network().neighbours(&message.call, message.hop);
        let event = match (message.kind, downstream) {
            (Kind::Response(..), Some(server)) => SipEvent::Response(server, message.via),
            (Kind::Ack, _) => SipEvent::OtherRequest { upstream, downstream },
            // A copy ends in the server transaction, and goes no further.
            (Kind::Request(Method::Bye | Method::Register | Method::Cancel), _) => {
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
        self.retries.iter_mut().for_each(|retries| retries.forget(call.id));
        self.routes.iter_mut().for_each(|routes| routes.answer(call.id, delay));
        self.tell_selector(call.first_at(hop + 1), 1, delay, port);
        if let Some(delay) = delay.filter(|_| hop == 1 && self.stimulator.has_controller()) {
            let leg = leg_of(call, port.network());
            self.stimulator.observe(&Observation::RoundTrip { leg, delay }, &self.monitor, port);
        }
        self.stimulator.observe(&Observation::Ended { session: call.id, delay, ahead }, &self.monitor, port);
    }
}
