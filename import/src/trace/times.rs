//! The time of every row, and the period that `from` and `until` select.

use std::cmp::Ordering;

use super::notation::{Moment, Notation, date_order};
use super::records::{Cells, Records};
use super::settings::{DecimalMark, TimeIs, TimeUnit, TraceSettings};
use super::values::TextOrNumber;
use super::{DAY, HOUR, MINUTE, SECOND, names, number, quoted, stamp, warn_about};
use crate::ImportError;

pub(super) struct Times {
    /// One per row.
    pub moments: Vec<Moment>,
    /// The times were gaps, so the trace starts at zero and not at its first row.
    pub are_gaps: bool,
    /// How the column was read.
    pub how: String,
    from: Option<Moment>,
    until: Option<Moment>,
}

impl Times {
    pub fn is_selected(&self, moment: Moment) -> bool {
        self.from.is_none_or(|from| !moment.is_before(from)) && self.until.is_none_or(|until| moment.is_before(until))
    }
}

pub(super) fn read(
    records: &Records,
    settings: &TraceSettings,
    warnings: &mut Vec<String>,
) -> Result<Times, ImportError> {
    let are_gaps = settings.time_is.map_or(names::is_gap(&records.time.name), |meaning| meaning == TimeIs::Gap);
    let notation = Notation::of(records, settings, are_gaps, warnings)?;
    let mut moments = read_cells(records, &notation)?;
    // Whatever its name, a column of dates holds no gaps.
    let are_gaps = are_gaps && (settings.time_is.is_some() || !moments[0].dated);
    if are_gaps {
        add_up_gaps(&mut moments, records)?;
    } else if settings.time_is.is_none() && !moments[0].dated {
        question_gaps(&moments, records, &notation, warnings)?;
    }
    let first = moments[0];
    let rows = || records.numbered(&records.time).zip(&moments);
    if let Some(((line, cell), _)) = rows().find(|(_, moment)| moment.dated != first.dated) {
        let message =
            format!("of {} and the first row, only one has a date; write traffic.trace.time one way", quoted(cell));
        return Err(ImportError::for_key("time", message).at(line));
    }
    if moments.iter().any(|moment| moment.offset.is_some_and(|offset| offset != 0)) {
        let lines: Vec<usize> = rows().filter(|(_, moment)| moment.offset.is_none()).map(|row| row.0.0).collect();
        warn_about(&lines, "the time has no zone, unlike others, and is taken as UTC", warnings);
    }
    if !matches!(notation, Notation::Numeric { .. })
        && !first.dated
        && let Some(index) = moments.windows(2).position(|pair| pair[0].local - pair[1].local > 12 * HOUR)
    {
        let warning = "the time of day goes back, and is taken as the same day; past midnight, add dates";
        warn_about(&[records.lines[index + 1]], warning, warnings);
    }
    let bound = |key, value: &Option<TextOrNumber>| {
        value.as_ref().map(|value| read_bound(key, value, &notation, first.dated, settings)).transpose()
    };
    let clock = records.clock.as_ref().map(|clock| format!(", with the time of day from {}", clock.title()));
    let gaps = if are_gaps { ", each the gap since the row before" } else { "" };
    let how = format!("{} {}{}{gaps}", records.time.title(), notation.describe(first.dated), clock.unwrap_or_default());
    Ok(Times { from: bound("from", &settings.from)?, until: bound("until", &settings.until)?, moments, are_gaps, how })
}

fn read_cells(records: &Records, notation: &Notation) -> Result<Vec<Moment>, ImportError> {
    let rows = records.numbered(&records.time);
    if let (Notation::Stated(format), Some(clocks)) = (notation, &records.clock)
        && format.has_clock()
    {
        let read = |((line, date), clock)| format.read(&format!("{date} {clock}")).map_err(|error| error.at(line));
        return rows.zip(clocks.iter()).map(read).collect();
    }
    let mut moments =
        rows.map(|(line, cell)| notation.read(cell).map_err(|error| error.at(line))).collect::<Result<Vec<_>, _>>()?;
    if let Some(clocks) = &records.clock {
        add_clocks(&mut moments, records, clocks)?;
    }
    Ok(moments)
}

fn add_up_gaps(moments: &mut [Moment], records: &Records) -> Result<(), ImportError> {
    let mut elapsed = 0;
    for (moment, (line, cell)) in moments.iter_mut().zip(records.numbered(&records.time)) {
        if moment.dated || moment.local < 0 || elapsed > i128::from(u64::MAX) << 20 {
            let message = format!("{} cannot be a gap between arrivals; check traffic.trace.time_is", quoted(cell));
            return Err(ImportError::for_key("time_is", message).at(line));
        }
        elapsed += moment.local;
        moment.local = elapsed;
    }
    Ok(())
}

/// Rows may come in any order, but plain numbers that go up and down, or never change, are more often lengths of time.
fn question_gaps(
    moments: &[Moment],
    records: &Records,
    notation: &Notation,
    warnings: &mut Vec<String>,
) -> Result<(), ImportError> {
    let steps = |order| moments.windows(2).filter(|pair| pair[1].local.cmp(&pair[0].local) == order).count();
    let (ups, downs) = (steps(Ordering::Greater), steps(Ordering::Less));
    let is_unordered =
        ups > 0 && downs > 0 && 4 * ups.min(downs) >= ups + downs || ups + downs == 0 && moments.len() > 2;
    let fix = "set traffic.trace.time_is to \"gap\" for the gaps between arrivals, or to \"instant\" for their times";
    if is_unordered && names::may_be_gap(&records.time.name) {
        return Err(ImportError::for_key(
            "time_is",
            format!("{} seems to hold lengths of time; {fix}", records.time.title()),
        ));
    } else if is_unordered && matches!(notation, Notation::Numeric { .. }) {
        warnings.push(format!("{} is read as times, though they are not in order; {fix}", records.time.title()));
    }
    Ok(())
}

/// Adds a column of times of day to the dates. It may hold hours alone, or digits such as 815 for 08:15.
fn add_clocks(moments: &mut [Moment], records: &Records, clocks: &Cells) -> Result<(), ImportError> {
    let largest = clocks.iter().filter_map(|cell| cell.parse::<u32>().ok()).max().unwrap_or(0);
    let digits = clocks.iter().filter(|cell| cell.parse::<u32>().is_ok()).map(str::len).max().unwrap_or(0);
    let unit = names::unit(&clocks.name).filter(|&unit| unit != TimeUnit::H && unit != TimeUnit::D);
    let in_digits = |cell: &str| {
        let amount = number::parse_any(cell).filter(|&amount| amount >= 0)?;
        let whole = amount / number::ONE;
        let (hour, minute, second) = match (unit, digits) {
            (Some(unit), _) => return Some(unit.ns(amount)),
            (None, ..=2) if largest <= 24 => return Some(TimeUnit::H.ns(amount)),
            (None, ..=4) => (whole / 100, whole % 100, 0),
            (None, _) => (whole / 10_000, whole / 100 % 100, whole % 100),
        };
        (minute < 60 && second < 60).then_some(hour * HOUR + minute * MINUTE + second * SECOND)
    };
    for (moment, (line, cell)) in moments.iter_mut().zip(records.numbered(clocks)) {
        let fail = |problem: String| {
            ImportError::for_key("time", format!("{problem}; traffic.trace.time takes a date, then a time of day"))
                .at(line)
        };
        if !moment.dated || moment.local % DAY != 0 {
            return Err(fail("the first of the two time columns does not hold a date alone".to_owned()));
        }
        let stamp = stamp::parse(cell).filter(|stamp| stamp.date.is_none());
        let clock = stamp.map_or_else(|| in_digits(cell), |stamp| stamp.clock).filter(|&clock| clock <= DAY);
        moment.local += clock.ok_or_else(|| fail(format!("{} is not a time of day", quoted(cell))))?;
        moment.offset = stamp.and_then(|stamp| stamp.offset).map(|offset| (offset / SECOND) as i32).or(moment.offset);
    }
    Ok(())
}

fn read_bound(
    key: &'static str,
    value: &TextOrNumber,
    notation: &Notation,
    dated: bool,
    settings: &TraceSettings,
) -> Result<Moment, ImportError> {
    let text = value.to_string();
    let moment = match *notation {
        Notation::Stated(ref format) if format.read(&text).is_ok() => format.read(&text),
        Notation::Numeric { unit, .. } if number::parse(&text, DecimalMark::Point).is_some() => {
            Notation::Numeric { mark: DecimalMark::Point, unit, dated }.read(&text)
        }
        _ => settings
            .date_order
            .map_or_else(|| date_order([(0, text.as_str())].into_iter()), Ok)
            .and_then(|order| Notation::Spelled(order).read(&text)),
    };
    moment.ok().filter(|moment| moment.dated == dated).ok_or_else(|| {
        let example = match notation {
            _ if dated => "a date, year first, such as \"2025-04-03\" or \"2025-04-03 08:00\"",
            Notation::Spelled(_) | Notation::Stated(_) => {
                "a time of day such as \"08:00\", since the trace has no dates"
            }
            Notation::Numeric { .. } => "a number in the unit of the time column, since the trace has no dates",
        };
        ImportError::for_key(key, format!("traffic.trace.{key} is {}; give {example}", quoted(&text)))
    })
}
