//! Files in the shapes of public ones, and what `check` says that it has understood of each.

use serde_json::{Value, json};

use crate::support::*;

const INPUTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/inputs");

fn folder_with(file: &str) -> Folder {
    let folder = Folder::new();
    folder.write(file, std::fs::read(format!("{INPUTS}/{file}")).unwrap());
    folder
}

/// What was understood, and the warnings. `keys` are those of the trace, parted by spaces.
#[track_caller]
fn read(file: &str, keys: &str) -> (Value, String) {
    let keys: String = keys.split_whitespace().map(|key| format!(" --set traffic.trace.{key}")).collect();
    let checked = folder_with(file).succeed(&format!("check {file} --json{keys}")).json();
    (checked["files"][0].clone(), checked["warnings"].to_string())
}

#[track_caller]
fn assert_trace(file: &str, keys: &str, calls: u64, seconds: f64, peak: f64) {
    let (read, _) = read(file, keys);
    assert_eq!(
        json!([read["calls"], read["virtual_seconds"], read["peak_calls_per_second"]]),
        json!([calls, seconds, peak]),
        "{read}"
    );
}

#[track_caller]
fn assert_refused(file: &str, part: &str) {
    let message = folder_with(file).callstorm(&format!("check {file}")).stderr;
    assert!(message.starts_with("error") && message.contains(part), "{message}");
}

#[test]
fn digits_that_are_dates_or_times_of_day_are_not_seconds() {
    for keys in ["time=['date','entry'] date_order=ymd", "time=[1,2] time_format=YYMMDD"] {
        assert_trace("compact-date.tsv", keys, 3, 111_660.0, 1.0);
    }
    assert_trace("compact-date.tsv", "time=date date_order=ymd", 3, 172_800.0, 1.0);
    assert_refused("compact-date.tsv", "time");
    assert_trace("compact-clock.csv", "", 3, 3.0, 1.0);
}

#[test]
fn gaps_rates_and_running_totals_are_what_their_names_say() {
    assert_trace("gaps.csv", "", 5, 7.0, 2.0);
    assert_trace("rate.csv", "", 1800, 180.0, 10.0);
    for keys in ["", "time=CurrentTime", "count=OutgoingCall(C)", "count=OutgoingCall(P)"] {
        assert_trace("sipp-statistics.csv", keys, 70, 7.0, 10.0);
    }
}

#[test]
fn sparse_rows_are_data_and_a_row_of_types_is_not() {
    let (sparse, _) = read("sparse.tsv", "count=7 empty_is_zero=true");
    assert_eq!(json!([sparse["rows"], sparse["calls"]]), json!([5, 16]));
    assert_trace("type-row.csv", "", 3, 60.0, 1.0);
    assert!(read("type-row.csv", "").1.contains("line 2: skipped as a row of column types"));
}

#[test]
fn a_graph_is_read_rightly_or_refused_by_the_name_of_its_format() {
    let (commas, _) = read("commas-in-names.txt", "");
    assert_eq!(json!([commas["links"], commas["first_names"]]), json!([3, ["Alpha,+AA1", "Beta,+BB2", "Gamma,+CC3"]]));
    let (canvas, warnings) = read("canvas.gml", "");
    assert_eq!(json!([canvas["nodes"], canvas["links"], canvas["nodes_with_coordinates"]]), json!([2, 1, 0]));
    assert!(warnings.contains("drawing"));
    assert_refused("matrix.txt", "an adjacency matrix");
    assert_refused("sndlib.txt", "SNDlib");
}

#[test]
fn a_stray_byte_and_a_mistyped_key_are_pointed_out() {
    let output = folder_with("stray-byte.toml").succeed("run stray-byte.toml --json");
    assert!(
        output.stdout.contains("Zürich") && output.stderr.contains("line 1: a byte is not UTF-8"),
        "{}",
        output.stderr
    );
    assert_refused("typo.toml", "did you mean traffic.rate?");
}

#[test]
fn check_and_the_report_say_what_was_understood() {
    let folder = folder_with("rate.csv");
    folder.succeed("run rate.csv --set control.kind=none --out out");
    for text in [folder.succeed("check rate.csv").stdout, folder.read("out/report.html")] {
        for fact in ["as calls a second", "2025-04-23 08:00:00", "2025-04-23 08:02:00", "1800", "peak calls per second"]
        {
            assert!(text.contains(fact), "{fact}: {text}");
        }
    }
}
