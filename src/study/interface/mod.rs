//! The studies as a program calls them. The command line and the Python package do so too.

mod audit;
mod options;
mod property;
mod report;
mod stress;
mod sweep;
mod tournament;

pub use audit::{Audit, Exploitability};
pub use options::{Progress, StudyOptions};
pub use property::Property;
pub use report::{Estimate, Ranked, StudyReport};
pub use stress::Stress;
pub use sweep::{Slurm, Sweep, SweepPoint};
pub use tournament::{Tournament, TournamentFigures};
