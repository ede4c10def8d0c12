//! What a program in another language gives a lab: a way to stop it, and other processes for the runs of a study.

use std::path::Path;
use std::sync::Arc;

use super::Lab;
use crate::error::{Error, Result};

/// Processes that know the same parts as this one. A study needs them where parts cannot run on several threads at once.
pub trait Workers: Send + Sync {
    /// Has some process pass `request` to [`Lab::perform`], and returns its reply. Many threads call this at once.
    fn perform(&self, request: &str) -> Result<String, String>;

    /// The program and first arguments that give the command line on another machine. What that needs may be written into
    /// the shared `folder`.
    fn program(&self, folder: &Path) -> Result<Vec<String>, String>;
}

impl Lab {
    /// The same lab, in which runs, studies and servers end soon after `interrupt` first returns true.
    #[doc(hidden)]
    #[must_use]
    pub fn with_interrupt(self, interrupt: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self { interrupt: Some(Arc::new(interrupt)), ..self }
    }

    /// The same lab, whose studies have `workers` do their runs.
    #[doc(hidden)]
    #[must_use]
    pub fn with_workers(self, workers: impl Workers + 'static) -> Self {
        Self { workers: Some(Arc::new(workers)), ..self }
    }

    /// The same lab, told that its parts cannot work on several threads at once.
    #[doc(hidden)]
    #[must_use]
    pub fn serial(self) -> Self {
        Self { is_serial: true, ..self }
    }

    /// An error once the user has asked to stop.
    pub(crate) fn check_interrupt(&self) -> Result<()> {
        let stops = self.interrupt.as_ref().is_some_and(|interrupt| interrupt());
        if stops { Err(Error::from(callstorm_agents::Failure::Interrupted)) } else { Ok(()) }
    }
}
