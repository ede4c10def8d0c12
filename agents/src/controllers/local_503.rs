//! The two baselines that tell nobody: `local-503`, which rejects above a threshold, and `none`.

use callstorm_protocols::Time;
use callstorm_protocols::quantity::Count;
use serde::{Deserialize, Serialize};

use crate::control::{Agent, Arrival, Controller, Insight, Verdict};

/// The table `control.local-503`.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Local503Settings {
    /// Tc: a call is rejected if it would make more INVITEs than this in the queue.
    pub tc: Count,
}

impl Default for Local503Settings {
    fn default() -> Self {
        Self { tc: Count(37) }
    }
}

/// SIP's own overload control.
#[derive(Debug)]
pub struct Local503(pub Local503Settings);

impl Controller for Local503 {
    fn admit(&mut self, _: &Arrival<'_>, agent: &mut Agent<'_>) -> Verdict {
        let (load, tc) = (agent.monitor().load(), self.0.tc.0);
        if load >= tc {
            agent.note(|| format!("{load} calls are queued, which reaches Tc = {tc}, so reject the new one"));
        }
        Verdict::admit_if(load < tc)
    }

    fn insight(&self, _: Time) -> Insight {
        Insight { constraint_threshold: Some(self.0.tc.0), ..Insight::default() }
    }
}

/// `none`: admits everything.
#[derive(Debug)]
pub struct Unguarded;

impl Controller for Unguarded {
    fn admit(&mut self, _: &Arrival<'_>, _: &mut Agent<'_>) -> Verdict {
        Verdict::Admit
    }
}
