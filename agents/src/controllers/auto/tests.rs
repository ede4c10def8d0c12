use std::collections::BTreeMap;

use callstorm_protocols::random::Random;

use super::*;
use crate::control::TestBench;

const RATE: f64 = 20.0;

/// The seconds until a call's first response and until its answer, by when it was sent.
type Delays = fn(f64, &mut Random) -> (f64, f64);

/// The times of the calls that a lone sender rejects in `seconds`, in front of a server that has no queue.
fn rejections(delays: Delays, seconds: f64, seed: u64) -> Vec<f64> {
    let mut bench = TestBench::new(Auto::new(AutoSettings::default()), f64::INFINITY);
    let server = bench.neighbour("next", Duration::from_millis(1), false);
    let random = &mut Random::new(seed, "test", "calls");
    let mut due = BTreeMap::<(Time, u64, bool), Observation<'_>>::new();
    let mut rejected = Vec::new();
    let (mut now, mut next_call) = (Time::ZERO, Time::ZERO);
    for session in 1..=(seconds * RATE) as u64 {
        next_call = next_call + random.exponential(1.0 / RATE);
        while let Some(entry) = due.first_entry().filter(|entry| *entry.key() < (next_call, 0, false)) {
            let ((time, ..), observation) = entry.remove_entry();
            bench.advance(time - std::mem::replace(&mut now, time));
            bench.with(|auto, agent| auto.observe(&observation, agent));
        }
        bench.advance(next_call - std::mem::replace(&mut now, next_call));
        let elapsed = (now - Time::ZERO).as_secs_f64();
        if bench.offer(None, Some(server)) == Verdict::Reject {
            rejected.push(elapsed);
            continue;
        }
        let (response, answer) = delays(elapsed, random);
        let [response, answer] = [response, answer].map(Duration::from_secs_f64);
        due.insert((now + response, session, false), Observation::FirstResponse { session, server, refused: false });
        due.insert((now + answer, session, true), Observation::Ended { session, delay: Some(answer), ahead: &[] });
    }
    rejected
}

fn both(seconds: f64) -> (f64, f64) {
    (seconds, seconds)
}

#[test]
fn a_long_delay_that_is_no_queue_seldom_costs_a_call() {
    let servers: [(&str, Delays); 5] = [
        ("lookups", |_, random| both(0.2 * random.uniform())),
        ("stateless", |_, random| both(0.1 + 1.4 * random.uniform())),
        ("callees who never ring", |_, _| (0.001, 2.0)),
        ("one quick answer", |at, _| both(if (5.0..5.1).contains(&at) { 0.001 } else { 0.8 })),
        ("mobiles that are slow to ring", |_, random| (0.001, 0.2 + 3.8 * random.uniform())),
    ];
    for (name, delays) in servers {
        // A first second with few calls and no answer looks just like a server that many small senders overload.
        let harmed = (0..100).filter(|seed| !rejections(delays, 20.0, *seed).is_empty()).count();
        assert!(harmed <= 10, "{name}: {harmed}");
    }
}

#[test]
fn a_delay_that_does_not_fall_with_what_is_sent_is_accepted() {
    for seed in 0..10 {
        let rejected = rejections(|at, _| (0.001, if at < 30.0 { 0.01 } else { 1.5 }), 200.0, seed);
        assert!(!rejected.is_empty(), "it must try what sending less does");
        assert!(rejected.iter().all(|at| *at < 60.0), "{:?}", rejected.last());
    }
}
