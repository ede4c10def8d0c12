//! `callstorm live`: a controller on the real clock, as a SIP proxy over UDP in front of one server.

mod calls;
mod datagram;
mod expiring;
mod ignored;
mod proxy;
mod route;
mod signals;
mod syntax;
mod via;

use std::net::SocketAddr;

use callstorm_agents::Flow;
use callstorm_agents::live::Edge;
use callstorm_protocols::{Duration, Time};
use tokio::net::UdpSocket;
use tokio::time::Instant;

pub(crate) use self::proxy::Dropped;
use self::proxy::{MOST_TRANSACTIONS, Proxy};
pub(crate) use self::signals::Signals;
use crate::error::{Error, Problem, Result};
use crate::lab::Lab;
use crate::results::Summary;
use crate::results::timeline::{self, Sampler};
use crate::scenario::Scenario;
use crate::society::Society;

/// It looks this often whether it has been told to stop.
const STOP_POLL: Duration = Duration::from_millis(100);

/// The scenario's P-CSCF, ready to be put in front of a server.
pub(crate) struct Live {
    pub society: Society,
    /// The settings that have no effect.
    pub warnings: Vec<String>,
    /// It runs until it is stopped, unless a duration was set on the command line.
    end: Time,
    lab: Lab,
}

pub(crate) struct Served {
    pub summary: Summary,
    pub dropped: Dropped,
    /// The control messages that the controller tried to send.
    pub unsent_messages: u64,
    /// What ended it early. The results hold all that happened before.
    pub failure: Option<Error>,
}

impl Live {
    /// A scenario's own duration and warm-up are those of its simulation, so only ones that were set afterwards count.
    pub fn new(lab: &Lab, given: &Scenario) -> Result<Self> {
        let mut scenario = given.clone();
        let [is_timed, warms_up] =
            ["duration", "warmup"].map(|key| scenario.changed_keys().any(|changed| changed == key));
        if !warms_up {
            scenario.set("warmup", "0")?;
        }
        if !is_timed {
            scenario.forget("duration");
        }
        let control = scenario.value().get("control");
        if control.is_none_or(|control| control.is_object() && control.get("kind").is_none()) {
            scenario.set("control.kind", "auto")?;
        }
        let mut society = Society::new(lab, &scenario)?;
        let refuse = |key: &str, cause: String| Err(lab.explain(&scenario, Problem::new(key, cause)));
        if society.plan.traffic.flow != Flow::Call {
            return refuse("traffic.flow", "live carries SIP, so it needs a scenario of calls".to_owned());
        }
        let spec = society.parts.controller(Edge::agent_of(&society.plan));
        if let Some(spec) =
            spec.filter(|spec| spec.needs.partners || spec.needs.negotiation || spec.needs.holon.is_some())
        {
            let cause = format!(
                "{} acts on what other agents tell it, and a real server tells it nothing; choose one that works alone, such as auto",
                spec.name
            );
            return refuse("control.kind", cause);
        }
        society.train(lab)?;
        society.is_live = true;
        society.settings.control.kind =
            society.parts.controller(Edge::agent_of(&society.plan)).map(|spec| spec.name.clone());
        let warnings = ignored::warnings(&society, given);
        Ok(Self { end: if is_timed { society.end } else { Time::NEVER }, society, warnings, lab: lab.clone() })
    }

    /// Serves until the end, a signal or a failure. `ready` is told the address that it listens on, and `row` each row of
    /// the timeline.
    pub fn serve(
        &self,
        (listen, server): (SocketAddr, SocketAddr),
        signals: &Signals,
        ready: impl FnOnce(SocketAddr),
        row: &mut dyn FnMut(timeline::Timeline) -> Result<()>,
    ) -> Result<Served> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(Error::failure)?;
        runtime.block_on(async {
            let cannot_listen = |cause| Error::failure(format_args!("--listen {listen}: {cause}"));
            let socket = UdpSocket::bind(listen).await.map_err(cannot_listen)?;
            let own = socket.local_addr().map_err(cannot_listen)?;
            let mut proxy = Proxy::new(self.society.start_edge()?, own, server, MOST_TRANSACTIONS);
            ready(own);
            let relayed = self.relay(&socket, &mut proxy, signals, row).await;

            let edge = &mut proxy.calls.edge;
            let mut summary = Summary::new(&self.society, &edge.results());
            let name = &self.society.plan.network.node(Edge::agent_of(&self.society.plan)).name;
            summary.agents.retain(|agent| agent.name == *name);
            (summary.flows, summary.fingerprint, summary.welfare) = (Vec::new(), String::new(), None);
            let failure = edge.failure().map(Error::from).or(relayed.err());
            Ok(Served { summary, dropped: proxy.dropped, unsent_messages: edge.unsent_messages(), failure })
        })
    }

    async fn relay(
        &self,
        socket: &UdpSocket,
        proxy: &mut Proxy,
        signals: &Signals,
        row: &mut dyn FnMut(timeline::Timeline) -> Result<()>,
    ) -> Result<()> {
        let began = Instant::now();
        let interval = timeline::interval(&self.society);
        let mut sampler = Sampler::new(&self.society);
        let mut buffer = vec![0; 1 << 16];
        let mut row_ends = Time::ZERO + interval;
        loop {
            let due = proxy.calls.next_due().min(row_ends).min(self.end).min(proxy.calls.edge.now() + STOP_POLL);
            let received = tokio::select! {
                // An error here is the system's report of an earlier datagram that found nobody listening.
                received = socket.recv_from(&mut buffer) => received.ok(),
                () = tokio::time::sleep_until(began + std::time::Duration::from_nanos(due.as_nanos())) => None,
            };
            let now = (Time::ZERO + Duration::from_secs_f64(began.elapsed().as_secs_f64())).min(self.end);
            proxy.advance(now);
            let is_stopped = signals.has_come() || self.lab.check_interrupt().is_err();
            let is_over = is_stopped || now == self.end || proxy.calls.edge.failure().is_some();
            if is_over {
                proxy.calls.stop_awaiting_retries();
            }
            if is_over || now >= row_ends {
                let edge = &mut proxy.calls.edge;
                let (sessions, states) = (edge.take_interval(), edge.agents());
                let figures = sampler.row(if is_over { now } else { row_ends }, sessions, states, edge.ledger());
                row(timeline::Timeline { columns: sampler.header.clone(), rows: vec![figures] })?;
                row_ends = row_ends + interval;
            }
            if is_over {
                return Ok(());
            }
            if let Some((to, datagram)) = received.and_then(|(length, from)| proxy.receive(from, &buffer[..length])) {
                proxy.dropped.unsent += u64::from(socket.send_to(&datagram, to).await.is_err());
            }
        }
    }
}
