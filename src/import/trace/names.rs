//! What the name of a column says about its contents.

use super::settings::TimeUnit;

const TIME_WORDS: &str =
    "t ts time times timestamp date datetime calldate epoch start started starttime arrival zeit datum";
const DURATION_WORDS: &str = "duration length wait waiting hold holding talk handle service billsec aht interarrival";
const COUNT_NAMES: &str = "n calls count counts callcount ncalls numcalls numberofcalls noofcalls totalcalls arrivals \
                           offered callsoffered offeredcalls volume callvolume requests attempts callattempts";
const COUNT_WORDS: &str = "calls count arrivals volume requests";
const ID_NAMES: &str = "id callid uniqueid linkedid sessionid uuid";

/// A name in lower case, without spaces or punctuation.
pub(in crate::import) fn plain(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The lower-case words of `start_time`, `Start Time` or `StartTime`.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut previous = ' ';
    for c in name.chars() {
        if c.is_uppercase() && previous.is_lowercase() {
            spaced.push(' ');
        }
        spaced.push(if c.is_alphanumeric() { c } else { ' ' });
        previous = c;
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

fn is_among(word: &str, list: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

fn has_word(name: &str, list: &str) -> bool {
    words(name).iter().any(|word| is_among(word, list))
}

pub(super) fn is_time(name: &str) -> bool {
    (has_word(name, TIME_WORDS) || (plain(name).len() > 1 && TimeUnit::named(&plain(name)).is_some()))
        && !is_duration(name)
}

pub(super) fn is_date(name: &str) -> bool {
    has_word(name, "date datetime calldate datum")
}

pub(super) fn is_duration(name: &str) -> bool {
    has_word(name, DURATION_WORDS)
}

/// Whether the name clearly means the number of calls.
pub(super) fn is_count(name: &str) -> bool {
    is_among(&plain(name), COUNT_NAMES)
}

/// Whether the name means a number of something, as `abandoned_calls` and `retry_count` do.
pub(super) fn may_be_count(name: &str) -> bool {
    has_word(name, COUNT_WORDS)
}

pub(super) fn is_id(name: &str) -> bool {
    is_among(&plain(name), ID_NAMES)
}

/// The unit in a name such as `time_ms`, `Time (s)` or `minute of day`.
pub(super) fn unit(name: &str) -> Option<TimeUnit> {
    // A "time of day" is not in days.
    words(name).iter().take_while(|word| *word != "of").find_map(|word| TimeUnit::named(word))
}
