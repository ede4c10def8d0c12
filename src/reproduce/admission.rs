//! Figures 3 to 15 of Tirana and Medhi's paper on admission. The grids are those of their paper on selection, with one
//! message to a request. The baseline of every gain is random selection with the session limit alone.

use super::claim::{Claim, Test};
use super::data::{Data, Design, View, axis, mean};
use super::selection::{SCHEMES, grid};
use super::{Paper, Reading};
use crate::render::{Chart, Series, Style};

pub(super) const PAPER: Paper = Paper {
    name: "admission",
    citation: "Tirana and Medhi, \"Congestion avoidance in S-CSCF selection in an IMS network\"",
    designs,
    read,
};

const RULES: [(&str, &str); 7] = [
    ("BBC 20-40", "{kind='bang-bang',bang-bang={lower=20,upper=40}}"),
    ("BBC 60-80", "{kind='bang-bang',bang-bang={lower=60,upper=80}}"),
    ("OCC 30", "{kind='ratio-occupancy',ratio-occupancy.ratio=30}"),
    ("OCC 50", "{kind='ratio-occupancy',ratio-occupancy.ratio=50}"),
    ("CS 50", "{kind='call-spacing',call-spacing.ratio=50}"),
    ("LC 30", "{kind='level',level.ratio=30}"),
    ("LC 70", "{kind='level',level.ratio=70}"),
];
const OVER_TIME: [(&str, &str); 4] =
    [("CS 30", "call-spacing"), ("LC 30", "level"), ("OCC 30", "ratio-occupancy"), ("BBC 20-40", "bang-bang")];
const FEEDBACK: &str = "least-response-time";

fn designs(quick: bool) -> (Vec<Design>, Vec<Design>) {
    let (length, loads, reps) = if quick {
        ("duration=50s warmup=25s", "0.75,1,1.25", 2)
    } else {
        ("duration=300s warmup=100s", "0.75,0.9,1,1.1,1.25", 3)
    };
    let (grids, loads) = (format!("network={},{}", grid("4"), grid("8")), format!("traffic.load={loads}"));
    let schemes = axis("selection.kind", &[SCHEMES[0], SCHEMES[1], SCHEMES[3]]);
    let studies = vec![
        Design::new("schemes", "admission", &format!("{length} control.kind=none"), &[&grids, &schemes, &loads], reps),
        Design::new("rules", "admission", length, &[&grids, &axis("control", &RULES), &loads], reps),
        Design::new(
            "unequal",
            "unequal-servers",
            length,
            &[&schemes, if quick { "traffic.load=0.6,0.8,1" } else { "traffic.load=0.6:1.1:0.1" }],
            reps,
        ),
    ];
    (
        studies,
        vec![Design::new(
            "ratio",
            "admission",
            "duration=20s warmup=0 output.interval=100ms",
            &[&axis("control.kind", &OVER_TIME)],
            1,
        )],
    )
}

fn read(data: &Data) -> Reading {
    let (schemes, rules, unequal) = (data.study("schemes"), data.study("rules"), data.study("unequal"));
    let gain_in = |study: View<'_>, metric: &str, side: &str, value: &str, load: &str, rep: u64| {
        schemes.at(metric, &[&grid(side), "random", load], rep) / study.at(metric, &[&grid(side), value, load], rep)
    };
    let gain = |side: &str, rule: &str, load: &str, rep: u64| gain_in(rules, "delay_mean_s", side, rule, load, rep);
    let tail_gain = |side: &str, rule: &str, load: &str, rep: u64| gain_in(rules, "delay_p95_s", side, rule, load, rep);
    let rejected =
        |side: &str, rule: &str, load: &str, rep: u64| rules.at("rejected_share", &[&grid(side), rule, load], rep);
    let composite = |weight: f64, side: &str, rule: &str, load: &str, rep: u64| {
        gain(side, rule, load, rep) + weight * (1.0 - rejected(side, rule, load, rep))
    };
    let scheme_gain = |scheme: &str, load: &str, rep: u64| gain_in(schemes, "delay_mean_s", "4", scheme, load, rep);
    let scheme_rejected =
        |scheme: &str, load: &str, rep: u64| schemes.at("rejected_share", &[&grid("4"), scheme, load], rep);
    let loads = rules.values(2);
    // A rule's place among the seven, by its mean over the loads on the 4×4 grid; 1 is the highest.
    let rank = |rule: usize, figure: &dyn Fn(&str, &str, u64) -> f64| {
        let average = |rule: &str, rep| mean(loads.iter().map(|load| figure(rule, load, rep)));
        rules.sample(|rep| {
            RULES.iter().filter(|(_, other)| average(other, rep) >= average(RULES[rule].1, rep)).count() as f64
        })
    };
    let first = Test::AtMost(1.5);
    let claims = vec![
        Claim::new(
            "Least response time's delay gain over random at load 1",
            "close to 7",
            schemes.sample(|rep| scheme_gain(FEEDBACK, "1", rep)),
            Test::about(7.0),
        ),
        Claim::new(
            "Round robin's delay gain over random, over the loads",
            "close to 1",
            schemes.sample(|rep| mean(loads.iter().map(|load| scheme_gain("round-robin", load, rep)))),
            Test::Between(0.75, 1.33),
        ),
        Claim::new(
            "In heavy overload the schemes are alike: least response time's gain at load 1.25",
            "about 1",
            schemes.sample(|rep| scheme_gain(FEEDBACK, "1.25", rep)),
            Test::Between(0.75, 1.33),
        ),
        Claim::new(
            "Random rejects far more than least response time: their ratio at load 1.25",
            "much higher",
            schemes.sample(|rep| scheme_rejected("random", "1.25", rep) / scheme_rejected(FEEDBACK, "1.25", rep)),
            Test::AtLeast(1.25),
        ),
        Claim::new(
            "BBC 60-80 has the best delay gain: its rank of 7",
            1,
            rank(1, &|rule, load, rep| gain("4", rule, load, rep)),
            first,
        ),
        Claim::new(
            "OCC 50 rejects least: its rank of 7",
            1,
            rank(3, &|rule, load, rep| -rejected("4", rule, load, rep)),
            first,
        ),
        Claim::new(
            "BBC 60-80 has the best M(2): its rank of 7",
            1,
            rank(1, &|rule, load, rep| composite(2.0, "4", rule, load, rep)),
            first,
        ),
        Claim::new(
            "The gain by the 95th percentile is like that by the mean: their ratio at load 1.25",
            "about 1",
            rules.sample(|rep| {
                mean(RULES.map(|(_, rule)| tail_gain("4", rule, "1.25", rep) / gain("4", rule, "1.25", rep)))
            }),
            Test::about(1.0),
        ),
    ];

    let line = |(point, (name, _)): (usize, &(&str, &str))| {
        Series::new(name, Style::Line, data.recorded("ratio", point)[0].column("response_ratio").map(Into::into))
    };
    let ratios = OVER_TIME
        .iter()
        .enumerate()
        .map(line)
        .fold(Chart::new("Figure 3: the rules over time", "time (s)", "response ratio"), Chart::with);
    let (compared, gained, lost) =
        ([SCHEMES[0], SCHEMES[1], SCHEMES[3]], "delay ratio gain", "rejected (share of offered)");
    let mut charts = vec![
        ratios,
        schemes.chart("Figure 4: gain of the schemes, 4×4", gained, &compared[1..], scheme_gain),
        schemes.chart("Figure 5: rejection by scheme, 4×4", lost, &compared, scheme_rejected),
    ];
    for (side, weights) in [("4", [0.5, 2.0]), ("8", [5.0, 20.0])] {
        let title = |offset: usize, what: &str| format!("Figure {}: {what}, {side}×{side}", charts.len() + 3 + offset);
        let of_side = [
            rules.chart(&title(0, "gain of the rules"), gained, &RULES, |rule, load, rep| gain(side, rule, load, rep)),
            rules
                .chart(&title(1, "rejection by rule"), lost, &RULES, |rule, load, rep| rejected(side, rule, load, rep)),
            rules.chart(&title(2, &format!("M({})", weights[0])), "composite metric", &RULES, |rule, load, rep| {
                composite(weights[0], side, rule, load, rep)
            }),
            rules.chart(&title(3, &format!("M({})", weights[1])), "composite metric", &RULES, |rule, load, rep| {
                composite(weights[1], side, rule, load, rep)
            }),
        ];
        charts.extend(of_side);
    }
    for (number, side) in [(14, "4"), (15, "8")] {
        charts.push(rules.chart(
            &format!("Figure {number}: gain by the 95th percentile, {side}×{side}"),
            gained,
            &RULES,
            |rule, load, rep| tail_gain(side, rule, load, rep),
        ));
    }
    let mut figures: Vec<_> =
        (3..).zip(charts).map(|(number, chart): (u32, _)| (format!("figure-{number}"), chart)).collect();
    let unequal_gain = |scheme: &str, load: &str, rep: u64| {
        unequal.at("delay_mean_s", &["random", load], rep) / unequal.at("delay_mean_s", &[scheme, load], rep)
    };
    figures.push((
        "unequal-servers".to_owned(),
        unequal.chart("Figure 4 again, with unequal servers (ours)", gained, &compared[1..], unequal_gain),
    ));
    Reading { claims, figures, ..Reading::default() }
}
