//! `report.html` for one run.

use callstorm_agents::Flow;

use super::timeline::{PlotData, Sampler};
use super::{Summary, text};
use crate::render::{Chart, Page, Series, Style};
use crate::society::Society;

/// A report lists this many servers at most, the busiest first.
const MOST_AGENTS: usize = 200;
/// It plots this many measures of parts at most.
const MOST_MEASURES: usize = 24;

pub(crate) fn html(society: &Society, summary: &Summary, plot_data: &PlotData, scenario: &str) -> String {
    let sampler = Sampler::new(society);
    let mut page = Page::new(&format!("Callstorm: {}", society.name));
    page.paragraph(&text::headline(society, summary));
    page.figures(&text::key_figures(summary));

    // A column in which nothing was measured is left out, and so is a chart with no column.
    let series = |column: &str, name: &str, style: Style| {
        let place = plot_data.columns.iter().position(|known| known == column)?;
        let measured = plot_data.column(place).any(|(_, value)| value.is_finite());
        measured.then(|| Series::new(name, style, plot_data.column(place).map(Into::into)))
    };
    let each = |column: &str, suffix: &str, style: Style| -> Vec<Option<Series>> {
        sampler
            .watched
            .iter()
            .map(|(_, name)| series(&format!("{column}.{name}"), &format!("{name}{suffix}"), style))
            .collect()
    };
    let line = |column: &str, name: &str| series(column, name, Style::Line);
    let (queue, queued) =
        if society.plan.traffic.flow == Flow::Call { ("load", "INVITEs") } else { ("queue", "messages") };
    let thresholds = each("tw", " Tw", Style::Line).into_iter().chain(each("tc", " Tc", Style::Dashed)).collect();
    let named =
        |column: &str, names: &[String]| names.iter().map(|name| line(&format!("{column}.{name}"), name)).collect();
    let charts = [
        ("Strategies", "share of the senders", named("share", &sampler.senders.strategies)),
        (
            "Goodput",
            "sessions per second",
            vec![line("goodput", "goodput"), series("offered", "offered", Style::Dashed), line("rejected", "rejected")],
        ),
        ("Delay", "mean delay (s)", vec![line("delay_mean_s", "")]),
        ("Quotas", "calls per second", named("quota", &sampler.senders.names)),
        ("Prices", "paid for a call carried, or (below 0) shed", named("price", &sampler.senders.names)),
        ("Utilities", "utility per second", named("utility", &sampler.senders.names)),
        ("Queues", &format!("mean queue ({queued})"), each(queue, "", Style::Line)),
        ("Thresholds", "threshold (INVITEs)", thresholds),
        ("Response ratio", "response time over an empty network's", vec![line("response_ratio", "")]),
        ("Registrations", "answered per second", vec![line("registered", "")]),
        ("Occupancy", "share of time busy", each("occupancy", "", Style::Line)),
        (
            "Overhead",
            "messages per second",
            vec![line("retransmissions", "retransmissions"), line("control_messages", "control messages")],
        ),
    ];
    let measures = plot_data.columns.iter().skip(sampler.header.len()).take(MOST_MEASURES);
    let measures = measures.map(|name| (name.as_str(), "mean", vec![line(name, "")]));
    page.heading("Over time");
    for (title, unit, series) in charts.into_iter().chain(measures) {
        let time = if society.is_live { "time (s)" } else { "virtual time (s)" };
        let chart = series.into_iter().flatten().fold(Chart::new(title, time, unit), Chart::with);
        if !chart.series.is_empty() {
            page.chart(&chart);
        }
    }

    if let Some(talks) = &summary.negotiation {
        super::negotiation_charts::add(talks, &society.plan.network, &mut page);
    }
    if let Some(holarchy) = &summary.holarchy {
        page.heading("Holarchy at the end");
        page.tree(&holarchy.tree(None));
    }
    for (title, header, rows) in text::tables(summary, MOST_AGENTS) {
        page.heading(title);
        page.table(&header, &rows);
    }
    for reading in &society.readings {
        page.heading("How the file was read");
        page.table(&["What", "As understood"], &reading.rows());
    }
    if !society.warnings.is_empty() {
        page.heading("Warnings");
        society.warnings.iter().for_each(|warning| page.paragraph(warning));
    }
    page.source("The scenario, with every default filled in", scenario);
    page.html()
}
