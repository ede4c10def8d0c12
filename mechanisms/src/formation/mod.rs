//! The rules by which holons form.

mod election;
mod planned;
mod self_organised;

pub use planned::Planned;
pub use self_organised::SelfOrganised;
