//! Alternating offers and monotonic concession. An overloaded server bargains with each upstream over that one's share
//! of its room, speaking for all the others. The shares agreed are then scaled to fill the room, and renewed every term
//! until the next bargain replaces them.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::split::{Move, PARTS, Side, Split};
use super::{Content, ConversationId, Demand, Message, Performative, Protocol, Table, Tender};
use crate::quantity::{Rounds, ratio};
use crate::{AgentId, Time};

/// The table `negotiation.alternating-offers`.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct AlternatingOffersSettings {
    /// The offers after which the bargain has failed.
    pub rounds: Rounds,
}

impl Default for AlternatingOffersSettings {
    fn default() -> Self {
        Self { rounds: Rounds(20) }
    }
}

/// One side's view of one bargain.
#[derive(Debug)]
struct Bargain {
    conversation: ConversationId,
    split: Split,
    mine: usize,
    theirs: Option<usize>,
    aspiration: f64,
    /// The round of its own last message, and when it stops waiting for the next.
    round: u32,
    deadline: Time,
}

/// One agent's side of either protocol.
#[derive(Debug)]
pub struct Bargaining {
    /// The most offers; `None` for monotonic concession, which ends when neither side concedes.
    rounds: Option<u32>,
    tender: Option<Tender>,
    /// As a server: its open conversation, whether any bargain in it has ended in a deal, and those still going on.
    session: Option<(ConversationId, bool)>,
    with_upstreams: BTreeMap<AgentId, Bargain>,
    /// The share of the pie that each upstream has won, and in which conversation.
    claims: BTreeMap<AgentId, (f64, ConversationId)>,
    /// As an upstream: what it last declared to each server, and its bargains.
    declared: BTreeMap<AgentId, Demand>,
    with_servers: BTreeMap<AgentId, Bargain>,
}

impl Bargaining {
    /// Each side offers in turn, conceding by its strategy's tactic.
    pub fn alternating_offers(settings: AlternatingOffersSettings) -> Self {
        Self { rounds: Some(settings.rounds.0), ..Self::monotonic_concession() }
    }

    /// The side with less to risk concedes.
    pub fn monotonic_concession() -> Self {
        let (with_upstreams, claims, declared, with_servers) = Default::default();
        Self { rounds: None, tender: None, session: None, with_upstreams, claims, declared, with_servers }
    }

    /// Once the demands are in, makes each bidder an opening offer.
    fn open_bargains(&mut self, table: &mut Table) {
        let Some(tender) = self.tender.take_if(|tender| tender.is_complete(table.now())) else { return };
        let (bids, conversation, pie) =
            (tender.bids(), tender.conversation(), tender.room_for_bidders(table).max(1e-6));
        self.claims.retain(|agent, _| bids.iter().any(|(bidder, _)| bidder == agent));
        for (agent, upstream) in &bids {
            let rest: Demand = bids
                .iter()
                .filter(|(other, _)| other != agent)
                .flat_map(|(_, bid)| bid.lots().iter().copied())
                .collect();
            let split = Split { pie, upstream: upstream.clone(), rest: rest.clone() };
            let (mine, deadline) = (split.demanding(Side::Server, 1.0), table.reply_by(*agent));
            let opening = Content::Opening { rate: split.rate(mine), pie, rest };
            table.send(*agent, Message::new(Performative::Propose, conversation, 2, deadline, opening));
            self.with_upstreams.insert(
                *agent,
                Bargain { conversation, split, mine, theirs: None, aspiration: 1.0, round: 2, deadline },
            );
        }
        self.session = Some((conversation, false));
    }

    /// Answers an offer. Returns the deal if it accepts, and `Some(None)` if it gives up.
    fn answer(
        rounds: Option<u32>,
        side: Side,
        bargain: &mut Bargain,
        from: AgentId,
        offer: usize,
        table: &mut Table,
    ) -> Option<Option<usize>> {
        let (round, stood_still) = (bargain.round + 2, bargain.theirs.replace(offer) == Some(offer));
        let offers = round - 2;
        let next = match rounds {
            Some(most) => {
                let aspiration = table.aspiration(f64::from(offers) / f64::from(most));
                table.require(
                    aspiration <= bargain.aspiration,
                    "its aspiration rose, and no offer may be worse for the other side than the last",
                );
                bargain.aspiration = aspiration;
                Some(bargain.split.by_aspiration(side, aspiration, offer))
                    .filter(|next| offers < most || *next == Move::Accept)
            }
            None => Some(bargain.split.by_risk(side, bargain.mine, offer))
                .filter(|next| !(stood_still && *next == Move::Offer(bargain.mine)) && offers as usize <= 4 * PARTS),
        };
        let (performative, rate, outcome) = match next {
            Some(Move::Offer(mine)) => {
                bargain.mine = mine;
                (Performative::Propose, bargain.split.rate(mine), None)
            }
            Some(Move::Accept) => (Performative::AcceptProposal, bargain.split.rate(offer), Some(Some(offer))),
            None => (Performative::RejectProposal, bargain.split.rate(offer), Some(None)),
        };
        (bargain.round, bargain.deadline) = (round, table.reply_by(from));
        table.send(
            from,
            Message::new(performative, bargain.conversation, round, bargain.deadline, Content::Offer { rate }),
        );
        outcome
    }

    /// An offer, an acceptance or a rejection. One that is not the next of a bargain in progress is ignored.
    fn hear_offer(&mut self, from: AgentId, message: &Message, rate: f64, table: &mut Table) {
        let side = if message.conversation.initiator == table.me() { Side::Server } else { Side::Upstream };
        let bargains = if side == Side::Server { &mut self.with_upstreams } else { &mut self.with_servers };
        let is_next =
            |bargain: &&mut Bargain| (bargain.conversation, bargain.round + 1) == (message.conversation, message.round);
        let Some(bargain) = bargains.get_mut(&from).filter(is_next) else { return };
        let outcome = match message.performative {
            Performative::Propose => Self::answer(self.rounds, side, bargain, from, bargain.split.offer(rate), table),
            Performative::AcceptProposal => Some(Some(bargain.mine)),
            _ => Some(None),
        };
        let Some(deal) = outcome else { return };
        bargains.remove(&from);
        if let (Side::Server, Some((conversation, agreed))) = (side, &mut self.session) {
            *agreed |= deal.is_some();
            match deal {
                Some(offer) => self.claims.insert(from, (offer as f64 / PARTS as f64, *conversation)),
                None => self.claims.remove(&from),
            };
        }
    }

    fn allot(&self, table: &mut Table) {
        let room = table.room_for(&self.claims.keys().copied().collect::<Vec<_>>());
        let total: f64 = self.claims.values().map(|(share, _)| share).sum();
        for (upstream, (share, conversation)) in &self.claims {
            let share = if total > 0.0 { ratio(*share, total) } else { 1.0 / self.claims.len() as f64 };
            table.award(*upstream, *conversation, 1, room * share, 0.0);
        }
    }

    fn proceed(&mut self, table: &mut Table) {
        self.open_bargains(table);
        let now = table.now();
        self.with_upstreams.retain(|_, bargain| now <= bargain.deadline);
        if let Some((conversation, agreed)) = self.session.take_if(|_| self.with_upstreams.is_empty()) {
            self.allot(table);
            table.close(conversation, agreed);
        }
    }
}

impl Protocol for Bargaining {
    fn term(&mut self, table: &mut Table) {
        if self.tender.is_none() && self.session.is_none() {
            self.tender = Some(Tender::call_upstreams(table));
        }
        // A bargain over a long link outlasts a term, and the room does not wait for it.
        if self.session.is_some() || self.claims.len() > 1 {
            self.allot(table);
        }
    }

    fn round(&mut self, table: &mut Table) {
        self.proceed(table);
    }

    fn receive(&mut self, from: AgentId, message: &Message, table: &mut Table) {
        match &message.content {
            Content::Nothing if message.performative == Performative::Cfp => {
                drop(self.declared.insert(from, table.bid(from, message)))
            }
            Content::Quota { .. } => table.keep_to(from, message),
            Content::Offer { rate } => self.hear_offer(from, message, *rate, table),
            Content::Opening { rate, pie, rest } => {
                let split =
                    Split { pie: *pie, upstream: self.declared.remove(&from).unwrap_or_default(), rest: rest.clone() };
                let (conversation, mine) = (message.conversation, split.demanding(Side::Upstream, 1.0));
                self.with_servers.insert(
                    from,
                    Bargain {
                        conversation,
                        split,
                        mine,
                        theirs: None,
                        aspiration: 1.0,
                        round: 1,
                        deadline: message.deadline,
                    },
                );
                self.hear_offer(from, message, *rate, table);
            }
            _ => drop(Tender::hear(self.tender.as_mut(), from, message, table)),
        }
        self.proceed(table);
    }
}
