//! A study's figures, its report and its plain table.

use std::collections::BTreeSet;
use std::path::Path;

use super::output::Output;
use super::plan::Study;
use super::record::METRICS;
use super::statistics::Sample;
use super::tables::{Findings, Samples, compared_axis};
use crate::error::Result;
use crate::render::{Chart, Page, Series, Style, count, text_table};
use crate::results::text::TitledRows;

const MOST_PANELS: usize = 12;
const MOST_SERIES: u64 = 16;
const MOST_ROWS_SHOWN: usize = 300;

/// The first few of the parts' own measures are plotted and printed.
const MOST_MEASURES_SHOWN: usize = 4;

/// The metrics that are shown where they were measured: the column, the heading and the axis label.
const SHOWN: [(&str, &str, &str); 8] = [
    ("goodput_normalized", "Goodput", "goodput (share of capacity)"),
    ("goodput", "Sessions/s", "goodput (sessions/s)"),
    ("delay_mean_s", "Mean delay (s)", "mean delay (s)"),
    ("rejected_share", "Rejected", "rejected (share of offered)"),
    ("network_loss", "Loss", "loss per session"),
    ("gain_delay_mean", "Delay gain", "delay ratio gain"),
    ("retransmissions", "Retransmissions", "retransmissions (messages)"),
    ("control_messages", "Control messages", "control messages (messages)"),
];

/// Those that follow the first two where agents negotiate.
const NEGOTIATED: [(&str, &str, &str); 2] =
    [("welfare", "Welfare", "utility per second"), ("agreement_rate", "Agreed", "share of conversations")];

/// A figure that is plotted and printed.
struct Shown {
    /// The name of its plot's file.
    file: String,
    heading: String,
    unit: &'static str,
    read: Box<dyn Fn(&Samples) -> Sample>,
}

/// Goodput once, delay, where rivals negotiate the welfare and their utilities, and of the rest whatever is not nothing.
fn shown(findings: &Findings) -> Vec<Shown> {
    let measured =
        |metric: &str| findings.points.iter().any(|point| point.get(metric).mean().is_some_and(|mean| mean != 0.0));
    let is_shown =
        |(metric, ..): &(&str, _, _)| measured(metric) && (*metric != "goodput" || !measured("goodput_normalized"));
    let metric = |(metric, heading, unit): (&'static str, &str, _)| Shown {
        file: metric.to_owned(),
        heading: heading.to_owned(),
        unit,
        read: Box::new(|samples| samples.get(metric)),
    };
    let mut all: Vec<Shown> = SHOWN.into_iter().filter(is_shown).map(metric).collect();
    if findings.points.iter().any(|point| point.get("agreement_rate").count > 0) {
        let agents: BTreeSet<&String> =
            findings.points.iter().flat_map(|point| &point.utilities).map(|(name, _)| name).collect();
        let utility = |(number, agent): (u32, &&String)| {
            let (heading, agent) = (format!("Utility of {agent}"), (*agent).clone());
            Shown {
                file: format!("utility_{number}"),
                heading,
                unit: "utility per second",
                read: Box::new(move |samples| samples.utility(&agent)),
            }
        };
        let [welfare, agreed] = NEGOTIATED.map(metric);
        // With one source, its utility is the welfare again, and that says little more than the goodput.
        let place = if agents.len() > 1 { all.len().min(2) } else { all.len() };
        let utilities = (1..).zip(&agents).filter(|_| agents.len() > 1).take(MOST_PANELS).map(utility);
        all.splice(place..place, std::iter::once(welfare).chain(utilities).chain([agreed]));
    }
    let measures = findings.points.first().into_iter().flat_map(|point| point.all().skip(METRICS.len()));
    for (number, (column, _)) in (1..).zip(measures.take(MOST_MEASURES_SHOWN)) {
        let heading = column.to_owned();
        let column = column.to_owned();
        let read = Box::new(move |samples: &Samples| samples.get(&column));
        all.push(Shown { file: format!("measure_{number}"), heading, unit: "mean", read });
    }
    all
}

fn axis_label(key: &str, unit: &str) -> String {
    match key {
        "traffic.load" => "offered load (times capacity)".to_owned(),
        "traffic.rate" => "offered rate (sessions/s)".to_owned(),
        _ if key.ends_with(".capacity") => format!("{key} (per second)"),
        _ if unit.is_empty() => key.to_owned(),
        _ => format!("{key} ({unit})"),
    }
}

/// A chart for each metric and each combination of the keys that are neither along the x axis nor the series.
fn charts(study: &Study, findings: &Findings) -> Vec<(String, Chart)> {
    let axes = 0..study.axes.len();
    let amounts = axes.clone().filter(|axis| !findings.points.is_empty() && study.axes[*axis].numbers().is_some());
    let Some(along) = amounts
        .max_by_key(|axis| study.axes[*axis].len())
        .or(axes.clone().next())
        .filter(|_| !findings.points.is_empty())
    else {
        return Vec::new();
    };
    let across = compared_axis(study)
        .into_iter()
        .chain(axes.clone())
        .find(|axis| *axis != along && study.axes[*axis].len() <= MOST_SERIES);
    let is_corner = |point: &u64| std::iter::once(along).chain(across).all(|axis| study.place(*point, axis) == 0);
    let corners: Vec<u64> = (0..study.points()).filter(is_corner).take(MOST_PANELS).collect();
    let (x, numbers) = (&study.axes[along], study.axes[along].numbers());

    let mut charts = Vec::new();
    for Shown { file: metric, heading: title, unit, read } in shown(findings) {
        for (panel, corner) in corners.iter().enumerate() {
            let others = axes.clone().filter(|axis| *axis != along && Some(*axis) != across);
            let conditions = others.map(|axis| format!(", {} = {}", study.axes[axis].key, study.labels(*corner)[axis]));
            let x_label = axis_label(&x.key, numbers.as_ref().map_or("", |(_, unit)| unit));
            let mut chart = Chart::new(&format!("{title}{}", conditions.collect::<String>()), &x_label, unit);
            chart.categories =
                if numbers.is_some() { Vec::new() } else { (0..x.len()).map(|place| x.label(place)).collect() };
            for series in 0..across.map_or(1, |axis| study.axes[axis].len()) {
                let first = corner + across.map_or(0, |axis| series * study.stride(axis));
                let point = |place: u64| {
                    let at = numbers.as_ref().map_or(place as f64, |(numbers, _)| numbers[place as usize]);
                    read(&findings.points[(first + place * study.stride(along)) as usize]).point(at)
                };
                let mut points: Vec<_> = (0..x.len()).map(point).collect();
                points.sort_by(|a, b| a.x.total_cmp(&b.x));
                let name = across.map(|axis| &study.axes[axis]).map(|axis| {
                    if axis.is_nominal() {
                        axis.label(series)
                    } else {
                        format!("{} = {}", axis.key, axis.label(series))
                    }
                });
                chart = chart.with(Series::new(&name.unwrap_or_default(), Style::Markers, points));
            }
            charts
                .push((if corners.len() == 1 { metric.to_owned() } else { format!("{metric}-{}", panel + 1) }, chart));
        }
    }
    charts
}

/// The means, and the paired differences from the first value of the compared key.
fn tables<'a>(study: &'a Study, findings: &Findings, shown: &'a [Shown]) -> Vec<TitledRows<'a>> {
    let header = |middle: &[&'a str]| {
        study
            .axes
            .iter()
            .map(|axis| axis.key.as_str())
            .chain(middle.iter().copied())
            .chain(shown.iter().map(|shown| shown.heading.as_str()))
            .collect()
    };
    let row = |point: u64, middle: Option<&String>, samples: &Samples| {
        study
            .labels(point)
            .into_iter()
            .chain(middle.cloned())
            .chain(shown.iter().map(|shown| (shown.read)(samples).shown()))
            .collect()
    };
    let means = (0..).zip(&findings.points).map(|(point, samples)| row(point, None, samples));
    let differences = findings
        .differences
        .iter()
        .map(|difference| row(difference.point, Some(&difference.versus), &difference.samples));
    let all: [TitledRows<'a>; 2] = [
        ("Means, with 95% intervals", header(&[]), means.take(MOST_ROWS_SHOWN).collect()),
        ("Paired differences, with 95% intervals", header(&["less"]), differences.take(MOST_ROWS_SHOWN).collect()),
    ];
    all.into_iter().filter(|table| !table.2.is_empty()).collect()
}

fn cut_short(study: &Study) -> Option<String> {
    (study.points() > MOST_ROWS_SHOWN as u64)
        .then(|| format!("There are {} points; summary.csv has them all.", count(study.points())))
}

/// What `sweep` prints.
pub(super) fn plain(study: &Study, findings: &Findings) -> String {
    let mut shown = shown(findings);
    // The terminal has room for three figures, and for two agents' utilities if those come next.
    let utilities = shown.iter().skip(3).take(2).filter(|shown| shown.file.starts_with("utility")).count();
    shown.truncate(3 + utilities);
    let tables = tables(study, findings, &shown)
        .into_iter()
        .map(|(title, header, rows)| format!("{title}\n{}", text_table(&header, &rows)));
    tables.chain(cut_short(study).map(|note| note + "\n")).collect::<Vec<_>>().join("\n")
}

/// Writes each chart into `figures/`, and adds it to the page.
pub(crate) fn add_figures(folder: &Path, charts: &[(String, Chart)], page: &mut Page) -> Result<()> {
    put_figures(&Output::new(Some(folder)), charts, page)
}

fn put_figures(output: &Output, charts: &[(String, Chart)], page: &mut Page) -> Result<()> {
    for (name, chart) in charts {
        output.put(&format!("figures/{name}.svg"), chart.svg())?;
        page.chart(chart);
    }
    Ok(())
}

/// A warning if there is more than one of these versions.
pub(super) fn mixed_versions(versions: &BTreeSet<String>) -> Option<String> {
    (versions.len() > 1).then(|| {
        format!(
            "This study mixes runs of Callstorm {}, whose models may differ. The column version of runs.csv says which made \
             each run. To have them all from one version, name a new folder.",
            Vec::from_iter(versions.iter().cloned()).join(" and ")
        )
    })
}

pub(super) fn write(output: &Output, study: &Study, findings: &Findings, versions: &BTreeSet<String>) -> Result<()> {
    let mut page = Page::new(&format!("Callstorm study: {}", study.scenario.name()));
    page.paragraph(&format!(
        "{} point(s) with {} replication(s) each. A replication has the same seed at every point, so differences are paired. \
         Intervals are Student's t at 95%, over the replications. Each figure is also a file in the folder figures.",
        count(study.points()),
        count(study.reps)
    ));
    let made_by = || Some(format!("Callstorm {} made the runs.", versions.first()?));
    mixed_versions(versions).or_else(made_by).iter().for_each(|note| page.paragraph(note));
    cut_short(study).iter().for_each(|note| page.paragraph(note));
    put_figures(output, &charts(study, findings), &mut page)?;
    for (title, header, rows) in tables(study, findings, &shown(findings)) {
        page.heading(title);
        page.table(&header, &rows);
    }
    page.source(
        "The scenario",
        &toml::to_string(study.scenario.value()).unwrap_or_else(|_| study.scenario.value().to_string()),
    );
    output.put("report.html", page.html())
}
