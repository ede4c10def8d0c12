//! A table that picks one of several parts, and holds each part's settings under that part's name.

use std::borrow::Cow;

use serde::{Deserialize, Deserializer, Serialize, de};
use serde_json::{Map, Value};

/// `kind = "oc"` with `oc = { tw = 17 }` beside it, or just `"oc"`.
#[derive(Debug, Clone, Default, Serialize)]
pub(crate) struct Choice {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kind: Option<String>,
    #[serde(flatten)]
    pub tables: Map<String, Value>,
}

impl<'de> Deserialize<'de> for Choice {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor;
        impl<'de> de::Visitor<'de> for Visitor {
            type Value = Choice;
            fn expecting(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                out.write_str("a name, or a table with the key kind")
            }
            fn visit_str<E: de::Error>(self, kind: &str) -> Result<Choice, E> {
                Ok(Choice { kind: Some(kind.to_owned()), tables: Map::new() })
            }
            fn visit_map<A: de::MapAccess<'de>>(self, mut map: A) -> Result<Choice, A::Error> {
                let mut choice = Choice::default();
                while let Some(name) = map.next_key::<String>()? {
                    if name == "kind" {
                        choice.kind = Some(map.next_value()?);
                    } else {
                        choice.tables.insert(name, map.next_value()?);
                    }
                }
                Ok(choice)
            }
        }
        deserializer.deserialize_any(Visitor)
    }
}

/// The lab fills this in, since it knows the parts.
impl schemars::JsonSchema for Choice {
    fn schema_name() -> Cow<'static, str> {
        "Choice".into()
    }

    fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
        schemars::json_schema!({ "type": ["string", "object"], "properties": {} })
    }
}
