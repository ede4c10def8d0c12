//! A strategy that learns what the other side wants from its offers, after the Bayesian model of Hindriks and Tykhonov.
//!
//! It concedes by the clock, like a time-dependent tactic. But of the deals that are good enough for itself, it offers the
//! one that it believes to be best for the other side, and so trades one issue for another.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use super::Cooperative;
use crate::AgentId;
use crate::negotiation::{Bargain, Deal, Response, Strategy};
use crate::quantity::{Positive, ratio};

/// What is kept of the evidence from one bargain to the next with the same partner.
const MEMORY: f64 = 0.9;
/// The ways in which the other side may concede: as these powers of the time.
const PACES: [f64; 4] = [0.5, 1.0, 2.0, 5.0];

/// A guess at the other side's utility: the weights of rate, duration and price, and the power to which it counts the rate.
#[derive(Debug, Clone, Copy)]
struct Hypothesis {
    weights: [f64; 3],
    likes_long: bool,
    curve: usize,
}

static HYPOTHESES: LazyLock<Vec<Hypothesis>> = LazyLock::new(|| {
    let weights = (1..=10).flat_map(|rate| (0..=10 - rate).map(move |duration| [rate, duration, 10 - rate - duration]));
    let shapes = [true, false].into_iter().flat_map(|likes_long| (0..3).map(move |curve| (likes_long, curve)));
    let guess = |weights: [u8; 3], (likes_long, curve)| Hypothesis {
        weights: weights.map(|tenths| f64::from(tenths) / 10.0),
        likes_long,
        curve,
    };
    weights.flat_map(|weights| shapes.clone().map(move |shape| guess(weights, shape))).collect()
});

/// Each issue of a deal on a scale from 0 to 1, as the other side would rank it. A duration may be liked either way.
struct Features {
    /// The rate in proportion, with diminishing returns, and with returns that end halfway.
    rate: [f64; 3],
    duration: f64,
    price: f64,
}

fn features(bargain: &Bargain) -> Vec<Features> {
    let scale = |issue: fn(&Deal) -> f64| {
        let values = bargain.deals().iter().map(issue);
        let (low, high) =
            values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), next| (low.min(next), high.max(next)));
        move |deal: &Deal| ratio(issue(deal) - low, high - low)
    };
    let (rate, duration, price) =
        (scale(|deal| deal.rate), scale(|deal| deal.duration.as_secs_f64()), scale(|deal| deal.price));
    let of = |deal: &Deal| {
        let (rate, price) =
            if bargain.buys() { (1.0 - rate(deal), price(deal)) } else { (rate(deal), 1.0 - price(deal)) };
        Features { rate: [rate, rate.sqrt(), (2.0 * rate).min(1.0)], duration: duration(deal), price }
    };
    bargain.deals().iter().map(of).collect()
}

impl Hypothesis {
    fn utility(&self, deal: &Features) -> f64 {
        let duration = if self.likes_long { deal.duration } else { 1.0 - deal.duration };
        self.weights[0] * deal.rate[self.curve] + self.weights[1] * duration + self.weights[2] * deal.price
    }

    /// How badly it explains these offers, if they started at the other side's best and fell steadily from there: the
    /// least sum of squares that any pace leaves.
    fn misfit(&self, offers: &[&Features], times: &[[f64; PACES.len()]]) -> f64 {
        let conceded = || offers.iter().map(|offer| 1.0 - self.utility(offer));
        let residual = |pace: usize| {
            let along: f64 = conceded().zip(times).map(|(conceded, time)| conceded * time[pace]).sum();
            conceded().map(|conceded| conceded * conceded).sum::<f64>()
                - ratio(along * along, times.iter().map(|time| time[pace] * time[pace]).sum())
        };
        (0..PACES.len()).map(residual).fold(f64::INFINITY, f64::min)
    }
}

/// The table `strategy.modelling`.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ModellingSettings {
    /// How it concedes, as for `time-dependent`.
    pub beta: Positive,
}

impl Default for ModellingSettings {
    fn default() -> Self {
        Self { beta: Positive(1.0) }
    }
}

/// Each hypothesis's misfit in the earlier bargains with one partner, and in the present one.
#[derive(Debug, Default)]
struct Evidence {
    earlier: Vec<f64>,
    present: Vec<f64>,
}

/// The strategy that models its opponent.
#[derive(Debug)]
pub struct Modelling {
    tactic: Cooperative,
    evidence: BTreeMap<(AgentId, bool), Evidence>,
}

impl Modelling {
    /// One that has met nobody yet.
    pub fn new(settings: ModellingSettings) -> Self {
        Self { tactic: Cooperative(settings.beta.0), evidence: BTreeMap::new() }
    }

    /// Takes in the offers so far, and returns the hypothesis that explains all the evidence best.
    fn believe(&mut self, bargain: &Bargain, features: &[Features]) -> Hypothesis {
        let evidence = self.evidence.entry((bargain.partner(), bargain.buys())).or_default();
        evidence.earlier.resize(HYPOTHESES.len(), 0.0);
        if bargain.my_offers().next().is_none() {
            evidence
                .earlier
                .iter_mut()
                .zip(&evidence.present)
                .for_each(|(earlier, last)| *earlier = *earlier * MEMORY + last);
        }
        let offers: Vec<_> = bargain.their_offers().map(|deal| &features[deal]).collect();
        // The side that did not open made its first offer one turn later.
        let late = f64::from(bargain.offers_made().is_multiple_of(2));
        let times: Vec<_> =
            (0..offers.len()).map(|turn| PACES.map(|pace| libm::pow(2.0 * turn as f64 + late, pace))).collect();
        evidence.present = HYPOTHESES.iter().map(|hypothesis| hypothesis.misfit(&offers, &times)).collect();
        let misfit = |place: &usize| evidence.earlier[*place] + evidence.present[*place];
        HYPOTHESES[(0..HYPOTHESES.len()).min_by(|a, b| misfit(a).total_cmp(&misfit(b))).unwrap_or(0)]
    }
}

impl Strategy for Modelling {
    fn aspiration(&mut self, progress: f64) -> f64 {
        self.tactic.aspiration(progress)
    }

    fn respond(&mut self, bargain: &Bargain) -> Response {
        if let Some(response) = bargain.zeuthen() {
            return response;
        }
        let (aspiration, features) = (self.aspiration(bargain.progress()), features(bargain));
        let belief = self.believe(bargain, &features);
        if bargain.hold_out_for(aspiration) == Response::Accept {
            return Response::Accept;
        }
        let enough = (0..features.len()).filter(|deal| bargain.reaches(*deal, aspiration));
        let theirs = |deal: &usize| belief.utility(&features[*deal]);
        let best =
            enough.max_by(|a, b| theirs(a).total_cmp(&theirs(b)).then(bargain.share(*a).total_cmp(&bargain.share(*b))));
        best.map_or(Response::WalkAway, Response::Offer)
    }
}
