//! Selection: which server of a grid gets a new session, or which route a call takes.

use callstorm_protocols::delay_update::UpdateSettings;
use callstorm_protocols::negotiation::Quote;
use callstorm_protocols::random::Random;
use callstorm_protocols::{AgentId, Duration, Time};

use crate::network::Grid;

/// Picks an S-CSCF or a route for each new session. Every P-CSCF of a grid has its own value of the type. Where there is a
/// choice of routes, it has one for each destination.
pub trait Selector {
    /// The S-CSCF or the route for one session, counted from 0.
    fn select(&mut self, servers: &mut Candidates<'_>) -> usize;

    /// Whether the P-CSCF should be told when a request has been served. That costs a message for each request, and
    /// without it [`Self::answered`] is not called.
    fn wants_answers(&self) -> bool {
        false
    }

    /// A session of `messages` messages that was sent to `server` has ended. If it was served, `stay` is the time from
    /// its last message leaving to the answer, less the links.
    fn answered(&mut self, _server: usize, _messages: u32, _stay: Option<Duration>) {}

    /// A call that was given a route has been rejected by the agent itself, and so tells nothing of that route.
    fn withdrawn(&mut self, route: usize, messages: u32) {
        self.answered(route, messages, None);
    }

    /// The settings of the delay update protocol, if this scheme needs [`Candidates::assigned`].
    fn updates(&self) -> Option<UpdateSettings> {
        None
    }
}

/// The S-CSCFs or the routes to choose from, as a P-CSCF knows them.
#[derive(Debug)]
pub struct Candidates<'a> {
    delays: &'a [Duration],
    quotes: &'a [Quote],
    messages: u32,
    assigned: Option<usize>,
    now: Time,
    random: &'a mut Random,
}

impl<'a> Candidates<'a> {
    pub(crate) fn of_routes(delays: &'a [Duration], quotes: &'a [Quote], now: Time, random: &'a mut Random) -> Self {
        Self { delays, quotes, messages: 1, assigned: None, now, random }
    }

    #[inline]
    pub(crate) fn ask(mut self, selector: &mut dyn Selector) -> usize {
        let (choice, count) = (selector.select(&mut self), self.count());
        assert!(
            choice < count,
            "the selection scheme chose {choice}, and the candidates count from 0 to {}",
            count - 1
        );
        choice
    }

    /// How many there are; at least one.
    pub fn count(&self) -> usize {
        self.delays.len()
    }

    /// The delay of the link to one of them, or of all the links of a route.
    pub fn link_delay(&self, server: usize) -> Duration {
        self.delays.get(server).copied().unwrap_or_default()
    }

    /// Those delays, in order.
    pub fn link_delays(&self) -> &'a [Duration] {
        self.delays
    }

    /// What the agent's negotiations have settled for a route. An S-CSCF of a grid is quoted as free.
    pub fn quote(&self, route: usize) -> Quote {
        self.quotes.get(route).copied().unwrap_or_default()
    }

    /// The virtual time.
    pub fn now(&self) -> Time {
        self.now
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
    pub fn select(&mut self, grid: &Grid, messages: u32, now: Time) -> AgentId {
        let (delays, assigned) = (&grid.server_delays[..], self.assigned);
        let servers = Candidates { delays, quotes: &[], messages, assigned, now, random: &mut self.random };
        grid.server(servers.ask(&mut *self.selector))
    }
}
