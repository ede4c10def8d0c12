//! Catches the signals that ask a process to stop, for only as long as a proxy serves.
//!
//! A handler cannot be taken out again without unsafe code. So where a signal would have ended the process, the handler ends
//! it whenever no proxy is serving. A handler that the program had before is always called too.

use std::ffi::c_int;
use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::{SigId, flag, low_level};

/// How many proxies of this process are serving, and whether that is none.
static SERVING: Mutex<usize> = Mutex::new(0);
static NONE_IS_SERVING: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Whether a signal is in one of the sets that Linux shows for a process. `None` on other systems.
fn is_in(set: &str, signal: c_int) -> Option<bool> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let mask = status.lines().find_map(|line| line.strip_prefix(set))?;
    Some(u128::from_str_radix(mask.trim(), 16).ok()? & (1 << (signal - 1)) != 0)
}

fn has_default_action(signal: c_int) -> bool {
    is_in("SigIgn:", signal) == Some(false) && is_in("SigCgt:", signal) == Some(false)
}

/// SIGHUP, unless the process is meant to outlive its terminal. `nohup` ignores the signal, and redirects standard error.
#[cfg(unix)]
fn hang_up() -> Option<c_int> {
    let signal = signal_hook::consts::SIGHUP;
    let is_ignored = is_in("SigIgn:", signal).unwrap_or_else(|| !io::stderr().is_terminal());
    (!is_ignored).then_some(signal)
}

#[cfg(not(unix))]
fn hang_up() -> Option<c_int> {
    None
}

/// The signals are caught until this is dropped.
pub(crate) struct Signals {
    has_come: Arc<AtomicBool>,
    actions: Vec<SigId>,
}

fn count_serving(change: isize) {
    let mut serving = SERVING.lock().unwrap_or_else(PoisonError::into_inner);
    *serving = serving.saturating_add_signed(change);
    NONE_IS_SERVING.store(*serving == 0, Ordering::SeqCst);
}

impl Signals {
    pub fn catch() -> io::Result<Self> {
        count_serving(1);
        let mut signals = Self { has_come: Arc::default(), actions: Vec::new() };
        for signal in [SIGINT, SIGTERM].into_iter().chain(hang_up()) {
            if has_default_action(signal) {
                flag::register_conditional_default(signal, NONE_IS_SERVING.clone())?;
            }
            signals.actions.push(flag::register(signal, signals.has_come.clone())?);
        }
        Ok(signals)
    }

    pub fn has_come(&self) -> bool {
        self.has_come.load(Ordering::SeqCst)
    }
}

impl Drop for Signals {
    fn drop(&mut self) {
        count_serving(-1);
        for action in self.actions.drain(..) {
            low_level::unregister(action);
        }
    }
}
