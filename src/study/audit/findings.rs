//! What an audit has found, as JSON, as tables and as a report.

use std::path::Path;

use serde::Serialize;

use super::{Audit, Payoff};
use crate::error::Result;
use crate::files::{self, PendingFile, cell};
use crate::lab::REFUSING;
use crate::render::{Chart, Page, Series, Style, text_table};
use crate::results::Summary;
use crate::results::text::Table;
use crate::study::statistics::Sample;

const FORMAT: u32 = 1;
/// A gain is set against at least this share of the worth that the honest player carries. Where it pays that whole worth,
/// its utility is about zero, and a share of that would be noise.
const LEAST_BASE: f64 = 0.01;
/// The report plots this many of the most profitable deviations.
const MOST_PLOTTED: usize = 12;

/// A gain of more than this many times the honest utility shows only that the latter is about zero.
const MOST_TELLING_SHARE: f64 = 10.0;

/// One deviation by one player.
#[derive(Debug, Clone, Serialize)]
struct Deviation {
    agent: String,
    deviation: String,
    /// Its utility per second, less that of honest play on the same seed.
    gain: Sample,
    /// The same as a share of its utility when honest.
    share: Sample,
}

#[derive(Debug, Serialize)]
struct Player {
    name: String,
    honest_utility: Sample,
    /// Its utility when honest, less that when it refuses to take part.
    gain_from_taking_part: Option<Sample>,
    best_deviation: Option<Deviation>,
}

#[derive(Debug, Serialize)]
struct Payments {
    name: String,
    received: Sample,
}

/// The content of `audit.json`.
#[derive(Debug, Serialize)]
pub(crate) struct Findings {
    format: u32,
    protocol: String,
    seed: u64,
    reps: usize,
    /// The highest mean share that any deviation gains.
    exploitability: f64,
    best_deviation: Option<Deviation>,
    players: Vec<Player>,
    /// In the scenario as it is given, every agent that pays or is paid.
    payments: Vec<Payments>,
    /// In the scenario as it is given, the welfare over the best possible.
    efficiency: Sample,
    /// The most profitable first.
    deviations: Vec<Deviation>,
    /// The deviations that could not be played, each with the reason.
    pub skipped: Vec<String>,
    #[serde(skip)]
    scenario: (String, String),
}

fn mean_share(deviation: &Deviation) -> f64 {
    deviation.share.mean().unwrap_or(0.0)
}

fn percent(share: &Sample) -> String {
    share.scaled(100.0).shown() + "%"
}

impl Findings {
    /// `payoffs` is by player, then play, then replication. `as_given` has the scenario's own run on each replication.
    pub(super) fn new(audit: &Audit, as_given: &[Summary], payoffs: &[Result<Payoff>]) -> Result<Self> {
        let (reps, society) = (audit.players.reps, &audit.players.society);
        let (mut players, mut deviations, mut skipped) = (Vec::new(), Vec::new(), Vec::new());
        for (name, own) in audit.players.names.iter().zip(payoffs.chunks(reps * audit.plays.len())) {
            let outcomes = |play: usize| own[play * reps..][..reps].iter().cloned().collect::<Result<Vec<Payoff>>>();
            let honest = outcomes(0)?;
            let honest_utility: Sample = honest.iter().map(|payoff| payoff.utility).collect();
            let carried = honest.iter().map(|payoff| payoff.utility - payoff.payments).sum::<f64>() / reps as f64;
            let base = honest_utility.mean().unwrap_or(0.0).abs().max(LEAST_BASE * carried).max(1e-9);
            let (mut tried, mut gain_from_taking_part) = (Vec::new(), None);
            for (place, play) in audit.plays.iter().enumerate().skip(1) {
                match outcomes(place) {
                    Err(error) => skipped.push(format!("{name} cannot play {}: {error}", play.label())),
                    Ok(deviant) => {
                        let gain: Sample = deviant.iter().zip(&honest).map(|(a, b)| a.utility - b.utility).collect();
                        gain_from_taking_part =
                            gain_from_taking_part.or((play.strategy == REFUSING).then(|| gain.scaled(-1.0)));
                        tried.push(Deviation {
                            agent: name.clone(),
                            deviation: play.label(),
                            gain,
                            share: gain.scaled(1.0 / base),
                        });
                    }
                }
            }
            let best_deviation = tried.iter().rev().max_by(|a, b| mean_share(a).total_cmp(&mean_share(b))).cloned();
            players.push(Player { name: name.clone(), honest_utility, gain_from_taking_part, best_deviation });
            deviations.append(&mut tried);
        }
        deviations.sort_by(|a, b| mean_share(b).total_cmp(&mean_share(a)));

        let of_agent = |place: usize| as_given.iter().map(move |run| run.agents[place].payments);
        let paying = (0..as_given[0].agents.len()).filter(|place| of_agent(*place).any(|paid| paid.is_some()));
        let payments = |place: usize| Payments {
            name: as_given[0].agents[place].name.clone(),
            received: of_agent(place).map(|paid| paid.unwrap_or(0.0)).collect(),
        };
        Ok(Self {
            format: FORMAT,
            protocol: society.parts.protocol.name.clone(),
            seed: society.plan.seed,
            reps,
            exploitability: deviations.first().map_or(0.0, mean_share),
            best_deviation: deviations.first().cloned(),
            players,
            payments: paying.map(payments).collect(),
            efficiency: as_given.iter().filter_map(|run| run.welfare?.efficiency).collect(),
            deviations,
            skipped,
            scenario: (society.name.clone(), society.resolved_toml()?),
        })
    }

    fn headline(&self) -> String {
        let verdict = match self.best_deviation.as_ref().filter(|_| self.exploitability > 0.0) {
            None => "No deviation that was tried pays.".to_owned(),
            Some(Deviation { agent, deviation, share, gain }) => {
                let is_clear = share.interval().is_some_and(|half| half < self.exploitability);
                let doubt = if is_clear { "" } else { " That may be chance." };
                let amount = if self.exploitability > MOST_TELLING_SHARE {
                    format!("{} a second, where honest play gives it next to nothing", gain.shown())
                } else {
                    format!("{} of its honest utility", percent(share))
                };
                format!("The most profitable deviation is {deviation}, by which {agent} gains {amount}.{doubt}")
            }
        };
        let efficiency =
            self.efficiency.mean().map(|_| format!(" Welfare is {} of the best possible.", self.efficiency.shown()));
        format!(
            "Protocol {}, on {} paired seed(s), with 95% intervals. {verdict}{}",
            self.protocol,
            self.reps,
            efficiency.unwrap_or_default()
        )
    }

    fn tables(&self) -> Vec<Table<'static>> {
        let player = |player: &Player| {
            let best = player.best_deviation.as_ref().filter(|best| mean_share(best) > 0.0);
            let [deviation, gain, share] = best.map_or(["none pays", "-", "-"].map(str::to_owned), |best| {
                [best.deviation.clone(), best.gain.shown(), percent(&best.share)]
            });
            let taking_part = player.gain_from_taking_part.map_or("-".to_owned(), |gain| gain.shown());
            vec![player.name.clone(), player.honest_utility.shown(), taking_part, deviation, gain, share]
        };
        let header = vec!["player", "honest utility", "gain from taking part", "best deviation", "gain", "share"];
        let payments = self.payments.iter().map(|agent| vec![agent.name.clone(), agent.received.shown()]);
        let tables = [
            ("Utility per second", header, self.players.iter().map(player).collect::<Vec<_>>()),
            ("Money per second", vec!["agent", "received less paid"], payments.collect()),
        ];
        tables.into_iter().filter(|table| !table.2.is_empty()).collect()
    }

    /// What `audit` prints.
    pub fn plain(&self) -> String {
        let tables =
            self.tables().into_iter().map(|(title, header, rows)| format!("\n{title}\n{}", text_table(&header, &rows)));
        format!("{}\n{}", self.headline().replace(". ", ".\n"), tables.collect::<String>())
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        files::write(&folder.join("audit.json"), files::json(self)?)?;
        let mut table = PendingFile::create(&folder.join("deviations.csv"))?;
        table.put_row(["agent", "deviation", "gain", "gain_ci95", "share", "share_ci95"])?;
        for Deviation { agent, deviation, gain, share } in &self.deviations {
            let figures = [gain.mean(), gain.interval(), share.mean(), share.interval()].map(cell);
            table.put_row([agent.clone(), deviation.clone()].into_iter().chain(figures))?;
        }
        table.finish()?;

        let mut page = Page::new(&format!("Callstorm audit: {}", self.scenario.0));
        page.paragraph(&self.headline());
        let best = || self.deviations.iter().filter(|tried| mean_share(tried) != 0.0).take(MOST_PLOTTED);
        let points = best().zip(0..).map(|(tried, x)| tried.gain.point(f64::from(x)));
        let mut chart = Chart::new("The most profitable deviations", "deviation", "gain in utility per second")
            .with(Series::new("", Style::Markers, points));
        chart.categories = best().map(|tried| format!("{}: {}", tried.agent, tried.deviation)).collect();
        page.chart(&chart);
        let row = |tried: &Deviation| {
            vec![tried.agent.clone(), tried.deviation.clone(), tried.gain.shown(), percent(&tried.share)]
        };
        let all = (
            "Every deviation",
            vec!["player", "deviation", "gain", "share"],
            self.deviations.iter().map(row).collect(),
        );
        for (title, header, rows) in self.tables().into_iter().chain([all]) {
            page.heading(title);
            page.table(&header, &rows);
        }
        self.skipped.iter().for_each(|reason| page.paragraph(reason));
        page.source("The scenario, with every default filled in", &self.scenario.1);
        files::write(&folder.join("report.html"), page.html())
    }
}
