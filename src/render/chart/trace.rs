//! Draws one series: its line, its intervals and its markers.

use plotters::coord::ranged1d::Ranged;
use plotters::coord::{CoordTranslate, cartesian::Cartesian2d};

use crate::render::chart::axis::Axis;
use crate::render::chart::pen::{Marked, Pen, Pixel};
use crate::render::chart::{Canvas, Drawn};
use crate::render::{Chart, Point};

/// The share of a category's slot that its series spread over.
const DODGE_WIDTH: f64 = 0.7;
/// How many markers identify a solid line.
const FEW_MARKERS: usize = 6;

pub(super) struct Trace<'a> {
    chart: &'a Chart,
    index: usize,
    plane: &'a Cartesian2d<Axis, Axis>,
    pen: Pen,
}

impl<'a> Trace<'a> {
    pub(super) fn new(chart: &'a Chart, index: usize, plane: &'a Cartesian2d<Axis, Axis>) -> Self {
        Self { chart, index, plane, pen: Pen::of(chart, index) }
    }

    pub(super) fn draw(&self, canvas: &Canvas) -> Drawn {
        for run in self.runs() {
            self.pen.line(canvas, self.path(run, |point| point.y))?;
            // A point between two gaps has no line to show it.
            if self.pen.marked == Marked::All || run.len() == 1 {
                self.draw_points(canvas, run)?;
            } else {
                self.draw_bands(canvas, run)?;
            }
        }
        if self.pen.marked == Marked::Few {
            self.draw_few_markers(canvas)?;
        }
        Ok(())
    }

    /// The stretches of points between gaps.
    fn runs(&self) -> impl Iterator<Item = &'a [Point]> {
        self.chart.series[self.index].points.split(|point| !self.chart.shows(point)).filter(|run| !run.is_empty())
    }

    fn draw_points(&self, canvas: &Canvas, run: &[Point]) -> Drawn {
        let floor = self.plane.y_spec().range().start;
        for point in run {
            let centre = self.pixel(point.x, point.y);
            for end in point.bounds().into_iter().flatten() {
                self.pen.whisker(canvas, centre, self.pixel(point.x, end), end >= floor)?;
            }
            self.pen.marker(canvas, centre)?;
        }
        Ok(())
    }

    fn draw_bands(&self, canvas: &Canvas, run: &[Point]) -> Drawn {
        if run.iter().all(|point| point.bounds().is_none()) {
            return Ok(());
        }
        let edge = |side: usize| self.path(run, |point| point.bounds().map_or(point.y, |bounds| bounds[side]));
        self.pen.band(canvas, edge(0).into_iter().chain(edge(1).into_iter().rev()).collect())
    }

    /// Each series starts at its own offset, so that lines which coincide do not hide each other's markers.
    fn draw_few_markers(&self, canvas: &Canvas) -> Drawn {
        let stride = self.runs().map(<[Point]>::len).sum::<usize>().div_ceil(FEW_MARKERS).max(1);
        let offset = stride * (2 * self.index + 1) / (2 * self.chart.series.len());
        let mut marked = self.runs().flatten().skip(offset).step_by(stride);
        marked.try_for_each(|point| self.pen.marker(canvas, self.pixel(point.x, point.y)))
    }

    fn path(&self, run: &[Point], y: impl Fn(&Point) -> f64) -> Vec<Pixel> {
        thinned(&run.iter().map(|point| self.pixel(point.x, y(point))).collect::<Vec<_>>())
    }

    fn pixel(&self, x: f64, y: f64) -> Pixel {
        let place = (self.index as f64 + 0.5) / self.chart.series.len() as f64 - 0.5;
        let dodge = if self.chart.categories.is_empty() { 0.0 } else { place * DODGE_WIDTH };
        self.plane.translate(&(x + dodge, y))
    }
}

/// Keeps the first, highest, lowest and last point in each column of pixels: the same picture, at a bounded size.
fn thinned(path: &[Pixel]) -> Vec<Pixel> {
    let mut kept = Vec::new();
    for column in path.chunk_by(|a, b| a.0 == b.0) {
        let (first, last) = (column[0], column[column.len() - 1]);
        let (top, bottom) = column.iter().fold((first, first), |(top, bottom), &at| (top.min(at), bottom.max(at)));
        kept.extend([first, top, bottom, last]);
    }
    kept.dedup();
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_the_spikes() {
        let path = [(0, 5), (0, 6), (0, 1), (0, 4), (0, 9), (0, 7), (1, 7)];
        assert_eq!(thinned(&path), [(0, 5), (0, 1), (0, 9), (0, 7), (1, 7)]);
    }
}
