//! A choice of routes, and Braess's paradox.

use crate::support::*;

/// Three ways of different length from one domain to another.
const THREE_WAYS: &str = "duration = 30\nwarmup = 12\ncontrol.kind = 'oc'
    agent.s-cscf-1.capacity = 1000\nagent.s-cscf-3.capacity = 1000
    [network]\nkind = 'graph'\ns_cscf.capacity = 100
    link = [{between=['a','x']}, {between=['x','b']}, {between=['a','y'],delay='2ms'}, {between=['y','b']},
      {between=['a','z'],delay='3ms'}, {between=['z','b']}]
    [traffic]\nrate = 400\nholding = 1\ndemand = [{from='a',to='b',worth={uniform=[1,5]}}]";

#[test]
fn each_further_route_adds_its_capacity_under_both_protocols() {
    for protocol in ["prices", "path-auction"] {
        for routes in [1, 2, 3] {
            let summary = run(THREE_WAYS, &format!("negotiation.protocol={protocol} network.routes={routes}"));
            let (optimal, welfare) = (summary.flows[0].optimal_rate.unwrap(), summary.welfare.unwrap());
            assert!((optimal - 100.0 * f64::from(routes)).abs() < 1e-3, "{optimal}");
            assert!(welfare.efficiency > Some(0.9), "{protocol}, {routes}: {welfare:?}");
        }
    }
}

#[test]
fn a_sender_turns_from_a_route_that_fails() {
    let changes = "network.routes=2 traffic.rate=50 control.kind=none event=[{at=2,action='crash',agent='x'}] \
        warmup=10 duration=20";
    let goodput = |scheme: &str| run(THREE_WAYS, &format!("{changes} selection.kind={scheme}")).goodput;
    assert!(goodput("quickest") > 45.0 && goodput("round-robin") < 30.0);
}

/// Nobody else wants a route that is cut, so it is the cheapest.
#[test]
fn and_from_a_cheap_one_that_is_cut() {
    let summary =
        run(THREE_WAYS, "negotiation.protocol=prices network.routes=2 event=[{at=2,action='cut',link=['y','b']}]");
    assert!(summary.welfare.unwrap().efficiency > Some(0.9), "{:?}", summary.welfare);
}

/// With the new route in use beside the old ones, all three take equally long, which is Wardrop's equilibrium. A busy server then
/// takes as long as a long link less the short one, and a call as long as two long links.
#[test]
fn a_new_link_makes_selfish_senders_slower_by_what_queueing_theory_gives_and_prices_undo_that() {
    let delay_with = |changes: &str| delay(&run("braess", changes));
    let (before, selfish, priced) =
        (delay_with("network.routes=2"), delay_with(""), delay_with("negotiation.protocol=prices"));
    let (long, short) = (0.016, 0.002);
    let server = long - short;
    let wardrop = 2.0 * server + 5.0 * short;
    // Without the link, a server of 700 messages a second is half busy. The 180 and the 200 reach it together, and the 100 just
    // before them. So it lies between two M/M/1 queues with batches, in which those come two or three at a time.
    let without_link = |batch: f64| {
        let found = (batch * batch + (7.0 - batch) + 7.0) / 14.0;
        long + 3.0 * short + ((found + 1.0) + (found + batch)) / 700.0
    };
    assert!((without_link(2.0)..without_link(3.0)).contains(&before), "{before}");
    assert!((selfish / wardrop - 1.0).abs() < 0.1, "{selfish} for {wardrop}");
    assert!(priced < 1.02 * before, "{priced}");
    assert!(delay_with("negotiation.protocol=prices negotiation.prices.delay_cost=0") > 0.9 * wardrop);
}

#[test]
fn a_choice_that_makes_no_sense_is_refused() {
    assert!(refusal("braess", "selection.kind=least-response-time").contains("cannot choose among routes"));
    assert!(refusal("braess", "network.routes=17").contains("network.routes"));
    assert!(refusal("tandem", "network.routes=2").contains("custom or graph"));
    assert!(refusal("chain-market", "selection.kind=quickest").contains("no call has a choice of routes"));
}
