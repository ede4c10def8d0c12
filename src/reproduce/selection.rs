//! Figures 2 to 21 of Tirana and Medhi's paper on selection. Servers are equal, at 100 messages a second over 5 ms links.

use super::claim::{Claim, Test};
use super::data::{Data, Design, axis};
use super::{Paper, Reading};

pub(super) const PAPER: Paper = Paper {
    name: "selection",
    citation: "Tirana and Medhi, \"Distributed approaches to S-CSCF selection in an IMS network\"",
    designs,
    read,
};

pub(super) const SCHEMES: [(&str, &str); 4] = [
    ("random", "random"),
    ("round robin", "round-robin"),
    ("shortest expected delay", "shortest-expected-delay"),
    ("least response time", "least-response-time"),
];
const SIDES: [&str; 3] = ["4", "8", "12"];
const SIZES: [&str; 3] = ["1", "10", "20"];
const WEIGHTS: [&str; 2] = ["0.01", "0.05"];
const HIGH: &str = "0.9";

/// The table `network` of a square grid.
pub(super) fn grid(side: &str) -> String {
    format!(
        "{{kind='grid',link_delay='5ms',p_cscf={{count={side},capacity=100,session_limit=500}},s_cscf={{count={side},capacity=100}}}}"
    )
}

/// The table `selection`. The weight matters only to the two schemes that smooth.
fn scheme(kind: &str, weight: &str) -> String {
    if ["random", "round-robin"].contains(&kind) {
        kind.to_owned()
    } else {
        format!("{{kind='{kind}',{kind}.smoothing={weight}}}")
    }
}

fn designs(quick: bool) -> (Vec<Design>, Vec<Design>) {
    let (changes, loads, reps) =
        if quick { ("duration=50s warmup=20s", "0.1,0.9", 2) } else { ("duration=300s warmup=100s", "0.1:0.9:0.2", 3) };
    let grids = format!("network={}", SIDES.map(grid).join(","));
    let mut schemes: Vec<String> =
        SCHEMES.iter().flat_map(|(_, kind)| WEIGHTS.map(|weight| scheme(kind, weight))).collect();
    schemes.dedup();
    let (schemes, sizes) =
        (format!("selection={}", schemes.join(",")), format!("traffic.messages={}", SIZES.join(",")));
    let buffered = format!("{changes} traffic.messages=5 selection={}", scheme("least-response-time", WEIGHTS[0]));
    let limits = axis("network.p_cscf.session_limit", &LIMITS);
    let studies = vec![
        Design::new(
            "schemes",
            "selection",
            changes,
            &[&grids, &sizes, &schemes, &format!("traffic.load={loads}")],
            reps,
        ),
        Design::new(
            "buffers",
            "selection",
            &buffered,
            &[&limits, if quick { "traffic.load=0.75,0.95" } else { "traffic.load=0.75:0.95:0.05" }],
            reps,
        ),
        Design::new(
            "theory",
            "selection",
            if quick { "duration=1000s selection=random" } else { "duration=10000s selection=random" },
            &["traffic.load=0.8"],
            reps,
        ),
    ];
    (studies, Vec::new())
}

const LIMITS: [(&str, &str); 3] = [("100 sessions", "100"), ("300 sessions", "300"), ("500 sessions", "500")];

fn read(data: &Data) -> Reading {
    let (study, buffers, theory) = (data.study("schemes"), data.study("buffers"), data.study("theory"));
    let delay = |side: &str, size: &str, kind: &str, weight: &str, load: &str, rep: u64| {
        study.at("delay_mean_s", &[&grid(side), size, &scheme(kind, weight), load], rep)
    };
    let [random, turns, local, feedback] = SCHEMES.map(|(_, kind)| kind);
    // One scheme's delay at the high load over the least, or the most, of some others'.
    let over = |side: &str, size: &str, kind: &str, others: &[&str], pick: fn(f64, f64) -> f64| {
        let at = |kind: &str, rep| delay(side, size, kind, WEIGHTS[0], HIGH, rep);
        study.sample(|rep| at(kind, rep) / others.iter().map(|other| at(other, rep)).reduce(pick).unwrap_or(f64::NAN))
    };
    let low_spread = |rep| {
        let delays = SCHEMES.map(|(_, kind)| delay("8", "1", kind, WEIGHTS[0], "0.1", rep));
        delays.into_iter().fold(0.0, f64::max) / delays.into_iter().fold(f64::INFINITY, f64::min)
    };
    let reweighted =
        |rep| delay("12", "1", feedback, WEIGHTS[1], HIGH, rep) / delay("12", "1", random, WEIGHTS[1], HIGH, rep);
    let lost = |limit: &str| buffers.sample(|rep| buffers.at("rejected_share", &[limit, "0.95"], rep));
    // Equation 1 at load 0.8: two M/M/1 queues and the link.
    let formula = 2.0 / (100.0 - 80.0) + 0.005;
    let claims = vec![
        Claim::new(
            "Random selection departs from equation 1 by (%)",
            "1 to 2",
            theory.sample(|rep| 100.0 * (theory.at("delay_mean_s", &["0.8"], rep) / formula - 1.0)),
            Test::Between(-2.0, 2.0),
        ),
        Claim::new(
            "At low load the schemes are alike: the worst delay over the best",
            "about 1",
            study.sample(low_spread),
            Test::AtMost(1.25),
        ),
        Claim::new(
            "4x4, m = 1: shortest expected delay over the best other",
            "below 1",
            over("4", "1", local, &[random, turns, feedback], f64::min),
            Test::AtMost(1.0),
        ),
        Claim::new(
            "12x12, m = 1: shortest expected delay over the best other",
            "below 1",
            over("12", "1", local, &[random, turns, feedback], f64::min),
            Test::AtMost(1.0),
        ),
        Claim::new(
            "4x4, m = 1: random over the worst other",
            "above 1",
            over("4", "1", random, &[turns, local, feedback], f64::max),
            Test::AtLeast(1.0),
        ),
        Claim::new(
            "12x12, m = 1: least response time over the worst other",
            "above 1",
            over("12", "1", feedback, &[random, turns, local], f64::max),
            Test::AtLeast(1.0),
        ),
        Claim::new(
            "8x8, m = 10: round robin over random",
            "about 1",
            over("8", "10", turns, &[random], f64::min),
            Test::Between(0.9, 1.1),
        ),
        Claim::new(
            "12x12, m = 20: round robin over shortest expected delay",
            "about 1",
            over("12", "20", turns, &[local], f64::min),
            Test::Between(0.9, 1.1),
        ),
        Claim::new(
            "12x12, m = 20: least response time over the worst other",
            "above 1",
            over("12", "20", feedback, &[random, turns, local], f64::max),
            Test::AtLeast(1.0),
        ),
        Claim::new(
            "With the weight 0.05 least response time is still worse than random: their ratio",
            "above 1",
            study.sample(reweighted),
            Test::AtLeast(1.0),
        ),
        Claim::new(
            "A buffer of 100 sessions loses many: the share at load 0.95",
            "very high",
            lost("100"),
            Test::AtLeast(0.01),
        ),
        Claim::new(
            "A buffer of 500 loses next to none: the share at load 0.95",
            "about 0.001",
            lost("500"),
            Test::AtMost(0.005),
        ),
    ];

    let by_limit = |title: &str, unit: &str, metric: &str| {
        buffers.chart(title, unit, &LIMITS, |limit, load, rep| buffers.at(metric, &[limit, load], rep))
    };
    let mut figures = vec![
        (
            "figure-2".to_owned(),
            by_limit("Figure 2: loss by session buffer", "rejected (share of offered)", "rejected_share"),
        ),
        ("figure-3".to_owned(), by_limit("Figure 3: delay by session buffer", "mean delay (s)", "delay_mean_s")),
    ];
    let panels = WEIGHTS
        .into_iter()
        .flat_map(|weight| SIZES.into_iter().flat_map(move |size| SIDES.map(|side| (weight, size, side))));
    for (number, (weight, size, side)) in (4..).zip(panels) {
        let title = format!("Figure {number}: {side}×{side}, m = {size}, α = {weight}");
        figures.push((
            format!("figure-{number}"),
            study.chart(&title, "mean delay (s)", &SCHEMES, |kind, load, rep| {
                delay(side, size, kind, weight, load, rep)
            }),
        ));
    }
    Reading { claims, figures, ..Reading::default() }
}
