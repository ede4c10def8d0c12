//! `callstorm reproduce`.

use std::collections::{BTreeSet, HashMap};

use crate::support::*;

type Row = HashMap<String, String>;

fn published(file: &str) -> Vec<Row> {
    csv::Reader::from_path(format!("docs/{file}")).unwrap().deserialize().map(Result::unwrap).collect()
}

/// A cell to this many significant digits.
fn rounded(cell: &str, digits: usize) -> String {
    let round = |figure: f64| format!("{figure:.0$e}", digits - 1).parse::<f64>().unwrap().to_string();
    cell.parse().map_or("-".to_owned(), round)
}

fn with_interval(row: &Row) -> String {
    format!("{} ± {}", rounded(&row["measured"], 3), rounded(&row["measured_ci95"], 2))
}

/// The Markdown for the claims that hold at only some values of a parameter. The marker is a paper and the parameter.
fn ranges_table(marker: &str, ranges: &[Row]) -> String {
    let rows = Vec::from_iter(ranges.iter().filter(|row| format!("{} {}", row["paper"], row["parameter"]) == marker));
    let claims = Vec::from_iter(rows.chunk_by(|a, b| a["claim"] == b["claim"]));
    let holds = |row: &&Row| row["verdict"] == "reproduced";
    let heading = |row: &&Row| format!("{}{}", row["value"], if row["chosen"] == "true" { " (chosen)" } else { "" });
    let cell = |row: &&Row| match row["verdict"].as_str() {
        "reproduced" => format!("**{}**", with_interval(row)),
        "inconclusive" => format!("{} ?", with_interval(row)),
        _ => with_interval(row),
    };
    let headings = Vec::from_iter(claims[0].iter().map(heading));
    let mut table =
        format!("| Claim | Band | {} |\n|---|---|{}\n", headings.join(" | "), "---|".repeat(headings.len()));
    let partial = Vec::from_iter(claims.iter().filter(|range| range.iter().any(holds) && !range.iter().all(holds)));
    if partial.is_empty() {
        return format!("No claim is reproduced at only some of the values {}.\n", headings.join(", "));
    }
    for range in partial {
        let cells = Vec::from_iter(range.iter().map(cell));
        table += &format!("| {} | {} | {} |\n", range[0]["claim"], range[0]["test"], cells.join(" | "));
    }
    table
}

/// The Markdown for a marker of the claims: `count`, or a paper and a method.
fn claims_table(marker: &str, claims: &[Row]) -> String {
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
        let measured = with_interval(claim) + &at;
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
    let manual = std::fs::read_to_string("docs/papers.md").unwrap();
    let claims = published("claims.csv");
    let ranges = published("ranges.csv");
    let mut parts = manual.split("<!-- from ");
    let mut expected = parts.next().unwrap().to_owned();
    for part in parts {
        let (marker, rest) = (part.split_once(" -->").unwrap().0, part.split_once("<!-- end -->").unwrap().1);
        let table = match marker.split_once(": ").unwrap() {
            ("ranges.csv", parameter) => ranges_table(parameter, &ranges),
            (_, which) => claims_table(which, &claims),
        };
        expected += &format!("<!-- from {marker} -->\n\n{table}\n<!-- end -->{rest}");
    }
    if std::env::var_os("CALLSTORM_WRITE_DOCS").is_some() {
        std::fs::write("docs/papers.md", &expected).unwrap();
    } else {
        assert!(manual == expected && claims.iter().all(|claim| manual.contains(&claim["claim"])));
        let is_shown = |row: &Row| manual.contains(&format!("ranges.csv: {} {} ", row["paper"], row["parameter"]));
        assert!(ranges.iter().all(is_shown));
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
    assert_eq!(
        texts(&claims),
        texts(&published("claims.csv")),
        "run `callstorm reproduce`, and copy its claims.csv into docs"
    );
    assert!(folder.csv("out/ranges.csv").is_empty());
    assert_eq!(folder.callstorm("reproduce rlc --out out").status, Some(2));
}

/// The two ways to change a parameter share no runs: one does again only those that it touches, and the other does all.
#[test]
fn a_range_gives_what_a_whole_reproduction_at_that_value_gives() {
    let folder = Folder::new();
    folder.succeed("reproduce selection --quick --ranges true --out ranged");
    folder.succeed("reproduce selection --quick --set selection.least-response-time.interval=1ms --out whole");
    let chosen = folder.csv("ranged/claims.csv");
    let whole = folder.csv("whole/claims.csv");
    let ranges = folder.csv("ranged/ranges.csv");
    let figures = |row: &Row| ["claim", "measured", "measured_ci95", "verdict"].map(|column| row[column].clone());
    let at = |value: &str| {
        let rows = ranges.iter().filter(|row| row["parameter"] == "update-interval" && row["value"] == value);
        Vec::from_iter(rows.map(figures))
    };
    // The range leaves out the session buffers, which it does not run again.
    let moved = chosen.iter().zip(&whole).filter(|(a, b)| figures(a) != figures(b) && !a["claim"].contains("buffer"));
    let (before, after): (Vec<_>, Vec<_>) = moved.map(|(a, b)| (figures(a), figures(b))).unzip();
    assert!(after.len() >= 3 && after.len() < whole.len());
    assert_eq!(at("10ms"), before);
    assert_eq!(at("1ms"), after);
}

#[test]
fn the_deadlines_of_a_mesh_follow_the_links_of_its_reference_time() {
    let summary = run("mesh", "traffic.reference_hops=2.5 duration=1s warmup=0");
    // Three times 40 signals over two and a half links of a millisecond.
    assert_eq!(summary.classes[0].deadline_s, Some(0.3));
    assert!(refusal("tandem", "traffic.reference_hops=2").contains("only where traffic.flow"));
}
