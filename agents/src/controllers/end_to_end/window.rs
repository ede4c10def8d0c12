//! What a P-CSCF can do with no help from the next server. It knows only when each call got its first response.
//!
//! A server sends 100 Trying when it takes an INVITE from its queue. So the calls that await a response are those in the
//! queue and those on the links, and a window on their number holds the queue short at any speed of the server. The
//! window is wide while few calls are shed, so that a burst below capacity loses nothing, and narrows as more are.

use std::collections::VecDeque;

use callstorm_protocols::priority::Standing;
use callstorm_protocols::random::Random;
use callstorm_protocols::{Duration, Time};

use crate::monitor::Meter;

/// In a clear overload it keeps this many INVITEs in the queue, or this many seconds' worth if that is more.
const NARROW: (f64, f64) = (2.0, 0.015);
/// With no overload it allows this many, or this many seconds' worth if that is more.
const WIDE: (f64, f64) = (5.0, 0.08);
/// An overload is clear when this share of the calls is shed, over about this many.
const CLEARLY_SHED: f64 = 0.2;
const SHED_MEMORY: f64 = 100.0;
/// A longer wait than this shows that other senders fill the queue too, and the window is scaled down.
const LONGEST_WAIT: Duration = Duration::from_millis(130);
const SCALE_DOWN: f64 = 0.7;
const SCALE_UP: f64 = 0.04;
const LEAST_SCALE: f64 = 0.005;
/// A server is silent when it has answered none of this many calls for so long beyond a round trip, or a single one for
/// three times as long. It is then sent one call in each such span, as a probe.
const SILENCE: (usize, Duration) = (3, Duration::from_millis(500));
/// Of the probes, only so many are remembered.
const MOST_AWAITED: usize = 1 << 16;

/// One server, as its sender sees it.
#[derive(Debug)]
pub(super) struct Window {
    /// The server has said that it allots rates itself, so only its silence is heeded.
    pub takes_part: bool,
    /// The calls that await a response, with when each was sent.
    awaited: VecDeque<(u64, Time)>,
    last_sent: Time,
    responses: Meter,
    /// The shortest time to a response, and the latest.
    quickest: Option<Duration>,
    latest: Duration,
    shed: f64,
    scale: f64,
    scaled_at: Time,
}

impl Window {
    pub fn new(takes_part: bool, now: Time) -> Self {
        Self {
            takes_part,
            awaited: VecDeque::new(),
            last_sent: now,
            responses: Meter::new(now, Duration::from_millis(500)),
            quickest: None,
            latest: Duration::ZERO,
            shed: 0.0,
            scale: 1.0,
            scaled_at: now,
        }
    }

    fn is_silent(&self, now: Time) -> bool {
        let patience = if self.awaited.len() >= SILENCE.0 { SILENCE.1 } else { SILENCE.1 * 3 };
        self.awaited.front().is_some_and(|(_, sent)| now - *sent > patience + self.quickest.unwrap_or_default())
    }

    /// Whether it is holding calls back.
    pub fn is_limiting(&self, now: Time) -> bool {
        !self.takes_part && self.shed > 0.01 && now - self.last_sent < SILENCE.1
    }

    /// How many calls may await a response. Until the first has come, the round trip is not known and nothing is held back.
    fn size(&self, now: Time) -> f64 {
        let Some(quickest) = self.quickest else { return f64::INFINITY };
        let rate = self.responses.rate(now);
        let [narrow, wide] = [NARROW, WIDE].map(|(calls, seconds)| calls.max(rate * seconds));
        let queued = wide + (narrow - wide) * (self.shed / CLEARLY_SHED).min(1.0);
        // Poisson arrivals bunch by the root of their number, so a long link needs room for that.
        let on_the_links = rate * quickest.as_secs_f64();
        (on_the_links + (on_the_links - 1.0).max(0.0).sqrt() + queued) * self.scale
    }

    /// Whether a new call may be sent.
    pub fn allows(&mut self, standing: Standing, now: Time, random: &mut Random) -> bool {
        if self.is_silent(now) {
            return now - self.last_sent >= SILENCE.1;
        } else if self.takes_part {
            return true;
        }
        let size = self.size(now) + standing.allowance();
        let allows = if size >= 1.0 {
            // A fractional window is a whole one on average.
            self.awaited.len() as f64 + random.uniform() < size
        } else {
            self.awaited.is_empty() && now - self.last_sent >= self.latest.mul_f64(1.0 / size)
        };
        self.shed += (f64::from(!allows) - self.shed) / SHED_MEMORY;
        allows
    }

    pub fn sent(&mut self, session: u64, now: Time) {
        self.awaited.truncate(MOST_AWAITED);
        self.awaited.push_back((session, now));
        self.last_sent = now;
    }

    pub fn answered(&mut self, session: u64, refused: bool, now: Time) {
        let Some(place) = self.awaited.iter().position(|(awaited, _)| *awaited == session) else { return };
        let sent = self.awaited[place].1;
        let delay = now - sent;
        // The queue is first in, first out, so earlier calls that still have no response were lost. A 503 jumps the queue.
        let is_overdue = |(_, sent): &(u64, Time)| now - *sent > SILENCE.1;
        let first = if refused && !self.awaited.front().is_some_and(is_overdue) { place } else { 0 };
        self.awaited.drain(first..=place);
        let quickest = *self.quickest.insert(self.quickest.map_or(delay, |quickest| quickest.min(delay)));
        self.latest = delay;
        self.responses.add(now, f64::from(!refused));
        if !refused && delay - quickest <= LONGEST_WAIT {
            self.scale = (self.scale + SCALE_UP * self.scale.sqrt()).min(1.0);
        } else if sent >= self.scaled_at {
            (self.scale, self.scaled_at) = ((self.scale * SCALE_DOWN).max(LEAST_SCALE), now);
        }
    }
}
