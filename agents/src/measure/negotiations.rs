//! The measures of negotiation. Only here do the two sides' private views of a bargain meet.

use std::collections::BTreeMap;

use callstorm_protocols::negotiation::{AuctionRecord, BargainRecord, Conclusion};
use callstorm_protocols::{AgentId, Duration, Time};

use super::Report;

/// Some conversations that were opened after the warm-up and have ended.
#[derive(Debug, Clone, Copy, Default)]
pub struct Conversations {
    /// All of them.
    pub count: u64,
    /// Those that ended in a deal; the next three sums are over these.
    pub agreed: u64,
    /// Their rounds.
    pub rounds: u64,
    /// Their messages.
    pub messages: u64,
    /// Their length.
    pub time: Duration,
    /// The bargains between two agents within them that both saw end, and in which both had something to gain.
    pub bargains: u64,
    /// Those that ended in a deal.
    pub deals: u64,
    /// The distances of those deals from the Pareto frontier, in millionths.
    pub from_frontier: u64,
    /// Their distances from the Nash point, likewise.
    pub from_nash: u64,
}

impl Conversations {
    fn of(talk: &Conclusion) -> Self {
        let (rounds, messages, time) = (talk.rounds.into(), talk.messages.into(), talk.closed - talk.opened);
        if talk.agreed {
            Self { count: 1, agreed: 1, rounds, messages, time, ..Self::default() }
        } else {
            Self { count: 1, ..Self::default() }
        }
    }
}

impl std::ops::Add for Conversations {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            count: self.count + other.count,
            agreed: self.agreed + other.agreed,
            rounds: self.rounds + other.rounds,
            messages: self.messages + other.messages,
            time: self.time + other.time,
            bargains: self.bargains + other.bargains,
            deals: self.deals + other.deals,
            from_frontier: self.from_frontier + other.from_frontier,
            from_nash: self.from_nash + other.from_nash,
        }
    }
}

/// A bargain in utility space. A point holds the buyer's utility and the seller's, each on a scale where no deal is 0
/// and that side's best deal is 1.
#[derive(Debug, Clone, PartialEq)]
pub struct BargainView {
    /// The side that gets the rate, and the side that gives it.
    pub sides: [AgentId; 2],
    /// Every possible deal.
    pub points: Vec<[f64; 2]>,
    /// Each side's offers, as places among the points.
    pub offers: [Vec<usize>; 2],
    /// The deal agreed.
    pub deal: Option<usize>,
}

impl BargainView {
    /// `None` if a side had nothing to gain, since there was then nothing to bargain over.
    fn new(buyer: &BargainRecord, seller: &BargainRecord) -> Option<Self> {
        let sides = [&buyer.bargain, &seller.bargain];
        let can_gain = sides.iter().all(|side| side.utilities().iter().any(|utility| *utility > side.no_deal()));
        (can_gain && sides[0].deals() == sides[1].deals()).then(|| Self {
            sides: [sides[1].partner(), sides[0].partner()],
            points: (0..sides[0].deals().len()).map(|deal| sides.map(|side| side.share(deal))).collect(),
            offers: sides.map(|side| side.my_offers().collect()),
            deal: buyer.deal,
        })
    }

    /// The deals that no other betters for one side without worsening it for the other, the buyer's best first.
    pub fn frontier(&self) -> Vec<[f64; 2]> {
        let (mut points, mut highest) = (self.points.clone(), f64::NEG_INFINITY);
        points.sort_by(|a, b| b[0].total_cmp(&a[0]).then(b[1].total_cmp(&a[1])));
        points.retain(|point| {
            let rises = point[1] > highest;
            highest = highest.max(point[1]);
            rises
        });
        points
    }

    /// The deal with the highest product of the two gains, or no deal if none suits both.
    pub fn nash(&self) -> [f64; 2] {
        let acceptable = self.points.iter().copied().filter(|point| point[0] >= 0.0 && point[1] >= 0.0);
        acceptable.max_by(|a, b| (a[0] * a[1]).total_cmp(&(b[0] * b[1]))).unwrap_or_default()
    }

    fn measures(&self) -> Conversations {
        let Some(deal) = self.deal.map(|deal| self.points[deal]) else {
            return Conversations { bargains: 1, ..Default::default() };
        };
        // Capped, so that a wild utility cannot overflow the sums.
        let distance = |point: [f64; 2]| (libm::hypot(point[0] - deal[0], point[1] - deal[1]).min(1e3) * 1e6) as u64;
        let from_frontier = self.frontier().into_iter().map(distance).min().unwrap_or(0);
        Conversations { bargains: 1, deals: 1, from_frontier, from_nash: distance(self.nash()), ..Default::default() }
    }
}

/// What has been negotiated.
#[derive(Debug, Clone, Default)]
pub struct NegotiationLog {
    /// By initiator, and by whether it spoke to more than one agent.
    pub conversations: BTreeMap<(AgentId, bool), Conversations>,
    /// The first contested bargain after the warm-up, with when it ended.
    pub bargain: Option<(Time, BargainView)>,
    /// The first auction after the warm-up that had more than one bidder, with when it ended.
    pub auction: Option<(Time, AuctionRecord)>,
    /// Each buyer's latest bargain, with when it ended and whether it was contested.
    pub latest_bargains: BTreeMap<AgentId, (Time, bool, BargainView)>,
    /// Each seller's latest auction, with when it ended.
    pub latest_auctions: BTreeMap<AgentId, (Time, AuctionRecord)>,
    /// By initiator, buyer and seller: the view of the side that has seen their latest bargain end first.
    unpaired: BTreeMap<[AgentId; 3], Box<BargainRecord>>,
}

impl NegotiationLog {
    fn count(&mut self, initiator: AgentId, contested: bool, more: Conversations) {
        let sums = self.conversations.entry((initiator, contested)).or_default();
        *sums = *sums + more;
    }

    fn pair(&mut self, at: Time, agent: AgentId, record: Box<BargainRecord>) {
        let (initiator, partner, buys) =
            (record.conversation.initiator, record.bargain.partner(), record.bargain.buys());
        let key = if buys { [initiator, agent, partner] } else { [initiator, partner, agent] };
        let is_other_side =
            |other: &BargainRecord| other.conversation == record.conversation && other.bargain.buys() != buys;
        let Some(other) = self.unpaired.remove(&key).filter(|other| is_other_side(other)) else {
            self.unpaired.insert(key, record);
            return;
        };
        let contested = !record.uncontested && !other.uncontested;
        let Some(view) = (if buys { BargainView::new(&record, &other) } else { BargainView::new(&other, &record) })
        else {
            return;
        };
        self.count(initiator, contested, view.measures());
        if contested && self.bargain.as_ref().is_none_or(|(time, first)| (at, view.sides) < (*time, first.sides)) {
            self.bargain = Some((at, view.clone()));
        }
        self.latest_bargains.insert(view.sides[0], (at, contested, view));
    }

    pub(super) fn enter(&mut self, at: Time, agent: AgentId, report: Report, warmup: Time) {
        match report {
            Report::Negotiated(talk) if talk.opened >= warmup => {
                self.count(agent, talk.contested, Conversations::of(&talk))
            }
            Report::Bargained(record) if at >= warmup => self.pair(at, agent, record),
            Report::Auctioned(record) if at >= warmup => {
                let is_earlier =
                    |(time, first): &(Time, AuctionRecord)| (at, agent) < (*time, first.conversation.initiator);
                if record.sales.len() > 1 && self.auction.as_ref().is_none_or(is_earlier) {
                    self.auction = Some((at, (*record).clone()));
                }
                self.latest_auctions.insert(agent, (at, *record));
            }
            _ => {}
        }
    }
}
