//! What a page may ask of the machine.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use callstorm_agents::network::Role;
use callstorm_protocols::Rate;

use crate::error::{Error, Problem, Result, require};
use crate::run::Layout;
use crate::scenario::settings::Settings;

/// No scenario with more agents is drawn, wherever it comes from.
const MOST_DRAWN: usize = 4000;
/// A transaction is kept this many seconds after its call has ended.
const LINGERING: f64 = 32.0;

#[derive(Debug, Clone, Copy)]
pub(super) struct Limits {
    /// In a scenario that a page has written.
    agents: usize,
    /// The sessions a second that enter, or the messages of those that have several.
    rate: Rate,
    /// The sessions that are remembered at once, and likewise the messages in all queues.
    pub at_once: f64,
    /// How long one request may keep the engine busy, training included.
    pub patience: Duration,
}

pub(super) const ALONE: Limits =
    Limits { agents: MOST_DRAWN, rate: 50_000.0, at_once: 2e6, patience: Duration::from_secs(600) };
pub(super) const CLASSROOM: Limits =
    Limits { agents: 300, rate: 4000.0, at_once: 150_000.0, patience: Duration::from_secs(120) };

pub(super) fn check_drawable(layout: &Layout) -> Result<()> {
    match layout.network.nodes.len() {
        agents if agents > MOST_DRAWN => Err(Error::input(format_args!(
            "{}: it has {agents} agents, and the viewer shows {MOST_DRAWN} at most",
            layout.name
        ))),
        _ => Ok(()),
    }
}

impl Limits {
    /// Refuses a network that would be costly even to lay out.
    pub fn check_settings(&self, settings: &Settings) -> Result<(), Problem> {
        let network = &settings.network;
        let tiers = [("p_cscf", network.p_cscf), ("i_cscf", network.i_cscf), ("s_cscf", network.s_cscf)];
        let tiers =
            tiers.map(|(name, tier)| (format!("network.{name}.count"), tier.count.map_or(0, |count| count.0 as usize)));
        let listed = [
            ("network.mesh.nodes", network.mesh.as_ref().map_or(0, |mesh| mesh.nodes.0 as usize)),
            ("network.server", network.server.len()),
            ("network.link", network.link.len()),
        ];
        for (key, count) in tiers.into_iter().chain(listed.map(|(key, count)| (key.to_owned(), count))) {
            require!(count <= self.agents, key, "a page may ask for {} at most", self.agents);
        }
        let faults = settings.faults.as_ref().map_or(1.0, |faults| faults.every.0.as_secs_f64());
        require!(faults >= 0.1, "faults.every", "a page may ask for a fault every 100ms at most");
        let users = settings.traffic.registrations.map_or(0, |registrations| registrations.users.0);
        require!(
            f64::from(users) <= self.at_once / 10.0,
            "traffic.registrations.users",
            "a page may ask for {} at most",
            self.at_once / 10.0
        );
        Ok(())
    }

    /// Refuses `rate` if it is more than the limit, and more than the scenario that the page started from could reach.
    pub fn check_rate(&self, rate: Rate, key: &str, original: &Layout) -> Result<(), Problem> {
        let most = self
            .rate
            .max(original.peak_rate.max(4.0 * original.capacity.unwrap_or(0.0)) * f64::from(original.messages));
        require!(
            rate <= most,
            key,
            "that is {rate:.0} sessions or messages a second, and a page may ask for {most:.0} at most"
        );
        Ok(())
    }

    /// Refuses what a page has made of `original`, if that is too large.
    pub fn check_layout(&self, layout: &Layout, settings: &Settings, original: &Layout) -> Result<(), Problem> {
        let (agents, most) = (layout.network.nodes.len(), self.agents.max(original.network.nodes.len()));
        require!(agents <= most, "network", "it has {agents} agents, and a page may ask for {most} at most");
        self.check_rate(layout.peak_rate * f64::from(layout.messages), "traffic", original)?;
        // Learners are trained at three times the capacity, and the page's slider goes to four.
        let servers = layout.network.nodes.iter().filter(|node| node.role == Role::SCscf && node.capacity.is_finite());
        let fastest = servers.map(|node| node.capacity).chain(layout.capacity).fold(0.0, f64::max);
        self.check_rate(if layout.trains { 3.0 * fastest } else { 0.0 }, "network", original)?;
        let stay = settings.traffic.holding.as_secs_f64() + LINGERING;
        let at_once = layout.peak_rate * stay;
        require!(
            layout.flow != callstorm_agents::Flow::Call
                || at_once <= self.at_once.max(original.peak_rate * 2.0 * LINGERING),
            "traffic",
            "about {at_once:.0} calls would be remembered at once, and a page may ask for {:.0}; lower the load or traffic.holding",
            self.at_once
        );
        Ok(())
    }
}

/// Shares the machine's time among all the pages that are playing. It holds the times of the last second's requests.
#[derive(Debug, Default)]
pub(super) struct TimeSlices(VecDeque<Instant>);

impl TimeSlices {
    /// How long one more request may keep the engine busy. Together they take half the cores, so that answers stay prompt.
    pub fn next(&mut self, cores: usize) -> Duration {
        const SECOND: Duration = Duration::from_secs(1);
        const LONGEST: Duration = Duration::from_millis(50);
        self.0.drain(..self.0.partition_point(|asked| asked.elapsed() > SECOND));
        self.0.push_back(Instant::now());
        (SECOND * (cores as u32 / 2).max(1) / self.0.len() as u32).min(LONGEST)
    }
}
