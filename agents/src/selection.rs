//! S-CSCF selection: which server of a grid gets a new session.

use callstorm_protocols::delay_update::UpdateSettings;
use callstorm_protocols::random::Random;
use callstorm_protocols::{AgentId, Duration};

use crate::network::Grid;

/// Picks an S-CSCF for each new session. Every P-CSCF of a grid has its own value of the type.
pub trait Selector {
    /// The S-CSCF for one session, counted from 0.
    fn select(&mut self, servers: &mut Candidates<'_>) -> usize;

    /// Whether the P-CSCF should be told when a request has been served. That costs a message for each request, and
    /// without it [`Self::answered`] is not called.
    fn wants_answers(&self) -> bool {
        false
    }

    /// A session of `messages` messages that was sent to `server` has ended. If it was served, `stay` is the time from
    /// its last message leaving to the answer, less the links.
    fn answered(&mut self, _server: usize, _messages: u32, _stay: Option<Duration>) {}

    /// The settings of the delay update protocol, if this scheme needs [`Candidates::assigned`].
    fn updates(&self) -> Option<UpdateSettings> {
        None
    }
}

/// The S-CSCFs to choose from, as a P-CSCF knows them.
#[derive(Debug)]
pub struct Candidates<'a> {
    grid: &'a Grid,
    messages: u32,
    assigned: Option<usize>,
    random: &'a mut Random,
}

impl<'a> Candidates<'a> {
    /// How many there are; at least one.
    pub fn count(&self) -> usize {
        self.grid.server_delays.len()
    }

    /// The delay of the link to one of them.
    pub fn link_delay(&self, server: usize) -> Duration {
        self.grid.server_delays.get(server).copied().unwrap_or_default()
    }

    /// The delays of all the links, in order.
    pub fn link_delays(&self) -> &'a [Duration] {
        &self.grid.server_delays
    }

    /// The messages that the session will bring.
    pub fn messages(&self) -> u32 {
        self.messages
    }

    /// The one that the I-CSCF last named as the quickest. It is `None` until the I-CSCF has heard from the servers, and
    /// always unless the scheme asks for [updates](Selector::updates).
    pub fn assigned(&self) -> Option<usize> {
        self.assigned
    }

    /// The scheme's own seeded stream.
    pub fn random(&mut self) -> &mut Random {
        self.random
    }
}

/// A P-CSCF's scheme, with what the scheme needs.
pub(crate) struct Selection {
    pub selector: Box<dyn Selector>,
    pub wants_answers: bool,
    pub random: Random,
    /// What the I-CSCF last said.
    pub assigned: Option<usize>,
}

impl Selection {
    #[inline]
    pub fn select(&mut self, grid: &Grid, messages: u32) -> AgentId {
        let mut servers = Candidates { grid, messages, assigned: self.assigned, random: &mut self.random };
        let (choice, count) = (self.selector.select(&mut servers), servers.count());
        assert!(choice < count, "the selection scheme chose S-CSCF {choice}, and they count from 0 to {}", count - 1);
        grid.server(choice)
    }
}
