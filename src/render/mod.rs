//! The kit that every report is built from: SVG charts, HTML pages, terminal tables and number formats.
//!
//! Names come from users' files, so each output format treats every string as text: it never becomes markup, a
//! terminal command or a spreadsheet formula.

mod chart;
mod escape;
mod numbers;
mod page;
mod sequence;
mod table;

pub(crate) use chart::{Chart, Point, Series, Style};
pub(crate) use escape::csv_text;
pub(crate) use numbers::{count, number};
pub(crate) use page::{Node, Page};
pub(crate) use sequence::{Arrow, sequence_chart};
pub(crate) use table::text_table;
