//! A P-CSCF stops sending to a next server that no longer responds.

use std::collections::VecDeque;

use callstorm_protocols::{Duration, Time};

/// A server is silent when it has answered none of this many calls for so long beyond a round trip, or a single one for
/// three times as long. It is then sent one call in each such span, as a probe.
const SILENCE: (usize, Duration) = (3, Duration::from_millis(500));
/// Of the probes, only so many are remembered.
const MOST_AWAITED: usize = 1 << 16;

/// One server, as its sender sees it.
#[derive(Debug, Default)]
pub(super) struct Silence {
    /// The calls that await a response, with when each was sent.
    awaited: VecDeque<(u64, Time)>,
    last_sent: Time,
    /// The shortest time to a response.
    quickest: Option<Duration>,
}

impl Silence {
    /// Whether a new call may be sent.
    pub fn allows(&self, now: Time) -> bool {
        let patience = if self.awaited.len() >= SILENCE.0 { SILENCE.1 } else { SILENCE.1 * 3 };
        let longest = patience + self.quickest.unwrap_or_default();
        let is_silent = self.awaited.front().is_some_and(|(_, sent)| now - *sent > longest);
        !is_silent || now - self.last_sent >= SILENCE.1
    }

    pub fn sent(&mut self, session: u64, now: Time) {
        self.awaited.truncate(MOST_AWAITED);
        self.awaited.push_back((session, now));
        self.last_sent = now;
    }

    pub fn answered(&mut self, session: u64, refused: bool, now: Time) {
        let Some(place) = self.awaited.iter().position(|(awaited, _)| *awaited == session) else { return };
        let delay = now - self.awaited[place].1;
        // The queue is first in, first out, so earlier calls that still have no response were lost. A 503 jumps the queue.
        let is_overdue = |(_, sent): &(u64, Time)| now - *sent > SILENCE.1;
        let first = if refused && !self.awaited.front().is_some_and(is_overdue) { place } else { 0 };
        self.awaited.drain(first..=place);
        self.quickest = Some(self.quickest.map_or(delay, |quickest| quickest.min(delay)));
    }
}
