//! One pass over the rows, keeping the cells of the chosen columns and accounting for every row left out.

use super::columns::Columns;
use super::table::{Row, TraceTable, is_value};
use super::{MAX_ROWS, names, warn_about};
use crate::ImportError;
use crate::delimiter::Delimiter;

/// The cells of one column, in one allocation.
pub(super) struct Cells {
    /// The column's name, which is empty without a header.
    pub name: String,
    column: usize,
    text: String,
    ends: Vec<usize>,
}

impl Cells {
    /// The column's name, or else its number.
    pub fn title(&self) -> String {
        if self.name.is_empty() { format!("column {}", self.column + 1) } else { super::quoted(&self.name) }
    }

    fn push(&mut self, row: &Row) {
        self.text.push_str(row.cell(self.column));
        self.ends.push(self.text.len());
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> + Clone {
        self.ends.iter().scan(0, |start, &end| Some(&self.text[std::mem::replace(start, end)..end]))
    }
}

/// The rows of data, by column. There is at least one row.
pub(super) struct Records {
    pub delimiter: Delimiter,
    /// The number of columns in the file.
    pub width: usize,
    pub lines: Vec<usize>,
    pub time: Cells,
    pub clock: Option<Cells>,
    pub count: Option<Cells>,
    pub id: Option<Cells>,
}

impl Records {
    /// Each of `cells` with its line.
    pub fn numbered<'a>(&'a self, cells: &'a Cells) -> impl Iterator<Item = (usize, &'a str)> + Clone {
        self.lines.iter().copied().zip(cells.iter())
    }
}

pub(super) fn collect(
    table: &TraceTable<'_>,
    columns: &Columns,
    warnings: &mut Vec<String>,
) -> Result<Records, ImportError> {
    let cells = |column| Cells { name: table.name(column).to_owned(), column, text: String::new(), ends: Vec::new() };
    let mut records = Records {
        delimiter: table.delimiter,
        width: table.width,
        lines: Vec::new(),
        time: cells(columns.time),
        clock: columns.clock.map(cells),
        count: columns.count.map(cells),
        id: columns.id.map(cells),
    };
    let (mut skipped, mut wide) = (Vec::new(), Vec::new());
    for (index, row) in table.rows().enumerate() {
        let row = row?;
        if index == MAX_ROWS {
            let message = format!("the file has more than {MAX_ROWS} rows; split it, or count its calls per slot");
            return Err(ImportError::for_key("file", message).at(row.line));
        }
        check_quotes(table, &row)?;
        if is_remark(table, &row, columns.time) {
            skipped.push(row.line);
            continue;
        }
        if row.width() > table.width {
            if table.header.is_some() {
                return Err(too_wide(table, &row));
            }
            wide.push(row.line);
        }
        records.lines.push(row.line);
        records.time.push(&row);
        for cells in [&mut records.clock, &mut records.count, &mut records.id].into_iter().flatten() {
            cells.push(&row);
        }
    }
    if records.lines.is_empty() {
        return Err(ImportError::for_key("file", "the file has no rows of data; check traffic.trace.file"));
    }
    warn_about(&skipped, "skipped as a comment, a total or a repeated header", warnings);
    warn_about(&wide, &format!("more than the usual {} cells; check that none has moved", table.width), warnings);
    Ok(records)
}

/// Whether a row is a comment, a line of totals or the header again. A row with a time is none of these.
fn is_remark(table: &TraceTable<'_>, row: &Row, time: usize) -> bool {
    let first = row.cells().find(|cell| !cell.is_empty()).unwrap_or("");
    if first.starts_with(|c: char| c.is_ascii_digit()) {
        return false;
    }
    let is_total = matches!(names::plain(first).as_str(), "total" | "totals" | "grandtotal" | "subtotal" | "sum");
    // A spreadsheet's "#####" and "#N/A" stand for lost values.
    let is_comment = first.starts_with('#') && first.contains(|c: char| c.is_lowercase() || c == ' ');
    let is_header = table.header.as_ref().is_some_and(|header| header.cells().eq(row.cells()));
    (is_total || is_comment || is_header) && !is_value(row.cell(time))
}

/// Refuses a quote that was left open, since it would swallow the rows after it without a trace.
fn check_quotes(table: &TraceTable<'_>, row: &Row) -> Result<(), ImportError> {
    let delimiter = char::from(table.delimiter.byte());
    let is_row = |line: &str| {
        line.split(delimiter).count() >= table.sample[0].width() && line.split(delimiter).any(|c| is_value(c.trim()))
    };
    let mut broken = row.raw_cells().filter(|cell| cell.contains('\n'));
    if broken.any(|cell| row.width() > table.width || cell.lines().skip(1).any(is_row)) {
        let message = "a quote opens in this row and runs on into the next rows; close it or remove it";
        return Err(ImportError::for_key("file", message).at(row.line));
    }
    Ok(())
}

fn too_wide(table: &TraceTable<'_>, row: &Row) -> ImportError {
    let message = format!(
        "the row has {} cells and the header {}; quote any value that holds {:?}, or set traffic.trace.delimiter",
        row.width(),
        table.width,
        char::from(table.delimiter.byte())
    );
    ImportError::for_key("delimiter", message).at(row.line)
}
