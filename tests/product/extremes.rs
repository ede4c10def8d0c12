//! Every key of the schema with zero, negative, tiny, huge and non-numeric values, and scenarios that have been mangled.

use callstorm::{Lab, Scenario};
use proptest::prelude::*;
use serde_json::Value;

use crate::support::*;

const VALUES: [&str; 12] =
    ["0", "-1", "1e-300", "1e-6", "1", "1e9", "1e300", "99999999999999999999", "nan", "'x'", "true", "[]"];

fn leaves(schema: &Value, key: &str, found: &mut Vec<String>) {
    let variants = std::iter::once(schema).chain(schema["anyOf"].as_array().into_iter().flatten());
    for variant in variants {
        for (name, inner) in variant["properties"].as_object().into_iter().flatten() {
            let key = format!("{key}.{name}").trim_start_matches('.').to_owned();
            leaves(inner, &key, found);
            found.push(key);
        }
        if variant["items"]["properties"].is_object() {
            leaves(&variant["items"], &format!("{key}[0]"), found);
        }
        if variant["additionalProperties"].is_object() {
            leaves(&variant["additionalProperties"], &format!("{key}.s-cscf-1"), found);
        }
    }
}

/// A short scenario in which the key matters.
fn setting_for(key: &str, trace: &str) -> Scenario {
    let parts: Vec<&str> = key.split(['.', '[']).collect();
    let (source, more) = match parts[..] {
        ["control", kind, _] if ["ccm", "iccm"].contains(&kind) => ("emergency", format!("control.kind={kind}")),
        ["control", "pool", _] | ["network", "peers"] => ("break-up", String::new()),
        ["strategy", "misreporting", _] => ("break-up", "agent.town.strategy=misreporting".to_owned()),
        ["traffic", "place", _, "trace", ..] => {
            ("break-up", format!("traffic.place=[{{on=['city-in'],trace.file='{trace}'}}]"))
        }
        ["traffic", "place", ..] => ("break-up", String::new()),
        ["control", kind, _] => ("tandem", format!("control.kind={kind} traffic.load=3")),
        ["negotiation", protocol, _] => ("market", format!("negotiation.protocol={protocol} network.link_delay=0")),
        ["strategy", kind, _] => ("market", format!("agent.p-cscf-1.strategy={kind}")),
        ["selection", kind, _] => ("selection", format!("selection.kind={kind}")),
        ["negotiation", ..] | ["traffic", "class", ..] => ("market", String::new()),
        ["gain", ..]
        | [_, "link_spread" | "spread" | "messages"]
        | [_, "p_cscf" | "s_cscf", "count" | "session_limit"] => ("admission", String::new()),
        ["network", "mesh", ..] | ["traffic", "class_set"] => ("mesh", String::new()),
        ["network", "server" | "link" | "route", ..] | ["traffic", "demand", ..] => ("custom", String::new()),
        ["network", "hss", ..] | ["traffic", "registrations", ..] => ("registration-storm", String::new()),
        ["traffic", "focus", ..] | ["event" | "faults", ..] => ("head-loss", "event[0].at=100ms".to_owned()),
        ["traffic", "steps", ..] => ("surge", String::new()),
        ["traffic", "trace", ..] => ("tandem", format!("traffic.trace.file={trace}")),
        _ => ("tandem", String::new()),
    };
    scenario(source, &format!("duration=300ms warmup=0 control.rlc.training_steps=0 {more}"))
}

#[test]
fn any_value_of_any_key_gives_a_run_or_an_error_that_names_a_key() {
    let (folder, lab, mut keys) = (Folder::new(), Lab::new(), Vec::new());
    folder.write("slots.csv", "when,calls\n2025-03-01 09:00:00,40\n2025-03-01 09:00:01,90\n");
    leaves(&folder.callstorm("schema").json(), "", &mut keys);
    let mut runs = 0;
    for (key, value) in keys.iter().flat_map(|key| VALUES.map(|value| (key, value))) {
        let mut scenario = setting_for(key, &folder.path("slots.csv").display().to_string());
        match scenario.set(key, value).and_then(|()| lab.run(&scenario)) {
            Ok(summary) => {
                runs += 1;
                let s = summary.sessions;
                assert!(
                    summary.goodput.is_finite()
                        && s.offered == s.succeeded + s.late + s.rejected + s.failed + s.in_flight,
                    "{key}={value}"
                );
            }
            Err(error) => {
                // A value may be at fault only together with another key, and then either may be named.
                let names_a_key = keys.iter().any(|known| error.to_string().contains(&format!(" {known}")));
                assert!(error.is_bad_input() && names_a_key, "{key}={value}: {error}");
            }
        }
    }
    assert!(keys.len() > 200 && runs > 300, "{} keys, {runs} runs", keys.len());
}

#[test]
fn what_is_beyond_a_limit_is_refused() {
    let folder = Folder::new();
    folder.write("deep.toml", format!("a = {}", "[".repeat(100_000))).write("deep.json", "{\"a\":".repeat(100_000));
    folder.write("dotted.toml", format!("{}a = 1", "a.".repeat(100_000))).write("large.toml", vec![b'#'; 17 << 20]);
    for file in ["deep.toml", "deep.json", "dotted.toml", "large.toml"] {
        assert_eq!(folder.callstorm(&format!("check {file}")).status, Some(2), "{file}");
    }
    let cases = [
        ("selection", "network.s_cscf.count=10000000", "network.s_cscf.count"),
        ("tandem", "traffic.rate=1e6", "in flight at once"),
        ("tandem", "duration=3650d traffic.rate=0 control.kind=hoc control.hoc.heartbeat=1ms", "heartbeats"),
        ("tandem", "duration=4000d", "ten years"),
    ];
    for (source, changes, cause) in cases {
        assert!(refusal(source, changes).contains(cause), "{changes}");
    }
}

/// A built-in scenario, as TOML or JSON, with a few stretches of it moved, dropped or replaced.
fn mangled() -> impl Strategy<Value = String> {
    let edit = (
        any::<prop::sample::Index>(),
        0..12usize,
        any::<prop::sample::Index>(),
        0..12usize,
        "[\\[\\]{}\",.=:\\\\\n0-9é-]{0,2}",
    );
    (prop::sample::select(&["custom", "market", "head-loss", "mesh"]), any::<bool>(), prop::collection::vec(edit, 1..4))
        .prop_map(|(name, as_json, edits)| {
            let text = std::fs::read_to_string(format!("scenarios/{name}.toml")).unwrap();
            let text = if as_json {
                serde_json::to_string_pretty(&text.parse::<toml::Table>().unwrap()).unwrap()
            } else {
                text
            };
            let mut letters: Vec<char> = text.chars().collect();
            for (at, dropped, from, copied, noise) in edits {
                let (at, from) = (at.index(letters.len()), from.index(letters.len()));
                let new: Vec<char> = letters.iter().skip(from).take(copied).copied().chain(noise.chars()).collect();
                letters.splice(at..(at + dropped).min(letters.len()), new);
            }
            letters.into_iter().collect()
        })
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn a_mangled_scenario_is_valid_or_bad_input(text in mangled(), key in "[a-z.\\[\\]\"0-9é]{0,12}") {
        let outcome = Scenario::from_toml(&text).and_then(|mut scenario| {
            Lab::new().check(&scenario)?;
            scenario.set(&key, "1")?;
            Lab::new().check(&scenario)
        });
        prop_assert!(outcome.err().is_none_or(|error| error.is_bad_input()));
    }
}
