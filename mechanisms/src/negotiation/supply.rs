//! What a server has for sale in a market for a whole network.

use callstorm_interface::negotiation::Situation;
use callstorm_interface::{Duration, Rate};

/// The default of the setting `wait`.
pub(super) const WAIT: Duration = Duration::from_millis(40);
/// Calls come at random, so a server with less than this many in hand would often run dry, however slow it is.
const LEAST_BACKLOG: f64 = 4.0;
/// An error that is made good over this many lags is not overshot.
const LAGS: f64 = 4.0;

/// The calls a second that would bring the server's backlog to the work of `wait`. A decision takes effect `lag` from now.
pub(super) fn supply(server: &Situation, wait: Duration, lag: Duration) -> Rate {
    let rate = server.steady_room;
    if !rate.is_normal() {
        return rate;
    }
    let target = (rate * wait.as_secs_f64()).max(LEAST_BACKLOG);
    let horizon = LAGS * lag.as_secs_f64() + target / rate;
    (rate + (target - server.backlog) / horizon).max(0.0)
}
