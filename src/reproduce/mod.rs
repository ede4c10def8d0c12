//! The four papers as built-in studies, with each claim beside our measurement.
//!
//! What a paper leaves out is chosen once, for all its claims and every controller alike. A claim's figure is worked out
//! for each replication, and `claim.rs` holds the interval of those against what the paper says.

mod admission;
mod claim;
mod data;
mod profit;
mod rlc;
mod selection;

use std::path::Path;

pub(crate) use data::{Data, Design, Recording};

use self::claim::{Claim, Verdict};
use crate::error::{Error, Result};
use crate::files::{self, PendingFile};
use crate::render::{Chart, Page, text_table};
use crate::scenario::hints;
use crate::study::report::add_figures;

/// One paper.
pub(crate) struct Paper {
    pub name: &'static str,
    citation: &'static str,
    /// Its studies and its runs over time, in full or quick.
    pub designs: fn(bool) -> (Vec<Design>, Vec<Design>),
    read: fn(&Data) -> Reading,
}

/// What was made of a paper's data.
#[derive(Default)]
pub(crate) struct Reading {
    claims: Vec<Claim>,
    /// Each with its file's name.
    figures: Vec<(String, Chart)>,
    tables: Vec<crate::results::text::Table<'static>>,
}

const PAPERS: [Paper; 4] = [rlc::PAPER, profit::PAPER, admission::PAPER, selection::PAPER];

/// The paper of that name, or all.
pub(crate) fn papers(name: Option<&str>) -> Result<Vec<&'static Paper>> {
    let chosen: Vec<_> = PAPERS.iter().filter(|paper| name.is_none_or(|name| name == paper.name)).collect();
    let unknown = |name| {
        Error::input(format_args!("{name}: {}", hints::no_such("paper", name, PAPERS.iter().map(|paper| paper.name))))
    };
    name.filter(|_| chosen.is_empty()).map_or(Ok(chosen), |name| Err(unknown(name)))
}

/// Writes the claims, the figures and the report, and returns the plain table.
pub(crate) fn conclude(folder: &Path, papers: &[(&Paper, Data)], quick: bool) -> Result<String> {
    let mut claims = PendingFile::create(&folder.join("claims.csv"))?;
    claims.put_row([
        "paper",
        "claim",
        "published",
        "measured",
        "verdict",
        "measured_ci95",
        "test",
        "section",
        "condition",
        "method",
    ])?;
    let (mut page, mut plain) = (Page::new("Callstorm: the papers, reproduced"), String::new());
    let caution =
        "These are the quick studies, with short runs and few points. Run without --quick before quoting a figure.";
    quick.then(|| page.paragraph(caution));
    let mut verdicts = Vec::new();
    for (paper, data) in papers {
        let Reading { claims: found, figures, tables } = (paper.read)(data);
        let header = ["section", "claim", "published", "measured", "at", "test", "verdict"];
        let rows: Vec<_> = found
            .iter()
            .map(|claim| {
                vec![
                    claim.section.to_owned(),
                    claim.text.clone(),
                    claim.published.clone(),
                    claim.measured.shown(),
                    claim.condition.clone(),
                    claim.test.to_string(),
                    claim.verdict().name().to_owned(),
                ]
            })
            .collect();
        for claim in &found {
            let [mean, interval] = [claim.measured.mean(), claim.measured.interval()]
                .map(|figure| files::cell(figure.map(|figure| (figure * 1e6).round() / 1e6)));
            claims.put_row([
                paper.name,
                &claim.text,
                &claim.published,
                &mean,
                claim.verdict().name(),
                &interval,
                &claim.test.to_string(),
                claim.section,
                &claim.condition,
                if claim.is_ours { "ours" } else { "published" },
            ])?;
        }
        verdicts.extend(found.iter().filter(|claim| !claim.is_ours).map(Claim::verdict));
        plain += &format!("{}\n{}\n", paper.citation, text_table(&header, &rows));
        page.heading(paper.citation);
        page.table(&header, &rows);
        for (title, header, rows) in tables {
            page.paragraph(title);
            page.table(&header, &rows);
        }
        let named: Vec<_> =
            figures.into_iter().map(|(name, chart)| (format!("{}-{name}", paper.name), chart)).collect();
        add_figures(folder, &named, &mut page)?;
    }
    claims.finish()?;
    let counts =
        Verdict::ALL.map(|kind| format!("{}: {}", kind.name(), verdicts.iter().filter(|own| **own == kind).count()));
    let tally = format!("The papers make {} claims. {}.", verdicts.len(), counts.join(", ").replacen('r', "R", 1));
    page.paragraph(&tally);
    plain += &(tally + "\n");
    files::write(&folder.join("report.html"), page.html())?;
    Ok(if quick { format!("{plain}{caution}\n") } else { plain })
}
