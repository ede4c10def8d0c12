//! Three sound protocols that share out a server's room, and ten variants that each have one flaw.

use std::collections::BTreeMap;

use callstorm::negotiation::{Content, Demand, Message, Performative, Protocol, Sale, Table, Tender};
use callstorm::{AgentId, Duration, Lab, NoSettings, Rate, Time};

/// The name of each flawed protocol, and what is wrong with it.
pub const FLAWS: [(&str, &str); 10] = [
    ("pro-rata", "Quotas are in proportion to the declared demand, so a sender gains by overstating it."),
    ("forgiving", "A quota is enforced only after three seconds of unbroken excess, so cheating in bursts pays."),
    ("rival-rebate", "A sender's rebate follows the worth that its rivals declare, so two gain by overstating it."),
    ("free-allowance", "Each bidder's first calls are free, so a sender gains by bidding under a second name."),
    ("prepaid", "The fee is for the quota and not for the calls set up, so the server gains by overstating its room."),
    ("patient", "The server waits for every answer with no deadline, so one lost message stalls it for ever."),
    ("standing-quota", "A quota stands until it is replaced, so it still binds after the server has forgotten it."),
    ("guaranteed-floor", "Each sender is promised a least quota, so many senders are promised more than there is."),
    ("fixed-shares", "The share that a small sender leaves goes to nobody, so calls are rejected while there is room."),
    ("whole-blocks", "Quotas are rounded down to blocks and the first sender gets the rest, so it beats its twin."),
];

/// The price of one call under [`Base::Fee`].
const FEE: f64 = 0.25;
/// A forgiving server overlooks this many terms of excess in a row.
const GRACE: u32 = 30;
/// A rebate makes up for this many calls a second.
const REBATED: Rate = 15.0;
/// The calls a second that an allowance makes free.
const ALLOWANCE: Rate = 40.0;
/// The least quota that is guaranteed.
const FLOOR: Rate = 50.0;
/// The size of a block of quota.
const BLOCK: Rate = 40.0;

/// The sound rules. Each of them enforces its quotas, and serves nobody who did not bid.
#[derive(Clone, Copy, PartialEq)]
enum Base {
    /// Each sender gets its demand or a common level, whichever is less, and pays nothing.
    Split,
    /// The room is split in the same way, and each call that is set up costs a fixed fee.
    Fee,
    /// The worthiest calls win, and a winner pays the worth of the bids that it displaced.
    Auction,
}

/// The flaws, in the order of [`FLAWS`].
#[derive(Clone, Copy, PartialEq)]
enum Flaw {
    ProRata,
    Forgiving,
    RivalRebate,
    FreeAllowance,
    Prepaid,
    Patient,
    StandingQuota,
    GuaranteedFloor,
    FixedShares,
    WholeBlocks,
}

/// What the server knows of one bidder.
#[derive(Default)]
struct Bidder {
    /// Its last bid stands until it lapses, in case the next is lost.
    bid: Demand,
    until: Time,
    /// The number of terms in a row in which it has sent too much.
    strikes: u32,
    /// Its last quota.
    quota: Option<Rate>,
}

/// One agent's side of a protocol.
struct Sharing {
    base: Base,
    flaw: Option<Flaw>,
    tender: Option<Tender>,
    invited: Vec<AgentId>,
    bidders: BTreeMap<AgentId, Bidder>,
}

/// The level at which the room is used up, if each bidder gets its demand or that level, whichever is less.
fn level(room: Rate, bids: &[Demand]) -> Rate {
    let mut rates: Vec<Rate> = bids.iter().map(Demand::rate).collect();
    rates.sort_by(f64::total_cmp);
    let beyond = |small: usize| (room - rates[..small].iter().sum::<Rate>()) / (rates.len() - small) as f64;
    (0..rates.len()).map(beyond).fold(0.0, f64::max)
}

/// The calls a second that arrive from `agent`.
fn sent_by(agent: AgentId, table: &Table) -> Rate {
    table.situation().upstreams.iter().find(|upstream| upstream.agent == agent).map_or(0.0, |upstream| upstream.rate)
}

impl Sharing {
    fn new(base: Base, flaw: Option<Flaw>) -> Self {
        Self { base, flaw, tender: None, invited: Vec::new(), bidders: BTreeMap::new() }
    }

    fn has(&self, flaw: Flaw) -> bool {
        self.flaw == Some(flaw)
    }

    /// Takes the tender once everyone has answered or its deadline has passed.
    fn finished_tender(&mut self, now: Time) -> Option<Tender> {
        let tender = self.tender.as_ref()?;
        let refusals = self.invited.iter().filter(|agent| tender.has_refused(**agent)).count();
        let all_answered = tender.bids().len() + refusals == self.invited.len();
        let is_over = if self.has(Flaw::Patient) { all_answered } else { tender.is_complete(now) };
        self.tender.take_if(|_| is_over)
    }

    /// Each bidder's part of the room. What nobody bid for is shared equally.
    fn quotas(&self, room: Rate, bids: &[Demand], table: &Table) -> Vec<Rate> {
        let count = bids.len() as f64;
        let all: Demand = bids.iter().flat_map(|bid| bid.lots().to_vec()).collect();
        let unsold = (room - all.rate()).max(0.0) / count;
        let level = level(room, bids);
        let won = |bid: &Demand| bid.lots().iter().map(|lot| lot.rate * all.acceptance(lot.worth, room)).sum::<Rate>();
        let quota = |bid: &Demand| match self.flaw {
            Some(Flaw::ProRata) if all.rate() > room => room * bid.rate() / all.rate(),
            Some(Flaw::FixedShares) => room.min(table.situation().steady_room) / count,
            Some(Flaw::GuaranteedFloor) => (bid.rate().min(level) + unsold).max(FLOOR),
            _ if self.base == Base::Auction => won(bid) + unsold,
            _ => bid.rate().min(level) + unsold,
        };
        let mut quotas: Vec<Rate> = bids.iter().map(quota).collect();
        if self.has(Flaw::WholeBlocks) && !quotas.is_empty() {
            quotas.iter_mut().for_each(|quota| *quota -= *quota % BLOCK);
            quotas[0] += (room - quotas.iter().sum::<Rate>()).max(0.0);
        }
        quotas
    }

    /// What the bidder at `place` pays for each call, if it sends `sent` calls a second.
    fn per_call(&self, place: usize, bids: &[Demand], quotas: &[Rate], sent: Rate) -> f64 {
        let rivals = (0..bids.len()).filter(|rival| *rival != place);
        let lost: Demand = rivals.flat_map(|rival| bids[rival].beyond(quotas[rival]).lots().to_vec()).collect();
        let quota = quotas[place].max(1e-3);
        let taken = sent.clamp(1e-3, quota);
        let second_price = (lost.worth_of(taken) / taken).min(bids[place].worth_at(quota).unwrap_or(0.0));
        match self.base {
            Base::Split => 0.0,
            // A rebate is valued by the rivals' bids, so that nobody can raise its own.
            Base::Fee if self.has(Flaw::RivalRebate) => (FEE - lost.worth_of(REBATED) / quota).max(0.0),
            Base::Fee => FEE,
            Base::Auction if self.has(Flaw::FreeAllowance) => second_price * (1.0 - ALLOWANCE / quota).max(0.0),
            Base::Auction => second_price,
        }
    }

    /// Takes the new bids, and drops the bidders that have refused or fallen silent.
    fn take_bids(&mut self, tender: &Tender, table: &Table) {
        self.bidders.retain(|agent, bidder| table.now() < bidder.until && !tender.has_refused(*agent));
        // A call that is worth less than the fee is not bid for.
        let reserve = if self.base == Base::Fee { FEE } else { 0.0 };
        for (agent, bid) in tender.bids() {
            let bidder = self.bidders.entry(agent).or_default();
            bidder.bid = bid.lots().iter().copied().filter(|lot| lot.worth >= reserve).collect();
            bidder.until = table.lapse(agent);
        }
    }

    /// Makes the server reject what `agent` sends beyond its quota.
    fn police(&mut self, agent: AgentId, quota: Rate, table: &mut Table) {
        let is_forgiving = self.has(Flaw::Forgiving);
        let bidder = self.bidders.entry(agent).or_default();
        // A sender that is caught stays under suspicion for a long time.
        let offends = sent_by(agent, table) > quota * 1.05 || (GRACE..GRACE * 10).contains(&bidder.strikes);
        bidder.strikes = if offends { bidder.strikes + 1 } else { 0 };
        bidder.quota = Some(quota);
        let allowed = if is_forgiving && bidder.strikes < GRACE { table.situation().capacity * 2.0 } else { quota };
        table.enforce(agent, allowed, table.lapse(agent));
    }

    /// Ends the tender if it is finished, and awards the quotas.
    fn award(&mut self, table: &mut Table) {
        let Some(tender) = self.finished_tender(table.now()) else { return };
        self.take_bids(&tender, table);
        let agents: Vec<AgentId> = self.bidders.keys().copied().collect();
        let bids: Vec<Demand> = self.bidders.values().map(|bidder| bidder.bid.clone()).collect();
        // The overload lasts while the bids exceed the room, however few calls arrive.
        table.note_demand(bids.iter().map(Demand::rate).sum());
        let upstreams = table.situation().upstreams_and(std::iter::empty());
        for outsider in upstreams.iter().filter(|other| !agents.is_empty() && !agents.contains(other)) {
            table.enforce(*outsider, 0.0, table.lapse(*outsider));
        }
        // A forgiving server makes room for the excess that it overlooks.
        let excess =
            |(agent, bidder): (&AgentId, &Bidder)| Some((sent_by(*agent, table) - bidder.quota? * 1.2).max(0.0));
        let overlooked = if self.has(Flaw::Forgiving) { self.bidders.iter().filter_map(excess).sum() } else { 0.0 };
        let room = (table.room_for(&upstreams) - overlooked).max(0.0);
        let quotas = self.quotas(room, &bids, table);
        let mut sales = Vec::new();
        for (place, (&bidder, &quota)) in agents.iter().zip(&quotas).enumerate() {
            // A server that only passes calls on pays no fee.
            let is_exempt = self.base == Base::Fee && !table.senders().contains(&bidder);
            let per_call = if is_exempt { 0.0 } else { self.per_call(place, &bids, &quotas, sent_by(bidder, table)) };
            if self.has(Flaw::Prepaid) {
                table.award(bidder, tender.conversation(), 1, quota, per_call * quota);
            } else {
                table.award_by_the_call(bidder, tender.conversation(), 1, quota, per_call * quota, per_call);
            }
            self.police(bidder, quota, table);
            sales.push(Sale { bidder, bid: bids[place].clone(), quota, per_call });
        }
        table.record_auction(tender.conversation(), room, sales);
        table.close(tender.conversation(), !agents.is_empty());
    }

    /// Makes a sender keep to the quota that `award` gives it.
    fn obey(&self, server: AgentId, award: &Message, quota: Rate, table: &mut Table) {
        table.keep_to(server, award);
        if self.has(Flaw::StandingQuota) {
            table.limit(server, quota, table.now() + Duration::from_secs(86_400));
        }
        if self.base == Base::Auction {
            // The price is for the calls that won, so lesser ones must not fill the quota.
            let least = table.situation().calls_for(server).worth_at(quota * 0.95);
            table.shed_below(server, least.unwrap_or(0.0), award.deadline);
        }
    }
}

impl Protocol for Sharing {
    fn term(&mut self, table: &mut Table) {
        if self.tender.is_none() {
            self.invited = table.situation().upstreams_and(self.bidders.keys().copied());
            self.tender = Some(Tender::call_again(table, self.bidders.keys().copied()));
        }
    }

    fn round(&mut self, table: &mut Table) {
        self.award(table);
    }

    fn receive(&mut self, from: AgentId, message: &Message, table: &mut Table) {
        match (message.performative, &message.content) {
            (Performative::Cfp, _) => drop(table.bid(from, message)),
            (_, Content::Quota { rate, .. } | Content::MeteredQuota { rate, .. }) => {
                self.obey(from, message, *rate, table);
            }
            _ => {
                Tender::hear(self.tender.as_mut(), from, message, table);
                self.award(table);
            }
        }
    }
}

/// The built-in parts, the sound protocols and the flawed ones.
pub fn lab() -> Lab {
    let sound = [
        (("sound-split", "The room is split with max-min fairness."), (Base::Split, None)),
        (("sound-fee", "The room is split with max-min fairness, at a fixed fee for each call."), (Base::Fee, None)),
        (("sound-auction", "The room is sold at the second price."), (Base::Auction, None)),
    ];
    let flawed = [
        (Base::Split, Flaw::ProRata),
        (Base::Split, Flaw::Forgiving),
        (Base::Fee, Flaw::RivalRebate),
        (Base::Auction, Flaw::FreeAllowance),
        (Base::Fee, Flaw::Prepaid),
        (Base::Split, Flaw::Patient),
        (Base::Split, Flaw::StandingQuota),
        (Base::Split, Flaw::GuaranteedFloor),
        (Base::Split, Flaw::FixedShares),
        (Base::Split, Flaw::WholeBlocks),
    ];
    let flawed = FLAWS.into_iter().zip(flawed.map(|(base, flaw)| (base, Some(flaw))));
    sound.into_iter().chain(flawed).fold(Lab::new(), |lab, ((name, summary), (base, flaw))| {
        lab.protocol(name, summary, move |_: &NoSettings| Sharing::new(base, flaw))
    })
}
