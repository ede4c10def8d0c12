//! What a crash, a recovery and a slowdown do to a CSCF.

use super::{Cscf, Relays, Requests};
use crate::actors::Port;
use crate::control::Environment;
use crate::measure::{Ending, Report};
use crate::plan::Action;

impl Cscf {
    pub(super) fn obey(&mut self, action: Action, port: &mut Port) {
        match action {
            Action::Crash(_) => self.crash(port),
            Action::Recover(_) if self.down => {
                self.down = false;
                self.stimulator.restart(&self.monitor, port);
                (self.selection, self.updates) =
                    Self::selection_parts(&port.plan, port.me, self.stimulator.factory(), port.now);
            }
            Action::Slow(_, factor) => self.processor.slow_down(factor),
            _ => self.source.iter_mut().for_each(|source| source.obey(action, port)),
        }
    }

    /// It loses its queue and all that it knew. Its neighbours are told nothing.
    fn crash(&mut self, port: &mut Port) {
        self.processor.jobs().filter_map(super::Job::session).for_each(|session| port.end(session, Ending::Failed));
        self.processor.clear();
        self.buffer.served(0);
        self.retries = self.retries.take().map(|_| Box::default());
        self.routes.iter_mut().for_each(|routes| routes.forget());
        self.stimulator.stop(port);
        port.report(Report::Crashed);
        (self.monitor.queue, self.monitor.load, self.open) = (0, 0, 0);
        (self.relays, self.requests, self.updates, self.down) = (Relays::new(), Requests::default(), None, true);
    }
}
