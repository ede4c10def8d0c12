//! Where requests and responses go, and what it changes in them.

use super::*;

#[test]
fn a_call_goes_to_the_server_and_its_responses_to_the_caller() {
    let (mut rig, invite) = (Rig::new(), request("INVITE", 1));
    let sent = rig.relay(&invite);
    let expected = response("200 OK", &invite).replace(": 70", ": 69");
    assert_eq!(rig.respond("200 OK", &sent), expected);
    assert_eq!(rig.respond("200 OK", &sent.replace("\r\nv: ", ", ")), expected.replace("\r\nv: ", "\r\nVia: "));
    assert_eq!(rig.tally().succeeded, 1);

    assert!(rig.pass(CALLER, &response("200 OK", &sent)).is_none() && rig.pass(SERVER, &invite).is_none());
    assert_eq!(rig.proxy.dropped, Dropped { stray: 2, ..Dropped::default() });
    assert!(rig.pass(CALLER, &request("BYE", 1).replace(": 70", ": 0")).unwrap().1.starts_with("SIP/2.0 483"));
}

#[test]
fn responses_go_to_the_callers_host_at_the_port_that_its_via_asks_for() {
    // Each request comes from port 7.
    for (via, stamped, port) in [
        ("127.0.0.1:3;branch=b", "127.0.0.1:3;branch=b", 3),
        ("127.0.0.1:3;rport;branch=b", "127.0.0.1:3;branch=b;received=127.0.0.1;rport=7", 7),
        ("phone.example;branch=b", "phone.example;branch=b;received=127.0.0.1", 5060),
        ("[2001:db8::1]:4;branch=b", "[2001:db8::1]:4;branch=b;received=127.0.0.1", 4),
        ("127.0.0.1:3;received=192.0.2.1;RPORT=9", "127.0.0.1:3;received=127.0.0.1;rport=7", 7),
        ("127.0.0.1:3;maddr=192.0.2.1", "127.0.0.1:3;maddr=192.0.2.1", 3),
    ] {
        let mut rig = Rig::new();
        let invite = |call| request("INVITE", call).replace(&format!("127.0.0.1:3;branch=z9hG4bK{call}"), via);
        let (_, sent) = rig.pass(7, &invite(1)).unwrap();
        let relayed = rig.pass_from(address(SERVER), &response("200 OK", &sent)).unwrap();
        rig.reject_new_calls();
        for (to, text) in [relayed, rig.pass_from(address(7), &invite(2)).unwrap()] {
            assert!(to == address(port) && text.contains(&format!("UDP {stamped}\r\n")), "{to}: {text}");
        }
    }
}

#[test]
fn a_socket_for_ipv6_answers_callers_of_either_kind() {
    for (source, received) in [("[::1]:7", "::1"), ("[::ffff:127.0.0.1]:7", "127.0.0.1")] {
        let (mut rig, source) = (Rig::new(), source.parse().unwrap());
        rig.proxy.addresses = Addresses { own: "[::]:1".parse().unwrap(), server: "[::1]:2".parse().unwrap() };
        let (server, sent) = rig.pass_from(source, &request("INVITE", 1).replace(";branch", ";rport;branch")).unwrap();
        assert!(sent.contains(&format!(";received={received};")), "{sent}");
        assert_eq!(rig.pass_from(server, &response("200 OK", &sent)).unwrap().0, source);
    }
}

#[test]
fn a_response_that_names_another_host_is_dropped() {
    let mut rig = Rig::new();
    let ok = response("200 OK", &rig.relay(&request("INVITE", 1)));
    for (old, new) in [(":3;", ":3;received=192.0.2.1;"), ("127.0.0.1:3", "192.0.2.1:3"), ("-callstorm-", "-other-")] {
        assert_eq!(rig.pass(SERVER, &ok.replace(old, new)), None);
    }
    assert_eq!((rig.proxy.dropped.stray, rig.tally().succeeded), (3, 0));
}

#[test]
fn a_cancel_and_an_ack_get_their_invites_branch_from_any_port() {
    let mut rig = Rig::new();
    let mut own_via = |port, request: String| {
        let (_, sent) = rig.pass(port, &request.replace(";branch", ";rport;branch")).unwrap();
        sent.lines().nth(1).unwrap().to_owned()
    };
    let invite = own_via(CALLER, request("INVITE", 1));
    assert_eq!(own_via(7, request("CANCEL", 1)), invite);
    assert_eq!(own_via(8, within_dialog(&request("ACK", 1))), invite);
    assert_ne!(own_via(CALLER, request("INVITE", 2)), invite);
}

#[test]
fn a_response_is_relayed_however_late_it_comes() {
    let mut rig = Rig::new();
    let requests = [request("INVITE", 1), within_dialog(&request("INVITE", 2)), request("BYE", 3)];
    let sent = requests.map(|request| rig.relay(&request));
    sent.iter().for_each(|sent| _ = rig.respond("180 Ringing", sent));
    rig.wait(3_600_000);
    assert_eq!(rig.proxy.calls.remembered() + rig.proxy.other_requests.len(), 0);
    sent.iter().for_each(|sent| _ = rig.respond("200 OK", sent));
    assert_eq!((rig.tally().succeeded, rig.tally().ended()), (1, 1));
}

/// The Request-URI and the Routes that the server gets.
fn readdressed(rig: &mut Rig, request: &str, uri: &str, routes: &str) -> String {
    let request =
        if routes.is_empty() { request.to_owned() } else { with_header(request, &format!("Route: {routes}")) };
    let sent = rig.relay(&request.replacen("tel:+15550100", uri, 1));
    let routes = sent.lines().filter_map(|line| line.strip_prefix("Route:"));
    sent.split(' ').nth(1).into_iter().chain(routes).collect()
}

#[test]
fn its_own_address_is_taken_out_of_a_request() {
    for (uri, routes, expected) in [
        ("sip:b@x", "<sip:127.0.0.1:1;lr>", "sip:b@x"),
        ("sip:b@x", "\"a,b\" <SIP:p,q@127.0.0.1:1;lr>, <sip:y;lr>", "sip:b@x <sip:y;lr>"),
        ("sip:b@x", "<sip:proxy.example:1;lr>\r\nRoute: <sip:y;lr>", "sip:b@x <sip:y;lr>"),
        ("sip:b@x", "<sip:127.0.0.1:2;lr>, <sip:127.0.0.1:1;lr>", "sip:b@x <sip:127.0.0.1:2;lr>, <sip:127.0.0.1:1;lr>"),
        ("sip:b@x", "<sip:192.0.2.1:1;lr>", "sip:b@x <sip:192.0.2.1:1;lr>"),
        ("sip:127.0.0.1:1", "<sip:y;lr>, <sip:b@x>", "sip:b@x <sip:y;lr>"),
        ("sip:x:1", "<sip:127.0.0.1:1>", "sip:x:1"),
        ("sip:b@x:1;maddr=127.0.0.1;transport=udp;user=ip", "", "sip:b@x;user=ip"),
        ("sip:b@x:2;maddr=127.0.0.1", "", "sip:b@x:2;maddr=127.0.0.1"),
        ("sip:b@127.0.0.1:1;user=ip", "", "sip:b@127.0.0.1:2;user=ip"),
        ("sip:127.0.0.1:1", "<sip:127.0.0.1:1;lr>", "sip:127.0.0.1:2"),
    ] {
        assert_eq!(readdressed(&mut Rig::new(), &request("INVITE", 1), uri, routes), expected);
    }
}

#[test]
fn on_a_wildcard_and_the_servers_port_it_keeps_the_route_that_the_server_recorded() {
    let mut rig = Rig::new();
    rig.proxy.addresses.own = ([0, 0, 0, 0], SERVER).into();
    let (invite, bye) = (request("INVITE", 1), within_dialog(&request("BYE", 1)));
    assert_eq!(readdressed(&mut rig, &invite, "sip:b@192.0.2.9:2", "<sip:192.0.2.1:2;lr>"), "sip:b@192.0.2.9:2");
    assert_eq!(readdressed(&mut rig, &invite, "sip:b@x", "<sip:127.0.0.1:2;lr>"), "sip:b@x <sip:127.0.0.1:2;lr>");
    assert_eq!(readdressed(&mut rig, &bye, "sip:b@x", "<sip:server:2;lr>"), "sip:b@x <sip:server:2;lr>");
}
