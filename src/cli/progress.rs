//! Progress on a terminal. Nothing is drawn when standard error is a file or a pipe.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// A bar of `length` steps, which clears itself when dropped.
pub(super) fn bar(length: u64, template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::new(length).with_style(style).with_finish(ProgressFinish::AndClear);
    if !bar.is_hidden() {
        bar.enable_steady_tick(std::time::Duration::from_millis(200));
    }
    bar
}

/// Shows that something without steps is going on, until dropped.
pub(super) fn spinner(what: &'static str) -> ProgressBar {
    bar(0, "{spinner} {msg} ({elapsed})").with_message(what)
}

/// A bar for a number of runs.
pub(super) fn runs(count: u64) -> ProgressBar {
    bar(count, "{wide_bar} {human_pos} of {human_len} runs, {eta} left")
}
