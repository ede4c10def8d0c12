//! Holons that form themselves, against the planned ones.

use std::collections::BTreeMap;

use callstorm::Summary;
use proptest::prelude::*;

use crate::support::*;

const FORMING: &str = "control.kind=hoc control.hoc.formation=self-organised";

fn graph(links: &[(usize, usize)]) -> String {
    let links = Vec::from_iter(links.iter().map(|(a, b)| format!("{{ between = ['d{a}', 'd{b}'] }}"))).join(", ");
    format!(
        "network = {{ kind = 'graph', s_cscf.capacity = 100, link = [{links}] }}\ntraffic = {{ load = 0.8, holding = 1 }}"
    )
}

fn homes(summary: &Summary) -> BTreeMap<&String, &String> {
    let lowest = summary.holarchy.as_ref().unwrap().holons.iter().filter(|holon| holon.level == 1);
    lowest.flat_map(|holon| holon.members.iter().map(|member| (member, &holon.name))).collect()
}

/// The share of the load between S-CSCFs that stays within holons of level 1.
fn cohesion(summary: &Summary) -> f64 {
    let (homes, mut sums) = (homes(summary), [0, 0]);
    for flow in &summary.flows {
        let servers: Vec<_> = flow.route.iter().filter(|name| name.starts_with("s-")).collect();
        servers
            .windows(2)
            .for_each(|pair| sums[usize::from(homes[pair[0]] == homes[pair[1]])] += flow.sessions.offered);
    }
    sums[1] as f64 / (sums[0] + sums[1]) as f64
}

/// Every live agent is in one holon of level 1, and each holon is within one at the next level, up to this many tops.
fn check_holarchy(summary: &Summary, tops: usize) {
    let holons = &summary.holarchy.as_ref().unwrap().holons;
    for agent in summary.agents.iter().filter(|agent| agent.control.is_some() && !agent.crashed) {
        let around: Vec<_> = holons.iter().filter(|holon| holon.members.contains(&agent.name)).collect();
        assert!(
            around.iter().map(|holon| holon.level).eq(1..=around.len().max(1) as u32),
            "{}: {around:?}",
            agent.name
        );
        assert!(around.windows(2).all(|pair| pair[0].parent.as_ref() == Some(&pair[1].name)), "{around:?}");
        assert!(agent.role == "p-cscf" || around.last().unwrap().parent.is_none(), "{around:?}");
    }
    assert!(holons.iter().all(|holon| holon.members.contains(&holon.head) && !agent(summary, &holon.head).crashed));
    let is_top = |holon: &&callstorm::summary::Holon| holon.parent.is_none() && holon.head.starts_with("s-");
    assert_eq!(holons.iter().filter(is_top).count(), tops, "{holons:?}");
}

#[test]
#[ignore = "needs the public data sets"]
fn on_real_networks_after_ten_seconds_they_do_as_well_as_the_planned_ones() {
    for (name, hot) in [("Abilene", "Kansas City"), ("Geant2012", "DE")] {
        let file = public_data(&format!("topologies/{name}.graphml"));
        let scenario = format!(
            "duration = 30\nnetwork = {{ kind = 'graph', file = '{file}' }}\ntraffic = {{ load = 0.8, holding = 2 }}"
        );
        for seed in 1..=5 {
            // A single server may still move much later, so the time of the last change has no bound.
            let [planned, formed] = ["control.kind=hoc", FORMING]
                .map(|how| cohesion(&run(&scenario, &format!("{how} seed={seed} warmup=0 duration=10s"))));
            assert!(formed >= 0.9 * planned, "{name}, seed {seed}: {formed} against {planned}");
            let formed = run(&scenario, &format!("{FORMING} seed={seed}"));
            let last_change = formed.holarchy.as_ref().unwrap().last_regrouping_s.unwrap();
            println!("{name}, seed {seed}: the last change was at {last_change:.1} s");
            check_holarchy(&formed, 1);
        }
        let crowded = scenario.replace("holding = 2", &format!("holding = 2, focus = {{ on = '{hot}', load = 3 }}"));
        let [planned, formed] = ["control.kind=hoc", FORMING].map(|how| run(&crowded, how).goodput);
        println!("{name} in overload: {formed} against {planned}");
        assert!(formed >= 0.99 * planned);
    }
}

#[test]
fn they_carry_a_flash_crowd_as_the_planned_ones_do() {
    let [planned, formed] = ["", FORMING].map(|how| run("flash-crowd", &format!("{how} warmup=26s duration=39s")));
    assert!(formed.goodput > 0.98 * planned.goodput);
}

/// Where all flows are equal, chance forms the first holons, and they may happen to suit the crowd. In this star they cannot:
/// the hub has room for one partner, and before the crowd it has calls only from `d1`.
#[test]
fn they_regroup_around_a_crowd() {
    let star = graph(&[(0, 1), (0, 2), (0, 3), (0, 4)]);
    let crowd = "control.hoc.size=2 traffic.load=0.1 traffic.demand=[{from='d1',to='d0'}] traffic.focus={on='d4',rate=60,from=10}";
    for seed in 1..=10 {
        let [planned, formed] = ["control.kind=hoc", FORMING]
            .map(|how| run(&star, &format!("{how} {crowd} warmup=15s duration=25s seed={seed}")));
        assert!(cohesion(&formed) > 1.1 * cohesion(&planned), "seed {seed}");
        assert!(formed.holarchy.unwrap().last_regrouping_s > Some(10.0), "seed {seed}");
    }
}

#[test]
fn a_cut_splits_a_holon_and_its_repair_joins_it_again() {
    let cut = "event=[{at=6,action='cut',link=['d1','d2']},{at=12,action='repair',link=['d1','d2']}] warmup=0";
    for (duration, holons) in [(6, 1), (12, 2), (20, 1)] {
        let summary = run(&graph(&[(0, 1), (1, 2), (2, 3)]), &format!("{FORMING} {cut} duration={duration}"));
        assert_eq!(summary.holarchy.as_ref().unwrap().holons.len(), holons, "at {duration}");
        check_holarchy(&summary, holons);
    }
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn after_loss_crashes_and_a_partition_every_agent_has_one_holon_at_each_level(
        parents in prop::collection::vec(any::<prop::sample::Index>(), 3..12),
        (seed, loss, size, cut) in (0..1000, 0.0..0.03, 2..5, any::<prop::sample::Index>()),
        stays_cut: bool,
    ) {
        let links: Vec<_> = parents.iter().zip(1..).map(|(parent, domain)| (parent.index(domain), domain)).collect();
        let (a, b) = *cut.get(&links);
        let partition = if stays_cut { format!("event=[{{at=13,action='cut',link=['d{a}','d{b}']}}]") } else { String::new() };
        let summary = run(&graph(&links), &format!(
            "{FORMING} seed={seed} control.hoc.size={size} network.link_loss={loss} duration=45s \
             faults={{every='2s',lasting='2s',until='12s'}} {partition}"
        ));
        check_holarchy(&summary, 1 + usize::from(stays_cut));
    }
}
