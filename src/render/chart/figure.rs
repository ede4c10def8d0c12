//! Lays a chart out from top to bottom: title, plot, categories, x label, legend.
//!
//! The plot has a fixed height and the figure grows around it, so long names never squeeze the data. Plotters
//! works in whole units, so lengths are in half pixels to keep curves smooth.

use plotters::prelude::{ChartBuilder, Color, IntoDrawingArea, RGBColor, SVGBackend, WHITE};
use plotters::style::text_anchor::HPos;

use crate::render::Chart;
use crate::render::chart::axis::Axis;
use crate::render::chart::legend::Legend;
use crate::render::chart::text::{self, Block, INK, LARGE, MEDIUM, SMALL};
use crate::render::chart::trace::Trace;
use crate::render::chart::{Canvas, Drawn};
use crate::render::escape::markup;

const UNITS_PER_PIXEL: i32 = 2;
const WIDTH: i32 = 1200;
const PLOT_HEIGHT: i32 = 520;
const GAP: i32 = 16;
const TICK_LENGTH: i32 = 8;
/// The longest line of a category name that is turned upright.
const UPRIGHT_LENGTH: i32 = 340;
const GRID: RGBColor = RGBColor(0xe3, 0xe7, 0xec);

pub(super) fn svg(chart: &Chart) -> String {
    let figure = Figure::new(chart);
    let height = figure.legend_top() + figure.legend.height() + GAP;
    let mut drawing = String::new();
    let canvas = SVGBackend::with_string(&mut drawing, (WIDTH as u32, height as u32)).into_drawing_area();
    figure.draw(&canvas).and_then(|()| canvas.present()).expect("drawing into a string does no I/O");
    drop(canvas);

    // Plotters' own opening tag has no place for a title or a display size.
    let (_, content) = drawing.split_once('>').unwrap_or_default();
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {WIDTH} {height}\" width=\"{}\" height=\"{}\" \
         role=\"img\" stroke-linejoin=\"round\">\n<title>{}</title>{content}",
        WIDTH / UNITS_PER_PIXEL,
        height / UNITS_PER_PIXEL,
        markup(&chart.title),
    )
}

struct Figure<'a> {
    chart: &'a Chart,
    x_axis: Axis,
    y_axis: Axis,
    /// The left edge of the plot.
    left: i32,
    /// The right edge of the plot.
    right: i32,
    title: Block,
    x_label: Block,
    y_label: Block,
    categories: Categories,
    legend: Legend,
}

impl<'a> Figure<'a> {
    fn new(chart: &'a Chart) -> Self {
        let (x_axis, y_axis) = (x_axis(chart), y_axis(chart));
        let widest = |axis: &Axis| axis.labels().map(|label| text::width(label, SMALL)).max().unwrap_or(0);
        let y_label = Block::wrapped(&chart.y_label, MEDIUM, PLOT_HEIGHT, 2);
        let overhang = widest(&x_axis) / 2;
        let left = (y_label.height() + widest(&y_axis) + 3 * GAP).max(overhang);
        let right = WIDTH - overhang.max(2 * GAP);
        Self {
            title: Block::wrapped(&chart.title, LARGE, right - left, 3),
            x_label: Block::wrapped(&chart.x_label, MEDIUM, right - left, 2),
            categories: Categories::new(&chart.categories, right - left),
            legend: Legend::new(chart, WIDTH - GAP - left),
            chart,
            x_axis,
            y_axis,
            left,
            right,
            y_label,
        }
    }

    fn plot_top(&self) -> i32 {
        self.title.height() + 2 * GAP
    }

    fn plot_bottom(&self) -> i32 {
        self.plot_top() + PLOT_HEIGHT
    }

    fn x_label_top(&self) -> i32 {
        self.plot_bottom() + self.categories.height().max(SMALL) + GAP + TICK_LENGTH
    }

    fn legend_top(&self) -> i32 {
        self.x_label_top() + self.x_label.height() + GAP
    }

    fn draw(&self, canvas: &Canvas) -> Drawn {
        let (centre, middle) = ((self.left + self.right) / 2, self.plot_top() + PLOT_HEIGHT / 2);
        canvas.fill(&WHITE)?;
        self.title.draw(canvas, (self.left, GAP / 2), HPos::Left)?;
        self.draw_plot(canvas)?;
        if self.chart.shown_points().next().is_none() {
            Block::wrapped("No data", MEDIUM, WIDTH, 1).draw(canvas, (centre, middle - MEDIUM), HPos::Center)?;
        }
        self.categories.draw(canvas, self.left, self.plot_bottom() + GAP)?;
        self.x_label.draw(canvas, (centre, self.x_label_top()), HPos::Center)?;
        self.y_label.draw_upright(canvas, (GAP, middle), HPos::Center)?;
        self.legend.draw(canvas, (self.left, self.legend_top()))
    }

    fn draw_plot(&self, canvas: &Canvas) -> Drawn {
        let mut plot = ChartBuilder::on(canvas)
            .margin_top(self.plot_top())
            .margin_right(WIDTH - self.right)
            .y_label_area_size(self.left)
            .x_label_area_size(canvas.dim_in_pixel().1 as i32 - self.plot_bottom())
            .build_cartesian_2d(self.x_axis.clone(), self.y_axis.clone())?;
        plot.configure_mesh()
            .disable_x_mesh()
            .bold_line_style(GRID.stroke_width(2))
            .axis_style(INK.stroke_width(2))
            .set_all_tick_mark_size(TICK_LENGTH)
            .label_style(text::font(SMALL))
            .x_label_formatter(&|x| self.x_axis.label(*x))
            .y_label_formatter(&|y| self.y_axis.label(*y))
            .draw()?;
        (0..self.chart.series.len())
            .try_for_each(|index| Trace::new(self.chart, index, plot.as_coord_spec()).draw(canvas))
    }
}

fn x_axis(chart: &Chart) -> Axis {
    // Gaps count, so that charts of one run share a time axis even if a measure is missing at either end.
    let values = chart.series.iter().flat_map(|series| &series.points).map(|point| point.x);
    match chart.categories.len() {
        0 => Axis::fitted(values.filter(|x| x.is_finite())),
        categories => Axis::slots(categories),
    }
}

fn y_axis(chart: &Chart) -> Axis {
    // An interval alone does not take the axis of a non-negative measure below zero.
    let has_negatives = chart.shown_points().any(|point| point.y < 0.0);
    let bounds = chart.shown_points().filter_map(|point| point.bounds()).flatten();
    let values = chart.shown_points().map(|point| point.y).chain(bounds.filter(|end| has_negatives || *end > 0.0));
    if chart.log_y { Axis::logarithmic(values) } else { Axis::from_zero(values) }
}

/// The names under the slots of a category axis: level if they fit, otherwise upright.
struct Categories {
    names: Vec<Block>,
    slot_width: f64,
    is_upright: bool,
}

impl Categories {
    fn new(names: &[String], plot_width: i32) -> Self {
        let slot_width = f64::from(plot_width) / names.len().max(1) as f64;
        let room = slot_width as i32 - GAP / 2;
        let level: Vec<Block> = names.iter().map(|name| Block::wrapped(name, SMALL, room, 4)).collect();
        let mut words = names.iter().flat_map(|name| name.split_inclusive([' ', '-', '_', '/', ',', '=']));
        if words.all(|word| text::width(word.trim(), SMALL) <= room) && !level.iter().any(|name| name.is_cut) {
            return Self { names: level, slot_width, is_upright: false };
        }
        let lines = (room / (SMALL * 5 / 4)).clamp(1, 4) as usize;
        let names = names.iter().map(|name| Block::wrapped(name, SMALL, UPRIGHT_LENGTH, lines)).collect();
        Self { names, slot_width, is_upright: true }
    }

    fn height(&self) -> i32 {
        self.names.iter().map(if self.is_upright { Block::width } else { Block::height }).max().unwrap_or(0)
    }

    fn draw(&self, canvas: &Canvas, left: i32, top: i32) -> Drawn {
        // Slots narrower than a line of text cannot all be named.
        let stride = (f64::from(SMALL) / self.slot_width).ceil() as usize;
        self.names.iter().enumerate().step_by(stride).try_for_each(|(slot, name)| {
            let centre = left + ((slot as f64 + 0.5) * self.slot_width) as i32;
            if self.is_upright {
                name.draw_upright(canvas, (centre - name.height() / 2, top), HPos::Right)
            } else {
                name.draw(canvas, (centre, top), HPos::Center)
            }
        })
    }
}
