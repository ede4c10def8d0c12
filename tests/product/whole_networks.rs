//! `prices` and `path-auction`. The Python tests try them in networks that are drawn at random.

use callstorm::Summary;

use crate::support::*;

const BOTH: [&str; 2] = ["prices", "path-auction"];

/// Servers in a chain, and flows that each give their first server, their last, their rate and their worth.
fn chain(capacities: &[u32], flows: &[(usize, usize, u32, f64)]) -> String {
    let (mut servers, mut links, mut demand) = (String::new(), String::new(), String::new());
    for (place, capacity) in capacities.iter().enumerate() {
        servers += &format!("{{name='c{place}',role='s-cscf',capacity={capacity}}},");
        links.extend((place > 0).then(|| format!("{{between=['c{}','c{place}']}},", place - 1)));
    }
    for (flow, (first, last, rate, worth)) in flows.iter().enumerate() {
        servers += &format!("{{name='f{flow}',role='p-cscf'}},{{name='t{flow}',role='p-cscf'}},");
        links += &format!("{{between=['f{flow}','c{first}']}},{{between=['t{flow}','c{last}']}},");
        demand += &format!("{{from='f{flow}',to='t{flow}',share={rate},worth={worth}}},");
    }
    let rate: u32 = flows.iter().map(|flow| flow.2).sum();
    format!(
        "duration = 20\nwarmup = 6\ncontrol.kind = 'oc'\nnetwork = {{kind='custom',server=[{servers}],link=[{links}]}}
        traffic = {{holding=1,rate={rate},demand=[{demand}]}}"
    )
}

fn efficiency(summary: &Summary) -> f64 {
    summary.welfare.unwrap().efficiency.unwrap()
}

fn paid_for_a_call(summary: &Summary, flow: usize) -> f64 {
    -agent(summary, &format!("f{flow}")).payments.unwrap_or(0.0) / summary.flows[flow].goodput.unwrap()
}

#[test]
fn prices_settle_at_the_shadow_prices_and_the_flows_at_their_optimal_rates() {
    for protocol in BOTH {
        let summary = run("chain-market", &format!("negotiation.protocol={protocol}"));
        for server in ["west", "middle", "east"].map(|name| agent(&summary, name)) {
            let (price, shadow_price) = (server.price.unwrap(), server.shadow_price.unwrap());
            assert!((price / shadow_price - 1.0).abs() < 0.15, "{protocol}: {price} for {shadow_price}");
        }
        let off = |flow: &callstorm::summary::FlowSummary| (flow.goodput.unwrap() - flow.optimal_rate.unwrap()).abs();
        assert!(summary.flows.iter().all(|flow| off(flow) < 8.0) && efficiency(&summary) > 0.95, "{protocol}");
    }
}

/// If each server took a call's whole surplus for its own, all six would correct the same error, and the prices would swing.
#[test]
fn many_servers_that_one_flow_fills_do_not_swing_together() {
    let flows: Vec<_> = [(0, 5, 200, 6.0)].into_iter().chain((0..6).map(|own| (own, own, 60, 0.9))).collect();
    assert!(efficiency(&run(&chain(&[100; 6], &flows), "negotiation.protocol=prices")) > 0.95);
}

/// The long flow displaces 60 calls worth 2 at one server and 60 worth 1 at the other. Without the second flow its 140 calls
/// would go unused, since nobody else is turned away there, and the third displaces the fourth.
#[test]
fn the_auction_charges_each_sender_what_the_others_lose_and_prices_charge_the_marginal_worth() {
    let network = chain(&[200, 200], &[(0, 1, 60, 9.0), (0, 0, 400, 2.0), (1, 1, 60, 4.0), (1, 1, 400, 1.0)]);
    for (protocol, expected) in [("path-auction", [3.0, 0.0, 1.0, 0.0]), ("prices", [3.0, 2.0, 1.0, 1.0])] {
        let summary = run(&network, &format!("negotiation.protocol={protocol}"));
        for (flow, expected) in expected.into_iter().enumerate() {
            let paid = paid_for_a_call(&summary, flow);
            assert!((paid - expected).abs() < 0.1 + 0.05 * expected, "{protocol}, flow {flow}: {paid}");
        }
    }
}

#[test]
fn both_are_back_within_ten_seconds_of_a_surge_or_a_crash_even_of_the_auctioneer() {
    let crash = |agent: &str| format!("{{at=6,action='crash',agent='{agent}'}}");
    let events = [
        "{at=0,action='load',rate=100},{at=6,action='load',rate=1500}".to_owned(),
        "{at=6,action='slow',agent='middle',factor=2}".to_owned(),
        crash("west"),
        crash("east"),
        crash("f"),
        crash("a"),
        "{at=3,action='crash',agent='west'},{at=6,action='recover',agent='west'}".to_owned(),
    ];
    for (protocol, event) in BOTH.iter().flat_map(|protocol| events.iter().map(move |event| (protocol, event))) {
        let summary =
            run("chain-market", &format!("negotiation.protocol={protocol} warmup=16 duration=22 event=[{event}]"));
        assert!(efficiency(&summary) > 0.9, "{protocol}, {event}: {}", efficiency(&summary));
    }
}

#[test]
fn another_agent_holds_the_auctions_when_the_auctioneer_has_crashed() {
    let changes = "negotiation={protocol='path-auction',path-auction.auctioneer='east'} event=[{at=12,action='crash',agent='east'}]";
    let initiators = run("chain-market", changes).negotiation.unwrap().initiators;
    assert_eq!(initiators.iter().map(|initiator| initiator.name.as_str()).collect::<Vec<_>>(), ["west", "east"]);
}

#[test]
fn under_a_light_load_nothing_is_rejected_or_paid() {
    for protocol in BOTH {
        let summary = run("chain-market", &format!("negotiation.protocol={protocol} traffic.rate=100 warmup=0"));
        assert_eq!(summary.sessions.rejected, 0, "{protocol}");
        assert!(summary.agents.iter().all(|agent| agent.payments.is_none()), "{protocol}");
    }
}

#[test]
fn under_prices_a_large_sender_gains_by_holding_calls_back_and_a_server_by_asking_more() {
    let network = chain(&[200], &[(0, 0, 300, 2.0), (0, 0, 60, 1.0)]);
    let with = |change: &str| run(&network, &format!("negotiation.protocol=prices {change}"));
    let halving = "agent.f0.strategy={kind='overstating',overstating.factor=0.6}";
    let (honest, holding_back) = (with(""), with(halving));
    assert!(
        utility(&holding_back, "f0") > 2.0 * utility(&honest, "f0") && efficiency(&holding_back) < efficiency(&honest)
    );

    let network = chain(&[200], &[(0, 0, 100, 8.0), (0, 0, 300, 1.0)]);
    let with = |change: &str| run(&network, &format!("negotiation.protocol=prices {change}"));
    let (fair, greedy) = (with(""), with("agent.c0.strategy=monopolist"));
    assert!(utility(&greedy, "c0") > 2.5 * utility(&fair, "c0") && greedy.goodput < 110.0);
}

#[test]
fn calls_that_are_worth_nothing_get_just_the_room_that_is_left() {
    let network = chain(&[100, 100], &[(0, 1, 50, 5.0), (1, 1, 350, 0.0)]);
    for protocol in BOTH {
        let with = |change: &str| run(&network, &format!("negotiation.protocol={protocol} {change}"));
        assert!(efficiency(&with("")) > 0.95, "{protocol}");
        assert!(rejected_share(&with("traffic.rate=50")) < 0.005, "{protocol}");
    }
}

/// The first sender is so far away that its calls are set up too late, or after their callers have hung up.
#[test]
fn nobody_pays_for_a_call_that_comes_too_late() {
    let network = chain(&[100], &[(0, 0, 50, 5.0), (0, 0, 200, 2.0)]);
    for protocol in ["prices", "path-auction", "auction"] {
        let with = |change: &str| {
            run(
                &network,
                &format!("negotiation.protocol={protocol} network.link[0].delay=150ms network.t1=2s {change}"),
            )
        };
        assert!(paid_for_a_call(&with(""), 0) > 1.5, "{protocol}");
        for limit in ["traffic.deadline=300ms", "traffic.patience=300ms"] {
            assert_eq!(agent(&with(limit), "f0").payments, None, "{protocol}, {limit}");
        }
    }
}

/// An auction waits for its farthest bidder, and the awards to the near ones must last until the next.
#[test]
fn a_far_sender_with_few_calls_does_not_switch_an_auction_off() {
    let network = chain(&[100], &[(0, 0, 1, 1.0), (0, 0, 80, 5.0), (0, 0, 120, 2.0)]);
    for protocol in ["path-auction", "auction", "first-price-auction"] {
        let summary = run(&network, &format!("negotiation.protocol={protocol} network.link[0].delay=300ms"));
        assert!(efficiency(&summary) > 0.9, "{protocol}: {}", efficiency(&summary));
    }
}
