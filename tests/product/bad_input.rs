//! Bad input exits with 2 before anything runs, and says where and why.

use crate::support::*;

fn assert_refused(folder: &Folder, arguments: &str, parts: &[&str]) {
    let output = folder.callstorm(arguments);
    assert_eq!((output.status, output.stdout.as_str()), (Some(2), ""), "{arguments}: {}", output.stderr);
    assert!(
        parts.iter().all(|part| output.stderr.contains(part)),
        "{arguments}: {} lacks one of {parts:?}",
        output.stderr
    );
}

#[test]
fn an_error_names_the_file_line_key_and_value() {
    let cases: [(&str, &[&str]); 11] = [
        ("seed = 1\n[traffic]\nload = -1", &["line 3", "traffic.load = -1"]),
        ("[traffic]\nload = nan", &["line 2", "traffic.load", "nan"]),
        ("[network]\n\ns_cscf = { capacity = 'lots' }", &["line 3", "network.s_cscf.capacity", "lots", "unlimited"]),
        (
            "[traffic]\nsteps = [\n{ at = '5s', rate = 1 },\n{ at = '2s', rate = 1 }]",
            &["line 4", "traffic.steps[1].at", "2s"],
        ),
        ("duration = '10s'\nwarmup = '20s'", &["line 2", "warmup", "20s"]),
        ("[control]\nkind = 'rcl'", &["line 2", "control.kind", "rcl", "did you mean rlc"]),
        ("[control]\nkind = 'none'\noc = { tw = 'x' }", &["line 3", "control.oc.tw"]),
        ("[agent.s-cscf-9]\ncapacity = 1", &["line 1", "agent.s-cscf-9", "did you mean s-cscf-"]),
        ("seed = 1\nduration = 10 s", &["line 2", "duration = 10 s"]),
        ("format = 2\nfuture = true", &["line 1", "format = 2"]),
        (
            "{\n\"traffic\": {\n\"steps\": [{\"at\": 0, \"rate\": 1},\n{\"at\": 1, \"rate\": -4}]}}",
            &["line 4", "traffic.steps[1].rate = -4"],
        ),
    ];
    let folder = Folder::new();
    for (text, parts) in cases {
        assert_refused(folder.write("bad.toml", text), "run bad.toml --out out", &[&["bad.toml"], parts].concat());
    }
    assert!(!folder.path("out").exists());
}

#[test]
fn a_mistyped_key_gets_the_nearest_right_one() {
    let folder = Folder::new();
    let cases = [
        ("traffic.laod", "traffic.load"),
        ("trafic.load", "traffic.load"),
        ("load", "traffic.load"),
        ("network.s-cscf.capacity", "network.s_cscf.capacity"),
        ("control.knd", "control.kind"),
        ("control.oc.tww", "control.oc.tw"),
        ("negotiation.protocl", "negotiation.protocol"),
    ];
    for (typed, meant) in cases {
        assert_refused(
            &folder,
            &format!("run --set {typed}=2"),
            &[&format!("--set {typed}=2"), &format!("did you mean {meant}?")],
        );
    }
    folder.write("typo.toml", "[network]\nlink_dealy = '1ms'");
    assert_refused(
        &folder,
        "check typo.toml",
        &["typo.toml, line 2", "link_dealy", "did you mean network.link_delay?"],
    );
}

#[test]
fn a_program_gets_the_key_the_value_and_the_hint_apart_from_the_text() {
    let cases = [
        ("traffic.laod=2", "traffic.laod", Some("2"), Some("traffic.load")),
        ("control.kind=rcl", "control.kind", Some("\"rcl\""), Some("rlc")),
        ("network.transport=upd", "network.transport", Some("\"upd\""), Some("udp")),
        ("traffic.steps=[{at=0,rate=-1}]", "traffic.steps[0].rate", Some("-1"), None),
        ("control.kind=oc control.oc.tw=50", "control.oc.tw", Some("50"), None),
    ];
    for (changes, key, value, hint) in cases {
        let error = callstorm::Lab::new().check(&scenario("tandem", changes)).unwrap_err();
        assert_eq!((error.key(), error.value(), error.hint()), (Some(key), value, hint), "{error}");
    }
}

#[test]
fn a_hint_fits_the_mistake() {
    assert!(refusal("[negotiation]\nwarmup = 10", "").contains("above the first [table]"));
    assert!(refusal("network = { kind = 'graph', link = [{ from = 'a', to = 'b' }] }", "").contains("between"));
    assert!(refusal("market", "tournament.strategies=[selfish,boulware]").contains("in quotes"));
    let folder = Folder::new();
    assert_refused(folder.write("mine.toml", ""), "run mine", &["did you mean mine.toml"]);
    let other = folder.write("summary.json", r#"{"format": 1, "seed": 1}"#);
    assert_refused(other, "run --set control.rlc.q_tables=summary.json", &["holds no Q-tables"]);
}

#[test]
fn what_cannot_be_found_or_cannot_end_is_refused() {
    let folder = Folder::new();
    assert_refused(&folder, "run missing.toml", &["missing.toml", "no such file"]);
    assert_refused(&folder, "new tandme", &["did you mean tandem"]);
    assert_refused(&folder, "run --set traffic.load", &["KEY=VALUE"]);
    assert_refused(&folder, "run --set traffic.trace.file=absent.csv", &["traffic.trace.file", "absent.csv"]);
    assert!(refusal("", "traffic.load=1e6").contains("traffic.load"));
    assert!(refusal("", "duration=3000d").contains("duration"));
    assert!(refusal("", "negotiation.round=0").contains("at least 1ms"));
    assert!(refusal("", "control.oc.tw=50 control.kind=oc").contains("may not be above tc"));
    assert!(refusal("traffic = { load = 1, rate = 5 }", "").contains("keep one"));
}

#[test]
fn a_users_own_scenario_is_never_overwritten() {
    let folder = Folder::new();
    assert_refused(
        folder.write("scenario.toml", "# mine\nduration = 1"),
        "run scenario.toml --out .",
        &["would overwrite"],
    );
    assert!(folder.read("scenario.toml").starts_with("# mine"));
}
