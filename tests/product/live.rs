//! `callstorm live` as a process, between sockets that stand for a caller and a server.

use std::io::{BufRead, BufReader};
use std::net::UdpSocket;
use std::process::Stdio;

use crate::support::*;

fn socket() -> UdpSocket {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_read_timeout(Some(std::time::Duration::from_secs(20))).unwrap();
    socket
}

fn receive(socket: &UdpSocket) -> String {
    let mut buffer = [0; 2000];
    let length = socket.recv(&mut buffer).unwrap();
    String::from_utf8(buffer[..length].to_vec()).unwrap()
}

#[test]
#[cfg(unix)]
fn it_relays_calls_drops_rubbish_and_writes_its_results_when_it_is_stopped() {
    let (folder, caller, server) = (Folder::new(), socket(), socket());
    let arguments = format!(
        "live --listen 127.0.0.1:0 --server {} --json --out out --set duration=60s",
        server.local_addr().unwrap()
    );
    let mut child = folder.command(&arguments).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut log = BufReader::new(child.stderr.take().unwrap()).lines();
    let ready = log.next().unwrap().unwrap();
    let proxy = ready.split([' ', ',']).nth(2).unwrap();
    caller.send_to(b"\xff\xfe not SIP", proxy).unwrap();
    for call in 0..5 {
        let headers = format!(
            "Via: SIP/2.0/UDP 127.0.0.1:9;branch=z9hG4bK{call}\r\nMax-Forwards: 70\r\nFrom: <sip:a@127.0.0.1>;tag=1\r\n\
             To: <sip:b@127.0.0.1>\r\nCall-ID: {call}\r\nCSeq: 1 INVITE\r\nContent-Length: 0\r\n\r\n"
        );
        caller.send_to(format!("INVITE sip:b@127.0.0.1 SIP/2.0\r\n{headers}").as_bytes(), proxy).unwrap();
        let invite = receive(&server);
        server
            .send_to(format!("SIP/2.0 200 OK\r\n{}", invite.split_once("\r\n").unwrap().1).as_bytes(), proxy)
            .unwrap();
        assert_eq!(receive(&caller), format!("SIP/2.0 200 OK\r\n{}", headers.replace(": 70", ": 69")));
    }
    assert!(std::process::Command::new("sh").args(["-c", &format!("kill {}", child.id())]).status().unwrap().success());
    let output = child.wait_with_output().unwrap();
    let summary: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(
        output.status.success()
            && summary["sessions"]["succeeded"] == 5
            && summary["dropped_datagrams"]["malformed"] == 1
    );
    assert!(summary["agents"][0]["control"] == "auto" && summary["agents"].as_array().unwrap().len() == 1);
    assert!(!folder.csv("out/timeline.csv").is_empty() && folder.read("out/report.html").contains("<svg"));
}

#[test]
fn what_cannot_work_is_refused_with_the_reason() {
    let (folder, server) = (Folder::new(), socket());
    let server = server.local_addr().unwrap();
    let cases = ["oc", "hoc", "eocc", "rfc7339"]
        .map(|kind| (format!("--listen 127.0.0.1:0 --set control.kind={kind}"), "other agents"));
    let others = [
        ("mesh --listen 127.0.0.1:0".to_owned(), "scenario of calls"),
        (format!("--listen {server}"), "itself listens"),
    ];
    for (arguments, reason) in cases.into_iter().chain(others) {
        let output = folder.callstorm(&format!("live {arguments} --server {server}"));
        assert!(output.status == Some(2) && output.stderr.contains(reason), "{}", output.stderr);
    }
}
