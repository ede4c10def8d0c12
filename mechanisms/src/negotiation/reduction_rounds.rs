//! Khazaei's negotiation (Table 5): an agent past Tw asks its upstreams, round by round, to send less.
//!
//! Every reduction lapses unless it is renewed, so a lost message or a dead agent blocks nobody.

use std::collections::VecDeque;

use callstorm_interface::negotiation::{
    Content, ConversationId, Demand, Lot, Message, Neighbour, Performative, Protocol, Situation, Table,
};
use callstorm_interface::settings::NonNegative;
use callstorm_interface::{AgentId, Duration, Rate, Time};
use serde::{Deserialize, Serialize};

use super::crowd::Crowd;
use super::ratio;

/// A reduction lasts this many rounds beyond a round trip.
const ROUNDS_VALID: u64 = 5;
/// An answer to a round further back than this is taken to be in full.
const ROUNDS_REMEMBERED: usize = 64;

/// How to read equations 5 to 7.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Equations {
    /// So that the units agree.
    #[default]
    Consistent,
    /// To the letter, which asks for nothing when the processor is full.
    AsPrinted,
}

/// The table `negotiation.reduction-rounds`.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ReductionRoundsSettings {
    /// The reduction coefficient of equation 7.
    pub beta: NonNegative,
    /// How to read equations 5 to 7.
    pub equations: Equations,
}

impl Default for ReductionRoundsSettings {
    fn default() -> Self {
        Self { beta: NonNegative(0.5), equations: Equations::default() }
    }
}

impl ReductionRoundsSettings {
    /// Equation 5: the reduction that brings the queue back to Tw within a round.
    fn need(&self, agent: &Situation) -> Rate {
        let excess = (f64::from(agent.load) - f64::from(agent.warning_threshold)) / agent.round.as_secs_f64();
        let idle = (1.0 - agent.occupancy) * agent.capacity;
        match self.equations {
            Equations::Consistent => excess - idle,
            Equations::AsPrinted => excess * idle,
        }
    }

    /// Equation 6: the part of `asked` that an agent can shed and stay in its safe region.
    fn share(&self, asked: Rate, agent: &Situation) -> Rate {
        if agent.capacity.is_infinite() {
            return asked;
        }
        let room = (f64::from(agent.warning_threshold) - f64::from(agent.load)) / agent.round.as_secs_f64();
        let able = match self.equations {
            Equations::Consistent => room + (1.0 - agent.occupancy) * agent.capacity,
            Equations::AsPrinted => room * -agent.occupancy * agent.capacity,
        };
        able.min(asked).max(0.0)
    }

    /// Equation 7: the request of round `round`, given the sum of R − D over the earlier ones.
    fn request(&self, need: Rate, round: u32, unmet: Rate) -> Rate {
        let pressed = self.beta.0 * f64::from(round) * unmet;
        match self.equations {
            Equations::AsPrinted if round > 1 => pressed,
            _ => need.max(pressed),
        }
        .max(0.0)
    }
}

/// What the initiator knows of one upstream.
#[derive(Debug)]
struct Partner {
    link: Neighbour,
    /// What it would send with no shedding, by its last answer.
    offered: Rate,
    /// The requests of the latest rounds, oldest first.
    asked: VecDeque<Rate>,
    /// What it left for the initiator to shed, R − D.
    left_over: Rate,
    /// Past this time with no answer it is taken to be silent.
    heard_by: Time,
}

#[derive(Debug)]
struct Conversation {
    id: ConversationId,
    round: u32,
    unmet: Rate,
    answered: bool,
    partners: Vec<Partner>,
    /// What no upstream can be asked for, because the calls enter the network here.
    own: Rate,
}

/// A downstream's request, as the upstream holds it.
#[derive(Debug)]
struct Request {
    from: AgentId,
    /// Conversation and round, to tell a stale copy.
    latest: (u64, u32),
    /// What was passed further upstream, and until when.
    passed: Rate,
    until: Time,
}

/// One agent's side of the reduction rounds.
#[derive(Debug)]
pub struct ReductionRounds {
    settings: ReductionRoundsSettings,
    conversation: Option<Conversation>,
    requests: Vec<Request>,
    crowd: Crowd,
}

impl ReductionRounds {
    /// An agent that has asked for nothing yet.
    pub fn new(settings: ReductionRoundsSettings) -> Self {
        Self { settings, conversation: None, requests: Vec::new(), crowd: Crowd::default() }
    }

    /// Step 4: back in the safe region, R = 0.
    fn finish(&mut self, table: &mut Table) {
        let Some(talk) = self.conversation.take() else { return };
        let now = table.now();
        for partner in &talk.partners {
            let nothing = Content::Reduction { rate: 0.0 };
            table.send(partner.link.agent, Message::new(Performative::Cancel, talk.id, talk.round, now, nothing));
        }
        table.shed(0.0, now);
        table.close(talk.id, talk.answered);
    }

    /// Step 3, at the upstream.
    fn answer(&mut self, from: AgentId, message: &Message, asked: Rate, table: &mut Table) {
        let cancelled = message.performative == Performative::Cancel;
        let latest = (message.conversation.number, if cancelled { u32::MAX } else { message.round });
        if self.requests.iter().any(|held| held.from == from && held.latest >= latest) {
            return;
        }
        let willingness = table.willingness(from);
        let agent = table.situation();
        let offered = agent.offered_to(from);
        let passes = !agent.is_edge && !agent.is_safe() && willingness > 0.0;
        let rate = willingness
            * match (agent.is_edge, passes) {
                (true, _) => asked,
                (false, true) => 0.0,
                (false, false) => self.settings.share(asked, agent),
            };
        self.requests.retain(|held| held.from != from);
        let passed = if passes { asked.min(offered) } else { 0.0 };
        self.requests.push(Request { from, latest, passed, until: message.deadline });
        table.shed_for(from, rate, message.deadline);
        if !cancelled {
            let content =
                if passes { Content::Passed { rate: asked, offered } } else { Content::Share { rate, offered } };
            table.send(
                from,
                message.reply(if willingness > 0.0 { Performative::Agree } else { Performative::Refuse }, content),
            );
        }
    }
}

impl Conversation {
    fn meet(&mut self, agent: &Situation) {
        for link in &agent.upstreams {
            match self.partners.iter_mut().find(|partner| partner.link.agent == link.agent) {
                Some(partner) => partner.offered = partner.offered.max(link.rate),
                None => self.partners.push(Partner {
                    link: link.clone(),
                    offered: link.rate,
                    asked: VecDeque::new(),
                    left_over: 0.0,
                    heard_by: agent.now + link.round_trip,
                }),
            }
        }
    }

    /// Step 4: sheds R − D, and all of R for an upstream that does not answer.
    fn shed_the_rest(&self, table: &mut Table) {
        let now = table.now();
        let rest = |partner: &Partner| match partner.asked.back() {
            Some(asked) if now > partner.heard_by => *asked,
            _ => partner.left_over,
        };
        let until = now + table.situation().round * ROUNDS_VALID;
        table.shed(self.own + self.partners.iter().map(rest).sum::<Rate>(), until);
    }
}

fn validity(round: Duration, link: &Neighbour) -> Duration {
    link.round_trip + round * ROUNDS_VALID
}

impl Protocol for ReductionRounds {
    fn round(&mut self, table: &mut Table) {
        if table.situation().is_safe() {
            return self.finish(table);
        }
        let talk = self.conversation.get_or_insert_with(|| Conversation {
            id: table.open(),
            round: 0,
            unmet: 0.0,
            answered: false,
            partners: Vec::new(),
            own: 0.0,
        });
        let agent = table.situation();
        let (now, round) = (agent.now, agent.round);
        talk.round += 1;
        if self.crowd.is_large(agent) {
            let own = self.settings.need(agent).clamp(0.0, agent.arriving);
            talk.partners.clear();
            table.shed(own, now + round * 2);
            return self.crowd.ask(talk.id, talk.round, table);
        }
        talk.meet(agent);

        let entering = (agent.arriving - agent.upstreams.iter().map(|link| link.rate).sum::<Rate>()).max(0.0);
        let on_offer = entering + talk.partners.iter().map(|partner| partner.offered).sum::<Rate>();
        let passed: Rate = self.requests.iter().filter(|held| held.until > now).map(|held| held.passed).sum();
        let reduction =
            (self.settings.request(self.settings.need(agent), talk.round, talk.unmet) + passed).min(on_offer);

        let me = table.me();
        let reduction = table.declare(me, Demand::from_iter([Lot::new(reduction, 1.0)])).rate().min(on_offer);
        talk.unmet += reduction;
        talk.own = reduction * ratio(entering, on_offer);
        for partner in &mut talk.partners {
            let rate = reduction * ratio(partner.offered, on_offer);
            if partner.asked.len() == ROUNDS_REMEMBERED {
                partner.asked.pop_front();
            }
            partner.asked.push_back(rate);
            table.expect(partner.link.agent, (partner.offered - rate).max(0.0), now + round);
            let (deadline, content) = (now + validity(round, &partner.link), Content::Reduction { rate });
            table.send(partner.link.agent, Message::new(Performative::Request, talk.id, talk.round, deadline, content));
        }
        talk.shed_the_rest(table);
    }

    fn may_read_upstreams(&self, _: Time) -> bool {
        false
    }

    fn receive(&mut self, from: AgentId, message: &Message, table: &mut Table) {
        let (given, offered, passed) = match message.content {
            Content::Reduction { rate } => return self.answer(from, message, rate, table),
            Content::Share { rate, offered } => (rate, offered, false),
            Content::Passed { rate, offered } => (rate, offered, true),
            _ => return,
        };
        let Some(talk) = self.conversation.as_mut().filter(|talk| talk.id == message.conversation) else { return };
        talk.answered |= message.performative == Performative::Agree;
        let Some(partner) = talk.partners.iter_mut().find(|partner| partner.link.agent == from) else { return };
        partner.offered = offered;
        partner.heard_by = table.now() + table.situation().round * ROUNDS_VALID;
        // Over a long link the answer is to an earlier round, so it is held against what was asked then.
        let asked = partner.asked.iter().rev().nth((talk.round - message.round.min(talk.round)) as usize);
        partner.left_over = asked.map_or(0.0, |asked| (asked - given).max(0.0));
        // What the P-CSCF sheds, at first or second hand, counts as D = 0 in the sum of equation 7.
        if !passed && !partner.link.is_edge {
            talk.unmet = (talk.unmet - given).max(0.0);
        }
        talk.shed_the_rest(table);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn agent(load: u32, occupancy: f64) -> Situation {
        let mut situation = Situation::default();
        situation.round = Duration::from_millis(10);
        situation.load = load;
        situation.warning_threshold = 20;
        situation.occupancy = occupancy;
        situation.capacity = 300.0;
        situation
    }

    #[test]
    fn the_equations_give_what_a_calculator_gives() {
        let read = ReductionRoundsSettings::default();
        assert_eq!(read.need(&agent(23, 0.5)), 300.0 - 150.0);
        assert_eq!(read.share(1000.0, &agent(18, 0.5)), 200.0 + 150.0);
        assert_eq!(read.share(50.0, &agent(18, 0.5)), 50.0);
        assert_eq!(read.request(100.0, 3, 200.0), 300.0);
        assert_eq!(read.request(400.0, 3, 200.0), 400.0);
        assert_eq!(read.request(-5.0, 1, 0.0), 0.0);
    }

    #[test]
    fn as_printed_a_full_processor_asks_for_nothing() {
        let printed = ReductionRoundsSettings { equations: Equations::AsPrinted, ..Default::default() };
        assert_eq!(printed.need(&agent(100, 1.0)), 0.0);
        assert_eq!(printed.share(100.0, &agent(10, 0.5)), 0.0);
    }
}
