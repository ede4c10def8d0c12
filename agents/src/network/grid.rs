//! The grid, in which every P-CSCF reaches every S-CSCF. Its links are a rule and not a list, since there may be
//! millions.

use std::sync::Arc;

use callstorm_protocols::{AgentId, Duration};

/// The P-CSCFs are the first agents, then come the I-CSCFs, then the S-CSCFs; each is its own site.
#[derive(Debug)]
pub struct Grid {
    proxies: usize,
    interrogators: usize,
    /// The delay of every link to each S-CSCF.
    pub server_delays: Arc<[Duration]>,
    /// The delay of any other link.
    delay: Duration,
    least: Duration,
    /// The I-CSCFs take part in selection, and then add no delay.
    interrogated: bool,
}

impl Grid {
    /// A grid with one S-CSCF for each of `server_delays`.
    pub fn new(
        proxies: usize,
        interrogators: usize,
        server_delays: Arc<[Duration]>,
        delay: Duration,
        interrogated: bool,
    ) -> Self {
        let least = server_delays.iter().copied().fold(delay, Duration::min);
        Self { proxies, interrogators, server_delays, delay, least, interrogated }
    }

    /// The P-CSCFs.
    pub fn proxies(&self) -> impl Iterator<Item = AgentId> + use<> {
        (0..self.proxies).map(AgentId::new)
    }

    /// The I-CSCFs.
    pub fn interrogators(&self) -> impl Iterator<Item = AgentId> + use<> {
        (self.proxies..self.proxies + self.interrogators).map(AgentId::new)
    }

    /// The S-CSCFs.
    pub fn servers(&self) -> impl Iterator<Item = AgentId> {
        (0..self.server_delays.len()).map(|server| self.server(server))
    }

    pub(crate) fn interrogator_of(&self, proxy: AgentId) -> AgentId {
        AgentId::new(self.proxies + proxy.index() % self.interrogators)
    }

    #[inline]
    pub(crate) fn server(&self, index: usize) -> AgentId {
        AgentId::new(self.proxies + self.interrogators + index)
    }

    /// An agent's place among the S-CSCFs, if it is one.
    #[inline]
    pub fn server_index(&self, agent: AgentId) -> Option<usize> {
        agent.index().checked_sub(self.proxies + self.interrogators).filter(|index| *index < self.server_delays.len())
    }

    #[inline]
    pub(super) fn delay(&self, from: u32, to: u32) -> Duration {
        let [low, high] = [from.min(to), from.max(to)].map(|site| AgentId::new(site as usize));
        match self.server_index(high) {
            Some(server) => self.server_delays[server],
            None if self.interrogated && low.index() < self.proxies && high == self.interrogator_of(low) => {
                Duration::ZERO
            }
            None => self.delay,
        }
    }

    pub(super) fn least_delay(&self, site: u32) -> Duration {
        if self.interrogated && (site as usize) < self.proxies + self.interrogators {
            Duration::ZERO
        } else {
            self.least
        }
    }
}
