//! Remembers each training, so that runs which would train alike train once.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use callstorm_agents::control::Learned;

use crate::error::Result;

const MOST_REMEMBERED: usize = 4096;

/// What each agent has learned, by its name.
pub(crate) type LearnedByAgent = BTreeMap<String, Learned>;

#[derive(Default)]
pub(crate) struct TrainingCache(Mutex<HashMap<String, Arc<OnceLock<Result<LearnedByAgent>>>>>);

impl TrainingCache {
    /// The outcome of the training that `key` describes. Of two threads that ask at once, one trains and the other waits.
    /// A failure is not shared, since it may be one user's interruption.
    pub fn get_or_train(&self, key: String, train: impl Fn() -> Result<LearnedByAgent>) -> Result<LearnedByAgent> {
        let known = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        loop {
            let entry = {
                let mut known = known();
                if known.len() == MOST_REMEMBERED {
                    known.clear();
                }
                known.entry(key.clone()).or_default().clone()
            };
            let mut is_own = false;
            let outcome = entry.get_or_init(|| {
                is_own = true;
                train().inspect_err(|_| drop(known().remove(&key)))
            });
            if is_own || outcome.is_ok() {
                return outcome.clone();
            }
        }
    }
}
