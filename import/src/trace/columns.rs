//! Which columns hold the times, the counts and the ids.

use std::collections::HashSet;

use super::format::is_digits;
use super::settings::{TimeUnit, TraceSettings};
use super::table::TraceTable;
use super::values::{Column, CountColumn, TimeColumns};
use super::{MINUTE, names, number, quoted, stamp};
use crate::ImportError;

/// Positions from 0.
pub(super) struct Columns {
    pub time: usize,
    /// The time of day, where `time` has only the date.
    pub clock: Option<usize>,
    pub count: Option<usize>,
    pub id: Option<usize>,
}

/// What most cells of a column look like.
#[derive(Clone, Copy, PartialEq)]
enum Content {
    DateAndClock,
    Date,
    Clock,
    Number,
    Text,
}

impl Content {
    fn of_cell(cell: &str) -> Self {
        match stamp::parse(cell).map(|stamp| (stamp.date, stamp.clock)) {
            Some((Some(_), Some(_))) => Self::DateAndClock,
            Some((Some(_), None)) => Self::Date,
            Some((None, _)) => Self::Clock,
            None if number::parse_any(cell).is_some() => Self::Number,
            None => Self::Text,
        }
    }

    fn of_column(table: &TraceTable<'_>, column: usize) -> Self {
        [Self::DateAndClock, Self::Date, Self::Clock, Self::Number]
            .into_iter()
            .find(|&content| table.mostly(column, |cell| Self::of_cell(cell) == content))
            .unwrap_or(Self::Text)
    }
}

pub(super) fn choose(
    table: &TraceTable<'_>,
    settings: &TraceSettings,
    warnings: &mut Vec<String>,
) -> Result<Columns, ImportError> {
    let id = settings.id.as_ref().map(|column| find(table, column, "id")).transpose()?;
    let sipp = sipp_columns(table);
    let count = match &settings.count {
        Some(CountColumn::Column(column)) => Some(find(table, column, "count")?),
        Some(CountColumn::Absent(_)) => None,
        None => sipp.map(|(_, count)| count),
    };
    let mut spare = Spare::new(table);
    spare.remove(&[id, count]);
    let (time, clock) = match &settings.time {
        None => sipp.map_or_else(|| spare.guess_time(), |(time, _)| Ok((time, None)))?,
        Some(TimeColumns::One(column)) => (find(table, column, "time")?, None),
        Some(TimeColumns::Two([date, clock])) => match (find(table, date, "time")?, find(table, clock, "time")?) {
            (clock, date) if Content::of_column(table, clock) == Content::Clock => (date, Some(clock)),
            (date, clock) => (date, Some(clock)),
        },
    };
    if let Some(count) = count.filter(|&count| count == time || Some(count) == clock) {
        let message = format!("traffic.trace.time and traffic.trace.count both name {}", describe(table, &[count]));
        return Err(ImportError::for_key("count", message));
    }
    spare.remove(&[Some(time), clock]);
    if clock.is_none() {
        spare.warn_of_split_time(time, warnings);
    }
    let count =
        if settings.count.is_none() && sipp.is_none() { spare.guess_count(id.is_some(), warnings)? } else { count };
    if count.is_none() && id.is_none() {
        spare.warn_of_shared_ids(warnings);
    }
    Ok(Columns { time, clock, count, id })
}

/// The time and the new calls in the statistics of SIPp, as a caller or as a callee.
fn sipp_columns(table: &TraceTable<'_>) -> Option<(usize, usize)> {
    let named = |name: &str| (0..table.width).find(|&column| table.name(column) == name);
    let counts =
        ["OutgoingCall(P)", "IncomingCall(P)", "OutgoingCall(C)", "IncomingCall(C)"].into_iter().filter_map(named);
    let has_calls = |column: &usize| table.rows().flatten().any(|row| row.cell(*column) != "0");
    named("CurrentTime").zip(counts.clone().find(has_calls).or(counts.min()))
}

fn find(table: &TraceTable<'_>, column: &Column, key: &'static str) -> Result<usize, ImportError> {
    let all: Vec<usize> = (0..table.width).collect();
    let fail = |problem: String| Err(ImportError::for_key(key, format!("traffic.trace.{key} is {problem}")));
    let name = match column {
        Column::Number(number) if (1..=table.width).contains(number) => return Ok(number - 1),
        Column::Number(number) => return fail(format!("{number}, but the file has only {}", describe(table, &all))),
        Column::Name(name) => name,
    };
    let wanted = names::plain(name);
    let matching = |test: &dyn Fn(&str) -> bool| all.iter().copied().filter(|&c| test(table.name(c))).collect();
    let exact: Vec<usize> = matching(&|other| !other.is_empty() && other == name);
    let loose: Vec<usize> = matching(&|other| !wanted.is_empty() && names::plain(other) == wanted);
    match (&exact[..], &loose[..], name.trim().parse()) {
        ([column], ..) | (_, [column], _) => Ok(*column),
        (_, [], Ok(number)) => find(table, &Column::Number(number), key),
        (_, [], _) if table.header.is_none() => fail(format!(
            "{}, but no header was found; give a number, or set traffic.trace.header_line. The file has {}",
            quoted(name),
            describe(table, &all)
        )),
        (_, [], _) => {
            let likeness = |column: usize| strsim::jaro_winkler(&wanted, &names::plain(table.name(column)));
            let nearest = all.iter().copied().max_by(|&a, &b| likeness(a).total_cmp(&likeness(b)));
            let hint = nearest.filter(|&column| likeness(column) > 0.8);
            let hint = hint.map(|column| format!("; did you mean {}?", quoted(table.name(column))));
            fail(format!(
                "{}, but the file has only {}{}",
                quoted(name),
                describe(table, &all),
                hint.unwrap_or_default()
            ))
        }
        _ => fail(format!("{}, which fits {}; give the number", quoted(name), describe(table, &loose))),
    }
}

/// Columns by number, each with its name or else its first value.
fn describe(table: &TraceTable<'_>, columns: &[usize]) -> String {
    const MAX_SHOWN: usize = 20;
    let label = |&column: &usize| {
        let first_value = table.sample.iter().map(|row| row.cell(column)).find(|cell| !cell.is_empty());
        let name = Some(table.name(column)).filter(|name| !name.is_empty());
        format!("{} ({})", column + 1, quoted(name.or(first_value).unwrap_or("")))
    };
    let labels: Vec<String> = columns.iter().take(MAX_SHOWN).map(label).collect();
    let noun = if columns.len() == 1 { "column" } else { "columns" };
    format!("{noun} {}{}", labels.join(", "), if columns.len() > MAX_SHOWN { ", ..." } else { "" })
}

/// Whether a cell is a time from 2001 to 2033, in seconds or milliseconds since 1970.
pub(super) fn is_recent_epoch(cell: &str) -> bool {
    let whole = number::parse_any(cell).map_or(0, |amount| amount / number::ONE);
    [whole, whole / 1000].iter().any(|seconds| (1_000_000_000..2_000_000_000).contains(seconds))
}

/// The columns that have no role yet.
struct Spare<'a> {
    table: &'a TraceTable<'a>,
    columns: Vec<(usize, Content)>,
}

impl<'a> Spare<'a> {
    fn new(table: &'a TraceTable<'a>) -> Self {
        Self { table, columns: (0..table.width).map(|column| (column, Content::of_column(table, column))).collect() }
    }

    fn remove(&mut self, taken: &[Option<usize>]) {
        self.columns.retain(|&(column, _)| !taken.contains(&Some(column)));
    }

    fn matching(&self, test: impl Fn(Content, &str) -> bool) -> Vec<usize> {
        self.columns.iter().filter(|&&(column, content)| test(content, self.table.name(column))).map(|c| c.0).collect()
    }

    fn dates(&self) -> Vec<usize> {
        self.matching(|content, name| content == Content::Date || (content == Content::Number && names::is_date(name)))
    }

    fn clocks(&self) -> Vec<usize> {
        self.matching(|content, name| content == Content::Clock && !names::is_duration(name))
    }

    /// Whether a column beside the dates holds hours, or times of day such as 0815 and 081500.
    fn is_clock_in_digits(&self, column: usize) -> bool {
        let in_digits = |cell: &str| matches!(cell.len(), 4 | 6) && is_digits(cell);
        names::unit(self.table.name(column))
            .map_or_else(|| self.table.mostly(column, in_digits), |unit| unit == TimeUnit::H)
    }

    /// Looks for the clearest kind of time that the file has, and insists that only one column is of that kind.
    fn guess_time(&self) -> Result<(usize, Option<usize>), ImportError> {
        let full = self.matching(|content, _| content == Content::DateAndClock);
        let (dates, clocks) = (self.dates(), self.clocks());
        let named =
            self.matching(|content, name| content == Content::Number && names::is_time(name) && !names::is_date(name));
        if full.is_empty() {
            match (&dates[..], &clocks[..], &named[..]) {
                (&[date], &[clock], _) => return Ok((date, Some(clock))),
                (&[date], [], &[hour]) if self.is_clock_in_digits(hour) => {
                    return Ok((date, Some(hour)));
                }
                _ => {}
            }
        }
        let by_name = self.matching(|_, name| names::is_time(name));
        let numbers = self.matching(|content, name| content == Content::Number && !names::is_id(name));
        let epochs = numbers.iter().copied().filter(|&column| self.table.mostly(column, is_recent_epoch)).collect();
        // Any other number could be a row number, so it is taken only for want of a choice.
        let rest = match (self.table.width, &self.table.header) {
            (1, _) => vec![0],
            (_, None) => numbers,
            _ => Vec::new(),
        };
        let gaps = self.matching(|content, name| content != Content::Text && names::is_gap(name));
        let kinds = [full, [dates, clocks, named].concat(), by_name, epochs, gaps, rest];
        let message = match kinds.iter().find(|columns| !columns.is_empty()).map(Vec::as_slice) {
            Some(&[column]) => return Ok((column, None)),
            Some(columns) => format!("the time could be in {}", describe(self.table, columns)),
            None => format!("found no times in {}", describe(self.table, &Vec::from_iter(0..self.table.width))),
        };
        Err(ImportError::for_key("time", format!("{message}; set traffic.trace.time to a column's name or number")))
    }

    fn guess_count(&self, has_id: bool, warnings: &mut Vec<String>) -> Result<Option<usize>, ImportError> {
        const FIX: &str = "set traffic.trace.count to the column of counts, or to false if each row is one call";
        let mut clear = self.matching(|_, name| names::is_count(name));
        if clear.is_empty() && !has_id {
            clear = self.matching(|_, name| names::is_derived_count(name));
        }
        let possible = self.matching(|content, name| content == Content::Number && names::may_be_count(name));
        let doubt =
            |columns: &[usize]| format!("the number of calls could be in {}; {FIX}", describe(self.table, columns));
        match (&clear[..], &possible[..]) {
            (&[column], _) => return Ok(Some(column)),
            ([], []) => {
                let numbers = self.matching(|content, _| content == Content::Number);
                if !has_id && !numbers.is_empty() && self.looks_like_slots() {
                    let rates = self.matching(|content, name| content == Content::Number && names::is_rate(name));
                    if !rates.is_empty() && self.table.sample.len() > 2 {
                        return Err(ImportError::for_key("count", doubt(&rates)));
                    }
                    warnings.push(format!("each row is taken as one call, but {}", doubt(&numbers)));
                }
            }
            ([], _) if has_id => warnings.push(format!("each id is taken as one call, but {}", doubt(&possible))),
            ([], columns) | (columns, _) => return Err(ImportError::for_key("count", doubt(columns))),
        }
        Ok(None)
    }

    /// Whether the rows look like slots: the times of calls do not all fall on whole minutes or at one interval.
    fn looks_like_slots(&self) -> bool {
        let mut taken = (0..self.table.width).filter(|column| self.columns.iter().all(|spare| spare.0 != *column));
        taken.any(|column| {
            let position = |cell| stamp::parse(cell).map(|s| s.clock.unwrap_or(0)).or_else(|| number::parse_any(cell));
            let times: Vec<i128> = self.table.sample.iter().filter_map(|row| position(row.cell(column))).collect();
            times.iter().all(|time| time % MINUTE == 0)
                || times.windows(3).all(|three| three[1] - three[0] == three[2] - three[1])
        })
    }

    fn warn_of_split_time(&self, time: usize, warnings: &mut Vec<String>) {
        let (date, clock) = match (Content::of_column(self.table, time), &self.dates()[..], &self.clocks()[..]) {
            (Content::Clock, &[date, ..], _) => (date, time),
            (Content::Date, _, &[clock, ..]) => (time, clock),
            _ => return,
        };
        warnings.push(format!(
            "only {} is read as the time; to join date and time of day, set traffic.trace.time = [{}, {}]",
            describe(self.table, &[time]),
            date + 1,
            clock + 1
        ));
    }

    fn warn_of_shared_ids(&self, warnings: &mut Vec<String>) {
        for column in self.matching(|_, name| names::is_id(name)) {
            let mut seen = HashSet::new();
            if self.table.sample.iter().map(|row| row.cell(column)).any(|id| !id.is_empty() && !seen.insert(id)) {
                warnings.push(format!(
                    "each row is taken as one call, but {} repeats; set traffic.trace.id to join such rows",
                    describe(self.table, &[column])
                ));
            }
        }
    }
}
