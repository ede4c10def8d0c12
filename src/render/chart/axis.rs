//! Scales with round, labelled ticks. Any finite data gives a usable range and a bounded number of ticks.

use std::ops::Range;

use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint, Ranged};

use crate::render::number;
use crate::render::numbers::{decade, fixed, scientific};

/// Values are clamped to this magnitude, so that arithmetic on a range cannot overflow.
const LARGEST: f64 = 1e300;
/// A range narrower than this counts as a single value.
const SMALLEST: f64 = 1e-300;
/// The most steps between ticks that a range is divided into.
const MOST_STEPS: f64 = 7.0;

#[derive(Debug, Clone)]
pub(super) struct Axis {
    low: f64,
    high: f64,
    logarithmic: bool,
    ticks: Vec<(f64, String)>,
}

impl Axis {
    /// A scale that hugs the values. If they are all whole numbers, so are the ticks.
    pub(super) fn fitted(values: impl Iterator<Item = f64> + Clone) -> Self {
        let (low, high) = widened(extent(values.clone()).unwrap_or((0.0, 1.0)));
        let is_whole = { values }.all(|value| value.fract() == 0.0);
        let step = round_step(high - low).max(if is_whole { 1.0 } else { 0.0 });
        let margin = (high - low) * 0.025;
        let axis = Self::linear(low - margin, high + margin, step);
        // Long labels, such as those of timestamps, have room only at every other tick.
        let stride = if axis.labels().any(|label| label.len() > 9) { 2 } else { 1 };
        Self { ticks: axis.ticks.into_iter().step_by(stride).collect(), ..axis }
    }

    /// A scale that includes zero and ends on ticks.
    pub(super) fn from_zero(values: impl Iterator<Item = f64>) -> Self {
        let range = extent(values.chain([0.0])).filter(|(low, high)| high - low >= SMALLEST);
        let (low, high) = range.unwrap_or((0.0, 1.0));
        let step = round_step(high - low);
        // The slack keeps rounding error in a value such as 0.1 + 0.2 from adding a step.
        Self::linear((low / step + 1e-9).floor() * step, (high / step - 1e-9).ceil() * step, step)
    }

    /// A scale of whole decades around the positive values.
    pub(super) fn logarithmic(values: impl Iterator<Item = f64>) -> Self {
        let exponents = values.filter(|value| *value > 0.0).map(|value| value.clamp(SMALLEST, LARGEST).log10());
        let (low, high) = extent(exponents).unwrap_or((0.0, 1.0));
        let first = low.floor() as i32;
        let last = (high.ceil() as i32).max(first + 1);
        let stride = (f64::from(last - first) / MOST_STEPS).ceil() as usize;
        let multiples: &[f64] = if last - first <= 2 { &[1.0, 2.0, 5.0] } else { &[1.0] };
        let (low, high) = (10f64.powf(first.into()), 10f64.powf(last.into()));
        let ticks = (first..=last)
            .step_by(stride)
            .flat_map(|exponent| multiples.iter().map(move |multiple| multiple * 10f64.powf(exponent.into())))
            .filter(|value| *value <= high)
            .map(|value| (value, number(value)));
        Self { low, high, logarithmic: true, ticks: ticks.collect() }
    }

    /// Equal slots centred on 0, 1, 2…, without ticks.
    pub(super) fn slots(count: usize) -> Self {
        Self { low: -0.5, high: count as f64 - 0.5, logarithmic: false, ticks: Vec::new() }
    }

    fn linear(low: f64, high: f64, step: f64) -> Self {
        let is_ordinary = (1e-5..1e10).contains(&low.abs().max(high.abs()));
        let label = |value: f64| match value {
            0.0 => "0".to_owned(),
            _ if is_ordinary => fixed(value, (-decade(step)).max(0) as usize),
            _ => scientific(value, (decade(value) - decade(step) + 1).max(0) as usize),
        };
        let indices = (low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64;
        let ticks = indices.map(|index| index as f64 * step).map(|value| (value, label(value))).collect();
        Self { low, high, logarithmic: false, ticks }
    }

    /// How far along the axis a value lies, from 0 to 1. A value beyond an end is put at that end.
    pub(super) fn fraction(&self, value: f64) -> f64 {
        let scaled = |value: f64| if self.logarithmic { value.log10() } else { value };
        (scaled(value.clamp(self.low, self.high)) - scaled(self.low)) / (scaled(self.high) - scaled(self.low))
    }

    pub(super) fn labels(&self) -> impl Iterator<Item = &str> {
        self.ticks.iter().map(|(_, label)| label.as_str())
    }

    /// The label of the tick at exactly this value.
    pub(super) fn label(&self, value: f64) -> String {
        self.ticks.iter().find(|(tick, _)| *tick == value).map(|(_, label)| label.clone()).unwrap_or_default()
    }
}

impl Ranged for Axis {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (start, end): (i32, i32)) -> i32 {
        start + (self.fraction(*value) * f64::from(end - start)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let is_minor_grid = hint.weight().allow_light_points();
        if is_minor_grid { Vec::new() } else { self.ticks.iter().map(|(value, _)| *value).collect() }
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

fn extent(values: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    let ranges = values.map(|value| value.clamp(-LARGEST, LARGEST)).map(|value| (value, value));
    ranges.reduce(|(low, high), (value, _)| (low.min(value), high.max(value)))
}

/// Opens up a range too narrow for its ticks to be told apart.
fn widened((low, high): (f64, f64)) -> (f64, f64) {
    if high - low >= (low.abs() * 1e-11).max(SMALLEST) {
        return (low, high);
    }
    let margin = (low.abs() * 0.1).max(1.0);
    (low - margin, high + margin)
}

/// The smallest step of 1, 2 or 5 times a power of ten that crosses `span` in few enough steps.
fn round_step(span: f64) -> f64 {
    let least = span / MOST_STEPS;
    let power = 10f64.powf(decade(least).into());
    power * [1.0, 2.0, 5.0].into_iter().find(|multiple| multiple * power >= least).unwrap_or(10.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: &Axis) -> String {
        axis.labels().collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn a_value_axis_runs_from_zero_to_a_round_number() {
        assert_eq!(labels(&Axis::from_zero([3100.0, 4700.0].into_iter())), "0 1,000 2,000 3,000 4,000 5,000");
        assert_eq!(labels(&Axis::from_zero([-12.0, 25.0].into_iter())), "-20 -10 0 10 20 30");
    }

    #[test]
    fn rounding_error_shows_in_neither_labels_nor_range() {
        assert_eq!(labels(&Axis::from_zero([0.1 + 0.2].into_iter())), "0 0.05 0.10 0.15 0.20 0.25 0.30");
    }

    #[test]
    fn whole_numbers_get_whole_ticks() {
        assert_eq!(labels(&Axis::fitted([1.0, 3.0].into_iter())), "1 2 3");
    }

    #[test]
    fn a_short_logarithmic_axis_is_subdivided() {
        assert_eq!(labels(&Axis::logarithmic([0.3, 0.0, 8.0].into_iter())), "0.1 0.2 0.5 1 2 5 10");
        assert_eq!(labels(&Axis::logarithmic([0.3, 80.0].into_iter())), "0.1 1 10 100");
    }

    #[test]
    fn any_pair_of_values_gives_a_few_distinct_ticks() {
        let magnitudes = [0.0, 5e-324, 1e-300, 1e-9, 1.0, 1.0 + 1e-15, 1.0 + 1e-10, 1e15, 1e15 + 1.0, f64::MAX];
        let values = || magnitudes.into_iter().flat_map(|magnitude| [magnitude, -magnitude]);
        for pair in values().flat_map(|a| values().map(move |b| [a, b].into_iter())) {
            for axis in [Axis::fitted(pair.clone()), Axis::from_zero(pair.clone()), Axis::logarithmic(pair.clone())] {
                assert!((2..=10).contains(&axis.ticks.len()), "{pair:?} gave {axis:?}");
                assert!(axis.ticks.windows(2).all(|ticks| ticks[0].1 != ticks[1].1), "{pair:?} gave {axis:?}");
                assert!(pair.clone().all(|value| (0.0..=1.0).contains(&axis.fraction(value))), "{pair:?}");
            }
        }
    }
}
