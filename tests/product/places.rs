//! Places that have a course of load of their own.

use proptest::prelude::*;

use crate::support::*;

const TWO: &str = "duration = 60\nwarmup = 0\ncontrol = 'none'\n\
    network = { p_cscf.count = 2, s_cscf.capacity = 1000 }\ntraffic = { rate = 40, holding = 1 }";

fn sent_by(summary: &callstorm::Summary, name: &str) -> f64 {
    summary.flows.iter().filter(|flow| flow.route[0] == name).map(|flow| flow.sessions.offered as f64).sum()
}

proptest! {
    #![proptest_config(seeded(10))]

    #[test]
    fn a_place_offers_what_its_repeating_steps_add_up_to_and_leaves_the_others_as_they_were(
        seed in 0..1000,
        (first, second) in (0.0..200.0f64, 0.0..200.0f64),
        change in 1..10,
    ) {
        let steps = format!("[{{at=0,rate={first}}},{{at={change},rate={second}}}]");
        let own = run(TWO, &format!("seed={seed} traffic.place=[{{on=['p-cscf-1'],repeat=10,steps={steps}}}]"));
        let expected = 6.0 * (f64::from(change) * first + f64::from(10 - change) * second);
        prop_assert!((sent_by(&own, "p-cscf-1") - expected).abs() <= 4.0 * expected.sqrt());
        prop_assert_eq!(sent_by(&own, "p-cscf-2"), sent_by(&run(TWO, &format!("seed={seed}")), "p-cscf-2"));
    }
}

#[test]
fn calls_come_only_while_the_step_is_on() {
    let folder = Folder::new();
    let place = "place = [{ on = ['p-cscf-1'], repeat = 20, steps = [{ at = 5, load = 0.5 }, { at = 10, rate = 0 }] }]";
    folder.write("own.toml", format!("duration = 40\ncontrol = 'none'\nnetwork.p_cscf.count = 1\n[traffic]\n{place}"));
    folder.succeed("run own.toml --out out");
    let [early, on, off, again] =
        [0.0..5.0, 5.0..10.0, 10.0..25.0, 25.0..30.0].map(|span| mean(&folder.timeline("offered", span)));
    assert!(
        early + off == 0.0 && (on - 150.0).abs() < 20.0 && (again - 150.0).abs() < 20.0,
        "{early} {on} {off} {again}"
    );
}

#[test]
fn each_place_plays_its_own_trace_whole() {
    let folder = Folder::new();
    let trace = |name: &str, calls: [u32; 2]| {
        folder.write(name, format!("when,calls\n2025-03-01 09:00:00,{}\n2025-03-01 09:00:05,{}\n", calls[0], calls[1]));
        format!("trace.file='{}'", folder.path(name).display())
    };
    let (one, other) = (trace("one.csv", [40, 90]), trace("other.csv", [7, 0]));
    let places = format!("traffic.place=[{{on=['p-cscf-1'],{one}}},{{on=['p-cscf-2'],{other}}}]");
    let summary = run(TWO, &places);
    assert_eq!([sent_by(&summary, "p-cscf-1"), sent_by(&summary, "p-cscf-2")], [130.0, 7.0]);
}

#[test]
fn a_course_that_cannot_be_followed_is_refused() {
    let steps = "steps=[{at=0,rate=1},{at=9,rate=2}]";
    for (place, cause) in [
        ("on=['p-cscf-1']".to_owned(), "either steps or a trace"),
        (format!("on=[],{steps}"), "at least one"),
        (format!("on=['p-cscf-7'],{steps}"), "p-cscf-7"),
        (format!("on=['s-cscf-1'],{steps}"), "no sessions begin at s-cscf-1"),
        (format!("on=['p-cscf-1','p-cscf-1'],{steps}"), "has been given a course already"),
        (format!("on=['p-cscf-1'],repeat=9,{steps}"), "later than the last step"),
    ] {
        let message = refusal(TWO, &format!("traffic.place=[{{{place}}}]"));
        assert!(message.contains("traffic.place[0]") && message.contains(cause), "{message}");
    }
}
