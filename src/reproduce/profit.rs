//! Pettersson and Arvidsson's Figures 2 to 4.

use super::claim::{Claim, Test};
use super::data::{Data, Design, axis};
use super::parameter::{Parameter, Value};
use super::{Paper, Reading};

pub(super) const PAPER: Paper = Paper {
    name: "profit",
    citation: "Pettersson and Arvidsson, \"A profit optimizing strategy for congestion control in signaling networks\"",
    designs,
    read,
    omitted: &[REFERENCE_TIME],
};

/// The mean route has 2.2 links, and the longest has 4.
const REFERENCE_TIME: Parameter = Parameter {
    name: "reference-hops",
    meaning: "the number of links that a signal crosses in the reference time T_m",
    values: &[
        Value::other("2.2", "traffic.reference_hops=2.2"),
        Value::chosen("4"),
        Value::other("6", "traffic.reference_hops=6"),
    ],
    designs: &["first-set", "sets-2-and-3"],
    only: &[],
    reps: 3,
};

const CONTROLS: [(&str, &str); 4] = [
    ("no control", "none"),
    ("CCM", "ccm"),
    ("ICCM", "iccm"),
    ("ICCM, measured sigma (ours)", "{kind='iccm',iccm.sigma='measured'}"),
];
const HIGH: &str = "0.99";

const NORMAL: [&str; 3] = ["0.3", "0.4", "0.49"];
const MIDDLE: [&str; 3] = ["0.55", "0.65", "0.75"];

fn designs(quick: bool) -> (Vec<Design>, Vec<Design>) {
    let (changes, middle, reps) =
        if quick { ("duration=6s warmup=3s", "0.65", 2) } else { ("", "0.55,0.65,0.75,0.85", 4) };
    let normal = if quick { NORMAL[2].to_owned() } else { NORMAL.join(",") };
    let (all, upper) = (format!("traffic.load={normal},{middle},{HIGH}"), format!("traffic.load={middle},{HIGH}"));
    let studies = vec![
        Design::new("first-set", "mesh", changes, &[&axis("control", &CONTROLS), &all], reps),
        Design::new("sets-2-and-3", "mesh", changes, &["traffic.class_set=2,3", "control.kind=ccm,iccm", &upper], reps),
    ];
    (studies, Vec::new())
}

fn read(data: &Data) -> Reading {
    let (first, others) = (data.study("first-set"), data.study("sets-2-and-3"));
    let loss = |set: &str, control: &str, load: &str, rep: u64| {
        if set == "1" {
            first.at("network_loss", &[control, load], rep)
        } else {
            others.at("network_loss", &[set, control, load], rep)
        }
    };
    let ratio = |set: &str, load: &str, rep: u64| loss(set, "ccm", load, rep) / loss(set, "iccm", load, rep);
    let over =
        |control: &str, other: &str, load: &str, rep| loss("1", control, load, rep) / loss("1", other, load, rep);
    let (loads, upper) = (first.values(1), others.values(2));
    let among = |wanted: &[&'static str]| {
        Vec::from_iter(wanted.iter().copied().filter(|load| loads.iter().any(|run| run == load)))
    };
    let middle = ["1", "2", "3"].into_iter().flat_map(|set| {
        let ratios = first.by_load(&among(&MIDDLE), |load, rep| 1.0 / ratio(set, load, rep));
        ratios.into_iter().map(move |(load, sample)| (format!("set {set}, {load}"), sample))
    });
    let (normal, below) = (among(&NORMAL), &upper[upper.len() - 2]);
    let interference = |control| first.by_load(&normal, |load, rep| over(control, "none", load, rep));
    let mut claims = vec![
        Claim::new(
            "Abstract",
            "CCM improves on no control under congestion: no control's loss over CCM's",
            "dramatically",
            Test::MUCH_MORE,
            first.sample(|rep| over("none", "ccm", HIGH, rep)),
        ),
        Claim::throughout(
            "3.4",
            "ICCM does not interfere below load 0.5: its loss over no control's",
            "negligible",
            Test::ALIKE,
            interference("iccm"),
        ),
        Claim::new(
            "3.4",
            "ICCM improves on no control under congestion: no control's loss over ICCM's",
            "significant",
            Test::MUCH_MORE,
            first.sample(|rep| over("none", "iccm", HIGH, rep)),
        ),
        Claim::at_the_highest(
            "3.4",
            "ICCM's loss is below CCM's by (%)",
            "up to 40",
            Test::effect(40.0, 0.0),
            first.by_load(&loads, |load, rep| 100.0 * (1.0 - over("iccm", "ccm", load, rep))),
        ),
        Claim::new(
            "3.4",
            "ICCM's advantage grows with the load: that at the highest over that at the next",
            "more",
            Test::MORE,
            first.sample(|rep| ratio("1", HIGH, rep) / ratio("1", below, rep)),
        ),
        Claim::new(
            "3.4",
            "Larger losses favour ICCM: its advantage with set 1 over that with set 2",
            "better",
            Test::MORE,
            first.sample(|rep| ratio("1", HIGH, rep) / ratio("2", HIGH, rep)),
        ),
        Claim::throughout(
            "3.4",
            "The deadline matters little: ICCM's advantage with set 3 over that with set 1",
            "similar",
            Test::ALIKE,
            first.by_load(&upper, |load, rep| ratio("3", load, rep) / ratio("1", load, rep)),
        ),
        Claim::throughout(
            "3.4",
            "From load 0.5 to 0.75 CCM is better: ICCM's loss over CCM's",
            "somewhat",
            Test::SOMEWHAT_MORE,
            middle,
        ),
    ];
    let text = "With our measured sigma: ICCM does not interfere below load 0.5";
    claims.push(Claim {
        is_ours: true,
        ..Claim::throughout("3.4", text, "negligible", Test::ALIKE, interference(CONTROLS[3].1))
    });
    let relative = |control: &str, load: &str, rep: u64| loss("1", control, load, rep) / loss("1", "ccm", HIGH, rep);
    let sets = |title: &str, other: (&str, &str)| {
        others.chart(title, "CCM's loss over ICCM's", &[("set 1", "1"), other], ratio)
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
