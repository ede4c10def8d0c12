//! The second-price auction in markets that are drawn at random, whose senders differ in demand, worth and utility.

use callstorm::control::{Agent, Arrival, ControlMessage, Controller, Negotiator, Observation, Thresholds, Verdict};
use callstorm::negotiation::{Content, Message};
use callstorm::{AgentId, Lab, Needs, Part, Random, Time};

use crate::support::*;

/// A market for the scenario's key `seed` to vary. Each sender's controller is told the weight of its utility.
fn market(number: u64, sender_control: &str) -> (String, usize) {
    let mut random = Random::new(number, "test", "market");
    let senders = 2 + random.below(7);
    let mut between = |low: f64, high: f64| low + (high - low) * random.uniform();
    let mut text = format!(
        "duration = 8\nwarmup = 2\ncontrol.kind = 'oc'\nnegotiation.protocol = 'auction'\n\
         [network]\nkind = 'custom'\n\
         [[network.server]]\nname = 'core'\nrole = 's-cscf'\ncapacity = 150\n\
         [[network.server]]\nname = 'far'\nrole = 'p-cscf'\n\
         [[network.link]]\nbetween = ['core', 'far']\n\
         [traffic]\nholding = 0.5\nload = {}\n",
        between(1.1, 3.0)
    );
    for class in 0..between(1.0, 4.0) as usize {
        let (share, worth) = (between(0.2, 1.0), between(1.0, 6.0));
        text += &format!("[[traffic.class]]\nname = 'c{class}'\nshare = {share}\nworth = {worth}\n");
    }
    for sender in 0..senders {
        let (delay, share, weight) = (between(0.001, 0.02), between(0.1, 1.0), between(0.0, 2.5).exp());
        text += &format!(
            "[[network.server]]\nname = 's{sender}'\nrole = 'p-cscf'\n\
             [[network.link]]\nbetween = ['s{sender}', 'core']\ndelay = {delay}\n\
             [[traffic.demand]]\nfrom = 's{sender}'\nto = 'far'\nshare = {share}\n\
             [agent.s{sender}]\nutility = {{ kind = 'weighted', weighted.calls = {weight} }}\n\
             control = {{ kind = '{sender_control}', watched.weight = {weight} }}\n"
        );
    }
    (text, senders)
}

#[derive(serde::Serialize, serde::Deserialize)]
struct WatchedSettings {
    weight: Option<f64>,
}

/// A sender that ends the run if it sends a call for which it would pay more than the call is worth to it.
struct Watched {
    negotiator: Negotiator,
    weight: f64,
    price: (f64, Time),
}

impl Controller for Watched {
    fn admit(&mut self, arrival: &Arrival<'_>, agent: &mut Agent<'_>) -> Verdict {
        let verdict = self.negotiator.admit(arrival, agent);
        let (bid, (price, until)) = (self.weight * arrival.class.worth, self.price);
        assert!(verdict == Verdict::Reject || agent.now() >= until || price <= bid * 1.000_001, "{price} for {bid}");
        verdict
    }

    fn start(&mut self, agent: &mut Agent<'_>) {
        self.negotiator.start(agent);
    }

    fn wake(&mut self, agent: &mut Agent<'_>) {
        self.negotiator.wake(agent);
    }

    fn observe(&mut self, observation: &Observation<'_>, agent: &mut Agent<'_>) {
        self.negotiator.observe(observation, agent);
    }

    fn receive(&mut self, from: AgentId, message: &dyn ControlMessage, agent: &mut Agent<'_>) {
        if let Some(Message { content: Content::MeteredQuota { per_call, .. }, deadline, .. }) = message.get() {
            self.price = (*per_call, *deadline);
        }
        self.negotiator.receive(from, message, agent);
    }
}

fn lab() -> Lab {
    let watched = |settings: &WatchedSettings, context: &callstorm::BuildContext| Watched {
        negotiator: context.negotiator(Thresholds { warning: 17, constraint: 37 }),
        weight: settings.weight.unwrap(),
        price: (0.0, Time::ZERO),
    };
    Lab::new().register(Part::controller("watched", "", |_| Needs::new().negotiation(), watched))
}

fn nobody_is_charged_more_than_it_bid(markets: std::ops::Range<u64>) {
    let lab = lab();
    for number in markets {
        let (text, senders) = market(number, "watched");
        // The whole run is measured and its last calls end, so no call is paid for in it and carried outside it.
        let whole = format!("seed={number} warmup=0 event=[{{at=7,action='load',load=0}}]");
        let summary = run_in(&lab, &text, &whole);
        for sender in 0..senders {
            assert!(utility(&summary, &format!("s{sender}")) >= -1e-3, "market {number}, s{sender}");
        }
    }
}

#[test]
fn no_honest_bidder_is_charged_more_than_it_bid_for_a_call() {
    nobody_is_charged_more_than_it_bid(0..30);
}

#[test]
#[ignore = "it takes some time"]
fn nor_is_one_in_two_hundred_more_markets() {
    nobody_is_charged_more_than_it_bid(30..230);
}

/// The gain is summed over the markets, as a share of what the liars get when they are honest.
#[test]
#[ignore = "it takes some time"]
fn no_lie_gains_a_hundredth() {
    let lab = lab();
    let played = |strategy: &str| -> f64 {
        let own = |number| {
            let changes = format!("seed={number} agent.s0.strategy={strategy}");
            utility(&run_in(&lab, &market(number, "oc").0, &changes), "s0")
        };
        (0..60).map(own).sum()
    };
    let honest = played("cooperative");
    for lie in
        ["shading", "{kind='shading',shading.factor=0.9}", "overstating", "{kind='overstating',overstating.factor=1.2}"]
    {
        let gain = played(lie) / honest - 1.0;
        println!("{lie}: {gain:+.4}");
        assert!(gain < 0.01, "{lie} gains {gain}");
    }
}

/// The sender of dear calls needs 280 of a capacity of 300, so the other gets the rest and displaces nobody.
#[test]
fn a_low_bidder_keeps_what_the_high_one_leaves() {
    let text = "duration = 30\nwarmup = 10\ncontrol.kind = 'oc'\nnegotiation.protocol = 'auction'
        agent.high.utility = { kind = 'weighted', weighted.calls = 10 }
        [network]\nkind = 'custom'
        server = [{name='high',role='p-cscf'}, {name='low',role='p-cscf'}, {name='core',role='s-cscf',capacity=300}, {name='far',role='p-cscf'}]
        link = [{between=['high','core']}, {between=['low','core']}, {between=['core','far']}]
        [traffic]\nrate = 580\nholding = 1
        demand = [{from='high',to='far',share=280}, {from='low',to='far',share=300}]";
    let low: Vec<f64> = (1..=4).map(|seed| utility(&run(text, &format!("seed={seed}")), "low")).collect();
    // The high demand over 20 s has a standard deviation of 3.7 a second, so the mean of four has 1.9.
    assert!((mean(&low) - 20.0).abs() < 6.0, "{low:?}");
}
