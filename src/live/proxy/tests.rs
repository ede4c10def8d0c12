use callstorm_agents::control::{Agent, Arrival, Controller, Verdict};
use proptest::prelude::*;

use super::*;
use crate::lab::{Lab, NoSettings};
use crate::scenario::Scenario;
use crate::society::Society;

/// Admits every other call.
struct Alternating(bool);

impl Controller for Alternating {
    fn admit(&mut self, _: &Arrival<'_>, _: &mut Agent<'_>) -> Verdict {
        self.0 = !self.0;
        Verdict::admit_if(self.0)
    }
}

fn address(port: u16) -> SocketAddr {
    ([127, 0, 0, 1], port).into()
}

const SERVER: u16 = 2;
const CALLER: u16 = 3;

fn proxy(most_transactions: usize) -> Proxy {
    let lab = Lab::new().controller("alternating", "", |_: &NoSettings| Alternating(false));
    let society = Society::new(&lab, &Scenario::from_toml("control = 'alternating'\nwarmup = 0").unwrap()).unwrap();
    Proxy::new(society.start_edge().unwrap(), address(1), address(SERVER), most_transactions)
}

fn request(method: &str, call: u32) -> String {
    format!(
        "{method} tel:+15550100 SIP/2.0\r\nv: SIP/2.0/UDP 192.0.2.1:5060\r\n ;branch=z9hG4bK{call}\r\nMax-Forwards: 70\r\n\
         f: <sip:a@example.com>;tag=1\r\nt: <tel:+15550100;tag=no>\r\ni: {call}\r\nCSeq: 1 {method}\r\nl: 4\r\n\r\nbody"
    )
}

fn pass(proxy: &mut Proxy, from: u16, text: &str) -> Option<(u16, String)> {
    proxy.receive(address(from), text.as_bytes()).map(|(to, bytes)| (to.port(), String::from_utf8(bytes).unwrap()))
}

fn response(status: &str, request: &str) -> String {
    format!("SIP/2.0 {status}\r\n{}", request.split_once("\r\n").unwrap().1)
}

#[test]
fn a_call_goes_to_the_server_and_its_responses_to_where_it_came_from() {
    let (mut proxy, invite) = (proxy(10), request("INVITE", 1));
    let (to, sent) = pass(&mut proxy, CALLER, &invite).unwrap();
    assert!(to == SERVER && sent.contains("Max-Forwards: 69\r\n") && sent.ends_with("\r\n\r\nbody"), "{sent}");
    let ok = response("200 OK", &sent);
    let expected = Some((CALLER, response("200 OK", &invite).replace(": 70", ": 69")));
    assert_eq!(pass(&mut proxy, SERVER, &ok), expected);
    let (_, joined) = pass(&mut proxy, SERVER, &ok.replace("\r\nv: ", ", ")).unwrap();
    assert!(joined.contains("Via: SIP/2.0/UDP 192.0.2.1") && !joined.contains("callstorm"), "{joined}");
    assert_eq!(proxy.edge.ledger().total().succeeded, 1);

    assert!(pass(&mut proxy, CALLER, &ok).is_none() && pass(&mut proxy, SERVER, &invite).is_none());
    assert_eq!(proxy.dropped, Dropped { stray: 2, ..Dropped::default() });
}

#[test]
fn a_copy_gets_the_same_verdict_and_a_cancel_the_same_branch() {
    let mut proxy = proxy(10);
    let first = [1, 2].map(|call| pass(&mut proxy, CALLER, &request("INVITE", call)).unwrap());
    assert!(first[1].0 == CALLER && first[1].1.starts_with("SIP/2.0 503") && first[1].1.contains(">;tag=callstorm"));
    assert_eq!(
        [2, 1].map(|call| pass(&mut proxy, CALLER, &request("INVITE", call)).unwrap()),
        [first[1].clone(), first[0].clone()]
    );
    assert_eq!(pass(&mut proxy, CALLER, &request("ACK", 2)), None);
    assert_eq!(pass(&mut proxy, CALLER, &request("CANCEL", 1)).unwrap().1.lines().nth(1), first[0].1.lines().nth(1));
    assert_eq!(proxy.edge.ledger().total().offered, 2);
}

#[test]
fn its_state_is_bounded_and_a_call_with_no_answer_fails() {
    let mut proxy = proxy(10);
    (0..100).for_each(|call| _ = pass(&mut proxy, CALLER, &request("INVITE", call)));
    assert_eq!((proxy.transactions.len(), proxy.dropped.over_the_limit), (10, 90));
    proxy.advance(Time::ZERO + LIFETIME);
    let total = proxy.edge.ledger().total();
    assert!(proxy.transactions.is_empty() && proxy.expiries.is_empty() && (total.failed, total.rejected) == (5, 95));
    assert!(pass(&mut proxy, CALLER, &request("BYE", 1).replace(": 70", ": 0")).unwrap().1.starts_with("SIP/2.0 483"));
}

/// A valid message with pieces overwritten, put in or cut out.
fn mutation() -> impl Strategy<Value = Vec<(usize, usize, Vec<u8>)>> {
    let telling = prop::sample::select(b"\r\n\t :;,=<>\"%[]@/0-9\xc3\xff".to_vec());
    let piece = prop::collection::vec(prop_oneof![telling, any::<u8>()], 0..6);
    prop::collection::vec((0..400usize, 0..12usize, piece), 1..4)
}

#[test]
fn no_datagram_makes_it_panic_or_send_anywhere_else() {
    let proxy = std::cell::RefCell::new(proxy(1000));
    let ok = response("200 OK", &pass(&mut proxy.borrow_mut(), CALLER, &request("INVITE", 1)).unwrap().1);
    let cases = std::env::var("CALLSTORM_FUZZ_CASES").map_or(30_000, |cases| cases.parse().unwrap());
    let config = ProptestConfig {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    };
    proptest!(config, |(edits in mutation(), is_request: bool)| {
        let (from, mut bytes) = if is_request { (CALLER, request("INVITE", 1).into_bytes()) } else { (SERVER, ok.clone().into_bytes()) };
        for (at, length, piece) in edits {
            let at = at % (bytes.len() + 1);
            bytes.splice(at..(at + length).min(bytes.len()), piece);
        }
        if let Some((to, sent)) = proxy.borrow_mut().receive(address(from), &bytes) {
            prop_assert_eq!(to.port(), if sent.starts_with(b"SIP/2.0") { CALLER } else { SERVER });
        }
    });
    assert!(proxy.borrow().dropped.malformed > 1000 && proxy.borrow().edge.ledger().total().offered > 100);
}
