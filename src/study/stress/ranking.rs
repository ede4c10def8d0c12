//! What a stress test has found, as JSON, as tables and as a report.

use itertools::Itertools;
use serde::Serialize;

use super::requirements::{self, Limit};
use super::{FIGURE, FORMAT, StressPlan};
use crate::error::Result;
use crate::files::{self, cell};
use crate::render::{Chart, Page, Series, Style, number, text_table};
use crate::results::text::TitledRows;
use crate::study::output::Output;
use crate::study::record::Record;
use crate::study::statistics::Sample;

/// A controller has lost a case if it is more than this share of the capacity behind the best thinning.
const LOSING: f64 = 0.02;
const WORST_SHOWN: usize = 3;

/// One controller in one case. Goodputs are shares of the capacity.
#[derive(Debug, Default, Serialize)]
struct CaseScore {
    case: usize,
    kind: &'static str,
    description: String,
    goodput: f64,
    thinning: f64,
    /// The goodput less that of the best thinning.
    score: f64,
    delay_mean_s: Option<f64>,
    /// Why the run failed, if it did. Its goodput then counts as zero.
    error: Option<String>,
    command: String,
}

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
        let goodput = |record: &Record| record.get("goodput_normalized").unwrap_or(0.0);
        let searches = &records[stress.controls.len() * stress.stride()..];
        let entry = |(control, own): (&String, &[Record])| {
            let outcome = |(number, case): (usize, &super::Case)| CaseScore {
                case: number + 1,
                kind: case.kind,
                description: case.description.clone(),
                goodput: goodput(&own[number]),
                thinning: goodput(&searches[number]),
                score: goodput(&own[number]) - goodput(&searches[number]),
                delay_mean_s: own[number].get("delay_mean_s"),
                error: own[number].error.clone(),
                command: case.command(control),
            };
            let mut cases: Vec<_> = stress.cases.iter().enumerate().map(outcome).collect();
            cases.sort_by(|a, b| a.score.total_cmp(&b.score));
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
            "{cases} cases drawn from seed {}. A score is the goodput less that of the best fixed thinning, as a share of the capacity. \
             A case is lost below -{LOSING}. Controllers tie (=) where their difference, case by case, is within its 95% interval.",
            self.seed
        )
    }

    fn table(&self) -> TitledRows<'static> {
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
            "requirements of RFC 5390 not met",
        ];
        ("Ranking", header, self.ranking.iter().map(row).collect())
    }

    fn describe(case: &CaseScore) -> String {
        let failure = case.error.as_ref().map(|error| format!(" It failed: {error}")).unwrap_or_default();
        format!(
            "Case {}, {} ({}): {:.3} against {:.3}.{failure}",
            case.case, case.kind, case.description, case.goodput, case.thinning
        )
    }

    /// What `stress` prints.
    pub fn plain(&self) -> String {
        let (_, header, rows) = self.table();
        let worst = |entry: &Entry| {
            entry.cases.first().map(|case| {
                format!("\nThe worst case of {}\n{}\n{}\n", entry.control, Self::describe(case), case.command)
            })
        };
        format!(
            "{}\n\n{}{}",
            self.headline(),
            text_table(&header, &rows),
            self.ranking.iter().take(WORST_SHOWN).filter_map(worst).collect::<String>()
        )
    }

    fn write_cases(&self, output: &Output) -> Result<()> {
        let mut table = output.begin_table(
            "cases.csv",
            [
                "control",
                "case",
                "kind",
                "description",
                "goodput",
                "thinning",
                "score",
                "delay_mean_s",
                "error",
                "command",
            ],
        )?;
        for (entry, case) in self.ranking.iter().flat_map(|entry| entry.cases.iter().map(move |case| (entry, case))) {
            let names = [entry.control.clone(), case.case.to_string(), case.kind.to_owned(), case.description.clone()];
            let figures = [Some(case.goodput), Some(case.thinning), Some(case.score), case.delay_mean_s].map(cell);
            table.put_row(
                names.into_iter().chain(figures).chain([case.error.clone().unwrap_or_default(), case.command.clone()]),
            )?;
        }
        table.finish()
    }

    pub fn write(&self, output: &Output) -> Result<()> {
        output.put("ranking.json", files::json(self)?)?;
        self.write_cases(output)?;
        let mut page = Page::new("Callstorm stress test");
        page.paragraph(&self.headline());
        let points = self.ranking.iter().zip(0..).map(|(entry, x)| entry.score.point(f64::from(x)));
        let mut chart = Chart::new("Mean score", "controller", "goodput over the best thinning").with(Series::new(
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
            entry.cases.iter().take(WORST_SHOWN).for_each(|case| page.source(&Self::describe(case), &case.command));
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
