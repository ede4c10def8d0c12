//! Names from a user's files stay text wherever they are shown.

use crate::support::*;
use crate::sweep::files;

#[test]
fn a_hostile_name_becomes_neither_markup_nor_a_formula() {
    let folder = Folder::new();
    let (markup, formula) = ("</text><script>alert(1)</script>", "=cmd|calc!A1");
    folder.write("evil.toml", format!(
        "duration = 3\ncontrol = 'hoc'\ntraffic.class = [{{ name = '{markup}' }}]\n[network]\nkind = 'custom'\n\
         server = [{{ name = '{formula}', role = 'p-cscf' }}, {{ name = '{markup}', role = 's-cscf' }}, {{ name = '@far', role = 'p-cscf' }}]\n\
         link = [{{ between = ['{formula}', '{markup}'] }}, {{ between = ['{markup}', '@far'] }}]"
    ));
    folder.succeed("run evil.toml --out out/run");
    folder.succeed(&format!(
        "sweep evil.toml --vary traffic.class[0].name={formula},{markup},+1+1 --reps 2 --out out/sweep"
    ));
    folder.succeed(
        "tournament evil.toml --set control=oc --set tournament.strategies=['selfish'] --reps 1 --out out/tournament",
    );
    let written = files(&folder.path("out"));
    assert!(
        written["run/report.html"].contains("&lt;script&gt;")
            && written["sweep/figures/delay_mean_s.svg"].contains("&lt;script&gt;")
    );
    for (name, content) in written {
        assert!(!(name.ends_with(".html") || name.ends_with(".svg")) || !content.contains("<script"), "{name}");
        if name.ends_with(".csv") {
            let rows = csv::ReaderBuilder::new().has_headers(false).from_reader(content.as_bytes()).into_records();
            let is_formula = |cell: &str| cell.starts_with(['=', '+', '-', '@']) && cell.parse::<f64>().is_err();
            assert!(rows.map(Result::unwrap).all(|row| !row.iter().any(is_formula)), "{name}");
        }
    }
}
