//! Figures 2 to 21 of Tirana and Medhi's paper on selection.
//!
//! The paper draws the P-CSCFs' rates at random, and gives neither their range nor any capacity or link delay.

use super::claim::{Claim, Test};
use super::data::{Data, Design, View, axis};
use super::parameter::{Parameter, Value};
use super::{Paper, Reading};

pub(super) const PAPER: Paper = Paper {
    name: "selection",
    citation: "Tirana and Medhi, \"Distributed approaches to S-CSCF selection in an IMS network\"",
    designs,
    read,
    omitted: &[SPREAD, UPDATE_INTERVAL, SPEED],
};

/// The designs on which the schemes are compared.
const COMPARISONS: &[&str] = &["low-4", "low-8", "low-12", "high-4", "high-8", "high-12"];

pub(super) const SPREAD: Parameter = Parameter {
    name: "spread",
    meaning: "how far the S-CSCFs' capacities spread around their mean",
    values: &[
        Value::chosen("0"),
        Value::other("0.1", "network.s_cscf.spread=0.1"),
        Value::other("0.4", "network.s_cscf.spread=0.4"),
    ],
    designs: COMPARISONS,
    only: &[],
    reps: 4,
};
const UPDATE_INTERVAL: Parameter = Parameter {
    name: "update-interval",
    meaning: "the time between delay updates",
    values: &[Value::other("1ms", "selection.least-response-time.interval=1ms"), Value::chosen("10ms")],
    designs: COMPARISONS,
    only: &["least-response-time"],
    reps: 3,
};
/// Faster servers see more requests in a shorter run.
const SPEED: Parameter = Parameter {
    name: "speed",
    meaning: "how many messages an S-CSCF serves in a second",
    values: &[
        Value::chosen("100"),
        Value::other("1000", "network.s_cscf.capacity=1000 network.p_cscf.capacity=2000 duration=30s warmup=10s"),
        Value::other("3000", "network.s_cscf.capacity=3000 network.p_cscf.capacity=6000 duration=30s warmup=10s"),
        Value::other("10000", "network.s_cscf.capacity=10000 network.p_cscf.capacity=20000 duration=30s warmup=10s"),
    ],
    designs: &["session-limits"],
    only: &[],
    reps: 3,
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

/// The changes that make a square grid. The rates are drawn from half their mean to one and a half times it. The paper
/// keeps the P-CSCFs stable and lightly used, so they have twice the capacity of the S-CSCFs.
pub(super) fn grid(side: &str) -> String {
    format!(
        "network.p_cscf={{count={side},capacity=200,session_limit=500}} network.s_cscf={{count={side},capacity=100}} \
         traffic.spread=0.5 traffic.draw_rates=true"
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

const LIMITS: [(&str, &str); 3] = [("100 sessions", "100"), ("300 sessions", "300"), ("500 sessions", "500")];

/// The claims rest on many replications at the lowest load and the highest. The figures have few, at every load.
fn designs(quick: bool) -> (Vec<Design>, Vec<Design>) {
    let (length, reps) = if quick { ("duration=25s warmup=10s", 2) } else { ("duration=250s warmup=50s", 12) };
    let mut schemes: Vec<String> =
        SCHEMES.iter().flat_map(|(_, kind)| WEIGHTS.map(|weight| scheme(kind, weight))).collect();
    schemes.dedup();
    let (schemes, sizes) =
        (format!("selection={}", schemes.join(",")), format!("traffic.messages={}", SIZES.join(",")));
    let mut studies = Vec::new();
    for side in SIDES {
        let design = |name: &str, sizes: &str, loads: &str, reps| {
            let (changes, loads) = (format!("{length} {}", grid(side)), format!("traffic.load={loads}"));
            Design::new(&format!("{name}-{side}"), "selection", &changes, &[sizes, &schemes, &loads], reps)
        };
        studies.extend([
            design("low", "traffic.messages=1", "0.1", reps.min(4)),
            design("high", &sizes, HIGH, reps),
            design("curves", &sizes, if quick { "0.1,0.5" } else { "0.1:0.9:0.2" }, 1),
        ]);
    }
    let buffered =
        format!("{length} {} traffic.messages=5 selection={}", grid("4"), scheme("least-response-time", WEIGHTS[0]));
    let (limits, loads) =
        (axis("network.p_cscf.session_limit", &LIMITS), if quick { "0.75,0.95" } else { "0.75:0.95:0.05" });
    let equal = format!("duration={}s selection=random traffic.load=0.8", if quick { 300 } else { 4000 });
    studies.extend([
        Design::new("session-limits", "selection", &buffered, &[&limits, &format!("traffic.load={loads}")], reps),
        Design::new("equation-1", "selection", &equal, &["traffic.messages=1,10"], reps),
    ]);
    (studies, Vec::new())
}

fn read(data: &Data) -> Reading {
    let (buffers, theory) = (data.study("session-limits"), data.study("equation-1"));
    let study = |name: &str, side: &str| data.study(&format!("{name}-{side}"));
    let delay = |study: View<'_>, size: &str, kind: &str, weight: &str, load: &str, rep: u64| {
        study.at("delay_mean_s", &[size, &scheme(kind, weight), load], rep)
    };
    let [random, turns, local, feedback] = SCHEMES.map(|(_, kind)| kind);
    // At the high load, the delay of each of `slow` over that of each of `fast`, on each of these grids.
    let ratios = |weight: &str, sides: &[&str], size: &str, slow: &[&str], fast: &[&str]| {
        let mut all = Vec::new();
        for (side, high) in sides.iter().map(|side| (side, study("high", side))) {
            for (slow, fast) in slow.iter().flat_map(|slow| fast.iter().map(move |fast| (slow, fast))) {
                let at = |kind: &str, rep| delay(high, size, kind, weight, HIGH, rep);
                all.push((
                    format!("{side}×{side}, {slow} over {fast}"),
                    high.sample(|rep| at(slow, rep) / at(fast, rep)),
                ));
            }
        }
        all
    };
    let usual = |sides: &[&str], size: &str, slow: &[&str], fast: &[&str]| ratios(WEIGHTS[0], sides, size, slow, fast);
    let low_spread = SIDES.map(|side| {
        let low = study("low", side);
        let spread = |rep| {
            let delays = SCHEMES.map(|(_, kind)| delay(low, "1", kind, WEIGHTS[0], "0.1", rep));
            delays.into_iter().fold(0.0, f64::max) / delays.into_iter().fold(f64::INFINITY, f64::min)
        };
        (format!("{side}×{side}"), low.sample(spread))
    });
    let reweighted = [
        ratios(WEIGHTS[1], &SIDES, "1", &[random, turns, feedback], &[local]),
        ratios(WEIGHTS[1], &SIDES, "20", &[random, feedback], &[turns, local]),
    ];
    let lost = |limit: &str| {
        buffers.by_load(&buffers.values(1), |load, rep| buffers.at("rejected_share", &[limit, load], rep))
    };
    let buffered = |limit: &str, rep| buffers.at("delay_mean_s", &[limit, "0.95"], rep);
    // Equation 1 at load 0.8 with equal rates: two M/M/1 queues and the link.
    let over_formula = |size: &str, rep| theory.at("delay_mean_s", &[size], rep) / (2.0 / (100.0 - 80.0) + 0.005);
    let order = |text: &str, published: &str, ratios| Claim::throughout("V", text, published, Test::MORE, ratios);
    let claims = vec![
        Claim::new(
            "IV",
            "Equation 1 does not carry over to m = 10: the delay over its figure",
            "quite off",
            Test::MUCH_MORE,
            theory.sample(|rep| over_formula("10", rep)),
        ),
        Claim::new(
            "V",
            "Random selection departs from equation 1 by (%)",
            "only 1 to 2",
            Test::within(2.0),
            theory.sample(|rep| 100.0 * (over_formula("1", rep) - 1.0)),
        ),
        Claim::at_the_highest(
            "V",
            "A buffer of 100 sessions loses many: the share",
            "very high",
            Test::above(0.01),
            lost("100"),
        ),
        Claim::at_the_highest(
            "V",
            "A buffer of 500 sessions loses few: the share",
            "of the order of 0.001",
            Test::order(0.001),
            lost("500"),
        ),
        Claim::new(
            "V",
            "The delay rises with the buffer: that with 500 over that with 100, at load 0.95",
            "higher",
            Test::MORE,
            buffers.sample(|rep| buffered("500", rep) / buffered("100", rep)),
        ),
        Claim::throughout(
            "V",
            "m = 1: at low load the schemes are alike: the worst delay over the best",
            "about the same",
            Test::ALIKE,
            low_spread,
        ),
        order("m = 1: random is worst on 4×4", "highest", usual(&["4"], "1", &[random], &[turns, local, feedback])),
        order(
            "m = 1: least response time is worst on 8×8 and 12×12",
            "highest",
            usual(&SIDES[1..], "1", &[feedback], &[random, turns, local]),
        ),
        order(
            "m = 1: shortest expected delay is best",
            "least",
            usual(&SIDES, "1", &[random, turns, feedback], &[local]),
        ),
        Claim::throughout(
            "V",
            "m = 10: random and round robin are alike",
            "little difference",
            Test::ALIKE,
            usual(&SIDES, "10", &[random], &[turns]),
        ),
        order(
            "m = 10: shortest expected delay is best",
            "lowest",
            usual(&SIDES, "10", &[random, turns, feedback], &[local]),
        ),
        order("m = 20: random is worst on 4×4", "worst", usual(&["4"], "20", &[random], &[turns, local, feedback])),
        order(
            "m = 20: least response time is worst on 8×8 and 12×12",
            "worst",
            usual(&SIDES[1..], "20", &[feedback], &[random, turns, local]),
        ),
        order(
            "m = 20: round robin and shortest expected delay beat the other two",
            "lower",
            usual(&SIDES, "20", &[random, feedback], &[turns, local]),
        ),
        Claim::throughout(
            "Abstract",
            "m = 20: those two are alike",
            "similar",
            Test::ALIKE,
            usual(&SIDES, "20", &[local], &[turns]),
        ),
        Claim::at_the_highest(
            "V",
            "m = 20: round robin sometimes beats shortest expected delay",
            "in some instances",
            Test::MORE,
            usual(&SIDES, "20", &[local], &[turns]),
        ),
        order("With α = 0.05 the same schemes are best at m = 1 and m = 20", "the same", reweighted.concat()),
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
        let curves = study("curves", side);
        let chart = curves
            .chart(&title, "mean delay (s)", &SCHEMES, |kind, load, rep| delay(curves, size, kind, weight, load, rep));
        figures.push((format!("figure-{number}"), chart));
    }
    Reading { claims, figures, ..Reading::default() }
}
