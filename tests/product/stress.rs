//! `callstorm stress`.

use callstorm::control::{Agent, Arrival, Controller, Verdict};
use callstorm::{Lab, NoSettings};

use crate::support::*;

#[test]
fn it_ranks_the_controllers_gives_commands_that_repeat_a_case_and_resumes() {
    let (folder, command) =
        (Folder::new(), "stress --control local-503 --control auto --cases 2 --seed 3 --json --out out");
    let found = folder.callstorm(command).json();
    let [first, second] = [0, 1].map(|place| &found["ranking"][place]);
    let met = |entry: &serde_json::Value| {
        entry["requirements"].as_array().unwrap().iter().filter(|verdict| verdict["met"] == true).count()
    };
    assert!(first["control"] == "auto" && met(first) >= 13 && met(second) < 8, "{}", first["requirements"]);
    let worst = &first["cases"][0];
    let again = worst["command"].as_str().unwrap().replace("callstorm run", "run --json").replace('"', "");
    assert_eq!(folder.callstorm(&again).json()["goodput_normalized"], worst["goodput"]);

    let journal = folder.read("out/journal/runs.jsonl");
    folder.write("out/journal/runs.jsonl", journal.split_inclusive('\n').skip(2).collect::<String>());
    let resumed = folder.callstorm(command);
    assert!(resumed.stderr.contains("34 runs, of which 32 are done") && resumed.json() == found);
    assert!(folder.csv("out/cases.csv").len() == 4 && folder.read("out/report.html").contains("Recover"));
    assert_eq!(folder.callstorm("stress --control auto --out out").status, Some(2));
}

#[test]
fn a_controller_of_ones_own_that_admits_nothing_is_behind_by_what_thinning_carries() {
    struct Shut;
    impl Controller for Shut {
        fn admit(&mut self, _: &Arrival<'_>, _: &mut Agent<'_>) -> Verdict {
            Verdict::Reject
        }
    }
    let (folder, lab) = (Folder::new(), Lab::new().controller("shut", "", |_: &NoSettings| Shut));
    let arguments = "mine stress --control shut --cases 1 --out".split(' ').map(Into::into);
    lab.main_with(arguments.chain([folder.path("out").into_os_string()]));
    let case = &folder.csv("out/cases.csv")[0];
    assert!(
        case["score"] == format!("-{}", case["thinning"]) && case["thinning"].parse::<f64>().unwrap() > 0.6,
        "{case:?}"
    );
    assert!(folder.callstorm("stress --control atuo").stderr.contains("did you mean"));
}

#[test]
fn a_folder_of_the_first_format_keeps_its_own_cases() {
    let folder = Folder::new();
    let runs = |format: u32, cases: &str, held: u32| {
        let manifest = format!(r#"{{"format": {format}, "seed": 1, "controls": ["auto"], "cases": {held}}}"#);
        let out = format!("out-{format}-{held}");
        // Every run is on record, so none is done again.
        let record = |run| format!("{{\"run\":{run},\"fingerprint\":\"\",\"metrics\":{{}},\"error\":null}}\n");
        std::fs::create_dir_all(folder.path(&format!("{out}/journal"))).unwrap();
        folder.write(&format!("{out}/stress.json"), manifest);
        folder.write(&format!("{out}/journal/runs.jsonl"), (0..2 * held + 14).map(record).collect::<String>());
        folder.callstorm(&format!("stress --control auto --out {out} {cases}"));
        let mut cases = folder.csv(&format!("{out}/cases.csv"));
        cases.sort_by_key(|case| case["case"].parse::<u32>().unwrap());
        Vec::from_iter(cases.iter().map(|case| case["kind"].clone()))
    };
    assert_eq!(runs(1, "", 48).len(), 48);
    assert_eq!(runs(1, "--cases 50", 50)[47..], ["graph", "surge", "bursts"]);
    assert_eq!(runs(2, "", 69)[47..50], ["graph", "light", "light bursts"]);
}
