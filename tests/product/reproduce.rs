//! `callstorm reproduce`.

use std::collections::BTreeSet;

use crate::support::*;

#[test]
fn the_quick_reproduction_measures_every_claim_and_draws_every_figure() {
    let folder = Folder::new();
    folder.succeed("reproduce --quick --out out");
    let claims = folder.csv("out/claims.csv");
    let papers: BTreeSet<_> = claims.iter().map(|claim| claim["paper"].as_str()).collect();
    assert!(claims.len() >= 20 && papers == BTreeSet::from(["admission", "profit", "rlc", "selection"]));
    assert!(claims.iter().all(|claim| claim["measured"].parse::<f64>().is_ok()), "{claims:?}");
    assert_eq!(
        claims.iter().map(|claim| claim["verdict"].as_str()).collect::<BTreeSet<_>>(),
        BTreeSet::from(["differs", "reproduced"])
    );
    for (paper, numbers) in [("rlc", 5..=11), ("profit", 2..=4), ("admission", 3..=15), ("selection", 2..=21)] {
        assert!(
            numbers
                .into_iter()
                .all(|number| !folder.read(&format!("out/figures/{paper}-figure-{number}.svg")).contains("No data")),
            "{paper}"
        );
    }
    // The manual gives a reason for each claim, so it must list them all.
    let manual = std::fs::read_to_string("docs/papers.md").unwrap();
    assert!(claims.iter().all(|claim| manual.contains(&claim["claim"])));
    assert_eq!(folder.callstorm("reproduce rlc --out out").status, Some(2));
}
