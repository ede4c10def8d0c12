//! Dotted keys such as `traffic.steps[1].rate`, and finding the one that a mistyped key was meant to be.

use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use crate::error::Problem;

/// How a [`Problem`] with a key that does not exist begins.
pub(crate) const UNKNOWN: &str = "there is no such key";
const MOST_STEPS: usize = 16;

/// The message of a [`Problem`] with a key that does not exist, which carries the keys that could stand in its place.
pub(crate) fn unknown<'a>(siblings: impl IntoIterator<Item = &'a str>) -> String {
    format!("{UNKNOWN} {}", Vec::from_iter(siblings).join(" "))
}

/// The key of the entry `name` in the table `parent`.
pub(crate) fn child(parent: &str, name: &str) -> String {
    let name = if name.is_empty() || name.contains(['.', '[', ']']) { format!("\"{name}\"") } else { name.to_owned() };
    if parent.is_empty() { name } else { format!("{parent}.{name}") }
}

/// The key of an item in the list `parent`.
pub(crate) fn item(parent: &str, index: usize) -> String {
    format!("{parent}[{index}]")
}

/// `key` is `outer`, or lies inside it.
pub(crate) fn is_within(key: &str, outer: &str) -> bool {
    key.strip_prefix(outer).is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
}

/// The key, then the key around it, and so on outwards.
pub(super) fn lineage(key: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(key), |key| key.rfind(['.', '[']).map(|end| &key[..end]))
}

/// The names and indices of a key; `None` if it is malformed.
pub(crate) fn split(key: &str) -> Option<Vec<&str>> {
    let (mut steps, mut rest) = (Vec::new(), key);
    loop {
        let (step, after) = match (rest.strip_prefix('"'), rest.strip_prefix('[')) {
            (Some(quoted), _) => quoted.split_once('"')?,
            (_, Some(index)) => index.split_once(']')?,
            _ => rest.split_at(rest.find(['.', '[']).unwrap_or(rest.len())),
        };
        if step.is_empty() || steps.len() == MOST_STEPS {
            return None;
        }
        steps.push(step);
        if after.is_empty() {
            return Some(steps);
        }
        rest = after.strip_prefix('.').unwrap_or(after);
    }
}

pub(crate) fn get<'a>(value: &'a Value, key: &str) -> Option<&'a Value> {
    split(key)?.into_iter().try_fold(value, |value, step| match value {
        Value::Array(items) => items.get(step.parse::<usize>().ok()?),
        _ => value.get(step),
    })
}

/// Removes a key of tables only.
pub(super) fn remove(value: &mut Value, key: &str) {
    let (outer, name) = key.rsplit_once('.').unwrap_or(("", key));
    let table = outer.split('.').filter(|step| !step.is_empty()).try_fold(value, |value, step| value.get_mut(step));
    if let Some(Value::Object(table)) = table {
        table.shift_remove(name);
    }
}

/// Sets a key, making the tables on the way, and returns the key in its usual spelling.
pub(super) fn insert(mut place: &mut Value, steps: &[&str], new: Value) -> Result<String, String> {
    let mut key = String::new();
    for step in steps {
        // `control = "oc"` is short for `control.kind = "oc"`.
        if place.is_string() {
            *place = Map::from_iter([("kind".to_owned(), place.take())]).into();
        } else if place.is_null() {
            *place = Map::new().into();
        }
        place = match place {
            Value::Object(table) => {
                key = child(&key, step);
                table.entry(*step).or_insert(Value::Null)
            }
            Value::Array(items) => {
                let missing = format!("{key} is a list of {} items, counted from 0, with no item {step}", items.len());
                let index = step.parse().map_err(|_| missing.clone())?;
                key = item(&key, index);
                items.get_mut(index).ok_or(missing)?
            }
            _ => return Err(format!("{key} is a single value, with no keys inside it")),
        };
    }
    match place.get_mut("kind") {
        Some(kind) if new.is_string() => *kind = new,
        _ => *place = new,
    }
    Ok(key)
}

fn distance(typed: &str, known: &str) -> usize {
    let plain = |text: &str| text.trim().chars().take(100).collect::<String>().to_lowercase().replace('_', "-");
    let (typed, known) = (plain(typed), plain(known));
    let abbreviates = typed.len() >= 3 && known.len() >= 3 && (known.contains(&typed) || typed.starts_with(&known));
    strsim::damerau_levenshtein(&typed, &known).min(if abbreviates { 2 } else { usize::MAX })
}

/// The known word that is most like the typed one.
pub(crate) fn nearest<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    known.into_iter().min_by_key(|word| (distance(typed, word), word.len().abs_diff(typed.len())))
}

/// Says that there is no such `what`, which is nearest, and what there is if that is little.
pub(crate) fn no_such<'a>(what: &str, typed: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();
    let all = if (2..=24).contains(&known.len()) {
        format!(" The choices are: {}.", known.join(", "))
    } else {
        String::new()
    };
    match nearest(typed, known.iter().copied()) {
        Some(word) => format!("there is no such {what}; did you mean {word}?{all}"),
        None => format!("there is no such {what}"),
    }
}

/// The key that `typed` was meant to be, given that its start `unknown` does not exist. `siblings` could stand in
/// that place, and `everywhere` holds every key there is.
pub(crate) fn meant(typed: &str, unknown: &str, siblings: &[&str], everywhere: &[String]) -> Option<String> {
    let (outer, name) = unknown.rsplit_once('.').unwrap_or(("", unknown));
    let last = |key: &'_ str| key.rsplit('.').next().unwrap_or_default().to_owned();
    let sibling = nearest(name, siblings.iter().copied());
    let cousin = everywhere.iter().min_by_key(|key| (distance(name, &last(key)), distance(unknown, key)));
    let key = match (sibling, cousin) {
        // A key in a list's item belongs to that item, so a like one elsewhere is no help.
        (Some(_), _) if outer.ends_with(']') && cousin.is_none_or(|key| key != name) => {
            let near = sibling.filter(|sibling| distance(name, sibling) <= 2);
            return Some(near.map_or_else(|| format!("one of {}", siblings.join(", ")), |near| child(outer, near)));
        }
        (Some(sibling), Some(cousin))
            if distance(name, sibling) > 1 && distance(name, &last(cousin)) + 1 < distance(name, sibling) =>
        {
            cousin.clone()
        }
        (Some(sibling), _) => child(outer, sibling),
        (None, cousin) => cousin?.clone(),
    };
    Some(key + &typed[unknown.len()..])
}

/// Reads the value that stands at `key` as a `T`.
pub(crate) fn read<T: DeserializeOwned>(value: &Value, key: &str) -> Result<T, Problem> {
    serde_path_to_error::deserialize(value).map_err(|error| {
        let key = error.path().iter().fold(key.to_owned(), |key, step| match step {
            serde_path_to_error::Segment::Seq { index } => item(&key, *index),
            serde_path_to_error::Segment::Map { key: name } => child(&key, name),
            _ => key,
        });
        Problem::new(key, plain_words(&error.into_inner().to_string()))
    })
}

/// Rewords serde's messages for people who do not read Rust.
fn plain_words(message: &str) -> String {
    let (found, expected) = message.rsplit_once(", expected ").unwrap_or((message, ""));
    let quoted = |text: &'_ str| text.split('`').skip(1).step_by(2).map(str::to_owned).collect::<Vec<_>>();
    if message.starts_with("unknown field") {
        return unknown(quoted(expected).iter().map(String::as_str));
    } else if message.starts_with("unknown variant") {
        return no_such("choice", &quoted(found).concat(), quoted(expected).iter().map(String::as_str));
    } else if message.starts_with("missing field") {
        return format!("the key {} is missing", quoted(message).concat());
    } else if message.starts_with("invalid type") && expected == "string or map" {
        return "expected a name in quotes".to_owned();
    } else if !message.starts_with("invalid ") || expected.is_empty() {
        return message.to_owned();
    }
    let expected = match expected {
        "u8" | "u16" | "u32" | "usize" => "a whole number from 0 to 4e9",
        "u64" => "a whole number, zero or more",
        "f32" | "f64" => "a number",
        "a boolean" => "true or false",
        "a sequence" if found.contains("string \"[") => "a list, with each name in it in quotes",
        "a sequence" => "a list",
        "path string" => "a file's path",
        other if other == "a map" || other.starts_with("struct ") => "a table",
        other => other,
    };
    format!("expected {expected}")
}
