//! What a stress test has found, as JSON, as tables and as a report.

use std::iter::once;

use itertools::Itertools;
use serde::Serialize;

use super::requirements::{self, Limit};
use super::score::CaseScore;
use super::{FIGURE, StressPlan};
use crate::error::Result;
use crate::files;
use crate::render::{Chart, Page, Series, Style, number, text_table};
use crate::results::text::TitledRows;
use crate::study::output::Output;
use crate::study::record::Record;
use crate::study::statistics::Sample;

/// The format of `ranking.json`.
const FORMAT: u32 = 1;
/// A controller has lost a case if it is more than this behind the yardstick.
const LOSING: f64 = 0.02;
const WORST_SHOWN: usize = 3;

#[derive(Debug, Serialize)]
struct Verdict {
    requirement: &'static str,
    figure: Option<f64>,
    met: bool,
    command: String,
}

#[derive(Debug, Default, Serialize)]
pub(crate) struct Entry {
    pub control: String,
    /// Controllers that tie have the same.
    pub rank: usize,
    pub score: Sample,
    /// The best controller's score less its own, case by case.
    pub behind_best: Sample,
    cases_lost: usize,
    /// The highest share of the calls that it rejected in a case with room for them all.
    needless_rejections: Option<f64>,
    /// The median of the cases' mean delays, since a collapse in one would outweigh all others.
    delay_s: Option<f64>,
    /// The mean over the cases.
    fairness: Option<f64>,
    requirements: Vec<Verdict>,
    /// The worst first.
    cases: Vec<CaseScore>,
}

impl Entry {
    /// Its score less that of `other`, case by case. The cases differ far more than the controllers do, and this takes that out.
    fn lead_over(&self, other: &Self) -> Sample {
        let scores = |entry: &Self| {
            let cases = entry.cases.iter().sorted_by_key(|case| case.case);
            cases.map(|case| case.score).collect::<Vec<_>>()
        };
        scores(self).into_iter().zip(scores(other)).map(|(own, theirs)| own - theirs).collect()
    }
}

/// Puts the best first. A controller shares the rank above it unless the first of that rank leads it by more than chance.
fn rank(entries: &mut [Entry]) {
    entries.sort_by(|a, b| b.score.mean().unwrap_or(0.0).total_cmp(&a.score.mean().unwrap_or(0.0)));
    let mut first_of_rank = 0;
    for place in 0..entries.len() {
        if entries[first_of_rank].lead_over(&entries[place]).is_above_chance(1) {
            first_of_rank = place;
        }
        entries[place].rank = first_of_rank + 1;
        entries[place].behind_best = entries[0].lead_over(&entries[place]);
    }
}

/// The content of `ranking.json`.
#[derive(Debug, Serialize)]
pub(crate) struct Ranking {
    format: u32,
    seed: u64,
    /// The best first.
    pub ranking: Vec<Entry>,
    /// The errors of the runs that failed.
    pub failures: Vec<String>,
}

impl Ranking {
    pub(super) fn new(stress: &StressPlan, records: &[Record]) -> Self {
        let searches = &records[stress.controls.len() * stress.stride()..];
        let entry = |(control, own): (&String, &[Record])| {
            let outcome = |(place, case)| CaseScore::new(place + 1, case, control, &own[place], &searches[place]);
            let mut cases: Vec<_> = stress.cases.iter().enumerate().map(outcome).collect();
            cases.sort_by(|a, b| a.score.total_cmp(&b.score));
            let delays = cases.iter().filter_map(|case| case.delay_mean_s).sorted_by(f64::total_cmp).collect_vec();
            let verdict = |(requirement, record): (&requirements::Requirement, &Record)| Verdict {
                requirement: requirement.number,
                figure: record.get(FIGURE),
                met: record.get(FIGURE).is_some_and(|figure| requirement.is_met(figure)),
                command: requirement.case().command(control),
            };
            Entry {
                control: control.clone(),
                rank: 0,
                score: cases.iter().map(|case| case.score).collect(),
                behind_best: Sample::default(),
                cases_lost: cases.iter().filter(|case| case.score < -LOSING).count(),
                needless_rejections: cases.iter().filter_map(|case| case.needless_rejections).reduce(f64::max),
                delay_s: delays.get(delays.len() / 2).copied(),
                fairness: cases.iter().filter_map(|case| case.fairness).collect::<Sample>().mean(),
                requirements: requirements::ALL.iter().zip(&own[stress.cases.len()..]).map(verdict).collect(),
                cases,
            }
        };
        let mut ranking: Vec<_> = stress.controls.iter().zip(records.chunks(stress.stride())).map(entry).collect();
        rank(&mut ranking);
        Self {
            format: FORMAT,
            seed: stress.seed,
            ranking,
            failures: records.iter().filter_map(|record| record.error.clone()).collect(),
        }
    }

    fn headline(&self) -> String {
        let cases = self.ranking.first().map_or(0, |entry| entry.cases.len());
        format!(
            "{cases} cases drawn from seed {}. A score is the goodput less that of the best fixed thinning, as a share of the capacity; \
             in a chain and after an overload it is the shortfall from the optimum. A case is lost below -{LOSING}. \
             Controllers tie (=) where their difference, case by case, is within its 95% interval. \
             Needless rejections are the highest share of the calls in any case with room for them all. \
             The delay is the median over the cases, and the fairness is the mean.",
            self.seed
        )
    }

    fn table(&self) -> TitledRows<'static> {
        let shown = |figure: Option<f64>| number(figure.unwrap_or(f64::NAN));
        let row = |entry: &Entry| {
            let is_tied = self.ranking.iter().filter(|other| other.rank == entry.rank).count() > 1;
            let unmet = Vec::from_iter(
                entry.requirements.iter().filter(|verdict| !verdict.met).map(|verdict| verdict.requirement),
            );
            let worst = entry.cases.first().map_or(f64::NAN, |case| case.score);
            let unmet = if unmet.is_empty() { "none".to_owned() } else { unmet.join(" ") };
            vec![
                format!("{}{}", entry.rank, if is_tied { "=" } else { "" }),
                entry.control.clone(),
                entry.score.shown(),
                entry.behind_best.shown(),
                number(worst),
                entry.cases_lost.to_string(),
                shown(entry.needless_rejections),
                shown(entry.delay_s),
                shown(entry.fairness),
                unmet,
            ]
        };
        let header = vec![
            "rank",
            "controller",
            "mean score",
            "behind the best",
            "worst",
            "cases lost",
            "needless rejections",
            "delay (s)",
            "fairness",
            "requirements of RFC 5390 not met",
        ];
        ("Ranking", header, self.ranking.iter().map(row).collect())
    }

    /// What `stress` prints.
    pub fn plain(&self) -> String {
        let (_, header, rows) = self.table();
        let worst = |entry: &Entry| {
            entry
                .cases
                .first()
                .map(|case| format!("\nThe worst case of {}\n{}\n{}\n", entry.control, case.sentence(), case.command))
        };
        format!(
            "{}\n\n{}{}",
            self.headline(),
            text_table(&header, &rows),
            self.ranking.iter().take(WORST_SHOWN).filter_map(worst).collect::<String>()
        )
    }

    fn write_cases(&self, output: &Output) -> Result<()> {
        let mut table = output.begin_table("cases.csv", once("control").chain(CaseScore::COLUMNS))?;
        for entry in &self.ranking {
            entry.cases.iter().try_for_each(|case| table.put_row(once(entry.control.clone()).chain(case.cells())))?;
        }
        table.finish()
    }

    pub fn write(&self, output: &Output) -> Result<()> {
        output.put("ranking.json", files::json(self)?)?;
        self.write_cases(output)?;
        let mut page = Page::new("Callstorm stress test");
        page.paragraph(&self.headline());
        let points = self.ranking.iter().zip(0..).map(|(entry, x)| entry.score.point(f64::from(x)));
        let mut chart = Chart::new("Mean score", "controller", "goodput over the yardstick").with(Series::new(
            "",
            Style::Markers,
            points,
        ));
        chart.categories = self.ranking.iter().map(|entry| entry.control.clone()).collect();
        page.chart(&chart);
        let (title, header, rows) = self.table();
        page.heading(title);
        page.table(&header, &rows);
        for entry in &self.ranking {
            page.heading(&entry.control);
            entry.cases.iter().take(WORST_SHOWN).for_each(|case| page.source(&case.sentence(), &case.command));
            let row = |(requirement, verdict): (&requirements::Requirement, &Verdict)| {
                let limit = match requirement.limit {
                    Limit::AtLeast(least) => format!("at least {least}"),
                    Limit::AtMost(most) => format!("at most {most}"),
                };
                let met = if verdict.met { "met" } else { "not met" }.to_owned();
                vec![
                    requirement.number.to_owned(),
                    requirement.text.to_owned(),
                    number(verdict.figure.unwrap_or(f64::NAN)),
                    limit,
                    met,
                ]
            };
            let rows: Vec<_> = requirements::ALL.iter().zip(&entry.requirements).map(row).collect();
            page.table(&["requirement", "test", "measured", "limit", "verdict"], &rows);
        }
        output.put("report.html", page.html())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn entry(control: &str, scores: [f64; 4]) -> Entry {
        let outcome = |(case, score): (usize, f64)| CaseScore { case, score, ..CaseScore::default() };
        let cases = scores.into_iter().enumerate().map(outcome).sorted_by(|a, b| a.score.total_cmp(&b.score));
        Entry {
            control: control.to_owned(),
            score: scores.into_iter().collect(),
            cases: cases.collect(),
            ..Entry::default()
        }
    }

    #[test]
    fn a_small_steady_lead_parts_two_controllers_and_a_large_unsteady_one_does_not() {
        let mut entries = vec![
            entry("steadily behind", [0.09, 0.49, -0.31, 0.88]),
            entry("best", [0.1, 0.5, -0.3, 0.9]),
            entry("erratic", [0.8, -0.4, 0.0, 0.4]),
        ];
        rank(&mut entries);
        let ranking = Ranking { format: FORMAT, seed: 1, ranking: entries, failures: Vec::new() };
        let ranks: Vec<String> = ranking.table().2.iter().map(|row| row[..2].join(" ")).collect();
        assert_eq!(ranks, ["1 best", "2= steadily behind", "2= erratic"]);
    }
}
