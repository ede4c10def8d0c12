//! A report as one HTML file. Styles and charts are inline and there is no script, so it can be mailed, archived
//! or printed as it is.

use crate::render::Chart;
use crate::render::escape::markup;
use crate::render::table::numeric_columns;

const STYLE_SHEET: &str = include_str!("page.css");

/// A box in a [`Page::tree`], drawn around its children.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Node {
    pub label: String,
    /// Smaller text under the label; may be empty.
    pub detail: String,
    pub children: Vec<Node>,
}

/// A page under construction. Its parts appear in the order they are added.
#[derive(Debug)]
pub(crate) struct Page {
    title: String,
    body: String,
    /// Charts added since the last other part, which will share one grid.
    pending_charts: String,
}

impl Page {
    pub(crate) fn new(title: &str) -> Self {
        Self { title: title.to_owned(), body: String::new(), pending_charts: String::new() }
    }

    pub(crate) fn heading(&mut self, text: &str) {
        self.add(&format!("<h2>{}</h2>", markup(text)));
    }

    pub(crate) fn paragraph(&mut self, text: &str) {
        self.add(&format!("<p>{}</p>", markup(text)));
    }

    /// A row of headline tiles, each a label and its value.
    pub(crate) fn figures(&mut self, figures: &[(&str, String)]) {
        let tile = |(label, value): &(&str, String)| {
            format!("<div><dt>{}</dt><dd>{}</dd></div>", markup(label), markup(value))
        };
        self.add(&format!("<dl class=\"figures\">{}</dl>", figures.iter().map(tile).collect::<String>()));
    }

    /// A table whose columns of numbers align right. An empty header adds no header row.
    pub(crate) fn table(&mut self, header: &[&str], rows: &[Vec<String>]) {
        let numeric = numeric_columns(header, rows);
        let head = if header.is_empty() { String::new() } else { table_row("th", header, &numeric) };
        let body: String = rows.iter().map(|row| table_row("td", row, &numeric)).collect();
        self.add(&format!("<div class=\"table\"><table><thead>{head}</thead><tbody>\n{body}</tbody></table></div>"));
    }

    /// A chart. Consecutive charts flow in one grid.
    pub(crate) fn chart(&mut self, chart: &Chart) {
        self.pending_charts += &format!("<figure>{}</figure>\n", chart.svg());
    }

    /// A sequence chart.
    pub(crate) fn sequence(&mut self, arrows: &[super::Arrow<'_>]) {
        self.add(&format!("<div class=\"table\">{}</div>", super::sequence_chart(arrows)));
    }

    /// Nested, outlined boxes.
    pub(crate) fn tree(&mut self, roots: &[Node]) {
        self.add(&boxes(roots));
    }

    /// Preformatted text, collapsed behind its summary.
    pub(crate) fn source(&mut self, summary: &str, text: &str) {
        // A browser drops the first newline in `<pre>`; this one is spent so that the text keeps its own.
        self.add(&format!("<details><summary>{}</summary><pre>\n{}</pre></details>", markup(summary), markup(text)));
    }

    /// The finished file.
    pub(crate) fn html(mut self) -> String {
        self.place_charts();
        let (title, body) = (markup(&self.title), self.body);
        format!(
            r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
{STYLE_SHEET}</style>
</head>
<body>
<main>
<h1>{title}</h1>
{body}</main>
</body>
</html>
"#
        )
    }

    fn add(&mut self, part: &str) {
        self.place_charts();
        self.body.push_str(part);
        self.body.push('\n');
    }

    fn place_charts(&mut self) {
        if !self.pending_charts.is_empty() {
            self.body += &format!("<div class=\"charts\">\n{}</div>\n", std::mem::take(&mut self.pending_charts));
        }
    }
}

fn table_row(tag: &str, cells: &[impl AsRef<str>], numeric: &[bool]) -> String {
    let cells = numeric.iter().enumerate().map(|(column, &is_numeric)| {
        let class = if is_numeric { " class=\"number\"" } else { "" };
        format!("<{tag}{class}>{}</{tag}>", markup(cells.get(column).map_or("", AsRef::as_ref)))
    });
    format!("<tr>{}</tr>\n", cells.collect::<String>())
}

fn boxes(nodes: &[Node]) -> String {
    if nodes.is_empty() {
        return String::new();
    }
    let item = |node: &Node| {
        format!(
            "<li><b>{}</b><small>{}</small>{}</li>",
            markup(&node.label),
            markup(&node.detail),
            boxes(&node.children)
        )
    };
    format!("<ul class=\"tree\">{}</ul>", nodes.iter().map(item).collect::<String>())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::render::{Series, Style};

    #[test]
    fn every_string_stays_text() {
        let name = "<script>\0";
        let mut chart = Chart::new(name, name, name).with(Series::new(name, Style::Line, [(0.0, 1.0).into()]));
        chart.categories = vec![name.into()];
        let mut page = Page::new(name);
        page.heading(name);
        page.paragraph(name);
        page.figures(&[(name, name.into())]);
        page.table(&[name], &[vec![name.into()]]);
        page.tree(&[Node { label: name.into(), detail: name.into(), children: Vec::new() }]);
        page.source(name, name);
        page.chart(&chart);
        let html = page.html();
        assert!(html.contains("&lt;script&gt;"));
        assert!(!html.contains("<script") && !html.contains('\0'));
    }

    #[test]
    fn only_consecutive_charts_share_a_grid() {
        let mut page = Page::new("Run");
        page.chart(&Chart::default());
        page.chart(&Chart::default());
        page.heading("Servers");
        page.chart(&Chart::default());
        let html = page.html();
        let grids = html.split("<div class=\"charts\">").skip(1);
        assert_eq!(grids.map(|grid| grid.matches("<figure>").count()).collect::<Vec<_>>(), [2, 1]);
    }

    #[test]
    fn numbers_and_their_heading_align_right() {
        let mut page = Page::new("Run");
        page.table(&["server", "calls"], &[vec!["a".into(), "7".into()]]);
        let html = page.html();
        assert!(html.contains("<th>server</th><th class=\"number\">calls</th>"));
        assert!(html.contains("<td>a</td><td class=\"number\">7</td>"));
    }

    #[test]
    fn children_sit_inside_their_parents_box() {
        let child = Node { label: "member".into(), ..Node::default() };
        let html = boxes(&[Node { label: "holon".into(), detail: String::new(), children: vec![child] }]);
        assert!(html.ends_with("<li><b>member</b><small></small></li></ul></li></ul>"));
    }
}
