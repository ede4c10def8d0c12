//! What was understood of a trace.

use super::counts::Counts;
use super::records::Records;
use super::settings::CountIs;
use super::table::most_common;
use super::times::Times;
use super::{SECOND, Slot};
use crate::Reading;

/// The rate of the busiest slot, or for calls with times of their own the most in one second.
fn peak_rate(slots: &[Slot]) -> f64 {
    let (spread, single): (Vec<&Slot>, Vec<&Slot>) = slots.iter().partition(|slot| slot.length_ns > 0);
    let second = |slot: &Slot| slot.start_ns / SECOND as u64;
    let by_second =
        single.chunk_by(|a, b| second(a) == second(b)).map(|run| run.iter().map(|slot| slot.calls as f64).sum());
    let by_slot = spread.iter().map(|slot| slot.calls as f64 * SECOND as f64 / slot.length_ns as f64);
    by_slot.chain(by_second).fold(0.0, f64::max)
}

pub(super) fn of(records: &Records, times: &Times, counts: Option<&Counts>, slots: &[Slot], speedup: f64) -> Reading {
    let round = |value: f64| if value < 1.0 { value } else { (value * 1e6).round() / 1e6 };
    let meaning = |counts: &Counts| match counts.meaning {
        CountIs::Calls => "the calls of each slot",
        CountIs::CallsSincePrevious => "the calls since the row before",
        CountIs::RunningTotal => "a running total",
        CountIs::PerSecond => "calls a second",
        CountIs::PerMinute => "calls a minute",
        CountIs::PerHour => "calls an hour",
    };
    let count = match (records.count.as_ref().zip(counts), &records.id) {
        (Some((cells, counts)), _) => {
            let usual = most_common(slots.iter().map(|slot| slot.length_ns).collect()).unwrap_or(0);
            format!(
                "{} as {}, in slots of {} s",
                cells.title(),
                meaning(counts),
                round(usual as f64 * speedup / SECOND as f64)
            )
        }
        (None, Some(ids)) => format!("one call for each value of {}", ids.title()),
        (None, None) => "one call for each row".to_owned(),
    };
    let kept = || times.moments.iter().copied().filter(|moment| times.is_selected(*moment));
    let [first, last] = [kept().min_by_key(|time| time.ns()), kept().max_by_key(|time| time.ns())];
    let end = slots.last().map_or(0, |slot| slot.start_ns + slot.length_ns);
    Reading(vec![
        ("time", times.how.as_str().into()),
        ("count", count.into()),
        ("first_time", first.map(|time| time.shown()).into()),
        ("last_time", last.map(|time| time.shown()).into()),
        ("rows", kept().count().into()),
        ("calls", slots.iter().map(|slot| slot.calls).sum::<u64>().into()),
        ("virtual_seconds", round(end as f64 / SECOND as f64).into()),
        ("peak_calls_per_second", round(peak_rate(slots)).into()),
    ])
}
