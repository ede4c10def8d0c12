//! The two server transactions. The owner creates one when a request is new, and calls `on_timer` at `deadline`.

use super::{Retransmitter, Status, Timers};
use crate::Time;

/// What the owner of a server transaction must do next.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ServerStep {
    /// Nothing: the event was absorbed.
    Nothing,
    /// Send this response.
    Send(Status),
    /// Send this response again.
    Retransmit(Status),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    /// No final response yet; holds the latest provisional one. Without one, a non-INVITE is in Trying.
    Proceeding(Option<Status>),
    Accepted,
    Completed(Status),
    Confirmed,
    Terminated,
}

impl State {
    fn on_repeated_request(self) -> ServerStep {
        match self {
            Self::Proceeding(Some(status)) | Self::Completed(status) => ServerStep::Retransmit(status),
            _ => ServerStep::Nothing,
        }
    }
}

/// The INVITE server transaction: RFC 3261 section 17.2.1, with the Accepted state of RFC 6026.
#[derive(Debug, Clone, Copy)]
pub struct InviteServer {
    state: State,
    timer_g: Retransmitter,
    expiry: Time,
}

impl InviteServer {
    /// Enters Proceeding.
    pub fn start() -> Self {
        Self { state: State::Proceeding(None), timer_g: Retransmitter::OFF, expiry: Time::NEVER }
    }

    /// The INVITE came again. In Accepted it is absorbed with no reply.
    pub fn on_repeated_request(&self) -> ServerStep {
        self.state.on_repeated_request()
    }

    /// The core wants to respond.
    pub fn respond(&mut self, status: Status, now: Time, timers: &Timers) -> ServerStep {
        match (self.state, status) {
            (State::Proceeding(_), Status::Trying | Status::Ringing) => self.state = State::Proceeding(Some(status)),
            (State::Proceeding(_), Status::Ok) => (self.state, self.expiry) = (State::Accepted, now + timers.timeout()),
            (State::Proceeding(_), _) => {
                let timer_g = timers.retransmitter(now);
                *self = Self { state: State::Completed(status), timer_g, expiry: now + timers.timeout() };
            }
            (State::Accepted, Status::Ok) => {}
            _ => return ServerStep::Nothing,
        }
        ServerStep::Send(status)
    }

    /// The ACK of a failure came.
    pub fn on_ack(&mut self, now: Time, timers: &Timers) {
        if let State::Completed(_) = self.state {
            let timer_i = now + timers.linger(Timers::T4);
            *self = Self { state: State::Confirmed, timer_g: Retransmitter::OFF, expiry: timer_i };
        }
    }

    /// Fires timer G, H, I or L, if one is due.
    pub fn on_timer(&mut self, now: Time) -> ServerStep {
        if self.expiry <= now {
            *self = Self { state: State::Terminated, ..Self::start() };
        }
        if self.timer_g.fire(now) { self.state.on_repeated_request() } else { ServerStep::Nothing }
    }

    /// When the next timer is due.
    pub fn deadline(&self) -> Time {
        self.expiry.min(self.timer_g.due())
    }

    /// No final response has been sent yet.
    pub fn is_proceeding(&self) -> bool {
        matches!(self.state, State::Proceeding(_))
    }
}

/// The server transaction of every other request: RFC 3261 section 17.2.2. As RFC 4320 section 4.1 demands, it
/// sends a 100 when, and only when, the client's Timer E has reached T2 with no response.
#[derive(Debug, Clone, Copy)]
pub struct NonInviteServer {
    state: State,
    due: Time,
}

impl NonInviteServer {
    /// Enters Trying.
    pub fn start(now: Time, timers: &Timers) -> Self {
        let (mut due, mut interval) = (now + timers.t1, timers.t1 * 2);
        while interval < Timers::T2 {
            (due, interval) = (due + interval, interval * 2);
        }
        Self { state: State::Proceeding(None), due }
    }

    /// The request came again.
    pub fn on_repeated_request(&self) -> ServerStep {
        self.state.on_repeated_request()
    }

    /// The core wants to respond.
    pub fn respond(&mut self, status: Status, now: Time, timers: &Timers) -> ServerStep {
        *self = match self.state {
            State::Proceeding(_) if status.is_provisional() => {
                Self { state: State::Proceeding(Some(status)), due: Time::NEVER }
            }
            State::Proceeding(_) => {
                Self { state: State::Completed(status), due: now + timers.linger(timers.timeout()) }
            }
            _ => return ServerStep::Nothing,
        };
        ServerStep::Send(status)
    }

    /// Ends a transaction that will get no final response, since RFC 4320 forbids a 408.
    pub fn abandon(&mut self) {
        *self = Self { state: State::Terminated, due: Time::NEVER };
    }

    /// Sends the late 100 or fires Timer J, if one is due.
    pub fn on_timer(&mut self, now: Time, timers: &Timers) -> ServerStep {
        match self.state {
            _ if now < self.due => ServerStep::Nothing,
            State::Proceeding(_) => self.respond(Status::Trying, now, timers),
            _ => {
                self.abandon();
                ServerStep::Nothing
            }
        }
    }

    /// When the next timer is due.
    pub fn deadline(&self) -> Time {
        self.due
    }
}
