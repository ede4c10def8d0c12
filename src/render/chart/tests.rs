//! Claims about whole charts, checked on their SVG.

use crate::render::{Chart, Point, Series, Style};

const STYLES: [Style; 3] = [Style::Line, Style::Dashed, Style::Markers];

fn chart(style: Style, values: &[f64]) -> Chart {
    let points = values.iter().enumerate().map(|(x, &y)| (x as f64, y).into());
    Chart::new("Goodput", "time (s)", "calls/s").with(Series::new("", style, points))
}

/// The number of unbroken stretches of the first series' line.
fn strokes(chart: &Chart) -> usize {
    chart.svg().matches("stroke=\"#0072B2\" stroke-width=\"3\"").count()
}

#[test]
fn a_chart_stands_alone() {
    let svg = chart(Style::Line, &[1.0, 2.0]).svg();
    assert!(svg.starts_with("<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox="));
    assert_eq!((svg.matches("<svg").count(), svg.matches("</svg>").count()), (1, 1));
    assert!(["<title>Goodput</title>", "time (s)", "calls/s"].iter().all(|part| svg.contains(part)));
}

#[test]
fn a_non_finite_value_breaks_the_line() {
    assert_eq!(strokes(&chart(Style::Line, &[1.0, 2.0, 3.0, 4.0, 5.0])), 1);
    assert_eq!(strokes(&chart(Style::Line, &[1.0, 2.0, f64::NAN, 4.0, 5.0])), 2);
}

#[test]
fn zero_breaks_the_line_on_a_logarithmic_axis() {
    assert_eq!(strokes(&Chart { log_y: true, ..chart(Style::Line, &[1.0, 2.0, 0.0, 4.0, 5.0]) }), 2);
}

#[test]
fn a_lone_point_is_visible_in_every_style() {
    assert!(STYLES.iter().all(|&style| chart(style, &[f64::NAN, 1.0]).svg().contains("<circle")));
}

#[test]
fn categories_are_named_and_not_joined() {
    let chart = Chart { categories: vec!["static".into(), "holonic".into()], ..chart(Style::Markers, &[1.0, 2.0]) };
    assert_eq!(strokes(&chart), 0);
    assert!(chart.svg().contains("holonic"));
}

#[test]
fn the_axis_makes_room_for_an_interval() {
    let point = Point { x: 0.0, y: 10.0, interval: Some(45.0) };
    let svg = Chart::default().with(Series::new("", Style::Markers, [point])).svg();
    assert!(svg.lines().any(|line| line == "60"));
}

#[test]
fn an_empty_chart_says_so() {
    assert!(Chart::default().svg().contains("No data"));
}

#[test]
fn a_long_series_gives_a_small_file() {
    let values: Vec<f64> = (0..200_000).map(|index| f64::from(index % 97)).collect();
    assert!(chart(Style::Line, &values).svg().len() < 100_000);
}

#[test]
fn extreme_data_still_draws() {
    let values = [0.0, 5e-324, 1.0, f64::MAX, f64::MIN, f64::INFINITY, f64::NAN];
    for (a, b) in values.into_iter().flat_map(|a| values.map(|b| (a, b))) {
        let points = [Point { x: a, y: b, interval: Some(a) }, Point { x: b, y: a, interval: Some(b) }];
        for (log_y, categories) in [(false, 0), (true, 0), (false, 2)] {
            let series = STYLES.map(|style| Series::new("server", style, points)).to_vec();
            let chart = Chart { series, log_y, categories: vec!["a".into(); categories], ..Chart::default() };
            let svg = chart.svg();
            assert!(!svg.contains("NaN") && !svg.contains("inf"), "{chart:?}");
        }
    }
}
