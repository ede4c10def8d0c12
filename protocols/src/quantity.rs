//! Names for agents, and settings that cannot hold a value out of their range.

use std::borrow::Cow;
use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::Duration;

/// Sessions per second.
pub type Rate = f64;

/// One agent of a run.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct AgentId(u32);

impl AgentId {
    /// The agent at `index` in the network's list.
    pub const fn new(index: usize) -> Self {
        Self(index as u32)
    }

    /// The agent's place in the network's list.
    pub const fn index(self) -> usize {
        self.0 as usize
    }

    /// The agent that serde has written as `text`, which is how its name is put into what users read.
    #[doc(hidden)]
    pub fn from_written(text: &str) -> Option<Self> {
        text.strip_prefix(WRITTEN_AGENT)?.parse().ok().map(Self)
    }
}

/// An id is written as a text, so that it can be the key of a map.
const WRITTEN_AGENT: &str = "agent #";

impl Serialize for AgentId {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&format_args!("{WRITTEN_AGENT}{}", self.0))
    }
}

impl<'de> Deserialize<'de> for AgentId {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_written(&String::deserialize(deserializer)?).ok_or_else(|| de::Error::custom("expected an agent"))
    }
}

/// Reads a number, whole or not, and refuses it outside `low..=high`.
struct Within {
    low: f64,
    high: f64,
    expected: &'static str,
}

impl de::Visitor<'_> for Within {
    type Value = f64;
    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.expected)
    }
    fn visit_f64<E: de::Error>(self, value: f64) -> Result<f64, E> {
        let fits = (self.low..=self.high).contains(&value);
        if fits { Ok(value) } else { Err(E::custom(format_args!("expected {}", self.expected))) }
    }
    fn visit_i64<E: de::Error>(self, value: i64) -> Result<f64, E> {
        self.visit_f64(value as f64)
    }
    fn visit_u64<E: de::Error>(self, value: u64) -> Result<f64, E> {
        self.visit_f64(value as f64)
    }
}

macro_rules! bounded {
    ($(#[$doc:meta])* $name:ident($kind:ty), $json:literal, $low:literal..=$high:literal, $expected:literal) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, PartialOrd, Serialize)]
        #[serde(transparent)]
        pub struct $name(pub $kind);

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let value = deserializer.deserialize_any(Within { low: $low, high: $high, expected: $expected })?;
                if f64::from(value as $kind) == value {
                    Ok(Self(value as $kind))
                } else {
                    Err(de::Error::custom(concat!("expected ", $expected)))
                }
            }
        }

        impl schemars::JsonSchema for $name {
            fn schema_name() -> Cow<'static, str> {
                stringify!($name).into()
            }
            fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
                schemars::json_schema!({ "type": $json, "minimum": $low, "maximum": $high })
            }
        }
    };
}

bounded!(
    /// A probability or a share.
    Fraction(f64), "number", 0.0..=1.0, "a number from 0 to 1"
);
bounded!(
    /// A number above zero.
    Positive(f64), "number", 1e-6..=1e9, "a number above 0 (from 1e-6 to 1e9)"
);
bounded!(
    /// A number that may be zero.
    NonNegative(f64), "number", 0.0..=1e9, "a number from 0 to 1e9"
);
bounded!(
    /// A number that may be negative.
    Signed(f64), "number", -1e9..=1e9, "a number from -1e9 to 1e9"
);
bounded!(
    /// A whole number of things, at least one.
    Count(u32), "integer", 1.0..=1e9, "a whole number from 1 to 1e9"
);

bounded!(
    /// The rounds of one conversation. Over links with no delay they take no time, so they need a limit of their own.
    Rounds(u32), "integer", 1.0..=1000.0, "a whole number from 1 to 1000"
);

/// The time between two repetitions. It has a floor, since a run with a period of zero would never end.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(try_from = "Duration", into = "Duration")]
pub struct Period(pub Duration);

impl Period {
    /// A period of whole milliseconds.
    pub const fn from_millis(millis: u64) -> Self {
        Self(Duration::from_millis(millis))
    }
}

impl TryFrom<Duration> for Period {
    type Error = &'static str;
    fn try_from(span: Duration) -> Result<Self, Self::Error> {
        if span < Duration::from_millis(1) { Err("expected a time of at least 1ms") } else { Ok(Self(span)) }
    }
}

impl From<Period> for Duration {
    fn from(period: Period) -> Self {
        period.0
    }
}

/// `part / whole`, or zero where there is no whole.
pub fn ratio(part: f64, whole: f64) -> f64 {
    if whole > 0.0 { part / whole } else { 0.0 }
}

/// Jain's fairness index: 1 when all values are equal, 1/n when one has everything.
pub fn jain_index(values: &[f64]) -> Option<f64> {
    let squares: f64 = values.iter().map(|value| value * value).sum();
    let sum: f64 = values.iter().sum();
    (squares > 0.0).then(|| (sum * sum / (values.len() as f64 * squares)).min(1.0))
}
