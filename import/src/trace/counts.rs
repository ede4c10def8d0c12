//! The column of counts.

use super::records::Records;
use super::settings::{CountIs, DecimalMark, TraceSettings};
use super::{names, number, quoted, warn_about};
use crate::ImportError;
use crate::delimiter::Delimiter;

pub(super) struct Counts {
    /// Each row's, in units of [`number::ONE`].
    pub values: Vec<i128>,
    pub meaning: CountIs,
}

/// What the numbers are. Counts that only rise may be a running total, or a load that grows.
fn meaning(name: &str, title: &str, values: &[i128], warnings: &mut Vec<String>) -> Result<CountIs, ImportError> {
    let rises = values.is_sorted() && values.windows(2).filter(|pair| pair[0] < pair[1]).count() >= 2;
    let ask = |doubt: &str, choices: &str| {
        format!("{title} {doubt}; set traffic.trace.count_is to {choices}, or to \"calls\"")
    };
    let total = ask("never falls, as a running total would", "\"running-total\"");
    match names::count_is(name) {
        Some(meaning) => return Ok(meaning),
        None if names::is_rate(name) => {
            let message = ask("seems to be a rate", "\"per-second\", \"per-minute\" or \"per-hour\"");
            return Err(ImportError::for_key("count_is", message));
        }
        None if rises && names::may_be_total(name) => return Err(ImportError::for_key("count_is", total)),
        None if rises => warnings.push(format!("each count is taken as the calls of its slot, but {total}")),
        None => {}
    }
    Ok(CountIs::Calls)
}

/// The counts, if the trace has any.
pub(super) fn read(
    records: &Records,
    settings: &TraceSettings,
    warnings: &mut Vec<String>,
) -> Result<Option<Counts>, ImportError> {
    let Some(cells) = &records.count else {
        let message = "traffic.trace.count_is is set, but no column of counts was found; set traffic.trace.count";
        return settings.count_is.map_or(Ok(None), |_| Err(ImportError::for_key("count_is", message)));
    };
    // Counts are whole as a rule, so 1,234 beside 987, or quoted in a file of commas, has grouped thousands.
    let convention = |line: usize, cell: &str| {
        // A rate is seldom whole.
        if settings.count_is.or(names::count_is(&cells.name)).and_then(CountIs::per).is_some() && !cell.contains(',') {
            return (records.delimiter != Delimiter::Semicolon).then_some(DecimalMark::Point);
        }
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
            None if cell.is_empty() && settings.empty_is_zero => 0,
            Some(_) => return Err(not_a_count(cell).at(line)),
            None => return Err(number::wrong_mark(cell).unwrap_or_else(|| not_a_count(cell)).at(line)),
        };
        if count % number::ONE != 0 {
            fractional.push(line);
        }
        counts.push(count);
    }
    let meaning = settings.count_is.map_or_else(|| meaning(&cells.name, &cells.title(), &counts, warnings), Ok)?;
    if meaning.per().is_none() {
        warn_about(&fractional, "the count is not whole; its fraction is carried to the next slot", warnings);
    }
    Ok(Some(Counts { values: counts, meaning }))
}

fn not_a_count(cell: &str) -> ImportError {
    let problem = match cell {
        "" => "the count is missing; set traffic.trace.empty_is_zero = true if that means no calls".to_owned(),
        _ => format!("{} is not a possible number of calls; write 0 for no calls", quoted(cell)),
    };
    ImportError::for_key("count", format!("{problem}, or set traffic.trace.count to another column"))
}
