//! The trait that sources of traffic implement.

use callstorm_protocols::random::Random;
use callstorm_protocols::{Duration, Rate, Time};

/// Says when sessions begin at one place. Every place that has traffic has its own value of the type.
pub trait Source {
    /// The next session. It is asked when the traffic begins, and again as each session begins. After `None` it is asked
    /// again only when the scenario changes the rate.
    fn next(&mut self, origin: &mut Origin<'_>) -> Option<NextCall>;
}

/// The place where a source's sessions begin.
#[derive(Debug)]
pub struct Origin<'a> {
    pub(crate) name: &'a str,
    pub(crate) now: Time,
    pub(crate) rate: Rate,
    pub(crate) random: &'a mut Random,
}

impl Origin<'_> {
    /// The name of the server where they enter the network.
    pub fn name(&self) -> &str {
        self.name
    }

    /// The virtual time.
    pub fn now(&self) -> Time {
        self.now
    }

    /// The sessions a second that the scenario now asks of this place. A source is free to ignore it.
    pub fn rate(&self) -> Rate {
        self.rate
    }

    /// The source's own seeded stream.
    pub fn random(&mut self) -> &mut Random {
        self.random
    }
}

/// A session to come. What is not said of it is drawn as the scenario has it.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct NextCall {
    pub(crate) gap: Duration,
    pub(crate) class: Option<String>,
    pub(crate) destination: Option<String>,
}

impl NextCall {
    /// One that begins after `gap`.
    pub fn after(gap: Duration) -> Self {
        Self { gap, ..Self::default() }
    }

    /// The same, of the scenario's class with this name.
    pub fn of_class(self, name: &str) -> Self {
        Self { class: Some(name.to_owned()), ..self }
    }

    /// The same, for the users of the P-CSCF with this name. Only a call has one destination.
    pub fn to(self, name: &str) -> Self {
        Self { destination: Some(name.to_owned()), ..self }
    }
}
