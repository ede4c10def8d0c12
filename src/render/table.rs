//! Plain-text tables, and the rule for which columns hold numbers.

use crate::render::escape::single_line;

/// Aligned columns for a terminal, each line ending in a newline. An empty header prints no header line.
pub(crate) fn text_table(header: &[&str], rows: &[Vec<String>]) -> String {
    let numeric = numeric_columns(header, rows);
    let mut lines: Vec<Vec<String>> = Vec::new();
    if !header.is_empty() {
        lines.push(header.iter().map(|cell| single_line(cell)).collect());
    }
    lines.extend(rows.iter().map(|row| row.iter().map(|cell| single_line(cell)).collect()));

    let widest = |column| lines.iter().filter_map(|line| line.get(column)).map(|cell: &String| width(cell)).max();
    let widths: Vec<usize> = (0..numeric.len()).map(|column| widest(column).unwrap_or(0)).collect();

    let mut table = String::new();
    for line in &lines {
        let cells = line.iter().enumerate().map(|(column, cell)| {
            let padding = " ".repeat(widths[column] - width(cell));
            if numeric[column] { padding + cell } else { format!("{cell}{padding}") }
        });
        table.push_str(cells.collect::<Vec<_>>().join("  ").trim_end());
        table.push('\n');
    }
    table
}

/// For each column, whether most of its filled cells are numbers. A column aligns as a whole, so a stray "never"
/// lines up with the times around it.
pub(super) fn numeric_columns(header: &[&str], rows: &[Vec<String>]) -> Vec<bool> {
    let columns = rows.iter().map(Vec::len).fold(header.len(), usize::max);
    let is_numeric = |column: usize| {
        let filled = rows.iter().filter_map(|row| row.get(column)).filter(|cell| !matches!(cell.as_str(), "" | "-"));
        let (numbers, words): (Vec<_>, Vec<_>) = filled.partition(|cell| is_quantity(cell));
        numbers.len() >= words.len()
    };
    (0..columns).map(is_numeric).collect()
}

/// A number, perhaps with a short unit or an interval: `1,200`, `-3.5%`, `12 ms`, `0.9 ± 0.1`.
fn is_quantity(cell: &str) -> bool {
    const LONGEST_UNIT: usize = 7;
    let unsigned = cell.trim_start_matches(['-', '+', '−', '±', '<', '>', '~', ' ']);
    unsigned.starts_with(|first: char| first.is_ascii_digit())
        && unsigned.chars().filter(|character| character.is_alphabetic()).count() <= LONGEST_UNIT
}

fn width(text: &str) -> usize {
    text.chars().map(character_cells).sum()
}

/// The terminal cells a character takes: none for common combining marks, two for East Asian scripts and emoji.
pub(super) fn character_cells(character: char) -> usize {
    match u32::from(character) {
        0x300..=0x36f | 0x200b..=0x200f | 0xfe00..=0xfe0f => 0,
        0x1100..=0x115f | 0x2e80..=0xa4cf | 0xac00..=0xd7a3 | 0xf900..=0xfaff | 0xff01..=0xff60 => 2,
        0x1f300..=0x1faff | 0x20000..=0x3fffd => 2,
        _ => 1,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rows(cells: &[&[&str]]) -> Vec<Vec<String>> {
        cells.iter().map(|row| row.iter().map(ToString::to_string).collect()).collect()
    }

    #[test]
    fn names_align_left_and_numbers_right() {
        let table = text_table(&["server", "calls"], &rows(&[&["a", "7"], &["東京", "1,200"], &["b", "-"]]));
        assert_eq!(table, "server  calls\na           7\n東京    1,200\nb           -\n");
    }

    #[test]
    fn units_and_intervals_count_as_numbers_but_sentences_do_not() {
        let rows =
            rows(&[&["12 ms", "-0.9 ± 0.1", "3 servers joined", "s1"], &["never", "5%", "2 servers left", "s2"]]);
        assert_eq!(numeric_columns(&[], &rows), [true, true, false, false]);
    }

    #[test]
    fn an_empty_header_prints_no_line_and_rows_may_be_ragged() {
        assert_eq!(text_table(&[], &rows(&[&["a"], &["bb", "c"]])), "a\nbb  c\n");
        assert_eq!(text_table(&[], &[]), "");
    }

    #[test]
    fn a_cell_cannot_drive_the_terminal() {
        assert_eq!(text_table(&[], &rows(&[&["a\n\u{1b}[2J"]])), "a \u{fffd}[2J\n");
    }
}
