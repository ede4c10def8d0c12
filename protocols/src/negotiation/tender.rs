//! A call for proposals and the bids that it draws, with one outcome for every way a bid can go wrong.

use super::{Content, ConversationId, Demand, Message, Performative, Table};
use crate::{AgentId, Rate, Time};

/// What became of a message that might have been a bid.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Heard {
    /// A bid or a refusal in time. It counts.
    Counted,
    /// A bid after its deadline, or for an earlier round or conversation. It is rejected, which frees the bidder.
    Late,
    /// A second answer from one bidder. The first stands, and this is ignored.
    Repeated,
    /// A bid from an agent that was not asked. It is rejected.
    OutOfTurn,
    /// No bid at all.
    Other,
}

/// The initiator's side of one call for proposals.
#[derive(Debug, Clone)]
pub struct Tender {
    conversation: ConversationId,
    round: u32,
    deadline: Time,
    /// Those invited, and for each that has answered its bid, or `None` for a refusal.
    answers: Vec<(AgentId, Option<Option<Demand>>)>,
    unanswered: usize,
}

impl Tender {
    /// Sends round `round` of `conversation` to each of `invited`. The deadline is a round past the longest round trip.
    pub fn call(table: &mut Table, conversation: ConversationId, round: u32, invited: Vec<(AgentId, Content)>) -> Self {
        let deadline = invited.iter().map(|(agent, _)| table.reply_by(*agent)).max().unwrap_or(table.now());
        table.slowest_bidder = invited.iter().map(|(agent, _)| table.round_trip(*agent)).max().unwrap_or_default();
        let invite = |(agent, content)| {
            table.send(agent, Message::new(Performative::Cfp, conversation, round, deadline, content));
            (agent, None)
        };
        Self {
            conversation,
            round,
            deadline,
            unanswered: invited.len(),
            answers: invited.into_iter().map(invite).collect(),
        }
    }

    /// Opens a conversation, and asks every upstream for its demand.
    pub fn call_upstreams(table: &mut Table) -> Self {
        Self::call_again(table, std::iter::empty())
    }

    /// As [`Self::call_upstreams`], and asks the `earlier` bidders too. One whose quota is zero has stopped sending, so the
    /// monitor no longer shows it.
    pub fn call_again(table: &mut Table, earlier: impl Iterator<Item = AgentId>) -> Self {
        let invited =
            table.situation().upstreams_and(earlier).into_iter().map(|agent| (agent, Content::Nothing)).collect();
        let conversation = table.open_as(true);
        Self::call(table, conversation, 1, invited)
    }

    /// Its conversation.
    pub fn conversation(&self) -> ConversationId {
        self.conversation
    }

    /// Its round.
    pub fn round(&self) -> u32 {
        self.round
    }

    /// Takes a message to the initiator of `tender`, which is `None` if no call is open.
    pub fn hear(tender: Option<&mut Self>, from: AgentId, message: &Message, table: &mut Table) -> Heard {
        let bid = match (message.performative, &message.content) {
            _ if message.conversation.initiator != table.me() => return Heard::Other,
            (Performative::Propose, Content::Bids { lots }) => Some(lots.clone()),
            (Performative::Refuse, _) => None,
            _ => return Heard::Other,
        };
        let open = tender.filter(|open| (open.conversation, open.round) == (message.conversation, message.round));
        let in_time = open.as_ref().is_some_and(|open| table.now() <= open.deadline);
        let heard =
            match open.map(|open| (open.answers.iter_mut().find(|(agent, _)| *agent == from), &mut open.unanswered)) {
                Some((None, _)) => Heard::OutOfTurn,
                Some((Some((_, Some(_))), _)) => Heard::Repeated,
                Some((Some((_, answer)), unanswered)) if in_time => {
                    (*answer, *unanswered) = (Some(bid), *unanswered - 1);
                    return Heard::Counted;
                }
                _ => Heard::Late,
            };
        if heard != Heard::Repeated && bid.is_some() {
            table.send(from, message.reply(Performative::RejectProposal, Content::Nothing));
        }
        heard
    }

    /// Everyone has answered, or the deadline has passed.
    pub fn is_complete(&self, now: Time) -> bool {
        now > self.deadline || self.unanswered == 0
    }

    /// It is complete, or will be after one more answer.
    pub fn is_nearly_complete(&self, now: Time) -> bool {
        now > self.deadline || self.unanswered <= 1
    }

    /// Whether `agent` has answered with a refusal.
    pub fn has_refused(&self, agent: AgentId) -> bool {
        self.answers.iter().any(|(other, answer)| *other == agent && *answer == Some(None))
    }

    /// The bids that count.
    pub fn bids(&self) -> Vec<(AgentId, Demand)> {
        self.answers.iter().filter_map(|(agent, answer)| Some((*agent, answer.clone()??))).collect()
    }

    /// The room that is left for the bidders: those who refuse or stay silent will go on sending what they send.
    pub fn room_for_bidders(&self, table: &Table) -> Rate {
        let bidders: Vec<AgentId> = self.bids().into_iter().map(|(agent, _)| agent).collect();
        table.room_for(&bidders)
    }
}

#[cfg(test)]
mod tests {
    use super::super::{AgentSide, Effect, Lot};
    use super::*;
    use crate::Duration;

    #[test]
    fn a_bid_that_is_late_repeated_or_out_of_turn_has_one_outcome_each() {
        let mut table = Table::for_tests(AgentId::new(0));
        let [first, second, stranger] = [1, 2, 3].map(AgentId::new);
        let conversation = table.open();
        let mut tender =
            Tender::call(&mut table, conversation, 1, vec![(first, Content::Nothing), (second, Content::Nothing)]);
        let bid = |rate| {
            let lots = Demand::from_iter([Lot { rate, worth: 1.0 }]);
            Message::new(Performative::Propose, conversation, 1, Time::ZERO, Content::Bids { lots })
        };
        table.take_effects();
        assert_eq!(Tender::hear(Some(&mut tender), first, &bid(5.0), &mut table), Heard::Counted);
        assert_eq!(Tender::hear(Some(&mut tender), first, &bid(9.0), &mut table), Heard::Repeated);
        assert_eq!(Tender::hear(Some(&mut tender), stranger, &bid(9.0), &mut table), Heard::OutOfTurn);
        assert!(!tender.is_complete(table.now()));
        table.situation_mut().now = Time::ZERO + Duration::from_secs(1);
        assert_eq!(Tender::hear(Some(&mut tender), second, &bid(9.0), &mut table), Heard::Late);
        assert_eq!(Tender::hear(None, second, &bid(9.0), &mut table), Heard::Late);

        assert!(tender.is_complete(table.now()));
        assert_eq!(tender.bids().iter().map(|(agent, bid)| (*agent, bid.rate())).collect::<Vec<_>>(), [(first, 5.0)]);
        let rejected = |effect| match effect {
            Effect::Send { to, message: Message { performative: Performative::RejectProposal, .. } } => to,
            other => panic!("{other:?}"),
        };
        assert_eq!(table.take_effects().map(rejected).collect::<Vec<_>>(), [stranger, second, second]);
    }
}
