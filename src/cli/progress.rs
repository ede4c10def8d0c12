//! Progress on a terminal. No bar is drawn when standard error is a file or a pipe.

use std::cell::Cell;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// A bar of `length` steps, which clears itself when dropped.
pub(super) fn bar(length: u64, template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::new(length).with_style(style).with_finish(ProgressFinish::AndClear);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(200));
    }
    bar
}

/// Shows that something without steps is going on, until dropped.
pub(super) fn spinner(what: &'static str) -> ProgressBar {
    bar(0, "{spinner} {msg} ({elapsed})").with_message(what)
}

/// The progress of many runs: a bar on a terminal, and in a log a line every ten seconds.
pub(super) struct Runs {
    bar: ProgressBar,
    last_line: Cell<Instant>,
}

impl Runs {
    pub fn new(count: u64) -> Self {
        Self {
            bar: bar(count, "{wide_bar} {human_pos} of {human_len} runs, {eta} left"),
            last_line: Cell::new(Instant::now()),
        }
    }

    pub fn advance(&self) {
        self.reach(self.bar.position() + 1);
    }

    pub fn reach(&self, done: u64) {
        self.bar.set_position(done);
        if self.bar.is_hidden() && done > 0 && self.last_line.get().elapsed() > Duration::from_secs(10) {
            self.last_line.set(Instant::now());
            let all = self.bar.length().unwrap_or(done).max(done);
            let left = self.bar.elapsed().mul_f64((all - done) as f64 / done as f64);
            super::say(format_args!("{done} of {all} runs, {} left", indicatif::HumanDuration(left)));
        }
    }

    /// Writes a line without breaking the bar.
    pub fn say(&self, line: &str) {
        self.bar.suspend(|| super::say(line));
    }
}
