//! The built-in strategies.

mod deviating;
mod equilibrium;
mod modelling;
mod no_regret;
mod reactive;
mod scripted;
mod simple;

pub use deviating::{Deviating, Phase, RouteLie};
pub use equilibrium::Equilibrium;
pub use modelling::{Modelling, ModellingSettings};
pub use no_regret::NoRegret;
pub use reactive::{Micro, TitForTat};
pub use scripted::{Bids, Cursor, Move, Script, Scripted};
pub use simple::{
    Cooperative, Defecting, Misreporting, Overstating, Reciprocating, Selfish, Shading, TimeDependentSettings,
};
