//! The main job on real call logs.

use crate::support::*;

#[test]
#[ignore = "needs the public data sets"]
fn on_a_day_of_a_bank_rlc_carries_the_peak_better_than_no_control() {
    let file = public_data("traces/bank_calls_5min.csv");
    let day = format!(
        "traffic.trace = {{ file = '{file}', time = 'DateTime', count = 'Calls', until = '2003-03-04', speedup = 300 }}"
    );
    let (rlc, none) = (run(&day, "control.kind=rlc"), run(&day, "control.kind=none"));
    println!("rlc {:?} in {} s, none {:?} in {} s", rlc.sessions, delay(&rlc), none.sessions, delay(&none));
    assert_eq!(
        [rlc.sessions.offered, none.sessions.offered, rlc.sessions.in_flight + none.sessions.in_flight],
        [41_257, 41_257, 0]
    );
    assert!(rlc.sessions.succeeded > none.sessions.succeeded + 4000 && delay(&rlc) < delay(&none) / 3.0);
}

#[test]
#[ignore = "needs the public data sets"]
fn asterisk_records_give_one_call_for_each_id() {
    let file = public_data("traces/asterisk_cdr.csv");
    let sessions = run(&format!("traffic.trace = {{ file = '{file}', time = 10, id = 17 }}"), "").sessions;
    assert_eq!((sessions.offered, sessions.succeeded), (174, 174));
}
