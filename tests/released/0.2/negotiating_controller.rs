//! A controller of your own that negotiates, by whichever protocol the scenario names. It sets its thresholds from a
//! wait that it will tolerate, and halves the first for a while after its queue has run long.
//!
//! ```sh
//! cargo run --release --example negotiating_controller -- run market --set control.kind=wary
//! ```

use std::process::ExitCode;

use callstorm::control::{
    Agent, Arrival, ControlMessage, Controller, Insight, Negotiator, Observation, Thresholds, Verdict,
};
use callstorm::{AgentId, BuildContext, Duration, Flow, InvalidSetting, Lab, Needs, Part, Time};
use serde::{Deserialize, Serialize};

/// The table `control.wary`.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(default)]
struct Settings {
    /// The wait in the queue past which it negotiates.
    wait: Duration,
    /// How long Tw stays halved.
    caution: Duration,
}

impl Default for Settings {
    fn default() -> Self {
        Self { wait: Duration::from_millis(60), caution: Duration::from_secs(1) }
    }
}

struct Wary {
    negotiator: Negotiator,
    usual: Thresholds,
    caution: Duration,
    relaxes_at: Time,
}

impl Wary {
    fn new(settings: &Settings, context: &BuildContext) -> Self {
        let warning = (settings.wait.as_secs_f64() * context.capacity()).clamp(4.0, 50.0) as u32;
        let usual = Thresholds { warning, constraint: 2 * warning };
        Self { negotiator: context.negotiator(usual), usual, caution: settings.caution, relaxes_at: Time::NEVER }
    }
}

/// Every call is passed on to the negotiator. The two share one timer, so each asks for it with `wake_by`.
impl Controller for Wary {
    fn start(&mut self, agent: &mut Agent<'_>) {
        self.negotiator.start(agent);
    }

    fn admit(&mut self, arrival: &Arrival<'_>, agent: &mut Agent<'_>) -> Verdict {
        if agent.monitor().load() >= self.usual.constraint {
            self.negotiator.set_thresholds(Thresholds { warning: self.usual.warning / 2, ..self.usual });
            self.relaxes_at = agent.now() + self.caution;
            agent.wake_by(self.relaxes_at);
        }
        self.negotiator.admit(arrival, agent)
    }

    fn wake(&mut self, agent: &mut Agent<'_>) {
        if self.relaxes_at <= agent.now() {
            self.negotiator.set_thresholds(self.usual);
            self.relaxes_at = Time::NEVER;
        }
        agent.wake_by(self.relaxes_at);
        self.negotiator.wake(agent);
    }

    fn receive(&mut self, from: AgentId, message: &dyn ControlMessage, agent: &mut Agent<'_>) {
        self.negotiator.receive(from, message, agent);
    }

    fn observe(&mut self, observation: &Observation<'_>, agent: &mut Agent<'_>) {
        self.negotiator.observe(observation, agent);
    }

    fn insight(&self, now: Time) -> Insight {
        self.negotiator.insight(now)
    }
}

/// The built-in parts, and this one.
pub fn lab() -> Lab {
    let part =
        Part::controller("wary", "negotiates sooner after a long queue", |_| Needs::new().negotiation(), Wary::new)
            .only_for(&[Flow::Call])
            .check(|settings, _| {
                let is_short = settings.wait < Duration::from_millis(500);
                InvalidSetting::unless(
                    is_short,
                    &["wait"],
                    "it must be under 500ms, after which SIP sends a call again",
                )
            });
    Lab::new().register(part)
}

fn main() -> ExitCode {
    lab().main()
}
