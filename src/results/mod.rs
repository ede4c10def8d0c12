//! What a run gives its user: the summary, the timeline, the report and the plain table.

pub(crate) mod conversations;
pub(crate) mod folder;
pub(crate) mod holarchy;
pub(crate) mod measures;
pub(crate) mod negotiation;
mod negotiation_charts;
pub(crate) mod optimum;
pub(crate) mod report;
mod senders;
pub(crate) mod summary;
pub(crate) mod text;
pub(crate) mod timeline;
pub(crate) mod welfare;

pub use summary::Summary;
