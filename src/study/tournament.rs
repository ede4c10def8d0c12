//! Strategies against each other. The players take two sides in turn, every ordered pair of strategies takes those
//! sides on every seed, and a side's payoff is the mean utility of its players.

use std::num::NonZeroUsize;
use std::path::Path;

use super::statistics::Sample;
use super::{pool, replication_seed};
use crate::error::{Problem, Result, require};
use crate::files::{self, PendingFile, cell};
use crate::lab::Lab;
use crate::render::{Chart, Page, Series, Style, text_table};
use crate::scenario::Scenario;
use crate::scenario::keys;
use crate::society::Society;
use crate::society::network::{by_name, named};

const DEFAULT_REPS: u32 = 5;
const MOST_MATCHES: usize = 1_000_000;

pub(crate) struct Tournament {
    scenario: Scenario,
    society: Society,
    strategies: Vec<String>,
    players: Vec<String>,
    reps: usize,
}

/// One run: the two sides' payoffs, and the welfare.
#[derive(Debug, Clone, Default)]
struct Match {
    seed: u64,
    fingerprint: String,
    payoffs: [f64; 2],
    welfare: f64,
}

pub(crate) struct Standings {
    tournament: Tournament,
    /// By first side's strategy, then second side's, then replication.
    matches: Vec<Match>,
}

fn entrants(lab: &Lab, society: &Society) -> Result<(Vec<String>, Vec<String>), Problem> {
    let (given, network) = (society.settings.tournament.clone().unwrap_or_default(), &society.plan.network);
    let (mut strategies, mut players) = (given.strategies, given.players);
    if strategies.is_empty() {
        strategies = lab.strategies.names().map(str::to_owned).collect();
    }
    for (place, name) in strategies.iter().enumerate() {
        let key = keys::item("tournament.strategies", place);
        lab.strategies.find(name, &key)?;
        require!(!strategies[..place].contains(name), key, "it is listed twice");
    }
    let sources: Vec<_> =
        network.endpoints.iter().filter(|endpoint| endpoint.share > 0.0).map(|endpoint| endpoint.entry).collect();
    if players.is_empty() {
        players = sources.iter().map(|source| network.node(*source).name.clone()).collect();
    }
    require!(
        players.len() >= 2,
        "tournament.players",
        "a tournament needs two P-CSCFs with calls; in a tandem, set network.p_cscf.count = 2"
    );
    let names = by_name(&network.nodes);
    for (place, name) in players.iter().enumerate() {
        let key = keys::item("tournament.players", place);
        let agent = named(&names, name, &key)?;
        require!(
            sources.contains(&agent) && !players[..place].contains(name),
            key,
            "a player is a P-CSCF with calls, listed once"
        );
        require!(
            society.parts.strategy(agent).is_some(),
            "control.kind",
            "the controller of {name} does not negotiate, so it cannot play"
        );
    }
    Ok((strategies, players))
}

impl Tournament {
    pub fn new(lab: &Lab, scenario: Scenario, reps: Option<u32>) -> Result<Self> {
        let society = Society::new(lab, &scenario)?;
        let (strategies, players) = entrants(lab, &society).map_err(|problem| lab.explain(&scenario, problem))?;
        let saved = society.settings.tournament.as_ref().and_then(|given| given.reps).map(|reps| reps.0);
        let tournament =
            Self { reps: reps.or(saved).unwrap_or(DEFAULT_REPS) as usize, scenario, society, strategies, players };
        if tournament.matches() > MOST_MATCHES {
            return Err(crate::error::Error::input(format_args!(
                "--reps: a tournament may have {MOST_MATCHES} matches at most"
            )));
        }
        for (place, name) in tournament.strategies.iter().enumerate() {
            let unfit = |cause| crate::error::Error::input(format_args!("the strategy {name} cannot play: {cause}"));
            Society::new(lab, &tournament.seated([place; 2])?).map_err(unfit)?;
        }
        Ok(tournament)
    }

    pub fn matches(&self) -> usize {
        self.strategies.len().pow(2) * self.reps
    }

    /// The strategies on the two sides of a match, and its replication.
    fn pairing(&self, place: usize) -> ([usize; 2], usize) {
        let pair = place / self.reps;
        ([pair / self.strategies.len(), pair % self.strategies.len()], place % self.reps)
    }

    /// The scenario with these strategies on the two sides.
    fn seated(&self, sides: [usize; 2]) -> Result<Scenario> {
        let mut scenario = self.scenario.clone();
        for (seat, player) in self.players.iter().enumerate() {
            scenario.set(
                &(keys::child("agent", player) + ".strategy.kind"),
                &format!("{:?}", self.strategies[sides[seat % 2]]),
            )?;
        }
        Ok(scenario)
    }

    fn play_one(&self, lab: &Lab, place: usize) -> Result<Match> {
        let (sides, rep) = self.pairing(place);
        let mut scenario = self.seated(sides)?;
        scenario.set("seed", &replication_seed(self.society.plan.seed, rep as u64).to_string())?;
        let summary = lab.run(&scenario)?;
        let utility = |player: &String| {
            summary.agents.iter().find(|agent| agent.name == *player).and_then(|agent| agent.utility).unwrap_or(0.0)
        };
        let payoffs = [0, 1].map(|side| {
            self.players.iter().skip(side).step_by(2).map(utility).collect::<Sample>().mean().unwrap_or(0.0)
        });
        Ok(Match {
            seed: summary.seed,
            payoffs,
            welfare: summary.welfare.map_or(0.0, |welfare| welfare.achieved),
            fingerprint: summary.fingerprint,
        })
    }

    pub fn play(self, lab: &Lab, jobs: NonZeroUsize, mut progress: impl FnMut()) -> Result<Standings> {
        let mut matches = vec![Match::default(); self.matches()];
        pool::spread(
            0..self.matches(),
            jobs,
            |place| self.play_one(lab, *place),
            |place, played| {
                matches[place] = played?;
                progress();
                Ok(())
            },
        )?;
        Ok(Standings { tournament: self, matches })
    }
}

impl Standings {
    /// What `own` got against `other` on one seed, over both seatings.
    fn payoff(&self, own: usize, other: usize, rep: usize) -> f64 {
        let Tournament { strategies, reps, .. } = &self.tournament;
        let played = |first: usize, second: usize| &self.matches[(first * strategies.len() + second) * reps + rep];
        (played(own, other).payoffs[0] + played(other, own).payoffs[1]) / 2.0
    }

    fn against(&self, own: usize, other: usize) -> Sample {
        (0..self.tournament.reps).map(|rep| self.payoff(own, other, rep)).collect()
    }

    /// Best first: the strategy, its mean payoff over all opponents, and by how much that trails the best on the same
    /// seeds. Matches on one seed are not independent, so each seed gives one value.
    fn ranking(&self) -> Vec<(&str, Sample, Sample)> {
        let Tournament { strategies, reps, .. } = &self.tournament;
        let score = |own: usize, rep: usize| {
            (0..strategies.len()).map(|other| self.payoff(own, other, rep)).sum::<f64>() / strategies.len() as f64
        };
        let scores = |own: usize| (0..*reps).map(|rep| score(own, rep)).collect::<Sample>();
        let mut order: Vec<usize> = (0..strategies.len()).collect();
        order.sort_by(|a, b| scores(*b).mean().unwrap_or(0.0).total_cmp(&scores(*a).mean().unwrap_or(0.0)));
        let behind = |own: usize| (0..*reps).map(|rep| score(order[0], rep) - score(own, rep)).collect();
        order.iter().map(|own| (strategies[*own].as_str(), scores(*own), behind(*own))).collect()
    }

    fn tables(&self) -> [crate::results::text::Table<'_>; 2] {
        let names = &self.tournament.strategies;
        let ranking = self.ranking().into_iter().zip(1..).map(|((name, score, behind), rank): (_, u32)| {
            vec![rank.to_string(), name.to_owned(), score.shown(), behind.shown()]
        });
        let row = |own: usize| {
            std::iter::once(names[own].clone())
                .chain((0..names.len()).map(|other| crate::results::text::shown(self.against(own, other).mean())))
                .collect()
        };
        [
            ("Ranking, with 95% intervals", vec!["rank", "strategy", "payoff", "behind the best"], ranking.collect()),
            (
                "Payoff of the row against the column",
                std::iter::once("").chain(names.iter().map(String::as_str)).collect(),
                (0..names.len()).map(row).collect(),
            ),
        ]
    }

    pub fn plain(&self) -> String {
        self.tables().map(|(title, header, rows)| format!("{title}\n{}", text_table(&header, &rows))).join("\n")
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        let Tournament { strategies, society, reps, players, .. } = &self.tournament;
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
        for (title, header, rows) in self.tables() {
            page.heading(title);
            page.table(&header, &rows);
        }
        page.source("The scenario, with every default filled in", &society.resolved_toml()?);
        files::write(&folder.join("report.html"), page.html())
    }
}
