//! What it reads, and what it leaves as it came.

use proptest::prelude::*;

use super::*;

#[test]
fn what_a_server_can_read_is_relayed_unchanged() {
    let invite = request("INVITE", 1);
    let changes = [
        ("f: ", "f: \"J\u{fc}rgen\u{a0}\u{85}\" "),
        ("f: ", "f: \"\u{e6}\u{9d}\u{8e}\u{e6}\u{b5}\" "),
        ("t: ", "t: \"\u{95}\\\" "),
        ("127.0.0.1:3", "127.0.0.1 : 3"),
        ("SIP/2.0/UDP", "sip / 2.0 / udp"),
        (";branch", "\r\n ;x=\"a,b\" ; branch"),
        ("i: 1", "CALL-id\t: 1"),
        ("l: 4", "Subject:\r\nX_y.z: \u{0}\u{ff}\r\nl: 4"),
        ("INVITE", "INFORM"),
        ("INVITE", "invite"),
        ("CSeq: 1", "CSeq: 4294967296"),
    ];
    for (old, new) in changes {
        let (mut rig, changed) = (Rig::new(), invite.replace(old, new));
        let sent = rig.relay(&changed);
        let own_via = format!("{}\r\n", sent.lines().nth(1).unwrap());
        assert_eq!(sent.replace(&own_via, ""), changed.replace(": 70", ": 69"));
        assert_eq!(rig.tally().offered, u64::from(new != "INFORM"), "{new}");
        for status in ["486 Occup\u{e9}", "486"] {
            assert_eq!(rig.respond(status, &sent), response(status, &changed.replace(": 70", ": 69")));
        }
    }
}

#[test]
fn loose_framing_is_put_right() {
    let invite = request("INVITE", 1);
    let mut rig = Rig::new();
    let expected = rig.relay(&invite);
    for loose in [
        format!("\r\n{invite}"),
        format!("{invite}\0\0"),
        invite.replace("\r\n", "\n"),
        invite.replace(" SIP/2.0\r\n", "  sip/2.0 \r\n"),
        invite.replace(": 70", ": many"),
    ] {
        assert_eq!(rig.relay(&loose), expected);
    }
}

#[test]
fn what_it_needs_and_cannot_read_is_counted_as_malformed() {
    let mut rig = Rig::new();
    for (old, new) in [
        ("l: 4", "l: 5"),
        ("i: 1\r\n", ""),
        ("1 INVITE", "1 BYE"),
        (":3;", ":65536;"),
        ("f:", "f"),
        ("127.0.0.1:3;", "192.0.2.1:3;x=\""),
    ] {
        assert_eq!(rig.pass(CALLER, &request("INVITE", 1).replace(old, new)), None, "{old}");
    }
    assert_eq!(rig.pass(CALLER, "\r\n\r\n"), None);
    assert_eq!(rig.proxy.dropped, Dropped { malformed: 6, ..Dropped::default() });
}

/// A valid message with pieces overwritten, put in or cut out.
fn mutation() -> impl Strategy<Value = Vec<(usize, usize, Vec<u8>)>> {
    let telling = prop::sample::select(b"\r\n\t :;,=<>\"%[]@/0-9\xc3\xff".to_vec());
    let piece = prop::collection::vec(prop_oneof![telling, any::<u8>()], 0..6);
    prop::collection::vec((0..400usize, 0..12usize, piece), 1..4)
}

#[test]
fn no_datagram_makes_it_panic_or_send_anywhere_else() {
    let rig = RefCell::new(Rig::new());
    let invite = with_header(&request("INVITE", 1), "Route: <sip:127.0.0.1:1;lr>, \"a\" <sip:b@[::1]:2;maddr=c>")
        .replacen("tel:+15550100", "sip:127.0.0.1:1;maddr=127.0.0.1", 1)
        .replace("127.0.0.1:3", "192.0.2.1:3");
    let ok = response("200 OK", &rig.borrow_mut().relay(&invite));
    let cases = std::env::var("CALLSTORM_FUZZ_CASES").map_or(30_000, |cases| cases.parse().unwrap());
    let config = ProptestConfig {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    };
    proptest!(config, |(edits in mutation(), is_request: bool)| {
        let (from, text) = if is_request { (CALLER, &invite) } else { (SERVER, &ok) };
        let mut bytes = text.clone().into_bytes();
        for (at, length, piece) in edits {
            let at = at % (bytes.len() + 1);
            bytes.splice(at..(at + length).min(bytes.len()), piece);
        }
        if let Some((to, sent)) = rig.borrow_mut().proxy.receive(address(from), &bytes) {
            let is_response = Datagram::parse(&sent).unwrap().status().is_some();
            prop_assert!(to == address(SERVER) || is_response && to.ip() == address(CALLER).ip());
        }
    });
    assert!(rig.borrow().proxy.dropped.malformed > 1000 && rig.borrow().tally().offered > 100);
}
