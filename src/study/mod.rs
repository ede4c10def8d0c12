//! Many runs, and what can be said of them together.

pub(crate) mod audit;
mod axis;
mod breakdown;
pub(crate) mod folder;
mod game;
mod journal;
mod output;
pub(crate) mod plan;
mod players;
pub(crate) mod pool;
pub(crate) mod record;
pub(crate) mod report;
pub(crate) mod slurm;
pub(crate) mod statistics;
pub(crate) mod stress;
mod tables;
pub(crate) mod tournament;
mod worker;

use callstorm_protocols::random::Random;

/// The seed of a replication. The first keeps the scenario's own. The others are drawn from it, so that studies with
/// neighbouring seeds share no run, and are small enough for any JSON reader or spreadsheet to hold exactly.
pub(crate) fn replication_seed(seed: u64, rep: u64) -> u64 {
    if rep == 0 { seed } else { Random::new(seed, "replication", &rep.to_string()).bits() >> 15 }
}
