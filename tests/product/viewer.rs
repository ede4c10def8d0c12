//! The viewer's server. The page itself is tested in a browser, from `web/`.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Stdio};

use serde_json::{Value, json};

use crate::support::*;

struct Viewer {
    server: Child,
    authority: String,
    folder: Folder,
}

impl Drop for Viewer {
    fn drop(&mut self) {
        self.server.kill().unwrap();
        self.server.wait().unwrap();
    }
}

impl Viewer {
    fn start(arguments: &str) -> Self {
        let folder = Folder::new();
        let mut server = folder
            .command(&format!("view {arguments} --port 0"))
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let address = BufReader::new(server.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        assert!(address.starts_with("http://127.0.0.1:"));
        Self { server, authority: address["http://".len()..].trim_end_matches('/').to_owned(), folder }
    }

    /// The status and the body.
    fn http(&self, line: &str, headers: &str, body: &str) -> (u16, String) {
        let (mut stream, mut response) = (std::net::TcpStream::connect(&self.authority).unwrap(), String::new());
        write!(
            stream,
            "{line} HTTP/1.1\r\n{headers}\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}",
            body.len()
        )
        .unwrap();
        stream.read_to_string(&mut response).unwrap();
        (response[9..12].parse().unwrap(), response.split_once("\r\n\r\n").unwrap().1.to_owned())
    }

    fn post(&self, route: &str, body: Value) -> (u16, String) {
        self.http(
            &format!("POST /api/{route}"),
            &format!("Host: {}\r\nContent-Type: application/json", self.authority),
            &body.to_string(),
        )
    }

    /// A question about the first session.
    fn ask(&self, route: &str, mut body: Value) -> Value {
        body["session"] = 1.into();
        let (status, answer) = self.post(route, body);
        assert_eq!(status, 200, "{route}: {answer}");
        serde_json::from_str(&answer).unwrap()
    }

    fn play_until(&self, seconds: f64) -> Value {
        loop {
            let frame = self.ask("advance", json!({ "mode": "time", "seconds": 0.37 }));
            if frame["time_s"].as_f64() >= Some(seconds) {
                return frame;
            }
        }
    }

    fn find(&self, mode: &str) -> Value {
        (0..10_000)
            .map(|_| self.ask("advance", json!({ "mode": mode }))["stop"].take())
            .find(|stop| !stop.is_null())
            .unwrap()
    }
}

#[test]
fn watching_changes_no_fingerprint_and_both_sides_meet_the_same_arrivals() {
    let viewer = Viewer::start("lesson-negotiation");
    viewer.ask("open", json!({ "scenario": "lesson-negotiation", "sides": [{}, { "control": "auto" }] }));
    assert_eq!(viewer.find("message")["label"], "INVITE");
    let opening = viewer.find("negotiation");
    assert!(opening["label"].as_str().unwrap().starts_with("request Rij="));
    viewer.play_until(0.6);
    let rounds = viewer.ask("messages", json!({ "thread": opening["thread"] }))["messages"].take();
    assert!(rounds[0] == opening && rounds[1]["label"].as_str().unwrap().starts_with("agree Dij="));
    assert!(viewer.ask("agent", json!({ "agent": 1 }))["notes"][0]["text"].as_str().unwrap().contains("negotiat"));

    let frame = viewer.ask("advance", json!({ "mode": "time", "seconds": 0.5 }));
    assert_eq!(frame["sides"][0]["rows"][0]["offered"], frame["sides"][1]["rows"][0]["offered"]);
    for (side, kind) in ["oc", "auto"].into_iter().enumerate() {
        let unwatched = run("lesson-negotiation", &format!("control.kind={kind} duration={}", frame["time_s"]));
        assert_eq!(frame["sides"][side]["fingerprint"], unwatched.fingerprint);
    }
}

#[test]
fn what_was_done_by_hand_replays_to_the_same_fingerprint() {
    let cases = [
        ("lesson-holons --set faults.every=1s --set duration=2s", "s-cscf-4", ["bridge", "castle"]),
        ("selection --set selection=random", "s-cscf-2", ["p-cscf-1", "s-cscf-1"]),
    ];
    for (arguments, agent, link) in cases {
        let viewer = Viewer::start(arguments);
        viewer.ask("open", json!({ "scenario": arguments.split(' ').next(), "sides": [{}] }));
        let events = [
            json!({ "action": "load", "load": 0.6 }),
            json!({ "action": "crash", "agent": agent }),
            json!({ "action": "cut", "link": link }),
            json!({ "action": "recover", "agent": agent }),
        ];
        for (second, event) in events.into_iter().enumerate() {
            viewer.play_until(second as f64 * 0.8);
            viewer.ask("act", json!({ "event": event }));
        }
        let (frame, download) = (viewer.play_until(4.0), viewer.ask("scenario", json!({})));
        assert!(!frame["cuts"].as_array().unwrap().is_empty() && (frame["load"].as_f64().unwrap() - 0.6).abs() < 1e-9);
        viewer.folder.write("replay.toml", download["text"].as_str().unwrap());
        assert_eq!(
            viewer.folder.callstorm("run replay.toml --json").json()["fingerprint"],
            frame["sides"][0]["fingerprint"],
            "{arguments}"
        );
    }
}

#[test]
fn a_foreign_host_or_origin_is_refused() {
    let viewer = Viewer::start("");
    let (ours, port) = (&viewer.authority, viewer.authority.split(':').nth(1).unwrap());
    let status = |headers: String| {
        viewer.http("POST /api/catalog", &format!("{headers}\r\nContent-Type: application/json"), "{}").0
    };
    assert_eq!(
        [status(format!("Host: {ours}\r\nOrigin: http://{ours}")), status(format!("Host: localhost:{port}"))],
        [200, 200]
    );
    for foreign in [format!("example.test:{port}"), format!("127.0.0.1.example.test:{port}"), "127.0.0.1:1".to_owned()]
    {
        assert_eq!(
            [status(format!("Host: {foreign}")), status(format!("Host: {ours}\r\nOrigin: http://{foreign}"))],
            [403, 403],
            "{foreign}"
        );
        assert_eq!(viewer.http("GET /", &format!("Host: {foreign}"), "").0, 403);
    }
    assert_eq!(status(format!("Host: {ours}\r\nOrigin: null")), 403);
    assert_eq!(viewer.http("POST /api/catalog", &format!("Host: {ours}\r\nContent-Type: text/plain"), "{}").0, 405);
}

#[test]
fn a_page_cannot_make_the_server_read_a_file() {
    let viewer = Viewer::start("");
    viewer.folder.write("private.toml", "duration = 1");
    let host = format!("Host: {}", viewer.authority);
    assert_eq!(
        ["GET /", "GET /private.toml", "GET /../private.toml"].map(|line| viewer.http(line, &host, "").0),
        [200, 404, 404]
    );
    let attempts = [
        json!({ "scenario": "private.toml", "sides": [{}] }),
        json!({ "scenario": viewer.folder.path("private.toml"), "sides": [{}] }),
        json!({ "scenario": "collapse", "sides": [{ "control": "{kind='rlc',rlc.q_tables='private.toml'}" }] }),
        json!({ "scenario": "collapse", "sides": [{ "set": ["traffic.trace.file=private.toml"] }] }),
    ];
    for attempt in attempts {
        let (status, answer) = viewer.post("open", attempt);
        assert!(status == 400 && answer.contains("there is no such"), "{answer}");
    }
}
