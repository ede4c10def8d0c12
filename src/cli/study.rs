//! What the commands of all studies share: they show their progress, and end by printing their results.

use std::cell::RefCell;
use std::path::PathBuf;

use super::console::{CONSOLE, Console};
use super::{point_to_report, print, progress, say};
use crate::error::{Error, Result};
use crate::study::{Progress, StudyOptions, StudyReport};

/// Shows a study's progress on standard error. The bar appears with the first run, and goes when this is dropped.
#[derive(Default)]
struct ProgressBar(RefCell<Option<progress::Runs>>);

impl Progress for ProgressBar {
    fn note(&self, line: &str) {
        match &*self.0.borrow() {
            Some(bar) => bar.say(line),
            None => say(line),
        }
    }

    fn warn(&self, warning: &str) {
        self.note(&format!("warning: {warning}"));
    }

    fn advance(&self, done: u64, runs: u64) {
        self.0.borrow_mut().get_or_insert_with(|| progress::Runs::new(runs)).reach(done);
    }
}

fn show_progress<T>(jobs: Option<u64>, out: Option<PathBuf>, study: impl FnOnce(&StudyOptions) -> T) -> T {
    study(&StudyOptions { jobs, out, progress: Some(&ProgressBar::default()) })
}

/// Carries out a study for a program that shows its progress as the command line does, at a console of its own.
pub fn study_at_console<T>(
    console: &dyn Console,
    jobs: Option<u64>,
    out: Option<PathBuf>,
    study: impl FnOnce(&StudyOptions) -> Result<T, Error>,
) -> Result<T, Error> {
    CONSOLE.set(console, || {
        let report = show_progress(jobs, out.clone(), study)?;
        out.iter().for_each(|folder| point_to_report(folder));
        Ok(report)
    })
}

/// Carries out a study, and prints its text or else the file `json`.
pub(super) fn run<F>(
    jobs: &super::Jobs,
    out: Option<&PathBuf>,
    json: Option<&str>,
    study: impl FnOnce(&StudyOptions) -> Result<StudyReport<F>>,
) -> Result<()> {
    let report = show_progress(jobs.jobs.map(u64::from), out.cloned(), study)?;
    let json = json.map(|name| report.file(name)).transpose()?.flatten();
    print(json.as_ref().unwrap_or(&report.text))?;
    out.iter().for_each(|folder| point_to_report(folder));
    report.failure.map_or(Ok(()), Err)
}
