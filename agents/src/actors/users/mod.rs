//! The user agents behind one P-CSCF. They have no limit on capacity, and they alone decide how a call ended.

mod callee;
mod caller;
mod redials;
mod registrations;
mod requests;

use callstorm_protocols::sip::{Kind, Method};
use callstorm_protocols::{AgentId, Time};

use self::callee::Callee;
use self::caller::Caller;
use self::redials::Redials;
use self::registrations::Population;
use self::requests::Requests;
use crate::actors::AgentState;
use crate::actors::source::SessionSource;
use crate::actors::{AgentFactory, Behaviour, Inspect, Payload, Port};
use crate::plan::Plan;

pub(crate) struct Users {
    source: SessionSource,
    caller: Caller,
    callee: Callee,
    requests: Requests,
    population: Option<Population>,
}

impl Users {
    pub fn new(plan: &Plan, me: AgentId, endpoint: u32, factory: &dyn AgentFactory) -> Self {
        let population = plan
            .traffic
            .registrations
            .map(|settings| Population::new(settings, endpoint, plan.random(me, "registrations")));
        let caller = Caller::new(plan.random(me, "holding"), Redials::new(plan.random(me, "redials")));
        Self {
            source: SessionSource::new(plan, me, endpoint, factory),
            caller,
            callee: Callee::new(),
            requests: Requests::new(),
            population,
        }
    }
}

impl Behaviour for Users {
    fn next_due(&self) -> Time {
        let timers = self.caller.next_due().min(self.callee.next_due()).min(self.requests.next_due());
        timers
            .min(self.caller.redials.next_due())
            .min(self.source.next())
            .min(self.population.as_ref().map_or(Time::NEVER, Population::next_due))
    }

    fn on_due(&mut self, port: &mut Port) -> bool {
        if self.source.next() <= port.now {
            let (id, session) = self.source.take(port);
            self.caller.dial(id, session, port);
            true
        } else if let Some(session) = self.caller.redials.take(port.now) {
            port.redials += 1;
            self.caller.dial(self.source.new_id(), session, port);
            true
        } else if self.caller.next_due() <= port.now {
            self.caller.on_timer(&mut self.requests, port)
        } else if self.callee.next_due() <= port.now {
            self.callee.on_timer(&mut self.requests, port)
        } else if let Some(population) = self.population.as_mut().filter(|population| population.next_due() <= port.now)
        {
            population.register(&mut self.requests, port);
            true
        } else {
            self.requests.on_timer(self.population.as_mut(), port)
        }
    }

    fn on_message(&mut self, _: AgentId, payload: Payload, port: &mut Port) {
        match payload {
            Payload::Script(action) => self.source.obey(action, port),
            Payload::Sip(message) => match message.kind {
                Kind::Response(Method::Invite, status) => {
                    self.caller.on_response(&message, status, &mut self.requests, port)
                }
                Kind::Response(_, status) => {
                    self.requests.on_response(&message, status, self.population.as_mut(), port)
                }
                Kind::Request(Method::Invite) => self.callee.on_invite(&message, port),
                Kind::Ack | Kind::AckFailure => self.callee.confirm(message.call.id),
                // The callee has always answered by the time that a CANCEL reaches it.
                Kind::Request(Method::Cancel) => self.requests.answer(&message, port),
                Kind::Request(_) => {
                    if message.call.reversed {
                        self.caller.hung_up_on(message.call.id);
                    } else {
                        self.callee.confirm(message.call.id);
                    }
                    self.requests.answer(&message, port);
                }
            },
            _ => {}
        }
    }

    fn describe(&self, inspect: &Inspect, state: &mut AgentState) {
        state.open_sessions = inspect.census.map_or(0, |since| self.caller.undecided_since(since));
    }
}
