//! Strategies against each other. The players take two sides in turn, every ordered pair of strategies takes those
//! sides on every seed, and a side's payoff is the mean utility of its players.

mod standings;

use std::num::NonZeroUsize;

use super::players::Players;
use super::pool;
use super::statistics::Sample;
use crate::error::{Error, Problem, Result, require};
use crate::lab::Lab;
use crate::scenario::{Scenario, keys};
use crate::society::Society;

const MOST_MATCHES: usize = 1_000_000;

pub(crate) struct Tournament {
    players: Players,
    strategies: Vec<String>,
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
    /// The symmetric equilibria, each as a share for every strategy.
    equilibria: Vec<Vec<f64>>,
}

fn strategies(lab: &Lab, society: &Society) -> Result<Vec<String>, Problem> {
    let listed = society.settings.tournament.iter().flat_map(|given| given.strategies.clone()).collect::<Vec<_>>();
    for (place, name) in listed.iter().enumerate() {
        let key = keys::item("tournament.strategies", place);
        lab.strategies.find(name, &key)?;
        require!(!listed[..place].contains(name), key, "it is listed twice");
    }
    Ok(if listed.is_empty() { lab.strategies.competitors().map(|part| part.name.clone()).collect() } else { listed })
}

impl Tournament {
    pub fn new(lab: &Lab, scenario: Scenario, reps: Option<u32>) -> Result<Self> {
        let players = Players::new(lab, scenario, reps)?;
        let explain = |problem| lab.explain(&players.scenario, problem);
        if players.names.len() < 2 {
            let rule = "a tournament needs two P-CSCFs with calls; in a tandem, set network.p_cscf.count = 2";
            return Err(explain(Problem::new("tournament.players", rule)));
        }
        let tournament = Self { strategies: strategies(lab, &players.society).map_err(explain)?, players };
        if tournament.matches() > MOST_MATCHES {
            return Err(Error::input(format_args!("--reps: a tournament may have {MOST_MATCHES} matches at most")));
        }
        for (place, name) in tournament.strategies.iter().enumerate() {
            let unfit = |cause| Error::input(format_args!("the strategy {name} cannot play: {cause}"));
            Society::new(lab, &tournament.seated([place; 2])?).map_err(unfit)?;
        }
        Ok(tournament)
    }

    pub fn matches(&self) -> usize {
        self.strategies.len().pow(2) * self.players.reps
    }

    /// The strategies on the two sides of a match, and its replication.
    fn pairing(&self, place: usize) -> ([usize; 2], usize) {
        let pair = place / self.players.reps;
        ([pair / self.strategies.len(), pair % self.strategies.len()], place % self.players.reps)
    }

    /// The scenario with these strategies on the two sides.
    fn seated(&self, sides: [usize; 2]) -> Result<Scenario> {
        let mut scenario = self.players.scenario.clone();
        for (player, side) in self.players.names.iter().zip(sides.iter().cycle()) {
            super::players::set_strategy(&mut scenario, player, &self.strategies[*side])?;
        }
        Ok(scenario)
    }

    fn play_one(&self, lab: &Lab, place: usize) -> Result<Match> {
        let (sides, rep) = self.pairing(place);
        let summary = self.players.run(lab, self.seated(sides)?, rep)?;
        let utility = |player: &String| super::players::utility(&summary, player);
        let payoffs = [0, 1].map(|side| {
            self.players.names.iter().skip(side).step_by(2).map(utility).collect::<Sample>().mean().unwrap_or(0.0)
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
            lab,
            0..self.matches(),
            jobs,
            |place| self.play_one(lab, *place),
            |place, played| {
                matches[place] = played?;
                progress();
                Ok(())
            },
        )?;
        let standings = Standings { tournament: self, matches, equilibria: Vec::new() };
        Ok(Standings { equilibria: standings.game().equilibria(), ..standings })
    }
}
