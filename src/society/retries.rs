//! Checks the keys that make callers and servers try again, and those that space the arrivals.

use callstorm_agents::{Arrivals, Flow};

use crate::error::{Problem, require};
use crate::scenario::settings::Settings;

/// With this chance, a caller who never gets through tries a hundred times on average.
const HIGHEST_CHANCE: f64 = 0.99;
const LARGEST_BURST: u32 = 100_000;

pub(super) fn check(settings: &Settings) -> Result<(), Problem> {
    let (network, traffic) = (&settings.network, &settings.traffic);
    let of_calls = [
        ("network.buffer", network.buffer.is_some()),
        ("network.failover", network.failover.is_some()),
        ("network.retry_after", network.retry_after.is_some()),
        ("traffic.patience", traffic.patience.is_some()),
        ("traffic.redial", traffic.redial.is_some()),
    ];
    for (key, used) in of_calls {
        require!(!used || traffic.flow == Some(Flow::Call), key, "this applies only where traffic.flow is call");
    }
    let is_whole = network.retry_after.is_none_or(|span| span.0.as_nanos().is_multiple_of(1_000_000_000));
    require!(is_whole, "network.retry_after", "SIP gives Retry-After in whole seconds");
    let ends = traffic.redial.is_none_or(|redial| redial.chance.0 <= HIGHEST_CHANCE);
    require!(
        ends,
        "traffic.redial.chance",
        "it may be {HIGHEST_CHANCE} at most, so that every caller stops in the end"
    );
    require!(traffic.burst.0 <= LARGEST_BURST, "traffic.burst", "the limit is {LARGEST_BURST}");
    let is_spaced = traffic.trace.is_none() || traffic.arrivals == Arrivals::Poisson;
    require!(is_spaced, "traffic.arrivals", "a trace has its own times; this applies to a load, a rate or steps");
    Ok(())
}
