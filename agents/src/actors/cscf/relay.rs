//! The core of a stateful proxy (RFC 3261 section 16): each request has a server transaction towards its sender and
//! a client transaction towards the next hop.

use std::sync::Arc;

use callstorm_protocols::sip::{
    Call, ClientStep, InviteClient, InviteServer, Kind, Method, NonInviteClient, NonInviteServer, SipMessage, Status,
    TransactionKey,
};
use callstorm_protocols::{AgentId, Time};

use crate::actors::{Payload, Port};
use crate::engine::Timed;

#[derive(Debug)]
enum Pair {
    /// The client is absent until the INVITE has been served, and for good if it was rejected.
    Invite { server: InviteServer, client: Option<InviteClient>, rejected: bool },
    /// A CANCEL is answered here, and has a client only if there is an INVITE to cancel further on.
    Other { server: NonInviteServer, client: Option<NonInviteClient> },
    /// The INVITE went to a peer, and so must its copies, as long as any may come.
    HandedOver { peer: AgentId, until: Time },
}

#[derive(Debug)]
struct Relay {
    call: Arc<Call>,
    hop: u16,
    pair: Pair,
}

/// The first final response to an INVITE that was sent on from here.
pub(super) struct Final {
    pub call: Arc<Call>,
    pub hop: u16,
    pub status: Status,
}

/// Sends an INVITE to the peer that takes this agent's place on the route. The responses go straight back from there.
pub(super) fn pass_to(peer: AgentId, mut invite: SipMessage, port: &mut Port) {
    let call = Arc::make_mut(&mut invite.call);
    call.route[usize::from(invite.hop)] = peer;
    call.hand_overs.push((invite.hop, port.me));
    port.send(peer, Payload::Sip(invite));
}

impl Relay {
    fn deadline(&self) -> Time {
        match &self.pair {
            Pair::Invite { server, client, .. } => {
                server.deadline().min(client.map_or(Time::NEVER, |client| client.deadline()))
            }
            Pair::Other { server, client } => {
                server.deadline().min(client.map_or(Time::NEVER, |client| client.deadline()))
            }
            Pair::HandedOver { until, .. } => *until,
        }
    }

    fn on_message(&mut self, message: SipMessage, port: &mut Port) -> Option<Final> {
        let (now, timers, hop) = (port.now, port.plan.timers, self.hop);
        let kind = message.kind;
        match (&self.pair, kind) {
            (Pair::HandedOver { peer, .. }, Kind::Request(_)) => {
                pass_to(*peer, message, port);
                return None;
            }
            // The response brings the route that the call really took.
            (Pair::Invite { client: Some(_), .. }, Kind::Response(..)) if !Arc::ptr_eq(&self.call, &message.call) => {
                self.call = message.call;
            }
            _ => port.spare_call = Some(message.call),
        }
        match (&mut self.pair, kind) {
            (Pair::Invite { server, client: client @ None, rejected: false }, Kind::Request(method)) => {
                port.respond(&self.call, hop, method, server.respond(Status::Trying, now, &timers));
                *client = Some(InviteClient::start(now, &timers));
                port.send_sip(&self.call, hop, kind);
            }
            (Pair::Invite { server, .. }, Kind::Request(method)) => {
                port.respond(&self.call, hop, method, server.on_repeated_request());
            }
            (Pair::Other { server, .. }, Kind::Request(method)) => {
                port.respond(&self.call, hop, method, server.on_repeated_request());
            }
            (Pair::Invite { server, .. }, Kind::AckFailure) => server.on_ack(now, &timers),
            (Pair::Invite { client: Some(client), .. }, Kind::Response(_, status)) => {
                let step = client.on_response(status, now, &timers);
                match step {
                    ClientStep::AckAndPassUp => port.send_sip(&self.call, hop, Kind::AckFailure),
                    ClientStep::Ack => port.resend_sip(&self.call, hop, Kind::AckFailure),
                    _ => {}
                }
                if matches!(step, ClientStep::PassUp | ClientStep::AckAndPassUp) && status != Status::Trying {
                    // Section 16.7, step 6: a 503 would tell the upstream that this proxy is the one overloaded.
                    return self
                        .answer(if status == Status::ServiceUnavailable { Status::ServerError } else { status }, port);
                }
            }
            (Pair::Other { server, client: Some(client) }, Kind::Response(method, status)) => {
                let passed_up = client.on_response(status, now, &timers) == ClientStep::PassUp;
                if passed_up && !status.is_provisional() {
                    port.respond(&self.call, hop, method, server.respond(status, now, &timers));
                }
            }
            _ => {}
        }
        None
    }

    /// Responds to the INVITE.
    fn answer(&mut self, status: Status, port: &mut Port) -> Option<Final> {
        let Pair::Invite { server, .. } = &mut self.pair else { return None };
        let is_first_final = server.is_proceeding() && !status.is_provisional();
        let step = server.respond(status, port.now, &port.plan.timers);
        port.respond(&self.call, self.hop, Method::Invite, step);
        is_first_final.then(|| Final { call: self.call.clone(), hop: self.hop, status })
    }

    fn on_timer(&mut self, method: Method, port: &mut Port) -> Option<Final> {
        let now = port.now;
        let (answer, request) = match &mut self.pair {
            Pair::HandedOver { until, .. } => {
                *until = Time::NEVER;
                return None;
            }
            Pair::Invite { server, client, .. } => {
                (server.on_timer(now), client.as_mut().map(|client| client.on_timer(now)))
            }
            Pair::Other { server, client } => {
                (server.on_timer(now, &port.plan.timers), client.as_mut().map(|client| client.on_timer(now)))
            }
        };
        port.respond(&self.call, self.hop, method, answer);
        match (request, &mut self.pair) {
            (Some(ClientStep::Retransmit), _) => port.resend_sip(&self.call, self.hop, Kind::Request(method)),
            (Some(ClientStep::TimedOut), Pair::Other { server, .. }) => server.abandon(),
            (Some(ClientStep::TimedOut), _) => return self.answer(Status::RequestTimeout, port),
            _ => {}
        }
        None
    }
}

/// A proxy's transactions.
#[derive(Debug)]
pub(super) struct Relays {
    open: Timed<TransactionKey, Relay>,
}

impl Relays {
    pub fn new() -> Self {
        Self { open: Timed::new() }
    }

    #[inline]
    pub fn next_due(&self) -> Time {
        self.open.next_due()
    }

    pub fn knows(&self, message: &SipMessage) -> bool {
        self.open.contains(&message.key())
    }

    pub fn rejected_here(&self, message: &SipMessage) -> bool {
        matches!(self.open.get(&message.key()), Some(Relay { pair: Pair::Invite { rejected: true, .. }, .. }))
    }

    /// Notes a new INVITE as it joins the queue, so that its copies are known for what they are.
    pub fn open(&mut self, invite: &SipMessage, rejected: bool) {
        let pair = Pair::Invite { server: InviteServer::start(), client: None, rejected };
        self.open.insert(invite.key(), Relay { call: invite.call.clone(), hop: invite.hop, pair }, Time::NEVER);
    }

    pub fn open_handed_over(&mut self, invite: &SipMessage, peer: AgentId, port: &Port) {
        let until = port.now + port.plan.timers.timeout();
        let pair = Pair::HandedOver { peer, until };
        self.open.insert(invite.key(), Relay { call: invite.call.clone(), hop: invite.hop, pair }, until);
    }

    /// A REGISTER is rejected without a transaction.
    pub fn reject(&mut self, invite: &SipMessage, port: &mut Port) {
        if invite.kind == Kind::Request(Method::Register) {
            port.send_sip(&invite.call, invite.hop, Kind::Response(Method::Register, Status::ServiceUnavailable));
        } else if let Some((slot, relay)) = self.open.get_mut(&invite.key()) {
            relay.answer(Status::ServiceUnavailable, port);
            let deadline = relay.deadline();
            self.open.arm(slot, deadline);
        }
    }

    /// Handles a message whose turn has come. A response that matches nothing is dropped, as RFC 6026 has it.
    pub fn serve(&mut self, message: SipMessage, port: &mut Port) -> Option<Final> {
        let key = message.key();
        if message.kind == Kind::Ack {
            port.pass_sip(message.call, message.hop, Kind::Ack);
        } else if let Some((slot, relay)) = self.open.get_mut(&key) {
            let ended = relay.on_message(message, port);
            let deadline = relay.deadline();
            self.open.arm(slot, deadline);
            if port.plan.traffic.patience.is_some() {
                self.pass_cancel_on(key, port);
            }
            return ended;
        } else if message.kind == Kind::Request(key.method) && key.method != Method::Invite {
            let (now, timers) = (port.now, port.plan.timers);
            let (mut server, mut client) = (NonInviteServer::start(now, &timers), None);
            if key.method == Method::Cancel {
                port.respond(&message.call, message.hop, key.method, server.respond(Status::Ok, now, &timers));
            } else {
                port.send_sip(&message.call, message.hop, message.kind);
                client = Some(NonInviteClient::start(now, &timers));
            }
            let pair = Pair::Other { server, client };
            let relay = Relay { call: message.call, hop: message.hop, pair };
            let deadline = relay.deadline();
            self.open.insert(key, relay, deadline);
            if key.method == Method::Cancel {
                self.pass_cancel_on(key, port);
            }
        }
        None
    }

    /// The call as it was sent on from here, and the client transaction of its INVITE.
    pub fn branch(&self, call: u64) -> Option<(&Arc<Call>, &InviteClient)> {
        match self.open.get(&TransactionKey { call, method: Method::Invite, reversed: false })? {
            Relay { call, pair: Pair::Invite { client: Some(client), .. }, .. } => Some((call, client)),
            _ => None,
        }
    }

    pub fn is_cancelled(&self, call: u64) -> bool {
        self.open.contains(&TransactionKey { call, method: Method::Cancel, reversed: false })
    }

    /// Sends a CANCEL on, once its INVITE has had a provisional response (section 16.10).
    fn pass_cancel_on(&mut self, key: TransactionKey, port: &mut Port) {
        let Some((call, _)) = self.branch(key.call).filter(|(_, client)| client.is_proceeding()) else { return };
        let (call, key) = (call.clone(), TransactionKey { method: Method::Cancel, ..key });
        let Some((slot, relay)) = self.open.get_mut(&key) else { return };
        if let Pair::Other { client: client @ None, .. } = &mut relay.pair {
            *client = Some(NonInviteClient::start(port.now, &port.plan.timers));
            port.send_sip(&call, relay.hop, Kind::Request(Method::Cancel));
            relay.call = call;
            let deadline = relay.deadline();
            self.open.arm(slot, deadline);
        }
    }

    /// Gives up the INVITE's client transaction, and starts another along the route of `call`.
    pub fn redirect(&mut self, call: Arc<Call>, port: &mut Port) {
        let key = TransactionKey { call: call.id, method: Method::Invite, reversed: false };
        let Some((slot, relay)) = self.open.get_mut(&key) else { return };
        if let Pair::Invite { client, .. } = &mut relay.pair {
            *client = Some(InviteClient::start(port.now, &port.plan.timers));
            port.send_sip(&call, relay.hop, Kind::Request(Method::Invite));
            relay.call = call;
            let deadline = relay.deadline();
            self.open.arm(slot, deadline);
        }
    }

    /// Fires the next timer. Returns whether it was live, and the 408 that it caused, if any.
    pub fn on_timer(&mut self, port: &mut Port) -> (bool, Option<Final>) {
        let Some((slot, key, relay)) = self.open.pop(|relay| Arc::strong_count(&relay.call)) else {
            return (false, None);
        };
        let live = relay.deadline() <= port.now;
        let ended = relay.on_timer(key.method, port);
        let deadline = relay.deadline();
        self.open.arm_or_remove(slot, deadline);
        (live, ended)
    }
}
