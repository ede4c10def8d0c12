//! The numbers that `auto` rests on. None has a unit of its own: each counts calls, lags or multiples of SIP's T1.

use serde::{Deserialize, Serialize};

/// The constants of `auto`. They are no settings, and only the benchmark of their sensitivity changes them.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Constants {
    /// The shortest queue to aim for, in calls. With one call in service and one waiting, a server does not run dry.
    pub short_queue: f64,
    /// The longest wait in an overloaded queue, in T1. A 200 and its ACK cross several queues, and copies follow after T1.
    pub longest_wait: f64,
    /// The wait on a route, in T1, from which a call is overdue. Copies of its messages then add to the load.
    pub overdue: f64,
    /// How long a queue may take to clear by itself, in T1. That is about as long as a caller waits.
    pub grace: f64,
    /// A load within this share of the capacity is near it. Below that there is room to spare, and above it an overload.
    pub margin: f64,
    /// The calls over which a server averages its load. A burst must be a small part of them.
    pub memory: f64,
    /// The lags in a server's horizon, over which it makes good an error in its queue. With much fewer it would overshoot.
    pub lags: f64,
    /// The horizons over which a server learns how many calls fill it. With few, servers on one route would chase each other.
    pub horizons: f64,
    /// The most prices that a server posts for each call that it can carry, so that they cost little beside the calls.
    pub posts: f64,
    /// The calls that chance often brings at once, by which a sender may run ahead of its rate.
    pub bunch: f64,
    /// The calls from which something is taken to be no chance.
    pub evidence: f64,
    /// The calls over which one sender's rate or share is measured, which gives it to about an eighth.
    pub sample: f64,
    /// The most by which a sender changes the logarithm of its rate in one round trip, which is less than a doubling.
    pub step: f64,
}

impl Default for Constants {
    fn default() -> Self {
        Self {
            short_queue: 2.0,
            longest_wait: 0.3,
            overdue: 1.0,
            grace: 20.0,
            margin: 0.15,
            memory: 1000.0,
            lags: 6.0,
            horizons: 36.0,
            posts: 2.2,
            bunch: 4.0,
            evidence: 10.0,
            sample: 60.0,
            step: 0.6,
        }
    }
}
