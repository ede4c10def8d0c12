//! Charts as stand-alone SVG, fit for a paper.
//!
//! Plotters draws them. The scales and the text layout are ours, because any data must give round ticks and any
//! name must fit without a font at hand to measure it.

mod axis;
mod figure;
mod legend;
mod pen;
#[cfg(test)]
mod tests;
mod text;
mod trace;

use plotters::coord::Shift;
use plotters::prelude::{DrawingArea, DrawingAreaErrorKind, SVGBackend};

type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// Series on a shared pair of axes.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Chart {
    pub title: String,
    pub x_label: String,
    pub y_label: String,
    pub series: Vec<Series>,
    /// A logarithmic y axis, on which a value of zero or less is a gap. A linear axis always includes zero.
    pub log_y: bool,
    /// Names for x = 0, 1, 2… If there are any, series are drawn side by side as unjoined points with intervals.
    pub categories: Vec<String>,
}

impl Chart {
    pub(crate) fn new(title: &str, x_label: &str, y_label: &str) -> Self {
        Self { title: title.to_owned(), x_label: x_label.to_owned(), y_label: y_label.to_owned(), ..Self::default() }
    }

    #[must_use]
    pub(crate) fn with(mut self, series: Series) -> Self {
        self.series.push(series);
        self
    }

    /// The chart as an SVG document, which can also be placed inside HTML.
    pub(crate) fn svg(&self) -> String {
        figure::svg(self)
    }

    /// Whether the point has a place on these axes; one that has none is a gap.
    fn shows(&self, point: &Point) -> bool {
        let has_x = match self.categories.len() {
            0 => point.x.is_finite(),
            categories => (0.0..categories as f64).contains(&point.x.round()),
        };
        has_x && point.y.is_finite() && (!self.log_y || point.y > 0.0)
    }

    fn shown_points(&self) -> impl Iterator<Item = &Point> + Clone {
        self.series.iter().flat_map(|series| &series.points).filter(|point| self.shows(point))
    }
}

/// Points joined in the order given. A series with an empty name stays out of the legend.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Series {
    pub name: String,
    pub points: Vec<Point>,
    pub style: Style,
}

impl Series {
    pub(crate) fn new(name: &str, style: Style, points: impl IntoIterator<Item = Point>) -> Self {
        Self { name: name.to_owned(), points: points.into_iter().collect(), style }
    }

    /// Markers that no line joins.
    pub(crate) fn scatter(name: &str, points: impl IntoIterator<Item = Point>) -> Self {
        Self::new(name, Style::Markers, points.into_iter().flat_map(|point| [point, Point { y: f64::NAN, ..point }]))
    }
}

/// One value. A non-finite `y` is a gap in the line.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Point {
    pub x: f64,
    pub y: f64,
    /// Half the width of the 95% interval around `y`.
    pub interval: Option<f64>,
}

impl Point {
    /// The lower and upper ends of the interval, if there is a usable one.
    fn bounds(&self) -> Option<[f64; 2]> {
        self.interval.filter(|half| half.is_finite() && *half > 0.0).map(|half| [self.y - half, self.y + half])
    }
}

impl From<(f64, f64)> for Point {
    fn from((x, y): (f64, f64)) -> Self {
        Self { x, y, interval: None }
    }
}

/// How a series is drawn.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Style {
    /// A solid line, with intervals as a band. Among other solid lines it carries a few markers to identify it.
    Line,
    /// A dashed line, with intervals as a band.
    Dashed,
    /// A line with a marker and an error bar at each point.
    Markers,
}
