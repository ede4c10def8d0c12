//! `auto` does no harm, in networks that are drawn at random.

use callstorm::{Random, Summary};

use crate::support::*;

const LEGACY: &str = "agent.s-cscf-1.control=none agent.s-cscf-2.control=none";
const SHORT: &str = "control.kind=auto duration=30s warmup=12s traffic.holding=2s";

/// A number whose logarithm is uniform.
fn between(random: &mut Random, low: f64, high: f64) -> f64 {
    low * (high / low).powf(random.uniform())
}

fn pick<'a>(random: &mut Random, choices: &[&'a str]) -> &'a str {
    choices[random.below(choices.len())]
}

fn lost(summary: &Summary) -> u64 {
    summary.sessions.rejected + summary.sessions.failed + summary.sessions.late
}

fn light_tandem(random: &mut Random) -> String {
    let capacity = between(random, 50.0, 600.0).round();
    let seconds = (3000.0 / capacity).max(12.0).round();
    [
        format!("seed={} duration={seconds} warmup=2 traffic.holding=1", random.below(1_000_000)),
        format!("network.s_cscf.capacity={capacity} network.p_cscf.count={:.0}", between(random, 1.0, 150.0)),
        format!("traffic.load={} network.link_delay={}ms", between(random, 0.3, 0.7), between(random, 0.2, 30.0)),
        pick(random, &["", "traffic.arrivals=bursty traffic.burst=5"]).to_owned(),
        pick(random, &["", "network.service=exponential"]).to_owned(),
        pick(random, &["", "network.transport=tcp"]).to_owned(),
        pick(random, &["", "network.link_loss=0.005"]).to_owned(),
        pick(random, &["", LEGACY]).to_owned(),
    ]
    .join(" ")
}

#[test]
fn where_no_control_loses_no_call_it_rejects_at_most_one_in_a_hundred() {
    let random = &mut Random::new(1, "test", "light");
    let harmless = |changes: &String| lost(&run("tandem", &format!("{changes} control.kind=none"))) == 0;
    for changes in std::iter::repeat_with(|| light_tandem(random)).filter(harmless).take(50) {
        let share = rejected_share(&run("tandem", &format!("{changes} control.kind=auto")));
        assert!(share <= 0.01, "{share}: {changes}");
    }
    for seed in 1..=5 {
        let bursts = format!("seed={seed} traffic.load=0.5 traffic.arrivals=bursty traffic.burst=5");
        assert!(rejected_share(&run("kamailio", &bursts)) <= 0.01, "{seed}");
    }
}

#[test]
fn it_holds_a_bottleneck_that_takes_no_part_wherever_that_is() {
    let crowd = format!("network.p_cscf.count=100 network.s_cscf.capacity=150 traffic.load=3 {LEGACY}");
    let beyond = [
        "network.i_cscf.capacity=100 traffic.rate=250",
        "agent.s-cscf-2.control=none agent.s-cscf-2.capacity=150",
        "agent.s-cscf-1.control=local-503 agent.s-cscf-2.control=local-503 traffic.load=3",
    ];
    for (changes, seed) in beyond.into_iter().chain([&*crowd]).flat_map(|changes| [(changes, 1), (changes, 2)]) {
        let summary = run("tandem", &format!("{SHORT} {changes} seed={seed}"));
        assert!(goodput(&summary) >= 0.85, "{changes}, {seed}: {}", goodput(&summary));
    }
}

#[test]
fn calls_flow_again_within_five_seconds_of_an_overload() {
    let surge = "traffic.steps=[{at=0,load=3},{at=30,load=0.5}] warmup=35s duration=45s network.s_cscf.capacity=150";
    for (senders, servers) in [1, 10, 100].into_iter().flat_map(|senders| [(senders, ""), (senders, LEGACY)]) {
        let summary = run("tandem", &format!("{SHORT} {surge} network.p_cscf.count={senders} {servers}"));
        assert!(rejected_share(&summary) < 0.05, "{senders} {servers}: {}", rejected_share(&summary));
    }
}

#[test]
fn a_surge_after_a_light_load_is_caught_before_the_server_collapses() {
    for (capacity, seed) in [(50, 1), (50, 2), (150, 3)] {
        let surge = "traffic.steps=[{at=0,load=0.5},{at=30,load=2}] warmup=30s duration=70s";
        let summary = run("tandem", &format!("{SHORT} {surge} network.s_cscf.capacity={capacity} seed={seed}"));
        assert!(goodput(&summary) > 0.8, "{capacity}, {seed}: {}", goodput(&summary));
    }
}

#[test]
fn copies_do_not_keep_a_queue_up_after_a_cut_link_is_repaired() {
    let link = "link=['s-cscf-1','i-cscf-1']";
    let cut = format!("event=[{{at=12,action='cut',{link}}},{{at=16,action='repair',{link}}}]");
    for seed in 1..=8 {
        let light = "network.s_cscf.capacity=50 traffic.load=0.7 warmup=50s duration=100s";
        assert!(rejected_share(&run("tandem", &format!("{SHORT} {light} {cut} seed={seed}"))) <= 0.01, "{seed}");
    }
}

#[test]
fn faults_on_lossy_links_leave_no_route_shut() {
    let faults = "faults={every='1s',lasting='1s',until='10s'} traffic.focus.from=1s traffic.focus.until=10s";
    for seed in 1..=4 {
        let light = "control.kind=auto network.link_loss=0.01 traffic.load=0.2 warmup=20s duration=30s";
        assert!(rejected_share(&run("flash-crowd", &format!("{light} {faults} seed={seed}"))) <= 0.01, "{seed}");
    }
}

#[test]
fn any_agent_may_restart() {
    for name in ["p-cscf-1", "s-cscf-1", "s-cscf-2"] {
        let restart =
            format!("event=[{{at=3,action='crash',agent='{name}'}},{{at=4,action='recover',agent='{name}'}}]");
        let summary = run("tandem", &format!("{SHORT} {restart}"));
        assert!(goodput(&summary) > 0.95, "{name}: {}", goodput(&summary));
    }
}

#[test]
fn equal_senders_get_equal_shares_however_far_they_are() {
    let network = |delay: f64| {
        format!(
            "[network]
             kind = 'custom'
             server = [{{name='near',role='p-cscf'}}, {{name='away',role='p-cscf'}}, {{name='exit',role='p-cscf'}},
                       {{name='core',role='s-cscf',capacity=150}}]
             link = [{{between=['near','core']}}, {{between=['away','core'],delay={delay}}}, {{between=['core','exit']}}]
             [traffic]
             load = 3
             demand = [{{from='near',to='exit',share=1}}, {{from='away',to='exit',share=1}}]"
        )
    };
    let random = &mut Random::new(1, "test", "distances");
    for core in ["auto", "none"].repeat(4) {
        let delay = between(random, 0.005, 0.06);
        let summary = run(&network(delay), &format!("{SHORT} agent.core.control={core}"));
        let [near, away] = [0, 1].map(|flow| summary.flows[flow].sessions.succeeded as f64);
        assert!(near.min(away) >= near.max(away) / 1.2, "{core}, {delay}: {near} and {away}");
    }
}

#[test]
fn fairness_gives_a_small_sender_all_that_it_asks() {
    let unequal = "network.p_cscf.count=2 agent.p-cscf-2.share=0.15 traffic.load=3";
    let rejected = |fairness: f64| {
        let summary = run("tandem", &format!("{SHORT} {unequal} control.auto.fairness={fairness}"));
        let small = summary.flows.iter().map(|flow| flow.sessions).min_by_key(|sessions| sessions.offered).unwrap();
        small.rejected as f64 / small.offered as f64
    };
    assert!((rejected(0.0) - 2.0 / 3.0).abs() < 0.05 && rejected(1.0) < 0.15, "{} {}", rejected(0.0), rejected(1.0));
}

#[test]
fn in_a_chain_it_carries_nearly_the_most_calls_possible() {
    // Rejecting the same share of every flow would carry under three quarters of them.
    for (seed, rate) in [(1, 700), (2, 1000), (3, 1600)] {
        let summary = run(&chain(), &format!("{SHORT} seed={seed} traffic.rate={rate}"));
        let efficiency = summary.welfare.unwrap().efficiency.unwrap();
        assert!(efficiency >= 0.93, "{rate}: {efficiency}");
    }
}

/// Three servers in a row. Each has a flow of its own, and a fourth flow crosses all three.
fn chain() -> String {
    let mut text = "[network]\nkind = 'custom'\n".to_owned();
    for (n, capacity) in [120, 180, 150].into_iter().enumerate() {
        text += &format!("[[network.server]]\nname = 's{n}'\nrole = 's-cscf'\ncapacity = {capacity}\n");
    }
    text += "[[network.link]]\nbetween = ['s0', 's1']\n[[network.link]]\nbetween = ['s1', 's2']\n";
    for (n, (first, last)) in [(0, 0), (1, 1), (2, 2), (0, 2)].into_iter().enumerate() {
        for (end, server) in [("from", first), ("to", last)] {
            text += &format!("[[network.server]]\nname = '{end}{n}'\nrole = 'p-cscf'\n");
            text += &format!("[[network.link]]\nbetween = ['{end}{n}', 's{server}']\n");
        }
        text += &format!("[[traffic.demand]]\nfrom = 'from{n}'\nto = 'to{n}'\nshare = 1\n");
    }
    text
}
