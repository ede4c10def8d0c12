//! The built-in parts, one registration each.

use callstorm_agents::Flow;
use callstorm_agents::control::{Controller, Local503, Negotiator, Occupancy, Reach, Unguarded};
use callstorm_protocols::negotiation::{Protocol, ReductionRounds};

use super::NoSettings;
use super::family::Family;

const CALLS: &[Flow] = &[Flow::Call];

#[rustfmt::skip]
pub(super) fn controllers() -> Family<dyn Controller> {
    let mut all = Family::<dyn Controller>::new("controller");
    all.add_described("none", "admits everything", |_: &NoSettings, _| Box::new(Unguarded));
    all.add_described("local-503", "rejects above a queue threshold and tells nobody", |s, _| Box::new(Local503(*s))).only_for(CALLS);
    all.add_described("hocc", "holds occupancy at 90%; the S-CSCF before sheds", |s, _| Box::new(Occupancy::new(*s, Reach::HopByHop))).only_for(CALLS);
    all.add_described("eocc", "holds occupancy at 90%; the P-CSCF sheds", |s, _| Box::new(Occupancy::new(*s, Reach::EndToEnd))).only_for(CALLS);
    all.add_described("oc", "negotiates past a fixed queue threshold", |s, hiring| Box::new(Negotiator::fixed(*s, hiring.terms()))).only_for(CALLS);
    all.add_described("rlc", "negotiates past a threshold that it learns (Khazaei)", |s, hiring| hiring.learner(s)).only_for(CALLS);
    all
}

#[rustfmt::skip]
pub(super) fn protocols() -> Family<dyn Protocol> {
    let mut all = Family::<dyn Protocol>::new("protocol");
    all.add_described("reduction-rounds", "asks upstreams to send less, round by round (Khazaei)", |s, _| Box::new(ReductionRounds::new(*s)));
    all
}
