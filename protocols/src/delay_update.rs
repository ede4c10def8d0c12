//! The delay update protocol of Tirana and Medhi, by which I-CSCFs learn where a request would be served soonest.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::quantity::{Fraction, Period};
use crate::random::Random;
use crate::{Duration, Time};

/// Who starts an update.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Mode {
    /// Every P-CSCF and S-CSCF reports to the I-CSCFs unasked.
    #[default]
    Push,
    /// Each I-CSCF asks them all.
    BroadcastPull,
    /// Each I-CSCF asks one at a time, in turn.
    SinglePull,
    /// Each I-CSCF asks them all, but only when one of its P-CSCFs has had a request to place.
    OnDemandPull,
}

/// The settings of the delay update protocol, with the keys `mode`, `interval` and `smoothing`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct UpdateSettings {
    /// Who starts an update.
    #[doc(hidden)]
    pub mode: Mode,
    /// The time between updates, or the least time if they are on demand.
    #[doc(hidden)]
    pub interval: Period,
    /// The weight of a new report in the moving average.
    #[doc(hidden)]
    pub smoothing: Fraction,
}

impl Default for UpdateSettings {
    fn default() -> Self {
        Self { mode: Mode::default(), interval: Period::from_millis(10), smoothing: Fraction(0.05) }
    }
}

/// One message of the protocol.
#[derive(Debug, Clone, PartialEq)]
pub enum Update {
    /// From a P-CSCF to its I-CSCF: it has had a request to place.
    Demand,
    /// Request-I-CSCF-Broadcast.
    RequestBroadcast,
    /// Request-I-CSCF-Single-Destination.
    RequestSingle,
    /// From an S-CSCF: how long a message that came now would stay.
    ServerDelay(Duration),
    /// From a P-CSCF: its link delay to each S-CSCF.
    LinkDelays(Arc<[Duration]>),
    /// From an I-CSCF to a P-CSCF: the S-CSCF to use from now on, counted from 0.
    Assign(usize),
}

impl fmt::Display for Update {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Demand => out.write_str("I have a request to place"),
            Self::RequestBroadcast => out.write_str("delays? (broadcast)"),
            Self::RequestSingle => out.write_str("delays? (single)"),
            Self::ServerDelay(delay) => write!(out, "my delay is {:.0} ms", delay.as_secs_f64() * 1e3),
            Self::LinkDelays(_) => out.write_str("my link delays"),
            Self::Assign(server) => write!(out, "use S-CSCF {}", server + 1),
        }
    }
}

/// What an I-CSCF has heard of the S-CSCFs.
#[derive(Debug)]
pub struct DelayTable {
    smoothing: f64,
    /// The smoothed delay in seconds, and when the last report came.
    servers: Vec<Option<(f64, Time)>>,
}

impl DelayTable {
    /// A table that has heard nothing.
    pub fn new(servers: usize, smoothing: Fraction) -> Self {
        Self { smoothing: smoothing.0, servers: vec![None; servers] }
    }

    /// Takes one report.
    pub fn hear(&mut self, server: usize, delay: Duration, now: Time) {
        let (entry, delay) = (&mut self.servers[server], delay.as_secs_f64());
        *entry = Some((entry.map_or(delay, |(old, _)| old + self.smoothing * (delay - old)), now));
    }

    /// Equation 4: the server with the least delay over `links`. One that has been silent for `patience` is left out,
    /// or a dead server would keep its good figure and draw every request.
    pub fn best(&self, links: &[Duration], now: Time, patience: Duration, random: &mut Random) -> Option<usize> {
        let total = |(entry, link): (&Option<(f64, Time)>, &Duration)| {
            entry
                .filter(|(_, heard)| now - *heard <= patience)
                .map_or(f64::INFINITY, |(delay, _)| delay + link.as_secs_f64())
        };
        random.least(self.servers.iter().zip(links).map(total))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_choice_follows_the_smoothed_delay_and_the_link_and_skips_the_silent() {
        let (mut table, mut random) = (DelayTable::new(2, Fraction(0.5)), Random::new(1, "test", "table"));
        let (ms, patience) = (Duration::from_millis, Duration::from_secs(1));
        table.hear(0, ms(10), Time::ZERO);
        table.hear(1, ms(30), Time::ZERO);
        table.hear(0, ms(40), Time::ZERO);
        assert_eq!(table.best(&[ms(0), ms(0)], Time::ZERO, patience, &mut random), Some(0));
        assert_eq!(table.best(&[ms(6), ms(0)], Time::ZERO, patience, &mut random), Some(1));
        table.hear(1, ms(900), Time::ZERO + ms(1500));
        assert_eq!(table.best(&[ms(0), ms(0)], Time::ZERO + ms(1500), patience, &mut random), Some(1));
    }
}
