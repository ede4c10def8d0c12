//! What a reproduction writes: `claims.csv`, `ranges.csv`, the figures, the page and the plain text.

use std::path::Path;

use super::claim::{Claim, Verdict};
use super::parameter::{Parameter, Range};
use super::{Measured, Reading};
use crate::error::Result;
use crate::files::{self, PendingFile};
use crate::render::{Page, text_table};
use crate::study::report::add_figures;

const CAUTION: &str =
    "These are the quick studies, with short runs and few points. Run without --quick before quoting a figure.";
const CLAIM_COLUMNS: [&str; 10] =
    ["paper", "claim", "published", "measured", "verdict", "measured_ci95", "test", "section", "condition", "method"];
const RANGE_COLUMNS: [&str; 11] = [
    "paper",
    "parameter",
    "claim",
    "value",
    "chosen",
    "measured",
    "measured_ci95",
    "replications",
    "condition",
    "test",
    "verdict",
];

fn cell(figure: Option<f64>) -> String {
    files::cell(figure.map(|figure| (figure * 1e6).round() / 1e6))
}

struct Report {
    claims: PendingFile,
    ranges: PendingFile,
    page: Page,
    plain: String,
}

impl Report {
    fn paragraph(&mut self, text: &str) {
        self.page.paragraph(text);
        self.plain += &format!("{text}\n");
    }

    fn table(&mut self, header: &[&str], rows: &[Vec<String>]) {
        self.page.table(header, rows);
        self.plain += &format!("{}\n", text_table(header, rows));
    }

    fn add_claims(&mut self, paper: &str, claims: &[Claim]) -> Result<()> {
        for claim in claims {
            self.claims.put_row([
                paper,
                &claim.text,
                &claim.published,
                &cell(claim.measured.mean()),
                claim.verdict().name(),
                &cell(claim.measured.interval()),
                &claim.test.to_string(),
                claim.section,
                &claim.condition,
                if claim.is_ours { "ours" } else { "published" },
            ])?;
        }
        let row = |claim: &Claim| {
            vec![
                claim.section.to_owned(),
                claim.text.clone(),
                claim.published.clone(),
                claim.measured.shown(),
                claim.condition.clone(),
                claim.test.to_string(),
                claim.verdict().name().to_owned(),
            ]
        };
        let header = ["section", "claim", "published", "measured", "at", "test", "verdict"];
        self.table(&header, &Vec::from_iter(claims.iter().map(row)));
        Ok(())
    }

    /// The file gets every range. The reader gets those of the claims that hold at some values only.
    fn add_ranges(&mut self, paper: &str, parameter: &Parameter, ranges: &[Range]) -> Result<()> {
        for (value, claim) in ranges.iter().flat_map(|range| &range.0) {
            self.ranges.put_row([
                paper,
                parameter.name,
                &claim.text,
                value.label,
                &value.is_chosen().to_string(),
                &cell(claim.measured.mean()),
                &cell(claim.measured.interval()),
                &claim.measured.count.to_string(),
                &claim.condition,
                &claim.test.to_string(),
                claim.verdict().name(),
            ])?;
        }
        let row = |range: &Range| {
            let mut cells = vec![range.text().to_owned()];
            cells.extend(range.0.iter().map(|(_, claim)| claim.measured.shown()));
            cells.push(range.holds_at().join(", "));
            cells
        };
        let rows: Vec<_> = ranges.iter().filter(|range| range.is_partial()).map(row).collect();
        self.paragraph(&format!(
            "The paper omits {}. That moves the figures of {} claims, and decides whether {} of them hold.",
            parameter.meaning,
            ranges.len(),
            rows.len()
        ));
        if !rows.is_empty() {
            let mut header = vec!["claim"];
            header.extend(parameter.values.iter().map(|value| value.label));
            header.push("holds at");
            self.table(&header, &rows);
        }
        Ok(())
    }
}

fn tally(verdicts: &[Verdict]) -> String {
    let count = |kind| verdicts.iter().filter(|own| **own == kind).count();
    let counts = Verdict::ALL.map(|kind| format!("{}: {}", kind.name(), count(kind)));
    format!("The papers make {} claims. {}.", verdicts.len(), counts.join(", ").replacen('r', "R", 1))
}

/// Writes the claims, their ranges, the figures and the page, and returns the plain text.
pub(crate) fn conclude(folder: &Path, papers: &[Measured], quick: bool) -> Result<String> {
    let mut report = Report {
        claims: PendingFile::create(&folder.join("claims.csv"))?,
        ranges: PendingFile::create(&folder.join("ranges.csv"))?,
        page: Page::new("Callstorm: the papers, reproduced"),
        plain: String::new(),
    };
    report.claims.put_row(CLAIM_COLUMNS)?;
    report.ranges.put_row(RANGE_COLUMNS)?;
    if quick {
        report.page.paragraph(CAUTION);
    }
    let mut verdicts = Vec::new();
    for Measured { paper, chosen, others } in papers {
        let Reading { claims, figures, tables } = (paper.read)(chosen);
        verdicts.extend(claims.iter().filter(|claim| !claim.is_ours).map(Claim::verdict));
        report.page.heading(paper.citation);
        report.plain += &format!("{}\n", paper.citation);
        report.add_claims(paper.name, &claims)?;
        for parameter in paper.omitted {
            let ranges = parameter.ranges(chosen, others, |data| (paper.read)(data).claims);
            if !ranges.is_empty() {
                report.add_ranges(paper.name, parameter, &ranges)?;
            }
        }
        for (title, header, rows) in tables {
            report.page.paragraph(title);
            report.page.table(&header, &rows);
        }
        let named: Vec<_> =
            figures.into_iter().map(|(name, chart)| (format!("{}-{name}", paper.name), chart)).collect();
        add_figures(folder, &named, &mut report.page)?;
    }
    report.paragraph(&tally(&verdicts));
    report.claims.finish()?;
    report.ranges.finish()?;
    files::write(&folder.join("report.html"), report.page.html())?;
    Ok(if quick { format!("{}{CAUTION}\n", report.plain) } else { report.plain })
}
