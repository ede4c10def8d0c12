//! Figures 3 to 15 of Tirana and Medhi's paper on admission. The grids are those of their paper on selection, with one
//! message to a request. The baseline of every gain is random selection with the session limit alone.

use super::claim::{Claim, Test};
use super::data::{Data, Design, axis, mean};
use super::parameter::Parameter;
use super::selection::{SCHEMES, SPREAD, grid};
use super::{Paper, Reading};
use crate::render::{Chart, Series, Style};

pub(super) const PAPER: Paper = Paper {
    name: "admission",
    citation: "Tirana and Medhi, \"Congestion avoidance in S-CSCF selection in an IMS network\"",
    designs,
    read,
    omitted: &[Parameter { designs: &["schemes-4", "rules-4", "schemes-8", "rules-8"], reps: 3, ..SPREAD }],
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

const LOADS: [&str; 5] = ["0.75", "0.9", "1", "1.1", "1.25"];
/// The paper says that the schemes are alike "beyond 1.25".
const EXCESSIVE: &str = "1.4";

fn designs(quick: bool) -> (Vec<Design>, Vec<Design>) {
    let (length, loads, reps) = if quick {
        ("duration=30s warmup=15s", LOADS[2..].join(","), 2)
    } else {
        ("duration=200s warmup=80s", LOADS.join(","), 10)
    };
    let schemes = axis("selection.kind", &[SCHEMES[0], SCHEMES[1], SCHEMES[3]]);
    let mut studies = Vec::new();
    for side in ["4", "8"] {
        let changes = format!("{length} {}", grid(side));
        let (unguarded, more_loads) =
            (format!("{changes} control.kind=none"), format!("traffic.load={loads},{EXCESSIVE}"));
        let schemes = if side == "4" { &schemes } else { "selection.kind=random" };
        studies.extend([
            Design::new(&format!("schemes-{side}"), "admission", &unguarded, &[schemes, &more_loads], reps),
            Design::new(
                &format!("rules-{side}"),
                "admission",
                &changes,
                &[&axis("control", &RULES), &format!("traffic.load={loads}")],
                reps,
            ),
        ]);
    }
    let loads = if quick { "traffic.load=0.8,1" } else { "traffic.load=0.6:1.1:0.1" };
    studies.push(Design::new("unequal-servers", "unequal-servers", length, &[&schemes, loads], reps.min(4)));
    let changes = format!("duration=20s warmup=0 output.interval=100ms {}", grid("4"));
    (studies, vec![Design::new("ratio", "admission", &changes, &[&axis("control.kind", &OVER_TIME)], 1)])
}

fn read(data: &Data) -> Reading {
    let of = |name: &str, side: &str| data.study(&format!("{name}-{side}"));
    let (schemes, rules, unequal) = (of("schemes", "4"), of("rules", "4"), data.study("unequal-servers"));
    let gain_in = |study: &str, metric: &str, side: &str, value: &str, load: &str, rep: u64| {
        of("schemes", side).at(metric, &["random", load], rep) / of(study, side).at(metric, &[value, load], rep)
    };
    let gain = |side: &str, rule: &str, load: &str, rep: u64| gain_in("rules", "delay_mean_s", side, rule, load, rep);
    let tail_gain =
        |side: &str, rule: &str, load: &str, rep: u64| gain_in("rules", "delay_p95_s", side, rule, load, rep);
    let rejected =
        |side: &str, rule: &str, load: &str, rep: u64| of("rules", side).at("rejected_share", &[rule, load], rep);
    let composite = |weight: f64, side: &str, rule: &str, load: &str, rep: u64| {
        gain(side, rule, load, rep) + weight * (1.0 - rejected(side, rule, load, rep))
    };
    let scheme_gain = |scheme: &str, load: &str, rep: u64| gain_in("schemes", "delay_mean_s", "4", scheme, load, rep);
    let scheme_rejected = |scheme: &str, load: &str, rep: u64| schemes.at("rejected_share", &[scheme, load], rep);
    let loads = rules.values(1);
    let (moderate, (bang_bang, occupancy)) = (&loads[..loads.len() - 1], (RULES[1].1, RULES[3].1));
    let average = |loads: &[String], figure: &dyn Fn(&str) -> f64| mean(loads.iter().map(|load| figure(load)));
    // A rule's figure over that of each other rule, both as means over these loads.
    let lead = |own: &str, loads: &[String], figure: &dyn Fn(&str, &str, u64) -> f64| -> Vec<_> {
        let at = |rule: &str, rep| average(loads, &|load| figure(rule, load, rep));
        let others = RULES.iter().filter(|(_, other)| *other != own);
        others
            .map(|(name, other)| (format!("over {name}"), rules.sample(|rep| at(own, rep) / at(other, rep))))
            .collect()
    };
    let inverted = |side: &str| {
        let at = |rule: &str, rep| average(&loads, &|load| rejected(side, rule, load, rep));
        let others = RULES.iter().filter(|(_, other)| *other != occupancy);
        Vec::from_iter(
            others.map(|(name, other)| ((*name).to_owned(), rules.sample(|rep| at(other, rep) / at(occupancy, rep)))),
        )
    };
    let best_by = |side: &'static str, weight: f64| {
        let text = format!("{side}×{side}: BBC 60-80 has the best M({weight})");
        Claim::throughout(
            "IV.C",
            text,
            "highest",
            Test::MORE,
            lead(bang_bang, &loads, &|rule, load, rep| composite(weight, side, rule, load, rep)),
        )
    };
    let rejections = ["random", "round-robin"].map(|scheme| {
        let at = |scheme: &str, rep| average(&loads, &|load| scheme_rejected(scheme, load, rep));
        (scheme.to_owned(), schemes.sample(|rep| at(scheme, rep) / at(FEEDBACK, rep)))
    });
    let mean_gain = |scheme: &str, rep| average(&loads, &|load| scheme_gain(scheme, load, rep));
    let random_is_worst =
        ["round-robin", FEEDBACK].map(|scheme| (scheme.to_owned(), schemes.sample(|rep| mean_gain(scheme, rep))));
    let percentiles = RULES.map(|(name, rule)| {
        (
            name.to_owned(),
            rules.sample(|rep| average(&loads, &|load| tail_gain("4", rule, load, rep) / gain("4", rule, load, rep))),
        )
    });
    let edge = |figure: &dyn Fn(&str, &str, &str, u64) -> f64, load: &str, rep| {
        figure("8", occupancy, load, rep) / figure("8", bang_bang, load, rep)
    };
    let at_capacity = |side: &str, rep| mean(RULES.map(|(_, rule)| rejected(side, rule, "1", rep)));
    let claims = vec![
        Claim::throughout(
            "IV.B",
            "Random selection is slowest: another scheme's mean delay gain",
            "highest delay",
            Test::MORE,
            random_is_worst,
        ),
        Claim::throughout(
            "IV.B",
            "Round robin's delay gain at any load",
            "close to 1",
            Test::ALIKE,
            schemes.by_load(&loads, |load, rep| scheme_gain("round-robin", load, rep)),
        ),
        Claim::new(
            "IV.B",
            "Least response time's delay gain at load 1",
            "close to 7",
            Test::effect(7.0, 1.0),
            schemes.sample(|rep| scheme_gain(FEEDBACK, "1", rep)),
        ),
        Claim::new(
            "IV.B",
            "Least response time's delay gain beyond load 1.25",
            "about the same",
            Test::ALIKE,
            schemes.sample(|rep| scheme_gain(FEEDBACK, EXCESSIVE, rep)),
        ),
        Claim::new(
            "IV.B",
            "Least response time's mean gain over that of round robin",
            "significant",
            Test::MUCH_MORE,
            schemes.sample(|rep| mean_gain(FEEDBACK, rep) / mean_gain("round-robin", rep)),
        ),
        Claim::throughout(
            "IV.B",
            "The other schemes' rejections over those of least response time",
            "much higher",
            Test::MUCH_MORE,
            rejections,
        ),
        Claim::throughout(
            "IV.C",
            "4×4: BBC 60-80 has the best delay gain below load 1.15",
            "best",
            Test::MORE,
            lead(bang_bang, moderate, &|rule, load, rep| gain("4", rule, load, rep)),
        ),
        Claim::throughout(
            "IV.C",
            "4×4: OCC 50 rejects least: another rule's rejections over its own",
            "lowest",
            Test::MORE,
            inverted("4"),
        ),
        Claim::at_the_highest(
            "IV.C",
            "4×4: OCC 50 does not have the best gain: another rule's over its own",
            "not the best",
            Test::MORE,
            lead(occupancy, &loads, &|rule, load, rep| 1.0 / gain("4", rule, load, rep)),
        ),
        best_by("4", 0.5),
        best_by("4", 2.0),
        Claim::throughout(
            "IV.C",
            "8×8: BBC 60-80 has the best delay gain in general",
            "has the edge",
            Test::MORE,
            lead(bang_bang, &loads, &|rule, load, rep| gain("8", rule, load, rep)),
        ),
        Claim::at_the_highest(
            "IV.C",
            "8×8: at some loads OCC 50 has a better gain than BBC 60-80",
            "in certain cases",
            Test::MORE,
            rules.by_load(&loads, |load, rep| edge(&gain, load, rep)),
        ),
        Claim::new(
            "IV.C",
            "Loss begins later on 8×8: the rejections of 4×4 over those of 8×8, at load 1",
            "much later",
            Test::MUCH_MORE,
            rules.sample(|rep| at_capacity("4", rep) / at_capacity("8", rep)),
        ),
        Claim::throughout(
            "IV.C",
            "8×8: OCC 50 rejects least: another rule's rejections over its own",
            "lowest",
            Test::MORE,
            inverted("8"),
        ),
        best_by("8", 5.0),
        best_by("8", 20.0),
        Claim::throughout(
            "IV.C",
            "4×4: the gain by the 95th percentile over that by the mean",
            "not much difference",
            Test::ALIKE,
            percentiles,
        ),
        Claim::new(
            "IV.C",
            "8×8: OCC 50 gains on BBC 60-80 by the 95th percentile: its edge over that by the mean",
            "broader",
            Test::MORE,
            rules.sample(|rep| average(&loads, &|load| edge(&tail_gain, load, rep) / edge(&gain, load, rep))),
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
