//! The built-in parts, one registration each.

use callstorm_agents::Flow;
use callstorm_agents::control::admission::{Admission, BangBang, CallSpacing, Level, RatioOccupancy};
use callstorm_agents::control::{
    Annihilation, Auto, Controller, Holonic, HolonicKind, Ietf, Local503, Negotiator, Occupancy, Reach, Unguarded,
};
use callstorm_agents::selection::{LeastResponseTime, RandomSelection, RoundRobin, Selector, ShortestExpectedDelay};
use callstorm_protocols::negotiation::{
    Auction, Bargaining, Calls, ContractNet, Cooperative, Defecting, Diminishing, Overstating, Protocol, Reciprocating,
    ReductionRounds, Selfish, Strategy, Utility, Worth,
};
use callstorm_protocols::overload::Algorithm;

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
    all.add_described("hoc", "holons allot loss percentages to the sources", |s, hiring| Box::new(Holonic::new(*s, HolonicKind::Loss, hiring.holarchy()))).only_for(CALLS);
    all.add_described("whoc", "holons allot windows, and regroup as traffic shifts", |s, hiring| Box::new(Holonic::new(*s, HolonicKind::Window, hiring.holarchy()))).only_for(CALLS);
    all.add_described("rfc7339", "a loss percentage in the Via of responses", |s, _| Box::new(Ietf::new(*s, Algorithm::Loss))).only_for(CALLS);
    all.add_described("rfc7415", "a rate in the Via of responses", |s, _| Box::new(Ietf::new(*s, Algorithm::Rate))).only_for(CALLS);
    all.add_described("auto", "measures its room and paces the sources; no thresholds, no training", |s, _| Box::new(Auto::new(*s))).only_for(CALLS);
    all.add_described("bang-bang", "shuts above one response ratio and opens below another", |s: &BangBang, _| Box::new(Admission::new(*s)));
    all.add_described("ratio-occupancy", "admits ever fewer above a response ratio", |s: &RatioOccupancy, _| Box::new(Admission::new(*s)));
    all.add_described("call-spacing", "admits one in each gap above a response ratio", |s: &CallSpacing, _| Box::new(Admission::new(*s)));
    all.add_described("level", "admits nothing above a response ratio", |s: &Level, _| Box::new(Admission::new(*s)));
    all.add_described("ccm", "annihilates sessions that are predicted to be late", |s, _| Box::new(Annihilation::by_deadline(*s)));
    all.add_described("iccm", "annihilates when that has the lower expected loss", |s, _| Box::new(Annihilation::by_loss(*s)));
    all
}

#[rustfmt::skip]
pub(super) fn protocols() -> Family<dyn Protocol> {
    let mut all = Family::<dyn Protocol>::new("protocol");
    all.add_described("reduction-rounds", "asks upstreams to send less, round by round (Khazaei)", |s, _| Box::new(ReductionRounds::new(*s)));
    all.add_described("contract-net", "hands calls to peers with room, or buys reductions (FIPA)", |s, _| Box::new(ContractNet::new(*s)));
    all.add_described("alternating-offers", "bargains over shares, by time-dependent tactics", |s, _| Box::new(Bargaining::alternating_offers(*s)));
    all.add_described("monotonic-concession", "bargains over shares, by Zeuthen's risk", |_: &NoSettings, _| Box::new(Bargaining::monotonic_concession()));
    all.add_described("auction", "sells its room by sealed bids at the second price", |_: &NoSettings, _| Box::new(Auction::default()));
    all
}

#[rustfmt::skip]
pub(super) fn selectors() -> Family<dyn Selector> {
    let mut all = Family::<dyn Selector>::new("selection scheme");
    all.add_described("random", "by lot", |s, _| Box::new(RandomSelection::new(s)));
    all.add_described("round-robin", "each in turn", |_: &NoSettings, _| Box::new(RoundRobin::default()));
    all.add_described("shortest-expected-delay", "by the P-CSCF's own unanswered messages", |s, _| Box::new(ShortestExpectedDelay::new(*s)));
    all.add_described("least-response-time", "by delays reported to the I-CSCFs", |s, _| Box::new(LeastResponseTime(*s)));
    all
}

#[rustfmt::skip]
pub(super) fn strategies() -> Family<dyn Strategy> {
    let mut all = Family::<dyn Strategy>::new("strategy");
    all.add_described("cooperative", "tells the truth, keeps its word and concedes linearly", |_: &NoSettings, _| Box::new(Cooperative(1.0)));
    all.add_described("boulware", "cooperative, but concedes late", |_: &NoSettings, _| Box::new(Cooperative(0.2)));
    all.add_described("conceder", "cooperative, and concedes early", |_: &NoSettings, _| Box::new(Cooperative(2.0)));
    all.add_described("selfish", "agrees to nothing", |_: &NoSettings, _| Box::new(Selfish));
    all.add_described("overstating", "declares more than it needs", |s: &Overstating, _| Box::new(*s));
    all.add_described("defecting", "agrees, and does not comply", |_: &NoSettings, _| Box::new(Defecting));
    all.add_described("reciprocating", "cooperates until it is let down, and then pays back", |s: &Reciprocating, _| Box::new(s.clone()));
    all
}

#[rustfmt::skip]
pub(super) fn utilities() -> Family<dyn Utility> {
    let mut all = Family::<dyn Utility>::new("utility");
    all.add_described("worth", "the worth of the calls carried", |_: &NoSettings, _| Box::new(Worth));
    all.add_described("calls", "their number", |_: &NoSettings, _| Box::new(Calls));
    all.add_described("diminishing", "the square root of their worth", |_: &NoSettings, _| Box::new(Diminishing));
    all
}
