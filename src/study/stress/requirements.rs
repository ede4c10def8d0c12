//! The requirements of RFC 5390, section 6, that a simulation can test. The RFC sets no figures, so the limits are ours.

use self::Limit::{AtLeast, AtMost};
use super::case::Case;
use crate::results::Summary;

const COMMON: &str = "duration=40s warmup=20s traffic.holding=2s network.s_cscf.capacity=150";
const GRID: &str =
    "network.kind=grid traffic.flow=call network.p_cscf.count=3 network.s_cscf.count=3 selection.kind=random";

pub(super) enum Limit {
    AtLeast(f64),
    AtMost(f64),
}

pub(super) struct Requirement {
    /// Its number in the RFC.
    pub number: &'static str,
    /// What is asked, and the figure that tests it.
    pub text: &'static str,
    changes: &'static [&'static str],
    pub figure: fn(&Summary) -> f64,
    pub limit: Limit,
}

impl Requirement {
    pub fn case(&self) -> Case {
        Case::new("requirement", &format!("{COMMON} {}", self.changes.join(" ")))
    }

    pub fn is_met(&self, figure: f64) -> bool {
        match self.limit {
            Limit::AtLeast(least) => figure >= least,
            Limit::AtMost(most) => figure <= most,
        }
    }
}

fn goodput(run: &Summary) -> f64 {
    run.goodput_normalized.unwrap_or(0.0)
}

fn succeeded(run: &Summary) -> f64 {
    run.sessions.succeeded as f64 / run.sessions.offered.max(1) as f64
}

/// The calls carried for the second sender, as a share of the capacity.
fn second_senders_share(run: &Summary) -> f64 {
    let calls = run.flows.get(1).map_or(0, |flow| flow.sessions.succeeded) as f64;
    calls / (run.duration_s - run.warmup_s) / run.capacity.unwrap_or(1.0)
}

fn per_call(count: u64, run: &Summary) -> f64 {
    count as f64 / run.sessions.offered.max(1) as f64
}

pub(super) const ALL: [Requirement; 14] = [
    Requirement {
        number: "1",
        text: "Keep the useful throughput: goodput at load 5",
        changes: &["traffic.load=5"],
        figure: goodput,
        limit: AtLeast(0.85),
    },
    Requirement {
        number: "2",
        text: "Contain a failure: goodput of a grid at load 1 that has lost one server of three",
        changes: &[GRID, "traffic.load=1 network.failover.tries=3 event=[{at=5,action='crash',agent='s-cscf-1'}]"],
        figure: goodput,
        limit: AtLeast(0.57),
    },
    Requirement {
        number: "3",
        text: "Need no configuration: goodput of a server that has slowed to a quarter, of its usual capacity",
        changes: &["traffic.load=0.6 event=[{at=5,action='slow',agent='s-cscf-1',factor=4}]"],
        figure: goodput,
        limit: AtLeast(0.21),
    },
    Requirement {
        number: "4",
        text: "Work where only some take part: goodput when one sender of two has no control",
        changes: &["network.p_cscf.count=2 agent.p-cscf-1.control=none"],
        figure: goodput,
        limit: AtLeast(0.75),
    },
    Requirement {
        number: "5",
        text: "Resist a dishonest sender: the share of the capacity that the honest one of two keeps",
        changes: &["network.p_cscf.count=2 agent.p-cscf-1.cheats=true"],
        figure: second_senders_share,
        limit: AtLeast(0.35),
    },
    Requirement {
        number: "7",
        text: "Throttle by degrees: goodput at load 1.1",
        changes: &["traffic.load=1.1"],
        figure: goodput,
        limit: AtLeast(0.85),
    },
    Requirement {
        number: "8",
        text: "Do not retry on overloaded servers: calls that reach them for each one carried, at load 2",
        changes: &[GRID, "network.failover.tries=3"],
        figure: |run| {
            run.agents.iter().filter(|agent| agent.capacity.is_some()).map(|agent| agent.arrived).sum::<u64>() as f64
                / run.sessions.succeeded.max(1) as f64
        },
        limit: AtMost(1.25),
    },
    Requirement {
        number: "9",
        text: "Allow a retry on a healthy server: the share that succeeds at load 0.3 with one server down",
        changes: &[GRID, "traffic.load=0.3 network.failover.tries=3 event=[{at=5,action='crash',agent='s-cscf-1'}]"],
        figure: succeeded,
        limit: AtLeast(0.9),
    },
    Requirement {
        number: "13",
        text: "Honour priorities: the share of emergency calls that succeeds at load 2",
        changes: &["traffic.class=[{name='ordinary',share=9},{name='emergency',worth=10}]"],
        figure: |run| run.classes[1].sessions.succeeded as f64 / run.classes[1].sessions.offered.max(1) as f64,
        limit: AtLeast(0.95),
    },
    Requirement {
        number: "15",
        text: "Cope with a silent server: INVITEs sent for each call while it is down",
        changes: &["traffic.load=0.8 event=[{at=10,action='crash',agent='s-cscf-1'}]"],
        figure: |run| per_call(run.invites_sent, run),
        limit: AtMost(2.0),
    },
    Requirement {
        number: "16",
        text: "Cost little: control messages for each call offered, with 100 senders at load 2",
        changes: &["network.p_cscf.count=100"],
        figure: |run| per_call(run.control_messages, run),
        limit: AtMost(3.5),
    },
    Requirement {
        number: "20",
        text: "Give no advantage to a sender with no control: the share of the capacity that the other keeps",
        changes: &["network.p_cscf.count=2 agent.p-cscf-1.control=none"],
        figure: second_senders_share,
        limit: AtLeast(0.35),
    },
    Requirement {
        number: "21",
        text: "Recover: the share that succeeds from 5 s after a surge",
        changes: &["traffic.steps=[{at=0,load=4},{at=15,load=0.7}]"],
        figure: succeeded,
        limit: AtLeast(0.97),
    },
    Requirement {
        number: "23",
        text: "Work behind a load balancer: goodput of a grid at load 2",
        changes: &[GRID],
        figure: goodput,
        limit: AtLeast(0.85),
    },
];
