//! The optimum, in cases that can be worked out by hand, and the private worths that it is of.

use callstorm::control::{Agent, Arrival, Controller, Verdict};
use callstorm::{Lab, NoSettings, Summary};

use crate::support::*;

/// Two servers of capacity 100, with a long flow through both and a short one through each. Arrivals are even, so the calls on
/// offer are just those of the scenario.
const TWO: &str = "duration = 20\nwarmup = 0\ncontrol.kind = 'local-503'
    [network]\nkind = 'custom'
    server = [{name='x',role='s-cscf',capacity=100}, {name='y',role='s-cscf',capacity=100},
      {name='a',role='p-cscf'}, {name='b',role='p-cscf'}, {name='c',role='p-cscf'}, {name='d',role='p-cscf'}]
    link = [{between=['a','x']}, {between=['b','x']}, {between=['x','y']}, {between=['y','c']}, {between=['y','d']}]
    [traffic]\nrate = 300\nholding = 1\narrivals = 'even'
    demand = [{from='a',to='d',share=60,worth=6}, {from='b',to='a',share=120,worth=2}, {from='c',to='d',share=120,worth=3}]";

fn best(summary: &Summary) -> f64 {
    summary.welfare.unwrap().best.unwrap()
}

fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found / expected - 1.0).abs() < tolerance, "{found} is not {expected}");
}

#[test]
fn a_long_flow_wins_just_when_it_is_worth_more_than_the_short_ones_that_it_displaces() {
    let summary = run(TWO, "");
    assert_near(best(&summary), 60.0 * 6.0 + 40.0 * 2.0 + 40.0 * 3.0, 1e-3);
    assert_near(agent(&summary, "x").shadow_price.unwrap(), 2.0, 1e-9);
    assert_near(agent(&summary, "y").shadow_price.unwrap(), 3.0, 1e-9);
    assert_near(summary.flows[1].optimal_rate.unwrap(), 40.0, 2e-3);
    assert_eq!(agent(&summary, "a").shadow_price, None);

    let summary = run(TWO, "traffic.demand[0].worth=4.9");
    assert_near(best(&summary), 500.0, 1e-9);
    assert_eq!(summary.flows[0].optimal_rate, Some(0.0));
}

#[test]
fn it_follows_the_load_the_capacities_and_the_links() {
    for (event, second_half) in [
        ("action='load',rate=100", 20.0 * 6.0 + 40.0 * 2.0 + 40.0 * 3.0),
        ("action='slow',agent='y',factor=2", 50.0 * 6.0 + 50.0 * 2.0),
        ("action='crash',agent='x'", 300.0),
        ("action='crash',agent='d'", 200.0),
        ("action='cut',link=['x','y']", 500.0),
    ] {
        assert_near(best(&run(TWO, &format!("event=[{{at=10,{event}}}]"))), (560.0 + second_half) / 2.0, 3e-3);
    }
}

#[test]
fn it_goes_by_the_senders_utilities() {
    assert_near(best(&run(TWO, "utility=calls")), 200.0, 1e-9);
    assert_near(best(&run(TWO, "agent.b.utility={kind='weighted',weighted.calls=2}")), 700.0, 1e-9);
    // With a rate r for the long flow, the sum is the root of 6r, and the roots of 2 and 3 times 100 - r.
    let sum = |long: f64| (6.0 * long).sqrt() + (2f64.sqrt() + 3f64.sqrt()) * (100.0 - long).sqrt();
    let highest = (0..=600).map(|tenths| sum(f64::from(tenths) / 10.0)).fold(0.0, f64::max);
    assert_near(best(&run(TWO, "utility=diminishing")), highest, 1e-3);
}

#[test]
fn of_calls_whose_worth_is_drawn_it_takes_the_worthiest() {
    // The better half of the range from 2 to 6 has the mean 5, and begins at 4.
    let summary =
        run("tandem", "control.kind=oc duration=20s warmup=0 traffic.class=[{name='a',worth={uniform=[2,6]}}]");
    assert_near(best(&summary), 300.0 * 5.0, 0.01);
    let shadow_price: f64 = summary.agents.iter().filter_map(|agent| agent.shadow_price).sum();
    assert_near(shadow_price, 4.0, 0.05);
}

#[test]
fn a_network_that_is_too_large_for_it_runs_all_the_same() {
    let large =
        "control.kind=none network.p_cscf.count=5000 traffic.class=[{name='a',worth={uniform=[2,6]}}] duration=400s";
    let run = Lab::new().start(&scenario("tandem", large)).unwrap();
    assert!(run.warnings().iter().any(|warning| warning.contains("too large for its optimum")), "{:?}", run.warnings());
}

#[test]
fn only_the_sender_knows_a_private_worth() {
    struct Curious;
    impl Controller for Curious {
        fn admit(&mut self, arrival: &Arrival<'_>, agent: &mut Agent<'_>) -> Verdict {
            agent.measure(if arrival.upstream.is_none() { "at the sender" } else { "further on" }, arrival.worth);
            Verdict::admit_if(arrival.upstream.is_some() || arrival.worth > 25.0)
        }
    }
    let lab = Lab::new().controller("curious", "", |_: &NoSettings| Curious);
    let changes = "control.kind=curious traffic.rate=100 traffic.class=[{name='a',worth=10}] \
        traffic.demand=[{from='a',to='d',worth={uniform=[1,3]}}]";
    let summary = run_in(&lab, TWO, changes);
    assert_eq!(summary.measures["further on"].mean, Some(10.0));
    assert_near(summary.measures["at the sender"].mean.unwrap(), 20.0, 0.03);
    assert_near(utility(&summary, "a") / summary.goodput, 27.5, 0.01);
}

#[test]
fn a_worth_that_makes_no_sense_is_refused() {
    for (worth, cause) in [("{uniform=[3,1]}", "lowest worth first"), ("{normal=[1,2]}", "uniform"), ("-1", "from 0")] {
        let error = refusal(TWO, &format!("traffic.demand[0].worth={worth}"));
        assert!(error.contains("traffic.demand[0].worth") && error.contains(cause), "{error}");
    }
}

/// The results take the root of the mean over the run. The mean of each phase's root would be less, and could be passed.
#[test]
fn a_concave_utility_is_of_the_whole_measured_time() {
    let halted = run(TWO, "utility=diminishing event=[{at=10,action='load',rate=0}]");
    assert_near(best(&halted), best(&run(TWO, "utility=diminishing")) / 2f64.sqrt(), 3e-3);
    // Once b has crashed, x has room for all of the long flow. What is left to choose is that flow's rate before the crash.
    let both = |first: f64| (3.0 * (60.0 + first)).sqrt() + (100.0 - first).sqrt() + (1.5 * (140.0 - first)).sqrt();
    let highest = (0..=600).map(|tenths| both(f64::from(tenths) / 10.0)).fold(0.0, f64::max);
    assert_near(best(&run(TWO, "utility=diminishing event=[{at=10,action='crash',agent='b'}]")), highest, 3e-3);
}
