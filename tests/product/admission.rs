//! The admission rules at the P-CSCFs of a grid.

use crate::support::*;

const RULES: [&str; 4] = ["bang-bang", "ratio-occupancy", "call-spacing", "level"];

#[test]
fn every_rule_bounds_the_delay_in_overload_and_opens_again_afterwards() {
    let folder = Folder::new();
    for rule in RULES {
        for scheme in ["random", "least-response-time"] {
            // No session limit, so that only the rule stands between the load and an endless queue.
            folder.write("steps.toml", format!(
                "duration = 260\ncontrol = '{rule}'\nselection = '{scheme}'\n\
                 network = {{ kind = 'grid', link_delay = '5ms', p_cscf = {{ count = 4, capacity = 100 }}, s_cscf = {{ count = 4, capacity = 100 }} }}\n\
                 traffic.steps = [{{ at = 0, load = 1.25 }}, {{ at = 200, load = 0.5 }}]"
            ));
            let summary = folder.callstorm("run steps.toml --out out --json").json();
            // With no rule the last requests of the overload would wait for 50 s.
            assert!(summary["delay_s"]["max"].as_f64().unwrap() < 5.0, "{rule}, {scheme}");
            assert!(mean(&folder.timeline("goodput", 20.0..200.0)) > 0.7 * 400.0, "{rule}, {scheme}");
            assert!((15.0..45.0).contains(&mean(&folder.timeline("response_ratio", 20.0..200.0))), "{rule}, {scheme}");
            assert_eq!(folder.timeline("rejected", 205.0..260.0).iter().sum::<f64>(), 0.0, "{rule}, {scheme}");
        }
    }
}

#[test]
fn a_rule_that_shut_out_everything_does_not_stay_shut() {
    let burst = "traffic.steps=[{at=0,load=20},{at=1,rate=0},{at=60,load=0.3}] network.p_cscf.session_limit=100000 warmup=60s duration=80s";
    for rule in RULES {
        assert_eq!(run("admission", &format!("{burst} control.kind={rule}")).sessions.rejected, 0, "{rule}");
    }
}
