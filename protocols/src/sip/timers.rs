//! The timer values of RFC 3261 appendix A, and the doubling that every retransmission follows.

use serde::{Deserialize, Serialize};

use crate::{Duration, Time};

/// What carries SIP between two agents.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Transport {
    /// A lost message is gone, and SIP retransmits.
    #[default]
    Udp,
    /// A lost message arrives late and in order, and transactions do not retransmit.
    Tcp,
}

/// The base values from which every transaction timer follows.
#[derive(Debug, Clone, Copy)]
pub struct Timers {
    /// T1, the estimate of a round trip.
    pub t1: Duration,
    /// Decides which timers run at all.
    pub transport: Transport,
}

impl Timers {
    /// The default T1.
    pub const T1: Duration = Duration::from_millis(500);
    /// The longest interval between retransmissions of a response or a non-INVITE request.
    pub const T2: Duration = Duration::from_secs(4);
    /// The longest that a message stays in the network.
    pub const T4: Duration = Duration::from_secs(5);
    /// Timer C, which section 16.6 wants above three minutes.
    pub const C: Duration = Duration::from_secs(181);
    /// Timer D over UDP. It does not scale with T1.
    pub const D: Duration = Duration::from_secs(32);

    /// 64·T1: timers B, F, H, L and M, and J over UDP.
    pub fn timeout(&self) -> Duration {
        self.t1 * 64
    }

    /// `span` over UDP and zero over TCP, as timers D, I, J and K are.
    pub(super) fn linger(&self, span: Duration) -> Duration {
        if self.transport == Transport::Udp { span } else { Duration::ZERO }
    }

    /// Timers A, E and G, which run over UDP only.
    pub(super) fn retransmitter(&self, now: Time) -> Retransmitter {
        if self.transport == Transport::Udp { Retransmitter::start(now, self) } else { Retransmitter::OFF }
    }
}

/// A timer that starts at T1 and doubles each time it fires.
#[derive(Debug, Clone, Copy)]
pub struct Retransmitter {
    due: Time,
    interval: Duration,
}

impl Retransmitter {
    /// Never fires.
    pub const OFF: Self = Self { due: Time::NEVER, interval: Duration::ZERO };

    /// Fires T1 after `now`, on any transport.
    pub fn start(now: Time, timers: &Timers) -> Self {
        Self { due: now + timers.t1, interval: timers.t1 }
    }

    /// When it fires next.
    pub fn due(&self) -> Time {
        self.due
    }

    /// If it is due, doubles the interval up to T2 and returns true.
    pub fn fire(&mut self, now: Time) -> bool {
        self.fire_then(now, (self.interval * 2).min(Timers::T2))
    }

    /// As [`Self::fire`] with no cap, for Timer A.
    pub(super) fn fire_uncapped(&mut self, now: Time) -> bool {
        self.fire_then(now, self.interval * 2)
    }

    pub(super) fn fire_then(&mut self, now: Time, interval: Duration) -> bool {
        let due = self.due <= now;
        if due {
            *self = Self { due: now + interval, interval };
        }
        due
    }
}
