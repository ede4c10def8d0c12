//! Files as people save them, and as the first release stored them.

use crate::support::*;
use crate::sweep::files;

fn fingerprint(folder: &Folder, arguments: &str) -> serde_json::Value {
    folder.callstorm(&format!("run {arguments} --json")).json()["fingerprint"].take()
}

/// The text with a byte-order mark, in UTF-16 both ways, in Windows-1252 and with CRLF.
fn encodings(text: &str) -> Vec<Vec<u8>> {
    let utf16 = |bytes: fn(u16) -> [u8; 2]| format!("\u{feff}{text}").encode_utf16().flat_map(bytes).collect();
    let latin = text.chars().map(|letter| letter as u8).collect();
    vec![
        format!("\u{feff}{text}").into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        latin,
        text.replace('\n', "\r\n").into(),
    ]
}

#[test]
fn a_scenario_a_trace_and_a_graph_give_one_result_in_any_encoding() {
    let texts = [
        (
            "all.toml",
            "control = 'none'\nnetwork = { kind = 'graph', file = 'map.txt' }\ntraffic.trace.file = 'log.csv'\nevent = [{ at = 1, action = 'slow', agent = 'Zürich' }]\n",
        ),
        ("map.txt", "Zürich Genève 3ms\nGenève Bern 2ms\n"),
        ("log.csv", "début,calls\n2025-03-01 09:00:00,40\n2025-03-01 09:00:01,90\n"),
    ];
    let folder = Folder::new();
    texts.iter().for_each(|(name, text)| _ = folder.write(name, text));
    let expected = fingerprint(&folder, "all.toml");
    for (name, text) in texts {
        for bytes in encodings(text) {
            assert_eq!(fingerprint(folder.write(name, bytes), "all.toml"), expected, "{name}");
        }
    }
}

#[test]
fn a_spreadsheets_trace_is_the_plain_one_and_an_ambiguous_date_names_its_key() {
    let folder = Folder::new();
    folder.write("plain.csv", "time,calls\n2025-04-03 09:00:00,40\n2025-04-03 09:00:01,90\n");
    folder.write(
        "sheet.csv",
        "Calls of the day\n\n Date ; HOUR ;Calls\n03/04/2025;09:00:01;90,0\n;;\n03/04/2025;09:00:00;40,0\n",
    );
    folder.write("day.toml", "control = 'none'\ntraffic.trace.file = 'plain.csv'");
    let sheet = "day.toml --set traffic.trace.file=sheet.csv --set traffic.trace.time=['date','hour']";
    let refused = folder.callstorm(&format!("run {sheet}"));
    assert!(
        refused.status == Some(2)
            && refused.stderr.contains("03/04/2025")
            && refused.stderr.contains("traffic.trace.date_order"),
        "{}",
        refused.stderr
    );
    assert_eq!(
        fingerprint(&folder, &format!("{sheet} --set traffic.trace.date_order=dmy")),
        fingerprint(&folder, "day.toml")
    );
}

/// `tests/stored/format-1` was written by the first release, and must never be written again.
#[test]
fn what_the_first_release_stored_still_opens() {
    let folder = Folder::new();
    for (name, content) in files("tests/stored/format-1".as_ref()) {
        folder.write(&name, content);
    }
    let summary = folder.callstorm("run scenario.toml --set control.rlc.q_tables=q-tables.json --json").json();
    assert!(summary["sessions"]["succeeded"].as_u64() > Some(100));
    let stored = folder.read("study/journal/runs.jsonl");
    let resumed = folder.succeed("sweep study.toml --out study");
    assert!(resumed.stderr.contains("of which 4 are done") && folder.read("study/journal/runs.jsonl") == stored);
    let first: serde_json::Value = serde_json::from_str(stored.lines().next().unwrap()).unwrap();
    let runs = folder.csv("study/runs.csv");
    assert!(runs.len() == 4 && runs.iter().all(|run| run["version"] == "0.1.0") && !resumed.stderr.contains("mixes"));
    assert_eq!(first["metrics"]["goodput"], runs[0]["goodput"].parse::<f64>().unwrap());

    folder.write("study/journal/runs.jsonl", stored.split_inclusive('\n').take(3).collect::<String>());
    let mixes = "mixes runs of Callstorm 0.1.0 and ";
    assert!(folder.succeed("sweep study.toml --out study").stderr.contains(mixes));
    assert!(folder.read("study/report.html").contains(mixes));
    assert_eq!(folder.csv("study/runs.csv")[3]["version"], env!("CARGO_PKG_VERSION"));
}

#[test]
fn completions_and_the_schema_are_on_offer() {
    let folder = Folder::new();
    assert!(
        ["bash", "zsh", "fish"]
            .iter()
            .all(|shell| folder.succeed(&format!("completions {shell}")).stdout.contains("pcap-from"))
    );
    let schema = folder.callstorm("schema").json();
    assert!(
        schema["properties"]["control"]["properties"]["kind"]["enum"].as_array().unwrap().len()
            == CALL_CONTROLLERS.len()
    );
}
