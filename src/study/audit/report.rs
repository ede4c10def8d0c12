//! An audit's findings as text, as files and as a report.

use itertools::chain;

use super::Findings;
use super::findings::Player;
use super::gain::Deviation;
use crate::error::Result;
use crate::files;
use crate::render::{Chart, Page, Series, Style, text_table};
use crate::results::text::{TitledRows, shown};
use crate::study::output::Output;
use crate::study::statistics::Sample;

/// The report plots this many of the search's best deviations.
const MOST_PLOTTED: usize = 12;

fn percent(share: &Sample) -> String {
    share.scaled(100.0).shown() + "%"
}

fn deviations_table<'a>(
    title: &'static str,
    deviations: impl IntoIterator<Item = &'a Deviation>,
) -> TitledRows<'static> {
    let row = |tried: &Deviation| {
        let figures = [tried.gain.shown(), shown(Some(tried.base)), percent(&tried.share)];
        chain([tried.agent.clone(), tried.deviation.clone()], figures).collect()
    };
    (title, vec!["player", "deviation", "gain", "set against", "share"], deviations.into_iter().map(row).collect())
}

fn player_row(player: &Player) -> Vec<String> {
    let taking_part = player.gain_from_taking_part.map_or("-".to_owned(), |gain| gain.shown());
    let best = match player.best_deviation.as_ref().filter(|best| best.mean_share() > 0.0) {
        Some(best) => [best.deviation.clone(), best.gain.shown(), percent(&best.share)],
        None => ["none pays", "-", "-"].map(str::to_owned),
    };
    chain([player.name.clone(), player.honest_utility.shown(), taking_part], best).collect()
}

impl Findings {
    /// The best deviation, unless it paid neither in the search nor on the fresh seeds.
    fn suspect(&self) -> Option<&Deviation> {
        let has_paid = self.deviations.first().is_some_and(|best| best.mean_share() > 0.0);
        self.best_deviation.as_ref().filter(|_| has_paid || self.more_than_chance)
    }

    fn verdict(&self) -> Vec<String> {
        let Some(best) = self.suspect() else { return vec!["No deviation that was tried pays.".to_owned()] };
        let doubt = if self.more_than_chance { "That is more than chance." } else { "That may be chance." };
        let mut lines = vec![
            format!(
                "In the search, the largest share of the honest utility was gained by {} with {}.",
                best.agent, best.deviation
            ),
            format!("On {} fresh seeds that deviation gains {}. {doubt}", self.fresh_reps, percent(&best.share)),
        ];
        if best.base > 2.0 * best.honest_utility.abs() {
            let [own, base] = [best.honest_utility, best.base].map(|utility| shown(Some(utility)));
            lines.push(format!(
                "This player's own honest utility is only {own} a second, so its gain of {} is set against {base}.",
                best.gain.shown()
            ));
        }
        lines
    }

    /// A line for each statement.
    fn headline(&self) -> Vec<String> {
        let method = format!("Protocol {}, on {} paired seed(s), with 95% intervals.", self.protocol, self.reps);
        let welfare = format!("Welfare is {} of the best possible.", self.efficiency.shown());
        chain!([method], self.verdict(), (self.efficiency.count > 0).then_some(welfare)).collect()
    }

    fn tables(&self) -> Vec<TitledRows<'static>> {
        let header = vec!["player", "honest utility", "gain from taking part", "best deviation", "gain", "share"];
        let payments = self.payments.iter().map(|agent| vec![agent.name.clone(), agent.received.shown()]);
        let tables = [
            ("Utility per second, in the search", header, self.players.iter().map(player_row).collect()),
            deviations_table("The best deviation, on fresh seeds", self.suspect()),
            ("Money per second", vec!["agent", "received less paid"], payments.collect()),
        ];
        tables.into_iter().filter(|table| !table.2.is_empty()).collect()
    }

    /// What `audit` prints.
    pub fn plain(&self) -> String {
        let table = |(title, header, rows): TitledRows| format!("\n{title}\n{}", text_table(&header, &rows));
        let tables: String = self.tables().into_iter().map(table).collect();
        format!("{}\n{tables}", self.headline().join("\n"))
    }

    fn chart(&self) -> Chart {
        let best = || self.deviations.iter().filter(|tried| tried.mean_share() != 0.0).take(MOST_PLOTTED);
        let points = best().zip(0..).map(|(tried, x)| tried.share.point(f64::from(x)));
        let mut chart = Chart::new("The best deviations in the search", "deviation", "gain (share of honest utility)");
        chart.series.push(Series::new("", Style::Markers, points));
        chart.categories = best().map(|tried| format!("{}: {}", tried.agent, tried.deviation)).collect();
        chart
    }

    pub fn write(&self, output: &Output) -> Result<()> {
        output.put("audit.json", files::json(self)?)?;
        let row = |tried: &Deviation| {
            chain!([tried.agent.clone(), tried.deviation.clone()], tried.gain.cells(), tried.share.cells()).collect()
        };
        output.put_table(
            "deviations.csv",
            &["agent", "deviation", "gain", "gain_ci95", "share", "share_ci95"],
            self.deviations.iter().map(row),
        )?;

        let mut page = Page::new(&format!("Callstorm audit: {}", self.scenario_name));
        page.paragraph(&self.headline().join(" "));
        page.chart(&self.chart());
        let all = deviations_table("Every deviation, in the search", &self.deviations);
        for (title, header, rows) in chain(self.tables(), [all]) {
            page.heading(title);
            page.table(&header, &rows);
        }
        self.skipped.iter().for_each(|reason| page.paragraph(reason));
        page.source("The scenario, with every default filled in", &self.scenario_toml);
        output.put("report.html", page.html())
    }
}
