//! The legend sits under the plot, in as many columns as its longest name allows, and grows downwards.

use plotters::style::text_anchor::HPos;

use crate::render::Chart;
use crate::render::chart::pen::{Marked, Pen, Pixel};
use crate::render::chart::text::{Block, SMALL};
use crate::render::chart::{Canvas, Drawn};

const SAMPLE_WIDTH: i32 = 62;
const NAME_INDENT: i32 = SAMPLE_WIDTH + 12;
const COLUMN_GAP: i32 = 28;
const ROW_GAP: i32 = 6;

pub(super) struct Legend {
    entries: Vec<(Pen, Block)>,
    columns: usize,
    column_width: i32,
}

impl Legend {
    pub(super) fn new(chart: &Chart, room: i32) -> Self {
        let named = chart.series.iter().enumerate().filter(|(_, series)| !series.name.trim().is_empty());
        let entries: Vec<_> = named
            .map(|(index, series)| (Pen::of(chart, index), Block::wrapped(&series.name, SMALL, room - NAME_INDENT, 3)))
            .collect();
        let column_width = NAME_INDENT + entries.iter().map(|(_, name)| name.width()).max().unwrap_or(0) + COLUMN_GAP;
        Self { entries, columns: ((room + COLUMN_GAP) / column_width).max(1) as usize, column_width }
    }

    pub(super) fn height(&self) -> i32 {
        self.entries.chunks(self.columns).map(row_height).sum()
    }

    pub(super) fn draw(&self, canvas: &Canvas, (left, mut top): Pixel) -> Drawn {
        for row in self.entries.chunks(self.columns) {
            for (column, (pen, name)) in (0..).zip(row) {
                let (x, y) = (left + column * self.column_width, top + name.line_height() / 2);
                pen.line(canvas, vec![(x, y), (x + SAMPLE_WIDTH, y)])?;
                if pen.marked != Marked::None {
                    pen.marker(canvas, (x + SAMPLE_WIDTH / 2, y))?;
                }
                name.draw(canvas, (x + NAME_INDENT, top), HPos::Left)?;
            }
            top += row_height(row);
        }
        Ok(())
    }
}

fn row_height(row: &[(Pen, Block)]) -> i32 {
    row.iter().map(|(_, name)| name.height()).max().unwrap_or(0) + ROW_GAP
}
