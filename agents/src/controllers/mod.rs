//! The built-in control functions. Each sees and does only what [`crate::control`] allows any controller.

pub mod admission;
mod annihilation;
mod auto;
mod cheat;
mod end_to_end;
mod estimator;
mod excess;
mod holonic;
mod ietf;
pub mod learning;
mod local_503;
mod negotiator;
mod occupancy;

pub use annihilation::{Annihilation, CcmSettings, IccmSettings, Sigma};
#[doc(hidden)]
pub use auto::Constants as AutoConstants;
pub use auto::{Auto, AutoSettings};
pub use cheat::Cheat;
pub use holonic::{FormationMaker, Holonic, HolonicKind, HolonicSettings, Membership};
pub use ietf::{Ietf, IetfSettings};
pub use local_503::{Local503, Local503Settings, Unguarded};
pub use negotiator::{Imitation, Negotiator, OcSettings, Thresholds};
pub use occupancy::{Occupancy, OccupancySettings, Reach};
