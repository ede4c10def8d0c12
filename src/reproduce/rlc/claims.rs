//! What Khazaei's section "Results and Discussion" states. It has no numbered parts, so a claim goes by its table or figure.

use super::{COMPARED, FIXED, FULL, OURS, SURGE, figure};
use crate::reproduce::claim::{Claim, Test};
use crate::reproduce::data::{Data, Recording, View, mean};
use crate::study::statistics::Sample;

pub(super) const METRICS: [(&str, &str); 3] =
    [("goodput", "goodput_normalized"), ("delay", "delay_mean_s"), ("rejections", "rejected_share")];

/// The study over the loads, as Tables 7 and 8 sum it up.
#[derive(Clone, Copy)]
pub(super) struct Overloads<'a>(pub View<'a>);

impl Overloads<'_> {
    fn figures(self, metric: &str, control: &str, rep: u64) -> Vec<f64> {
        self.0.values(1).iter().skip(1).map(|load| figure(self.0, metric, control, load, rep)).collect()
    }

    fn average(self, metric: &str, control: &str, rep: u64) -> f64 {
        mean(self.figures(metric, control, rep))
    }

    pub fn variance(self, metric: &str, control: &str, rep: u64) -> f64 {
        let centre = self.average(metric, control, rep);
        mean(self.figures(metric, control, rep).into_iter().map(|figure| (figure - centre).powi(2)))
    }

    pub fn mean(self, metric: &str, control: &str) -> Sample {
        self.0.sample(|rep| self.average(metric, control, rep))
    }

    /// By how many percent `own` is better than `other`.
    pub fn better(self, metric: &str, own: &str, other: &str) -> Sample {
        let sign = if metric == "goodput_normalized" { 100.0 } else { -100.0 };
        self.0.sample(|rep| sign * (self.average(metric, own, rep) / self.average(metric, other, rep) - 1.0))
    }
}

/// The mean over the replications of a surge of a figure of two controllers, given by their places in [`COMPARED`].
fn surge(data: &Data, points: [usize; 2], figure: impl Fn(&Recording, &Recording) -> f64) -> Sample {
    let [own, other] = points.map(|point| data.recorded("surge", point));
    own.iter().zip(other).map(|(own, other)| figure(own, other)).collect()
}

/// Calls a second from 2 s to 10 s into the surge.
fn early_goodput(run: &Recording) -> f64 {
    run.mean("goodput", 102.0..110.0)
}

/// How soon the controller at this place in [`COMPARED`] answers the surge: its early goodput over what it carries at that
/// load in the steady state. The surge itself cannot give that figure, as a slow controller may never settle in it.
fn promptness(data: &Data, point: usize) -> Sample {
    let steady = |rep| data.study("loads").at("goodput", &[COMPARED[point].1, SURGE], rep);
    data.recorded("surge", point).iter().zip(0..).map(|(run, rep)| early_goodput(run) / steady(rep)).collect()
}

/// What the paper says of its learner, measured with the one at this place in [`COMPARED`].
pub(super) fn learners_claims(data: &Data, point: usize) -> Vec<Claim> {
    let (study, (name, own)) = (data.study("loads"), COMPARED[point]);
    let overloads = Overloads(study);
    let mut claims = vec![
        Claim::new(
            "Table 7",
            format!("{name}: mean goodput in overload, of capacity"),
            0.963,
            Test::share_of_capacity(0.963),
            overloads.mean(METRICS[0].1, own),
        ),
        Claim::new(
            "Table 7",
            format!("{name}: mean delay in overload (s)"),
            0.291,
            Test::level(0.291),
            overloads.mean(METRICS[1].1, own),
        ),
        Claim::new(
            "Table 7",
            format!("{name}: mean rejections in overload, of capacity"),
            1.022,
            Test::level(1.022),
            overloads.mean(METRICS[2].1, own),
        ),
    ];
    let published = [
        ("Table 7", FIXED[0], [2.2, 3.32, 2.76]),
        ("Table 7", FIXED[1], [1.25, 3.0, 1.07]),
        ("Table 7", FIXED[2], [1.97, 6.43, 0.87]),
        ("Table 8", COMPARED[1], [0.6, -6.7, 9.4]),
        ("Table 8", COMPARED[2], [13.5, 49.17, 17.3]),
        ("Table 8", COMPARED[3], [40.4, 62.35, 31.04]),
    ];
    for (section, (rival, control), percents) in published {
        for ((what, metric), percent) in METRICS.into_iter().zip(percents) {
            let text = format!("{name} betters {rival} in {what} by (%)");
            claims.push(Claim::new(
                section,
                text,
                percent,
                Test::effect(percent, 0.0),
                overloads.better(metric, own, control),
            ));
        }
    }
    let variances = METRICS.map(|(what, metric)| {
        let less = |rep| overloads.variance(metric, FIXED[1].1, rep) - overloads.variance(metric, own, rep);
        (what.to_owned(), study.sample(less))
    });
    let alone = |figure: &dyn Fn(&Recording) -> f64| surge(data, [point; 2], |run, _| figure(run));
    let slower = [1, 2, 3].map(|other| {
        let delay = |run: &Recording| run.mean("delay_mean_s", 100.0..200.0);
        (COMPARED[other].0.to_owned(), surge(data, [other, point], |other, own| delay(other) / delay(own)))
    });
    let recovered = ["goodput", "delay_mean_s"].map(|column| {
        (column.replace("_mean_s", ""), alone(&|run| run.mean(column, 202.0..230.0) / run.mean(column, 70.0..100.0)))
    });
    let followed = |(run, rep): (&Recording, u64)| {
        let steady = overloads.average("goodput", own, rep);
        let due = run.column("offered").map(|(_, offered)| offered.min(steady));
        run.mean("goodput", 0.0..200.0) / mean(due)
    };
    let wandering = data.recorded("wandering", usize::from(point > 0)).iter().zip(0..).map(followed).collect();
    claims.extend([
        Claim::throughout(
            "Table 7",
            format!("{name} varies less than OC, Tw = 17: OC's variance less its own"),
            "less",
            Test::above(0.0),
            variances,
        ),
        Claim::new(
            "Figure 7",
            format!("{name} rejects nothing below capacity: the share at load {FULL}"),
            "none",
            Test::NONE,
            study.sample(|rep| study.at("rejected_share", &[own, FULL], rep)),
        ),
        Claim::new(
            "Figure 8",
            format!("{name} answers a surge at once: goodput from 2 s to 10 s into it, over its steady goodput"),
            "quickly",
            Test::NO_LESS,
            promptness(data, point),
        ),
        Claim::new(
            "Figure 8",
            format!("{name} carries less than HOC in a surge: HOC's goodput over its own"),
            "more",
            Test::MORE,
            surge(data, [1, point], |hoc, own| hoc.mean("goodput", 100.0..200.0) / own.mean("goodput", 100.0..200.0)),
        ),
        Claim::throughout(
            "Figure 9",
            format!("{name} has the least delay in a surge: another's over its own"),
            "less",
            Test::MORE,
            slower,
        ),
        Claim::throughout(
            "Figures 8, 9",
            format!("{name} recovers after a surge: a figure after it over that before"),
            "returns",
            Test::ALIKE,
            recovered,
        ),
        Claim::new(
            "Figure 10",
            format!("{name} follows a varying load: goodput over the lesser of the load and its steady goodput"),
            "follows well",
            Test::NO_LESS,
            wandering,
        ),
    ]);
    claims.into_iter().map(|claim| Claim { is_ours: own == OURS.1, ..claim }).collect()
}

/// What the paper says of the other controllers.
pub(super) fn baselines_claims(data: &Data) -> Vec<Claim> {
    let study = data.study("loads");
    let (overloads, [(_, goodput), (_, delay), _]) = (Overloads(study), METRICS);
    let below_capacity = |control: &str| study.sample(|rep| study.at("rejected_share", &[control, FULL], rep));
    let against_other_thresholds = |metric| {
        [FIXED[0], FIXED[2]].map(|(name, other)| (name.to_owned(), overloads.better(metric, FIXED[1].1, other)))
    };
    let surges = [1, 2, 3].map(|point| (COMPARED[point].0.to_owned(), promptness(data, point)));
    let copies = |rep| overloads.average("retransmissions", "hoc", rep) / overloads.average("succeeded", "hoc", rep);
    vec![
        Claim::new(
            "Table 7",
            "OC, Tw = 17: mean goodput in overload, of capacity",
            0.951,
            Test::share_of_capacity(0.951),
            overloads.mean(goodput, FIXED[1].1),
        ),
        Claim::new(
            "Table 7",
            "OC, Tw = 17: mean delay in overload (s)",
            0.3,
            Test::level(0.3),
            overloads.mean(delay, FIXED[1].1),
        ),
        Claim::throughout(
            "Table 7",
            "Tw = 17 is OC's best for goodput: it is better by (%)",
            "best",
            Test::above(0.0),
            against_other_thresholds(goodput),
        ),
        Claim::throughout(
            "Table 7",
            "Tw = 17 is OC's best for delay: it is better by (%)",
            "best",
            Test::above(0.0),
            against_other_thresholds(delay),
        ),
        Claim::new(
            "Figure 5",
            "EOCC wastes a tenth of the capacity: its goodput",
            0.9,
            Test::share_of_capacity(0.9),
            overloads.mean(goodput, "eocc"),
        ),
        Claim::new(
            "Figure 5",
            "HOC uses the whole capacity: its goodput",
            "fully",
            // By Tables 7 and 8, RLC's 0.963 is 0.6% more than HOC's.
            Test::full_share(0.963 / 1.006),
            overloads.mean(goodput, "hoc"),
        ),
        Claim::new(
            "Figure 6",
            "HOC: mean delay in overload (s)",
            0.13,
            Test::level(0.13),
            overloads.mean(delay, "hoc"),
        ),
        Claim::new(
            "Figure 6",
            "HOC seldom retransmits: copies for each call",
            "rarely",
            Test::NONE,
            study.sample(copies),
        ),
        Claim::new(
            "Figure 7",
            format!("HOC rejects nothing below capacity: the share at load {FULL}"),
            "none",
            Test::NONE,
            below_capacity("hoc"),
        ),
        Claim::throughout(
            "Figure 7",
            format!("EOCC and HOCC reject below capacity: the share at load {FULL}"),
            "some",
            Test::SOME,
            ["eocc", "hocc"].map(|control| (control.to_uppercase(), below_capacity(control))),
        ),
        Claim::throughout(
            "Figure 8",
            "The others answer a surge at once: goodput from 2 s to 10 s into it, over their steady goodput",
            "quickly",
            Test::NO_LESS,
            surges,
        ),
        Claim::new(
            "Figure 8",
            "HOCC dips and recovers: goodput late in the surge over that early in it",
            "increases",
            Test::MORE,
            surge(data, [3; 2], |run, _| run.mean("goodput", 180.0..200.0) / early_goodput(run)),
        ),
    ]
}
