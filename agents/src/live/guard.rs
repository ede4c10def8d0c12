//! Keeps a controller's panic from taking the measurements with it.

use std::panic::{AssertUnwindSafe, catch_unwind};

use callstorm_protocols::Time;

use crate::control::Controller;
use crate::engine::panic_message;

/// A controller that is asked nothing more once it has panicked.
pub(super) struct Guarded {
    controller: Option<Box<dyn Controller>>,
    panic: Option<(Time, String)>,
}

impl Guarded {
    pub fn new(controller: Option<Box<dyn Controller>>) -> Self {
        Self { controller, panic: None }
    }

    /// What `act` returns, unless there is no controller or it panics.
    pub fn call<T>(&mut self, now: Time, act: impl FnOnce(&mut dyn Controller) -> T) -> Option<T> {
        let controller = self.controller.as_deref_mut().filter(|_| self.panic.is_none())?;
        let answer = catch_unwind(AssertUnwindSafe(|| act(controller)));
        self.panic = answer.as_ref().err().map(|panic| (now, panic_message(&**panic)));
        answer.ok()
    }

    /// When it panicked, and with what message.
    pub fn panic(&self) -> Option<(Time, String)> {
        self.panic.clone()
    }
}
