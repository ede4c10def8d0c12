//! Keeps a string from being read as anything but text, one function for each destination.

use std::borrow::Cow;

/// Text for an HTML or SVG element or attribute. Tabs and line breaks survive.
pub(super) fn markup(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&#39;"),
            '\t' | '\n' | '\r' => escaped.push(character),
            _ => escaped.push(printable(character)),
        }
    }
    escaped
}

/// Text that stays on one line, cannot drive a terminal and holds only characters that XML allows.
pub(super) fn single_line(text: &str) -> String {
    text.chars().map(printable).collect()
}

fn printable(character: char) -> char {
    match character {
        '\t' | '\n' | '\r' | '\u{2028}' | '\u{2029}' => ' ',
        // XML forbids the first two. The ranges are direction overrides, which would reorder neighbouring text.
        '\u{fffe}' | '\u{ffff}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => char::REPLACEMENT_CHARACTER,
        _ if character.is_control() => char::REPLACEMENT_CHARACTER,
        _ => character,
    }
}

/// A CSV cell that a spreadsheet will not run as a formula. Quoting is left to the CSV writer.
pub(crate) fn csv_text(cell: &str) -> Cow<'_, str> {
    let starts_formula = cell.starts_with(['=', '+', '-', '@', '\t', '\r']);
    if starts_formula && !cell.parse().is_ok_and(f64::is_finite) { format!("'{cell}").into() } else { cell.into() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_becomes_text_and_keeps_its_lines() {
        assert_eq!(markup("<a b=\"c\">&'\n"), "&lt;a b=&quot;c&quot;&gt;&amp;&#39;\n");
    }

    #[test]
    fn characters_illegal_in_xml_are_replaced() {
        assert_eq!(markup("a\0\u{b}\u{ffff}é"), "a\u{fffd}\u{fffd}\u{fffd}é");
    }

    #[test]
    fn a_formula_gets_an_apostrophe() {
        for cell in ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t1", "\r1", "-inf"] {
            assert_eq!(csv_text(cell), format!("'{cell}"));
        }
    }

    #[test]
    fn plain_numbers_and_names_stay_as_they_are() {
        for cell in ["-1.5", "+3", "-2e-3", "S-CSCF", ""] {
            assert_eq!(csv_text(cell), cell);
        }
    }
}
