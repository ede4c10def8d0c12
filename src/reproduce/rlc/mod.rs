//! Khazaei's Tables 7 and 8 and Figures 5 to 11.

mod claims;

use self::claims::{METRICS, Overloads, baselines_claims, learners_claims};
use super::data::{Data, Design, Recording, View, axis};
use super::parameter::{Parameter, Value};
use super::{Paper, Reading};
use crate::render::{Chart, Series, Style};

pub(super) const PAPER: Paper = Paper {
    name: "rlc",
    citation: "Khazaei, \"Reinforcement learning-based load controller in IP multimedia subsystems\"",
    designs,
    read,
    omitted: &[STEP, ROUND, HOCC_INTERVAL],
};

const STEP: Parameter = Parameter {
    name: "step",
    meaning: "the length of the learner's step",
    values: &[
        Value::other("250ms", "control.rlc.step=250ms"),
        Value::chosen("1s"),
        Value::other("4s", "control.rlc.step=4s"),
    ],
    designs: &["loads", "surge", "wandering"],
    only: &[PUBLISHED.1],
    reps: 4,
};
const ROUND: Parameter = Parameter {
    name: "round",
    meaning: "the time between rounds of negotiation",
    values: &[
        Value::chosen("10ms"),
        Value::other("30ms", "negotiation.round=30ms"),
        Value::other("100ms", "negotiation.round=100ms"),
    ],
    designs: &["loads", "surge", "wandering"],
    only: &[PUBLISHED.1, FIXED[0].1, FIXED[1].1, FIXED[2].1],
    reps: 3,
};
const HOCC_INTERVAL: Parameter = Parameter {
    name: "hocc-interval",
    meaning: "the interval at which HOCC adapts",
    values: &[
        Value::other("50ms", "control.hocc.interval=50ms"),
        Value::other("200ms", "control.hocc.interval=200ms"),
        Value::chosen("1s"),
    ],
    designs: &["loads", "surge"],
    only: &["hocc"],
    reps: 3,
};

/// Algorithm 1 as published, which the claims are about, and our own learner.
const PUBLISHED: (&str, &str) = ("RLC", "{kind='rlc',rlc.algorithm='published'}");
const OURS: (&str, &str) = ("Our learner", "rlc");
const COMPARED: [(&str, &str); 5] = [PUBLISHED, ("HOC", "hoc"), ("EOCC", "eocc"), ("HOCC", "hocc"), OURS];
const FIXED: [(&str, &str); 3] = [
    ("OC, Tw = 13", "{kind='oc',oc.tw=13}"),
    ("OC, Tw = 17", "{kind='oc',oc.tw=17}"),
    ("OC, Tw = 25", "{kind='oc',oc.tw=25}"),
];
/// The paper does not give its varying load. Ours wanders above and below the capacity.
const WANDERING: [f64; 10] = [0.4, 0.8, 1.5, 0.9, 2.0, 2.8, 1.2, 0.5, 1.8, 0.7];

/// The paper's comparisons are over loads above the capacity, which it does not list.
const OVERLOADS: [&str; 4] = ["1.5", "2", "2.5", "3"];
/// The load in the scenario `surge`.
const SURGE: &str = "3";
/// Just under the capacity.
const FULL: &str = "0.95";

fn designs(quick: bool) -> (Vec<Design>, Vec<Design>) {
    let short = "duration=12s warmup=6s traffic.holding=1s";
    let (changes, loads, reps) =
        if quick { (short, "2,3".to_owned(), 2) } else { ("duration=190s warmup=150s", OVERLOADS.join(","), 10) };
    let controls = axis("control", &[&COMPARED[..], &FIXED[..]].concat());
    let steps: Vec<String> =
        WANDERING.iter().zip(0..).map(|(load, step)| format!("{{at={},load={load}}}", step * 20)).collect();
    let wandering = format!("duration=200s traffic.steps=[{}]", steps.join(","));
    let over_time = vec![
        Design::new("surge", "surge", "duration=250s", &[&axis("control", &COMPARED)], if quick { 1 } else { reps }),
        Design::new(
            "wandering",
            "surge",
            &wandering,
            &[&axis("control", &[PUBLISHED, OURS])],
            if quick { 1 } else { reps },
        ),
    ];
    let loads = format!("traffic.load={FULL},{loads}");
    (vec![Design::new("loads", "tandem", changes, &[&controls, &loads], reps)], over_time)
}

/// Rejections are normalised by the capacity, as goodput is.
fn figure(study: View<'_>, metric: &str, control: &str, load: &str, rep: u64) -> f64 {
    let value = study.at(metric, &[control, load], rep);
    if metric == "rejected_share" { value * load.parse::<f64>().unwrap_or(f64::NAN) } else { value }
}

fn over_time(title: &str, unit: &str, lines: &[(&str, &Recording, &str)]) -> Chart {
    let line = |(name, recording, column): &(&str, &Recording, &str)| {
        Series::new(
            name,
            if *column == "offered" { Style::Dashed } else { Style::Line },
            recording.column(column).map(Into::into),
        )
    };
    lines.iter().map(line).fold(Chart::new(title, "time (s)", unit), Chart::with)
}

fn read(data: &Data) -> Reading {
    let study = data.study("loads");
    let overloads = Overloads(study);
    let claims = [learners_claims(data, 0), baselines_claims(data), learners_claims(data, 4)].concat();

    let by_load = |number: u32, title: &str, unit: &str, metric: &str| {
        (
            format!("figure-{number}"),
            study.chart(&format!("Figure {number}: {title}"), unit, &COMPARED, |control, load, rep| {
                figure(study, metric, control, load, rep)
            }),
        )
    };
    let surging = |column| {
        COMPARED
            .iter()
            .enumerate()
            .map(|(point, (name, _))| (*name, &data.recorded("surge", point)[0], column))
            .collect::<Vec<_>>()
    };
    let wandering = &data.recorded("wandering", 0)[0];
    let figures = vec![
        by_load(5, "goodput", "goodput (share of capacity)", "goodput_normalized"),
        by_load(6, "session delay", "mean delay (s)", "delay_mean_s"),
        by_load(7, "rejected sessions", "rejections (times capacity)", "rejected_share"),
        ("figure-8".to_owned(), over_time("Figure 8: goodput in a surge", "goodput (calls/s)", &surging("goodput"))),
        (
            "figure-9".to_owned(),
            Chart {
                log_y: true,
                ..over_time("Figure 9: delay in a surge", "mean delay (s)", &surging("delay_mean_s"))
            },
        ),
        (
            "figure-10".to_owned(),
            over_time(
                "Figure 10: RLC under a varying load",
                "calls/s",
                &[("goodput", wandering, "goodput"), ("offered", wandering, "offered")],
            ),
        ),
        (
            "figure-11".to_owned(),
            over_time(
                "Figure 11: RLC's delay under a varying load",
                "mean delay (s)",
                &[("", wandering, "delay_mean_s")],
            ),
        ),
    ];

    let seven = [PUBLISHED, OURS].into_iter().chain(FIXED).map(|(name, control)| {
        let cells = METRICS.iter().flat_map(|(_, metric)| {
            [overloads.mean(metric, control), study.sample(|rep| overloads.variance(metric, control, rep))]
        });
        std::iter::once(name.to_owned()).chain(cells.map(|sample| sample.shown())).collect()
    });
    let eight = FIXED.iter().chain(&COMPARED[1..]).map(|(name, control)| {
        let percents = METRICS.map(|(_, metric)| overloads.better(metric, PUBLISHED.1, control).shown());
        std::iter::once((*name).to_owned()).chain(percents).collect()
    });
    let tables = vec![
        (
            "Table 7: means and variances over the loads above capacity",
            vec!["", "goodput", "variance", "delay (s)", "variance", "rejections", "variance"],
            seven.collect(),
        ),
        (
            "Tables 7 and 8: by how many percent RLC is better",
            vec!["than", "goodput", "delay", "rejections"],
            eight.collect(),
        ),
    ];
    Reading { claims, figures, tables }
}
