//! The two client transactions. The owner sends the request when it creates one, and calls `on_timer` at `deadline`.

use super::{Retransmitter, Status, Timers};
use crate::Time;

/// What the owner of a client transaction must do next.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ClientStep {
    /// Nothing: the event was absorbed.
    Nothing,
    /// Send the request again.
    Retransmit,
    /// Give the response to the core.
    PassUp,
    /// ACK the failure, and give it to the core.
    AckAndPassUp,
    /// ACK a repeated failure, which the core has already seen.
    Ack,
    /// Tell the core that no final response came.
    TimedOut,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    /// Calling for an INVITE, Trying for any other request.
    Waiting,
    Proceeding,
    /// Timer C has fired in Proceeding, and no failure has been ACKed yet.
    Abandoned,
    Accepted,
    Completed,
    Terminated,
}

/// What both machines keep: a state, the timer that retransmits and the timer that ends the state.
#[derive(Debug, Clone, Copy)]
struct Machine {
    state: State,
    resend: Retransmitter,
    expiry: Time,
}

impl Machine {
    fn start(now: Time, timers: &Timers) -> Self {
        Self { state: State::Waiting, resend: timers.retransmitter(now), expiry: now + timers.timeout() }
    }

    fn enter(&mut self, state: State, expiry: Time) {
        *self = Self { state, resend: Retransmitter::OFF, expiry };
    }

    fn awaits_final(&self) -> bool {
        matches!(self.state, State::Waiting | State::Proceeding)
    }

    fn on_timer(&mut self, now: Time, fire: impl FnOnce(&mut Retransmitter) -> bool) -> ClientStep {
        if self.expiry <= now {
            let step = if self.awaits_final() { ClientStep::TimedOut } else { ClientStep::Nothing };
            self.enter(State::Terminated, Time::NEVER);
            step
        } else if fire(&mut self.resend) {
            ClientStep::Retransmit
        } else {
            ClientStep::Nothing
        }
    }
}

/// The INVITE client transaction: RFC 3261 section 17.1.1, with the Accepted state of RFC 6026.
///
/// The RFC gives Proceeding no timer and leaves that to the core. Every core needs one, so Timer C (section 16.8)
/// runs here: from the INVITE, and again from each provisional response but 100.
#[derive(Debug, Clone, Copy)]
pub struct InviteClient {
    machine: Machine,
    timer_c: Time,
}

impl InviteClient {
    /// Enters Calling, with timers A and B.
    pub fn start(now: Time, timers: &Timers) -> Self {
        let (machine, timer_c) = (Machine::start(now, timers), now + Timers::C);
        Self { machine: Machine { expiry: machine.expiry.min(timer_c), ..machine }, timer_c }
    }

    /// A response came.
    pub fn on_response(&mut self, status: Status, now: Time, timers: &Timers) -> ClientStep {
        let machine = &mut self.machine;
        match (machine.state, status) {
            (State::Waiting | State::Proceeding, Status::Trying | Status::Ringing) => {
                if status != Status::Trying {
                    self.timer_c = now + Timers::C;
                }
                machine.enter(State::Proceeding, self.timer_c.max(now));
                ClientStep::PassUp
            }
            (State::Waiting | State::Proceeding, Status::Ok) => {
                machine.enter(State::Accepted, now + timers.timeout());
                ClientStep::PassUp
            }
            (State::Waiting | State::Proceeding, _) => {
                machine.enter(State::Completed, now + timers.linger(Timers::D));
                ClientStep::AckAndPassUp
            }
            (State::Accepted, Status::Ok) => ClientStep::PassUp,
            (State::Abandoned, _) if status as u16 >= 300 => {
                machine.state = State::Completed;
                ClientStep::AckAndPassUp
            }
            (State::Completed, _) if status as u16 >= 300 => ClientStep::Ack,
            _ => ClientStep::Nothing,
        }
    }

    /// No response has come yet.
    pub fn is_calling(&self) -> bool {
        self.machine.state == State::Waiting
    }

    /// A provisional response has come and no final one, so a CANCEL may be sent (section 9.1).
    pub fn is_proceeding(&self) -> bool {
        self.machine.state == State::Proceeding
    }

    /// Fires timer A, B, C, D or M, if one is due.
    pub fn on_timer(&mut self, now: Time) -> ClientStep {
        if self.machine.state == State::Proceeding && self.machine.expiry <= now {
            // The next hop is alive and its own Timer C is about to fire, so stay to ACK its 408.
            self.machine.enter(State::Abandoned, now + Timers::D);
            return ClientStep::TimedOut;
        }
        self.machine.on_timer(now, |timer_a| timer_a.fire_uncapped(now))
    }

    /// When the next timer is due; never, once the transaction has ended.
    pub fn deadline(&self) -> Time {
        self.machine.expiry.min(self.machine.resend.due())
    }
}

/// The client transaction of every other request: RFC 3261 section 17.1.2.
#[derive(Debug, Clone, Copy)]
pub struct NonInviteClient(Machine);

impl NonInviteClient {
    /// Enters Trying, with timers E and F.
    pub fn start(now: Time, timers: &Timers) -> Self {
        Self(Machine::start(now, timers))
    }

    /// A response came. A provisional one does not stop the retransmissions.
    pub fn on_response(&mut self, status: Status, now: Time, timers: &Timers) -> ClientStep {
        if !self.0.awaits_final() {
            return ClientStep::Nothing;
        }
        if status.is_provisional() {
            self.0.state = State::Proceeding;
        } else {
            self.0.enter(State::Completed, now + timers.linger(Timers::T4));
        }
        ClientStep::PassUp
    }

    /// Fires timer E, F or K, if one is due.
    pub fn on_timer(&mut self, now: Time) -> ClientStep {
        let proceeding = self.0.state == State::Proceeding;
        self.0.on_timer(now, |timer_e| if proceeding { timer_e.fire_then(now, Timers::T2) } else { timer_e.fire(now) })
    }

    /// When the next timer is due; never, once the transaction has ended.
    pub fn deadline(&self) -> Time {
        self.0.expiry.min(self.0.resend.due())
    }
}
