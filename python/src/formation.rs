//! A Python object as a rule by which holons form.

use std::collections::BTreeSet;

use callstorm::Time;
use callstorm::control::{Agent, Arrival, ControlMessage};
use callstorm::holon::{Formation, FormationContext, Group};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::agent::{self, Attachments, HolonParcel};
use crate::errors::in_python;
use crate::parts::Instance;
use crate::values::{self, AgentId};

/// `callstorm.Group`.
#[derive(FromPyObject)]
struct GivenGroup<'py> {
    members: Bound<'py, PyAny>,
    level: u32,
    parent: Option<AgentId>,
    founder: Option<AgentId>,
    term: u64,
}

impl GivenGroup<'_> {
    fn headed_by(self, head: callstorm::AgentId) -> PyResult<Group> {
        let Self { members, level, parent, founder, term } = self;
        if !(1..=Group::HIGHEST_LEVEL).contains(&level) {
            return Err(PyValueError::new_err(format!(
                "a group's level is from 1 to {}, not {level}",
                Group::HIGHEST_LEVEL
            )));
        }
        let member = |member: PyResult<Bound<'_, PyAny>>| Ok(member?.extract::<AgentId>()?.0);
        let mut members = members.try_iter()?.map(member).collect::<PyResult<Vec<_>>>()?;
        members.push(head);
        members.sort_unstable();
        members.dedup();
        let mut group = Group::new((level, founder.map_or(head, |founder| founder.0)), members);
        group.parent = parent.map(|parent| (level + 1, parent.0));
        group.term = term;
        Ok(group)
    }
}

/// The results know a group by its level and its founder.
fn distinct(groups: Vec<Group>) -> PyResult<Vec<Group>> {
    let ids: BTreeSet<_> = groups.iter().map(|group| group.id).collect();
    if ids.len() < groups.len() {
        return Err(PyValueError::new_err("two groups of one level need different founders"));
    }
    Ok(groups)
}

pub(crate) struct PythonFormation {
    instance: Instance,
    attachments: Attachments,
    me: callstorm::AgentId,
}

impl PythonFormation {
    pub fn new(instance: Instance, context: &FormationContext) -> Self {
        let given = (context.size, context.heartbeat.as_secs_f64());
        in_python(|py| instance.object.bind(py).call_method1("_configure", given).map(drop));
        let attachments = Attachments { is_formation: true, ..Attachments::none() };
        Self { instance, attachments, me: callstorm::AgentId::new(0) }
    }

    /// Calls a method, if the class has it, and sets the timer that it asks for.
    fn call(&mut self, method: &str, agent: &mut Agent<'_>, call: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<()>) {
        agent::lend(agent, &mut self.attachments, || self.instance.call(method, call));
        agent.wake_at(self.attachments.wake_at);
    }
}

impl Formation for PythonFormation {
    fn head(&self) -> Option<callstorm::AgentId> {
        let head = self.instance.call("head", |head| head.call0()?.extract::<Option<AgentId>>().map_err(Into::into));
        Some(head??.0)
    }

    fn groups(&self) -> Vec<Group> {
        let group = |given: PyResult<Bound<'_, PyAny>>| given?.extract::<GivenGroup<'_>>()?.headed_by(self.me);
        let groups = |method: &Bound<'_, PyAny>| {
            let given = method.call0()?;
            if given.hasattr("members")? {
                return Err(PyValueError::new_err("groups() must return a list of groups, and not one Group"));
            }
            distinct(given.try_iter()?.map(group).collect::<PyResult<_>>()?)
        };
        self.instance.call("groups", groups).unwrap_or_default()
    }

    fn start(&mut self, agent: &mut Agent<'_>) {
        self.me = agent.id();
        self.call("start", agent, |start| start.call1((agent::Agent,)).map(drop));
    }

    fn wake(&mut self, agent: &mut Agent<'_>) {
        self.attachments.wake_at = Time::NEVER;
        self.call("wake", agent, |wake| wake.call1((agent::Agent,)).map(drop));
    }

    fn receive(&mut self, from: callstorm::AgentId, message: &dyn ControlMessage, agent: &mut Agent<'_>) {
        if let Some(HolonParcel(parcel)) = message.get() {
            self.call("receive", agent, |receive| receive.call1((AgentId(from), &parcel.0, agent::Agent)).map(drop));
        }
    }

    fn see(&mut self, arrival: &Arrival<'_>, agent: &mut Agent<'_>) {
        self.call("see", agent, |see| see.call1((values::arrival(see.py(), arrival)?, agent::Agent)).map(drop));
    }
}
