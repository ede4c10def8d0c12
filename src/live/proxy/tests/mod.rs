//! The proxy between a caller and a server that are only addresses, on a clock that the tests move.

mod calls;
mod messages;
mod routing;

use std::cell::RefCell;
use std::sync::{Arc, Mutex};

use callstorm_agents::control::{Agent, Arrival, Controller, Observation, Verdict};
use callstorm_agents::measure::Tally;
use callstorm_protocols::Duration;

use super::*;
use crate::lab::{Lab, NoSettings};
use crate::live::Live;
use crate::scenario::Scenario;

const PROXY: u16 = 1;
const SERVER: u16 = 2;
const CALLER: u16 = 3;

#[derive(Default)]
struct Notes {
    rejects: bool,
    /// What the controller was asked and told, with delays in milliseconds.
    heard: Vec<String>,
}

struct Witness(Arc<Mutex<Notes>>);

impl Controller for Witness {
    fn admit(&mut self, _: &Arrival<'_>, _: &mut Agent<'_>) -> Verdict {
        let mut notes = self.0.lock().unwrap();
        notes.heard.push("asked".to_owned());
        Verdict::admit_if(!notes.rejects)
    }

    fn observe(&mut self, observation: &Observation<'_>, _: &mut Agent<'_>) {
        let millis = |delay: Duration| delay.as_nanos() / 1_000_000;
        self.0.lock().unwrap().heard.push(match *observation {
            Observation::FirstResponse { refused: true, .. } => "refused".to_owned(),
            Observation::FirstResponse { .. } => "responded".to_owned(),
            Observation::RoundTrip { delay, .. } => format!("trip {}", millis(delay)),
            Observation::Ended { delay: Some(delay), .. } => format!("carried {}", millis(delay)),
            _ => "lost".to_owned(),
        });
    }
}

fn address(port: u16) -> SocketAddr {
    ([127, 0, 0, 1], port).into()
}

/// Texts stand for bytes here, one for each character.
struct Rig {
    proxy: Proxy,
    notes: Arc<Mutex<Notes>>,
}

impl Rig {
    fn new() -> Self {
        Self::running("kamailio", &[("control.kind", "witness")], MOST_TRANSACTIONS)
    }

    fn running(scenario: &str, changes: &[(&str, &str)], most_transactions: usize) -> Self {
        let notes = Arc::<Mutex<Notes>>::default();
        let shared = notes.clone();
        let lab = Lab::new().controller("witness", "", move |_: &NoSettings| Witness(shared.clone()));
        let mut scenario = Scenario::built_in(scenario).unwrap();
        changes.iter().for_each(|(key, value)| scenario.set(key, value).unwrap());
        let edge = Live::new(&lab, &scenario).unwrap().society.start_edge().unwrap();
        Self { proxy: Proxy::new(edge, address(PROXY), address(SERVER), most_transactions), notes }
    }

    fn reject_new_calls(&self) {
        self.notes.lock().unwrap().rejects = true;
    }

    /// What the controller has heard since this was last called.
    fn take_heard(&self) -> String {
        std::mem::take(&mut self.notes.lock().unwrap().heard).join(", ")
    }

    fn tally(&self) -> Tally {
        self.proxy.calls.edge.ledger().total()
    }

    fn wait(&mut self, millis: u64) {
        self.proxy.advance(self.proxy.calls.edge.now() + Duration::from_millis(millis));
    }

    fn pass_from(&mut self, from: SocketAddr, text: &str) -> Option<(SocketAddr, String)> {
        let bytes: Vec<u8> = text.chars().map(|letter| letter.try_into().unwrap()).collect();
        self.proxy.receive(from, &bytes).map(|(to, bytes)| (to, bytes.into_iter().map(char::from).collect()))
    }

    fn pass(&mut self, from: u16, text: &str) -> Option<(u16, String)> {
        self.pass_from(address(from), text).map(|(to, text)| (to.port(), text))
    }

    /// What the server gets of the caller's request.
    #[track_caller]
    fn relay(&mut self, request: &str) -> String {
        let (to, sent) = self.pass(CALLER, request).expect(request);
        assert_eq!(to, SERVER, "{sent}");
        sent
    }

    #[track_caller]
    fn assert_rejects(&mut self, request: &str) {
        let (to, sent) = self.pass(CALLER, request).unwrap();
        assert!(to == CALLER && sent.starts_with("SIP/2.0 503") && sent.contains(">;tag=callstorm\r\n"), "{sent}");
    }

    /// What the caller gets of the server's response to what it was `sent`.
    #[track_caller]
    fn respond(&mut self, status: &str, sent: &str) -> String {
        let (to, returned) = self.pass(SERVER, &response(status, sent)).expect(sent);
        assert_eq!(to, CALLER);
        returned
    }
}

fn request(method: &str, call: u32) -> String {
    format!(
        "{method} tel:+15550100 SIP/2.0\r\nv: SIP/2.0/UDP 127.0.0.1:3;branch=z9hG4bK{call}\r\nMax-Forwards: 70\r\n\
         f: <sip:a@example.com>;tag=1\r\nt: <tel:+15550100;tag=no>\r\ni: {call}\r\nCSeq: 1 {method}\r\nl: 4\r\n\r\nbody"
    )
}

fn with_header(request: &str, header: &str) -> String {
    request.replace("l: 4", &format!("{header}\r\nl: 4"))
}

fn within_dialog(request: &str) -> String {
    request.replace("no>", "no>;tag=2")
}

fn response(status: &str, request: &str) -> String {
    format!("SIP/2.0 {status}\r\n{}", request.split_once("\r\n").unwrap().1)
}
