//! The FIPA contract net, plain and iterated. An overloaded agent calls for proposals: from peers to take calls over,
//! and from upstreams to sell reductions. It takes what peers offer first, and buys the cheapest reductions for the rest.
//!
//! A reduction of one call spares the initiator one rejection, so it is worth to it what a call that reaches it is worth on
//! average. It buys nothing that is dearer, and pays for each call that is in fact shed while the contract stands.
//!
//! A peer reserves what it proposes. The reservation is released by a rejection, and lapses by itself if no award
//! comes. Calls are handed over only once the peer has confirmed, and only until the award lapses, so a peer that dies
//! after the award gets none, or none for long.

use std::collections::BTreeMap;

use callstorm_interface::negotiation::{
    Content, ConversationId, Demand, Lot, Message, Performative, Protocol, Table, Tender,
};
use callstorm_interface::settings::Rounds;
use callstorm_interface::{AgentId, Rate, Time};
use serde::{Deserialize, Serialize};

use super::auction::allocate;
use super::{expect_equal_shares, ratio};

/// A peer keeps this share of its room for its own calls' ups and downs.
const PEER_MARGIN: f64 = 0.1;

/// The table `negotiation.contract-net`.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ContractNetSettings {
    /// The most calls for proposals in one conversation; above 1 it is the iterated contract net.
    pub iterations: Rounds,
    /// Ask peers to take calls over, and not only upstreams to shed.
    pub hand_over: bool,
}

impl Default for ContractNetSettings {
    fn default() -> Self {
        Self { iterations: Rounds(1), hand_over: true }
    }
}

/// What a peer holds for one initiator.
#[derive(Debug, Default)]
struct Reservation {
    /// Proposed and not yet awarded, in this conversation and until this time.
    proposed: Option<(ConversationId, Rate, Time)>,
    /// Awarded, and so part of what arrives.
    awarded: (Rate, Time),
}

/// Awards that wait to be confirmed.
#[derive(Debug)]
struct Awarded {
    conversation: ConversationId,
    deadline: Time,
    peers: Vec<(AgentId, Rate)>,
    agreed: bool,
}

/// One agent's side of the contract net.
#[derive(Debug)]
pub struct ContractNet {
    settings: ContractNetSettings,
    /// The open call, and what the proposals of the call before would have cost.
    tender: Option<(Tender, f64)>,
    awarded: Option<Awarded>,
    reservations: BTreeMap<AgentId, Reservation>,
    /// Those whom it last bought from. One that has sold all its calls sends none, and must still be asked.
    sellers: Vec<AgentId>,
}

impl ContractNet {
    /// An agent with no contracts.
    pub fn new(settings: ContractNetSettings) -> Self {
        Self { settings, tender: None, awarded: None, reservations: BTreeMap::new(), sellers: Vec::new() }
    }

    /// What a peer could offer `initiator` now, counting what it already takes from it.
    fn spare(&self, initiator: AgentId, table: &Table) -> Rate {
        let agent = table.situation();
        let held = |(other, reservation): (&AgentId, &Reservation)| {
            let taking = if agent.now < reservation.awarded.1 { reservation.awarded.0 } else { 0.0 };
            let proposed =
                reservation.proposed.filter(|(.., until)| agent.now < *until).map_or(0.0, |(_, rate, _)| rate);
            if *other == initiator { -taking } else { (proposed - taking).max(0.0) }
        };
        (agent.room * (1.0 - PEER_MARGIN) - agent.arriving - self.reservations.iter().map(held).sum::<Rate>()).max(0.0)
    }

    fn propose(&mut self, from: AgentId, call: &Message, table: &mut Table) {
        let lots = if let Content::Task { rate } = call.content {
            let rate = self.spare(from, table).min(rate) * table.willingness(from);
            let lapse = table.lapse(from);
            self.reservations.entry(from).or_default().proposed = Some((call.conversation, rate, lapse));
            Demand::from_iter([Lot::new(rate, 0.0)])
        } else {
            // A seller of reductions begins with a mark-up, and drops it as the calls go on.
            let markup = table.aspiration(f64::from(call.round) / f64::from(self.settings.iterations.0));
            table.need(from).scaled(table.willingness(from).ceil(), 1.0 + markup)
        };
        let answer = if lots.rate() > 0.0 {
            call.reply(Performative::Propose, Content::Bids { lots })
        } else {
            call.reply(Performative::Refuse, Content::Nothing)
        };
        table.send(from, answer);
    }

    fn award(&mut self, table: &mut Table) {
        let Some((tender, cost_before)) = self.tender.take_if(|(tender, _)| tender.is_complete(table.now())) else {
            return;
        };
        let is_peer = |agent: &AgentId| table.situation().peers.iter().any(|peer| peer.agent == *agent);
        let (peers, upstreams): (Vec<_>, Vec<_>) = tender.bids().into_iter().partition(|(agent, _)| is_peer(agent));
        let reserve = table.worth_of_a_call() * (1.0 + 1e-6);
        let not_for_sale =
            |ask: &Demand| ask.lots().iter().filter(|lot| lot.worth > reserve).map(|lot| lot.rate).sum::<Rate>();
        // Whoever offers nothing that is worth buying will send what it sends, whatever it has declared.
        let (upstreams, too_dear): (Vec<_>, Vec<_>) =
            upstreams.into_iter().partition(|(_, ask)| not_for_sale(ask) < ask.rate());
        let (sellers, asks): (Vec<AgentId>, Vec<Demand>) = upstreams.into_iter().unzip();
        let (demand, offered): (Rate, Rate) =
            (asks.iter().map(Demand::rate).sum(), peers.iter().map(|(_, bid)| bid.rate()).sum());
        // One whose calls are too dear has taken part, and owes no reduction.
        expect_equal_shares(&Vec::from_iter(sellers.iter().copied().chain(too_dear.iter().map(|it| it.0))), table);
        let left = table.situation().room - table.situation().arriving_besides(&sellers);
        let handed = (demand - left).clamp(0.0, offered);
        let allocated = allocate(left + handed, &asks);
        let kept: Vec<Rate> = allocated.into_iter().zip(&asks).map(|(kept, ask)| kept.max(not_for_sale(ask))).collect();
        let prices: Vec<f64> =
            asks.iter().zip(&kept).map(|(ask, kept)| ask.worth_of(f64::INFINITY) - ask.worth_of(*kept)).collect();

        let (conversation, round, cost) = (tender.conversation(), tender.round(), prices.iter().sum::<f64>());
        if round < self.settings.iterations.0 && (!too_dear.is_empty() || cost > 0.0 && cost < cost_before) {
            let again = peers.iter().map(|(peer, bid)| (*peer, Content::Task { rate: bid.rate() }));
            let asked = sellers.iter().chain(too_dear.iter().map(|(seller, _)| seller));
            let invited = again.chain(asked.map(|seller| (*seller, Content::Nothing))).collect();
            self.tender = Some((
                Tender::call(table, conversation, round + 1, invited),
                if too_dear.is_empty() { cost } else { f64::INFINITY },
            ));
            return;
        }
        let mut rejected: Vec<AgentId> = too_dear.into_iter().map(|(seller, _)| seller).collect();
        for (((seller, ask), kept), price) in sellers.iter().zip(&asks).zip(kept).zip(prices) {
            if kept < ask.rate() * (1.0 - 1e-9) {
                table.award_by_the_call(*seller, conversation, round, kept, -price, -price / (ask.rate() - kept));
            } else {
                table.expect(*seller, kept, table.now());
                rejected.push(*seller);
            }
        }
        for seller in rejected {
            let nothing = Content::Task { rate: 0.0 };
            table.send(seller, Message::new(Performative::RejectProposal, conversation, round, table.now(), nothing));
        }
        self.sellers = sellers;
        let mut awarded = Awarded { conversation, deadline: table.now(), peers: Vec::new(), agreed: cost > 0.0 };
        for (peer, bid) in peers {
            let (rate, lapse) = (handed * ratio(bid.rate(), offered), table.lapse(peer));
            let performative = if rate > 0.0 { Performative::AcceptProposal } else { Performative::RejectProposal };
            table.send(peer, Message::new(performative, conversation, round, lapse, Content::Task { rate }));
            if rate > 0.0 {
                awarded.deadline = awarded.deadline.max(table.reply_by(peer));
                awarded.peers.push((peer, rate));
            } else {
                table.hand_over(peer, 0.0, lapse);
            }
        }
        self.awarded = Some(awarded);
        self.conclude(table);
    }

    fn conclude(&mut self, table: &mut Table) {
        let now = table.now();
        let Some(awarded) = self.awarded.take_if(|awarded| awarded.peers.is_empty() || now > awarded.deadline) else {
            return;
        };
        awarded.peers.iter().for_each(|(silent, _)| table.hand_over(*silent, 0.0, now));
        table.close(awarded.conversation, awarded.agreed);
    }

    fn confirm(&mut self, from: AgentId, message: &Message, table: &mut Table) {
        let Some(awarded) = self.awarded.as_mut().filter(|awarded| awarded.conversation == message.conversation) else {
            return;
        };
        if let Some(place) = awarded.peers.iter().position(|(peer, _)| *peer == from) {
            table.hand_over(from, awarded.peers.remove(place).1, message.deadline);
            awarded.agreed = true;
            self.conclude(table);
        }
    }
}

impl Protocol for ContractNet {
    fn term(&mut self, table: &mut Table) {
        if self.tender.is_some() || self.awarded.is_some() {
            return;
        }
        let agent = table.situation();
        let peers = agent
            .peers
            .iter()
            .filter(|_| self.settings.hand_over)
            .map(|peer| (peer.agent, Content::Task { rate: agent.arriving }));
        let upstreams = agent.upstreams_and(self.sellers.iter().copied());
        let invited = peers.chain(upstreams.into_iter().map(|upstream| (upstream, Content::Nothing))).collect();
        let conversation = table.open();
        self.tender = Some((Tender::call(table, conversation, 1, invited), f64::INFINITY));
    }

    fn round(&mut self, table: &mut Table) {
        self.award(table);
        self.conclude(table);
    }

    fn may_read_upstreams(&self, now: Time) -> bool {
        self.tender.as_ref().is_some_and(|(tender, _)| tender.is_nearly_complete(now))
    }

    fn receive(&mut self, from: AgentId, message: &Message, table: &mut Table) {
        match (message.performative, &message.content) {
            (Performative::Cfp, _) => self.propose(from, message, table),
            (Performative::Inform, _) => self.confirm(from, message, table),
            (_, Content::MeteredQuota { .. }) => table.keep_to(from, message),
            (Performative::AcceptProposal, Content::Task { rate }) => {
                self.reservations.insert(from, Reservation { proposed: None, awarded: (*rate, message.deadline) });
                table.send(from, message.reply(Performative::Inform, message.content.clone()));
            }
            (Performative::RejectProposal, content) => {
                let reservation = self.reservations.entry(from).or_default();
                reservation.proposed.take_if(|(conversation, ..)| *conversation == message.conversation);
                // A rejection with a task of nothing also ends the contract before; a bare one answers a late bid.
                if *content != Content::Nothing {
                    reservation.awarded = Default::default();
                    table.limit(from, 0.0, table.now());
                }
            }
            _ => {
                Tender::hear(self.tender.as_mut().map(|(tender, _)| tender), from, message, table);
                self.award(table);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use callstorm_protocols::negotiation::{AgentSide, Duty, Effect, Neighbour, Obligation};

    use super::*;
    use callstorm_interface::Duration;

    fn party(index: usize, room: Rate, arriving: Rate) -> (ContractNet, Table) {
        let mut table = Table::for_tests(AgentId::new(index));
        (table.situation_mut().room, table.situation_mut().arriving) = (room, arriving);
        table.situation_mut().peers =
            vec![Neighbour::new(AgentId::new(1 - index), 0.0, Duration::from_millis(2), false)];
        (ContractNet::new(ContractNetSettings::default()), table)
    }

    /// Gives the sender's messages to the receiver, and returns its other effects.
    fn deliver(sender: &mut (ContractNet, Table), receiver: &mut (ContractNet, Table)) -> Vec<Effect> {
        let (from, effects) = (sender.1.me(), sender.1.take_effects().collect::<Vec<_>>());
        let mut pass = |effect: &Effect| {
            if let Effect::Send { message, .. } = effect {
                receiver.0.receive(from, message, &mut receiver.1);
                false
            } else {
                true
            }
        };
        effects.into_iter().filter(|effect| pass(effect)).collect()
    }

    /// A hot agent that is 50 calls a second over, whose award is about to be sent to a peer with 80 to spare.
    fn at_the_award() -> ((ContractNet, Table), (ContractNet, Table)) {
        let (mut hot, mut peer) = (party(0, 100.0, 150.0), party(1, 100.0, 10.0));
        hot.0.term(&mut hot.1);
        deliver(&mut hot, &mut peer);
        deliver(&mut peer, &mut hot);
        (hot, peer)
    }

    #[test]
    fn calls_are_handed_over_once_the_peer_has_confirmed() {
        let (mut hot, mut peer) = at_the_award();
        assert!(deliver(&mut hot, &mut peer).is_empty());
        deliver(&mut peer, &mut hot);
        assert!(
            matches!(deliver(&mut hot, &mut peer)[..], [Effect::Bind(Obligation { duty: Duty::HandOver, figure: 50.0, .. }), Effect::Concluded(end)] if end.agreed)
        );
    }

    #[test]
    fn a_peer_that_dies_after_the_award_gets_no_calls_and_the_conversation_ends() {
        let (mut hot, _) = at_the_award();
        hot.1.take_effects();
        hot.1.situation_mut().now = Time::ZERO + Duration::from_millis(20);
        hot.0.round(&mut hot.1);
        assert!(
            matches!(hot.1.take_effects().collect::<Vec<_>>()[..], [Effect::Bind(Obligation { duty: Duty::HandOver, figure: 0.0, .. }), Effect::Concluded(end)] if !end.agreed)
        );
    }

    #[test]
    fn what_a_peer_proposes_is_reserved_until_it_is_rejected_or_lapses() {
        let third = AgentId::new(2);
        let (hot, mut peer) = at_the_award();
        assert_eq!(peer.0.spare(third, &peer.1), 0.0);
        peer.1.situation_mut().now = Time::ZERO + Duration::from_secs(1);
        assert_eq!(peer.0.spare(third, &peer.1), 80.0);

        peer.1.situation_mut().now = Time::ZERO;
        let conversation = hot.0.awarded.unwrap().conversation;
        peer.0.receive(
            hot.1.me(),
            &Message::new(Performative::RejectProposal, conversation, 1, Time::ZERO, Content::Nothing),
            &mut peer.1,
        );
        assert_eq!(peer.0.spare(third, &peer.1), 80.0);
    }
}
