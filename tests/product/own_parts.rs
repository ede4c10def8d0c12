//! A user's part has the means of a built-in one.

use std::sync::Arc;

use callstorm::control::{Agent, Arrival, Controller, Insight, Learned, Thresholds, Verdict};
use callstorm::selection::{Candidates, Selector, UpdateSettings};
use callstorm::{Duration, Lab, Needs, NoSettings, Part, Time};

use crate::support::*;

#[test]
fn a_controller_joins_a_holarchy_and_a_head_is_elected_when_its_own_dies() {
    let needs = |_: &NoSettings| Needs::new().holon(3, Duration::from_millis(200));
    let lab = Lab::new().register(Part::controller("member", "", needs, |_, context| context.membership()));
    let holarchy =
        |kind| run_in(&lab, "head-loss", &format!("control.kind={kind} traffic.focus.load=0.9")).holarchy.unwrap();
    let (own, built_in) = (holarchy("member"), holarchy("hoc"));
    assert!(!own.elections.is_empty() && own.elections == built_in.elections && own.holons == built_in.holons);
}

/// In training it counts the calls that it sees. In the run it shows that count.
struct Counter {
    calls: Arc<u64>,
    training: bool,
}

impl Controller for Counter {
    fn admit(&mut self, _: &Arrival<'_>, _: &mut Agent<'_>) -> Verdict {
        *Arc::make_mut(&mut self.calls) += u64::from(self.training);
        Verdict::Admit
    }

    fn insight(&self, _: Time) -> Insight {
        let mut insight = Insight::default();
        insight.learned = Some(Learned::new(self.calls.clone()));
        insight
    }
}

#[test]
fn a_controller_is_trained_in_any_network_and_scored_in_its_own_way() {
    let needs = |_: &NoSettings| {
        Needs::new().training(2, None, |_, _| Duration::from_millis(100)).score(|_, capacity| capacity)
    };
    let lab = Lab::new().register(Part::controller("counter", "", needs, |_, context| Counter {
        calls: context.learned().unwrap_or_default(),
        training: context.is_training(),
    }));
    for name in ["tandem", "hot-server"] {
        let stepped = lab.start(&scenario(name, "control.kind=counter duration=1s")).unwrap();
        let server = stepped.agents().unwrap().into_iter().find(|agent| agent.name == "s-cscf-1").unwrap();
        // Training starts at 1.5 times the capacity, so 0.2 s bring 90 calls, give or take 10.
        assert!((60..120).contains(&*server.insight.learned.unwrap().get::<u64>().unwrap()), "{name}");
        assert_eq!(agent(&stepped.finish().unwrap().summary, "s-cscf-1").score, Some(300.0));
    }
}

#[test]
fn a_controller_that_takes_what_it_has_not_declared_is_told_what_to_declare() {
    let thresholds = Thresholds { warning: 10, constraint: 20 };
    let part =
        Part::controller("mute", "", |_: &NoSettings| Needs::new(), move |_, context| context.negotiator(thresholds));
    let error = Lab::new().register(part).run(&scenario("market", "control.kind=mute")).unwrap_err();
    assert!(error.to_string().contains("Needs::negotiation"), "{error}");
}

#[test]
fn a_selection_scheme_can_have_the_delay_updates() {
    struct Told;
    impl Selector for Told {
        fn select(&mut self, servers: &mut Candidates<'_>) -> usize {
            let count = servers.count();
            servers.assigned().unwrap_or_else(|| servers.random().below(count))
        }
        fn updates(&self) -> Option<UpdateSettings> {
            Some(UpdateSettings::default())
        }
    }
    let lab = Lab::new().selector("told", "", |_: &NoSettings| Told);
    let played = |kind| run_in(&lab, "selection", &format!("duration=5s warmup=1s selection.kind={kind}")).fingerprint;
    assert_eq!(played("told"), played("least-response-time"));
}

#[test]
fn a_part_that_takes_a_built_in_name_gets_no_special_treatment() {
    struct Shut;
    impl Controller for Shut {
        fn admit(&mut self, _: &Arrival<'_>, _: &mut Agent<'_>) -> Verdict {
            Verdict::Reject
        }
    }
    for name in ["none", "rlc", "hoc"] {
        let lab = Lab::new().controller(name, "", |_: &NoSettings| Shut);
        let summary = run_in(&lab, "duration = 1", &format!("control.kind={name}"));
        assert!(summary.sessions.succeeded == 0 && agent(&summary, "s-cscf-1").strategy.is_none(), "{name}");
    }
}
