//! Finds the key or the name that a mistyped one was meant to be.

use super::keys::child;
use crate::error::Cause;

fn distance(typed: &str, known: &str) -> usize {
    let plain = |text: &str| text.trim().chars().take(100).collect::<String>().to_lowercase().replace('_', "-");
    let (typed, known) = (plain(typed), plain(known));
    let holds = typed.starts_with(&known) || typed.ends_with(&known) || typed.contains(&format!("-{known}-"));
    let abbreviates = typed.len() >= 3 && known.len() >= 3 && (known.contains(&typed) || holds);
    strsim::damerau_levenshtein(&typed, &known).min(if abbreviates { 2 } else { usize::MAX })
}

/// The known word that is most like the typed one.
fn nearest<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    known.into_iter().min_by_key(|word| (distance(typed, word), word.len().abs_diff(typed.len())))
}

/// There is no `kind` of this name: which is nearest, and what there is if that is little.
pub(crate) fn no_such<'a>(kind: &'static str, typed: &str, known: impl IntoIterator<Item = &'a str>) -> Cause {
    let known: Vec<&str> = known.into_iter().collect();
    let choices = known.iter().filter(|_| (2..=24).contains(&known.len())).map(|name| (*name).to_owned()).collect();
    Cause::UnknownName { kind, nearest: nearest(typed, known).map(str::to_owned), choices }
}

/// The key that `typed` was meant to be, given that its start `unknown` does not exist. `siblings` could stand in
/// that place, and `everywhere` holds every key there is.
pub(super) fn meant(typed: &str, unknown: &str, siblings: &[String], everywhere: &[String]) -> Option<String> {
    let (outer, name) = unknown.rsplit_once('.').unwrap_or(("", unknown));
    let last = |key: &'_ str| key.rsplit('.').next().unwrap_or_default().to_owned();
    let sibling = nearest(name, siblings.iter().map(String::as_str));
    let cousin = everywhere.iter().min_by_key(|key| (distance(name, &last(key)), distance(unknown, key)));
    let key = match (sibling, cousin) {
        // A key in a list's item belongs to that item, so a like one elsewhere is no help.
        (Some(_), _) if outer.ends_with(']') && cousin.is_none_or(|key| key != name) => {
            return sibling.filter(|sibling| distance(name, sibling) <= 2).map(|near| child(outer, near));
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
