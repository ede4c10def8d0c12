//! The results of a tournament: the ranking, the payoff matrix and the game that it defines.

use std::path::Path;

use super::Standings;
use crate::error::Result;
use crate::files::{self, PendingFile, cell};
use crate::render::{Chart, Page, Series, Style, text_table};
use crate::results::text::{Table, shown};
use crate::study::game::Game;
use crate::study::players::Players;
use crate::study::statistics::Sample;

/// The terminal and the report list this many equilibria at most.
const MOST_SHOWN: usize = 20;

impl Standings {
    /// What `own` got against `other` on one seed, over both seatings.
    fn payoff(&self, own: usize, other: usize, rep: usize) -> f64 {
        let (strategies, reps) = (&self.tournament.strategies, &self.tournament.players.reps);
        let played = |first: usize, second: usize| &self.matches[(first * strategies.len() + second) * reps + rep];
        (played(own, other).payoffs[0] + played(other, own).payoffs[1]) / 2.0
    }

    pub(super) fn game(&self) -> Game {
        let all = || 0..self.tournament.strategies.len();
        Game(all().map(|own| all().map(|other| self.against(own, other).mean().unwrap_or(0.0)).collect()).collect())
    }

    /// What must be said of the list of equilibria.
    fn caveats(&self) -> String {
        let (found, widest) = (self.equilibria.len(), self.game().widest_support());
        let cut = (found > MOST_SHOWN).then(|| format!("There are {found} equilibria; equilibria.csv has them all.\n"));
        let bounded = widest
            .map(|widest| format!("With so many strategies, only equilibria that mix up to {widest} were sought.\n"));
        cut.into_iter().chain(bounded).collect()
    }

    /// Writes the equilibria and the replicator dynamics, and returns the chart of the latter.
    fn write_game(&self, folder: &Path) -> Result<Chart> {
        let (names, path) = (&self.tournament.strategies, self.game().replicator());
        let mut equilibria = PendingFile::create(&folder.join("equilibria.csv"))?;
        equilibria.put_row(["equilibrium", "strategy", "share"])?;
        for (number, shares) in (1u32..).zip(&self.equilibria) {
            for (name, share) in names.iter().zip(shares) {
                equilibria.put_row([number.to_string(), name.clone(), cell(Some(*share))])?;
            }
        }
        equilibria.finish()?;
        let mut replicator = PendingFile::create(&folder.join("replicator.csv"))?;
        replicator.put_row(["time", "strategy", "share"])?;
        for (time, shares) in &path {
            for (name, share) in names.iter().zip(shares) {
                replicator.put_row([cell(Some(*time)), name.clone(), cell(Some(*share))])?;
            }
        }
        replicator.finish()?;
        let mut chart = Chart::new("Replicator dynamics, from equal shares", "time", "share of the population");
        let line = |(own, name): (usize, &String)| {
            Series::new(name, Style::Line, path.iter().map(|(time, shares)| (*time, shares[own]).into()))
        };
        chart.series.extend(names.iter().enumerate().map(line));
        files::write(&folder.join("replicator.svg"), chart.svg())?;
        Ok(chart)
    }

    fn against(&self, own: usize, other: usize) -> Sample {
        (0..self.tournament.players.reps).map(|rep| self.payoff(own, other, rep)).collect()
    }

    /// Best first: the strategy, its mean payoff over all opponents, and by how much that trails the best on the same
    /// seeds. Matches on one seed are not independent, so each seed gives one value.
    fn ranking(&self) -> Vec<(&str, Sample, Sample)> {
        let (strategies, reps) = (&self.tournament.strategies, &self.tournament.players.reps);
        let score = |own: usize, rep: usize| {
            (0..strategies.len()).map(|other| self.payoff(own, other, rep)).sum::<f64>() / strategies.len() as f64
        };
        let scores = |own: usize| (0..*reps).map(|rep| score(own, rep)).collect::<Sample>();
        let mut order: Vec<usize> = (0..strategies.len()).collect();
        order.sort_by(|a, b| scores(*b).mean().unwrap_or(0.0).total_cmp(&scores(*a).mean().unwrap_or(0.0)));
        let behind = |own: usize| (0..*reps).map(|rep| score(order[0], rep) - score(own, rep)).collect();
        order.iter().map(|own| (strategies[*own].as_str(), scores(*own), behind(*own))).collect()
    }

    fn tables(&self) -> [Table<'_>; 3] {
        let names = &self.tournament.strategies;
        let ranking = self.ranking().into_iter().zip(1..).map(|((name, score, behind), rank): (_, u32)| {
            vec![rank.to_string(), name.to_owned(), score.shown(), behind.shown()]
        });
        let row = |own: usize| {
            std::iter::once(names[own].clone())
                .chain((0..names.len()).map(|other| shown(self.against(own, other).mean())))
                .collect()
        };
        let game = self.game();
        let equilibria = (1..).zip(&self.equilibria).take(MOST_SHOWN).map(|(number, shares): (u32, _)| {
            let played = names.iter().zip(shares).filter(|(_, share)| **share > 0.0);
            let played: Vec<_> = played.map(|(name, share)| format!("{name} {:.1}%", share * 100.0)).collect();
            vec![number.to_string(), shown(Some(game.mean_payoff(shares))), played.join(", ")]
        });
        [
            ("Ranking, with 95% intervals", vec!["rank", "strategy", "payoff", "behind the best"], ranking.collect()),
            (
                "Payoff of the row against the column",
                std::iter::once("").chain(names.iter().map(String::as_str)).collect(),
                (0..names.len()).map(row).collect(),
            ),
            ("Symmetric Nash equilibria", vec!["equilibrium", "payoff", "shares"], equilibria.collect()),
        ]
    }

    pub fn plain(&self) -> String {
        self.tables().map(|(title, header, rows)| format!("{title}\n{}", text_table(&header, &rows))).join("\n")
            + &self.caveats()
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        let (strategies, Players { society, reps, names: players, .. }) =
            (&self.tournament.strategies, &self.tournament.players);
        let figures = |sample: &Sample| [cell(sample.mean()), cell(sample.interval())];
        let mut runs = PendingFile::create(&folder.join("matches.csv"))?;
        runs.put_row(["first", "second", "rep", "seed", "fingerprint", "first_payoff", "second_payoff", "welfare"])?;
        for (place, played) in self.matches.iter().enumerate() {
            let (sides, rep) = self.tournament.pairing(place);
            let labels = [
                strategies[sides[0]].clone(),
                strategies[sides[1]].clone(),
                rep.to_string(),
                played.seed.to_string(),
                played.fingerprint.clone(),
            ];
            runs.put_row(
                labels
                    .into_iter()
                    .chain([played.payoffs[0], played.payoffs[1], played.welfare].map(|figure| cell(Some(figure)))),
            )?;
        }
        runs.finish()?;
        let mut payoffs = PendingFile::create(&folder.join("payoffs.csv"))?;
        payoffs.put_row(["strategy", "opponent", "payoff", "payoff_ci95"])?;
        for (own, other) in (0..strategies.len()).flat_map(|own| (0..strategies.len()).map(move |other| (own, other))) {
            payoffs.put_row(
                [strategies[own].clone(), strategies[other].clone()]
                    .into_iter()
                    .chain(figures(&self.against(own, other))),
            )?;
        }
        payoffs.finish()?;
        let (ranked, mut ranking) = (self.ranking(), PendingFile::create(&folder.join("ranking.csv"))?);
        ranking.put_row(["rank", "strategy", "payoff", "payoff_ci95", "behind_best", "behind_best_ci95"])?;
        for (place, (name, score, behind)) in ranked.iter().enumerate() {
            ranking.put_row(
                [(place + 1).to_string(), (*name).to_owned()].into_iter().chain(figures(score)).chain(figures(behind)),
            )?;
        }
        ranking.finish()?;

        let points = ranked.iter().zip(0..).map(|((_, score, _), x)| score.point(f64::from(x)));
        let mut chart = Chart::new("Mean payoff over all opponents", "strategy", "utility per second")
            .with(Series::new("", Style::Markers, points));
        chart.categories = ranked.iter().map(|(name, ..)| (*name).to_owned()).collect();
        files::write(&folder.join("ranking.svg"), chart.svg())?;
        let mut page = Page::new(&format!("Callstorm tournament: {}", society.name));
        let protocol = &society.settings.negotiation.protocol;
        page.paragraph(&format!(
            "Protocol {protocol}. Each pair met in both seatings on {reps} seed(s). The players were {}.",
            players.join(", ")
        ));
        page.chart(&chart);
        page.chart(&self.write_game(folder)?);
        for (title, header, rows) in self.tables() {
            page.heading(title);
            page.table(&header, &rows);
        }
        page.paragraph(&format!(
            "In a symmetric equilibrium no strategy earns more against the mix than the mix earns against itself. These are the \
             equilibria of the mean payoffs, so a lead that is within its interval may not last on other seeds. {}",
            self.caveats()
        ));
        page.source("The scenario, with every default filled in", &society.resolved_toml()?);
        files::write(&folder.join("report.html"), page.html())
    }
}
