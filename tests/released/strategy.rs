//! A strategy of your own: be honest, but shade your compliance a little.
//!
//! ```sh
//! cargo run --release --example strategy -- tournament --out shaving
//! ```

use std::process::ExitCode;

use callstorm::negotiation::Strategy;
use callstorm::{AgentId, Lab, Time};
use serde::{Deserialize, Serialize};

/// Its settings are the table `strategy.shaving`.
#[derive(Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Shaving {
    /// The share of the promised shedding that it skips.
    cheat: f64,
}

impl Default for Shaving {
    fn default() -> Self {
        Self { cheat: 0.1 }
    }
}

impl Strategy for Shaving {
    fn compliance(&mut self, _partner: AgentId, _now: Time) -> f64 {
        1.0 - self.cheat
    }
}

/// The built-in parts, and this one.
pub fn lab() -> Lab {
    Lab::new().strategy("shaving", "sheds a little less than it promised", Shaving::clone)
}

fn main() -> ExitCode {
    lab().main()
}
