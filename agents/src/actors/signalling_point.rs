//! An SS7 signalling point, after Pettersson and Arvidsson. It begins service sessions, answers their signals and
//! passes those of others on.
//!
//! Each link that leaves it is a first-in, first-out queue, so a signal's departure is known as it joins, and the
//! signal is sent at once with that much more delay.

use std::rc::Rc;

use callstorm_protocols::random::Random;
use callstorm_protocols::{AgentId, Duration, Time};

use crate::actors::AgentState;
use crate::actors::source::SessionSource;
use crate::actors::stimulator::Stimulator;
use crate::actors::{AgentFactory, Behaviour, Inspect, Payload, Port};
use crate::control::{Arrival, ControlMessage, Leg, Observation, Verdict};
use crate::measure::{Ending, Record, Session};
use crate::monitor::Monitor;
use crate::network::Routing;
use crate::plan::{Action, Plan};

/// A session's one signal in flight, which carries all that the session has left to do.
#[derive(Debug, Clone)]
pub(crate) struct Signal {
    pub id: u64,
    pub session: Session,
    /// The round trips to come, the current one last.
    legs: Vec<Leg>,
    leg_began: Time,
    bound_for: AgentId,
}

struct OutgoingLink {
    to: AgentId,
    free_at: Time,
    /// All the service time of the signals that have joined it.
    busy: Duration,
}

pub(crate) struct SignallingPoint {
    source: SessionSource,
    monitor: Monitor,
    stimulator: Stimulator,
    links: Vec<OutgoingLink>,
    /// The mean time to send a signal, in seconds.
    signal_time: f64,
    service_times: Option<Random>,
    down: bool,
}

impl SignallingPoint {
    pub fn new(plan: &Plan, me: AgentId, endpoint: u32, factory: Rc<dyn AgentFactory>) -> Self {
        let capacity = plan.network.node(me).capacity;
        let source = SessionSource::new(plan, me, endpoint, &*factory);
        let stimulator = Stimulator::new(plan, me, factory);
        Self {
            source,
            monitor: Monitor::new(capacity, plan.network.node(me).queue_limit, stimulator.has_controller()),
            stimulator,
            links: Vec::new(),
            down: false,
            signal_time: 1.0 / capacity,
            service_times: plan.network.costs.exponential.then(|| plan.random(me, "service")),
        }
    }

    fn begin(&mut self, port: &mut Port) {
        let (plan, me) = (port.plan.clone(), port.me);
        let (id, session) = self.source.take(port);
        port.record(Record::Offered(session));
        if self.down {
            return port.end(session, Ending::Failed);
        }
        let class = &plan.traffic.classes[usize::from(session.class)];
        let leg = |_| {
            let destination = plan.network.endpoints[self.source.another_destination(&plan) as usize].entry;
            Leg { destination, empty: plan.network.empty_trip_time(me, destination) }
        };
        let legs: Vec<Leg> = (0..class.signals / 2).map(leg).collect();
        let arrival = Arrival {
            session: id,
            class,
            worth: class.worth,
            entry: me,
            upstream: None,
            downstream: None,
            ahead: &[],
            legs: &legs,
            supports: None,
            is_registration: false,
            handed_over_by: None,
            call: None,
            caller: None,
        };
        if self.stimulator.admit(&arrival, &mut self.monitor, port) == Verdict::Admit {
            self.next_leg(Box::new(Signal { id, session, legs, leg_began: port.now, bound_for: me }), port);
        } else {
            port.end(session, Ending::Rejected);
        }
    }

    /// Signals that have joined a link are as good as sent, so they outlive a crash.
    fn obey(&mut self, action: Action, port: &mut Port) {
        match action {
            Action::Crash(_) => {
                self.down = true;
                self.stimulator.stop(port);
            }
            Action::Recover(_) if self.down => {
                self.down = false;
                self.stimulator.restart(&self.monitor, port);
            }
            Action::Slow(_, factor) => self.signal_time = factor / self.monitor.capacity(),
            _ => self.source.obey(action, port),
        }
    }

    fn next_leg(&mut self, mut signal: Box<Signal>, port: &mut Port) {
        if let Some(leg) = signal.legs.last() {
            (signal.leg_began, signal.bound_for) = (port.now, leg.destination);
            return self.forward(signal, port);
        }
        port.end(signal.session, Ending::Succeeded);
        let ended = Observation::Ended { session: signal.id, delay: Some(port.now - signal.session.began), ahead: &[] };
        self.stimulator.observe(&ended, &self.monitor, port);
    }

    fn on_signal(&mut self, mut signal: Box<Signal>, port: &mut Port) {
        let origin = port.network().endpoints[signal.session.source as usize].entry;
        if signal.bound_for == port.me && origin == port.me {
            if let Some(leg) = signal.legs.pop() {
                self.stimulator.observe(
                    &Observation::RoundTrip { leg, delay: port.now - signal.leg_began },
                    &self.monitor,
                    port,
                );
            }
            return self.next_leg(signal, port);
        }
        if signal.bound_for == port.me {
            signal.bound_for = origin;
        }
        self.forward(signal, port);
    }

    fn forward(&mut self, signal: Box<Signal>, port: &mut Port) {
        let Routing::Mesh(mesh) = &port.network().routing else { return };
        let to = AgentId::new(mesh.next(port.me.index(), signal.bound_for.index()));
        let place = self.links.iter().position(|link| link.to == to).unwrap_or_else(|| {
            self.links.push(OutgoingLink { to, free_at: Time::ZERO, busy: Duration::ZERO });
            self.links.len() - 1
        });
        let (link, mean) = (&mut self.links[place], self.signal_time);
        let service = self
            .service_times
            .as_mut()
            .map_or_else(|| Duration::from_secs_f64(mean), |random| random.exponential(mean));
        (link.free_at, link.busy) = (link.free_at.max(port.now) + service, link.busy + service);
        let stay = link.free_at - port.now;
        self.monitor.totals.queue_seconds += stay.as_secs_f64();
        self.monitor.totals.work += 1.0;
        port.send_after(stay, to, Payload::Signal(signal));
    }
}

impl Behaviour for SignallingPoint {
    fn next_due(&self) -> Time {
        self.source.next().min(self.stimulator.wake_at())
    }

    fn on_due(&mut self, port: &mut Port) -> bool {
        self.monitor.advance(port.now);
        if self.source.next() <= port.now {
            self.begin(port)
        } else {
            self.stimulator.wake(&self.monitor, port)
        }
        true
    }

    fn on_message(&mut self, _: AgentId, payload: Payload, port: &mut Port) {
        self.monitor.advance(port.now);
        match payload {
            Payload::Script(action) => self.obey(action, port),
            _ if self.down => port.lose(&payload),
            Payload::Signal(signal) => self.on_signal(signal, port),
            Payload::Start => self.stimulator.start(&self.monitor, port),
            Payload::Decision(decision) => self.stimulator.decide(&*decision, &self.monitor, port),
            _ => {}
        }
    }

    fn on_control(&mut self, from: AgentId, message: &dyn ControlMessage, port: &mut Port) {
        self.monitor.advance(port.now);
        self.stimulator.receive(from, message, &self.monitor, port);
    }

    /// Its occupancy is that of its busiest link, and its queue is that of all its links.
    fn describe(&self, inspect: &Inspect, state: &mut AgentState) {
        let backlog = |link: &OutgoingLink| link.free_at - inspect.now;
        state.totals = self.monitor.totals_at(inspect.now);
        state.totals.busy = self.links.iter().map(|link| link.busy - backlog(link)).max().unwrap_or_default();
        state.queue =
            self.links.iter().map(|link| (backlog(link).as_secs_f64() / self.signal_time).ceil() as u32).sum();
        state.down = self.down;
        state.insight = self.stimulator.insight(inspect.now);
    }
}
