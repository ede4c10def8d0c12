//! All that a part of Callstorm is written against. The crate `callstorm` gives users every item here, and the built-in
//! protocols and rules of formation can reach nothing else.

pub use callstorm_agents::Flow;
pub use callstorm_protocols::random::Random;
pub use callstorm_protocols::{AgentId, Duration, Rate, Time, Value};

/// Write a control function.
pub mod control {
    pub use callstorm_agents::control::{
        Agent, Arrival, ControlMessage, Controller, Insight, Learned, Leg, Observation, TestBench, Verdict,
    };
    pub use callstorm_agents::controllers::{Membership, Negotiator, Thresholds};
    pub use callstorm_agents::{Class, Meters, Monitor, Totals};
    pub use callstorm_protocols::sip::{MESSAGES_PER_CALL, SET_UP_MESSAGES};

    /// Take part in the overload control of RFC 7339 and RFC 7415, which travels in the Via header of SIP messages.
    pub mod via {
        pub use callstorm_agents::control::SipEvent;
        pub use callstorm_protocols::overload::{Algorithm, Feedback, Via};
    }
}

/// Write a protocol, a strategy or a utility.
pub mod negotiation {
    pub use callstorm_protocols::allotment::{max_min_level, shares};
    pub use callstorm_protocols::negotiation::{
        Bargain, Content, ConversationId, Deal, Demand, Heard, Lot, Message, Neighbour, Performative, Protocol,
        Response, Route, RouteDemand, Sale, Situation, Stakes, Strategy, Table, Tender, Utility,
    };
}

/// Write a rule by which holons form.
pub mod holon {
    pub use callstorm_agents::control::{Formation, FormationContext, Group};
    pub use callstorm_protocols::holon::{Exchange, HolonPlan, PlannedHolon};
}

/// Write a scheme that selects an S-CSCF or a route.
pub mod selection {
    pub use callstorm_agents::selection::{Candidates, Selector};
    pub use callstorm_protocols::delay_update::UpdateSettings;
    pub use callstorm_protocols::negotiation::Quote;
}

/// Write a source of traffic.
pub mod traffic {
    pub use callstorm_agents::traffic::{NextCall, Origin, Source};
}

/// Types for a part's settings, which refuse a value that is out of their range.
pub mod settings {
    pub use callstorm_protocols::quantity::{Count, Fraction, NonNegative, Period, Positive, Rounds};
}
