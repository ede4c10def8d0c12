//! The recent messages and notes of a run. Each kind has a ring of fixed size, so a run can play for ever, and a flood
//! of one kind does not wash out another.

use std::collections::{BTreeSet, VecDeque};

use callstorm_agents::control::Topic;
use callstorm_agents::network::Network;
use callstorm_agents::{Trace, Traced};
use callstorm_protocols::allotment::Allot;
use callstorm_protocols::holon::OverloadMessage;
use callstorm_protocols::negotiation::{Message, Performative};
use callstorm_protocols::{AgentId, Time};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::results::conversations::{self, conversation_name};

const MOST_MESSAGES: usize = 20_000;
const MOST_NOTES: usize = 20;
const MOST_THREADS: usize = 40;
const MOST_ANSWERED: usize = 500;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Sip,
    Negotiation,
    Holon,
    Control,
    Other,
}

/// What ties messages together.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Thread {
    OpenRun(u64),
    Conversation(callstorm_protocols::negotiation::ConversationId),
}

impl Thread {
    fn name(self, network: &Network) -> String {
        match self {
            // An id holds the endpoint above the session's number there.
            Self::OpenRun(id) => format!("session {}.{}", (id >> 40) + 1, id & ((1 << 40) - 1)),
            Self::Conversation(conversation) => conversation_name(conversation, network),
        }
    }
}

fn classify(trace: &Trace) -> (Kind, Option<Thread>) {
    match &trace.what {
        Traced::Sip(message) => (Kind::Sip, Some(Thread::OpenRun(message.call.id))),
        Traced::Plain(_, session) => (Kind::Other, Some(Thread::OpenRun(*session))),
        Traced::Note(_) => (Kind::Other, None),
        Traced::Control(Topic::Negotiation, message) => {
            (Kind::Negotiation, message.get().map(|message: &Message| Thread::Conversation(message.conversation)))
        }
        Traced::Control(Topic::Holon, _) => (Kind::Holon, None),
        Traced::Control(Topic::Control, _) => (Kind::Control, None),
    }
}

pub(super) fn describe(trace: &Trace, network: &Network) -> Value {
    let (label, round) = match &trace.what {
        Traced::Sip(message) => (message.kind.to_string(), None),
        Traced::Control(_, message) => {
            (conversations::label(&**message, network), message.get::<Message>().map(|message| message.round))
        }
        Traced::Plain(name, _) => ((*name).to_owned(), None),
        Traced::Note(text) => (text.clone(), None),
    };
    let (kind, thread) = classify(trace);
    json!({
        "sent_s": trace.sent.as_secs_f64(),
        "arrives_s": trace.arrives.map(Time::as_secs_f64),
        "from": trace.from.index(),
        "to": trace.to.index(),
        "kind": kind,
        "label": label,
        "thread": thread.map(|thread| thread.name(network)),
        "round": round,
    })
}

/// The message to stop at.
#[derive(Debug, Clone, Copy)]
pub(super) enum Stop {
    AnyMessage,
    /// The first of a conversation, or a server's word that it is overloaded.
    Opening,
}

impl Stop {
    pub fn is_at(self, trace: &Trace) -> bool {
        match (self, &trace.what) {
            (_, Traced::Note(_)) => false,
            (Self::AnyMessage, _) => true,
            (Self::Opening, Traced::Control(_, message)) => {
                let opens = |message: &Message| {
                    let may_open = match message.performative {
                        Performative::Request | Performative::Cfp => true,
                        Performative::Propose | Performative::Inform => trace.from == message.conversation.initiator,
                        _ => false,
                    };
                    message.round == 1 && may_open
                };
                message.get().is_some_and(opens)
                    || matches!(message.get(), Some(OverloadMessage::Report(_)))
                    || message.get::<Allot>().is_some()
            }
            (Self::Opening, _) => false,
        }
    }
}

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub(super) struct Filter {
    agent: Option<usize>,
    kind: Option<Kind>,
    thread: Option<String>,
    limit: Option<usize>,
}

pub(super) struct Log {
    /// By kind, each message with its place among all.
    messages: [VecDeque<(u64, Trace)>; 5],
    count: u64,
    /// By agent, its notes and its control messages.
    notes: Vec<[VecDeque<Trace>; 2]>,
}

fn push_within<T>(ring: &mut VecDeque<T>, most: usize, item: T) {
    if ring.len() == most {
        ring.pop_front();
    }
    ring.push_back(item);
}

impl Log {
    pub fn new(agents: usize) -> Self {
        Self { messages: Default::default(), count: 0, notes: vec![Default::default(); agents] }
    }

    pub fn keep(&mut self, trace: Trace) {
        self.count += 1;
        if trace.to.index() >= self.notes.len() {
            return;
        }
        let ring = match trace.what {
            Traced::Note(_) => Some(0),
            Traced::Control(..) => Some(1),
            _ => None,
        };
        if let Some(ring) = ring {
            push_within(&mut self.notes[trace.from.index()][ring], MOST_NOTES, trace.clone());
        }
        if ring != Some(0) {
            push_within(&mut self.messages[classify(&trace).0 as usize], MOST_MESSAGES, (self.count, trace));
        }
    }

    /// What an agent has lately said of its reasons, and what it has told other agents, oldest first.
    pub fn notes(&self, agent: AgentId, network: &Network) -> Value {
        let mut both: Vec<&Trace> = self.notes[agent.index()].iter().flatten().collect();
        both.sort_by_key(|trace| trace.sent);
        let note = |trace: &Trace| {
            let text = match &trace.what {
                Traced::Note(text) => text.clone(),
                Traced::Control(_, message) => {
                    format!("to {}: {}", network.node(trace.to).name, conversations::label(&**message, network))
                }
                _ => String::new(),
            };
            json!({ "time_s": trace.sent.as_secs_f64(), "text": text })
        };
        both.into_iter().map(note).collect()
    }

    pub fn search(&self, filter: &Filter, network: &Network) -> Value {
        let rings =
            self.messages.iter().enumerate().filter(|(ring, _)| filter.kind.is_none_or(|kind| kind as usize == *ring));
        let involves =
            |trace: &Trace| filter.agent.is_none_or(|agent| trace.from.index() == agent || trace.to.index() == agent);
        let (limit, mut messages, mut threads) =
            (filter.limit.unwrap_or(MOST_ANSWERED).min(MOST_ANSWERED), Vec::new(), Vec::new());
        for (_, ring) in rings {
            let newest_first = ring.iter().rev().filter(|(_, trace)| involves(trace));
            let is_wanted = |trace: &Trace| {
                filter
                    .thread
                    .as_ref()
                    .is_none_or(|wanted| classify(trace).1.is_some_and(|thread| thread.name(network) == *wanted))
            };
            messages.extend(newest_first.clone().filter(|(_, trace)| is_wanted(trace)).take(limit));
            // A call is listed by its INVITE, since one that is only ending has lost its beginning from the ring.
            let begins = |trace: &Trace| !matches!(&trace.what, Traced::Sip(message) if message.key().method == callstorm_protocols::sip::Method::Bye);
            let mut seen = BTreeSet::new();
            let fresh = newest_first.filter(|(_, trace)| begins(trace)).filter_map(|(place, trace)| {
                Some((*place, trace, classify(trace).1.filter(|thread| seen.insert(*thread))?))
            });
            threads.extend(fresh.take(MOST_THREADS));
        }
        messages.sort_by_key(|(place, _)| *place);
        threads.sort_by_key(|(place, ..)| std::cmp::Reverse(*place));
        let thread = |(_, trace, thread): &(u64, &Trace, Thread)| {
            let name = thread.name(network);
            json!({ "thread": name, "kind": classify(trace).0, "time_s": trace.sent.as_secs_f64(), "label": name })
        };
        json!({
            "messages": messages[messages.len().saturating_sub(limit)..].iter().map(|(_, trace)| describe(trace, network)).collect::<Value>(),
            "threads": threads.iter().take(MOST_THREADS).map(thread).collect::<Value>(),
        })
    }
}
