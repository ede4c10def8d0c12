//! From rows in any order to slots in virtual time.

use std::collections::HashMap;

use super::counts::Counts;
use super::records::Records;
use super::settings::{CountIs, TraceSettings};
use super::table::most_common;
use super::times::Times;
use super::{DAY, MAX_CALLS, MAX_YEARS, SECOND, Slot, number, quoted, warn_about};
use crate::ImportError;

const YEAR: i128 = 365 * DAY + DAY / 4;

/// A row, in nanoseconds of the trace.
struct Entry {
    line: usize,
    start: i128,
    length: i128,
    /// In units of [`number::ONE`].
    calls: i128,
    selected: bool,
}

pub(super) fn lay_out(
    records: &Records,
    times: &Times,
    counts: Option<&Counts>,
    settings: &TraceSettings,
    warnings: &mut Vec<String>,
) -> Result<Vec<Slot>, ImportError> {
    let entry = |row: usize| Entry {
        line: records.lines[row],
        start: times.moments[row].ns(),
        length: 0,
        calls: counts.map_or(number::ONE, |counts| counts.values[row]),
        selected: times.is_selected(times.moments[row]),
    };
    let mut entries: Vec<Entry> = earliest_of_each_id(records, times, warnings).into_iter().map(entry).collect();
    entries.sort_unstable_by_key(|entry| (entry.start, entry.line));
    match (counts.map(|counts| counts.meaning), settings.slot_ns()?) {
        (Some(meaning @ (CountIs::RunningTotal | CountIs::CallsSincePrevious)), length) => {
            if meaning == CountIs::RunningTotal {
                take_differences(&mut entries, warnings)?;
            }
            end_at_own_times(&mut entries, length, warnings)?;
        }
        (Some(meaning), length) => {
            add_up_equal_times(&mut entries, warnings);
            set_lengths(&mut entries, length, warnings)?;
            if let Some(per) = meaning.per() {
                // The product saturates far above the limit on calls, and so far below an overflow of the total.
                let calls = |entry: &Entry| entry.calls.saturating_mul(entry.length).min(i128::MAX >> 4) / per;
                entries.iter_mut().for_each(|entry| entry.calls = calls(entry));
            }
        }
        (None, Some(_)) => {
            let message = "traffic.trace.slot is set, but each row is one call; remove it, or set traffic.trace.count";
            return Err(ImportError::for_key("slot", message));
        }
        (None, None) => {}
    }
    entries.retain(|entry| entry.selected);
    if entries.is_empty() {
        return Err(empty_period(records, times, settings));
    }
    check_total(&entries, settings.scale)?;
    let waits = times.are_gaps && settings.from.is_none() && entries[0].start > 0;
    if waits {
        entries.insert(0, Entry { start: 0, length: 0, calls: 0, ..entries[0] });
    }
    check_span(&entries, settings.speedup)?;
    Ok(to_virtual_time(&entries, settings).split_off(usize::from(waits)))
}

/// Turns running totals into the calls since the row before. The first total is where the counting starts.
fn take_differences(entries: &mut [Entry], warnings: &mut Vec<String>) -> Result<(), ImportError> {
    let (mut before, mut resets) = (entries[0].calls, Vec::new());
    if before > 0 {
        warn_about(&[entries[0].line], "the calls up to this first total have no time, and are left out", warnings);
    }
    for entry in &mut *entries {
        let total = entry.calls;
        resets.extend((total < before).then_some(entry.line));
        (entry.calls, before) = (if total < before { total } else { total - before }, total);
    }
    if 4 * resets.len() > entries.len() {
        let message = "the count often falls, so it is no running total; set traffic.trace.count_is";
        return Err(ImportError::for_key("count_is", message).at(resets[0]));
    }
    warn_about(&resets, "the running total falls, and is taken to have started again from 0", warnings);
    Ok(())
}

/// Makes each slot run from the row before to its own. The first needs to be given its length.
fn end_at_own_times(
    entries: &mut Vec<Entry>,
    first: Option<i128>,
    warnings: &mut Vec<String>,
) -> Result<(), ImportError> {
    if entries[0].calls > 0 && first.is_none() {
        let warning =
            "these calls are left out, since nothing says when their period began; set traffic.trace.slot to keep them";
        warn_about(&[entries[0].line], warning, warnings);
    }
    let is_kept = entries[0].calls > 0 && first.is_some();
    let mut before = entries[0].start - first.unwrap_or(0);
    for entry in &mut *entries {
        (entry.length, entry.start, before) = (entry.start - before, before, entry.start);
    }
    entries.drain(..usize::from(!is_kept));
    if entries.is_empty() {
        return Err(ImportError::for_key("count_is", "one row spans no time; check traffic.trace.count_is"));
    }
    Ok(())
}

/// The rows that stand for a call or a slot of their own.
fn earliest_of_each_id(records: &Records, times: &Times, warnings: &mut Vec<String>) -> Vec<usize> {
    let Some(ids) = &records.id else { return (0..records.lines.len()).collect() };
    let mut rows: Vec<usize> = Vec::new();
    let mut positions = HashMap::new();
    let (mut missing, mut repeated, mut rounded) = (Vec::new(), Vec::new(), Vec::new());
    for (row, (line, id)) in records.numbered(ids).enumerate() {
        let is_missing =
            ["", "-", "na", "nan", "n/a", "#n/a", "null", "\\n"].iter().any(|none| id.eq_ignore_ascii_case(none));
        let position = if is_missing { rows.len() } else { *positions.entry(id).or_insert(rows.len()) };
        if is_missing {
            missing.push(line);
        }
        let Some(earliest) = rows.get_mut(position) else {
            rows.push(row);
            continue;
        };
        if times.moments[row].ns() < times.moments[*earliest].ns() {
            *earliest = row;
        }
        if records.count.is_some() {
            repeated.push(line);
        } else if id.contains("E+") {
            rounded.push(line);
        }
    }
    warn_about(&missing, "the id is missing, so the row stands on its own", warnings);
    warn_about(&repeated, "the id repeats, and only the count of its earliest row is used", warnings);
    warn_about(&rounded, "a spreadsheet seems to have rounded the id, which may join different calls", warnings);
    rows
}

fn add_up_equal_times(entries: &mut Vec<Entry>, warnings: &mut Vec<String>) {
    let mut lines = Vec::new();
    entries.dedup_by(|later, first| {
        let is_equal = later.start == first.start;
        if is_equal {
            first.calls += later.calls;
            lines.push(later.line);
        }
        is_equal
    });
    warn_about(&lines, "the time is that of an earlier row, so their counts are added", warnings);
}

/// Gives every slot one length, so that absent rows are a time without calls.
fn set_lengths(entries: &mut [Entry], given: Option<i128>, warnings: &mut Vec<String>) -> Result<(), ImportError> {
    let gaps: Vec<i128> = entries.windows(2).map(|pair| pair[1].start - pair[0].start).collect();
    let length = given.map_or_else(|| infer_length(whole_periods(&gaps), warnings), Ok)?;
    if let Some(last) = entries.last().filter(|_| whole_periods(&gaps).len() < gaps.len()) {
        let warning = "the last period is short; if each count is of the period before its time, set \
                       traffic.trace.count_is = \"calls-since-previous\"";
        warn_about(&[last.line], warning, warnings);
    }
    // Loggers are a little early or late; a slot much longer than the spacing is a mistake.
    if given.is_some()
        && let Some(index) = whole_periods(&gaps).iter().position(|&gap| gap < length - length / 10)
    {
        let message = format!(
            "traffic.trace.slot is {}, but this row is only {} after line {}; shorten the slot",
            seconds(length),
            seconds(gaps[index]),
            entries[index].line
        );
        return Err(ImportError::for_key("slot", message).at(entries[index + 1].line));
    }
    for (entry, gap) in entries.iter_mut().zip(gaps.into_iter().chain([length])) {
        entry.length = length.min(gap);
    }
    Ok(())
}

/// The gaps between rows, less a last one that a logger cut short when it stopped.
fn whole_periods(gaps: &[i128]) -> &[i128] {
    match gaps {
        [whole @ .., last]
            if whole.len() >= 2
                && whole.iter().all(|gap| *last < gap - gap / 10 && (gap - whole[0]).abs() <= gap / 10) =>
        {
            whole
        }
        _ => gaps,
    }
}

fn infer_length(gaps: &[i128], warnings: &mut Vec<String>) -> Result<i128, ImportError> {
    /// A gap this many times below the usual one comes from a stray row, not from a sparse file.
    const STRAY: i128 = 20;
    let (Some(&shortest), Some(usual)) = (gaps.iter().min(), most_common(gaps.to_vec())) else {
        let message = "one time does not show how long a slot is; set traffic.trace.slot, for example to \"5min\"";
        return Err(ImportError::for_key("slot", message));
    };
    let on_grid = gaps.iter().all(|gap| gap % shortest == 0);
    let length = if on_grid && usual / shortest < STRAY { shortest } else { usual };
    if !on_grid || shortest != usual {
        warnings.push(format!(
            "the rows are unevenly spaced, so each is taken to last {} or until the next; set traffic.trace.slot to \
             change that",
            seconds(length)
        ));
    }
    Ok(length)
}

fn empty_period(records: &Records, times: &Times, settings: &TraceSettings) -> ImportError {
    let bounds = [("from", &settings.from), ("until", &settings.until)];
    let set: Vec<String> = bounds
        .iter()
        .filter_map(|(key, value)| Some(format!("traffic.trace.{key} = {}", quoted(&value.as_ref()?.to_string()))))
        .collect();
    let rows = || records.time.iter().zip(&times.moments);
    let [first, last] = [rows().min_by_key(|row| row.1.ns()), rows().max_by_key(|row| row.1.ns())]
        .map(|row| quoted(row.map_or("", |row| row.0)));
    let message = format!("no row is left by {}; the trace runs from {first} to {last}", set.join(" and "));
    ImportError::for_key(if settings.from.is_some() { "from" } else { "until" }, message)
}

/// Scaling the running total, not each row, carries the rounding.
fn scaled(calls: i128, scale: f64) -> f64 {
    (((calls / number::ONE) as f64 + (calls % number::ONE) as f64 / number::ONE as f64) * scale).round()
}

fn check_total(entries: &[Entry], scale: f64) -> Result<(), ImportError> {
    let calls: i128 = entries.iter().map(|entry| entry.calls).sum();
    let (unscaled, total) = (scaled(calls, 1.0), scaled(calls, scale));
    let allowed = 1.0..=MAX_CALLS as f64;
    if allowed.contains(&total) {
        return Ok(());
    }
    let limits = format!("a trace has from 1 to {MAX_CALLS} calls");
    Err(if allowed.contains(&unscaled) {
        let message = format!("traffic.trace.scale = {scale:?} turns {unscaled} calls into {total:?}; {limits}");
        ImportError::for_key("scale", message)
    } else {
        ImportError::for_key(
            "count",
            format!("the counts add up to {unscaled}, and {limits}; check traffic.trace.count"),
        )
    })
}

fn check_span(entries: &[Entry], speedup: f64) -> Result<(), ImportError> {
    let (first, last) = (&entries[0], &entries[entries.len() - 1]);
    let span = last.start + last.length - first.start;
    let years = |ns: i128| ns as f64 / YEAR as f64;
    let limit = MAX_YEARS as f64;
    if years(span) / speedup > limit {
        let (key, cause) = if years(span) <= limit {
            ("speedup", format!("traffic.trace.speedup = {speedup:?} stretches the trace"))
        } else if years(last.start - first.start) <= limit {
            ("slot", format!("a traffic.trace.slot of {} takes the trace", seconds(last.length)))
        } else {
            let (years, from, to) = (years(span), first.line, last.line);
            ("time", format!("traffic.trace.time spans {years:.1} years, from line {from} to line {to}, and runs"))
        };
        let message = format!(
            "{cause} past the limit of {MAX_YEARS} years of virtual time; correct it, raise traffic.trace.speedup or \
             keep a period with traffic.trace.from and traffic.trace.until"
        );
        return Err(ImportError::for_key(key, message));
    }
    let shortest = entries.iter().map(|entry| entry.length).filter(|&length| length > 0).min().unwrap_or(span);
    if shortest > 0 && (shortest as f64) < speedup {
        let message =
            format!("traffic.trace.speedup = {speedup:?} shrinks {} to under 1ns; lower it", seconds(shortest));
        return Err(ImportError::for_key("speedup", message));
    }
    Ok(())
}

fn to_virtual_time(entries: &[Entry], settings: &TraceSettings) -> Vec<Slot> {
    let TraceSettings { speedup, scale, .. } = *settings;
    // A float loses nanoseconds after 104 days, so a whole speedup divides exactly.
    let virtual_ns = |time: i128| match time - entries[0].start {
        elapsed if speedup.fract() == 0.0 => (elapsed / speedup as i128) as u64,
        elapsed => (elapsed as f64 / speedup).round() as u64,
    };
    let (mut read, mut placed) = (0, 0);
    let slot = |entry: &Entry| {
        read += entry.calls;
        let calls = (scaled(read, scale) as u64).saturating_sub(placed);
        placed += calls;
        let start_ns = virtual_ns(entry.start);
        Slot { start_ns, length_ns: virtual_ns(entry.start + entry.length) - start_ns, calls }
    };
    entries.iter().map(slot).collect()
}

fn seconds(ns: i128) -> String {
    format!("{}s", ns as f64 / SECOND as f64)
}
