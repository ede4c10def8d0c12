//! The messages by which holons form themselves, whatever draws their members together.

use std::fmt;

use callstorm_interface::AgentId;

/// `Member` is what a rule tells of one member, and `View` what it tells of a holon. Levels count from 0.
#[derive(Debug, Clone)]
pub(crate) enum HolonMessage<Member, View> {
    /// Server to neighbour: this is where I belong.
    Hello(View),
    /// Member to head: I am still here, and this is what I hold.
    Join(usize, Member),
    /// Head to member: this is how our holon stands.
    Heartbeat(usize, View),
    /// Member to its former head.
    Leave(usize),
    /// To a head: take in these parts. If that is one member that would move, its holon loses this much by it.
    Merge(usize, Vec<(AgentId, Member)>, Option<f64>),
    /// The answer to that.
    Answer(usize, bool),
    /// Head to member: your head is now this agent. If that is the member itself, it has been split off.
    Transfer(usize, AgentId),
}

impl<Member, View> fmt::Display for HolonMessage<Member, View> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (what, level) = match self {
            Self::Hello(_) => return out.write_str("hello"),
            Self::Join(level, _) => ("join", level),
            Self::Heartbeat(level, _) => ("heartbeat", level),
            Self::Leave(level) => ("leave", level),
            Self::Merge(level, ..) => ("propose to merge", level),
            Self::Answer(level, true) => ("agree to merge", level),
            Self::Answer(level, false) => ("refuse to merge", level),
            Self::Transfer(level, _) => ("change head", level),
        };
        write!(out, "{what} (level {})", level + 1)
    }
}
