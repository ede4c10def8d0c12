//! `run --pcap`, read by Wireshark's own decoder.

use crate::support::*;

fn tshark(folder: &Folder, filter: &str, field: &str) -> Vec<String> {
    let checks = ["-o", "udp.check_checksum:TRUE", "-o", "ip.check_checksum:TRUE"];
    let mut command = std::process::Command::new("tshark");
    let output = command
        .args(["-n", "-r"])
        .arg(folder.path("calls.pcap"))
        .args(checks)
        .args(["-Y", filter, "-T", "fields", "-e", field])
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().lines().map(str::to_owned).collect()
}

#[test]
#[ignore = "needs tshark"]
fn tshark_finds_no_fault_and_counts_what_we_count() {
    let runs = [
        "custom --set network.link_loss=0.03",
        "grid-calls --set control.kind=rfc7415 --set traffic.load=2",
        "hot-server --set traffic.rate=1300",
        "registration-storm --set traffic.rate=700 --set traffic.holding=200ms",
    ];
    for run in runs {
        let folder = Folder::new();
        let summary =
            folder.callstorm(&format!("run {run} --set duration=1s --set warmup=0 --pcap calls.pcap --json")).json();
        assert_eq!(
            tshark(&folder, "_ws.malformed || _ws.expert.severity >= warning || !sip", "frame.number"),
            [""; 0],
            "{run}"
        );
        let invites = tshark(&folder, "sip.Method == \"INVITE\"", "sip.Call-ID");
        assert_eq!(summary["invites_sent"], invites.len(), "{run}");
        assert_eq!(
            summary["sessions"]["offered"],
            invites.iter().collect::<std::collections::BTreeSet<_>>().len(),
            "{run}"
        );
        let refusals = tshark(&folder, "sip.Status-Code == 503", "frame.number").len();
        assert!(refusals > 0 && summary["refusals_sent"] == refusals, "{run}");
    }
}

#[test]
#[ignore = "needs tshark"]
fn the_capture_keeps_to_its_window_and_carries_the_parameters_of_rfc_7339() {
    let folder = Folder::new();
    folder.succeed(
        "run --set control.kind=rfc7339 --set duration=3s --pcap calls.pcap --pcap-from 2s --pcap-until 2.25s",
    );
    let times: Vec<f64> = tshark(&folder, "sip", "frame.time_epoch").iter().map(|time| time.parse().unwrap()).collect();
    assert!(times.is_sorted() && (2.0..2.01).contains(&times[0]) && (2.24..2.25).contains(&times[times.len() - 1]));
    let validities = tshark(
        &folder,
        "sip.Via.oc_val > 0 && sip.Via.oc_seq && sip.Via.oc_algo contains \"loss\"",
        "sip.Via.oc_validity",
    );
    assert!(validities.len() > 50 && validities.iter().all(|validity| validity == "500"));
}

#[test]
fn capturing_changes_no_result_and_is_refused_where_there_is_no_sip() {
    let folder = Folder::new();
    let run = "run --set control.kind=oc --set duration=1s --json";
    assert_eq!(folder.succeed(run).stdout, folder.succeed(&format!("{run} --pcap calls.pcap")).stdout);
    // The magic number of a little-endian capture with nanosecond stamps.
    assert_eq!(std::fs::read(folder.path("calls.pcap")).unwrap()[..4], [0x4d, 0x3c, 0xb2, 0xa1]);
    assert_eq!(folder.callstorm("run mesh --pcap calls.pcap").status, Some(2));
}
