//! The four transaction state machines against RFC 3261 section 17 and RFC 6026.

use callstorm_protocols::sip::*;
use callstorm_protocols::{Duration, Time};

const UDP: Timers = Timers { t1: Timers::T1, transport: Transport::Udp };
const TCP: Timers = Timers { t1: Timers::T1, transport: Transport::Tcp };
const CAPPED: [f64; 10] = [0.5, 1.5, 3.5, 7.5, 11.5, 15.5, 19.5, 23.5, 27.5, 31.5];

fn at(secs: f64) -> Time {
    Time::ZERO + Duration::from_secs_f64(secs)
}

/// Fires every timer until none is left, and returns the retransmission instants, the last instant and its step.
macro_rules! run_out {
    ($machine:expr, $resend:pat) => {{
        let (mut instants, mut last) = (Vec::new(), None);
        while $machine.deadline() != Time::NEVER {
            let now = $machine.deadline();
            match $machine.on_timer(now) {
                $resend => instants.push(now.as_secs_f64()),
                step => last = Some((now.as_secs_f64(), step)),
            }
        }
        (instants, last.unwrap())
    }};
}

#[test]
fn an_unanswered_invite_is_sent_seven_times_and_times_out_at_32_s() {
    let mut client = InviteClient::start(Time::ZERO, &UDP);
    let expected = (vec![0.5, 1.5, 3.5, 7.5, 15.5, 31.5], (32.0, ClientStep::TimedOut));
    assert_eq!(run_out!(client, ClientStep::Retransmit), expected);
}

#[test]
fn an_unanswered_bye_is_sent_eleven_times() {
    let mut client = NonInviteClient::start(Time::ZERO, &UDP);
    assert_eq!(run_out!(client, ClientStep::Retransmit), (CAPPED.to_vec(), (32.0, ClientStep::TimedOut)));
}

#[test]
fn an_unacknowledged_failure_is_sent_eleven_times() {
    let mut server = InviteServer::start();
    server.respond(Status::ServiceUnavailable, Time::ZERO, &UDP);
    assert_eq!(run_out!(server, ServerStep::Retransmit(_)), (CAPPED.to_vec(), (32.0, ServerStep::Nothing)));
}

#[test]
fn over_tcp_no_transaction_retransmits_and_all_still_time_out() {
    let (mut invite, mut bye) = (InviteClient::start(Time::ZERO, &TCP), NonInviteClient::start(Time::ZERO, &TCP));
    assert_eq!(run_out!(invite, ClientStep::Retransmit), (vec![], (32.0, ClientStep::TimedOut)));
    assert_eq!(run_out!(bye, ClientStep::Retransmit), (vec![], (32.0, ClientStep::TimedOut)));
    let mut server = InviteServer::start();
    server.respond(Status::ServerError, Time::ZERO, &TCP);
    assert_eq!(run_out!(server, ServerStep::Retransmit(_)), (vec![], (32.0, ServerStep::Nothing)));
}

#[test]
fn a_provisional_response_leaves_an_invite_to_timer_c_which_only_a_180_restarts() {
    let mut client = InviteClient::start(Time::ZERO, &UDP);
    assert_eq!(client.on_response(Status::Trying, at(0.1), &UDP), ClientStep::PassUp);
    assert_eq!(client.deadline(), at(181.0));
    client.on_response(Status::Ringing, at(9.0), &UDP);
    assert_eq!((client.deadline(), client.on_timer(at(190.0))), (at(190.0), ClientStep::TimedOut));
    assert_eq!(client.on_response(Status::RequestTimeout, at(190.1), &UDP), ClientStep::AckAndPassUp);
    assert_eq!(client.on_response(Status::RequestTimeout, at(190.6), &UDP), ClientStep::Ack);
}

#[test]
fn timer_c_also_runs_while_calling() {
    let mut client = InviteClient::start(Time::ZERO, &Timers { t1: Duration::from_secs(3600), ..UDP });
    assert_eq!(run_out!(client, ClientStep::Retransmit), (vec![], (181.0, ClientStep::TimedOut)));
}

#[test]
fn a_provisional_response_slows_a_bye_to_t2() {
    let mut client = NonInviteClient::start(Time::ZERO, &UDP);
    client.on_response(Status::Trying, at(0.1), &UDP);
    assert_eq!(run_out!(client, ClientStep::Retransmit).0, [0.5, 4.5, 8.5, 12.5, 16.5, 20.5, 24.5, 28.5]);
}

#[test]
fn every_2xx_goes_up_but_a_failure_only_once() {
    let mut accepted = InviteClient::start(Time::ZERO, &UDP);
    let steps = [Status::Ok, Status::Ok, Status::Ringing].map(|status| accepted.on_response(status, at(1.0), &UDP));
    assert_eq!(steps, [ClientStep::PassUp, ClientStep::PassUp, ClientStep::Nothing]);
    assert_eq!(run_out!(accepted, ClientStep::Retransmit), (vec![], (33.0, ClientStep::Nothing)));

    let mut refused = InviteClient::start(Time::ZERO, &UDP);
    let steps = [Status::ServerError; 2].map(|status| refused.on_response(status, at(1.0), &UDP));
    assert_eq!((steps, refused.deadline()), ([ClientStep::AckAndPassUp, ClientStep::Ack], at(33.0)));
}

#[test]
fn a_repeated_invite_gets_the_latest_response_until_the_call_is_accepted() {
    let mut server = InviteServer::start();
    server.respond(Status::Ringing, Time::ZERO, &UDP);
    assert_eq!(server.on_repeated_request(), ServerStep::Retransmit(Status::Ringing));
    server.respond(Status::Ok, at(1.0), &UDP);
    assert_eq!((server.on_repeated_request(), server.deadline()), (ServerStep::Nothing, at(33.0)));
    assert_eq!(server.respond(Status::Ok, at(2.0), &UDP), ServerStep::Send(Status::Ok));
}

#[test]
fn an_ack_stops_the_failure_and_starts_timer_i() {
    let mut server = InviteServer::start();
    server.respond(Status::ServiceUnavailable, Time::ZERO, &UDP);
    server.on_ack(at(0.25), &UDP);
    assert_eq!(run_out!(server, ServerStep::Retransmit(_)), (vec![], (5.25, ServerStep::Nothing)));
}

#[test]
fn a_non_invite_server_is_silent_for_3_5_s_and_then_repeats_its_answers() {
    let mut server = NonInviteServer::start(Time::ZERO, &UDP);
    assert_eq!((server.on_repeated_request(), server.deadline()), (ServerStep::Nothing, at(3.5)));
    assert_eq!(server.on_timer(at(3.5), &UDP), ServerStep::Send(Status::Trying));
    server.respond(Status::Ok, at(4.0), &UDP);
    assert_eq!((server.on_repeated_request(), server.deadline()), (ServerStep::Retransmit(Status::Ok), at(36.0)));
}
