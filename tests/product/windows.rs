//! A rate does not depend on how long it is measured.

use crate::support::*;

/// A server that is kept busy sets calls up at a steady rate, however long each has waited.
#[test]
fn the_calls_that_are_open_at_the_end_cost_a_slow_controller_nothing() {
    let steady = "control.kind=oc control.oc.tw=35 control.oc.tc=60 traffic.holding=1s warmup=6s duration=10s";
    let runs: Vec<_> = (1..=6).map(|seed| run("tandem", &format!("{steady} seed={seed}"))).collect();
    let mean_of = |figure: &dyn Fn(&callstorm::Summary) -> f64| mean(&runs.iter().map(figure).collect::<Vec<_>>());
    assert!(mean_of(&|run| run.sessions.in_flight as f64 / run.sessions.succeeded as f64) > 0.05);
    assert!((mean_of(&goodput) - 1.0).abs() < 0.01, "{}", mean_of(&goodput));
    for run in &runs {
        assert!((run.welfare.as_ref().unwrap().achieved - run.goodput).abs() < 1e-9);
        assert!((utility(run, "p-cscf-1") - run.goodput).abs() < 1e-9);
    }
}

#[test]
fn under_a_light_load_no_more_is_carried_than_the_best() {
    for seed in 1..=8 {
        let light =
            format!("control.kind=none traffic.load=0.3 network.link_delay=50ms warmup=2s duration=3s seed={seed}");
        let efficiency = run("tandem", &light).welfare.unwrap().efficiency.unwrap();
        assert!(efficiency <= 1.0 + 1e-9, "{efficiency}");
    }
}
