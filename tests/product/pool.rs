//! Holons whose members serve each other's calls: what they carry, how they form, and how they share the gain.

use callstorm::negotiation::Strategy as Play;
use callstorm::summary::Holon;
use callstorm::{Lab, NoSettings, Part, Summary, Value};
use proptest::prelude::*;

use crate::support::*;

/// Servers `s0`, `s1` and so on along a line, each with these steps of calls a second from `in0` to `out0`.
pub fn line(servers: &[(f64, Vec<(f64, f64)>)], gaps_ms: &[f64]) -> String {
    let each = |entry: &dyn Fn(usize) -> String| Vec::from_iter((0..servers.len()).map(entry)).join(", ");
    let server = |n: usize| {
        let edge = |end| format!("{{ name = '{end}{n}', role = 'p-cscf' }}");
        format!("{{ name = 's{n}', role = 's-cscf', capacity = {} }}, {}, {}", servers[n].0, edge("in"), edge("out"))
    };
    let link = |n: usize| {
        let gap = |before| {
            format!(", {{ between = ['s{before}', 's{n}'], delay = '{}ms' }}", gaps_ms[before % gaps_ms.len()])
        };
        let gap = n.checked_sub(1).map(gap).unwrap_or_default();
        format!("{{ between = ['in{n}', 's{n}'] }}, {{ between = ['s{n}', 'out{n}'] }}{gap}")
    };
    let place = |n: usize| {
        let steps = servers[n].1.iter().map(|(at, rate)| format!("{{ at = {at}, rate = {rate} }}"));
        format!("{{ on = ['in{n}'], steps = [{}] }}", Vec::from_iter(steps).join(", "))
    };
    format!(
        "duration = 30\nwarmup = 10\ncontrol = 'pool'\n\
         network = {{ kind = 'custom', server = [{}], link = [{}] }}\n\
         traffic = {{ holding = 1, demand = [{}], place = [{}] }}",
        each(&server),
        each(&link),
        each(&|n| format!("{{ from = 'in{n}', to = 'out{n}' }}")),
        each(&place),
    )
}

/// Servers of capacity 100 with steady rates.
fn steady(rates: &[f64], gaps_ms: &[f64]) -> String {
    line(&Vec::from_iter(rates.iter().map(|rate| (100.0, vec![(0.0, *rate)]))), gaps_ms)
}

/// Unequal servers, whose loads change three times in 30 s. The first is overloaded and the second has room.
pub fn drawn_servers() -> impl Strategy<Value = Vec<(f64, Vec<(f64, f64)>)>> {
    let server = |loads: std::ops::Range<f64>| {
        let steps = |(capacity, loads): (f64, [f64; 4])| {
            (capacity, Vec::from_iter([0.0, 8.0, 15.0, 22.0].into_iter().zip(loads.map(|load| load * capacity))))
        };
        (40.0..150.0, prop::array::uniform4(loads)).prop_map(steps)
    };
    (server(1.3..2.5), server(0.0..0.6), prop::collection::vec(server(0.0..2.0), 1..6))
        .prop_map(|(busy, quiet, others)| [vec![busy, quiet], others].concat())
}

pub fn holons(summary: &Summary) -> &[Holon] {
    &summary.holarchy.as_ref().unwrap().holons
}

fn home<'a>(summary: &'a Summary, server: &str) -> &'a Holon {
    holons(summary).iter().find(|holon| holon.members.iter().any(|member| member == server)).unwrap()
}

fn gain(summary: &Summary, server: &str) -> f64 {
    agent(summary, server).utility.unwrap_or(0.0)
}

#[test]
fn in_time_zones_self_formed_holons_beat_random_ones_and_agents_alone() {
    let carried = |changes: &str| {
        let of_seed = |seed| run("time-zones", &format!("seed={seed} duration=60 {changes}")).goodput;
        (1..=3).map(of_seed).sum::<f64>()
    };
    let [own, random, alone] = ["", "control.pool.formation=random", "control.pool.size=1"].map(carried);
    assert!(own >= 1.2 * alone && own >= 1.05 * random, "{own} {random} {alone}");
}

/// A hand-over is a seventh of a call's work, so a server of capacity 100 that hands over h calls serves 100 - h/7 itself.
#[test]
fn a_pair_carries_what_the_work_of_handing_over_allows_and_no_more() {
    let [pooled, alone] =
        ["", "control.pool.size=1"].map(|changes| run(&steady(&[250.0, 20.0], &[2.0]), changes).goodput);
    let most = 200.0 - 80.0 / 7.0;
    assert!((0.94 * most..1.01 * most).contains(&pooled) && (115.0..124.0).contains(&alone), "{pooled} {alone}");
}

#[test]
fn a_call_that_is_handed_over_takes_the_extra_link_time() {
    let [near, far] = [1.0, 41.0].map(|gap| run(&steady(&[150.0, 0.0], &[gap]), ""));
    let handed = agent(&far, "s0").handed_over as f64 / far.sessions.succeeded as f64;
    // The INVITE crosses the link on its way to the helper and from there to the callee, and the answer does so again.
    let expected = handed * 4.0 * 0.040;
    assert!(
        (delay(&far) - delay(&near) - expected).abs() < 0.25 * expected,
        "{} {} {expected}",
        delay(&near),
        delay(&far)
    );
}

#[test]
fn two_servers_find_each_other_whatever_their_distance_and_their_timers() {
    for (seed, gap) in (1..=24).zip([0.0, 20.0, 60.0, 100.0].into_iter().cycle()) {
        let summary = run(&steady(&[150.0, 0.0], &[gap]), &format!("seed={seed} warmup=0 duration=5"));
        assert!(agent(&summary, "s1").taken_over > 0, "{seed} {gap}");
    }
}

#[test]
fn what_a_holon_cannot_match_is_matched_a_level_up() {
    let source = steady(&[220.0, 60.0, 60.0, 60.0], &[1.0]);
    let [one, three] = [1, 3].map(|levels| run(&source, &format!("control.pool={{size=2,levels={levels}}}")));
    let helpers = |summary: &Summary| summary.agents.iter().filter(|agent| agent.taken_over > 400).count();
    assert_eq!([helpers(&one), helpers(&three)], [1, 3]);
    assert!(three.goodput > one.goodput + 45.0 && holons(&three).iter().any(|it| it.level > 1 && it.gain > Some(10.0)));
}

#[test]
fn an_agent_prefers_a_partner_that_is_near_and_whose_peak_is_not_its_own() {
    let early = (100.0, vec![(0.0, 160.0), (10.0, 30.0), (20.0, 160.0)]);
    let late = (100.0, vec![(0.0, 30.0), (10.0, 160.0), (20.0, 30.0)]);
    let source = line(&[late.clone(), early.clone(), early, late], &[20.0, 30.0, 20.0]);
    for seed in 1..=5 {
        let summary = run(&source, &format!("seed={seed} control.pool={{size=2,levels=1}}"));
        assert_eq!([&home(&summary, "s0").members, &home(&summary, "s3").members], [&["s0", "s1"], &["s2", "s3"]]);
    }
}

#[test]
fn a_holon_dissolves_when_nobody_needs_it_any_more() {
    let source = line(&[(100.0, vec![(0.0, 160.0), (10.0, 30.0)]), (100.0, vec![(0.0, 30.0)])], &[2.0]);
    let count =
        |duration: u32| holons(&run(&source, &format!("warmup=0 duration={duration} control.pool.memory=5"))).len();
    assert_eq!([count(9), count(25)], [1, 2]);
}

#[test]
fn equal_shares_break_a_holon_up_and_market_prices_keep_it_together() {
    for seed in 1..=3 {
        let at = |changes: &str| run("break-up", &format!("seed={seed} {changes}"));
        let (before, after, market) = (at("duration=19"), at(""), at("control.pool.payment=market"));
        assert_eq!(home(&before, "city").members.len(), 3);
        assert_eq!(home(&after, "city").members, ["city", "town"]);
        assert_eq!(home(&market, "city").members.len(), 3);
        assert_eq!(home(&market, "city").would_leave.as_deref(), Some(&[][..]));
        assert!(market.goodput > after.goodput);
    }
}

/// The city needs more than the 100 and the 20 calls a second that the others offer.
#[test]
fn the_shares_are_those_of_the_game_and_the_results_name_who_would_leave() {
    let fixed = "control.pool.formation=random traffic.place[2].steps=[{at=0,rate=265}] warmup=10";
    let expected = [
        ("market", [0.0, 100.0, 20.0], vec![]),
        ("shapley", [60.0, 50.0, 10.0], vec![]),
        ("equal", [40.0, 40.0, 40.0], vec!["city", "town"]),
    ];
    for (payment, calls, would_leave) in expected {
        let summary = run("break-up", &format!("{fixed} control.pool.payment={payment}"));
        let holon = home(&summary, "city");
        for (server, calls) in ["city", "town", "village"].into_iter().zip(calls) {
            assert!((holon.shares[server] / 0.7 - calls).abs() < 6.0, "{payment}: {holon:?}");
            assert!((gain(&summary, server) / 0.7 - calls).abs() < 6.0, "{payment}: {}", gain(&summary, server));
        }
        assert_eq!(holon.would_leave.as_ref().unwrap(), &would_leave, "{payment}");
    }
}

#[test]
fn a_strategy_may_refuse_to_help_break_its_word_or_misreport_its_room() {
    let source = steady(&[200.0, 40.0], &[2.0]);
    let served = |changes: &str| agent(&run(&source, changes), "s1").taken_over as f64 / 20.0;
    let understating = "agent.s1.strategy=misreporting strategy.misreporting.factor=0.5";
    assert!((served("") - 55.0).abs() < 4.0 && (served(understating) - 27.5).abs() < 4.0);
    assert_eq!([served("agent.s1.strategy=selfish"), served("agent.s1.strategy=defecting")], [0.0; 2]);
    // One that agrees and then refuses the calls is given up, so it costs the other little.
    let [cheated, alone] = ["agent.s1.strategy=defecting", "control.pool.size=1"].map(|it| run(&source, it).goodput);
    assert!(cheated > 0.97 * alone, "{cheated} {alone}");
}

#[test]
fn a_member_that_breaks_its_word_loses_its_place_and_its_share() {
    let source = steady(&[200.0, 10.0, 55.0], &[3.0]);
    let late = "agent.s1.strategy=defecting control.pool.levels=1 warmup=100 duration=160";
    let (pair, equal) = (
        run(&source, &format!("{late} control.pool.size=2")),
        run(&source, &format!("{late} control.pool.payment=equal")),
    );
    assert!(agent(&pair, "s2").taken_over as f64 / 60.0 > 35.0, "{}", agent(&pair, "s2").taken_over);
    assert!(gain(&equal, "s1") < 0.1 * gain(&equal, "s2"), "{} {}", gain(&equal, "s1"), gain(&equal, "s2"));
}

/// With a seventh of a call's work for each, a server can hand over seven times its capacity at most.
#[test]
fn a_small_server_with_a_large_helper_hands_over_no_more_than_it_can() {
    for (capacity, load) in [(10.0, 8.0), (10.0, 15.0), (40.0, 20.0)] {
        let servers = [(capacity, vec![(0.0, load * capacity)]), (30.0 * capacity, vec![(0.0, 1.0)])];
        let summary = run(&line(&servers, &[3.0]), "warmup=60 duration=80");
        let carried = (summary.goodput - 1.0) / capacity;
        assert!(
            (5.0..7.0).contains(&carried) && delay(&summary) < 0.5,
            "{capacity} {load}: {carried} {}",
            delay(&summary)
        );
    }
}

#[test]
fn bursts_at_a_light_load_are_served() {
    let summary = run(&steady(&[30.0; 4], &[3.0]), "traffic.arrivals=bursty duration=120");
    assert!(rejected_share(&summary) < 0.02, "{:?}", summary.sessions);
}

#[test]
fn members_cannot_differ_in_what_they_think_a_call_is_worth() {
    let message = refusal(&steady(&[30.0; 2], &[3.0]), "agent.s1.control={kind='pool',pool={worth=10}}");
    assert!(message.contains("agent.s1.control") && message.contains("the same settings"), "{message}");
}

/// Seven servers on a line each rank the others by distance. `s1` and `s5` have two first places each. By
/// Borda's count `s2` has 25 points, `s3` 24 and `s1` 23.
#[test]
fn plurality_and_borda_elect_different_heads() {
    let source = steady(&[30.0; 7], &[1.0, 2.0, 4.0, 7.0, 1.0, 2.0]);
    let head = |vote: &str| {
        let summary = run(&source, &format!("control.pool={{size=7,levels=1,formation='random',vote='{vote}'}}"));
        assert_eq!(holons(&summary).len(), 1);
        holons(&summary)[0].head.clone()
    };
    assert!(["s1", "s5"].contains(&head("plurality").as_str()));
    assert_eq!(head("borda"), "s2");
}

#[test]
fn a_strategy_casts_its_own_vote_and_a_spoilt_one_ends_the_run() {
    struct Voter(&'static [&'static str]);
    impl Play for Voter {
        fn answer(&mut self, question: &Value, default: Value) -> Value {
            let is_vote =
                serde_json::to_value(question).unwrap()["candidates"].as_array().is_some_and(|it| it.len() == 3);
            if is_vote { Value::new(self.0) } else { default }
        }
    }
    let lab = Lab::new()
        .register(Part::strategy("loyal", "", |_: &NoSettings| Voter(&["s2", "s1", "s0"])))
        .register(Part::strategy("spoilt", "", |_: &NoSettings| Voter(&["s2", "s2", "s0"])));
    let (source, changes) = (steady(&[30.0; 3], &[1.0]), "control.pool={size=3,levels=1,formation='random'}");
    assert_eq!(holons(&run_in(&lab, &source, changes))[0].head, "s1");
    assert_eq!(holons(&run_in(&lab, &source, &format!("{changes} strategy=loyal")))[0].head, "s2");
    let error = lab.run(&scenario(&source, &format!("{changes} strategy=spoilt"))).unwrap_err().to_string();
    assert!(error.contains("each of them once"), "{error}");
}

#[test]
fn it_pools_in_a_grid_in_a_graph_and_under_other_rules_of_formation() {
    let cases =
        [("hot-server", ""), ("head-loss", "event=[]"), ("head-loss", "event=[] control.pool.formation=planned")];
    for (source, changes) in cases {
        let carried = |size: u32| {
            run(source, &format!("control.kind=pool control.pool.size={size} warmup=5 duration=15 {changes}")).goodput
        };
        assert!(carried(4) > 1.15 * carried(1), "{source} {changes}: {} {}", carried(4), carried(1));
    }
}

#[test]
fn the_busiest_agent_sends_at_most_three_times_as_much_among_256_servers_as_among_16() {
    let busiest = |side: usize| {
        let count = side * side;
        let pairs = (0..count).filter(|n| (n + 1) % side > 0).map(|n| (n, n + 1));
        let pairs: Vec<_> = pairs.chain((0..count - side).map(|n| (n, n + side))).collect();
        let list = |entry: &dyn Fn(&(usize, usize)) -> String| Vec::from_iter(pairs.iter().map(entry)).join(",");
        let peaked = Vec::from_iter((0..count - side).step_by(3).map(|n| format!("'d{n}'"))).join(",");
        let source = format!(
            "duration = 16\nwarmup = 8\ncontrol = 'pool'\n\
             network = {{ kind = 'graph', s_cscf.capacity = 30, link = [{}] }}\n\
             traffic = {{ rate = {}, holding = 1, demand = [{}], place = [{{ on = [{peaked}], steps = [{{ at = 0, rate = 35 }}] }}] }}",
            list(&|(a, b)| format!("{{ between = ['d{a}', 'd{b}'] }}")),
            4 * count,
            list(&|(a, b)| format!("{{ from = 'd{a}', to = 'd{b}' }}")),
        );
        let summary = run(&source, "");
        assert!(summary.agents.iter().filter(|agent| agent.handed_over > 20).count() >= count / 5);
        summary.agents.iter().map(|agent| agent.control_messages).max().unwrap()
    };
    assert!(busiest(16) <= 3 * busiest(4), "{} {}", busiest(16), busiest(4));
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn at_market_prices_no_member_is_worse_off_than_alone(
        servers in drawn_servers(),
        (seed, size, levels) in (0..1000, 2..6, 1..4),
        arrivals in prop::sample::select(&["poisson", "bursty"]),
    ) {
        let changes = format!("seed={seed} traffic.arrivals={arrivals} traffic.burst=3 control.pool.levels={levels}");
        let [pooled, alone] = [size, 1].map(|size| run(&line(&servers, &[1.0, 6.0]), &format!("{changes} control.pool.size={size}")));
        prop_assert!(pooled.goodput > alone.goodput);
        for (n, (capacity, _)) in servers.iter().enumerate() {
            let server = format!("s{n}");
            prop_assert!(gain(&pooled, &server) > -1e-3, "{server}: {}", gain(&pooled, &server));
            // The same holds by the calls that its users really made, within the chance of who is shed.
            let real = |run: &Summary| gain(run, &format!("in{n}")) + agent(run, &server).payments.unwrap_or(0.0);
            prop_assert!(real(&pooled) > real(&alone) - 0.02 * capacity, "{server}: {} {}", real(&pooled), real(&alone));
        }
        prop_assert!(holons(&pooled).iter().all(|holon| holon.would_leave.as_ref().is_none_or(Vec::is_empty)));
    }
}
