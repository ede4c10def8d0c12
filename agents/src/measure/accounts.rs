//! Each agent's money, and what its deals are worth to it besides money and calls.
//!
//! A sum that runs by the second counts for just the time that it has run, so a long deal is rightly divided by the end of the
//! warm-up, by the end of the run and by the rows of a timeline.

use std::collections::BTreeMap;

use callstorm_protocols::{AgentId, Time};

/// What one agent's deals have given it, in millionths.
#[derive(Debug, Clone, Copy, Default)]
pub struct Account {
    /// What it was paid, less what it paid.
    pub money: i128,
    /// Utility besides calls and money: what its deals were otherwise worth to it.
    pub accrued: i128,
}

/// What a deal moves.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum DealItem {
    /// Money that the agent pays its partner.
    Payment,
    /// Utility that it gains.
    Utility,
}

/// A sum that runs by the second.
#[derive(Debug, Clone, Copy)]
pub struct RunningSum {
    pub(crate) per_second: f64,
    pub(crate) since: Time,
    pub(crate) until: Time,
}

impl RunningSum {
    /// What it comes to between two times.
    pub(crate) fn between(&self, from: Time, to: Time) -> f64 {
        self.per_second * (to.min(self.until) - from.max(self.since)).as_secs_f64()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    agent: AgentId,
    partner: AgentId,
    item: DealItem,
}

/// The accounts from one time on, without the sums that are still running.
#[derive(Debug, Clone)]
struct Book {
    opened: Time,
    accounts: BTreeMap<AgentId, Account>,
}

impl Book {
    fn enter(&mut self, Entry { agent, partner, item }: Entry, amount: f64) {
        let millionths = (amount * 1e6).round() as i128;
        match item {
            DealItem::Payment => {
                self.accounts.entry(agent).or_default().money -= millionths;
                self.accounts.entry(partner).or_default().money += millionths;
            }
            DealItem::Utility => self.accounts.entry(agent).or_default().accrued += millionths,
        }
    }

    fn enter_running(&mut self, entry: Entry, sum: &RunningSum, now: Time) {
        if now.min(sum.until) > self.opened {
            self.enter(entry, sum.between(self.opened, now));
        }
    }
}

/// Every agent's account.
#[derive(Debug, Clone)]
pub struct AccountLog {
    since_start: Book,
    measured: Book,
    running: BTreeMap<Entry, RunningSum>,
}

impl AccountLog {
    pub(super) fn new(warmup: Time) -> Self {
        let book = |opened| Book { opened, accounts: BTreeMap::new() };
        Self { since_start: book(Time::ZERO), measured: book(warmup), running: BTreeMap::new() }
    }

    pub(super) fn enter(&mut self, at: Time, agent: AgentId, partner: AgentId, item: DealItem, amount: f64) {
        for book in [&mut self.since_start, &mut self.measured].into_iter().filter(|book| at >= book.opened) {
            book.enter(Entry { agent, partner, item }, amount);
        }
    }

    /// Lets `sum` run in place of the last for this partner and item.
    pub(super) fn replace(&mut self, agent: AgentId, partner: AgentId, item: DealItem, sum: RunningSum) {
        let entry = Entry { agent, partner, item };
        self.close(entry, sum.since);
        if sum.per_second != 0.0 {
            self.running.insert(entry, sum);
        }
    }

    /// An agent that crashes forgets its deals, and so they end.
    pub(super) fn end_deals(&mut self, at: Time, agent: AgentId) {
        let own: Vec<Entry> = self.running.keys().copied().filter(|entry| entry.agent == agent).collect();
        own.into_iter().for_each(|entry| self.close(entry, at));
    }

    fn close(&mut self, entry: Entry, at: Time) {
        if let Some(sum) = self.running.remove(&entry) {
            self.since_start.enter_running(entry, &sum, at);
            self.measured.enter_running(entry, &sum, at);
        }
    }

    fn balances(&self, book: &Book, now: Time) -> BTreeMap<AgentId, Account> {
        let mut book = book.clone();
        self.running.iter().for_each(|(entry, sum)| book.enter_running(*entry, sum, now));
        book.accounts
    }

    /// Each agent's account from the end of the warm-up until `now`.
    pub fn measured(&self, now: Time) -> BTreeMap<AgentId, Account> {
        self.balances(&self.measured, now)
    }

    /// The same from time zero.
    pub fn since_start(&self, now: Time) -> BTreeMap<AgentId, Account> {
        self.balances(&self.since_start, now)
    }
}
