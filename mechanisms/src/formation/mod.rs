//! The rules by which holons form.

mod election;
mod message;
mod planned;
mod self_organised;

pub(crate) use election::Leadership;
pub(crate) use message::HolonMessage;
pub use planned::Planned;
pub use self_organised::SelfOrganised;
