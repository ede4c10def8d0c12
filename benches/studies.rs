//! How much faster a study is on two cores than on one: `cargo bench --bench studies`.

mod support;

use std::process::Command;

use support::{CALLSTORM, median, time};

fn main() {
    let study = "sweep tandem --set duration=40s --vary control.kind=oc,auto --vary traffic.load=1:2.5:0.5 --reps 4";
    let sweep = |jobs: &str| {
        let folder = tempfile::tempdir().expect("a temporary folder");
        time(Command::new(CALLSTORM).args(study.split(' ')).args(["--jobs", jobs, "--out"]).arg(folder.path())).seconds
    };
    // In turn, so that both meet the same state of the machine.
    let (one, two): (Vec<f64>, Vec<f64>) = (0..3).map(|_| (sweep("1"), sweep("2"))).unzip();
    let (one, two) = (median(one), median(two));
    println!("callstorm {study}\n--jobs 1: {one:.2} s\n--jobs 2: {two:.2} s\nspeed-up: {:.2}", one / two);
}
