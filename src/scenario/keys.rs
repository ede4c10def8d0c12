//! Dotted keys such as `traffic.steps[1].rate`.

use serde_json::{Map, Value};

const MOST_STEPS: usize = 16;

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
