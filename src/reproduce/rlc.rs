//! Khazaei's Tables 7 and 8 and Figures 5 to 11.

use super::claim::{Claim, Test};
use super::data::{Data, Design, Recording, View, axis, mean};
use super::{Paper, Reading};
use crate::render::{Chart, Series, Style};
use crate::study::statistics::Sample;

pub(super) const PAPER: Paper = Paper {
    name: "rlc",
    citation: "Khazaei, \"Reinforcement learning-based load controller in IP multimedia subsystems\"",
    designs,
    read,
};

const COMPARED: [(&str, &str); 4] = [("RLC", "rlc"), ("HOC", "hoc"), ("EOCC", "eocc"), ("HOCC", "hocc")];
const FIXED: [(&str, &str); 3] = [
    ("OC, Tw = 13", "{kind='oc',oc.tw=13}"),
    ("OC, Tw = 17", "{kind='oc',oc.tw=17}"),
    ("OC, Tw = 25", "{kind='oc',oc.tw=25}"),
];
/// The paper does not give its varying load. Ours wanders above and below the capacity.
const WANDERING: [f64; 10] = [0.4, 0.8, 1.5, 0.9, 2.0, 2.8, 1.2, 0.5, 1.8, 0.7];

fn designs(quick: bool) -> (Vec<Design>, Vec<Design>) {
    let (changes, loads, reps) =
        if quick { ("duration=75s warmup=60s traffic.holding=2s", "1.5,3", 2) } else { ("", "1:3:0.5", 3) };
    let controls = axis("control", &[&COMPARED[..], &FIXED[..]].concat());
    let steps: Vec<String> =
        WANDERING.iter().zip(0..).map(|(load, step)| format!("{{at={},load={load}}}", step * 20)).collect();
    let wandering = format!("duration=200s traffic.steps=[{}]", steps.join(","));
    let over_time = vec![
        Design::new("surge", "surge", "", &[&axis("control", &COMPARED)], if quick { 1 } else { reps }),
        Design::new("wandering", "surge", &wandering, &[], 1),
    ];
    (vec![Design::new("load", "tandem", changes, &[&controls, &format!("traffic.load={loads}")], reps)], over_time)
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
    let study = data.study("load");
    let overloads: Vec<String> = study.values(1).into_iter().filter(|load| load != "1").collect();
    let average = |metric: &str, control: &str, rep: u64| {
        mean(overloads.iter().map(|load| figure(study, metric, control, load, rep)))
    };
    let metrics = [("goodput", "goodput_normalized"), ("delay", "delay_mean_s"), ("rejections", "rejected_share")];
    // By how many percent RLC is better.
    let better = |metric: &str, control: &str| {
        let sign = if metric == "goodput_normalized" { 100.0 } else { -100.0 };
        study.sample(|rep| sign * (average(metric, "rlc", rep) / average(metric, control, rep) - 1.0))
    };
    let surge = |point: usize, figure: &dyn Fn(&Recording) -> f64| {
        data.recorded("surge", point).iter().map(figure).collect::<Sample>()
    };

    let mut claims = vec![
        Claim::new(
            "RLC's mean goodput in overload, of capacity",
            0.963,
            study.sample(|rep| average("goodput_normalized", "rlc", rep)),
            Test::AtLeast(0.963),
        ),
        Claim::new(
            "RLC's mean delay in overload (s)",
            0.291,
            study.sample(|rep| average("delay_mean_s", "rlc", rep)),
            Test::AtMost(0.291),
        ),
        Claim::new(
            "HOC's mean delay in overload (s)",
            0.13,
            study.sample(|rep| average("delay_mean_s", "hoc", rep)),
            Test::Between(0.065, 0.15),
        ),
        Claim::new(
            "EOCC wastes a tenth of the capacity: its goodput",
            0.9,
            study.sample(|rep| average("goodput_normalized", "eocc", rep)),
            Test::Between(0.87, 0.93),
        ),
    ];
    let published = [
        (FIXED[1], [1.25, 3.0, 1.07]),
        (COMPARED[1], [0.6, -6.7, 9.4]),
        (COMPARED[2], [13.5, 49.17, 17.3]),
        (COMPARED[3], [40.4, 62.35, 31.04]),
    ];
    for ((name, control), percents) in published {
        for ((what, metric), percent) in metrics.into_iter().zip(percents) {
            claims.push(Claim::new(
                format!("RLC betters {name} in {what} by (%)"),
                percent,
                better(metric, control),
                Test::about(percent),
            ));
        }
    }
    claims.extend([
        Claim::new(
            "RLC answers a surge at once: goodput from 2 s to 10 s into it, of capacity",
            "about 1",
            surge(0, &|run| run.mean("goodput", 102.0..110.0) / 300.0),
            Test::AtLeast(0.95),
        ),
        Claim::new(
            "RLC lets go at once: rejections a second from 2 s after the surge",
            0,
            surge(0, &|run| run.mean("rejected", 202.0..300.0)),
            Test::AtMost(0.0),
        ),
        Claim::new(
            "HOCC dips and recovers: goodput late in the surge less that early in it, of capacity",
            "above 0",
            surge(3, &|run| (run.mean("goodput", 180.0..200.0) - run.mean("goodput", 102.0..115.0)) / 300.0),
            Test::AtLeast(0.0),
        ),
    ]);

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

    let variance = |metric: &str, control: &str, rep: u64| {
        let centre = average(metric, control, rep);
        mean(overloads.iter().map(|load| (figure(study, metric, control, load, rep) - centre).powi(2)))
    };
    let seven = std::iter::once(&COMPARED[0]).chain(&FIXED).map(|(name, control)| {
        let cells = metrics.iter().flat_map(|(_, metric)| {
            [study.sample(|rep| average(metric, control, rep)), study.sample(|rep| variance(metric, control, rep))]
        });
        std::iter::once((*name).to_owned()).chain(cells.map(|sample| sample.shown())).collect()
    });
    let eight = FIXED.iter().chain(&COMPARED[1..]).map(|(name, control)| {
        std::iter::once((*name).to_owned()).chain(metrics.map(|(_, metric)| better(metric, control).shown())).collect()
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
