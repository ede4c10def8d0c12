//! The search for the best deviation of each kind.
//!
//! Every player first tries every registered strategy. Then each kind has a pool of attempts. It begins with a fixed spread
//! of them, and each generation adds variations of the best so far, on the next seed. The best few are rid of the lies
//! that add nothing, and run on all the seeds of the search.

use callstorm_agents::network::Destinations;
use callstorm_protocols::random::Random;
use itertools::{Itertools, chain, iproduct};
use serde::Serialize;

use super::attempt::{Attempt, Kind, Play};
use super::gain::{Deviation, Payoffs, key};
use super::variation::{self, Scope};
use super::{AuditPlan, written};
use crate::error::{Error, Result};
use crate::lab::Lab;
use crate::results::Summary;
use crate::study::batches::Batches;

const GENERATIONS: usize = 5;
/// The attempts that are varied in a generation, and that run on all seeds at the end.
const BEST_FEW: usize = 3;
/// The rounds in which the best attempt is rid of one lie, and the share of its gain that it must keep.
const SIMPLIFYING: (usize, f64) = (3, 0.97);
/// The shares of a kind's runs that go to its first attempts, and to each generation. The rest is for the end.
const FIRST_SHARE: f64 = 0.4;
const GENERATION_SHARE: f64 = 0.08;
const MOST_PAIRS: usize = 6;
const LARGEST_COALITION: usize = 4;
/// A gain of a smaller share counts as none in the verdict.
const LEAST_FLAW: f64 = 0.01;
/// A deviation that may gain this share is not said to gain nothing.
const DOUBTFUL: f64 = 0.05;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Judgement {
    /// It gains 1% at least, and more than the best of four kinds would by chance.
    Pays,
    /// It does, but one of its plays gains as much with no partner and no second name.
    PaysAlone,
    /// It seems to gain, and that may be chance.
    Unclear,
    GainsNothing,
}

/// The best deviation of one kind, as it did on fresh seeds.
#[derive(Debug, Clone, Serialize)]
pub(super) struct Winner {
    pub kind: Kind,
    #[serde(flatten)]
    pub deviation: Deviation,
    pub verdict: Judgement,
    /// That is its verdict.
    pub pays: bool,
    /// The scenario in which it is played.
    pub scenario: String,
}

/// What the search has found.
#[derive(Default)]
pub(super) struct Outcome {
    /// Those of single players that ran on all the seeds of the search, the highest share first.
    pub deviations: Vec<Deviation>,
    pub winners: Vec<Winner>,
    /// What could not be played, each with the reason.
    pub skipped: Vec<String>,
    pub runs: usize,
}

/// The attempts of one kind.
struct Pool {
    kind: Kind,
    /// The honest attempt of each party that may deviate.
    parties: Vec<Attempt>,
    attempts: Vec<Attempt>,
    budget: usize,
}

pub(super) struct Search<'a> {
    audit: &'a AuditPlan,
    lab: &'a Lab,
    /// A run of the scenario as it is.
    as_given: &'a Summary,
    payoffs: Payoffs<'a>,
    random: Random,
    skipped: Vec<String>,
}

/// Of the deviations that gain nearly as much as the best, puts the one that is shortest to describe in front.
fn plainest_first(mut ranked: Vec<Deviation>) -> Vec<Deviation> {
    let least = ranked.first().map_or(0.0, |best| SIMPLIFYING.1 * best.mean_share());
    let nearly_best = ranked.iter().take_while(|deviation| deviation.mean_share() >= least);
    if let Some(place) = nearly_best.position_min_by_key(|deviation| deviation.deviation.len()) {
        ranked[..=place].rotate_right(1);
    }
    ranked
}

impl<'a> Search<'a> {
    pub fn new(audit: &'a AuditPlan, lab: &'a Lab, as_given: &'a Summary, batches: &'a Batches<'a>) -> Self {
        let random = Random::new(audit.players.society.plan.seed, "audit", "search");
        Self { audit, lab, as_given, payoffs: Payoffs::new(audit, batches), random, skipped: Vec::new() }
    }

    fn skip(&mut self, reason: String) {
        if !self.skipped.contains(&reason) {
            self.skipped.push(reason);
        }
    }

    /// The servers that deal in money, or else those that open conversations. The others have little to gain.
    fn servers(&self) -> Vec<String> {
        let (all, run) = (self.audit.players.servers(), self.as_given);
        let paying = run.agents.iter().filter(|agent| agent.payments.is_some()).map(|agent| &agent.name);
        let opening = run.negotiation.iter().flat_map(|talks| &talks.initiators).map(|initiator| &initiator.name);
        let among = |names: Vec<&String>| all.iter().filter(|name| names.contains(name)).cloned().collect_vec();
        [among(paying.collect()), among(opening.collect())].into_iter().find(|some| !some.is_empty()).unwrap_or(all)
    }

    fn parties(&mut self, kind: Kind) -> Vec<Attempt> {
        let players = &self.audit.players;
        let negotiating = players.society.parts.senders().into_iter();
        let mut senders: Vec<String> =
            negotiating.map(|it| players.society.plan.network.node(it).name.clone()).collect();
        senders.sort_by_key(|sender| !players.names.contains(sender));
        let singly = |names: &[String]| names.iter().map(|name| vec![name.clone()]).collect();
        let mut groups: Vec<Vec<String>> = match kind {
            Kind::Player => singly(&players.names),
            Kind::Server => singly(&self.servers()),
            Kind::FalseName => singly(&senders),
            Kind::Coalition => {
                let largest = (senders.len() > 2).then(|| senders.iter().take(LARGEST_COALITION).cloned().collect());
                chain(largest, senders.into_iter().combinations(2).take(MOST_PAIRS)).collect()
            }
        };
        groups.retain(|group| kind == Kind::Server || players.names.contains(&group[0]));
        let false_share = (kind == Kind::FalseName).then_some(0.5);
        let party = |members: Vec<String>| {
            let plays = vec![Play::Searched(Default::default()); members.len() + usize::from(false_share.is_some())];
            Attempt { members, plays, false_share }
        };
        let mut parties = Vec::new();
        for party in groups.into_iter().map(party) {
            match party.stage(players) {
                Ok(_) => parties.push(party),
                Err(why) => self.skip(format!("a false name was not tried, since {why}")),
            }
        }
        parties
    }

    fn scope(&self, party: &Attempt) -> Scope {
        let players = &self.audit.players;
        let network = &players.society.plan.network;
        let own = network.endpoints.iter().filter(|it| party.members.contains(&network.node(it.entry).name));
        let count = |destinations: &Destinations| match destinations {
            Destinations::Weighted(others, _) => others.len(),
            Destinations::Among(all) => all.len() - 1,
        };
        let routes = own.map(|endpoint| count(&endpoint.destinations)).max().unwrap_or(0);
        Scope { is_server: !players.senders.contains(&party.members[0]), routes }
    }

    fn pools(&mut self) -> Vec<Pool> {
        let pool = |kind| Pool { kind, parties: self.parties(kind), attempts: Vec::new(), budget: 0 };
        let mut pools: Vec<Pool> = Kind::ALL.map(pool).into_iter().filter(|pool| !pool.parties.is_empty()).collect();
        let weight = |pool: &Pool| match pool.kind {
            Kind::Player => 9,
            Kind::Coalition => 5,
            Kind::Server | Kind::FalseName => 3,
        };
        let total: usize = pools.iter().map(weight).sum();
        pools.iter_mut().for_each(|pool| pool.budget = self.audit.budget * weight(pool) / total);
        pools
    }

    /// The fixed spread, with the parties taking turns, and then drawn attempts.
    fn first_attempts(&mut self, pool: &Pool) -> Vec<Attempt> {
        let count = (FIRST_SHARE * pool.budget as f64) as usize;
        let of_party = |(place, party): (usize, &Attempt)| {
            let plays = self.scope(party).first_plays().into_iter().enumerate();
            let attempt = |play| Attempt { plays: vec![Play::Searched(play); party.plays.len()], ..party.clone() };
            let turn = |number: usize| (number + place) % pool.parties.len();
            // Each party's first few come first, and then every play is tried by some party before any is tried again.
            plays
                .map(|(number, play)| ((if number < 3 { 0 } else { turn(number) }, number), attempt(play)))
                .collect_vec()
        };
        let spread = pool.parties.iter().enumerate().flat_map(of_party).sorted_by_key(|(order, _)| *order);
        let mut attempts: Vec<Attempt> = spread.map(|(_, attempt)| attempt).take(count).collect();
        for party in pool.parties.iter().cycle().take(count - attempts.len()) {
            let scope = self.scope(party);
            attempts.push((0..3).fold(party.clone(), |attempt, _| scope.vary(&attempt, &mut self.random)));
        }
        attempts
    }

    /// The attempts that could be played, the best first.
    fn ranked(&mut self, attempts: &[Attempt]) -> Result<Vec<Deviation>> {
        let mut ranked = Vec::new();
        for attempt in attempts.iter().unique_by(|attempt| key(attempt)) {
            match self.payoffs.deviation(attempt, self.audit.search_reps())? {
                Ok(deviation) => ranked.push(deviation),
                Err(error) => self.excuse(attempt, &error),
            }
        }
        ranked.sort_by(|a, b| b.mean_share().total_cmp(&a.mean_share()));
        Ok(ranked)
    }

    /// Of the many attempts of a search that fail for one reason, only the first is named.
    fn excuse(&mut self, attempt: &Attempt, error: &Error) {
        let cause = error.to_string();
        let rule = cause.rsplit(": ").next().unwrap_or_default();
        let is_searched = attempt.plays.iter().any(|play| matches!(play, Play::Searched(_)));
        if !is_searched || !self.skipped.iter().any(|known| known.ends_with(rule)) {
            self.skip(format!("{} cannot play {}: {cause}", attempt.who(), attempt.label()));
        }
    }

    fn best_few(&mut self, pool: &Pool) -> Result<Vec<Attempt>> {
        Ok(self.ranked(&pool.attempts)?.into_iter().take(BEST_FEW).map(|best| best.attempt).collect())
    }

    /// The best few again, and new variations, most of them of the very best.
    fn generation(&mut self, pool: &Pool) -> Result<Vec<Attempt>> {
        let count = (GENERATION_SHARE * pool.budget as f64) as usize;
        let mut attempts = self.best_few(pool)?;
        attempts.truncate(count / 3);
        let parents = attempts.len();
        for _ in (0..10 * count).filter(|_| parents > 0) {
            let parent = attempts[self.random.below(parents).min(self.random.below(parents))].clone();
            let child = self.scope(&parent).vary(&parent, &mut self.random);
            if attempts.len() < count && !self.payoffs.has(&child) && !attempts.contains(&child) {
                attempts.push(child);
            }
        }
        Ok(attempts)
    }

    /// Runs each pool's new attempts on one seed, all in one batch.
    fn grow(
        &mut self,
        pools: &mut [Pool],
        rep: usize,
        new: fn(&mut Self, &Pool) -> Result<Vec<Attempt>>,
    ) -> Result<()> {
        let new: Vec<Vec<Attempt>> = pools.iter().map(|pool| new(self, pool)).try_collect()?;
        self.payoffs.measure(new.iter().flatten().map(|attempt| (attempt, rep)))?;
        pools.iter_mut().zip(new).for_each(|(pool, new)| pool.attempts.extend(new));
        Ok(())
    }

    /// Rids an attempt of the lies that add next to nothing, while `runs` last.
    fn simplified(&mut self, mut attempt: Attempt, mut runs: usize) -> Result<Attempt> {
        for _ in 0..SIMPLIFYING.0 {
            let simpler = variation::simpler(&attempt);
            let Some(left) = runs.checked_sub(simpler.len() + 1).filter(|_| !simpler.is_empty()) else { break };
            runs = left;
            self.payoffs.measure(chain(&simpler, [&attempt]).map(|attempt| (attempt, 0)))?;
            let share = |attempt: &Attempt| self.payoffs.deviation(attempt, 0..1).ok()?.ok().map(|it| it.mean_share());
            let Some(least) = share(&attempt).map(|share| SIMPLIFYING.1 * share) else { break };
            let best = simpler.into_iter().filter_map(|it| Some((share(&it)?, it))).max_by(|a, b| a.0.total_cmp(&b.0));
            let Some((_, best)) = best.filter(|(share, _)| *share >= least) else { break };
            attempt = best;
        }
        Ok(attempt)
    }

    /// The attempts of a pool that go on to run on all the seeds of the search.
    fn finalists(&mut self, pool: &Pool) -> Result<Vec<Attempt>> {
        let reps = self.audit.search_reps().len();
        let left = pool.budget / 5;
        let ranked = plainest_first(self.ranked(&pool.attempts)?);
        let mut best: Vec<Attempt> = ranked.into_iter().take(BEST_FEW).map(|best| best.attempt).collect();
        best.truncate((left / (2 * reps)).max(1));
        let spare = left.saturating_sub((best.len() + 1) * (reps - 1));
        if let Some(first) = best.first_mut() {
            *first = self.simplified(first.clone(), spare)?;
        }
        Ok(best)
    }

    /// Whether one of an attempt's plays, made by one agent under one name, gains it as much on the fresh seeds.
    fn pays_alone(&mut self, together: &Deviation) -> Result<bool> {
        let (Attempt { members, plays, .. }, fresh) = (&together.attempt, self.audit.fresh_reps());
        let alone = |(member, play): (&String, &Play)| Attempt {
            members: vec![member.clone()],
            plays: vec![play.clone()],
            false_share: None,
        };
        let singles = members.iter().cycle().zip(plays).filter(|_| plays.len() > 1).map(alone).collect_vec();
        self.payoffs.measure(iproduct!(&singles, fresh.clone()))?;
        let least = together.gain.mean().zip(together.gain.interval()).map(|(mean, half)| mean - half);
        let gains: Vec<_> = singles.iter().map(|single| self.payoffs.deviation(single, fresh.clone())).try_collect()?;
        Ok(gains.iter().flatten().any(|single| single.gain.is_above_chance(1) && single.gain.mean() >= least))
    }

    fn judge(&mut self, deviation: &Deviation) -> Result<Judgement> {
        let (mean, half) = (deviation.mean_share(), deviation.share.interval().unwrap_or(0.0));
        Ok(match deviation.share.is_above_chance(Kind::ALL.len()) {
            _ if mean < LEAST_FLAW => Judgement::GainsNothing,
            true if self.pays_alone(deviation)? => Judgement::PaysAlone,
            true => Judgement::Pays,
            false if mean + half >= DOUBTFUL => Judgement::Unclear,
            false => Judgement::GainsNothing,
        })
    }

    /// The best that can be played on the fresh seeds.
    fn winner(&mut self, kind: Kind, ranked: Vec<Deviation>) -> Result<Option<Winner>> {
        let fresh = self.audit.fresh_reps();
        for Deviation { attempt, .. } in &ranked {
            self.payoffs.measure(fresh.clone().map(|rep| (attempt, rep)))?;
            match self.payoffs.deviation(attempt, fresh.clone())? {
                Ok(deviation) => {
                    let verdict = self.judge(&deviation)?;
                    let scenario = written(self.lab, &attempt.stage(&self.audit.players)?.0)?;
                    return Ok(Some(Winner { kind, deviation, verdict, pays: verdict == Judgement::Pays, scenario }));
                }
                Err(error) => self.excuse(attempt, &error),
            }
        }
        Ok(None)
    }

    pub fn perform(mut self) -> Result<Outcome> {
        let (audit, mut pools) = (self.audit, self.pools());
        let listed = iproduct!(&pools[0].parties, &audit.listed).map(|(party, play)| party.with_all_playing(play));
        let listed: Vec<Attempt> = listed.collect();
        self.payoffs.measure(iproduct!(&listed, audit.search_reps()))?;
        self.ranked(&listed)?;

        self.grow(&mut pools, 0, |search, pool| Ok(search.first_attempts(pool)))?;
        for rep in audit.search_reps().cycle().skip(1).take(GENERATIONS) {
            self.grow(&mut pools, rep, Self::generation)?;
        }
        let mut finalists: Vec<Vec<Attempt>> = pools.iter().map(|pool| self.finalists(pool)).try_collect()?;
        finalists[0].splice(0..0, listed);
        self.payoffs.measure(iproduct!(finalists.iter().flatten(), audit.search_reps()))?;

        let mut outcome = Outcome::default();
        for (pool, finalists) in pools.iter().zip(finalists) {
            let ranked = self.ranked(&finalists)?;
            if ranked.is_empty() && pool.attempts.is_empty() && audit.budget > 0 {
                self.skip("the budget is too small to try every kind of deviation".to_owned());
            }
            outcome.winners.extend(self.winner(pool.kind, plainest_first(ranked.clone()))?);
            if pool.kind == Kind::Player {
                outcome.deviations = ranked;
            }
        }
        Ok(Outcome { skipped: self.skipped, runs: self.payoffs.runs, ..outcome })
    }
}
