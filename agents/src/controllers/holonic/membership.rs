//! An agent's place in a holarchy, by whatever rule that is formed.

use std::fmt;

use callstorm_protocols::{AgentId, Duration, Time};

use crate::control::{
    Agent, Arrival, ControlMessage, Controller, Formation, FormationContext, Group, Insight, Verdict,
};

/// Makes a rule of formation for one agent.
pub type FormationMaker = Box<dyn Fn(&FormationContext) -> Box<dyn Formation>>;

/// An agent's membership of a holarchy. It follows the rule of [`Formation`] that its controller has declared.
///
/// It is a [`Controller`] that admits every call. A controller that holds one passes its calls on to it, and sets its own
/// timer with [`Agent::wake_by`].
pub struct Membership {
    context: FormationContext,
    make: FormationMaker,
    /// Taken by [`Self::self_organised`].
    make_self_organised: Option<FormationMaker>,
    /// It is made when the agent starts.
    formation: Option<Box<dyn Formation>>,
    wake_at: Time,
}

impl fmt::Debug for Membership {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Membership").field("head", &self.head()).finish_non_exhaustive()
    }
}

impl Membership {
    #[doc(hidden)]
    pub fn new(context: FormationContext, make: FormationMaker, make_self_organised: FormationMaker) -> Self {
        Self { context, make, make_self_organised: Some(make_self_organised), formation: None, wake_at: Time::NEVER }
    }

    /// Has the top head of a planned holarchy consider every `period` whether other groups would suit the traffic better.
    #[must_use]
    pub fn regrouping(mut self, period: Duration) -> Self {
        self.context.regroup = Some(period);
        self
    }

    /// Follows the rule `self-organised`, with holons of up to `size` parts, whatever was declared.
    #[must_use]
    pub fn self_organised(mut self, size: u32) -> Self {
        if let Some(make) = self.make_self_organised.take() {
            self.make = make;
            self.context.size = size;
        }
        self
    }

    /// Follows the rule that `make` gives, whatever was declared. This is for a rule that works closely with its controller.
    #[must_use]
    pub fn following<F: Formation + 'static>(self, make: impl Fn(&FormationContext) -> F + 'static) -> Self {
        Self { make: Box::new(move |context| Box::new(make(context))), ..self }
    }

    /// The head of its innermost holon, as far as it knows. That may be the agent itself.
    pub fn head(&self) -> Option<AgentId> {
        self.formation.as_ref()?.head()
    }

    /// See [`Formation::above`]. A level that is no higher is passed over, so that nothing goes round in a circle.
    pub fn above(&self, level: u32) -> Option<(u32, AgentId)> {
        self.formation.as_ref()?.above(level).filter(|(above, _)| level < *above && *above <= Group::HIGHEST_LEVEL)
    }

    /// See [`Formation::holds`].
    pub fn holds(&self, agent: AgentId, level: u32) -> bool {
        self.formation.as_ref().is_some_and(|formation| formation.holds(agent, level))
    }

    pub(super) fn next_due(&self) -> Time {
        self.wake_at
    }

    fn consult(&mut self, agent: &mut Agent<'_>, act: impl FnOnce(&mut dyn Formation, &mut Agent<'_>)) {
        let Some(formation) = self.formation.as_deref_mut() else { return };
        let before = self.wake_at;
        agent.lend_to_formation(&mut self.wake_at, |agent| act(formation, agent));
        if self.wake_at != before {
            agent.wake_by(self.wake_at);
        }
    }
}

impl Controller for Membership {
    fn start(&mut self, agent: &mut Agent<'_>) {
        self.formation = Some((self.make)(&self.context));
        self.consult(agent, |formation, agent| formation.start(agent));
    }

    fn admit(&mut self, arrival: &Arrival<'_>, agent: &mut Agent<'_>) -> Verdict {
        self.consult(agent, |formation, agent| formation.see(arrival, agent));
        Verdict::Admit
    }

    fn wake(&mut self, agent: &mut Agent<'_>) {
        if self.wake_at <= agent.now() {
            self.wake_at = Time::NEVER;
            self.consult(agent, |formation, agent| formation.wake(agent));
        }
        agent.wake_by(self.wake_at);
    }

    fn receive(&mut self, from: AgentId, message: &dyn ControlMessage, agent: &mut Agent<'_>) {
        self.consult(agent, |formation, agent| formation.receive(from, message, agent));
    }

    fn insight(&self, _: Time) -> Insight {
        let holons = self.formation.as_ref().map(|formation| formation.groups()).unwrap_or_default();
        Insight { holons, ..Insight::default() }
    }
}
