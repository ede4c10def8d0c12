//! Timing whole processes.

use std::process::Command;
use std::time::Instant;

pub const CALLSTORM: &str = env!("CARGO_BIN_EXE_callstorm");

/// One process, from its start to its end.
pub struct Timed {
    pub seconds: f64,
    #[allow(dead_code, reason = "not every benchmark reads it")]
    pub output: std::process::Output,
}

pub fn time(command: &mut Command) -> Timed {
    let start = Instant::now();
    let output = command.output().unwrap_or_else(|cause| panic!("cannot run {command:?}: {cause}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    Timed { seconds: start.elapsed().as_secs_f64(), output }
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
