//! TOML and JSON into one kind of value, with the line of every key.

use std::collections::BTreeMap;

use serde_json::{Map, Value};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::keys::{child, item};

/// A value and the lines of its keys, or a line and what is wrong there.
type Parsed = Result<(Value, BTreeMap<String, usize>), (usize, String)>;

/// No scenario needs more, and the readers recurse.
const DEEPEST: usize = 32;

struct Lines(Vec<usize>);

impl Lines {
    fn new(text: &str) -> Self {
        Self(text.match_indices('\n').map(|(offset, _)| offset).collect())
    }

    fn at(&self, offset: usize) -> usize {
        self.0.partition_point(|end| *end < offset) + 1
    }
}

struct Converter {
    lines: Lines,
    found: BTreeMap<String, usize>,
}

impl Converter {
    fn table(&mut self, table: &DeTable<'_>, key: &str, depth: usize) -> Result<Value, (usize, String)> {
        let mut map = Map::new();
        for (name, value) in table {
            let key = child(key, name.get_ref());
            self.found.insert(key.clone(), self.lines.at(name.span().start));
            map.insert(name.get_ref().to_string(), self.value(value, &key, depth + 1)?);
        }
        Ok(map.into())
    }

    fn value(&mut self, value: &Spanned<DeValue<'_>>, key: &str, depth: usize) -> Result<Value, (usize, String)> {
        let line = self.lines.at(value.span().start);
        if depth > DEEPEST {
            return Err((line, format!("tables and lists may nest {DEEPEST} deep at most")));
        }
        // A number that JSON cannot hold stays text, which the key's own check then refuses by name.
        let real = |text: &str| {
            text.parse().ok().and_then(serde_json::Number::from_f64).map_or_else(|| text.into(), Value::Number)
        };
        Ok(match value.get_ref() {
            DeValue::String(text) => text.as_ref().into(),
            DeValue::Integer(whole) => {
                match i128::from_str_radix(whole.as_str(), whole.radix()).ok().and_then(serde_json::Number::from_i128) {
                    Some(number) => number.into(),
                    None => real(whole.as_str()),
                }
            }
            DeValue::Float(number) => real(number.as_str()),
            DeValue::Boolean(truth) => (*truth).into(),
            DeValue::Datetime(moment) => moment.to_string().into(),
            DeValue::Table(table) => self.table(table, key, depth)?,
            DeValue::Array(items) => {
                let mut values = Vec::new();
                for (index, value) in items.iter().enumerate() {
                    self.found.insert(item(key, index), self.lines.at(value.span().start));
                    values.push(self.value(value, &item(key, index), depth + 1)?);
                }
                values.into()
            }
        })
    }
}

pub(super) fn toml(text: &str) -> Parsed {
    let mut converter = Converter { lines: Lines::new(text), found: BTreeMap::new() };
    let table = DeTable::parse(text).map_err(|error| {
        let line = converter.lines.at(error.span().map_or(0, |span| span.start));
        let shown: String = text.lines().nth(line - 1).unwrap_or_default().trim().chars().take(80).collect();
        (
            line,
            format!(
                "`{}` is not valid TOML: {}",
                shown.escape_debug().to_string().replace("\\\"", "\""),
                error.message()
            ),
        )
    })?;
    let value = converter.table(table.get_ref(), "", 0)?;
    Ok((value, converter.found))
}

pub(super) fn json(text: &str) -> Parsed {
    let value =
        serde_json::from_str(text).map_err(|error| (error.line(), format!("this is not valid JSON: {error}")))?;
    Ok((value, json_lines(text)?))
}

/// Finds the line of every key in a text that is known to be valid JSON, and refuses a key given twice.
fn json_lines(text: &str) -> Result<BTreeMap<String, usize>, (usize, String)> {
    let (lines, mut found) = (Lines::new(text), BTreeMap::new());
    // For each open bracket: its key, and for a list the index that comes next.
    let mut open: Vec<(String, Option<usize>)> = Vec::new();
    let (mut key, mut offset, mut starts_member) = (String::new(), 0, false);
    while let Some(&byte) = text.as_bytes().get(offset) {
        let mut length = 1;
        let mut string = None;
        if byte == b'"' {
            let mut strings = serde_json::Deserializer::from_str(&text[offset..]).into_iter::<String>();
            string = strings.next().and_then(Result::ok);
            length = strings.byte_offset().max(1);
        }
        if starts_member
            && !byte.is_ascii_whitespace()
            && !matches!(byte, b'}' | b']')
            && let Some((parent, index)) = open.last_mut()
        {
            key = match index {
                Some(next) => item(parent, std::mem::replace(next, *next + 1)),
                None => child(parent, &string.unwrap_or_default()),
            };
            if found.insert(key.clone(), lines.at(offset)).is_some() {
                return Err((lines.at(offset), format!("{key} is given twice")));
            }
        }
        match byte {
            b'{' | b'[' => open.push((key.clone(), (byte == b'[').then_some(0))),
            b'}' | b']' => drop(open.pop()),
            _ => {}
        }
        starts_member = matches!(byte, b'{' | b'[' | b',') || starts_member && byte.is_ascii_whitespace();
        offset += length;
    }
    Ok(found)
}

/// A value from the command line: TOML if it is that, and otherwise a bare string such as `rlc` or `10ms`.
pub(super) fn loose_value(text: &str) -> Value {
    let text = text.trim();
    let parsed = (!text.contains('\n')).then(|| toml(&format!("value = {text}")).ok()).flatten();
    parsed.map_or_else(|| text.into(), |(mut table, _)| table["value"].take())
}
