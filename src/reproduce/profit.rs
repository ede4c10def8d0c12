//! Pettersson and Arvidsson's Figures 2 to 4.

use super::claim::{Claim, Test};
use super::data::{Data, Design, axis};
use super::{Paper, Reading};

pub(super) const PAPER: Paper = Paper {
    name: "profit",
    citation: "Pettersson and Arvidsson, \"A profit optimizing strategy for congestion control in signaling networks\"",
    designs,
    read,
};

const CONTROLS: [(&str, &str); 4] = [
    ("no control", "none"),
    ("CCM", "ccm"),
    ("ICCM", "iccm"),
    ("ICCM, measured sigma (ours)", "{kind='iccm',iccm.sigma='measured'}"),
];
const HIGH: &str = "0.99";

fn designs(quick: bool) -> (Vec<Design>, Vec<Design>) {
    let (changes, loads, reps) = if quick {
        ("duration=10s warmup=5s", "0.3,0.65,0.99", 2)
    } else {
        ("", "0.3,0.5,0.65,0.75,0.85,0.92,0.99", 3)
    };
    let loads = format!("traffic.load={loads}");
    let studies = vec![
        Design::new("set-1", "mesh", changes, &[&axis("control", &CONTROLS), &loads], reps),
        Design::new("other-sets", "mesh", changes, &["traffic.class_set=2,3", "control.kind=ccm,iccm", &loads], reps),
    ];
    (studies, Vec::new())
}

fn read(data: &Data) -> Reading {
    let (first, others) = (data.study("set-1"), data.study("other-sets"));
    let loss = |set: &str, control: &str, load: &str, rep: u64| {
        if set == "1" {
            first.at("network_loss", &[control, load], rep)
        } else {
            others.at("network_loss", &[set, control, load], rep)
        }
    };
    let ratio = |set: &str, load: &str, rep: u64| loss(set, "ccm", load, rep) / loss(set, "iccm", load, rep);
    let below = |control: &str, other: &str| {
        first.sample(|rep| 100.0 * (1.0 - loss("1", control, HIGH, rep) / loss("1", other, HIGH, rep)))
    };
    let claims = vec![
        Claim::new(
            "Under congestion ICCM's loss is below CCM's by (%)",
            "up to 40",
            below("iccm", "ccm"),
            Test::AtLeast(40.0),
        ),
        Claim::new(
            "Under congestion CCM's loss is below no control's by (%)",
            "significant",
            below("ccm", "none"),
            Test::AtLeast(10.0),
        ),
        Claim::new(
            "ICCM does not interfere at load 0.3: its loss over no control's",
            "about 1",
            first.sample(|rep| loss("1", "iccm", "0.3", rep) / loss("1", "none", "0.3", rep)),
            Test::AtMost(1.1),
        ),
        Claim::new(
            "At middle loads CCM is somewhat better: its loss over ICCM's at 0.65",
            "below 1",
            first.sample(|rep| ratio("1", "0.65", rep)),
            Test::AtMost(1.0),
        ),
        Claim::new(
            "Larger losses favour ICCM: its advantage with set 1 over that with set 2",
            "above 1",
            first.sample(|rep| ratio("1", HIGH, rep) / ratio("2", HIGH, rep)),
            Test::AtLeast(1.0),
        ),
        Claim::new(
            "The deadline matters little: ICCM's advantage with set 3 over that with set 1",
            "similar",
            first.sample(|rep| ratio("3", HIGH, rep) / ratio("1", HIGH, rep)),
            Test::about(1.0),
        ),
    ];
    let relative = |control: &str, load: &str, rep: u64| loss("1", control, load, rep) / loss("1", "ccm", HIGH, rep);
    let sets = |title: &str, other: (&str, &str)| {
        first.chart(title, "CCM's loss over ICCM's", &[("set 1", "1"), other], ratio)
    };
    let figures = vec![
        (
            "figure-2".to_owned(),
            first.chart("Figure 2: network loss with set 1", "loss (over CCM's at load 0.99)", &CONTROLS, relative),
        ),
        ("figure-3".to_owned(), sets("Figure 3: the size of the losses", ("set 2", "2"))),
        ("figure-4".to_owned(), sets("Figure 4: the deadline", ("set 3", "3"))),
    ];
    Reading { claims, figures, ..Reading::default() }
}
