//! The studies as a program calls them.

use std::cell::RefCell;

use callstorm::Lab;
use callstorm::study::{Audit, Progress, Slurm, Stress, StudyOptions, Sweep, Tournament};

use crate::support::*;
use crate::sweep::files;

const SHORT: &str = "duration=2s warmup=1s";

#[derive(Default)]
struct Steps(RefCell<Vec<(u64, u64)>>);

impl Progress for Steps {
    fn advance(&self, done: u64, runs: u64) {
        self.0.borrow_mut().push((done, runs));
    }
}

#[test]
fn a_sweep_with_no_folder_has_the_text_and_the_files_of_the_command() {
    let folder = Folder::new();
    let command = "sweep tandem --set duration=2s --set warmup=1s --vary control.kind=oc,auto --reps 2 --out out";
    let printed = folder.succeed(command).stdout;
    let mut sweep = Sweep::new(scenario("tandem", SHORT));
    sweep.vary.push(("control.kind".into(), "oc,auto".into()));
    sweep.reps = Some(2);
    let steps = Steps::default();
    let mut options = StudyOptions::default();
    options.progress = Some(&steps);
    let report = Lab::new().sweep(&sweep, &options).unwrap();

    assert_eq!(report.text, printed);
    let results = files(&folder.path("out")).into_iter().filter(|(name, _)| !name.contains(".json"));
    assert!(
        results.inspect(|(name, content)| assert_eq!(report.file(name).unwrap().as_ref(), Some(content))).count() > 8
    );
    let auto = &report.figures[1];
    assert_eq!(auto.values["control.kind"], "auto");
    assert_eq!(auto.metrics["goodput"].mean.to_string(), folder.csv("out/summary.csv")[1]["goodput"]);
    assert_eq!(steps.0.take(), [0, 1, 2, 3, 4].map(|done| (done, 4)));
}

#[test]
fn a_sweep_reports_its_failed_runs_and_keeps_the_others() {
    let mut sweep = Sweep::new(scenario("tandem", "control.kind=none"));
    sweep.vary = vec![("duration".into(), "1s,3s".into()), ("warmup".into(), "0s,2s".into())];
    sweep.reps = Some(1);
    let report = Lab::new().sweep(&sweep, &StudyOptions::default()).unwrap();
    assert!(report.failure.unwrap().to_string().starts_with("1 of 4 runs failed"));
    assert_eq!(report.figures.iter().filter(|point| point.metrics.contains_key("goodput")).count(), 3);
}

#[test]
fn the_figures_of_a_tournament_and_an_audit_are_those_of_their_files() {
    let lab = Lab::new();
    let market = scenario("market", &format!("{SHORT} negotiation.protocol=first-price-auction tournament.reps=1"));
    let mut tournament = Tournament::new(market.clone());
    tournament.scenario.set("tournament.strategies", "['cooperative', 'shading']").unwrap();
    let played = lab.tournament(&tournament, &StudyOptions::default()).unwrap();
    let best = &played.figures.ranking[0];
    assert!(played.file("ranking.csv").unwrap().unwrap().contains(&format!("1,shading,{}", best.score.mean)));
    assert_eq!(played.figures.equilibria[0]["shading"], 1.0);

    let audited = lab.audit(&Audit::new(market), &StudyOptions::default()).unwrap();
    let json: serde_json::Value = serde_json::from_str(&audited.file("audit.json").unwrap().unwrap()).unwrap();
    let found = audited.figures.unwrap();
    assert!(found.more_than_chance && json["exploitability"] == found.share.mean, "{}", audited.text);
}

#[test]
fn a_count_that_makes_no_sense_is_refused_by_name() {
    let lab = Lab::new();
    let usual = StudyOptions::default();
    let mut no_jobs = StudyOptions::default();
    no_jobs.jobs = Some(0);
    let mut endless = Audit::new(scenario("market", ""));
    endless.reps = Some(u64::MAX);
    let mut no_cases = Stress::default();
    no_cases.cases = Some(0);
    let mut no_folder = Sweep::new(scenario("tandem", ""));
    no_folder.slurm = Some(Slurm::default());
    let refusals = [
        ("--jobs 0", lab.stress(&Stress::default(), &no_jobs).unwrap_err()),
        ("--reps", lab.audit(&endless, &usual).unwrap_err()),
        ("--cases 0", lab.stress(&no_cases, &usual).unwrap_err()),
        ("slurm needs out", lab.sweep(&no_folder, &usual).unwrap_err()),
    ];
    for (named, error) in refusals {
        assert!(error.is_bad_input() && error.to_string().contains(named), "{error}");
    }
}
