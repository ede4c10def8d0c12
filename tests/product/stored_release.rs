//! What release 0.2 stored opens whole. `tests/stored/release-0.2` was written by that release with the commands that are
//! repeated here, and must never be written again. Only the two paths in its `study.json` were replaced, by a dot.

use serde_json::Value;

use crate::support::*;
use crate::sweep::files;

fn stored() -> Folder {
    let folder = Folder::new();
    for (name, content) in files("tests/stored/release-0.2".as_ref()) {
        folder.write(&name, content);
    }
    folder
}

fn json(folder: &Folder, name: &str) -> Value {
    serde_json::from_str(&folder.read(name)).unwrap()
}

/// Everything in `old` is in `new` too. `agree` compares two values that are neither a table nor a list.
#[track_caller]
fn assert_kept(old: &Value, new: Option<&Value>, path: &str, agree: fn(&Value, &Value) -> bool) {
    let new = new.unwrap_or_else(|| panic!("{path} is gone"));
    match old {
        Value::Object(table) => {
            for (key, value) in table {
                assert_kept(value, new.get(key), &format!("{path}.{key}"), agree);
            }
        }
        Value::Array(items) => {
            for (place, item) in items.iter().enumerate() {
                assert_kept(item, new.get(place), &format!("{path}[{place}]"), agree);
            }
        }
        _ => assert!(agree(old, new), "{path} was {old}, and is {new}"),
    }
}

fn are_of_one_type(old: &Value, new: &Value) -> bool {
    old.is_null() || std::mem::discriminant(old) == std::mem::discriminant(new)
}

#[test]
fn its_scenario_keeps_every_key_and_its_q_tables_every_value() {
    let folder = stored();
    folder.succeed("run run/scenario.toml --set control.rlc.q_tables=run/q-tables.json --set control.rlc.training_steps=0 --out again");
    let [mut old, new] =
        ["run", "again"].map(|run| toml::from_str::<Value>(&folder.read(&format!("{run}/scenario.toml"))).unwrap());
    // With no training, the tables that come out can only be those that were read.
    old["control"]["rlc"]["training_steps"] = 0.into();
    assert_kept(&old, Some(&new), "scenario", Value::eq);
    assert_kept(
        &json(&folder, "run/q-tables.json"),
        Some(&json(&folder, "again/q-tables.json")),
        "q-tables",
        Value::eq,
    );
    let summary = json(&folder, "run/summary.json");
    assert_kept(&summary, Some(&json(&folder, "again/summary.json")), "summary", are_of_one_type);
    assert!(serde_json::from_value::<callstorm::Summary>(summary).unwrap().sessions.succeeded > 0);
}

#[test]
fn its_study_gives_the_same_tables_with_no_run_done_again() {
    let folder = stored();
    let names = ["runs", "summary", "differences", "breakdown"].map(|name| format!("study/{name}.csv"));
    let tables = |folder: &Folder| serde_json::json!(names.each_ref().map(|name| folder.csv(name)));
    let old = tables(&folder);
    names.iter().for_each(|name| std::fs::remove_file(folder.path(name)).unwrap());
    let command =
        "sweep market --set duration=2s --set warmup=1s --vary negotiation.protocol=auction,contract-net --reps 2";
    assert!(folder.succeed(&format!("{command} --out study")).stderr.contains("of which 4 are done"));
    assert_kept(&old, Some(&tables(&folder)), "tables", Value::eq);
}

#[test]
fn its_stress_folder_gives_the_same_ranking_with_no_run_done_again() {
    let folder = stored();
    let old = json(&folder, "stress/ranking.json");
    let resumed = folder.callstorm("stress --control auto --cases 1 --out stress --json");
    assert!(resumed.stderr.contains("16 runs, of which 16 are done"), "{}", resumed.stderr);
    assert_kept(&old, Some(&resumed.json()), "ranking", Value::eq);
}

#[test]
fn a_stress_folder_of_another_version_opens_with_a_warning() {
    let folder = stored();
    for name in ["stress/stress.json", "stress/journal/runs.jsonl"] {
        folder.write(name, folder.read(name).replace("\"0.2.0\"", "\"0.1.9\""));
    }
    let resumed = folder.succeed("stress --control auto --cases 1 --out stress");
    assert!(
        resumed.stderr.contains("runs of Callstorm 0.1.9") && resumed.stderr.contains("16 are done"),
        "{}",
        resumed.stderr
    );
}

/// Callstorm never reads an audit, so it stays open as long as a program that read the old one can read the new.
#[test]
fn an_audit_in_its_folder_keeps_every_key_and_every_column() {
    let folder = stored();
    let both =
        |folder: &Folder| serde_json::json!([json(folder, "audit/audit.json"), folder.csv("audit/deviations.csv")]);
    let old = both(&folder);
    folder.succeed(
        "audit --set duration=2s --set warmup=1s --set negotiation.protocol=first-price-auction \
         --set tournament.players=['p-cscf-1'] --reps 2 --out audit",
    );
    let new = both(&folder);
    assert_eq!(new[0]["format"], old[0]["format"]);
    assert_kept(&old, Some(&new), "audit", are_of_one_type);
}
