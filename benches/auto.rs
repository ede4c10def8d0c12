//! How far the mean stress score of `auto` moves when one of its constants is halved or doubled: `cargo bench --bench auto`.

use callstorm::study::{Stress, StudyOptions};
use callstorm::{Lab, NoSettings};
use callstorm_agents::controllers::{Auto, AutoConstants, AutoSettings};
use serde_json::{Map, Value};

const SEED: u64 = 3;
const FACTORS: [(&str, f64); 2] = [("half", 0.5), ("double", 2.0)];

fn name_of(constant: &str, factor: &str) -> String {
    format!("{}-{factor}", constant.replace('_', "-"))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let usual: Map<String, Value> = serde_json::from_value(serde_json::to_value(AutoConstants::default())?)?;
    let (mut lab, mut stress) = (Lab::new(), Stress::default());
    stress.seed = Some(SEED);
    stress.controls.push("auto".to_owned());
    for (constant, value) in &usual {
        for (word, factor) in FACTORS {
            let changed = serde_json::json!({ constant: value.as_f64().map(|value| value * factor) });
            let constants: AutoConstants = serde_json::from_value(changed)?;
            let make = move |_: &NoSettings| Auto::with_constants(AutoSettings::default(), constants);
            lab = lab.controller(&name_of(constant, word), "", make);
            stress.controls.push(name_of(constant, word));
        }
    }
    let ranking = lab.stress(&stress, &StudyOptions::default())?.figures;
    let score = |name: &str| ranking.iter().find(|entry| entry.name == name).map_or(f64::NAN, |entry| entry.score.mean);
    println!("The mean score is {:.3}.\n\n| Constant | Value | Halved | Doubled |\n|---|---|---|---|", score("auto"));
    for (constant, value) in &usual {
        let [halved, doubled] = FACTORS.map(|(word, _)| score(&name_of(constant, word)) - score("auto"));
        println!("| `{constant}` | {value} | {halved:+.3} | {doubled:+.3} |");
    }
    Ok(())
}
