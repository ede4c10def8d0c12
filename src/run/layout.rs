//! What is known of a run before it starts, for whoever draws it.

use std::sync::Arc;

use callstorm_agents::Flow;
use callstorm_agents::network::Network;
use callstorm_protocols::{Rate, Time};

use crate::error::Result;
use crate::lab::Lab;
use crate::scenario::Scenario;
use crate::scenario::network::NetworkKind;
use crate::scenario::settings::Lesson;
use crate::society::Society;

pub(crate) struct Layout {
    pub name: String,
    pub kind: NetworkKind,
    pub flow: Flow,
    pub control: Option<String>,
    pub lesson: Option<Lesson>,
    pub end: Time,
    pub network: Arc<Network>,
    /// The offered rate at which the network saturates.
    pub capacity: Option<Rate>,
    pub links: u64,
    /// Each agent's latitude and longitude, if its graph gives them.
    pub positions: Vec<Option<(f64, f64)>>,
}

impl Layout {
    /// Checks a scenario and describes it. Nothing is trained or run.
    pub fn of(lab: &Lab, scenario: &Scenario) -> Result<Self> {
        let Society { name, settings, plan, shape, end, .. } = Society::new(lab, scenario)?;
        Ok(Self {
            name,
            kind: settings.network.kind,
            flow: plan.traffic.flow,
            control: settings.control.kind,
            lesson: settings.lesson,
            end,
            network: plan.network.clone(),
            capacity: shape.capacity,
            links: shape.links,
            positions: plan.network.nodes.iter().map(|node| shape.position(node.site)).collect(),
        })
    }
}
