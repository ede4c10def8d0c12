//! Text on a chart, wrapped to fit. The viewer picks the font, so widths are estimates that err on the wide side.

use plotters::prelude::{FontTransform, IntoFont, RGBColor, TextStyle};
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::render::chart::{Canvas, Drawn};
use crate::render::escape::single_line;
use crate::render::table::character_cells;

pub(super) const INK: RGBColor = RGBColor(0x1b, 0x24, 0x30);
/// Font size of ticks, categories and the legend.
pub(super) const SMALL: i32 = 25;
/// Font size of axis labels.
pub(super) const MEDIUM: i32 = 27;
/// Font size of the title.
pub(super) const LARGE: i32 = 32;

pub(super) fn font(size: i32) -> TextStyle<'static> {
    // Plotters takes a line height, which it divides by 1.24 to get the font size.
    ("Helvetica, Arial, sans-serif", f64::from(size) * 1.24).into_font().color(&INK)
}

pub(super) fn width(text: &str, size: i32) -> i32 {
    let ems = |character: char| match character {
        ' ' | 'i' | 'j' | 'l' | 'f' | 't' | '.' | ',' | ':' | '/' => 0.32,
        'm' | 'w' | 'M' | 'W' | '%' | '@' | char::REPLACEMENT_CHARACTER => 1.0,
        _ if character.is_uppercase() => 0.75,
        _ => 0.58 * character_cells(character) as f64,
    };
    (text.chars().map(ems).sum::<f64>() * f64::from(size)).ceil() as i32
}

/// Lines of text in one size.
pub(super) struct Block {
    lines: Vec<String>,
    size: i32,
    /// Whether the text was too long and ends in an ellipsis.
    pub is_cut: bool,
}

impl Block {
    /// Wraps at spaces and punctuation where it can, and inside a word where it must.
    pub(super) fn wrapped(text: &str, size: i32, room: i32, most_lines: usize) -> Self {
        let text = single_line(text);
        let mut rest = text.trim();
        let mut lines = Vec::new();
        while !rest.is_empty() && lines.len() < most_lines {
            let (line, remainder) = rest.split_at(line_end(rest, size, room));
            lines.push(line.trim_end().to_owned());
            rest = remainder.trim_start();
        }
        let is_cut = !rest.is_empty();
        if is_cut && let Some(last) = lines.last_mut() {
            last.truncate(fitting_prefix(last, size, room - size));
            last.push('…');
        }
        Self { lines, size, is_cut }
    }

    pub(super) fn width(&self) -> i32 {
        self.lines.iter().map(|line| width(line, self.size)).max().unwrap_or(0)
    }

    pub(super) fn height(&self) -> i32 {
        self.lines.len() as i32 * self.line_height()
    }

    pub(super) fn line_height(&self) -> i32 {
        self.size * 5 / 4
    }

    /// Draws the lines downwards from `top`, aligned on `x`.
    pub(super) fn draw(&self, canvas: &Canvas, (x, top): (i32, i32), alignment: HPos) -> Drawn {
        let style = font(self.size).pos(Pos::new(alignment, VPos::Center));
        self.placed_lines().try_for_each(|(line, offset)| canvas.draw_text(line, &style, (x, top + offset)))
    }

    /// Draws lines that read from bottom to top, rightwards from `left`, aligned on `y`.
    pub(super) fn draw_upright(&self, canvas: &Canvas, (left, y): (i32, i32), alignment: HPos) -> Drawn {
        let style = font(self.size).transform(FontTransform::Rotate270).pos(Pos::new(alignment, VPos::Center));
        self.placed_lines().try_for_each(|(line, offset)| canvas.draw_text(line, &style, (left + offset, y)))
    }

    fn placed_lines(&self) -> impl Iterator<Item = (&String, i32)> {
        self.lines.iter().zip((self.line_height() / 2..).step_by(self.line_height() as usize))
    }
}

fn line_end(text: &str, size: i32, room: i32) -> usize {
    let end = fitting_prefix(text, size, room);
    if end == text.len() || text[end..].starts_with(' ') {
        return end;
    }
    let line = &text[..end];
    line.rfind(' ').or_else(|| line.rfind(['-', '_', '/', ',', '='])).map_or(end, |separator| separator + 1)
}

/// The length in bytes of the longest prefix that fits; at least one character, so that wrapping advances.
fn fitting_prefix(text: &str, size: i32, room: i32) -> usize {
    let mut used = 0;
    let overflow = text.char_indices().find(|&(index, character)| {
        used += width(character.encode_utf8(&mut [0; 4]), size);
        index > 0 && used > room
    });
    overflow.map_or(text.len(), |(index, _)| index)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_wraps_between_words() {
        assert_eq!(Block::wrapped("offered load per server", 10, 70, 3).lines, ["offered load", "per server"]);
    }

    #[test]
    fn text_too_long_for_its_lines_ends_in_an_ellipsis() {
        let block = Block::wrapped(&"é".repeat(500), 10, 100, 2);
        assert_eq!(block.lines.len(), 2);
        assert!(block.lines[1].ends_with('…') && block.width() <= 100);
    }
}
