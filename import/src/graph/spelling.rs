//! Names in an edge list that may be one node spelled two ways.
//!
//! An edge list declares no nodes, so a slip makes a new one. Such names stay apart, with a warning.

use std::collections::HashMap;

use super::GraphNode;
use crate::trace::quoted;

/// A name with its words one plain space apart.
pub(super) fn tidy(name: &str) -> String {
    name.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// One warning for all the names that look like an earlier one.
pub(super) fn look_alikes(nodes: &[GraphNode]) -> Option<String> {
    let mut seen = HashMap::new();
    let mut pairs = nodes.iter().filter_map(|node| Some((seen.insert(outline(&node.id), &node.id)?, &node.id)));
    let (first, second) = pairs.next()?;
    let more = match pairs.count() {
        0 => String::new(),
        count => format!(" (as do {count} more)"),
    };
    let (first, second) = (quoted(first), quoted(second));
    Some(format!("{first} and {second} look alike{more} but are two nodes; if they are one, spell it one way"))
}

/// A name without its letter case, letter width or final full stop. Every accented Latin letter becomes `?`, whether
/// it is one character or a letter and a combining mark.
fn outline(name: &str) -> String {
    /// From a full-width character down to its ASCII twin.
    const WIDTH_OFFSET: u32 = 0xfee0;
    let mut outline = String::new();
    for c in name.trim_end_matches('.').chars().flat_map(char::to_lowercase) {
        match c {
            '\u{300}'..='\u{36f}' => {
                outline.pop();
                outline.push('?');
            }
            '\u{e0}'..='\u{24f}' | '\u{1e00}'..='\u{1eff}' => outline.push('?'),
            '\u{ff01}'..='\u{ff5e}' => outline.extend(char::from_u32(u32::from(c) - WIDTH_OFFSET)),
            _ => outline.push(c),
        }
    }
    outline
}
