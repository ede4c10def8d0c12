//! Control messages reach their agents through actix.

use std::num::NonZeroU16;

use callstorm_agents::control::Topic;
use callstorm_agents::{Options, Tap, Traced};
use callstorm_protocols::Time;

use super::Watch;
use crate::lab::Lab;
use crate::scenario::Scenario;

#[test]
fn the_handlers_receive_every_message_that_is_delivered_on_any_number_of_threads() {
    let cases = [
        ("market", "negotiation.protocol", "quota-trading", Topic::Negotiation),
        ("head-loss", "control.hoc.formation", "self-organised", Topic::Holon),
        ("head-loss", "control.kind", "whoc", Topic::Holon),
        ("market", "control", "{kind='eocc',eocc.interval='20ms'}", Topic::Control),
    ];
    for (name, key, value, topic) in cases {
        for threads in [1, 3] {
            let mut scenario = Scenario::load(name).unwrap();
            for (key, value) in [(key, value), ("duration", "3s"), ("warmup", "0s"), ("network.link_loss", "0.02")] {
                scenario.set(key, value).unwrap();
            }
            let options = Options { tap: Tap::Control, threads: NonZeroU16::new(threads), ..Options::default() };
            let mut run = Lab::new().watch(&scenario, Watch { options, ..Watch::default() }).unwrap();
            run.advance_to(Time::NEVER).unwrap();

            let traces = run.take_messages();
            let delivered = |topic: Topic| {
                let arrived = traces.iter().filter(|trace| trace.arrives.is_some_and(|at| at < run.now()));
                arrived.filter(|trace| matches!(trace.what, Traced::Control(own, _) if own == topic)).count() as u64
            };
            let handled = run.simulation.agents().unwrap().into_iter().map(|agent| agent.handled);
            let handled =
                handled.fold([0; 3], |sum, own| [sum[0] + own.negotiation, sum[1] + own.holon, sum[2] + own.control]);
            assert_eq!(handled, [Topic::Negotiation, Topic::Holon, Topic::Control].map(delivered), "{value}");
            assert!(delivered(topic) > 10 && traces.iter().any(|trace| trace.arrives.is_none()), "{value}");
        }
    }
}
