//! `callstorm live` as a process, between sockets that stand for a caller and a server.

use std::io::{BufRead, BufReader};
use std::net::UdpSocket;
use std::process::{Child, ChildStderr, Command, Stdio};
use std::sync::mpsc;

use callstorm::control::{Agent, Arrival, Controller, Insight, Verdict};
use callstorm::{Console, Lab, NoSettings, Time};
use serde_json::Value;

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

/// A caller and a server on either side of the proxy.
struct Ends {
    caller: UdpSocket,
    server: UdpSocket,
}

impl Ends {
    fn new() -> Self {
        Self { caller: socket(), server: socket() }
    }

    fn arguments(&self) -> String {
        let server = self.server.local_addr().unwrap();
        format!("live --listen 127.0.0.1:0 --server {server} --json --set duration=60s")
    }

    fn invite(&self, proxy: &str, call: u32) -> String {
        let headers = format!(
            "Via: SIP/2.0/UDP {};branch=z9hG4bK{call}\r\nMax-Forwards: 70\r\nFrom: <sip:a@127.0.0.1>;tag=1\r\n\
             To: <sip:b@127.0.0.1>\r\nCall-ID: {call}\r\nCSeq: 1 INVITE\r\nContent-Length: 0\r\n\r\n",
            self.caller.local_addr().unwrap()
        );
        self.caller.send_to(format!("INVITE sip:b@127.0.0.1 SIP/2.0\r\n{headers}").as_bytes(), proxy).unwrap();
        headers
    }

    fn call(&self, proxy: &str, call: u32, status: &str) {
        let headers = self.invite(proxy, call);
        let invite = receive(&self.server);
        let response = format!("SIP/2.0 {status}\r\n{}", invite.split_once("\r\n").unwrap().1);
        self.server.send_to(response.as_bytes(), proxy).unwrap();
        assert_eq!(receive(&self.caller), format!("SIP/2.0 {status}\r\n{}", headers.replace(": 70", ": 69")));
    }
}

fn address_in(ready: &str) -> String {
    ready.split([' ', ',']).nth(2).unwrap().to_owned()
}

struct Running {
    child: Child,
    address: String,
    _log: BufReader<ChildStderr>,
}

impl Running {
    fn start(mut command: Command) -> Self {
        let mut child = command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut log = BufReader::new(child.stderr.take().unwrap());
        let mut ready = String::new();
        log.read_line(&mut ready).unwrap();
        Self { child, address: address_in(&ready), _log: log }
    }

    fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    fn summary(self) -> Value {
        let output = self.child.wait_with_output().unwrap();
        assert!(output.status.success(), "{}", output.status);
        serde_json::from_slice(&output.stdout).unwrap()
    }
}

#[test]
#[cfg(target_os = "linux")]
fn it_relays_calls_drops_rubbish_and_writes_its_results_when_it_is_stopped() {
    for signal in ["TERM", "INT", "HUP"] {
        let (folder, ends) = (Folder::new(), Ends::new());
        // The tests themselves may run under nohup.
        let mut command = Command::new("env");
        command.args(["--default-signal", env!("CARGO_BIN_EXE_callstorm")]).args(ends.arguments().split(' '));
        command.arg("--out").arg(folder.path("out"));
        let live = Running::start(command);
        ends.caller.send_to(b"\xff\xfe not SIP", &live.address).unwrap();
        (0..4).for_each(|call| ends.call(&live.address, call, "200 OK"));
        ends.call(&live.address, 4, "407 Proxy Authentication Required");
        live.signal(signal);
        let summary = live.summary();
        assert!(summary["sessions"]["succeeded"] == 5 && summary["dropped_datagrams"]["malformed"] == 1, "{summary}");
        assert!(summary["agents"][0]["control"] == "auto" && summary["agents"].as_array().unwrap().len() == 1);
        let rows = folder.csv("out/timeline.csv").len();
        assert!((1..60).contains(&rows) && folder.read("out/report.html").contains("<svg"), "{signal}");
    }
}

#[test]
#[cfg(unix)]
fn under_nohup_it_outlives_its_terminal() {
    let ends = Ends::new();
    let mut command = Command::new("nohup");
    command.arg(env!("CARGO_BIN_EXE_callstorm")).args(ends.arguments().split(' '));
    let live = Running::start(command);
    live.signal("HUP");
    (0..2).for_each(|call| ends.call(&live.address, call, "200 OK"));
    live.signal("TERM");
    assert_eq!(live.summary()["sessions"]["succeeded"], 2);
}

/// Goes wrong in one way once it has seen its third call.
struct Faulty {
    way: &'static str,
    calls: u32,
}

impl Controller for Faulty {
    fn admit(&mut self, _: &Arrival<'_>, agent: &mut Agent<'_>) -> Verdict {
        self.calls += 1;
        match self.way {
            "admit" if self.calls == 3 => panic!("a slip"),
            "fail" if self.calls == 3 => agent.fail("a slip"),
            _ => {}
        }
        Verdict::Admit
    }

    fn insight(&self, _: Time) -> Insight {
        assert!(self.way != "insight" || self.calls < 3, "a slip");
        Insight::default()
    }
}

struct Said(mpsc::Sender<String>);

impl Console for Said {
    fn print(&self, _: &str) {}

    fn say(&self, line: &str) {
        self.0.send(line.to_owned()).unwrap();
    }
}

#[test]
fn a_controller_that_goes_wrong_ends_it_and_loses_no_results() {
    for way in ["admit", "fail", "insight"] {
        let (folder, ends) = (Folder::new(), Ends::new());
        let mut arguments: Vec<_> = ends.arguments().split(' ').map(str::to_owned).collect();
        arguments.extend(["--set=control.kind=faulty".to_owned(), format!("--out={}", folder.path("out").display())]);
        let (says, said) = mpsc::channel();
        let live = std::thread::spawn(move || {
            let lab = Lab::new().controller("faulty", "", move |_: &NoSettings| Faulty { way, calls: 0 });
            lab.command(&arguments, None, &Said(says))
        });
        let proxy = address_in(&said.recv().unwrap());
        (0..2).for_each(|call| ends.call(&proxy, call, "200 OK"));
        ends.invite(&proxy, 2);
        let error = live.join().unwrap().unwrap_err();
        assert!(error.to_string().ends_with("a slip") && error.agent().unwrap().0 == "edge", "{error}");
        let summary: Value = serde_json::from_str(&folder.read("out/summary.json")).unwrap();
        assert!(summary["sessions"]["offered"] == 3 && summary["sessions"]["succeeded"] == 2, "{way}: {summary}");
    }
}

#[test]
fn a_setting_with_no_effect_gets_a_warning_that_names_it() {
    let (folder, server) = (Folder::new(), socket());
    folder.write("own.toml", "duration = 9\n[traffic]\nload = 2\ndeadline = 3\nregistrations.shed = true");
    let warnings = |arguments: &str| {
        let server = server.local_addr().unwrap();
        let output =
            folder.callstorm(&format!("live {arguments} --listen 127.0.0.1:0 --server {server} --set duration=1ms"));
        assert!(output.status == Some(0) && output.stderr.starts_with("listening on"), "{}", output.stderr);
        output.stderr.split_once('\n').unwrap().1.to_owned()
    };
    for (arguments, expected) in [
        ("--set control.kind=local-503", "control.kind = local-503 has no effect"),
        ("--set traffic.load=3", "traffic.load has no effect"),
        ("--set traffic={holding=3}", "traffic.holding has no effect"),
        ("--set network.link_loss=0.1", "network.link_loss has no effect"),
        ("--set control.level.ratio=3", "control.level.ratio has no effect: the proxy runs auto"),
        ("--set agent.kamailio.control=level", "agent.kamailio.control has no effect: live runs only the agent edge"),
        ("--set agent.edge.control=none --set control.kind=level", "control.kind has no effect"),
        ("--set traffic.class=[{name='a'},{name='b'}]", "traffic.class[1] (b) has no effect"),
        ("own.toml", "traffic.registrations.shed has no effect"),
        ("own.toml", "these keys of own.toml have no effect in live: traffic.load\n"),
    ] {
        assert!(warnings(arguments).contains(expected), "{arguments}: {}", warnings(arguments));
    }
    let effective = "--set control.kind=level --set control.level.ratio=3 --set agent.kamailio.capacity=9 --seed 2";
    for arguments in ["", "emergency --set traffic.class[0].deadline=1s", effective] {
        assert_eq!(warnings(arguments), "");
    }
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
