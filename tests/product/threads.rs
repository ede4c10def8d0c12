//! The number of threads and the width of the windows change nothing but the speed.

use proptest::prelude::*;

use crate::support::*;

#[track_caller]
fn assert_one_result(run: &str) {
    let folder = Folder::new();
    let first = folder.succeed(&format!("run {run} --json --threads 1")).stdout;
    for way in ["--threads 2", "--threads 4", "--one-instant"] {
        assert_eq!(first, folder.succeed(&format!("run {run} --json {way}")).stdout, "{run} {way}");
    }
}

#[test]
fn every_built_in_scenario_has_one_result() {
    let list = Folder::new().succeed("list").stdout;
    let names: Vec<&str> = list.lines().skip(1).map_while(|line| line.split_whitespace().next()).collect();
    assert!(names.len() > 30, "{list}");
    for name in names {
        assert_one_result(&format!("{name} --set duration=1500ms --set warmup=0 --set control.rlc.training_steps=2"));
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn so_has_a_random_one_with_faults(
        seed in 0..1000,
        kind in prop::sample::select(CALL_CONTROLLERS),
        (loss, delay) in (0.0..0.1, 1..20),
        transport in prop::sample::select(&["udp", "tcp"]),
    ) {
        assert_one_result(&format!(
            "flash-crowd --seed {seed} --set control.kind={kind} --set control.rlc.training_steps=0 --set duration=3s \
             --set warmup=0 --set traffic.focus.from=1s --set faults.every=300ms --set faults.lasting=500ms \
             --set network.link_loss={loss} --set network.link_delay={delay}ms --set network.transport={transport}"
        ));
    }
}

#[test]
fn what_a_run_writes_is_the_same_too() {
    let folder = Folder::new();
    for threads in [1, 3] {
        folder.succeed(&format!(
            "run market --set duration=3s --set warmup=1s --threads {threads} --out {threads} --pcap {threads}.pcap"
        ));
    }
    for file in ["1/timeline.csv", "1/report.html", "1.pcap"] {
        let [one, three] = [file, &file.replace('1', "3")].map(|name| std::fs::read(folder.path(name)).unwrap());
        assert!(one == three, "{file}");
    }
}
