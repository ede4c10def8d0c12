//! Follows each call through its INVITEs, so that it is judged once, reported to the controller once and counted once.
//!
//! A call may take several attempts: a caller who is challenged for a password, or redirected, sends a new INVITE. The
//! controller hears of the first attempt that is not challenged, since a challenge is cheap and may hide an overload behind it.
//! It never waits long for a caller. The results wait for the attempt that settles
//! the call, and its set-up delay is the sum of the times that its attempts took.

use callstorm_agents::live::{Admitted, Edge, Fate};
use callstorm_protocols::sip::Timers;
use callstorm_protocols::{Duration, Time};

use super::expiring::Expiring;

/// 64·T1, for which copies of a request may come. A caller has as long to try again.
pub(super) const LIFETIME: Duration = Duration::from_secs(32);
/// One admission is good for this many INVITEs: enough for two challenges on either side of a redirection, and a
/// correction. A caller who goes on is making a new call.
pub(super) const MOST_ATTEMPTS: u8 = 6;
/// A phone answers a challenge by itself, within a round trip. The controller waits so long for that.
const TIME_TO_AUTHENTICATE: Duration = Duration::from_millis(250);
const TRYING: u16 = 100;
/// RFC 3261, section 8.1.3.1: a transaction that times out is treated as if it had this response.
const TIMEOUT: u16 = 408;

/// A timeout or a 503. A proxy passes on a 503 from further on as a 500 (RFC 3261, section 16.7).
fn is_sign_of_overload(status: u16) -> bool {
    matches!(status, TIMEOUT | 500 | 503 | 504)
}

/// A redirection, a challenge, or a response that says what to correct in the request.
fn asks_for_retry(status: u16) -> bool {
    matches!(status, 300..=399 | 401 | 407 | 413 | 415 | 416 | 417 | 420 | 421 | 422 | 484 | 494)
}

#[derive(Debug, Clone, Copy)]
struct Call {
    /// What all its attempts have in common.
    key: u64,
    admitted: Admitted,
    attempts: u8,
    /// The time that its attempts have taken.
    delay: Duration,
    /// When its last attempt had a final response.
    answered: Time,
    is_counted: bool,
    /// The controller has heard how it ended.
    is_reported: bool,
}

/// An INVITE with no final response yet.
#[derive(Debug, Clone, Copy)]
struct Attempt {
    call: Call,
    sent: Time,
    /// How long its first response took.
    first_response: Option<Duration>,
    is_ringing: bool,
}

#[derive(Debug, Clone, Copy)]
enum Invite {
    Rejected,
    Open(Attempt),
    Answered,
}

/// What is done with an INVITE outside a dialog.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Decision {
    Relay,
    Reject,
    /// It is rejected because too many INVITEs are remembered.
    NoRoom,
}

pub(super) struct Calls {
    pub edge: Edge,
    most_invites: usize,
    /// By their transaction.
    invites: Expiring<Invite>,
    /// The calls whose caller may try again, by their key. Each runs out with its last INVITE, which bounds their number.
    between_attempts: Expiring<Call>,
}

impl Calls {
    pub fn new(edge: Edge, most_invites: usize) -> Self {
        Self { edge, most_invites, invites: Expiring::new(), between_attempts: Expiring::new() }
    }

    #[cfg(test)]
    pub fn remembered(&self) -> usize {
        self.invites.len() + self.between_attempts.len()
    }

    pub fn next_due(&self) -> Time {
        self.edge.next_due().min(self.invites.next_expiry()).min(self.between_attempts.next_expiry())
    }

    pub fn advance(&mut self, now: Time) {
        self.edge.advance(now);
        while let Some(invite) = self.invites.pop_expired(now) {
            if let Invite::Open(mut attempt) = invite {
                self.measure(&mut attempt, TIMEOUT);
            }
        }
        self.give_up_on_callers(now);
    }

    /// Counts the calls that are between attempts, since no further attempt will be seen.
    pub fn stop_awaiting_retries(&mut self) {
        self.give_up_on_callers(Time::NEVER);
    }

    fn give_up_on_callers(&mut self, due_by: Time) {
        while let Some(mut call) = self.between_attempts.pop_expired(due_by) {
            if call.is_reported {
                self.count_as_carried(&mut call);
                continue;
            }
            let delay = call.delay;
            self.report(&mut call, Some(delay));
            self.between_attempts.insert(call.key, call, call.answered + LIFETIME);
        }
    }

    pub fn was_rejected(&self, transaction: u64) -> bool {
        matches!(self.invites.get(transaction), Some(Invite::Rejected))
    }

    /// Decides on an INVITE of the call with this `key`. The controller is asked unless it is a copy or a further attempt.
    pub fn on_invite(&mut self, transaction: u64, key: u64, has_priority: bool) -> Decision {
        if self.invites.get(transaction).is_some() {
            self.edge.count_retransmission();
            return if self.was_rejected(transaction) { Decision::Reject } else { Decision::Relay };
        }
        let now = self.edge.now();
        let has_room = self.invites.len() < self.most_invites;
        let call = self.between_attempts.remove(key).or_else(|| {
            let admitted = self.edge.offer(has_priority, has_room)?;
            Some(Call {
                key,
                admitted,
                attempts: 0,
                delay: Duration::ZERO,
                answered: now,
                is_counted: false,
                is_reported: false,
            })
        });
        match call {
            Some(mut call) => {
                call.attempts += 1;
                let attempt = Attempt { call, sent: now, first_response: None, is_ringing: false };
                self.invites.insert(transaction, Invite::Open(attempt), now + LIFETIME);
                Decision::Relay
            }
            None if has_room => {
                self.invites.insert(transaction, Invite::Rejected, now + LIFETIME);
                Decision::Reject
            }
            None => Decision::NoRoom,
        }
    }

    /// The server has responded to an INVITE.
    pub fn on_response(&mut self, transaction: u64, status: u16) {
        let Some(&Invite::Open(mut attempt)) = self.invites.get(transaction) else { return };
        let now = self.edge.now();
        if attempt.first_response.is_none() {
            attempt.first_response = Some(now - attempt.sent);
            if attempt.call.attempts == 1 {
                self.edge.tell_first_response(attempt.call.admitted, status == 503);
            }
        }
        if status != TRYING {
            self.measure(&mut attempt, status);
        }
        if status < 200 {
            attempt.is_ringing |= status != TRYING;
            self.invites.insert(transaction, Invite::Open(attempt), now + Timers::C);
        } else {
            self.invites.insert(transaction, Invite::Answered, now + LIFETIME);
            self.await_retry(attempt.call, status);
        }
    }

    /// An attempt's delay ends at its first ringing or final response.
    fn measure(&mut self, attempt: &mut Attempt, status: u16) {
        if attempt.is_ringing {
            return;
        }
        let delay = self.edge.now() - attempt.sent;
        let call = &mut attempt.call;
        // A phone may ring without saying so. After a 100 Trying, the wait for a final response may be for a person.
        let round_trip = call.delay + attempt.first_response.filter(|_| status >= 200).unwrap_or(delay);
        call.delay += delay;
        let is_challenged = matches!(status, 401 | 407) && call.attempts < MOST_ATTEMPTS;
        if !is_challenged {
            self.report(call, (!is_sign_of_overload(status)).then_some(round_trip));
        }
        match status {
            TIMEOUT => self.count(call, Fate::TimedOut),
            500..600 => self.count(call, Fate::Refused),
            _ if asks_for_retry(status) => {}
            _ => self.count_as_carried(call),
        }
    }

    /// A caller may try again after any failure, such as a busy first target of a redirection. After a sign of overload
    /// the controller must be asked anew.
    fn await_retry(&mut self, mut call: Call, status: u16) {
        call.answered = self.edge.now();
        let may_retry = status >= 300 && !is_sign_of_overload(status) && call.attempts < MOST_ATTEMPTS;
        let expires = call.answered + if call.is_reported { LIFETIME } else { TIME_TO_AUTHENTICATE };
        let finished = if may_retry { self.between_attempts.insert(call.key, call, expires) } else { Some(call) };
        if let Some(mut call) = finished {
            self.count_as_carried(&mut call);
        }
    }

    /// Tells the controller how a call ended, unless it has heard. There is a round trip if the server carried it.
    fn report(&mut self, call: &mut Call, round_trip: Option<Duration>) {
        if !std::mem::replace(&mut call.is_reported, true) {
            round_trip.into_iter().for_each(|round_trip| self.edge.tell_round_trip(round_trip));
            self.edge.tell_end(call.admitted, round_trip.map(|_| call.delay));
        }
    }

    fn count_as_carried(&mut self, call: &mut Call) {
        self.report(call, Some(call.delay));
        self.count(call, Fate::Carried(call.delay));
    }

    fn count(&mut self, call: &mut Call, fate: Fate) {
        if !call.is_counted {
            call.is_counted = true;
            self.edge.count(call.admitted, fate);
        }
    }
}
