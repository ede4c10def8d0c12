//! `callstorm live`: a controller on the real clock, as a SIP proxy over UDP in front of one server.

mod datagram;
mod proxy;

use std::net::SocketAddr;

use callstorm_agents::Flow;
use callstorm_agents::live::Edge;
use callstorm_protocols::{Duration, Time};
use tokio::net::UdpSocket;
use tokio::time::Instant;

pub(crate) use self::proxy::Dropped;
use self::proxy::{MOST_TRANSACTIONS, Proxy};
use crate::error::{Error, Problem, Result};
use crate::lab::Lab;
use crate::results::Summary;
use crate::results::timeline::{self, Sampler};
use crate::scenario::Scenario;
use crate::society::Society;

/// The scenario's P-CSCF, ready to be put in front of a server.
pub(crate) struct Live {
    pub society: Society,
    /// It runs until it is stopped, unless a duration was set on the command line.
    end: Time,
    lab: Lab,
}

pub(crate) struct Served {
    pub summary: Summary,
    pub dropped: Dropped,
    /// The control messages that the controller tried to send.
    pub unsent_messages: u64,
}

/// Ends when the process is told to stop. The signals are caught from the moment that this is called.
#[cfg(unix)]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! { _ = interrupt.recv() => {}, _ = terminate.recv() => {} }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    Ok(async { _ = tokio::signal::ctrl_c().await })
}

impl Live {
    /// A scenario's own duration and warm-up are those of its simulation, so only ones that were set afterwards count.
    pub fn new(lab: &Lab, mut scenario: Scenario) -> Result<Self> {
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
        Ok(Self { end: if is_timed { society.end } else { Time::NEVER }, society, lab: lab.clone() })
    }

    /// Serves until the end or a signal. `ready` is told the address that it listens on, and `row` each row of the timeline.
    pub fn serve(
        &self,
        (listen, server): (SocketAddr, SocketAddr),
        ready: impl FnOnce(SocketAddr),
        row: &mut dyn FnMut(timeline::Timeline) -> Result<()>,
    ) -> Result<Served> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(Error::failure)?;
        runtime.block_on(async {
            let cannot_listen = |cause| Error::failure(format_args!("--listen {listen}: {cause}"));
            let socket = UdpSocket::bind(listen).await.map_err(cannot_listen)?;
            let (own, stop) = (socket.local_addr().map_err(cannot_listen)?, stop_signal().map_err(Error::failure)?);
            let mut proxy = Proxy::new(self.society.start_edge()?, own, server, MOST_TRANSACTIONS);
            ready(own);
            let interrupted = async {
                while self.lab.check_interrupt().is_ok() {
                    tokio::time::sleep(std::time::Duration::from_millis(100)).await;
                }
            };
            let stop = async {
                tokio::select! { () = stop => {}, () = interrupted => {} }
            };
            self.relay(&socket, &mut proxy, stop, row).await?;

            let mut summary = Summary::new(&self.society, &proxy.edge.results());
            let name = &self.society.plan.network.node(Edge::agent_of(&self.society.plan)).name;
            summary.agents.retain(|agent| agent.name == *name);
            (summary.flows, summary.fingerprint, summary.welfare) = (Vec::new(), String::new(), None);
            Ok(Served { summary, dropped: proxy.dropped, unsent_messages: proxy.edge.unsent_messages() })
        })
    }

    async fn relay(
        &self,
        socket: &UdpSocket,
        proxy: &mut Proxy,
        stop: impl Future<Output = ()>,
        row: &mut dyn FnMut(timeline::Timeline) -> Result<()>,
    ) -> Result<()> {
        let (began, interval, mut sampler) =
            (Instant::now(), timeline::interval(&self.society), Sampler::new(&self.society));
        let (mut stop, mut buffer, mut row_ends) = (std::pin::pin!(stop), vec![0; 1 << 16], Time::ZERO + interval);
        loop {
            let due = proxy.next_due().min(row_ends).min(self.end);
            let (received, stopped) = tokio::select! {
                // An error here is the system's report of an earlier datagram that found nobody listening.
                received = socket.recv_from(&mut buffer) => (received.ok(), false),
                () = tokio::time::sleep_until(began + std::time::Duration::from_nanos(due.as_nanos())) => (None, false),
                () = &mut stop => (None, true),
            };
            let now = (Time::ZERO + Duration::from_secs_f64(began.elapsed().as_secs_f64())).min(self.end);
            proxy.advance(now);
            let is_over = stopped || now == self.end;
            if is_over || now >= row_ends {
                let (sessions, states) = (proxy.edge.take_interval(), proxy.edge.agents());
                let figures = sampler.row(if is_over { now } else { row_ends }, sessions, states, proxy.edge.ledger());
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
