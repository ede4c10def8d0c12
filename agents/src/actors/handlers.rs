//! The actix messages that agents send each other, and an agent's handlers for them.
//!
//! A control message waits with the scheduler until its virtual time has come. The scheduler then [posts](post) it to the
//! receiver's actix address, and one of the three handlers here takes it from the mailbox.

use std::sync::Arc;

use actix::{Addr, Context, Handler, Message};
use callstorm_protocols::AgentId;

use super::{Behaviour, Connected, Payload, Signalling};
use crate::control::{ControlMessage, Topic};
use crate::engine::Host;

/// The actor of an agent. `B` is what kind of agent it is, such as a [`Cscf`](super::Cscf).
pub(super) type AgentActor<B> = Host<Signalling, Connected<B>>;

/// A message of a conversation: a call for proposals, a bid, an offer or an award.
pub(crate) struct NegotiationMessage {
    from: AgentId,
    body: Arc<dyn ControlMessage>,
}

/// A message within a holarchy: a heartbeat, a request to join, a report of overload or an allotment.
pub(crate) struct HolonMessage {
    from: AgentId,
    body: Arc<dyn ControlMessage>,
}

/// Any other message from one controller to another.
pub(crate) struct ControllerMessage {
    from: AgentId,
    body: Arc<dyn ControlMessage>,
}

// An answer is a message too, and takes link time, so a handler returns nothing.
impl Message for NegotiationMessage {
    type Result = ();
}

impl Message for HolonMessage {
    type Result = ();
}

impl Message for ControllerMessage {
    type Result = ();
}

/// Puts a control message into its receiver's actix mailbox.
pub(super) fn post<B: Behaviour>(address: &Addr<AgentActor<B>>, from: AgentId, payload: Payload) {
    let Payload::Control(topic, body) = payload else { return };
    match topic {
        Topic::Negotiation => address.do_send(NegotiationMessage { from, body }),
        Topic::Holon => address.do_send(HolonMessage { from, body }),
        Topic::Control => address.do_send(ControllerMessage { from, body }),
    }
}

impl<B: Behaviour> Handler<NegotiationMessage> for AgentActor<B> {
    type Result = ();

    fn handle(&mut self, message: NegotiationMessage, context: &mut Context<Self>) {
        self.react(context, |agent, now| {
            agent.1.handled.negotiation += 1;
            agent.on_control(now, message.from, &*message.body);
        });
    }
}

impl<B: Behaviour> Handler<HolonMessage> for AgentActor<B> {
    type Result = ();

    fn handle(&mut self, message: HolonMessage, context: &mut Context<Self>) {
        self.react(context, |agent, now| {
            agent.1.handled.holon += 1;
            agent.on_control(now, message.from, &*message.body);
        });
    }
}

impl<B: Behaviour> Handler<ControllerMessage> for AgentActor<B> {
    type Result = ();

    fn handle(&mut self, message: ControllerMessage, context: &mut Context<Self>) {
        self.react(context, |agent, now| {
            agent.1.handled.control += 1;
            agent.on_control(now, message.from, &*message.body);
        });
    }
}
