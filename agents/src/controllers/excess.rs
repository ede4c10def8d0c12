//! Telling a sender that sends more than its due from one that is over it by chance.

use callstorm_protocols::{Rate, Time};

/// How far a sender may go over its due before it is taken to cheat.
#[derive(Debug)]
pub(super) struct Margin {
    /// It may send this many times its due for good,
    factor: f64,
    /// and this many calls more at once.
    calls: f64,
    /// The count of its calls over is kept within these.
    least_count: f64,
    most_count: f64,
}

/// For a rate that the sender was told. It may save up what it leaves unused, and all that it sends over counts.
pub(super) const AGREED: Margin = Margin { factor: 1.1, calls: 25.0, least_count: -25.0, most_count: f64::INFINITY };

/// For a rate that the server only infers from the share or the window that a source was given. An honest source follows that
/// less closely, so the margin is wider. One that stops cheating is soon trusted again.
pub(super) const INFERRED: Margin = Margin { factor: 1.3, calls: 50.0, least_count: 0.0, most_count: 100.0 };

/// By how many calls one sender is over its due.
#[derive(Debug, Default)]
pub(super) struct Excess {
    over: f64,
    counted: Time,
}

impl Excess {
    /// Adds `calls`, and takes off what was allowed since the last count. A sender with no `due` is over nothing.
    pub fn count(&mut self, calls: f64, due: Option<Rate>, margin: &Margin, now: Time) {
        let seconds = (now - self.counted).as_secs_f64();
        let after = |due: Rate| self.over + calls - margin.factor * due * seconds;
        self.over = due.map_or(0.0, |due| after(due).max(margin.least_count).min(margin.most_count));
        self.counted = now;
    }

    /// Whether it has gone beyond the margin.
    pub fn is_beyond(&self, margin: &Margin) -> bool {
        self.over > margin.calls
    }

    /// Whether it has used the margin up.
    pub fn has_reached(&self, margin: &Margin) -> bool {
        self.over >= margin.calls
    }

    /// Starts the count again.
    pub fn forgive(&mut self) {
        self.over = 0.0;
    }
}
