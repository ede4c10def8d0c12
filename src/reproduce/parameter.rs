//! A parameter that a paper omits, and the values of it at which the paper's claims hold.
//!
//! The runs that the parameter touches are done again at each other value, on the same seeds. They take the place of
//! their twins in the paper's data, and the paper's claims are read from that as they always are.

use super::claim::{Claim, Verdict};
use super::data::{Batch, Data};
use crate::error::Result;
use crate::lab::Lab;
use crate::study::plan::Study;

/// One value of a parameter.
pub(super) struct Value {
    /// It also names folders.
    pub label: &'static str,
    /// `KEY=VALUE` parted by spaces. There are none for the value that we have chosen.
    changes: &'static str,
}

impl Value {
    /// The value at which the verdicts are counted.
    pub const fn chosen(label: &'static str) -> Self {
        Self { label, changes: "" }
    }

    pub const fn other(label: &'static str, changes: &'static str) -> Self {
        Self { label, changes }
    }

    pub fn is_chosen(&self) -> bool {
        self.changes.is_empty()
    }
}

pub(super) struct Parameter {
    pub name: &'static str,
    pub meaning: &'static str,
    /// In rising order.
    pub values: &'static [Value],
    /// The designs to run again. If a claim reads one of them, all that it reads and the parameter touches must be here.
    pub designs: &'static [&'static str],
    /// The parameter touches only the controllers or schemes whose settings hold one of these words. If empty, it touches all.
    pub only: &'static [&'static str],
    /// The replications at each value other than the chosen one.
    pub reps: u64,
}

/// One claim at each value of a parameter.
pub(super) struct Range(pub Vec<(&'static Value, Claim)>);

impl Range {
    pub fn text(&self) -> &str {
        &self.0[0].1.text
    }

    /// The values at which the claim is reproduced.
    pub fn holds_at(&self) -> Vec<&'static str> {
        let holding = self.0.iter().filter(|(_, claim)| claim.verdict() == Verdict::Reproduced);
        holding.map(|(value, _)| value.label).collect()
    }

    /// Whether the claim holds at some values and not at others.
    pub fn is_partial(&self) -> bool {
        (1..self.0.len()).contains(&self.holds_at().len())
    }
}

impl Parameter {
    fn others(&self) -> impl Iterator<Item = &'static Value> + use<> {
        self.values.iter().filter(|value| !value.is_chosen())
    }

    fn suffix(&self, value: &Value) -> String {
        format!("-{}-{}", self.name, value.label)
    }

    /// The runs of `study` that it touches, at another value.
    fn vary(&self, lab: &Lab, study: &Study, value: &Value) -> Result<Study> {
        let mut axes = Vec::new();
        for axis in &study.axes {
            let mut labels: Vec<String> = (0..axis.len()).map(|place| axis.label(place)).collect();
            let is_touched = |label: &String| self.only.iter().any(|word| label.contains(word));
            if labels.iter().any(is_touched) {
                labels.retain(is_touched);
            }
            axes.push(format!("{}={}", axis.key, labels.join(",")));
        }
        // As axes of one value the changes come last, and so outlast an axis that sets a whole table.
        axes.extend(value.changes.split_whitespace().map(str::to_owned));
        Study::new(lab, study.scenario.clone(), &axes, Some(self.reps.min(study.reps)), &mut |_| ())
    }

    /// What is to be run besides `chosen`: a batch for each other value.
    pub fn batches(&self, lab: &Lab, chosen: &Batch) -> Result<Vec<Batch>> {
        let vary = |studies: &[(String, Study)], value| -> Result<Vec<_>> {
            let touched = studies.iter().filter(|(name, _)| self.designs.contains(&name.as_str()));
            touched.map(|(name, study)| Ok((name.clone(), self.vary(lab, study, value)?))).collect()
        };
        let batch = |value| {
            let studies = vary(&chosen.studies, value)?;
            let recorded = vary(&chosen.recorded, value)?;
            Ok(Batch { suffix: self.suffix(value), studies, recorded })
        };
        self.others().map(batch).collect()
    }

    /// The range of each claim of the paper's own whose figure it moves. There are none if its batches were not run.
    pub fn ranges(&self, chosen: &Data, others: &[Data], read: impl Fn(&Data) -> Vec<Claim>) -> Vec<Range> {
        let claims_at = |value: &Value| {
            if value.is_chosen() {
                return Some(read(chosen));
            }
            let varied = others.iter().find(|data| data.suffix == self.suffix(value))?;
            Some(read(&chosen.overlaid(varied, self.reps)))
        };
        let Some(by_value) = self.values.iter().map(claims_at).collect::<Option<Vec<_>>>() else { return Vec::new() };
        let unmoved = read(&chosen.overlaid(&Data::default(), self.reps));
        let range = |(place, unmoved): (usize, &Claim)| {
            let claims = by_value.iter().map(|claims| claims[place].clone());
            let range = Range(self.values.iter().zip(claims).collect());
            let moves = range.0.iter().any(|(value, claim)| !value.is_chosen() && claim.measured != unmoved.measured);
            (moves && !unmoved.is_ours).then_some(range)
        };
        unmoved.iter().enumerate().filter_map(range).collect()
    }
}
