//! The proxy, with no socket and no clock of its own.
//!
//! It forwards as a stateless proxy does (RFC 3261, section 16.11), so the two ends do their own retransmitting. It remembers
//! each transaction only to give a copy the same verdict, to measure the call, and to know where responses go. A response
//! goes to the address that its request came from and never to one that a header names.

use std::collections::{BTreeSet, HashMap};
use std::hash::{BuildHasher, RandomState};
use std::net::SocketAddr;

use callstorm_agents::live::{Admitted, Edge};
use callstorm_protocols::sip::Timers;
use callstorm_protocols::{Duration, Time};
use serde::Serialize;

use super::datagram::{Datagram, Start};

/// At about 150 bytes each, this bounds its memory. It is enough for 3,000 calls a second.
pub(super) const MOST_TRANSACTIONS: usize = 200_000;
/// 64·T1, for which copies of a request may come.
const LIFETIME: Duration = Duration::from_secs(32);
const BRANCH_PREFIX: &str = "z9hG4bK-callstorm-";
const REFUSAL: &str = "503 Service Unavailable";

#[derive(Debug, Clone, Copy)]
enum State {
    Rejected,
    /// A new call with no final response yet, and whether it has had any response.
    SettingUp(Admitted, bool),
    Relayed,
}

#[derive(Debug)]
struct Transaction {
    caller: SocketAddr,
    state: State,
    expires: Time,
}

/// The datagrams that were not passed on, besides rejected calls.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
pub(crate) struct Dropped {
    pub malformed: u64,
    /// Requests from the server, responses from anyone else, and responses to nothing.
    pub stray: u64,
    /// Requests that got a 503 because too many transactions were open.
    pub over_the_limit: u64,
    /// Those that the system would not send.
    pub unsent: u64,
}

/// A datagram to send, and where to.
pub(super) type Output = Option<(SocketAddr, Vec<u8>)>;

pub(super) struct Proxy {
    pub edge: Edge,
    pub dropped: Dropped,
    own: SocketAddr,
    server: SocketAddr,
    most_transactions: usize,
    /// A secret of this process, so that nobody can make a request share another's branch.
    hasher: RandomState,
    transactions: HashMap<u64, Transaction>,
    expiries: BTreeSet<(Time, u64)>,
}

impl Proxy {
    pub fn new(edge: Edge, own: SocketAddr, server: SocketAddr, most_transactions: usize) -> Self {
        let (dropped, hasher, transactions, expiries) = Default::default();
        Self { edge, dropped, own, server, most_transactions, hasher, transactions, expiries }
    }

    pub fn next_due(&self) -> Time {
        self.edge.next_due().min(self.expiries.first().map_or(Time::NEVER, |(at, _)| *at))
    }

    pub fn advance(&mut self, now: Time) {
        self.edge.advance(now);
        while let Some(&(at, id)) = self.expiries.first().filter(|(at, _)| *at <= now) {
            self.expiries.remove(&(at, id));
            if let Some(Transaction { state: State::SettingUp(call, _), .. }) = self.transactions.remove(&id) {
                self.edge.end(call, None);
            }
        }
    }

    fn keep(&mut self, id: u64, caller: SocketAddr, state: State, lifetime: Duration) {
        let expires = self.edge.now() + lifetime;
        if let Some(before) = self.transactions.insert(id, Transaction { caller, state, expires }) {
            self.expiries.remove(&(before.expires, id));
        }
        self.expiries.insert((expires, id));
    }

    pub fn receive(&mut self, from: SocketAddr, bytes: &[u8]) -> Output {
        // Phones send empty lines to keep a path through a NAT open.
        if bytes.iter().all(|byte| b"\r\n".contains(byte)) {
            return None;
        }
        let Some(datagram) = Datagram::parse(bytes) else {
            self.dropped.malformed += 1;
            return None;
        };
        let output = match (&datagram.start, from == self.server) {
            (Start::Request(_), false) => return self.on_request(from, &datagram),
            (Start::Response(status), true) => self.on_response(*status, &datagram),
            _ => None,
        };
        self.dropped.stray += u64::from(output.is_none());
        output
    }

    fn on_request(&mut self, caller: SocketAddr, request: &Datagram<'_>) -> Output {
        // An INVITE, its CANCEL and the ACK of its failure agree in all of these, and so get one branch.
        let id = self.hasher.hash_one((caller, &request.branch, request.call_id(), request.sequence));
        let (known, method) = (self.transactions.get(&id).map(|known| known.state), request.method.as_str());
        let answer = |status| Some((caller, request.response(status)));
        if known.is_some() && !["ACK", "CANCEL"].contains(&method) {
            self.edge.count_retransmission();
        }
        match (method, known) {
            ("ACK", _) if request.acknowledges_our_response() || request.hops == 0 => return None,
            ("ACK", Some(State::Rejected)) => return None,
            ("ACK", _) => {}
            _ if request.hops == 0 => return answer("483 Too Many Hops"),
            ("CANCEL", Some(State::Rejected)) => return answer("200 OK"),
            (_, Some(State::Rejected)) => return answer(REFUSAL),
            (_, Some(_)) => {}
            (_, None) => {
                let has_room = self.transactions.len() < self.most_transactions;
                let state = if method == "INVITE" && request.to_tag().is_none() {
                    let admitted = self.edge.offer(request.has_priority(), has_room);
                    admitted.map_or(State::Rejected, |call| State::SettingUp(call, false))
                } else {
                    State::Relayed
                };
                if !has_room {
                    self.dropped.over_the_limit += 1;
                    return answer(REFUSAL);
                }
                self.keep(id, caller, state, LIFETIME);
                if matches!(state, State::Rejected) {
                    return answer(REFUSAL);
                }
            }
        }
        Some((
            self.server,
            request.forwarded(&format!("SIP/2.0/UDP {};rport;branch={BRANCH_PREFIX}{id:016x}", self.own)),
        ))
    }

    fn on_response(&mut self, status: u16, response: &Datagram<'_>) -> Output {
        let id = u64::from_str_radix(response.branch.strip_prefix(BRANCH_PREFIX)?, 16).ok()?;
        let &Transaction { caller, state, .. } = self.transactions.get(&id)?;
        match state {
            State::Rejected => return None,
            State::SettingUp(call, was_answered) if response.method == "INVITE" => {
                if !was_answered {
                    self.edge.first_response(call, status);
                }
                if status < 200 {
                    self.keep(id, caller, State::SettingUp(call, true), Timers::C);
                } else {
                    self.edge.end(call, Some(status));
                    self.keep(id, caller, State::Relayed, LIFETIME);
                }
            }
            _ => {}
        }
        Some((caller, response.returned()))
    }
}

#[cfg(test)]
mod tests;
