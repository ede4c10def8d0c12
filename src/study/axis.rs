//! One varied key and its values. A range is kept as its ends and step, and counted in whole decimal places, so that it
//! takes no memory and 1:4:0.2 ends at 4 with no stray digits.

use serde::{Deserialize, Serialize};

const MOST_DECIMALS: u32 = 12;

#[derive(Debug, Clone, PartialEq)]
enum Segment {
    One(String),
    Range { from: i128, step: i128, count: u64, decimals: u32, unit: String },
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "(String, String)", into = "(String, String)")]
pub(crate) struct Axis {
    pub key: String,
    /// The values as they were typed.
    text: String,
    segments: Vec<Segment>,
}

/// A number as its digits, how many of them are decimals, and its unit.
fn decimal(text: &str) -> Option<(i128, u32, &str)> {
    let text = text.trim();
    let number = text.trim_end_matches(char::is_alphabetic);
    let (mantissa, exponent) = number
        .split_once(['e', 'E'])
        .map_or(Some((number, 0)), |(digits, power)| Some((digits, power.parse::<i8>().ok()?)))?;
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = format!("{whole}{fraction}").parse::<i64>().ok().filter(|_| !fraction.starts_with(['+', '-']))?;
    let decimals = fraction.len() as i32 - i32::from(exponent);
    let scaled = i128::from(digits).checked_mul(10i128.checked_pow((-decimals).max(0) as u32)?)?;
    (scaled.abs() < 1 << 64).then_some((scaled, decimals.max(0) as u32, text[number.len()..].trim()))
}

impl Segment {
    fn parse(item: &str) -> Result<Self, String> {
        let texts: Vec<&str> = item.split(':').collect();
        let parts: Vec<_> = texts.iter().filter_map(|text| decimal(text)).collect();
        if item.is_empty() {
            return Err("a value is empty; write A,B,C or FROM:TO:STEP".to_owned());
        } else if texts.len() == 1 || parts.is_empty() {
            return Ok(Self::One(item.to_owned()));
        }
        let (&[from, to, step], 3) = (parts.as_slice(), texts.len()) else {
            return Err(format!(
                "write a range as FROM:TO:STEP with three numbers, or put {item} in quotes if it is none"
            ));
        };
        let (decimals, unit) =
            (from.1.max(to.1).max(step.1), parts.iter().map(|part| part.2).max().unwrap_or_default());
        if decimals > MOST_DECIMALS || parts.iter().any(|part| !part.2.is_empty() && part.2 != unit) {
            return Err(format!(
                "write the three numbers of {item} in one unit, with {MOST_DECIMALS} decimals at most"
            ));
        }
        let [from, to, step] = [from, to, step].map(|(digits, own, _)| digits * 10i128.pow(decimals - own));
        if step == 0 {
            return Err(format!("the step of {item} is zero"));
        } else if (to - from).signum() == -step.signum() {
            return Err(format!("{item} runs the wrong way: its step leads away from its end"));
        }
        let count = u64::try_from((to - from) / step + 1).unwrap_or(u64::MAX);
        Ok(Self::Range { from, step, count, decimals, unit: unit.to_owned() })
    }

    fn len(&self) -> u64 {
        if let Self::Range { count, .. } = self { *count } else { 1 }
    }

    fn label(&self, place: u64) -> String {
        let Self::Range { from, step, decimals, unit, .. } = self else {
            return if let Self::One(value) = self { value.clone() } else { String::new() };
        };
        let (value, scale) = (from + step * i128::from(place), 10i128.pow(*decimals));
        let fraction = format!(".{:0width$}", value.abs() % scale, width = *decimals as usize);
        format!(
            "{}{}{}{unit}",
            if value < 0 { "-" } else { "" },
            value.abs() / scale,
            fraction.trim_end_matches('0').trim_end_matches('.')
        )
    }
}

/// Splits at the commas that are outside brackets and quotes.
fn items(text: &str) -> Vec<&str> {
    let (mut depth, mut quote) = (0i32, None);
    let parts = |next: char| {
        match (quote, next) {
            (Some(open), _) => quote = Some(open).filter(|_| next != open),
            (None, '"' | '\'') => quote = Some(next),
            (None, '[' | '{') => depth += 1,
            (None, ']' | '}') => depth -= 1,
            _ => {}
        }
        next == ',' && depth == 0 && quote.is_none()
    };
    text.split(parts).map(str::trim).collect()
}

impl Axis {
    /// `text` is a list of values and ranges, parted by commas.
    pub fn new(key: &str, text: &str) -> Result<Self, String> {
        let (key, items) = (key.trim(), items(text));
        if key == "seed" {
            return Err("replications vary the seed; use --reps".to_owned());
        }
        let quoted = |item: &str| item.starts_with(['"', '\'', '{', '[']);
        let segments = items
            .iter()
            .map(|item| if quoted(item) { Ok(Segment::One((*item).to_owned())) } else { Segment::parse(item) });
        let segments = segments.collect::<Result<_, _>>()?;
        let mut seen = std::collections::BTreeSet::new();
        match items.iter().find(|item| !seen.insert(**item)) {
            Some(twice) => Err(format!("{twice} is listed twice")),
            None => Ok(Self { key: key.to_owned(), text: items.join(","), segments }),
        }
    }

    pub fn len(&self) -> u64 {
        self.segments.iter().map(Segment::len).fold(0, u64::saturating_add)
    }

    /// One value, as `--set` takes it.
    pub fn label(&self, mut place: u64) -> String {
        for segment in &self.segments {
            if place < segment.len() {
                return segment.label(place);
            }
            place -= segment.len();
        }
        String::new()
    }

    /// The values as numbers with their one unit, if that is what they are.
    pub fn numbers(&self) -> Option<(Vec<f64>, String)> {
        let labels: Vec<String> = (0..self.len()).map(|place| self.label(place)).collect();
        let parts = labels.iter().map(|label| decimal(label)).collect::<Option<Vec<_>>>()?;
        let numbers = parts.iter().map(|(digits, decimals, _)| *digits as f64 / 10f64.powi(*decimals as i32)).collect();
        parts.iter().all(|part| part.2 == parts[0].2).then(|| (numbers, parts[0].2.to_owned()))
    }

    /// Its values are names and not amounts.
    pub fn is_nominal(&self) -> bool {
        decimal(&self.label(0)).is_none()
    }
}

impl TryFrom<(String, String)> for Axis {
    type Error = String;
    fn try_from((key, text): (String, String)) -> Result<Self, String> {
        Self::new(&key, &text)
    }
}

impl From<Axis> for (String, String) {
    fn from(axis: Axis) -> Self {
        (axis.key, axis.text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(text: &str) -> String {
        let axis = Axis::new("key", text).unwrap();
        (0..axis.len()).map(|place| axis.label(place)).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ranges_are_read_as_people_type_them() {
        assert_eq!(labels("1:4:0.2"), "1 1.2 1.4 1.6 1.8 2 2.2 2.4 2.6 2.8 3 3.2 3.4 3.6 3.8 4");
        assert_eq!(labels("0.1:0.35:.1, 7, 100:80:-10"), "0.1 0.2 0.3 7 100 90 80");
        assert_eq!(labels("0:10ms:5ms,-0.5:0:0.5,1e-3:2e-3:1e-3,2:2:1"), "0ms 5ms 10ms -0.5 0 0.001 0.002 2");
        assert_eq!(labels("{a=1,b=2},'x,y',local-503,\"1:2\""), "{a=1,b=2} 'x,y' local-503 \"1:2\"");
    }

    #[test]
    fn what_is_no_list_of_values_is_refused() {
        for (text, cause) in [
            ("1:4:0", "zero"),
            ("4:1:1", "wrong way"),
            ("1:4:-1", "wrong way"),
            ("", "empty"),
            ("a,,b", "empty"),
            ("1:4", "FROM:TO:STEP"),
            ("1:nan:1", "three numbers"),
            ("1ms:1s:1ms", "one unit"),
            ("a,a", "twice"),
        ] {
            assert!(Axis::new("key", text).unwrap_err().contains(cause), "{text}");
        }
    }

    proptest::proptest! {
        #[test]
        fn no_text_panics(text in "[-+0-9.eE:,ms\\[\\]'\"]{0,40}") {
            if let Ok(axis) = Axis::new("key", &text) {
                assert!(!axis.label(axis.len() - 1).is_empty());
            }
        }
    }
}
