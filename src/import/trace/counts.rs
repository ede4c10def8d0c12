//! The column of counts.

use super::records::Records;
use super::settings::{DecimalMark, Delimiter, TraceSettings};
use super::{number, quoted, warn_about};
use crate::import::ImportError;

/// Each row's calls in units of [`number::ONE`], if the trace has counts.
pub(super) fn read(
    records: &Records,
    settings: &TraceSettings,
    warnings: &mut Vec<String>,
) -> Result<Option<Vec<i128>>, ImportError> {
    let Some(cells) = &records.count else { return Ok(None) };
    // Counts are whole as a rule, so 1,234 beside 987, or quoted in a file of commas, has grouped thousands.
    let convention = |line: usize, cell: &str| {
        let beside_hundreds = cells.iter().any(|cell| matches!(cell.parse(), Ok(100..=999)));
        let (mark, name) = match cell.contains(',') {
            true if beside_hundreds || records.delimiter == Delimiter::Comma => (DecimalMark::Point, "comma"),
            false if beside_hundreds => (DecimalMark::Comma, "point"),
            _ => return None,
        };
        warnings.push(format!(
            "line {line}: {} is read as thousands; if it has a fraction, set traffic.trace.decimal = \"{name}\"",
            quoted(cell)
        ));
        Some(mark)
    };
    let mark = settings.decimal.map_or_else(|| number::mark_of(records.numbered(cells), convention), Ok)?;

    let mut counts = Vec::with_capacity(records.lines.len());
    let mut fractional = Vec::new();
    for (line, cell) in records.numbered(cells) {
        let count = match number::parse(cell, mark) {
            Some(count) if count >= 0 => count,
            Some(_) => return Err(not_a_count(cell).at(line)),
            None => return Err(number::wrong_mark(cell).unwrap_or_else(|| not_a_count(cell)).at(line)),
        };
        if count % number::ONE != 0 {
            fractional.push(line);
        }
        counts.push(count);
    }
    warn_about(&fractional, "the count is not whole; its fraction is carried to the next slot", warnings);
    Ok(Some(counts))
}

fn not_a_count(cell: &str) -> ImportError {
    let problem = match cell {
        "" => "the count is missing".to_owned(),
        _ => format!("{} is not a possible number of calls", quoted(cell)),
    };
    ImportError::for_key(
        "count",
        format!("{problem}; write 0 for no calls, or set traffic.trace.count to another column"),
    )
}
