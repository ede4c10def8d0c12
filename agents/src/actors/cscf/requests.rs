//! Requests at a CSCF, after Tirana and Medhi. A request's messages queue at its P-CSCF and all go to one S-CSCF, and
//! its response time ends when the last is served there. A notice goes back only if something needs it.

use std::collections::VecDeque;

use callstorm_protocols::{AgentId, Duration, Time};
use rustc_hash::FxHashSet;

use super::{Cscf, Job};
use crate::actors::{Payload, Port};
use crate::control::{Arrival, Leg, Observation, Verdict};
use crate::measure::{Ending, Record, Session};
use crate::network::Role;

/// A P-CSCF stops waiting for a notice after this long, as a proxy's Timer C would.
const PATIENCE: Duration = callstorm_protocols::sip::Timers::C;

/// One message of a request.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Request {
    pub id: u64,
    began: Time,
    source: u32,
    class: u16,
    worth: f64,
    first: bool,
    last: bool,
}

impl Request {
    /// The session, whose fate travels with its last message.
    #[inline]
    pub fn session(&self) -> Option<Session> {
        self.last.then_some(Session {
            began: self.began,
            source: self.source,
            destination: self.source,
            class: self.class,
            worth: self.worth,
        })
    }
}

/// From the S-CSCF: the request was served with this response time, or refused.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Notice {
    pub id: u64,
    delay: Option<Duration>,
}

#[derive(Debug, Default)]
pub(super) struct Requests {
    /// At a P-CSCF, where the messages of the request in service go.
    server: Option<AgentId>,
    /// At a P-CSCF, the requests that await a notice: where each went, and when. They leave in the order of their ids.
    /// One that has been answered keeps its place, with no server, until those before it have been too.
    awaited: VecDeque<(u64, Option<AgentId>, Time)>,
    /// At an S-CSCF, the requests that were refused and whose last message has yet to come.
    refused: FxHashSet<u64>,
}

impl Requests {
    /// Ends the wait for a request, and returns where it went and when.
    #[inline]
    fn answer(&mut self, id: u64) -> Option<(AgentId, Time)> {
        // Unless some were rejected, the ids have no gaps.
        let guess = id.checked_sub(self.awaited.front()?.0)? as usize;
        let is_there = self.awaited.get(guess).is_some_and(|awaited| awaited.0 == id);
        let place = if is_there { guess } else { self.awaited.binary_search_by_key(&id, |awaited| awaited.0).ok()? };
        let (_, server, sent) = &mut self.awaited[place];
        let answered = (server.take()?, *sent);
        while self.awaited.front().is_some_and(|(_, server, _)| server.is_none()) {
            self.awaited.pop_front();
        }
        Some(answered)
    }
}

impl Cscf {
    /// A request arrives at this P-CSCF.
    #[inline]
    pub(super) fn begin_request(&mut self, id: u64, session: Session, port: &mut Port) {
        port.record(Record::Offered(session));
        if self.down {
            return port.end(session, Ending::Failed);
        }
        while let Some(&(overdue, ..)) = self.requests.awaited.front().filter(|(.., sent)| port.now - *sent > PATIENCE)
        {
            self.on_notice(Notice { id: overdue, delay: None }, port);
        }
        let messages = port.plan.traffic.messages;
        let request = Request {
            id,
            began: session.began,
            source: session.source,
            class: session.class,
            worth: session.worth,
            first: true,
            last: true,
        };
        if self.open >= self.session_limit || !self.admit_request(request, None, messages, port) {
            self.monitor.totals.refuse_if(self.open >= self.session_limit);
            return port.end(session, Ending::Rejected);
        }
        self.open += u32::from(self.notices);
        for place in 0..messages {
            self.enqueue(Job::Request(Request { first: place == 0, last: place + 1 == messages, ..request }), port);
        }
    }

    /// Decides on a whole request, of which `room` messages must fit into the queue now.
    #[inline]
    fn admit_request(&mut self, request: Request, upstream: Option<AgentId>, room: u32, port: &mut Port) -> bool {
        let full = self.monitor.queue.saturating_add(room) > self.message_limit;
        if full || !self.stimulator.has_controller() {
            self.monitor.totals.arrived += 1;
            self.monitor.totals.rejected += u64::from(full);
            return !full;
        }
        let plan = port.plan.clone();
        let legs = [Leg { destination: port.me, empty: plan.empty_request_time(port.me) }];
        let arrival = Arrival {
            session: request.id,
            class: &plan.traffic.classes[usize::from(request.class)],
            worth: request.worth,
            entry: upstream.unwrap_or(port.me),
            upstream,
            downstream: None,
            supports: None,
            is_registration: false,
            handed_over_by: None,
            call: None,
            caller: None,
            ahead: &[],
            legs: if upstream.is_none() { &legs } else { &[] },
        };
        self.stimulator.admit(&arrival, &mut self.monitor, port) == Verdict::Admit
    }

    /// A message reaches this S-CSCF.
    #[inline]
    pub(super) fn on_request(&mut self, from: AgentId, request: Request, port: &mut Port) {
        if request.first && !self.admit_request(request, Some(from), 1, port) {
            self.requests.refused.insert(request.id);
        }
        if self.requests.refused.is_empty() || !self.requests.refused.contains(&request.id) {
            self.enqueue(Job::Request(request), port);
        } else if request.last {
            self.requests.refused.remove(&request.id);
            self.end_request(request, Ending::Rejected, port);
        }
    }

    #[inline]
    pub(super) fn serve_request(&mut self, request: Request, port: &mut Port) {
        if self.role == Role::SCscf {
            return self.end_request(request, Ending::Succeeded, port);
        }
        if request.first
            && let (Some(selection), Some(grid)) = (&mut self.selection, port.network().grid())
        {
            self.requests.server = Some(selection.select(grid, port.plan.traffic.messages, port.now));
            self.demand_update(port);
        }
        let Some(server) = self.requests.server else { return };
        if request.last && self.notices {
            self.requests.awaited.push_back((request.id, Some(server), port.now));
        }
        port.send(server, Payload::Request(request));
    }

    #[inline]
    fn end_request(&mut self, request: Request, outcome: Ending, port: &mut Port) {
        let Some(session) = request.session() else { return };
        port.end(session, outcome);
        if self.notices {
            let delay = (outcome == Ending::Succeeded).then(|| port.now - session.began);
            port.send(
                port.network().endpoints[session.source as usize].entry,
                Payload::Notice(Notice { id: request.id, delay }),
            );
        }
    }

    pub(super) fn on_notice(&mut self, Notice { id, delay }: Notice, port: &mut Port) {
        let Some((server, sent)) = self.requests.answer(id) else { return };
        self.open = self.open.saturating_sub(1);
        let stay = delay.map(|_| port.now - sent);
        self.tell_selector(server, port.plan.traffic.messages, stay, port);
        if self.stimulator.has_controller() {
            let leg = Leg { destination: port.me, empty: port.plan.empty_request_time(port.me) };
            let trip = delay.map(|delay| Observation::RoundTrip { leg, delay });
            for observation in trip.into_iter().chain([Observation::Ended { session: id, delay, ahead: &[] }]) {
                self.stimulator.observe(&observation, &self.monitor, port);
            }
        }
    }

    /// Tells the selection scheme that `server` has answered after `waited`, or has failed to.
    pub(super) fn tell_selector(&mut self, server: AgentId, messages: u32, waited: Option<Duration>, port: &Port) {
        if let Some(selection) = self.selection.as_mut().filter(|it| it.wants_answers)
            && let Some(index) = port.network().grid().and_then(|grid| grid.server_index(server))
        {
            selection.selector.answered(
                index,
                messages,
                waited.map(|waited| waited - port.network().delay(port.me, server) * 2),
            );
        }
    }
}
