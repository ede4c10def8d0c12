//! SIP as the running agents speak it, read from the log of every message.

use crate::support::*;

/// The log of a run with one call at time zero.
fn log_of_one_call(changes: &str) -> String {
    let folder = Folder::new();
    folder.write("call.csv", "time\n2025-01-01 00:00:00\n");
    folder
        .write("one.toml", "duration = '40s'\ncontrol = 'none'\ntraffic = { trace.file = 'call.csv', holding = '1s' }");
    folder.succeed(&format!("run one.toml -vvv {changes}")).stderr
}

/// When `agent` received a message of this kind from `sender`.
fn instants(log: &str, agent: &str, sender: &str, kind: &str) -> Vec<f64> {
    let lines =
        log.lines().filter(|line| line.contains(kind) && line.ends_with(&format!("agent={agent} from={sender}")));
    lines.map(|line| line.split("time=").nth(1).unwrap().split('s').next().unwrap().parse().unwrap()).collect()
}

#[test]
fn a_call_brings_each_stateful_proxy_seven_messages() {
    let log = log_of_one_call("");
    for proxy in ["p-cscf-1", "s-cscf-1", "s-cscf-2", "p-cscf-2"] {
        assert_eq!(
            log.lines().filter(|line| line.contains("Sip(") && line.contains(&format!("agent={proxy} "))).count(),
            7,
            "{proxy}"
        );
    }
}

#[test]
fn a_proxy_retransmits_an_invite_at_the_instants_of_the_rfc_and_then_answers_408() {
    let log = log_of_one_call("--set agent.s-cscf-1.capacity=0.001");
    let sent: Vec<f64> = instants(&log, "s-cscf-1", "p-cscf-1", "Request(Invite)")
        .iter()
        .map(|at| ((at - 0.002) * 1e6).round() / 1e6)
        .collect();
    assert_eq!(sent, [0.0, 0.5, 1.5, 3.5, 7.5, 15.5, 31.5]);
    assert_eq!(instants(&log, "users-1", "p-cscf-1", "RequestTimeout"), [32.002]);
    // The P-CSCF's own 100 silenced the caller, and it takes the ACK of the 408 itself.
    assert_eq!(instants(&log, "p-cscf-1", "users-1", "Request(Invite)").len(), 1);
    assert_eq!(
        (
            instants(&log, "p-cscf-1", "users-1", "AckFailure").len(),
            instants(&log, "s-cscf-1", "p-cscf-1", "Ack").len()
        ),
        (1, 0)
    );
}

#[test]
fn a_callee_repeats_its_2xx_at_the_instants_of_the_rfc_on_any_transport_and_then_hangs_up() {
    for transport in ["udp", "tcp"] {
        // Ten seconds for each message at the first S-CSCF: the INVITE gets through, and no ACK comes in time.
        let log = log_of_one_call(&format!(
            "--set agent.s-cscf-1.capacity=0.0143 --set duration=45s --set network.transport={transport}"
        ));
        let answers = instants(&log, "p-cscf-2", "users-2", "Response(Invite, Ok)");
        let since_first: Vec<f64> = answers.iter().map(|at| ((at - answers[0]) * 1e6).round() / 1e6).collect();
        assert_eq!(since_first, [0.0, 0.5, 1.5, 3.5, 7.5, 11.5, 15.5, 19.5, 23.5, 27.5, 31.5], "{transport}");
        assert!((instants(&log, "p-cscf-2", "users-2", "Request(Bye)")[0] - answers[0] - 32.0).abs() < 1e-6);
    }
}

#[test]
fn an_empty_network_sets_a_call_up_in_twelve_links_and_its_service_times() {
    let summary = run("", "control.kind=none traffic.rate=1 network.s_cscf.capacity=unlimited duration=20s");
    assert_eq!((summary.delay_s.max, summary.capacity, summary.goodput_normalized), (Some(0.012), None, None));
}

#[test]
fn loss_is_repaired_by_sip_over_udp_and_by_the_transport_over_tcp() {
    let lossy = "control.kind=none traffic.load=0.2 duration=60s network.link_loss=0.02";
    let (udp, tcp) = (run("", lossy), run("", &format!("{lossy} network.transport=tcp")));
    for summary in [&udp, &tcp] {
        assert!(summary.sessions.failed + summary.sessions.late < 3 && delay(summary) > 0.05, "{:?}", summary.sessions);
    }
    assert!(agent(&udp, "s-cscf-1").retransmissions > 0 && agent(&tcp, "s-cscf-1").retransmissions == 0);
}

#[test]
fn the_first_ack_of_a_408_that_comes_after_timer_c_is_no_retransmission() {
    let changes = "network.t1=1h control.kind=none traffic.steps=[{at=0,rate=20},{at=1,rate=0}]";
    let summary = run("event = [{ at = 0, action = 'crash', agent = 's-cscf-1' }]", changes);
    assert!(summary.sessions.failed > 0 && summary.retransmissions == 0, "{summary:?}");
}
