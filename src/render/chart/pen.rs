//! How each series is told from the others: by colour, and by marker or dash for print in grey.

use plotters::element::DashedPathElement;
use plotters::prelude::{Circle, Color, PathElement, Polygon, RGBColor, WHITE};

use crate::render::chart::{Canvas, Drawn};
use crate::render::{Chart, Style};

/// A position on the canvas.
pub(super) type Pixel = (i32, i32);

/// The Okabe-Ito palette, without its yellow, which is too faint on white.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0x00, 0x72, 0xb2),
    RGBColor(0xd5, 0x5e, 0x00),
    RGBColor(0x00, 0x9e, 0x73),
    RGBColor(0xcc, 0x79, 0xa7),
    RGBColor(0xe6, 0x9f, 0x00),
    RGBColor(0x56, 0xb4, 0xe9),
    RGBColor(0x00, 0x00, 0x00),
];
/// Dash and gap lengths.
const DASHES: [(u32, u32); 4] = [(14, 9), (4, 7), (26, 9), (9, 15)];
/// Marker outlines around their centre. The empty one stands for a circle.
const SHAPES: [&[Pixel]; 5] = [
    &[],
    &[(-6, -6), (6, -6), (6, 6), (-6, 6)],
    &[(0, -9), (8, 6), (-8, 6)],
    &[(0, -9), (8, 0), (0, 9), (-8, 0)],
    &[(0, 9), (8, -6), (-8, -6)],
];
const LINE_WIDTH: u32 = 3;
const THIN_WIDTH: u32 = 2;
const CAP_HALF_WIDTH: i32 = 7;

/// Which points of a series carry a marker.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Marked {
    None,
    Few,
    All,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Pen {
    colour: RGBColor,
    dash: Option<(u32, u32)>,
    shape: &'static [Pixel],
    is_hollow: bool,
    is_joined: bool,
    pub marked: Marked,
}

impl Pen {
    /// The pen of the chart's series at `index`. The cycles of colour, shape and dash have no common factor, so a
    /// colour that comes round again does so in a new form.
    pub(super) fn of(chart: &Chart, index: usize) -> Self {
        let is_joined = chart.categories.is_empty();
        let is_dashed = |index: &usize| chart.series[*index].style == Style::Dashed;
        let solid_lines = chart.series.iter().filter(|series| series.style != Style::Dashed).count();
        let marked = match chart.series[index].style {
            _ if !is_joined => Marked::All,
            Style::Markers => Marked::All,
            Style::Line if solid_lines > 1 => Marked::Few,
            Style::Line | Style::Dashed => Marked::None,
        };
        Self {
            colour: COLOURS[index % COLOURS.len()],
            dash: is_dashed(&index).then(|| DASHES[(0..index).filter(is_dashed).count() % DASHES.len()]),
            shape: SHAPES[index % SHAPES.len()],
            is_hollow: index / SHAPES.len() % 2 == 1,
            is_joined,
            marked,
        }
    }

    /// Joins the points, unless the chart is one of categories.
    pub(super) fn line(&self, canvas: &Canvas, path: Vec<Pixel>) -> Drawn {
        let stroke = self.colour.stroke_width(LINE_WIDTH);
        match self.dash {
            _ if !self.is_joined || path.len() < 2 => Ok(()),
            Some((dash, gap)) => canvas.draw(&DashedPathElement::new(path, dash, gap, stroke)),
            None => canvas.draw(&PathElement::new(path, stroke)),
        }
    }

    pub(super) fn marker(&self, canvas: &Canvas, (x, y): Pixel) -> Drawn {
        let fill = if self.is_hollow { WHITE } else { self.colour }.filled();
        let stroke = self.colour.stroke_width(THIN_WIDTH);
        if self.shape.is_empty() {
            return [fill, stroke].into_iter().try_for_each(|style| canvas.draw(&Circle::new((x, y), 7, style)));
        }
        let corners = self.shape.iter().chain(&self.shape[..1]);
        let outline: Vec<Pixel> = corners.map(|(right, down)| (x + right, y + down)).collect();
        canvas.draw(&Polygon::new(outline.clone(), fill))?;
        canvas.draw(&PathElement::new(outline, stroke))
    }

    /// One half of an error bar. It has no cap if the axis cuts it short.
    pub(super) fn whisker(&self, canvas: &Canvas, centre: Pixel, (x, y): Pixel, is_capped: bool) -> Drawn {
        let mut path = vec![centre, (x, y)];
        if is_capped {
            path.extend([(x - CAP_HALF_WIDTH, y), (x + CAP_HALF_WIDTH, y)]);
        }
        canvas.draw(&PathElement::new(path, self.colour.stroke_width(THIN_WIDTH)))
    }

    pub(super) fn band(&self, canvas: &Canvas, outline: Vec<Pixel>) -> Drawn {
        canvas.draw(&Polygon::new(outline, self.colour.mix(0.15).filled()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::render::Series;

    #[test]
    fn sixteen_series_of_any_style_all_look_different() {
        for style in [Style::Line, Style::Dashed, Style::Markers] {
            let chart = Chart { series: vec![Series::new("", style, []); 16], ..Chart::default() };
            let look = |index| {
                let pen = Pen::of(&chart, index);
                (pen.colour, pen.dash, (pen.marked != Marked::None).then_some((pen.shape, pen.is_hollow)))
            };
            assert!((0..16).all(|index| (0..index).all(|earlier| look(index) != look(earlier))), "{style:?}");
        }
    }
}
