//! A run that is driven from outside.

use callstorm::control::Thresholds;
use callstorm::{Duration, Event, Lab, Random, Run, Time};

use crate::support::*;

fn start(source: &str, changes: &str) -> Run {
    Lab::new().start(&scenario(source, changes)).unwrap()
}

#[test]
fn uneven_steps_give_the_summary_and_the_timeline_of_one_step() {
    let folder = Folder::new();
    folder.write("calls.csv", "time,calls\n2025-01-13 09:00:00,700\n2025-01-13 09:00:01,900\n");
    let trace = format!("traffic.trace.file={} control.kind=none", folder.path("calls.csv").display());
    let cases = [
        ("tandem", "duration=5s control.rlc.training_steps=30"),
        ("market", "duration=9s network.link_loss=0.02 faults.every=1s"),
        ("head-loss", "duration=6s warmup=1s event[0].at=1s event[1].at=3s"),
        ("selection", "duration=9s warmup=1s selection.kind=random"),
        ("mesh", "duration=2500ms warmup=1s"),
        ("tandem", &trace),
    ];
    let mut random = Random::new(1, "test", "steps");
    for (name, changes) in cases {
        let (mut stepped, mut rows) = (start(name, changes), Vec::new());
        while !stepped.is_finished() {
            let mean = [0.0, 1e-9, 1e-4, 0.01, 0.7][random.below(5)];
            stepped.advance(random.exponential(mean)).unwrap();
            assert!(!stepped.agents().unwrap().is_empty());
            rows.extend_from_slice(stepped.take_timeline().rows());
        }
        let whole = start(name, changes).finish().unwrap();
        assert_eq!(stepped.finish().unwrap().summary, whole.summary, "{name}");
        assert_eq!(whole.summary, run(name, changes), "{name}");
        // As text, since a figure that was not measured is NaN.
        assert!(rows.len() >= 2 && format!("{rows:?}") == format!("{:?}", whole.timeline.rows()), "{name}");
    }
}

#[test]
fn an_injected_event_is_the_event_of_a_scenario() {
    let events = [
        (Event::crash("s-cscf-2"), "action='crash',agent='s-cscf-2'"),
        (Event::recover("s-cscf-2"), "action='recover',agent='s-cscf-2'"),
        (Event::slow("s-cscf-1", 3.0), "action='slow',agent='s-cscf-1',factor=3"),
        (Event::cut("p-cscf-1", "s-cscf-1"), "action='cut',link=['p-cscf-1','s-cscf-1']"),
        (Event::repair("p-cscf-1", "s-cscf-1"), "action='repair',link=['p-cscf-1','s-cscf-1']"),
        (Event::load(0.5), "action='load',load=0.5"),
        (Event::rate(50.0), "action='load',rate=50"),
    ];
    let (changes, mut listed) = ("duration=8s warmup=0 control.kind=oc", Vec::new());
    let mut stepped = start("tandem", changes);
    for (second, (event, keys)) in (1..).zip(events) {
        stepped.advance(Duration::from_secs(1)).unwrap();
        stepped.inject(&event).unwrap();
        listed.push(format!("{{at={second},{keys}}}"));
    }
    assert_eq!(stepped.finish().unwrap().summary, run("tandem", &format!("{changes} event=[{}]", listed.join(","))));
}

#[test]
fn a_decision_reaches_one_controller_and_changes_what_it_does() {
    let changes = "duration=10s control.kind=oc traffic.holding=1s";
    let mut stepped = start("tandem", changes);
    stepped.decide("s-cscf-1", Thresholds { warning: 4, constraint: 30 }).unwrap();
    let decided = stepped.finish().unwrap().summary;
    assert_eq!(["s-cscf-1", "s-cscf-2"].map(|name| agent(&decided, name).warning_threshold), [Some(4), Some(17)]);
    let configured = run("tandem", &format!("{changes} agent.s-cscf-1.control.oc={{tw=4,tc=30}}"));
    assert!(decided.sessions == configured.sessions && decided.sessions != run("tandem", changes).sessions);
}

#[test]
fn what_cannot_be_done_is_refused_and_the_run_goes_on_unharmed() {
    let changes = "duration=2s control.kind=oc";
    let mut stepped = start("tandem", changes);
    assert_eq!(stepped.inject(&Event::crash("s-cscf1")).unwrap_err().hint(), Some("s-cscf-1"));
    assert_eq!(stepped.inject(&Event::slow("s-cscf-1", f64::NAN)).unwrap_err().key(), Some("event.factor"));
    assert!(stepped.decide("i-cscf-1", 7).unwrap_err().to_string().contains("no controller"));
    stepped.advance_to(Time::NEVER).unwrap();
    assert!(stepped.now().as_secs_f64() == 2.0 && stepped.inject(&Event::load(1.0)).is_err());
    assert_eq!(stepped.finish().unwrap().summary, run("tandem", changes));
}

#[test]
fn a_run_can_be_stepped_inside_an_asynchronous_task() {
    let step = async {
        let mut stepped = start("tandem", "duration=1s control.kind=oc");
        (0..500).for_each(|_| stepped.advance(Duration::from_millis(1)).unwrap());
        stepped.finish().unwrap().summary
    };
    let summary = tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(step);
    assert_eq!(summary, run("tandem", "duration=1s control.kind=oc"));
}
