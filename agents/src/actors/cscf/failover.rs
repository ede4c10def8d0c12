//! What a proxy makes of a 503 or a silence, by RFC 3261 section 21.5.4 and RFC 3263: it honours Retry-After, and a P-CSCF
//! tries another server. RFC 5390 describes how both can make an overload worse.

use std::collections::VecDeque;
use std::sync::Arc;

use callstorm_protocols::sip::{Call, Kind, Method, SipMessage, Status};
use callstorm_protocols::{AgentId, Time};
use rustc_hash::FxHashMap;

use super::Cscf;
use super::proxy::arrival_of;
use crate::actors::Port;
use crate::control::Verdict;

/// The places on a route of the P-CSCF where the call enters, and of the server after it.
const ENTRY: u16 = 1;
const NEXT: usize = 2;

/// The servers that one call has been sent to.
#[derive(Debug)]
struct Tried {
    servers: Vec<AgentId>,
    /// When the latest must have answered.
    answer_by: Time,
}

#[derive(Debug, Default)]
pub(super) struct Retries {
    /// Until when each server has asked to be sent nothing.
    barred: FxHashMap<AgentId, Time>,
    calls: FxHashMap<u64, Tried>,
    /// Every wait is equally long, so these are in order.
    waits: VecDeque<(Time, u64)>,
}

impl Retries {
    pub fn next_due(&self) -> Time {
        self.waits.front().map_or(Time::NEVER, |(at, _)| *at)
    }

    pub fn is_barred(&self, server: Option<AgentId>, now: Time) -> bool {
        server.and_then(|server| self.barred.get(&server)).is_some_and(|until| now < *until)
    }

    /// The servers that could take a call which has been to `tried`, in the order in which they are asked.
    fn others(&self, call: &Call, tried: &[AgentId], port: &Port) -> Vec<AgentId> {
        let is_new = |server: &AgentId| !tried.contains(server) && !call.route[NEXT + 1..].contains(server);
        let is_open = |server: &AgentId| is_new(server) && !self.is_barred(Some(*server), port.now);
        port.network().peers(tried[0]).into_iter().filter(is_open).collect()
    }

    /// Sends a new call to another server if its own is barred.
    pub fn avoid_barred(&self, invite: &mut SipMessage, port: &Port) {
        let Some(&server) = invite.call.route.get(NEXT).filter(|_| invite.hop == ENTRY) else { return };
        if port.network().failover.is_some()
            && self.is_barred(Some(server), port.now)
            && let Some(other) = self.others(&invite.call, &[server], port).first()
        {
            Arc::make_mut(&mut invite.call).route[NEXT] = *other;
        }
    }

    /// Notes that a call is being sent to the next server on its route.
    pub fn note_try(&mut self, call: &Call, hop: u16, port: &Port) {
        let Some(failover) = port.network().failover.filter(|_| hop == ENTRY) else { return };
        let answer_by = port.now + failover.timeout.0;
        let tried = self.calls.entry(call.id).or_insert(Tried { servers: Vec::new(), answer_by });
        tried.servers.push(call.route[NEXT]);
        tried.answer_by = answer_by;
        self.waits.push_back((answer_by, call.id));
    }

    pub fn forget(&mut self, call: u64) {
        self.calls.remove(&call);
    }
}

impl Cscf {
    /// The controller will not let a new call go to its server. Returns whether it will let it go to another, which is then on its route.
    pub(super) fn divert(&mut self, invite: &mut SipMessage, port: &mut Port) -> bool {
        let failover = port.network().failover.filter(|_| invite.hop == ENTRY);
        let (Some(retries), Some(failover)) = (&self.retries, failover) else { return false };
        let mut others = retries.others(&invite.call, &[invite.call.route[NEXT]], port);
        others.truncate(failover.tries.0 as usize - 1);
        self.first_allowed(&invite.call.clone(), others, port).map(|call| invite.call = call).is_some()
    }

    /// The call with the first of these servers on its route that the controller will let it go to.
    fn first_allowed(&mut self, call: &Arc<Call>, servers: Vec<AgentId>, port: &mut Port) -> Option<Arc<Call>> {
        let plan = port.plan.clone();
        let allowed = servers.into_iter().find_map(|server| {
            let mut invite = SipMessage::from_hop(call.clone(), ENTRY - 1, Kind::Request(Method::Invite));
            let changed = Arc::make_mut(&mut invite.call);
            changed.route[NEXT] = server;
            changed.hand_overs.retain(|(hop, _)| *hop != ENTRY + 1);
            let arrival = arrival_of(&invite, &[], &plan);
            let verdict =
                self.stimulator.consult(&self.monitor, port, |controller, agent| controller.admit(&arrival, agent));
            (verdict != Some(Verdict::Reject)).then_some(invite.call)
        });
        allowed.inspect(|_| self.tell_selector(call.route[NEXT], 1, None, port))
    }

    /// Sends the call to the next server that the controller will let it go to. Returns whether there was one.
    fn try_another(&mut self, call: &Arc<Call>, port: &mut Port) -> bool {
        let (Some(retries), Some(failover)) = (&self.retries, port.network().failover) else { return false };
        let tried = retries.calls.get(&call.id).filter(|tried| tried.servers.len() < failover.tries.0 as usize);
        let Some(tried) = tried.filter(|_| !self.relays.is_cancelled(call.id)) else { return false };
        let Some(call) = self.first_allowed(call, retries.others(call, &tried.servers, port), port) else {
            return false;
        };
        self.retries.iter_mut().for_each(|retries| retries.note_try(&call, ENTRY, port));
        self.relays.redirect(call, port);
        true
    }

    /// Returns true if this has dealt with the response, so that its transaction is not to see it.
    pub(super) fn retry_on(&mut self, response: &SipMessage, port: &mut Port) -> bool {
        let (Some(retries), Kind::Response(method, status)) = (&mut self.retries, response.kind) else { return false };
        let server = port.network().neighbours(&response.call, response.hop).1;
        if let (Status::ServiceUnavailable, Some(server), Some(span)) = (status, server, port.network().retry_after) {
            retries.barred.insert(server, port.now + span);
        }
        let branch = self.relays.branch(response.call.id).filter(|_| method == Method::Invite && response.hop == ENTRY);
        let Some((call, client)) = branch else { return false };
        let sent_to = |call: &Call| call.first_at(ENTRY + 1);
        let is_current = call.route[NEXT] == response.call.route[NEXT] || sent_to(call) == sent_to(&response.call);
        let is_open = client.is_calling() || client.is_proceeding();
        // A server that was given up may still complete the call.
        let is_dealt_with = if is_current {
            status == Status::ServiceUnavailable && is_open && self.try_another(&call.clone(), port)
        } else {
            status != Status::Ok
        };
        if is_dealt_with && !status.is_provisional() {
            port.send_sip(&response.call, ENTRY, Kind::AckFailure);
        }
        is_dealt_with
    }

    /// The wait for a server's first response is over. Returns whether the call was sent elsewhere.
    pub(super) fn on_silence(&mut self, port: &mut Port) -> bool {
        let Some(retries) = &mut self.retries else { return false };
        let Some((at, id)) = retries.waits.pop_front() else { return false };
        let is_latest = retries.calls.get(&id).is_some_and(|tried| tried.answer_by == at);
        let silent = self.relays.branch(id).filter(|(_, client)| is_latest && client.is_calling());
        silent.map(|(call, _)| call.clone()).is_some_and(|call| self.try_another(&call, port))
    }
}
