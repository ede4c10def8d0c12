//! What counts as one call, and what the controller and the results learn of it.

use super::*;
use crate::live::calls::MOST_ATTEMPTS;

/// A further INVITE of call 1.
fn attempt(number: u8) -> String {
    request("INVITE", 1).replace("CSeq: 1", &format!("CSeq: {number}")).replace("z9hG4bK", &format!("z9hG4bK{number}-"))
}

/// The calls that were offered, and that succeeded, were rejected and failed.
fn counts(rig: &Rig) -> [u64; 4] {
    let tally = rig.tally();
    [tally.offered, tally.succeeded, tally.rejected, tally.failed]
}

#[test]
fn a_call_that_is_tried_again_is_judged_once_and_the_callers_time_is_no_delay() {
    for status in ["401", "407", "302", "422", "420"] {
        let mut rig = Rig::new();
        let first = rig.relay(&attempt(1));
        rig.wait(10);
        rig.respond(status, &first);
        rig.reject_new_calls();
        rig.relay(&within_dialog(&attempt(1).replace("INVITE", "ACK")));
        rig.wait(20_000);
        assert_eq!(rig.take_heard(), "asked, responded, trip 10, carried 10");
        let second = rig.relay(&attempt(2));
        rig.respond(status, &first);
        rig.wait(30);
        rig.respond("200 OK", &second);
        rig.wait(60_000);
        assert_eq!((counts(&rig), rig.tally().mean_delay()), ([1, 1, 0, 0], Some(0.04)), "{status}");
        assert_eq!(rig.take_heard(), "");
    }
}

#[test]
fn the_controller_sees_an_overload_behind_a_challenge() {
    for (last, heard) in [("200", "asked, responded, trip 5010, carried 5010"), ("503", "asked, responded, lost")] {
        let mut rig = Rig::new();
        let first = rig.relay(&attempt(1));
        rig.wait(10);
        rig.respond("407", &first);
        rig.wait(100);
        let second = rig.relay(&attempt(2));
        rig.wait(5000);
        rig.respond(last, &second);
        assert_eq!(rig.take_heard(), heard);
    }
}

#[test]
fn the_last_attempt_decides_what_became_of_a_call() {
    for (last, expected) in [(Some("503"), [1, 0, 1, 0]), (Some("100"), [1, 0, 0, 1]), (None, [1, 0, 0, 1])] {
        let mut rig = Rig::new();
        let first = rig.relay(&attempt(1));
        rig.respond("407", &first);
        let second = rig.relay(&attempt(2));
        last.map(|status| rig.respond(status, &second));
        rig.wait(200_000);
        assert_eq!(counts(&rig), expected);
    }
}

#[test]
fn a_call_that_is_redirected_after_ringing_to_a_busy_phone_and_then_another_is_one_call() {
    let mut rig = Rig::new();
    for (number, status) in [(1, "302"), (2, "486"), (3, "200")] {
        let sent = rig.relay(&attempt(number));
        rig.reject_new_calls();
        rig.respond("180", &sent);
        rig.respond(status, &sent);
    }
    assert_eq!(counts(&rig), [1, 1, 0, 0]);
}

#[test]
fn a_challenged_caller_who_never_comes_back_was_carried_and_is_forgotten() {
    let mut rig = Rig::new();
    let sent = rig.relay(&attempt(1));
    rig.respond("407", &sent);
    rig.wait(32_000);
    assert_eq!((counts(&rig), rig.proxy.calls.remembered()), ([1, 1, 0, 0], 0));
    assert_eq!(rig.take_heard(), "asked, responded, trip 0, carried 0");
}

#[test]
fn one_admission_is_good_for_a_few_attempts_in_turn_by_the_same_caller() {
    let mut rig = Rig::new();
    for number in 1..=MOST_ATTEMPTS {
        let sent = rig.relay(&attempt(number));
        rig.reject_new_calls();
        rig.assert_rejects(&attempt(100 + number));
        rig.respond("407", &sent);
        rig.assert_rejects(&attempt(200 + number).replace(";tag=1", ";tag=other"));
        let from_elsewhere = rig.pass_from(([127, 0, 0, 2], CALLER).into(), &attempt(number + 1)).unwrap();
        assert!(from_elsewhere.1.starts_with("SIP/2.0 503"));
    }
    rig.assert_rejects(&attempt(MOST_ATTEMPTS + 1));
    assert_eq!(rig.tally().succeeded, 1);
}

#[test]
fn a_call_is_judged_anew_after_a_success_or_a_sign_of_overload() {
    for status in ["200", "503", "408"] {
        let mut rig = Rig::new();
        let sent = rig.relay(&attempt(1));
        rig.respond(status, &sent);
        rig.reject_new_calls();
        rig.assert_rejects(&attempt(2));
    }
}

#[test]
fn the_controller_and_the_results_learn_once_whether_the_server_carried_a_call() {
    const CARRIED: [u64; 4] = [1, 1, 0, 0];
    // The responses come 10 ms apart.
    for (statuses, heard, expected) in [
        ("100 180 183 200 200", "asked, responded, trip 20, carried 20", CARRIED),
        ("183 487", "asked, responded, trip 10, carried 10", CARRIED),
        ("180 408", "asked, responded, trip 10, carried 10", CARRIED),
        ("180", "asked, responded, trip 10, carried 10", CARRIED),
        ("100 100 200", "asked, responded, trip 10, carried 30", CARRIED),
        ("100 487", "asked, responded, trip 10, carried 20", CARRIED),
        ("486", "asked, responded, trip 10, carried 10", CARRIED),
        ("603", "asked, responded, trip 10, carried 10", CARRIED),
        ("501", "asked, responded, trip 10, carried 10", [1, 0, 1, 0]),
        ("503 503", "asked, refused, lost", [1, 0, 1, 0]),
        ("100 500", "asked, responded, lost", [1, 0, 1, 0]),
        ("100 408", "asked, responded, lost", [1, 0, 0, 1]),
    ] {
        let mut rig = Rig::new();
        let sent = rig.relay(&attempt(1));
        for status in statuses.split(' ') {
            rig.wait(10);
            rig.respond(status, &sent);
        }
        assert_eq!((rig.take_heard().as_str(), counts(&rig)), (heard, expected), "{statuses}");
        rig.wait(200_000);
        assert_eq!((rig.take_heard().as_str(), counts(&rig)), ("", expected), "{statuses}");
    }
}

#[test]
fn a_copy_gets_the_same_verdict_and_a_rejected_call_never_reaches_the_server() {
    let mut rig = Rig::new();
    let sent = rig.relay(&request("INVITE", 1));
    rig.reject_new_calls();
    rig.assert_rejects(&request("INVITE", 2));
    rig.assert_rejects(&request("INVITE", 2));
    assert_eq!(rig.relay(&request("INVITE", 1)), sent);
    assert_eq!(rig.pass(CALLER, &request("ACK", 2)), None);
    assert!(rig.pass(CALLER, &request("CANCEL", 2)).unwrap().1.starts_with("SIP/2.0 200"));
    assert_eq!(rig.take_heard(), "asked, asked");
}

#[test]
fn its_state_is_bounded_and_only_new_calls_are_refused_for_that() {
    let mut rig = Rig::running("kamailio", &[("control.kind", "witness")], 10);
    (0..100).for_each(|call| _ = rig.relay(&request("REGISTER", call + 1000)));
    let challenged = rig.relay(&attempt(1));
    rig.respond("407", &challenged);
    (2..=100).for_each(|call| _ = rig.pass(CALLER, &request("INVITE", call)));
    rig.relay(&attempt(2));
    rig.relay(&within_dialog(&request("BYE", 200)));
    assert_eq!((rig.proxy.calls.remembered(), rig.proxy.other_requests.len()), (11, 10));
    rig.wait(32_000);
    assert_eq!((counts(&rig), rig.proxy.dropped.over_the_limit), ([100, 0, 90, 10], 90));
    assert_eq!((rig.proxy.calls.remembered(), rig.take_heard().matches("lost").count()), (0, 10));
}

#[test]
fn no_rule_on_response_times_rejects_calls_because_phones_ring() {
    for kind in ["bang-bang", "ratio-occupancy", "call-spacing", "level", "ccm", "iccm"] {
        for early in [&["100", "180"][..], &["180"], &["100"]] {
            let mut rig = Rig::running("kamailio", &[("control.kind", kind)], MOST_TRANSACTIONS);
            let mut ringing = std::collections::VecDeque::new();
            // A call comes every 50 ms, and is picked up after 12 s.
            for call in 0..600 {
                ringing.push_back(rig.relay(&request("INVITE", call)));
                rig.wait(2);
                early.iter().for_each(|status| _ = rig.respond(status, ringing.back().unwrap()));
                rig.wait(48);
                if ringing.len() == 240 {
                    rig.respond("200", &ringing.pop_front().unwrap());
                }
            }
        }
    }
}

#[test]
fn priority_calls_belong_to_the_class_that_matters_most() {
    let invite = request("INVITE", 1);
    let to = |uri| invite.replacen("tel:+15550100", uri, 1);
    let by_worth = [("traffic.class", "[{name='ordinary',loss={succeeded=1,rejected=9,late=9}},{name='x',worth=2}]")];
    for changes in [&[][..], &by_worth] {
        for (request, class) in [
            (with_header(&invite, "resource-priority: esnet.0"), 1),
            (with_header(&invite, "Priority: Emergency"), 1),
            (to("urn:service:sos"), 1),
            (to("URN:Service:SOS.fire"), 1),
            (invite.replace("<tel:+15550100;tag=no>", "<urn:service:sos.police>"), 1),
            (to("urn:service:sossy"), 0),
            (to("urn:service:counseling"), 0),
            (with_header(&invite, "Priority: urgent"), 0),
        ] {
            let mut rig = Rig::running("emergency", changes, MOST_TRANSACTIONS);
            rig.pass(CALLER, &request);
            assert_eq!(rig.proxy.calls.edge.ledger().class(class).offered, 1, "{request}");
        }
    }
}
