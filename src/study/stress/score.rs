//! How one controller did in one case.

use serde::Serialize;

use super::case::{Case, Yardstick};
use crate::files::cell;
use crate::study::record::Record;

/// Goodputs are shares of the capacity, or of the most calls possible where that is the yardstick.
#[derive(Debug, Default, Serialize)]
pub(super) struct CaseScore {
    pub case: usize,
    pub kind: &'static str,
    pub description: String,
    pub goodput: f64,
    pub thinning: f64,
    pub yardstick: Yardstick,
    /// The goodput less that of the yardstick.
    pub score: f64,
    pub delay_mean_s: Option<f64>,
    /// The share of the calls that it rejected, if there was room for them all.
    pub needless_rejections: Option<f64>,
    /// Jain's index over the shares of their calls that the flows got through.
    pub fairness: Option<f64>,
    /// Why the run failed, if it did. Its goodput then counts as zero.
    pub error: Option<String>,
    pub command: String,
}

impl CaseScore {
    pub const COLUMNS: [&str; 12] = [
        "case",
        "kind",
        "description",
        "goodput",
        "thinning",
        "score",
        "delay_mean_s",
        "error",
        "command",
        "yardstick",
        "needless_rejections",
        "fairness",
    ];

    /// Sets the controller's `own` run of a case beside that of the best `thinning`. Cases are numbered from one.
    pub fn new(number: usize, case: &Case, control: &str, own: &Record, thinning: &Record) -> Self {
        let metric = match case.yardstick {
            Yardstick::Thinning => "goodput_normalized",
            Yardstick::Optimum => "welfare_efficiency",
        };
        let carried_all = ["rejected", "failed", "late"].into_iter().all(|lost| thinning.get(lost) == Some(0.0));
        let mut score = Self {
            case: number,
            kind: case.kind,
            description: case.description.clone(),
            goodput: own.get(metric).unwrap_or(0.0),
            thinning: thinning.get(metric).unwrap_or(0.0),
            yardstick: case.yardstick,
            score: 0.0,
            delay_mean_s: own.get("delay_mean_s"),
            needless_rejections: own.get("rejected_share").filter(|_| case.has_room || carried_all),
            fairness: own.get("fairness"),
            error: own.error.clone(),
            command: case.command(control),
        };
        score.score = score.goodput - score.rival().1;
        score
    }

    /// The yardstick's name and goodput.
    fn rival(&self) -> (&'static str, f64) {
        match self.yardstick {
            Yardstick::Thinning => ("thinning", self.thinning),
            Yardstick::Optimum => ("optimum", 1.0),
        }
    }

    /// Its cells under the [columns](Self::COLUMNS).
    pub fn cells(&self) -> [String; 12] {
        [
            self.case.to_string(),
            self.kind.to_owned(),
            self.description.clone(),
            cell(Some(self.goodput)),
            cell(Some(self.thinning)),
            cell(Some(self.score)),
            cell(self.delay_mean_s),
            self.error.clone().unwrap_or_default(),
            self.command.clone(),
            self.rival().0.to_owned(),
            cell(self.needless_rejections),
            cell(self.fairness),
        ]
    }

    pub fn sentence(&self) -> String {
        let Self { case, kind, description, goodput, .. } = self;
        let (rival, carried) = self.rival();
        let failure = self.error.as_ref().map(|error| format!(" It failed: {error}")).unwrap_or_default();
        format!("Case {case}, {kind} ({description}): {goodput:.3} against {carried:.3} ({rival}).{failure}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::study::stress::draw;

    fn record(goodput: f64, efficiency: f64, rejected: f64) -> Record {
        let mut record = Record::default();
        let metrics = [
            ("goodput_normalized", goodput),
            ("welfare_efficiency", efficiency),
            ("rejected", rejected),
            ("rejected_share", rejected / 1000.0),
            ("failed", 0.0),
            ("late", 0.0),
        ];
        record.metrics.extend(metrics.map(|(name, value)| (name.to_owned(), value)));
        record
    }

    fn score(kind: &str, own: &Record, thinning: &Record) -> CaseScore {
        let case = (0..).map(|number| draw::case(1, number, 2)).find(|case| case.kind == kind).unwrap();
        CaseScore::new(1, &case, "mine", own, thinning)
    }

    #[test]
    fn rejections_are_needless_only_where_there_was_room() {
        let (own, all, some) = (record(0.4, 0.8, 200.0), record(0.5, 1.0, 0.0), record(0.45, 0.9, 100.0));
        assert_eq!(score("light", &own, &all).needless_rejections, Some(0.2));
        assert_eq!(score("light", &own, &some).needless_rejections, None);
        assert_eq!(score("aftermath", &own, &some).needless_rejections, Some(0.2));
    }

    #[test]
    fn a_chain_is_judged_against_the_optimum() {
        let (own, thinning) = (record(1.5, 0.75, 1.0), record(1.0, 0.5, 1.0));
        assert_eq!([score("chain", &own, &thinning).score, score("graph", &own, &thinning).score], [-0.25, 0.5]);
    }
}
