//! Settings that may be written in more than one type. They are deserialised by hand so that a wrong type is
//! reported with the forms that would be right.

use std::fmt;

use schemars::JsonSchema;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;

/// A column of a trace.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum Column {
    /// Its name in the header. Letter case, spaces and punctuation do not matter.
    Name(String),
    /// Its position, from 1.
    Number(#[schemars(range(min = 1))] usize),
}

/// Where a trace has its times.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum TimeColumns {
    /// One column.
    One(Column),
    /// A column of dates and a column of times of day.
    Two([Column; 2]),
}

/// Where a trace has its counts.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum CountColumn {
    /// The column of counts.
    Column(Column),
    /// False: there is none, and each row is one call.
    Absent(#[schemars(extend("const" = false))] bool),
}

/// A time or a length of time.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum TextOrNumber {
    /// Spelled out.
    Text(String),
    /// A plain number.
    Number(serde_json::Number),
}

impl fmt::Display for TextOrNumber {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(text) => text.fmt(formatter),
            Self::Number(number) => number.fmt(formatter),
        }
    }
}

impl Column {
    fn from_value(value: &Value) -> Option<Self> {
        match value {
            Value::String(name) => Some(Self::Name(name.clone())),
            _ => value.as_u64()?.try_into().ok().filter(|&number| number > 0).map(Self::Number),
        }
    }
}

fn convert<'de, D: Deserializer<'de>, T>(
    deserializer: D,
    expected: &str,
    from_value: impl Fn(&Value) -> Option<T>,
) -> Result<T, D::Error> {
    let value = Value::deserialize(deserializer)?;
    from_value(&value).ok_or_else(|| match value {
        // JSON has no NaN or infinity, so both arrive as null.
        Value::Null => D::Error::custom(format!("expected {expected}, found a number that is not finite")),
        _ => D::Error::custom(format!("expected {expected}, found {value}")),
    })
}

impl<'de> Deserialize<'de> for Column {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        convert(deserializer, "a column's name or its number from 1", Self::from_value)
    }
}

impl<'de> Deserialize<'de> for TimeColumns {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let expected = "a column's name, its number from 1, or a list of two such as [\"date\", \"hour\"]";
        convert(deserializer, expected, |value| match value.as_array().map(Vec::as_slice) {
            None => Column::from_value(value).map(Self::One),
            Some([only]) => Column::from_value(only).map(Self::One),
            Some([date, clock]) => Some(Self::Two([Column::from_value(date)?, Column::from_value(clock)?])),
            Some(_) => None,
        })
    }
}

impl<'de> Deserialize<'de> for CountColumn {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let expected = "a column's name, its number from 1, or false if each row is one call";
        convert(deserializer, expected, |value| match value {
            Value::Bool(false) => Some(Self::Absent(false)),
            _ => Column::from_value(value).map(Self::Column),
        })
    }
}

impl<'de> Deserialize<'de> for TextOrNumber {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        convert(deserializer, "a time as text or as a number", |value| match value {
            Value::String(text) => Some(Self::Text(text.clone())),
            Value::Number(number) => Some(Self::Number(number.clone())),
            // This is how serde presents a TOML date written without quotes.
            _ => Some(Self::Text(value.get("$__toml_private_datetime")?.as_str()?.to_owned())),
        })
    }
}
