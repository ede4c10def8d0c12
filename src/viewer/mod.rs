//! The live viewer: a page that drives the real engine.
//!
//! `server` takes requests, `classroom` says who is asking, and `api` answers. Each `session` has a thread of its own, the
//! `driver`, which moves its runs only when the page asks and leaves what it has seen in a `side`. So no visitor waits for
//! another's run, and a run can wait for a person's move (`hand`) while its page still gets answers.

mod api;
mod choice;
mod classroom;
mod diagram;
mod driver;
mod hand;
mod limits;
mod log;
mod market;
mod server;
mod session;
mod side;
mod talks;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub(crate) use self::server::{Addresses, Audience};
use crate::error::Result;
use crate::lab::Lab;
use crate::scenario::Scenario;

/// A request that has failed while it held a lock leaves nothing half done that a later one would mind.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Serves until the process ends or the lab is interrupted.
pub(crate) fn serve(
    lab: &Lab,
    start: Scenario,
    audience: Audience,
    ready: impl FnOnce(&Addresses) -> Result<()>,
) -> Result<()> {
    let limits = if matches!(audience, Audience::Classroom(_)) { limits::CLASSROOM } else { limits::ALONE };
    let server = server::Server::start(api::Api::new(lab, start, limits)?, audience)?;
    ready(&server.addresses)?;
    loop {
        lab.check_interrupt()?;
        server.check()?;
        std::thread::sleep(std::time::Duration::from_millis(50));
    }
}
