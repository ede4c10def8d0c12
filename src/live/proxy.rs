//! The proxy, with no socket and no clock of its own.
//!
//! It forwards as a stateless proxy does (RFC 3261, section 16.11), so the two ends do their own retransmitting, and a
//! response finds its way back however late it comes. It remembers transactions only to judge and to measure them.
//!
//! Its branch is a keyed hash that covers the host that the request came from. So a response whose Via has been changed to
//! name another host is dropped.

use std::hash::{BuildHasher, RandomState};
use std::net::{IpAddr, SocketAddr};

use callstorm_agents::live::Edge;
use callstorm_protocols::Time;
use serde::Serialize;

use super::calls::{Calls, Decision, LIFETIME};
use super::datagram::Datagram;
use super::expiring::Expiring;
use super::route::Addresses;
use super::via::Via;

/// At about 200 bytes each, this bounds its memory. It is enough for 6,000 INVITEs a second.
pub(super) const MOST_TRANSACTIONS: usize = 200_000;
const BRANCH_PREFIX: &str = "z9hG4bK-callstorm-";
const USUAL_HOPS: u32 = 70;

/// The datagrams that were not passed on, besides rejected calls.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
pub(crate) struct Dropped {
    pub malformed: u64,
    /// Requests from the server, responses from anyone else, and responses to nothing.
    pub stray: u64,
    /// New calls that got a 503 because too many transactions were open.
    pub over_the_limit: u64,
    /// Those that the system would not send.
    pub unsent: u64,
}

/// A datagram to send, and where to.
pub(super) type Output = Option<(SocketAddr, Vec<u8>)>;

pub(super) struct Proxy {
    pub calls: Calls,
    pub dropped: Dropped,
    addresses: Addresses,
    most_transactions: usize,
    /// A secret of this process, so that nobody can make a request share another's branch.
    hasher: RandomState,
    /// The recent requests that begin no call, so that their copies can be counted.
    other_requests: Expiring<()>,
}

fn top_via(datagram: &Datagram<'_>) -> Option<Via> {
    Via::parse(datagram.items("Via").next()?)
}

impl Proxy {
    pub fn new(edge: Edge, own: SocketAddr, server: SocketAddr, most_transactions: usize) -> Self {
        Self {
            calls: Calls::new(edge, most_transactions),
            dropped: Dropped::default(),
            addresses: Addresses { own, server },
            most_transactions,
            hasher: RandomState::new(),
            other_requests: Expiring::new(),
        }
    }

    pub fn advance(&mut self, now: Time) {
        self.calls.advance(now);
        while self.other_requests.pop_expired(now).is_some() {}
    }

    pub fn receive(&mut self, from: SocketAddr, bytes: &[u8]) -> Output {
        // Phones send empty lines to keep a path through a NAT open.
        if bytes.trim_ascii().is_empty() {
            return None;
        }
        let parsed = Datagram::parse(bytes).and_then(|datagram| Some((top_via(&datagram)?, datagram)));
        let Some((via, datagram)) = parsed else {
            self.dropped.malformed += 1;
            return None;
        };
        let output = match (datagram.status(), from == self.addresses.server) {
            (None, false) => return self.on_request(from, via, datagram),
            (Some(status), true) => self.on_response(status, &via, datagram),
            _ => None,
        };
        self.dropped.stray += u64::from(output.is_none());
        output
    }

    /// Where the responses go that have the caller's `via`, in the form that the proxy's socket takes.
    fn return_address(&self, via: &Via) -> Option<SocketAddr> {
        let mut address = via.return_address()?;
        if let (IpAddr::V4(ip), true) = (address.ip(), self.addresses.own.is_ipv6()) {
            address.set_ip(ip.to_ipv6_mapped().into());
        }
        Some(address)
    }

    /// What every attempt at one call has in common.
    fn call_key(&self, caller: SocketAddr, message: &Datagram<'_>) -> u64 {
        self.hasher.hash_one((caller.ip(), message.value("Call-ID"), message.tag("From")))
    }

    /// What a request, its copies, its CANCEL, the ACK of its failure and the responses to them all have in common.
    fn transaction(&self, caller: SocketAddr, via: &Via, message: &Datagram<'_>) -> u64 {
        self.hasher.hash_one((caller.ip(), &via.sent_by, via.branch(), message.value("Call-ID"), message.sequence))
    }

    fn on_request(&mut self, from: SocketAddr, via: Via, mut request: Datagram<'_>) -> Output {
        let via = via.received_from(from);
        // A quote that is left open would hide what was just added, and leave the host that the caller named.
        let Some(caller) = self.return_address(&via).filter(|caller| caller.ip() == from.ip()) else {
            self.dropped.malformed += 1;
            return None;
        };
        request.replace_item("Via", 0, Some(&via.text));
        self.addresses.readdress(&mut request);
        let transaction = self.transaction(caller, &via, &request);
        let hops = request.value("Max-Forwards").and_then(|hops| hops.parse().ok()).unwrap_or(USUAL_HOPS);
        let was_rejected = self.calls.was_rejected(transaction);
        let answer = |status, reason| Some((caller, request.response(status, reason).to_bytes()));
        match request.method.as_str() {
            "ACK" if was_rejected || request.acknowledges_our_response() || hops == 0 => return None,
            _ if hops == 0 => return answer(483, "Too Many Hops"),
            "CANCEL" if was_rejected => return answer(200, "OK"),
            "ACK" | "CANCEL" => {}
            "INVITE" if !request.is_within_dialog() => {
                let key = self.call_key(caller, &request);
                let decision = self.calls.on_invite(transaction, key, request.has_priority());
                self.dropped.over_the_limit += u64::from(decision == Decision::NoRoom);
                if decision != Decision::Relay {
                    return answer(503, "Service Unavailable");
                }
            }
            _ => self.note_other_request(transaction),
        }
        let Addresses { own, server } = self.addresses;
        request.set_value("Max-Forwards", &(hops - 1).to_string());
        request.push_item("Via", &format!("SIP/2.0/UDP {own};rport;branch={BRANCH_PREFIX}{transaction:016x}"));
        Some((server, request.to_bytes()))
    }

    fn note_other_request(&mut self, transaction: u64) {
        if self.other_requests.get(transaction).is_some() {
            self.calls.edge.count_retransmission();
        } else if self.other_requests.len() < self.most_transactions {
            self.other_requests.insert(transaction, (), self.calls.edge.now() + LIFETIME);
        }
    }

    fn on_response(&mut self, status: u16, own_via: &Via, mut response: Datagram<'_>) -> Output {
        let transaction = u64::from_str_radix(own_via.branch().strip_prefix(BRANCH_PREFIX)?, 16).ok()?;
        response.replace_item("Via", 0, None);
        let via = top_via(&response)?;
        let caller = self.return_address(&via)?;
        if transaction != self.transaction(caller, &via, &response) {
            return None;
        }
        if response.method == "INVITE" {
            self.calls.on_response(transaction, status);
        }
        Some((caller, response.to_bytes()))
    }
}

#[cfg(test)]
mod tests;
