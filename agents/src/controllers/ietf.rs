//! `rfc7339` and `rfc7415`: hop-by-hop feedback in the Via of responses.
//!
//! The RFCs fix what a client does and leave it open how a server arrives at its figure. Ours takes its room from the
//! estimator. It treats a client that does not take part as RFC 7339 section 5.10.2 asks: it rejects for it, and
//! counts that work as part of the client's share.

use std::collections::{BTreeMap, BTreeSet};

use callstorm_protocols::allotment::{by_processing, shares};
use callstorm_protocols::overload::{Algorithm, Client, Feedback, Via};
use callstorm_protocols::priority::Mix;
use callstorm_protocols::quantity::{Period, ratio};
use callstorm_protocols::{AgentId, Duration, Rate, Time};
use serde::{Deserialize, Serialize};

use super::estimator::CapacityEstimator;
use crate::control::{Agent, Arrival, Controller, Insight, SipEvent, Verdict};

/// What one period keeps of the estimate of a client's demand.
const KEPT: f64 = 0.7;
/// Some calls must get through for the demand to show.
const LEAST_ACCEPTANCE: f64 = 0.02;

/// The tables `control.rfc7339` and `control.rfc7415`.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct IetfSettings {
    /// The wait in an overloaded queue to aim for.
    pub target_wait: Duration,
    /// The time between new figures, each with a new oc-seq.
    pub period: Period,
    /// oc-validity, up to 65 s. If it is shorter than the period, control is off part of the time.
    pub validity: Period,
}

impl Default for IetfSettings {
    fn default() -> Self {
        Self {
            target_wait: Duration::from_millis(25),
            period: Period::from_millis(50),
            validity: Period::from_millis(500),
        }
    }
}

/// What a server knows of one sender of requests.
#[derive(Debug, Default)]
struct Sender {
    /// The algorithm agreed on; `None` if it does not take part.
    algorithm: Option<Algorithm>,
    /// New calls and other requests in this period.
    counts: [u32; 2],
    /// Their weighted sums, the weighted time, and that time as far as the sender was meant to be open.
    sums: [f64; 2],
    time: f64,
    open_time: f64,
    /// The share of its new calls that is meant to be shed.
    loss: f64,
}

/// Either standard at one agent, as a server and as a client.
#[derive(Debug)]
pub struct Ietf {
    settings: IetfSettings,
    algorithm: Algorithm,
    estimator: CapacityEstimator,
    /// `None` stands for the user agents.
    senders: BTreeMap<Option<AgentId>, Sender>,
    /// Calls shed for a downstream in this period. They cost little, so they need no room.
    shed: u32,
    period_began: Time,
    clients: BTreeMap<AgentId, Client>,
    /// The senders whose responses carry feedback.
    told: BTreeSet<AgentId>,
    mix: Mix,
}

impl Ietf {
    /// An agent that prefers `algorithm`.
    pub fn new(settings: IetfSettings, algorithm: Algorithm) -> Self {
        let (senders, clients, told) = Default::default();
        Self {
            settings,
            algorithm,
            estimator: CapacityEstimator::new(settings.target_wait),
            senders,
            shed: 0,
            period_began: Time::ZERO,
            clients,
            told,
            mix: Mix::default(),
        }
    }

    fn client(&mut self, server: AgentId, now: Time) -> &mut Client {
        self.clients.entry(server).or_insert_with(|| Client::new(now))
    }

    /// Makes shares of the calls into shares of the processing, where only some senders take part.
    fn charge_for_rejections(&self, shares: Vec<Rate>, demands: &[Rate], cost: f64) -> Vec<Rate> {
        let parts = self.senders.values().zip(&shares).zip(demands).map(|((sender, share), demand)| {
            (*share, (sender.algorithm.is_none() && demand > share).then_some((*demand, cost)))
        });
        let parts: Vec<_> = parts.collect();
        let rejected_for = parts.iter().filter(|(_, rejecting)| rejecting.is_some()).count();
        if (1..parts.len()).contains(&rejected_for) { by_processing(shares.iter().sum(), &parts) } else { shares }
    }

    /// Closes the period, and returns each sender's demand for new calls.
    fn demands(&mut self, length: f64) -> Vec<Rate> {
        let demand = |sender: &mut Sender| {
            let counts = std::mem::take(&mut sender.counts);
            sender.sums = [0, 1].map(|kind| sender.sums[kind] * KEPT + f64::from(counts[kind]));
            let open = if sender.algorithm == Some(Algorithm::Loss) { 1.0 - sender.loss } else { 1.0 };
            (sender.time, sender.open_time) = (sender.time * KEPT + length, sender.open_time * KEPT + length * open);
            ratio(sender.sums[0], sender.open_time)
        };
        self.senders.values_mut().map(demand).collect()
    }
}

impl Controller for Ietf {
    fn start(&mut self, agent: &mut Agent<'_>) {
        agent.support_overload_control(self.algorithm);
    }

    fn admit(&mut self, arrival: &Arrival<'_>, agent: &mut Agent<'_>) -> Verdict {
        let (now, monitor) = (agent.now(), agent.monitor());
        if self.estimator.watch(monitor, now) {
            self.senders
                .values_mut()
                .for_each(|sender| *sender = Sender { algorithm: sender.algorithm, ..Sender::default() });
            (self.period_began, self.shed) = (now, 0);
            agent.wake_in(self.settings.period.0);
        }
        let sender = self.senders.entry(arrival.upstream).or_default();
        sender.counts[0] = sender.counts[0].saturating_add(1);
        // Loss is the algorithm that everyone must have, so it is the one that two different agents agree on.
        sender.algorithm =
            arrival.supports.map(|offered| if offered == self.algorithm { offered } else { Algorithm::Loss });
        if let (Some(upstream), Some(algorithm)) = (arrival.upstream, sender.algorithm)
            && self.told.insert(upstream)
        {
            // Even with no overload, a response says that the server takes part, and by which algorithm.
            agent.set_overload_feedback(upstream, Feedback { algorithm, value: 0, validity: 0, sequence: now });
        }
        let standing = self.mix.count(arrival.class.worth);
        if sender.algorithm.is_none() && agent.random().chance(standing.loss(sender.loss))
            || self.estimator.must_reject(monitor, standing)
        {
            return Verdict::Reject;
        }
        let draw = agent.random().uniform();
        let admits = arrival.downstream.is_none_or(|server| self.client(server, now).admit(now, draw, standing));
        self.shed = self.shed.saturating_add((!admits).into());
        Verdict::admit_if(admits)
    }

    fn wake(&mut self, agent: &mut Agent<'_>) {
        let (now, period) = (agent.now(), self.settings.period.0);
        let length = (now - std::mem::replace(&mut self.period_began, now)).as_secs_f64();
        let demands = self.demands(length);
        let farthest = self.senders.keys().flatten().map(|sender| agent.round_trip(*sender)).max().unwrap_or_default();
        let room = self.estimator.spare_capacity(agent.monitor(), period * 2 + farthest)
            + ratio(std::mem::take(&mut self.shed).into(), length);
        let persists = self.estimator.persists(demands.iter().sum(), room, now);
        if self.algorithm == Algorithm::Rate {
            self.estimator.assume_binding(demands.iter().sum::<Rate>() > 0.85 * room);
        }
        // A rate hides the demand behind it, so each sender is taken to want somewhat more than it sends.
        let wanted: Vec<_> = demands.iter().map(|demand| 1.5 * demand + 1.0).collect();
        let shares =
            if self.algorithm == Algorithm::Rate { shares(room, &wanted, 1.0) } else { shares(room, &demands, 0.0) };
        let shares = self.charge_for_rejections(shares, &demands, agent.monitor().rejection_cost());
        let validity =
            if persists { (self.settings.validity.0.as_nanos() / 1_000_000).min(u16::MAX.into()) as u16 } else { 0 };
        for (((name, sender), demand), share) in self.senders.iter_mut().zip(demands).zip(shares) {
            let others = ratio(sender.sums[1], sender.time);
            let most = if sender.algorithm.is_some() { 1.0 - LEAST_ACCEPTANCE } else { 1.0 };
            sender.loss = if persists { ratio((demand - share).max(0.0), demand).min(most) } else { 0.0 };
            let (Some(name), Some(algorithm)) = (name, sender.algorithm) else { continue };
            // Both figures cover all requests, and not only the new calls.
            let value = match algorithm {
                _ if !persists => 0.0,
                Algorithm::Loss => 100.0 * sender.loss * ratio(demand, demand + others),
                Algorithm::Rate => (share + others).max(1.0),
            };
            agent.set_overload_feedback(
                *name,
                Feedback { algorithm, value: value.round() as u32, validity, sequence: now },
            );
        }
        if persists {
            agent.wake_in(period);
        }
    }

    fn on_sip(&mut self, event: SipEvent, agent: &mut Agent<'_>) {
        let now = agent.now();
        match event {
            SipEvent::Response(server, via) => {
                let client = self.client(server, now);
                client.answered();
                if let Via::Feedback(feedback) = via {
                    client.hear(feedback, now);
                }
            }
            SipEvent::TimedOut(server) => self.client(server, now).timed_out(),
            SipEvent::OtherRequest { upstream, downstream } => {
                let count = &mut self.senders.entry(upstream).or_default().counts[1];
                *count = count.saturating_add(1);
                downstream.into_iter().for_each(|server| self.client(server, now).pass(now));
            }
        }
    }

    fn insight(&self, now: Time) -> Insight {
        let obeyed = self.clients.values().filter(|client| client.in_force(now).is_some()).count();
        let imposed = self.senders.values().filter(|sender| sender.algorithm.is_none() && sender.loss > 0.0).count();
        Insight { throttles: obeyed + imposed, ..Insight::default() }
    }
}
