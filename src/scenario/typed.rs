//! Reads a scenario's values as Rust types. serde reports each kind of mistake through a method of its own, so the
//! error is a [`Cause`] from the start, in words for people who do not read Rust.

use std::fmt;

use serde::de::value::{MapAccessDeserializer, MapDeserializer, SeqDeserializer};
use serde::de::{self, DeserializeOwned, Deserializer, Expected, IntoDeserializer, Unexpected, Visitor};
use serde::forward_to_deserialize_any;
use serde_json::{Map, Value};
use serde_path_to_error::Segment;

use super::hints::no_such;
use super::keys::{child, item};
use crate::error::{Cause, Problem};

/// Reads the value that stands at `key` as a `T`.
pub(crate) fn read<T: DeserializeOwned>(value: &Value, key: &str) -> Result<T, Problem> {
    serde_path_to_error::deserialize(Reader(value)).map_err(|error| {
        let key = error.path().iter().fold(key.to_owned(), |key, step| match step {
            Segment::Seq { index } => item(&key, *index),
            Segment::Map { key: name } => child(&key, name),
            _ => key,
        });
        Problem::new(key, error.into_inner())
    })
}

impl de::Error for Cause {
    fn custom<T: fmt::Display>(rule: T) -> Self {
        Self::Invalid(rule.to_string())
    }

    fn invalid_type(_: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::Expected(expected.to_string())
    }

    fn invalid_value(_: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::Expected(expected.to_string())
    }

    fn invalid_length(_: usize, expected: &dyn Expected) -> Self {
        Self::Expected(expected.to_string())
    }

    fn unknown_variant(variant: &str, known: &'static [&'static str]) -> Self {
        no_such("choice", variant, known.iter().copied())
    }

    fn unknown_field(_: &str, known: &'static [&'static str]) -> Self {
        Self::unknown_key(known.iter().copied())
    }

    fn missing_field(field: &'static str) -> Self {
        Self::MissingKey(field)
    }
}

fn expected<T>(kind: impl Into<String>) -> Result<T, Cause> {
    Err(Cause::Expected(kind.into()))
}

#[derive(Clone, Copy)]
struct Reader<'a>(&'a Value);

fn entries(table: &Map<String, Value>) -> MapDeserializer<'_, impl Iterator<Item = (Name<'_>, Reader<'_>)>, Cause> {
    MapDeserializer::new(table.iter().map(|(name, value)| (Name(name), Reader(value))))
}

impl<'a> IntoDeserializer<'a, Cause> for Reader<'a> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

/// Methods for single values, each with the words for what it wants.
macro_rules! scalars {
    ($($($method:ident)+ => $words:literal,)*) => {$($(
        fn $method<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Cause> {
            self.deserialize_any(visitor).map_err(|cause| match cause {
                Cause::Expected(_) => Cause::Expected($words.to_owned()),
                other => other,
            })
        }
    )+)*};
}

impl<'a> Deserializer<'a> for Reader<'a> {
    type Error = Cause;

    fn deserialize_any<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Cause> {
        match self.0 {
            Value::Null => visitor.visit_unit(),
            Value::Bool(truth) => visitor.visit_bool(*truth),
            Value::Number(number) => match (number.as_u64(), number.as_i64()) {
                (Some(whole), _) => visitor.visit_u64(whole),
                (_, Some(negative)) => visitor.visit_i64(negative),
                _ => visitor.visit_f64(number.as_f64().unwrap_or(f64::NAN)),
            },
            Value::String(text) => visitor.visit_borrowed_str(text),
            Value::Array(items) => SeqDeserializer::new(items.iter().map(Reader)).deserialize_any(visitor),
            Value::Object(table) => entries(table).deserialize_any(visitor),
        }
    }

    scalars! {
        deserialize_bool => "true or false",
        deserialize_u8 => "a whole number from 0 to 255",
        deserialize_u16 => "a whole number from 0 to 65535",
        deserialize_u32 => "a whole number from 0 to 4e9",
        deserialize_u64 deserialize_u128 => "a whole number, zero or more",
        deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_i128 => "a whole number that is not too large",
        deserialize_f32 deserialize_f64 => "a number",
        deserialize_string => "a string in quotes",
    }

    fn deserialize_option<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Cause> {
        if self.0.is_null() { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_newtype_struct<V: Visitor<'a>>(self, _: &str, visitor: V) -> Result<V::Value, Cause> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Cause> {
        match self.0 {
            Value::Array(_) => self.deserialize_any(visitor),
            Value::String(text) if text.starts_with('[') => expected("a list, with each name in it in quotes"),
            _ => expected("a list"),
        }
    }

    fn deserialize_tuple<V: Visitor<'a>>(self, length: usize, visitor: V) -> Result<V::Value, Cause> {
        let fits = self.0.as_array().is_some_and(|items| items.len() == length);
        if fits { self.deserialize_any(visitor) } else { expected(format!("a list of {length} items")) }
    }

    fn deserialize_map<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Cause> {
        if self.0.is_object() { self.deserialize_any(visitor) } else { expected("a table") }
    }

    /// As in serde's JSON reader, a list may give the fields in their order.
    fn deserialize_struct<V: Visitor<'a>>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value, Cause> {
        if self.0.is_array() { self.deserialize_any(visitor) } else { self.deserialize_map(visitor) }
    }

    fn deserialize_enum<V: Visitor<'a>>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value, Cause> {
        match self.0 {
            Value::String(name) => visitor.visit_enum(name.as_str().into_deserializer()),
            Value::Object(table) if table.len() == 1 => visitor.visit_enum(MapAccessDeserializer::new(entries(table))),
            _ => expected("a name in quotes"),
        }
    }

    forward_to_deserialize_any!(<V: Visitor<'a>> char str bytes byte_buf unit unit_struct tuple_struct identifier ignored_any);
}

/// The name of a table's entry. It is always text, so a map with numbers for keys needs it parsed.
#[derive(Clone, Copy)]
struct Name<'a>(&'a str);

impl<'a> IntoDeserializer<'a, Cause> for Name<'a> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

macro_rules! parsed {
    ($($method:ident)*) => {$(
        fn $method<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Cause> {
            serde_json::Deserializer::from_str(self.0).$method(visitor).or_else(|_| expected("a key of another type"))
        }
    )*};
}

impl<'a> Deserializer<'a> for Name<'a> {
    type Error = Cause;

    fn deserialize_any<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Cause> {
        visitor.visit_borrowed_str(self.0)
    }

    parsed!(deserialize_bool deserialize_f32 deserialize_f64 deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64);
    parsed!(deserialize_u128 deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_i128);

    fn deserialize_newtype_struct<V: Visitor<'a>>(self, _: &str, visitor: V) -> Result<V::Value, Cause> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'a>>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value, Cause> {
        visitor.visit_enum(self.0.into_deserializer())
    }

    forward_to_deserialize_any!(<V: Visitor<'a>> char str string bytes byte_buf option unit unit_struct seq tuple tuple_struct map struct identifier ignored_any);
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use serde::Deserialize;
    use serde_json::json;

    use super::*;

    #[derive(Debug, PartialEq, Deserialize)]
    #[serde(rename_all = "lowercase")]
    enum Shape {
        Flat,
        Step { at: u8 },
    }

    #[derive(Debug, PartialEq, Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Own {
        shapes: Vec<Shape>,
        by_level: Option<BTreeMap<u32, (f64, bool)>>,
    }

    #[test]
    fn it_reads_what_serdes_json_reader_reads() {
        let value = json!({ "shapes": ["flat", { "step": { "at": 3 } }], "by_level": { "7": [1, true] } });
        assert_eq!(read::<Own>(&value, "own").unwrap(), serde_json::from_value(value).unwrap());
    }

    #[test]
    fn each_mistake_has_its_key_and_a_cause_of_its_own_kind() {
        let problem = |value| read::<Own>(&value, "own").unwrap_err();
        assert_eq!(problem(json!({})), Problem::new("own", Cause::MissingKey("shapes")));
        assert_eq!(problem(json!({ "x`y": 1 })), Problem::new("own.x`y", Cause::unknown_key(["shapes", "by_level"])));
        assert_eq!(problem(json!({ "shapes": 1 })), Problem::new("own.shapes", Cause::Expected("a list".into())));
        let unknown = no_such("choice", "flat`, expected `", ["flat", "step"]);
        assert_eq!(problem(json!({ "shapes": ["flat`, expected `"] })), Problem::new("own.shapes[0]", unknown));
    }
}
