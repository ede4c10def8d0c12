//! `callstorm reproduce`.

use std::collections::{BTreeSet, HashMap};

use crate::support::*;

type Row = HashMap<String, String>;

fn published() -> Vec<Row> {
    csv::Reader::from_path("docs/claims.csv").unwrap().deserialize().map(Result::unwrap).collect()
}

/// A cell to this many significant digits.
fn rounded(cell: &str, digits: usize) -> String {
    let round = |figure: f64| format!("{figure:.0$e}", digits - 1).parse::<f64>().unwrap().to_string();
    cell.parse().map_or("-".to_owned(), round)
}

/// The Markdown for a marker of the manual: `count`, or a paper and a method.
fn generated(marker: &str, claims: &[Row]) -> String {
    let Some((paper, method)) = marker.split_once(' ') else {
        let count = |verdict| {
            claims.iter().filter(|claim| claim["method"] == "published" && claim["verdict"] == verdict).count()
        };
        let counts = ["reproduced", "same direction", "differs", "inconclusive"].map(count);
        let (all, [reproduced, same, differ, open]) = (counts.iter().sum::<usize>(), counts);
        return format!(
            "Of {all} claims, {reproduced} are reproduced, {same} go in the same direction, {differ} differ and {open} are inconclusive.\n"
        );
    };
    let row = |claim: &Row| {
        let at = if claim["condition"].is_empty() { String::new() } else { format!(" ({})", claim["condition"]) };
        let measured = format!("{} ± {}{at}", rounded(&claim["measured"], 3), rounded(&claim["measured_ci95"], 2));
        format!(
            "| {} |\n",
            [&claim["section"], &claim["claim"], &claim["published"], &measured, &claim["test"], &claim["verdict"]]
                .map(String::as_str)
                .join(" | ")
        )
    };
    let rows: String =
        claims.iter().filter(|claim| claim["paper"] == paper && claim["method"] == method).map(row).collect();
    format!("| Section | Claim | Published | Measured | Band | Verdict |\n|---|---|---|---|---|---|\n{rows}")
}

/// With `CALLSTORM_WRITE_DOCS` set, this writes them.
#[test]
fn the_manuals_tables_are_those_of_its_claims_file() {
    let (manual, claims) = (std::fs::read_to_string("docs/papers.md").unwrap(), published());
    let mut parts = manual.split("<!-- claims.csv: ");
    let mut expected = parts.next().unwrap().to_owned();
    for part in parts {
        let (marker, rest) = (part.split_once(" -->").unwrap().0, part.split_once("<!-- end -->").unwrap().1);
        expected += &format!("<!-- claims.csv: {marker} -->\n\n{}\n<!-- end -->{rest}", generated(marker, &claims));
    }
    if std::env::var_os("CALLSTORM_WRITE_DOCS").is_some() {
        std::fs::write("docs/papers.md", &expected).unwrap();
    } else {
        assert!(manual == expected && claims.iter().all(|claim| manual.contains(&claim["claim"])));
    }
}

#[test]
fn the_quick_reproduction_measures_every_claim_and_draws_every_figure() {
    let folder = Folder::new();
    folder.succeed("reproduce --quick --out out");
    let claims = folder.csv("out/claims.csv");
    let papers: BTreeSet<_> = claims.iter().map(|claim| claim["paper"].as_str()).collect();
    assert!(claims.len() >= 20 && papers == BTreeSet::from(["admission", "profit", "rlc", "selection"]));
    // Runs this short leave a few figures unmeasured, such as the delay of a controller that has collapsed.
    let measured = claims.iter().filter(|claim| claim["measured"].parse::<f64>().is_ok());
    assert!(measured.count() * 10 > claims.len() * 9 && claims.iter().all(|claim| !claim["section"].is_empty()));
    assert_eq!(
        claims.iter().map(|claim| claim["verdict"].as_str()).collect::<BTreeSet<_>>(),
        BTreeSet::from(["differs", "inconclusive", "reproduced", "same direction"])
    );
    for (paper, numbers) in [("rlc", 5..=11), ("profit", 2..=4), ("admission", 3..=15), ("selection", 2..=21)] {
        assert!(
            numbers
                .into_iter()
                .all(|number| !folder.read(&format!("out/figures/{paper}-figure-{number}.svg")).contains("No data")),
            "{paper}"
        );
    }
    let texts = |claims: &[Row]| Vec::from_iter(claims.iter().map(|claim| claim["claim"].clone()));
    assert_eq!(texts(&claims), texts(&published()), "run `callstorm reproduce`, and copy its claims.csv into docs");
    assert_eq!(folder.callstorm("reproduce rlc --out out").status, Some(2));
}
