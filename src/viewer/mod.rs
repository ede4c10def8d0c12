//! The live viewer: a page that drives the real engine.
//!
//! The engine runs on the caller's thread and moves only when the page asks. The web server runs on another, and passes
//! each question over. A page can name a built-in scenario or the one from the command line, and nothing else: no request
//! carries a path or sets a key, so none can make the server read a file.

mod api;
mod diagram;
mod log;
mod server;
mod session;
mod side;

use crate::error::Result;
use crate::lab::Lab;
use crate::scenario::Scenario;

/// Serves until the process ends. `ready` is given the address.
pub(crate) fn serve(
    lab: &Lab,
    start: Scenario,
    port: Option<u16>,
    ready: impl FnOnce(&str) -> Result<()>,
) -> Result<()> {
    let mut api = api::Api::new(lab, start)?;
    let (address, questions) = server::start(port)?;
    ready(&address)?;
    loop {
        lab.check_interrupt()?;
        match questions.recv_timeout(std::time::Duration::from_millis(100)) {
            // A page that has gone no longer wants its answer.
            Ok(server::Question { route, body, reply }) => drop(reply.send(api.answer(&route, body))),
            Err(std::sync::mpsc::RecvTimeoutError::Timeout) => {}
            Err(_) => return Err(crate::error::Error::failure("the web server has stopped")),
        }
    }
}
